//! How ranks share the entries of some vectors, if they do.

use super::{petsc::Layout, ranks::Ranks};
use crate::algebra::{Shared, vector};
use std::rc::Rc;

/// By default, this process has the vectors alone.
#[derive(Clone, Default)]
pub(crate) struct Sharing(Option<Rc<Layout>>);

impl Sharing {
    pub fn new(layout: Rc<Layout>) -> Self {
        Self(Some(layout))
    }

    /// That of vectors which hold several others, one after another.
    pub fn concatenate<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let layouts: Option<Vec<&Rc<Layout>>> = parts.into_iter().map(Self::layout).collect();
        Self(layouts.map(|layouts| match layouts[..] {
            [only] => only.clone(),
            _ => Layout::concatenate(&layouts),
        }))
    }

    /// `None` if this process is alone.
    pub fn layout(&self) -> Option<&Rc<Layout>> {
        self.0.as_ref()
    }

    pub fn ranks(&self) -> Ranks {
        self.layout()
            .map_or(Ranks::Alone, |layout| Ranks::Shared(layout.world))
    }

    /// The function that has the owners' entries of a vector.
    pub fn agreed(&self, entries: Vec<f64>) -> Vec<f64> {
        match self.layout() {
            Some(layout) => layout.spread(&layout.pick(&entries)),
            None => entries,
        }
    }
}

impl Shared for Sharing {
    fn add_up(&self, numbers: &mut [f64]) {
        self.ranks().add_up(numbers);
    }

    fn summed(&self, load: Vec<f64>) -> Vec<f64> {
        match self.layout() {
            Some(layout) => layout.spread(&layout.collect(&load)),
            None => load,
        }
    }

    fn as_load(&self, function: Vec<f64>) -> Vec<f64> {
        match self.layout() {
            Some(layout) => layout.pad(&layout.pick(&function)),
            None => function,
        }
    }

    fn random(&self, length: usize, seed: u64) -> Vec<f64> {
        self.agreed(vector::random(
            length,
            seed ^ (self.ranks().own() as u64) << 40,
        ))
    }

    fn total(&self, length: usize) -> usize {
        self.layout().map_or(length, |layout| layout.total())
    }
}
