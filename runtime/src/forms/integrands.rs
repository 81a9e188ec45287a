//! What integration asks of an expression: its measures, its degree, and its form on the reference cell.

use super::{measure::Measure, scope::Scope};
use crate::{
    Error, Result,
    expr::{Degree, Leaf, Scalar, Side, SymbolJet},
};
use unisolve_elements::prelude::*;

/// One integral of a sum.
pub(crate) struct Integrand {
    pub measure: Measure,
    pub value: Scalar,
}

impl Scope {
    /// The integrands of a sum of integrals. What has no measure is integrated over all cells.
    pub fn integrands(&self, form: Scalar) -> Result<Vec<Integrand>> {
        let measure_of = |leaf| match leaf {
            Leaf::Measure(number) => Some(self.leaves.measures.get(number)),
            _ => None,
        };
        let Some(parts) = self.graph.linear_parts(form, measure_of) else {
            return Err(Error::new("each term may be multiplied by one measure"));
        };
        let mut everywhere = parts.remainder;
        let mut integrands = Vec::new();
        for (measure, value) in parts.terms {
            match measure {
                Measure::Cells(None) => everywhere = self.graph.add([everywhere, value]),
                measure => integrands.push(Integrand { measure, value }),
            }
        }
        if !everywhere.is_zero() {
            integrands.push(Integrand {
                measure: Measure::Cells(None),
                value: everywhere,
            });
        }
        Ok(integrands)
    }

    /// The highest polynomial degree among some expressions, given the block of the mesh on each side.
    pub fn degree(&self, of: &[Scalar], block: impl Fn(Side) -> usize) -> Degree {
        self.graph.degree(of, &|jet| {
            let space = self.leaves.symbols.get(jet.symbol).space;
            space.blocks()[block(jet.side)].element.polynomial_degree()
        })
    }

    /// Whether an expression has one value on each cell.
    pub fn is_constant_on_cells(&self, of: Scalar) -> bool {
        (0..self.mesh().blocks().len()).all(|block| self.degree(&[of], |_| block).exact == Some(0))
    }

    /// A Cartesian jet of a finite element function, in terms of its jets on the reference cell.
    pub fn pushed_forward(&self, jet: SymbolJet) -> Scalar {
        let space = self.leaves.symbols.get(jet.symbol).space;
        self.graph.push_forward(space.element().data().mapping, jet)
    }

    /// An expression with that done to each of its jets, and with the offsets at their value of zero.
    pub fn to_reference(&self, of: Scalar) -> Scalar {
        self.graph.substitute(of, |leaf| match leaf {
            Leaf::Jet(jet) => Some(self.pushed_forward(jet)),
            Leaf::Offset(_) => Some(Scalar::ZERO),
            _ => None,
        })
    }
}
