//! What the numbered leaves of a graph stand for.

use super::{closure::Closure, measure::Measure};
use crate::space::{Function, Space};
use std::{cell::RefCell, sync::Arc};

/// An argument of a form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Argument {
    Test,
    Trial,
}

/// What a finite element function is to a form.
#[derive(Clone)]
pub(crate) enum Role {
    /// With the number of its field.
    Argument(Argument, usize),
    Known(Function),
}

/// A finite element function in the graph.
#[derive(Clone)]
pub(crate) struct Symbol {
    pub space: Space,
    pub role: Role,
}

/// The derivative in time of a symbol.
#[derive(Clone)]
pub(crate) struct Rate {
    pub of: usize,
    /// Multiples of symbols; `None` if it is not known.
    pub terms: Option<Vec<(f64, usize)>>,
}

/// A list that grows while expressions are evaluated. Leaves hold positions in it.
pub(crate) struct Register<T>(RefCell<Vec<T>>);

impl<T> Default for Register<T> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<T: Clone> Register<T> {
    /// Adds an item, and gives its position.
    pub(super) fn add(&self, item: T) -> usize {
        let mut items = self.0.borrow_mut();
        items.push(item);
        items.len() - 1
    }

    /// The position of the first item that `accept` takes.
    pub(super) fn find(&self, accept: impl Fn(&T) -> bool) -> Option<usize> {
        self.0.borrow().iter().position(accept)
    }

    /// Changes one item.
    pub(super) fn update(&mut self, position: usize, change: impl FnOnce(&mut T)) {
        change(&mut self.0.get_mut()[position]);
    }

    pub fn get(&self, position: usize) -> T {
        self.0.borrow()[position].clone()
    }

    pub fn to_vec(&self) -> Vec<T> {
        self.0.borrow().clone()
    }
}

/// The meaning of each kind of numbered leaf.
#[derive(Default)]
pub(crate) struct Leaves {
    pub symbols: Register<Symbol>,
    pub closures: Register<Closure>,
    /// Whether each cell is inside.
    pub regions: Register<Arc<[bool]>>,
    pub measures: Register<Measure>,
    /// A known function that is not among them is constant in time.
    pub rates: Register<Rate>,
}
