//! Finds what is near a place, in a tree of bounding boxes.
//!
//! Each node is split at the median of its items, so the depth is logarithmic however strongly a mesh is graded.

use super::geometry::Bounds;

const LEAF_SIZE: usize = 4;

/// An item with the box around it.
struct Entry<T> {
    bounds: Bounds,
    item: T,
}

/// Items that can be looked up by place.
pub(crate) struct BoxTree<T> {
    /// Ordered so that each node holds a range: the root holds all, and its children a half each.
    entries: Vec<Entry<T>>,
    /// The box around each node. The root is node 1, and the children of node i are 2i and 2i + 1.
    nodes: Vec<Bounds>,
}

/// What a search does with the boxes and items that it meets.
pub(crate) trait Search<T> {
    /// Whether anything within this box is of interest.
    fn enters(&mut self, bounds: &Bounds) -> bool;
    /// Takes an item whose box is of interest.
    fn visit(&mut self, item: &T);
}

impl<T> BoxTree<T> {
    pub fn new(items: impl IntoIterator<Item = T>, bounds: impl Fn(&T) -> Bounds) -> Self {
        let entry = |item| Entry {
            bounds: bounds(&item),
            item,
        };
        let mut entries: Vec<Entry<T>> = items.into_iter().map(entry).collect();
        let leaves = entries.len().div_ceil(LEAF_SIZE).next_power_of_two();
        let mut nodes = vec![Bounds::EMPTY; 2 * leaves];
        split(&mut entries, 1, &mut nodes);
        Self { entries, nodes }
    }

    pub fn search(&self, search: &mut impl Search<T>) {
        self.descend(&self.entries, 1, search);
    }

    fn descend(&self, entries: &[Entry<T>], node: usize, search: &mut impl Search<T>) {
        if !search.enters(&self.nodes[node]) {
            return;
        }
        if entries.len() > LEAF_SIZE {
            let (lower, upper) = entries.split_at(entries.len() / 2);
            self.descend(lower, 2 * node, search);
            self.descend(upper, 2 * node + 1, search);
            return;
        }
        for entry in entries {
            if search.enters(&entry.bounds) {
                search.visit(&entry.item);
            }
        }
    }

    /// An item whose box meets `place` and for which `accept` holds.
    pub fn find(&self, place: Bounds, accept: impl FnMut(&T) -> bool) -> Option<T>
    where
        T: Copy,
    {
        let mut search = First {
            place,
            accept,
            found: None,
        };
        self.search(&mut search);
        search.found
    }
}

fn split<T>(entries: &mut [Entry<T>], node: usize, nodes: &mut [Bounds]) {
    let corners = entries
        .iter()
        .flat_map(|entry| [entry.bounds.low, entry.bounds.high]);
    nodes[node] = Bounds::around(corners);
    if entries.len() <= LEAF_SIZE {
        return;
    }
    let axis = Bounds::around(entries.iter().map(|entry| entry.bounds.centre())).longest_axis();
    let along = |entry: &Entry<T>| entry.bounds.low[axis] + entry.bounds.high[axis];
    let half = entries.len() / 2;
    entries.select_nth_unstable_by(half, |a, b| along(a).total_cmp(&along(b)));
    let (lower, upper) = entries.split_at_mut(half);
    split(lower, 2 * node, nodes);
    split(upper, 2 * node + 1, nodes);
}

/// The search of [`BoxTree::find`].
struct First<T, F> {
    place: Bounds,
    accept: F,
    found: Option<T>,
}

impl<T: Copy, F: FnMut(&T) -> bool> Search<T> for First<T, F> {
    fn enters(&mut self, bounds: &Bounds) -> bool {
        self.found.is_none() && self.place.meets(bounds)
    }

    fn visit(&mut self, item: &T) {
        self.found = Some(*item).filter(&mut self.accept);
    }
}
