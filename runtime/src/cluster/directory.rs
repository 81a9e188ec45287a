//! Brings together what ranks know of one key, with no rank that knows all keys.
//!
//! Each key has a home, which is a rank that its hash chooses.

use super::ranks::{Message, Ranks};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::{
    collections::BTreeMap,
    hash::{BuildHasher, Hash},
};

impl Ranks {
    /// For each entry, what `merge` makes of the values that all ranks list under its key.
    pub fn merged<K: Message + Hash + Eq + Clone, V: Message + Clone>(
        self,
        entries: impl IntoIterator<Item = (K, V)>,
        merge: impl Fn(&mut V, V),
    ) -> Vec<V> {
        let mut homes = Vec::new();
        let mut questions: BTreeMap<usize, Vec<(K, V)>> = BTreeMap::new();
        for (key, value) in entries {
            // A home's table needs the low bits of the hash to differ.
            let home = (FxBuildHasher.hash_one(&key) >> 32) as usize % self.count();
            homes.push(home);
            questions.entry(home).or_default().push((key, value));
        }
        let questions = self.exchange(questions);
        let mut known: FxHashMap<&K, V> = FxHashMap::default();
        for (key, value) in questions.values().flatten() {
            known
                .entry(key)
                .and_modify(|known| merge(known, value.clone()))
                .or_insert_with(|| value.clone());
        }
        let answer = |asked: &[(K, V)]| -> Vec<V> {
            // From the last, so that they can be popped.
            asked
                .iter()
                .rev()
                .map(|(key, _)| known[key].clone())
                .collect()
        };
        let mut answers =
            self.exchange(questions.iter().map(|(&rank, asked)| (rank, answer(asked))));
        let next = |home: usize| answers.get_mut(&home)?.pop();
        let values: Option<_> = homes.into_iter().map(next).collect();
        values.expect("each question has an answer")
    }

    /// For each entry, the lowest value that any rank lists under its key.
    pub fn lowest<K: Message + Hash + Eq + Clone>(
        self,
        entries: impl IntoIterator<Item = (K, u64)>,
    ) -> Vec<u64> {
        self.merged(entries, |lowest, value| *lowest = value.min(*lowest))
    }
}
