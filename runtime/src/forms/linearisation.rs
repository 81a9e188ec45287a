//! A form that is not linear in its unknowns, at one state: its value there, and its derivative.

use super::{
    leaves::{Argument, Role},
    scope::Scope,
};
use crate::{
    expr::{Leaf, Scalar, SymbolJet},
    space::Function,
};

impl Scope {
    /// The field of a leaf that is a jet of an unknown, with that jet.
    fn as_unknown(&self, leaf: Leaf) -> Option<(usize, SymbolJet)> {
        let jet = leaf.as_jet()?;
        match self.leaves.symbols.get(jet.symbol).role {
            Role::Argument(Argument::Trial, field) => Some((field, jet)),
            Role::Argument(Argument::Test, _) | Role::Known(_) => None,
        }
    }

    /// The form with a function for each field in the place of its unknown.
    pub fn at_state(&self, form: Scalar, state: &[Function]) -> Scalar {
        self.graph.substitute(form, |leaf| {
            let (field, jet) = self.as_unknown(leaf)?;
            let symbol = self.symbol_of(&state[field]);
            Some(self.graph.leaf(Leaf::Jet(SymbolJet { symbol, ..jet })))
        })
    }

    /// The Gateaux derivative of the form at a state. The unknowns are its direction.
    pub fn derivative_at(&self, form: Scalar, state: &[Function]) -> Scalar {
        // The state gets symbols of its own, since the form may hold the same functions as data.
        let copies: Vec<Function> = state.iter().map(Function::distinct).collect();
        let symbols: Vec<usize> = copies.iter().map(|copy| self.symbol_of(copy)).collect();
        let direction = |leaf: Leaf| {
            let jet = leaf.as_jet()?;
            let field = symbols.iter().position(|&own| own == jet.symbol)?;
            let symbol = self.fields[field].symbol(Argument::Trial);
            Some(self.graph.leaf(Leaf::Jet(SymbolJet { symbol, ..jet })))
        };
        self.graph.variation(self.at_state(form, &copies), |leaf| {
            direction(leaf).unwrap_or(Scalar::ZERO)
        })
    }

    /// Whether an expression depends on a function.
    pub fn uses(&self, form: Scalar, function: &Function) -> bool {
        let symbol = self.symbol_of(function);
        let leaves = self.graph.leaves(&[form]).into_iter();
        leaves
            .filter_map(Leaf::as_jet)
            .any(|jet| jet.symbol == symbol)
    }
}
