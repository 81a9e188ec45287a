//! Derivatives, substitutions and other walks over the graph.

use super::{
    graph::{EXPONENT_ONE, Graph, Id, Leaf, Node, Scalar, Side, SymbolJet},
    jacobian::Chart,
    math::Elementary,
};
use crate::{Error, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use std::{cell::RefCell, collections::BTreeSet};
use unisolve_compiler::{Jacobian, Jet, exact::Monomial, tensor::Calculus};

/// The highest derivative of a finite element function.
const MAX_FIELD_ORDER: usize = 12;
/// That of a closure, which is differenced.
const MAX_CLOSURE_ORDER: usize = 2;

/// Σ coefficient · leaf + remainder, with the caller's own name for each leaf.
pub(crate) struct LinearParts<T> {
    pub terms: Vec<(T, Scalar)>,
    pub remainder: Scalar,
}

/// What a derivation makes of a function that jumps, such as `sign` or a comparison.
#[derive(Clone, Copy, PartialEq)]
enum Jumps {
    /// Its derivative is zero, as it is almost everywhere.
    Ignored,
    /// It still depends on its argument, which is all that a test for linearity asks.
    Kept,
}

type Memo = RefCell<FxHashMap<Id, Scalar>>;

/// One more derivative.
fn step(jet: Jet, axis: usize) -> Jet {
    Jet {
        derivative: jet.derivative.times(Monomial::variable(axis)),
        ..jet
    }
}

impl Chart<'_> {
    /// ∂/∂xᵢ = Σₐ ∂Xₐ/∂xᵢ ∂/∂Xₐ, of an expression in reference jets and the cell's map.
    pub(super) fn along(&self, of: Scalar, axis: usize) -> Scalar {
        let axes = 0..self.size();
        self.graph.dot(
            axes.clone().map(|a| self.inverse_entry(a, axis)),
            axes.map(|a| self.graph.along_reference(of, a)),
        )
    }
}

impl Graph {
    /// The derivation that sends each leaf where `rule` says.
    fn derive(
        &self,
        of: Scalar,
        memo: &Memo,
        jumps: Jumps,
        rule: &impl Fn(Leaf) -> Scalar,
    ) -> Scalar {
        if let Some(known) = memo.borrow().get(&of.node) {
            return known.scaled(of.scale);
        }
        let whole = Scalar::of(of.node);
        let d = |part| self.derive(part, memo, jumps, rule);
        let result =
            match self.node(of.node) {
                _ if self.is_exhausted() => Scalar::ZERO,
                Node::One => Scalar::ZERO,
                Node::Leaf(leaf) => rule(leaf),
                Node::Sum(terms) => self.add(terms.iter().map(|&term| d(term))),
                Node::Product(factors) => {
                    self.add(factors.iter().map(|&(factor, exponent)| {
                        match d(Scalar::of(factor)) {
                            inner if inner.is_zero() || self.is_exhausted() => Scalar::ZERO,
                            inner => {
                                let rest = self
                                    .powers([&factors[..], &[(factor, -EXPONENT_ONE)]].concat());
                                self.multiply(rest, inner)
                                    .scaled(exponent as f64 / EXPONENT_ONE as f64)
                            }
                        }
                    }))
                }
                Node::Call(Elementary::Select, parts) => {
                    let condition = if jumps == Jumps::Kept {
                        d(parts[0])
                    } else {
                        Scalar::ZERO
                    };
                    self.add([self.select(parts[0], d(parts[1]), d(parts[2])), condition])
                }
                Node::Call(function, parts) => {
                    self.add(parts.iter().enumerate().map(|(i, &part)| match d(part) {
                        inner if inner.is_zero() => inner,
                        _ if jumps == Jumps::Kept => whole,
                        inner => self.multiply(self.slope(function, &parts, whole, i), inner),
                    }))
                }
            };
        memo.borrow_mut().insert(of.node, result);
        result.scaled(of.scale)
    }

    /// The derivative of a call, whose value is `whole`, with respect to argument `i`.
    fn slope(&self, function: Elementary, parts: &[Scalar], whole: Scalar, i: usize) -> Scalar {
        let a = parts[0];
        let square = |part| self.multiply(part, part);
        match function {
            Elementary::Sin => self.call(Elementary::Cos, parts),
            Elementary::Cos => self.call(Elementary::Sin, parts).scaled(-1.0),
            Elementary::Asin => self.power(self.subtract(Scalar::ONE, square(a)), -0.5),
            Elementary::Acos => self.slope(Elementary::Asin, parts, whole, i).scaled(-1.0),
            Elementary::Atan => self.power(self.add([Scalar::ONE, square(a)]), -1.0),
            Elementary::Sinh => self.call(Elementary::Cosh, parts),
            Elementary::Cosh => self.call(Elementary::Sinh, parts),
            Elementary::Tanh => self.subtract(Scalar::ONE, square(whole)),
            Elementary::Exp => whole,
            Elementary::Ln => self.power(a, -1.0),
            Elementary::Abs => self.call(Elementary::Sign, parts),
            Elementary::Atan2 | Elementary::Angle => {
                let inverse = self.power(self.add([square(a), square(parts[1])]), -1.0);
                self.multiply(if i == 0 { parts[1] } else { a.scaled(-1.0) }, inverse)
            }
            Elementary::Pow if i == 0 => self.multiply(
                parts[1],
                self.call(function, &[a, self.subtract(parts[1], Scalar::ONE)]),
            ),
            Elementary::Pow => self.multiply(whole, self.call(Elementary::Ln, &[a])),
            Elementary::Sign | Elementary::Compare(_) | Elementary::Select => Scalar::ZERO,
        }
    }

    /// The derivative along a Cartesian axis, within a cell. On a surface or a curve it is the tangential one.
    pub fn along(&self, of: Scalar, axis: usize) -> Scalar {
        let curved = |side| Chart {
            graph: self,
            side,
            is_affine: false,
        };
        let share = |i: usize| curved(Side::Only).projection(i, axis);
        let rule = |leaf| match leaf {
            Leaf::Coordinate(i) | Leaf::Offset(i) => share(i),
            Leaf::Jet(of) => self.leaf(Leaf::Jet(SymbolJet {
                jet: step(of.jet, axis),
                ..of
            })),
            Leaf::Closure(closure, jet) => {
                let axes = 0..self.dimension;
                self.dot(
                    axes.clone().map(share),
                    axes.map(|i| self.leaf(Leaf::Closure(closure, step(jet, i)))),
                )
            }
            Leaf::Map(side, _) => curved(side).along(self.leaf(leaf), axis),
            Leaf::ReferenceJet(_) => unreachable!("only a chart makes and differentiates these"),
            Leaf::Normal(_)
            | Leaf::Size
            | Leaf::Elapsed
            | Leaf::Density
            | Leaf::Jacobian(..)
            | Leaf::Sign(_)
            | Leaf::Region(..)
            | Leaf::Lumped
            | Leaf::Measure(_) => Scalar::ZERO,
        };
        self.derive(of, &self.derivatives[axis], Jumps::Ignored, &rule)
    }

    /// The derivative along a reference axis, of an expression in reference jets and the cell's map.
    fn along_reference(&self, of: Scalar, axis: usize) -> Scalar {
        let rule = |leaf| match leaf {
            Leaf::ReferenceJet(of) => self.leaf(Leaf::ReferenceJet(SymbolJet {
                jet: step(of.jet, axis),
                ..of
            })),
            Leaf::Map(side, jet) => self.leaf(Leaf::Map(side, step(jet, axis))),
            _ => Scalar::ZERO,
        };
        self.derive(of, &self.reference_derivatives[axis], Jumps::Ignored, &rule)
    }

    /// The rate at which `of` changes if each leaf does as `rate` says.
    pub fn variation(&self, of: Scalar, rate: impl Fn(Leaf) -> Scalar) -> Scalar {
        self.derive(of, &Memo::default(), Jumps::Ignored, &rate)
    }

    /// The Cartesian derivative with the given multi-index.
    pub fn partial(&self, of: Scalar, order: Monomial) -> Scalar {
        order
            .split()
            .map_or(of, |(axis, rest)| self.along(self.partial(of, rest), axis))
    }

    /// Writes `of` as Σ coefficient · leaf + remainder over the leaves that `pick` takes, if it is linear in them.
    pub fn linear_parts<T>(
        &self,
        of: Scalar,
        pick: impl Fn(Leaf) -> Option<T>,
    ) -> Option<LinearParts<T>> {
        let mut terms = Vec::new();
        for (leaf, name) in self
            .leaves(&[of])
            .into_iter()
            .filter_map(|leaf| Some((leaf, pick(leaf)?)))
        {
            let coefficient = self.derive(of, &Memo::default(), Jumps::Kept, &|other| {
                f64::from(other == leaf).into()
            });
            if self
                .leaves(&[coefficient])
                .into_iter()
                .any(|leaf| pick(leaf).is_some())
            {
                return None;
            }
            if !coefficient.is_zero() {
                terms.push((name, coefficient));
            }
        }
        let remainder = self.substitute(of, |leaf| pick(leaf).map(|_| Scalar::ZERO));
        Some(LinearParts { terms, remainder })
    }

    /// A coefficient without the mark of `lumped`, for whoever asks only about its size.
    pub fn unlumped(&self, of: Scalar) -> Scalar {
        self.substitute(of, |leaf| (leaf == Leaf::Lumped).then_some(Scalar::ONE))
    }

    /// Replaces the leaves for which `replacement` gives a value.
    pub fn substitute(&self, of: Scalar, replacement: impl Fn(Leaf) -> Option<Scalar>) -> Scalar {
        self.rebuild(of, &mut FxHashMap::default(), &replacement)
    }

    fn rebuild(
        &self,
        of: Scalar,
        memo: &mut FxHashMap<Id, Scalar>,
        replacement: &impl Fn(Leaf) -> Option<Scalar>,
    ) -> Scalar {
        if let Some(known) = memo.get(&of.node) {
            return known.scaled(of.scale);
        }
        let node = self.node(of.node);
        let children: Vec<Scalar> = node.children().into_iter().map(Scalar::of).collect();
        let new: Vec<Scalar> = children
            .iter()
            .map(|&child| self.rebuild(child, memo, replacement))
            .collect();
        let scaled = |old: &[Scalar]| {
            old.iter()
                .zip(&new)
                .map(|(old, new)| new.scaled(old.scale))
                .collect::<Vec<_>>()
        };
        let result = match node {
            Node::Leaf(leaf) => replacement(leaf).unwrap_or(Scalar::of(of.node)),
            Node::Sum(terms) if new != children => self.add(scaled(&terms)),
            Node::Call(function, parts) if new != children => self.call(function, &scaled(&parts)),
            Node::Product(factors) if new != children => {
                factors
                    .iter()
                    .zip(&new)
                    .fold(Scalar::ONE, |product, (factor, &base)| {
                        self.multiply(
                            product,
                            self.power(base, factor.1 as f64 / EXPONENT_ONE as f64),
                        )
                    })
            }
            _ => Scalar::of(of.node),
        };
        memo.insert(of.node, result);
        result.scaled(of.scale)
    }

    /// The leaves that some expressions depend on.
    pub fn leaves(&self, of: &[Scalar]) -> BTreeSet<Leaf> {
        let mut pending = of.iter().map(|scalar| scalar.node).collect::<Vec<_>>();
        let mut seen = FxHashSet::default();
        let mut leaves = BTreeSet::new();
        while let Some(id) = pending.pop() {
            match self.node(id) {
                _ if !seen.insert(id) => {}
                Node::Leaf(leaf) => drop(leaves.insert(leaf)),
                node => pending.extend(node.children()),
            }
        }
        leaves
    }

    /// Refuses derivatives that cannot be evaluated.
    pub fn check_orders(&self, of: &[Scalar]) -> Result<()> {
        for leaf in self.leaves(of) {
            match leaf {
                Leaf::Jet(of) if of.jet.derivative.degree() > MAX_FIELD_ORDER => {
                    return Err(Error::new(format!(
                        "derivatives of a field are limited to order {MAX_FIELD_ORDER}"
                    )));
                }
                // Tangential derivatives do not commute, and a jet does not know their order.
                Leaf::Jet(of)
                    if self.is_embedded()
                        && !of
                            .jet
                            .derivative
                            .powers()
                            .contains(&of.jet.derivative.degree()) =>
                {
                    let error = Error::new(
                        "on a surface or a curve, a field has no mixed second derivatives",
                    );
                    return Err(error.help("`laplace` needs none"));
                }
                Leaf::Closure(_, jet) if jet.derivative.degree() > MAX_CLOSURE_ORDER => {
                    let error = Error::new(format!(
                        "this needs derivatives of order {} of a closure, but finite differences give only {MAX_CLOSURE_ORDER}",
                        jet.derivative.degree(),
                    ));
                    return Err(
                        error.help("give this datum as text, which is differentiated exactly")
                    );
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Calculus for Graph {
    type Scalar = Scalar;

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn fraction(&self, numerator: i64, denominator: u64) -> Scalar {
        (numerator as f64 / denominator as f64).into()
    }

    fn sum(&self, terms: Vec<Scalar>) -> Scalar {
        self.add(terms)
    }

    fn product(&self, a: &Scalar, b: &Scalar) -> Result<Scalar> {
        self.check().map(|()| self.multiply(*a, *b))
    }

    fn derivative(&self, a: &Scalar, axis: usize) -> Result<Scalar> {
        self.check().map(|()| self.along(*a, axis))
    }

    fn normal_projection(&self) -> Option<[[Scalar; 3]; 3]> {
        let chart = Chart {
            graph: self,
            side: Side::Only,
            is_affine: false,
        };
        let entry =
            |i: usize, j: usize| self.subtract(f64::from(i == j).into(), chart.projection(i, j));
        (self.is_embedded() && self.cell_dimension == 2)
            .then(|| [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j))))
    }
}
