//! Derivatives in time, by the chain rule from those of the finite element functions.

use super::leaves::{Argument, Leaves, Rate, Role};
use crate::{
    Error, Result,
    expr::{Graph, Leaf, Scalar, SymbolJet},
};
use std::collections::BTreeMap;

impl Leaves {
    /// Makes the derivative in time of a symbol a sum of multiples of symbols, or with `None`, an error.
    pub fn set_rate(&self, of: usize, terms: Option<Vec<(f64, usize)>>) {
        self.rates.add(Rate { of, terms });
    }

    fn rate_terms(&self, symbol: usize) -> Result<Vec<(f64, usize)>> {
        let given = self.rates.find(|rate| rate.of == symbol);
        match (given, self.symbols.get(symbol).role) {
            (Some(position), _) => self.rates.get(position).terms.ok_or_else(|| {
                Error::new("a field has two derivatives in time in a form, and one in a result")
                    .help("make the first derivative a field of its own")
            }),
            (None, Role::Known(_)) => Ok(Vec::new()),
            (None, Role::Argument(Argument::Test, _)) => {
                Err(Error::new("a test function has no derivative in time"))
            }
            (None, Role::Argument(Argument::Trial, _)) => {
                Err(Error::new("this problem has no time")
                    .help("add [time], with `end` and `steps`"))
            }
        }
    }
}

/// The derivative in time of an expression.
pub(super) fn rate_of(graph: &Graph, leaves: &Leaves, of: Scalar) -> Result<Scalar> {
    let mut rates = BTreeMap::from([(Leaf::Elapsed, Scalar::ONE)]);
    for jet in graph.leaves(&[of]).into_iter().filter_map(Leaf::as_jet) {
        let term = |(factor, symbol)| {
            let same_jet = graph.leaf(Leaf::Jet(SymbolJet { symbol, ..jet }));
            same_jet.scaled(factor)
        };
        let terms = leaves.rate_terms(jet.symbol)?.into_iter().map(term);
        rates.insert(Leaf::Jet(jet), graph.add(terms));
    }
    Ok(graph.variation(of, |leaf| rates.get(&leaf).copied().unwrap_or(Scalar::ZERO)))
}
