//! The spaces before and after an element in the complex that its spec declares.

use crate::{Cell, Element, Result};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::{Link, prelude::*};

/// An element's complex, each side from the nearest space outwards.
#[derive(Default)]
pub(crate) struct Neighbours {
    previous: Vec<Link>,
    next: Vec<Link>,
}

impl Neighbours {
    /// The inner error says why the declared spaces are no exact sequence.
    pub fn of(element: &Element) -> Result<std::result::Result<Self, String>> {
        if element.is_vector_of_copies() {
            return Ok(Ok(Self::default()));
        }
        let family = element.family();
        // The catalogue's complexes are tested; a user's is checked here, since a wrong one gives wrong answers.
        if !family.is_catalogued() {
            let verdicts = family.check(element.cell(), element.degree())?.verdicts;
            if let Some(fault) = verdicts
                .into_iter()
                .find(|verdict| verdict.refutes_complex())
            {
                return Ok(Err(format!("in its complex, {}", fault.finding)));
            }
        }
        let complex = family.complex(element.cell(), element.degree())?;
        Ok(Ok(Self {
            previous: complex.previous,
            next: complex.next,
        }))
    }

    /// The space just before it, if one is declared.
    pub fn previous(&self, cell: Cell) -> Result<Option<Element>> {
        self.previous
            .first()
            .map(|link| link.element(cell))
            .transpose()
    }

    /// The same if it is continuous and scalar, so that its gradients are the kernel of the curl.
    pub fn potential(&self, cell: Cell) -> Result<Option<Element>> {
        let previous = self.previous(cell)?;
        let is_potential = |element: &Element| {
            element.value_shape().is_empty() && element.smoothness(Trace::Value) == Smoothness::Full
        };
        Ok(previous.filter(is_potential))
    }

    /// The spaces after it, as far as they are declared but no more than `count`.
    pub fn next(&self, cell: Cell, count: usize) -> Result<Vec<Element>> {
        self.next
            .iter()
            .take(count)
            .map(|link| link.element(cell))
            .collect()
    }
}
