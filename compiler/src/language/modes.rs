//! Functions as vectors of coefficients.

use super::{function::Function, geometry::Geometry, value::Field};
use crate::{
    exact::Monomial,
    ir::Separated,
    tensor::{Calculus, Tensor},
};

/// A monomial in the reference coordinates, in one component of a function and on one subcell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mode {
    /// The monomial.
    pub monomial: Monomial,
    /// The component.
    pub component: usize,
    /// The subcell; 0 if the cell is not split.
    pub subcell: usize,
}

impl Geometry<'_> {
    /// A function as Σ g(J) · piece.
    pub fn separate(&self, field: &Field) -> Separated<Mode> {
        let mut pieces = Vec::new();
        for (component, function) in field.entries.iter().enumerate() {
            for term in &function.terms {
                for subcell in term
                    .subcell
                    .map_or(0..self.split.count(), |only| only..only + 1)
                {
                    let mode = |monomial| {
                        Some(Mode {
                            monomial,
                            component,
                            subcell,
                        })
                    };
                    pieces.push((term.factor.into(), term.polynomial.rekeyed(mode)));
                }
            }
        }
        Separated::new(self.graph, pieces)
    }

    /// The function with the given coefficients.
    pub(super) fn assemble(&self, shape: &[usize], modes: &Separated<Mode>) -> Field {
        let entry = |component: usize| {
            let mut parts = Vec::new();
            for (factor, piece) in &modes.terms {
                for subcell in 0..self.split.count() {
                    let is_here =
                        |mode: &Mode| mode.component == component && mode.subcell == subcell;
                    let polynomial = piece.rekeyed(|mode| is_here(&mode).then_some(mode.monomial));
                    let part = Function::new(&(*factor).into(), &polynomial, None);
                    parts.push(part.on((self.split.count() > 1).then_some(subcell)));
                }
            }
            self.sum(parts)
        };
        Tensor {
            shape: shape.to_vec(),
            entries: (0..shape.iter().product()).map(entry).collect(),
        }
    }
}
