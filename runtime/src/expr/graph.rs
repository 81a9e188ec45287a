//! A graph of sums and products in which equal sub-expressions are one node.
//!
//! Products hold their factors with exponents and sums their terms with coefficients, so the derivatives of a
//! polynomial in sines and cosines stay such polynomials, and like terms merge or cancel.

use super::math::Elementary;
use crate::{Error, Result};
use rustc_hash::FxHashMap;
use std::{
    cell::{Cell, RefCell},
    hash::{Hash, Hasher},
    rc::Rc,
};
use unisolve_compiler::Jet;

/// Terms and factors that one problem may create, derivatives included: some tens of megabytes.
const MAX_WORK: usize = 3_000_000;
/// Bounds the recursion of every walk over the graph.
const MAX_DEPTH: usize = 400;
/// Exponents are fixed-point numbers, so that sums of them are exact and equal powers are found equal.
pub(super) const EXPONENT_ONE: i64 = 1 << 48;

pub(super) type Id = usize;
pub(super) const ONE: Id = 0;

/// The cell of an inner facet from which a quantity is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Side {
    /// None was named.
    Only,
    First,
    Second,
}

impl Side {
    /// Its place in an array over the cells of a facet.
    pub fn index(self) -> usize {
        usize::from(self == Self::Second)
    }
}

/// A component or a derivative of a finite element function, which the graph knows only by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SymbolJet {
    pub side: Side,
    pub symbol: usize,
    pub jet: Jet,
}

/// A quantity that the graph does not compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Leaf {
    Coordinate(usize),
    /// The step from the point of evaluation: zero, but with the gradient of the coordinate.
    Offset(usize),
    /// The time since the instant of evaluation: zero, but with the rate of time.
    Elapsed,
    Normal(usize),
    /// The diameter of the cell or facet.
    Size,
    /// The measure of the cell or facet over that of its reference cell: the factor on a quadrature weight.
    Density,
    /// ∂xᵢ/∂Xₐ of an affine cell, by i and a.
    Jacobian(Side, usize, usize),
    /// A reference derivative of one coordinate of any other cell's map.
    Map(Side, Jet),
    /// −1 if the cell is mirrored, and 1 otherwise.
    Sign(Side),
    /// 1 in the numbered set of cells, and 0 elsewhere.
    Region(Side, usize),
    /// The numbered domain of integration.
    Measure(usize),
    /// A factor 1 that marks the terms to be integrated at the nodes of their test function.
    Lumped,
    /// With Cartesian components and derivatives.
    Jet(SymbolJet),
    /// With components and derivatives along the reference axes.
    ReferenceJet(SymbolJet),
    /// A Cartesian jet of the numbered closure.
    Closure(usize, Jet),
}

impl Leaf {
    pub fn as_jet(self) -> Option<SymbolJet> {
        match self {
            Self::Jet(jet) => Some(jet),
            _ => None,
        }
    }

    pub fn as_reference_jet(self) -> Option<SymbolJet> {
        match self {
            Self::ReferenceJet(jet) => Some(jet),
            _ => None,
        }
    }

    /// Whether it differs from point to point of one cell.
    pub(super) fn varies(self) -> bool {
        match self {
            Self::Coordinate(_)
            | Self::Jet(_)
            | Self::ReferenceJet(_)
            | Self::Closure(..)
            | Self::Map(..) => true,
            Self::Offset(_)
            | Self::Elapsed
            | Self::Normal(_)
            | Self::Size
            | Self::Density
            | Self::Jacobian(..)
            | Self::Sign(_)
            | Self::Region(..)
            | Self::Lumped
            | Self::Measure(_) => false,
        }
    }
}

/// A multiple of a node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scalar {
    pub(super) scale: f64,
    pub(super) node: Id,
}

impl PartialEq for Scalar {
    fn eq(&self, other: &Self) -> bool {
        (self.scale.to_bits(), self.node) == (other.scale.to_bits(), other.node)
    }
}

impl Eq for Scalar {}

impl Hash for Scalar {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.scale.to_bits(), self.node).hash(state);
    }
}

impl From<f64> for Scalar {
    fn from(scale: f64) -> Self {
        Self {
            scale: scale + 0.0,
            node: ONE,
        }
    }
}

impl Scalar {
    pub const ZERO: Self = Self {
        scale: 0.0,
        node: ONE,
    };
    pub const ONE: Self = Self {
        scale: 1.0,
        node: ONE,
    };

    pub(super) fn of(node: Id) -> Self {
        Self { scale: 1.0, node }
    }

    pub fn is_zero(self) -> bool {
        self.scale == 0.0
    }

    pub fn constant(self) -> Option<f64> {
        (self.node == ONE).then_some(self.scale)
    }

    pub fn scaled(self, factor: f64) -> Self {
        let scale = self.scale * factor;
        if self.is_zero() || factor == 0.0 || scale == 0.0 {
            Self::ZERO
        } else {
            Self {
                scale,
                node: self.node,
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    One,
    Leaf(Leaf),
    Sum(Rc<[Scalar]>),
    /// Each factor with its exponent, in units of 1 / `EXPONENT_ONE`.
    Product(Rc<[(Id, i64)]>),
    Call(Elementary, Rc<[Scalar]>),
}

impl Node {
    pub fn children(&self) -> Vec<Id> {
        match self {
            Self::One | Self::Leaf(_) => Vec::new(),
            Self::Sum(parts) | Self::Call(_, parts) => parts.iter().map(|part| part.node).collect(),
            Self::Product(factors) => factors.iter().map(|factor| factor.0).collect(),
        }
    }
}

/// All expressions of one problem. Nodes are only ever added.
pub(crate) struct Graph {
    /// The number of coordinates.
    pub dimension: usize,
    /// That of the cells, which is lower on a surface or a curve.
    pub cell_dimension: usize,
    /// Each with its depth.
    nodes: RefCell<Vec<(Node, usize)>>,
    known: RefCell<FxHashMap<Node, Id>>,
    /// The derivatives found so far, by axis.
    pub(super) derivatives: [RefCell<FxHashMap<Id, Scalar>>; 3],
    /// The same along the reference axes.
    pub(super) reference_derivatives: [RefCell<FxHashMap<Id, Scalar>>; 3],
    /// What counts against `MAX_WORK`.
    work: Cell<usize>,
    /// The part of that work which made the nodes.
    stored: Cell<usize>,
}

impl Graph {
    pub fn new(dimension: usize, cell_dimension: usize) -> Self {
        let nodes = RefCell::new(vec![(Node::One, 0)]);
        Self {
            dimension,
            cell_dimension,
            reference_derivatives: Default::default(),
            nodes,
            known: Default::default(),
            derivatives: Default::default(),
            work: Cell::new(0),
            stored: Cell::new(0),
        }
    }

    /// Whether the cells form a surface or a curve in space.
    pub fn is_embedded(&self) -> bool {
        self.cell_dimension < self.dimension
    }

    /// Past its limits the graph yields zeros, so that every walk ends soon; this says whether that happened.
    pub fn check(&self) -> Result<()> {
        if self.is_exhausted() {
            return Err(Error::new(format!(
                "this expression, with its derivatives, exceeds the limit of {MAX_WORK} terms or {MAX_DEPTH} levels"
            )));
        }
        Ok(())
    }

    /// As [`Self::check`], and forgives the work that left no node. A mesh may have hundreds of patches, and each
    /// finds the same nodes again.
    pub fn settle(&self) -> Result<()> {
        self.check()?;
        self.work.set(self.stored.get().min(self.work.get()));
        Ok(())
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.work.get() > MAX_WORK
    }

    fn spend(&self, work: usize) {
        self.work.set(self.work.get().saturating_add(work));
    }

    pub(super) fn node(&self, id: Id) -> Node {
        self.nodes.borrow()[id].0.clone()
    }

    fn intern(&self, node: Node) -> Scalar {
        let depth = node
            .children()
            .into_iter()
            .map(|child| self.nodes.borrow()[child].1 + 1)
            .max()
            .unwrap_or(0);
        self.spend(if depth > MAX_DEPTH { MAX_WORK } else { 1 });
        if self.is_exhausted() {
            return Scalar::ZERO;
        }
        Scalar::of(
            *self
                .known
                .borrow_mut()
                .entry(node)
                .or_insert_with_key(|node| {
                    let mut nodes = self.nodes.borrow_mut();
                    self.stored
                        .set(self.stored.get() + 1 + node.children().len());
                    nodes.push((node.clone(), depth));
                    nodes.len() - 1
                }),
        )
    }

    pub fn leaf(&self, leaf: Leaf) -> Scalar {
        self.intern(Node::Leaf(leaf))
    }

    pub fn add(&self, terms: impl IntoIterator<Item = Scalar>) -> Scalar {
        let mut terms: Vec<Scalar> = terms.into_iter().filter(|term| !term.is_zero()).collect();
        if terms.len() > 1 && !self.is_exhausted() {
            let mut flat = Vec::new();
            for term in terms {
                match self.node(term.node) {
                    Node::Sum(parts) => {
                        flat.extend(parts.iter().map(|part| part.scaled(term.scale)))
                    }
                    _ => flat.push(term),
                }
            }
            self.spend(flat.len());
            flat.sort_by_key(|term| term.node);
            let merge = |like: &[Scalar]| {
                let scale: f64 = like.iter().map(|term| term.scale).sum();
                let size: f64 = like.iter().map(|term| term.scale.abs()).sum();
                // What is left of a cancellation is rounding, and keeping it would hide an exact zero.
                let cancels = scale.abs() <= 8.0 * f64::EPSILON * size && size.is_finite();
                (!cancels).then_some(Scalar {
                    scale,
                    node: like[0].node,
                })
            };
            terms = flat
                .chunk_by(|a, b| a.node == b.node)
                .filter_map(merge)
                .collect();
        }
        match terms[..] {
            [] => Scalar::ZERO,
            [only] => only,
            _ => self.intern(Node::Sum(terms.into())),
        }
    }

    pub fn subtract(&self, a: Scalar, b: Scalar) -> Scalar {
        self.add([a, b.scaled(-1.0)])
    }

    fn factors(&self, id: Id) -> Vec<(Id, i64)> {
        match self.node(id) {
            Node::One => Vec::new(),
            Node::Product(factors) => factors.to_vec(),
            _ => vec![(id, EXPONENT_ONE)],
        }
    }

    pub(super) fn powers(&self, mut factors: Vec<(Id, i64)>) -> Scalar {
        self.spend(factors.len());
        factors.sort_unstable();
        let merged = factors.chunk_by(|a, b| a.0 == b.0).map(|like| {
            (
                like[0].0,
                like.iter()
                    .fold(0i64, |sum, factor| sum.saturating_add(factor.1)),
            )
        });
        let factors: Vec<(Id, i64)> = merged.filter(|factor| factor.1 != 0).collect();
        if factors
            .iter()
            .any(|factor| factor.1.unsigned_abs() > 1 << 62)
        {
            self.spend(MAX_WORK);
        }
        match factors[..] {
            [] => Scalar::ONE,
            [(only, EXPONENT_ONE)] => Scalar::of(only),
            _ => self.intern(Node::Product(factors.into())),
        }
    }

    pub fn multiply(&self, a: Scalar, b: Scalar) -> Scalar {
        match (a.node, b.node) {
            _ if a.is_zero() || b.is_zero() || self.is_exhausted() => Scalar::ZERO,
            (ONE, _) => b.scaled(a.scale),
            (_, ONE) => a.scaled(b.scale),
            _ => self
                .powers([self.factors(a.node), self.factors(b.node)].concat())
                .scaled(a.scale * b.scale),
        }
    }

    pub fn dot(
        &self,
        a: impl IntoIterator<Item = Scalar>,
        b: impl IntoIterator<Item = Scalar>,
    ) -> Scalar {
        self.add(a.into_iter().zip(b).map(|(a, b)| self.multiply(a, b)))
    }

    pub fn power(&self, base: Scalar, exponent: f64) -> Scalar {
        if let Some(base) = base.constant() {
            return base.powf(exponent).into();
        }
        if exponent.is_nan() || exponent.abs() > 1000.0 {
            return self.call(Elementary::Pow, &[base, exponent.into()]);
        }
        let times = |(node, old): (Id, i64)| (node, (old as f64 * exponent).round() as i64);
        let factors = self.factors(base.node);
        // (a b)^p = a^p b^p needs a whole p, or factors that are roots already and so not negative.
        if exponent.fract() == 0.0
            || base.scale > 0.0 && factors.iter().all(|factor| factor.1 % EXPONENT_ONE != 0)
        {
            return self
                .powers(factors.into_iter().map(times).collect())
                .scaled(base.scale.powf(exponent));
        }
        let whole = if base.scale == 1.0 {
            base
        } else {
            self.intern(Node::Sum([base].into()))
        };
        if whole.is_zero() {
            whole
        } else {
            self.powers(vec![times((whole.node, EXPONENT_ONE))])
        }
    }

    pub(super) fn call(&self, function: Elementary, arguments: &[Scalar]) -> Scalar {
        let constants: Option<Vec<f64>> = arguments.iter().map(|a| a.constant()).collect();
        if let Some(values) = constants {
            let padded = std::array::from_fn(|i| values.get(i).copied().unwrap_or(0.0));
            return function.apply(padded).into();
        }
        if let (Elementary::Select, &[condition, yes, no]) = (function, arguments)
            && (condition.constant().is_some() || yes == no)
        {
            return if condition.is_zero() { no } else { yes };
        }
        self.intern(Node::Call(function, arguments.into()))
    }

    /// The absolute value.
    pub fn magnitude(&self, of: Scalar) -> Scalar {
        self.call(Elementary::Abs, &[of])
    }

    /// `yes` where `condition` is not zero and `no` elsewhere, whatever the other one is there.
    pub fn select(&self, condition: Scalar, yes: Scalar, no: Scalar) -> Scalar {
        self.call(Elementary::Select, &[condition, yes, no])
    }
}
