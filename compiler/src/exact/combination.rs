//! Sparse vectors over any ordered set of keys.

use super::{field::Field, rational::Q};
use std::cmp::Ordering;

/// A linear combination of keys, sorted, with no zero coefficient.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Combination<K, F = Q>(Vec<(K, F)>);

impl<K, F> Default for Combination<K, F> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Ord + Copy, F: Field> Combination<K, F> {
    /// One key with coefficient 1.
    pub fn unit(key: K) -> Self {
        Self(vec![(key, F::integer(1))])
    }

    /// The terms, by ascending key.
    pub fn terms(&self) -> &[(K, F)] {
        &self.0
    }

    /// Iterates over [`Self::terms`].
    pub fn iter(&self) -> std::slice::Iter<'_, (K, F)> {
        self.0.iter()
    }

    /// Whether there is no term.
    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The term with the greatest key.
    pub fn leading(&self) -> Option<&(K, F)> {
        self.0.last()
    }

    /// The coefficient of `key`.
    pub fn coefficient(&self, key: K) -> F {
        self.0
            .binary_search_by_key(&key, |term| term.0)
            .map_or_else(|_| F::integer(0), |at| self.0[at].1.clone())
    }

    /// `factor · self`.
    pub fn scaled(&self, factor: &F) -> Self {
        if factor.vanishes() {
            return Self::default();
        }
        Self(
            self.0
                .iter()
                .map(|(key, value)| (*key, value.times(factor)))
                .collect(),
        )
    }

    /// Adds `factor · other`.
    pub fn add_scaled(&mut self, factor: &F, other: &Self) {
        if factor.vanishes() || other.is_zero() {
            return;
        }
        let mut merged = Vec::with_capacity(self.0.len() + other.0.len());
        let mut theirs = &other.0[..];
        for (key, mut value) in std::mem::take(&mut self.0) {
            while let [(their_key, their_value), rest @ ..] = theirs {
                match their_key.cmp(&key) {
                    Ordering::Less => merged.push((*their_key, their_value.times(factor))),
                    Ordering::Equal => value = value.plus(&their_value.times(factor)),
                    Ordering::Greater => break,
                }
                theirs = rest;
            }
            if !value.vanishes() {
                merged.push((key, value));
            }
        }
        merged.extend(
            theirs
                .iter()
                .map(|(key, value)| (*key, value.times(factor))),
        );
        self.0 = merged;
    }

    /// Renames the keys; those sent to `None` are dropped.
    pub fn rekeyed<L: Ord + Copy>(
        &self,
        mut rename: impl FnMut(K) -> Option<L>,
    ) -> Combination<L, F> {
        self.0
            .iter()
            .filter_map(|(key, value)| Some((rename(*key)?, value.clone())))
            .collect()
    }
}

impl<K: Ord + Copy> Combination<K> {
    /// The image in another field.
    pub fn convert<F: Field>(&self) -> Combination<K, F> {
        self.0
            .iter()
            .map(|(key, value)| (*key, F::rational(value)))
            .collect()
    }
}

impl<F: Field> Combination<usize, F> {
    /// Σ cᵢ `vectors[i]`.
    pub fn of<K: Ord + Copy>(&self, vectors: &[Combination<K, F>]) -> Combination<K, F> {
        let mut sum = Combination::default();
        self.0
            .iter()
            .for_each(|(i, factor)| sum.add_scaled(factor, &vectors[*i]));
        sum
    }
}

/// Sums the coefficients of equal keys.
impl<K: Ord + Copy, F: Field> FromIterator<(K, F)> for Combination<K, F> {
    fn from_iter<I: IntoIterator<Item = (K, F)>>(terms: I) -> Self {
        let mut terms: Vec<(K, F)> = terms.into_iter().collect();
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, kept| {
            let equal = next.0 == kept.0;
            if equal {
                kept.1 = kept.1.plus(&next.1);
            }
            equal
        });
        terms.retain(|term| !term.1.vanishes());
        Self(terms)
    }
}
