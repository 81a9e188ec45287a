//! Disjoint sets of numbers, which can be joined: the union–find structure.

/// A partition of 0, 1, …, in which each set is named by its lowest member.
pub(crate) struct DisjointSets {
    /// Each number points to a lower one of its set, or to itself if there is none.
    parents: Vec<u32>,
}

impl DisjointSets {
    /// Each of `count` numbers in a set of its own.
    pub fn new(count: usize) -> Self {
        Self {
            parents: (0..count as u32).collect(),
        }
    }

    /// The lowest member of the set that `member` is in.
    pub fn lowest(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            // Halving the path keeps later searches short.
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let [a, b] = [a, b].map(|member| self.lowest(member));
        self.parents[a.max(b) as usize] = a.min(b);
    }

    pub fn join_all(&mut self, mut members: impl Iterator<Item = u32>) {
        if let Some(first) = members.next() {
            members.for_each(|other| self.join(first, other));
        }
    }

    /// The lowest member of each number's set.
    pub fn into_lowest(mut self) -> Vec<u32> {
        let count = self.parents.len() as u32;
        (0..count).map(|member| self.lowest(member)).collect()
    }
}
