//! Derivatives, substitutions and other walks over the graph.

use super::{
    Graph, Leaf, Scalar,
    graph::{EXPONENT_ONE, Id, Node},
    math::Function,
};
use crate::{Error, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use std::{cell::RefCell, collections::BTreeSet};
use unisolve_compiler::{Jet, exact::Monomial, tensor::Calculus};

/// The highest derivative of a finite element function, and of a closure, which is differenced.
const MAX_ORDER: [usize; 2] = [12, 2];

type Memo = RefCell<FxHashMap<Id, Scalar>>;

impl Graph {
    /// The derivation that sends each leaf where `rule` says. With `strict`, a jump is not taken for a constant.
    fn derive(
        &self,
        of: Scalar,
        memo: &Memo,
        strict: bool,
        rule: &impl Fn(Leaf) -> Scalar,
    ) -> Scalar {
        if let Some(known) = memo.borrow().get(&of.node) {
            return known.scaled(of.scale);
        }
        let whole = Scalar::of(of.node);
        let d = |part| self.derive(part, memo, strict, rule);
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
                Node::Call(Function::Select, parts) => {
                    let condition = if strict { d(parts[0]) } else { Scalar::ZERO };
                    self.add([self.select(parts[0], d(parts[1]), d(parts[2])), condition])
                }
                Node::Call(function, parts) => {
                    self.add(parts.iter().enumerate().map(|(i, &part)| match d(part) {
                        inner if inner.is_zero() => inner,
                        _ if strict => whole,
                        inner => self.multiply(self.slope(function, &parts, whole, i), inner),
                    }))
                }
            };
        memo.borrow_mut().insert(of.node, result);
        result.scaled(of.scale)
    }

    /// The derivative of a call, whose value is `whole`, with respect to argument `i`.
    fn slope(&self, function: Function, parts: &[Scalar], whole: Scalar, i: usize) -> Scalar {
        let a = parts[0];
        let square = |part| self.multiply(part, part);
        match function {
            Function::Sin => self.call(Function::Cos, parts),
            Function::Cos => self.call(Function::Sin, parts).scaled(-1.0),
            Function::Asin => self.power(self.subtract(Scalar::ONE, square(a)), -0.5),
            Function::Acos => self.slope(Function::Asin, parts, whole, i).scaled(-1.0),
            Function::Atan => self.power(self.add([Scalar::ONE, square(a)]), -1.0),
            Function::Sinh => self.call(Function::Cosh, parts),
            Function::Cosh => self.call(Function::Sinh, parts),
            Function::Tanh => self.subtract(Scalar::ONE, square(whole)),
            Function::Exp => whole,
            Function::Ln => self.power(a, -1.0),
            Function::Abs => self.call(Function::Sign, parts),
            Function::Atan2 | Function::Angle => {
                let inverse = self.power(self.add([square(a), square(parts[1])]), -1.0);
                self.multiply(if i == 0 { parts[1] } else { a.scaled(-1.0) }, inverse)
            }
            Function::Pow if i == 0 => self.multiply(
                parts[1],
                self.call(function, &[a, self.subtract(parts[1], Scalar::ONE)]),
            ),
            Function::Pow => self.multiply(whole, self.call(Function::Ln, &[a])),
            Function::Sign | Function::Compare(_) | Function::Select => Scalar::ZERO,
        }
    }

    /// The derivative along a Cartesian axis, within a cell.
    pub fn along(&self, of: Scalar, axis: usize) -> Scalar {
        let step = |jet: Jet, axis| Jet {
            derivative: jet.derivative.times(Monomial::variable(axis)),
            ..jet
        };
        self.derive(of, &self.derivatives[axis], false, &|leaf| match leaf {
            Leaf::Coordinate(i) | Leaf::Offset(i) => f64::from(i == axis).into(),
            Leaf::Jet(side, symbol, jet) => self.leaf(Leaf::Jet(side, symbol, step(jet, axis))),
            Leaf::ReferenceJet(side, symbol, jet) => self.add((0..self.dimension).map(|a| {
                self.multiply(
                    self.inverse_jacobian(side, a, axis),
                    self.leaf(Leaf::ReferenceJet(side, symbol, step(jet, a))),
                )
            })),
            Leaf::Closure(closure, component, order) => self.leaf(Leaf::Closure(
                closure,
                component,
                order.times(Monomial::variable(axis)),
            )),
            _ => Scalar::ZERO,
        })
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
    ) -> Option<(Vec<(T, Scalar)>, Scalar)> {
        let mut parts = Vec::new();
        for (leaf, name) in self
            .leaves(&[of])
            .into_iter()
            .filter_map(|leaf| Some((leaf, pick(leaf)?)))
        {
            let coefficient = self.derive(of, &Memo::default(), true, &|other| {
                f64::from(other == leaf).into()
            });
            if self
                .leaves(&[coefficient])
                .into_iter()
                .any(|leaf| pick(leaf).is_some())
            {
                return None;
            }
            parts.extend((!coefficient.is_zero()).then_some((name, coefficient)));
        }
        Some((
            parts,
            self.substitute(of, |leaf| pick(leaf).map(|_| Scalar::ZERO)),
        ))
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
        self.leaves(of).into_iter().try_for_each(|leaf| match leaf {
            Leaf::Jet(_, _, jet) if jet.derivative.degree() > MAX_ORDER[0] => {
                Err(Error::new(format!("derivatives of a field are limited to order {}", MAX_ORDER[0])))
            }
            Leaf::Closure(_, _, order) if order.degree() > MAX_ORDER[1] => Err(Error::new(format!(
                "this needs derivatives of order {} of a closure, but finite differences give only {}",
                order.degree(),
                MAX_ORDER[1]
            ))
            .help("give this datum as text, which is differentiated exactly")),
            _ => Ok(()),
        })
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
}
