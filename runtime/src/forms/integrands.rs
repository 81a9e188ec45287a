//! What integration asks of an expression: its measures and its degree.

use super::{measure::Measure, scope::Scope};
use crate::{
    Error, Result,
    expr::{Degree, Leaf, Scalar, Side, SymbolJet},
    space::Space,
};
use std::collections::BTreeSet;
use unisolve_compiler::{Cell, Mapping, Trace, check::Smoothness};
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
            Leaf::Measure(number) => Some(number),
            _ => None,
        };
        let Some(parts) = self.graph.linear_parts(form, measure_of) else {
            return Err(Error::new("each term may be multiplied by one measure"));
        };
        let mut everywhere = parts.remainder;
        let mut integrands = Vec::new();
        for (number, value) in parts.terms {
            let measure = self.leaves.measures.get(number);
            match measure {
                Measure::Cells(None) => everywhere = self.graph.add([everywhere, value]),
                Measure::Inner(_) => integrands.push(Integrand {
                    measure,
                    value: self.single_valued(value),
                }),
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

    /// An integrand on inner facets, with the values of continuous functions taken from the first side.
    fn single_valued(&self, integrand: Scalar) -> Scalar {
        self.graph.substitute(integrand, |leaf| {
            let jet = leaf.as_jet()?;
            let space = self.leaves.symbols.get(jet.symbol).space;
            let has_one_value = jet.side == Side::Only
                && jet.jet.derivative.degree() == 0
                && space.element().smoothness(Trace::Value) == Smoothness::Full;
            let side = Side::First;
            has_one_value.then(|| self.graph.leaf(Leaf::Jet(SymbolJet { side, ..jet })))
        })
    }

    /// The degree of the rule that some expressions need, given the block of the mesh on each side.
    ///
    /// Where the Jacobian varies, this takes it for a polynomial that every function is multiplied by.
    pub fn degree(&self, of: &[Scalar], block: impl Fn(Side) -> usize) -> Degree {
        let geometry = |side| self.mesh().blocks()[block(side)].geometry;
        let highest_factor = std::cell::Cell::new(0);
        let of_jet = |jet: SymbolJet| {
            let space = self.leaves.symbols.get(jet.symbol).space;
            let data = space.blocks()[block(jet.side)].element.data();
            let degree = match geometry(jet.side) {
                None => data.rule_degree(jet.jet.derivative.degree()),
                Some(_) => data
                    .rule_degree(0)
                    .max(usize::from(data.mapping != Mapping::Identity)),
            };
            highest_factor.update(|highest| highest.max(degree));
            degree
        };
        let geometries = [Side::First, Side::Second].into_iter().filter_map(geometry);
        let Some(geometry) = geometries.max_by_key(|geometry| geometry.volume_degree()) else {
            return self.graph.degree(of, 1, &of_jet);
        };
        let degree = self.graph.degree(of, geometry.degree(), &of_jet);
        let least = geometry.rule_degree(degree.least, highest_factor.get());
        Degree {
            least,
            exact: degree
                .exact
                .map(|exact| least + exact.saturating_sub(degree.least)),
        }
    }

    /// The spaces of macro elements whose functions occur in some expressions, each with the side on which it does.
    pub fn macro_spaces(&self, of: &[Scalar]) -> Vec<(Side, Space)> {
        let jets = self.graph.leaves(of).into_iter().filter_map(Leaf::as_jet);
        let symbols: BTreeSet<_> = jets.map(|jet| (jet.side, jet.symbol)).collect();
        let spaces = symbols
            .into_iter()
            .map(|(side, symbol)| (side, self.leaves.symbols.get(symbol).space));
        spaces
            .filter(|(_, space)| space.element().is_macro())
            .collect()
    }

    /// Whether an expression has one value on each cell.
    pub fn is_constant_on_cells(&self, of: Scalar) -> bool {
        let of_jet = |jet: SymbolJet| {
            let space = self.leaves.symbols.get(jet.symbol).space;
            let degrees = space
                .blocks()
                .iter()
                .map(|block| block.element.polynomial_degree());
            let degree = degrees.fold(0, usize::max);
            match self.mesh().is_affine() {
                _ if space.element().is_macro() => degree + 1,
                true if !self.mesh().shapes().contains(&Cell::Pyramid) => {
                    degree.saturating_sub(jet.jet.derivative.degree())
                }
                true => degree,
                false => degree + usize::from(space.element().data().mapping != Mapping::Identity),
            }
        };
        self.graph.degree(&[of], 1, &of_jet).exact == Some(0)
    }
}
