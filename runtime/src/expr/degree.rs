//! The polynomial degree of an expression within a cell, from which quadrature rules are chosen.

use super::{
    graph::{EXPONENT_ONE, Graph, Id, Leaf, Node, Scalar, SymbolJet},
    math::Elementary,
};
use rustc_hash::FxHashMap;

/// Far above any rule, and low enough that products of degrees do not overflow.
const CEILING: usize = 1000;

/// How hard an expression is to integrate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Degree {
    /// The degree of its finite element functions alone, below which no rule will do.
    pub least: usize,
    /// Its own degree, if it is a polynomial.
    pub exact: Option<usize>,
}

impl Degree {
    const CONSTANT: Self = Self {
        least: 0,
        exact: Some(0),
    };

    /// That of a sum.
    fn max(self, other: Self) -> Self {
        Self {
            least: self.least.max(other.least),
            exact: self.exact.zip(other.exact).map(|(a, b)| a.max(b)),
        }
    }

    /// That of a product.
    fn times(self, other: Self) -> Self {
        Self {
            least: (self.least + other.least).min(CEILING),
            exact: self
                .exact
                .zip(other.exact)
                .map(|(a, b)| (a + b).min(CEILING)),
        }
    }

    /// That of any function of the expression, which is a polynomial only if the expression is constant.
    fn composed(self) -> Self {
        Self {
            exact: self.exact.filter(|&degree| degree == 0),
            ..self
        }
    }

    fn power(self, exponent: i64) -> Self {
        if exponent <= 0 || exponent % EXPONENT_ONE != 0 {
            return self.composed();
        }
        let count = (exponent / EXPONENT_ONE) as usize;
        Self {
            least: self.least * count,
            exact: self.exact.map(|degree| degree * count),
        }
    }
}

struct Walk<'a> {
    graph: &'a Graph,
    of_symbol: &'a dyn Fn(SymbolJet) -> usize,
    of_map: usize,
    known: FxHashMap<Id, Degree>,
}

impl Walk<'_> {
    fn degree(&mut self, id: Id) -> Degree {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let node = self.graph.node(id);
        let parts: Vec<Degree> = node
            .children()
            .into_iter()
            .map(|child| self.degree(child))
            .collect();
        let highest = parts.iter().copied().fold(Degree::CONSTANT, Degree::max);
        let degree = match node {
            Node::Leaf(Leaf::Coordinate(_) | Leaf::Map(..)) => Degree {
                least: 0,
                exact: Some(self.of_map),
            },
            Node::Leaf(Leaf::Closure(..)) => Degree {
                least: 0,
                exact: None,
            },
            Node::Leaf(Leaf::Jet(of) | Leaf::ReferenceJet(of)) => {
                let degree = (self.of_symbol)(of);
                Degree {
                    least: degree,
                    exact: Some(degree),
                }
            }
            // A choice that is the same all over the cell leaves a polynomial.
            Node::Call(Elementary::Select, _) if parts[0].exact == Some(0) => highest,
            Node::Call(..) => highest.composed(),
            Node::Product(factors) => {
                let powers = factors
                    .iter()
                    .zip(parts)
                    .map(|(&(_, exponent), base)| base.power(exponent));
                powers.fold(Degree::CONSTANT, Degree::times)
            }
            Node::One | Node::Leaf(_) | Node::Sum(_) => highest,
        };
        self.known.insert(id, degree);
        degree
    }
}

impl Graph {
    /// The highest degree among some expressions, given that of the cell's map and of each jet.
    pub fn degree(
        &self,
        of: &[Scalar],
        of_map: usize,
        of_symbol: &dyn Fn(SymbolJet) -> usize,
    ) -> Degree {
        let mut walk = Walk {
            graph: self,
            of_symbol,
            of_map,
            known: FxHashMap::default(),
        };
        of.iter()
            .map(|scalar| walk.degree(scalar.node))
            .fold(Degree::CONSTANT, Degree::max)
    }
}
