//! Rational functions of a kernel's inputs, kept as a graph with no two nodes proportional.
//!
//! Each node carries its values at two random points modulo a prime. These fingerprints fold constants, drop
//! zeros and share sub-expressions however they were written: JᵀJ (JᵀJ)⁻¹ becomes 1 with no symbolic algebra.

use crate::exact::{Combination, Echelon, Field, Modular, Q};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// A node of a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(super) usize);

impl NodeId {
    /// The constant 1.
    pub const ONE: Self = Self(0);
}

/// A rational multiple of a node.
#[derive(Clone, Debug, PartialEq)]
pub struct Scalar {
    /// The multiple.
    pub scale: Q,
    /// The node.
    pub node: NodeId,
}

impl Scalar {
    /// Zero.
    pub const ZERO: Self = Self {
        scale: Q::ZERO,
        node: NodeId::ONE,
    };
    /// One.
    pub const ONE: Self = Self {
        scale: Q::ONE,
        node: NodeId::ONE,
    };

    /// Whether this is zero for all inputs.
    pub fn is_zero(&self) -> bool {
        self.scale.is_zero()
    }

    /// `factor · self`.
    pub fn scaled(&self, factor: &Q) -> Self {
        if factor.is_zero() {
            Self::ZERO
        } else {
            Self {
                scale: &self.scale * factor,
                node: self.node,
            }
        }
    }

    /// `-self`.
    pub fn negated(&self) -> Self {
        Self {
            scale: -&self.scale,
            node: self.node,
        }
    }
}

impl From<Q> for Scalar {
    fn from(scale: Q) -> Self {
        Self {
            scale,
            node: NodeId::ONE,
        }
    }
}

impl From<NodeId> for Scalar {
    fn from(node: NodeId) -> Self {
        Self {
            scale: Q::ONE,
            node,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Node {
    One,
    Input(usize),
    Sum(Combination<NodeId>),
    Product(NodeId, NodeId),
    Reciprocal(NodeId),
}

/// Values for the inputs of a graph, and those of its nodes as far as they were asked for.
#[derive(Clone, Debug)]
pub struct Point<F> {
    inputs: Vec<F>,
    values: Vec<Option<F>>,
}

impl<F: Field> Point<F> {
    /// The point with the given inputs.
    pub fn new(inputs: Vec<F>) -> Self {
        Self {
            inputs,
            values: Vec::new(),
        }
    }

    fn value(&mut self, nodes: &[Node], id: NodeId) -> F {
        if let Some(Some(known)) = self.values.get(id.0) {
            return known.clone();
        }
        let value = self.compute(nodes, &nodes[id.0]);
        self.values.resize(nodes.len(), None);
        self.values[id.0] = Some(value.clone());
        value
    }

    fn compute(&mut self, nodes: &[Node], node: &Node) -> F {
        match node {
            Node::One => F::integer(1),
            Node::Input(i) => self.inputs[*i].clone(),
            Node::Sum(terms) => terms.iter().fold(F::integer(0), |sum, (id, c)| {
                sum.plus(&F::rational(c).times(&self.value(nodes, *id)))
            }),
            Node::Product(a, b) => self.value(nodes, *a).times(&self.value(nodes, *b)),
            Node::Reciprocal(a) => self.value(nodes, *a).reciprocal(),
        }
    }
}

/// A growing set of rational functions of some inputs.
#[derive(Clone, Debug)]
pub struct Graph {
    inputs: usize,
    pub(super) nodes: RefCell<Vec<Node>>,
    samples: RefCell<Vec<Point<Modular>>>,
    /// Nodes by the quotient of their two fingerprints, which proportional functions share.
    classes: RefCell<FxHashMap<Modular, Vec<NodeId>>>,
}

impl Graph {
    /// A graph of functions of `inputs` variables.
    pub fn new(inputs: usize) -> Self {
        let graph = Self {
            inputs,
            nodes: Default::default(),
            samples: Default::default(),
            classes: Default::default(),
        };
        graph.intern(Node::One);
        graph
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.borrow().len()
    }

    fn with_sample<T>(
        &self,
        index: usize,
        use_point: impl FnOnce(&mut Point<Modular>, &[Node]) -> T,
    ) -> T {
        let mut samples = self.samples.borrow_mut();
        while samples.len() <= index {
            let mut rng = fastrand::Rng::with_seed(0x5eed + samples.len() as u64);
            samples.push(Point::new(
                (0..self.inputs)
                    .map(|_| Modular::random(&mut rng))
                    .collect(),
            ));
        }
        use_point(&mut samples[index], &self.nodes.borrow())
    }

    /// The value of a node at the random point numbered `index`.
    pub fn sample(&self, index: usize, id: NodeId) -> Modular {
        self.with_sample(index, |point, nodes| point.value(nodes, id))
    }

    /// The value of a node at `point`.
    pub fn value<F: Field>(&self, point: &mut Point<F>, id: NodeId) -> F {
        point.value(&self.nodes.borrow(), id)
    }

    /// The value of `scalar` at `point`.
    pub fn evaluate<F: Field>(&self, point: &mut Point<F>, scalar: &Scalar) -> F {
        F::rational(&scalar.scale).times(&self.value(point, scalar.node))
    }

    fn intern(&self, node: Node) -> Scalar {
        let [first, second] =
            [0, 1].map(|index| self.with_sample(index, |point, nodes| point.compute(nodes, &node)));
        if first.vanishes() && second.vanishes() {
            return Scalar::ZERO;
        }
        let mut classes = self.classes.borrow_mut();
        let class = classes
            .entry(first.times(&second.reciprocal()))
            .or_default();
        for &known in class.iter() {
            if let Some(scale) = first
                .times(&self.sample(0, known).reciprocal())
                .small_rational()
            {
                return Scalar { scale, node: known };
            }
        }
        let id = NodeId(self.size());
        class.push(id);
        self.nodes.borrow_mut().push(node);
        id.into()
    }

    /// Input number `index`.
    pub fn input(&self, index: usize) -> Scalar {
        self.intern(Node::Input(index))
    }

    /// The sum of `terms`.
    pub fn sum(&self, terms: impl IntoIterator<Item = Scalar>) -> Scalar {
        let terms: Combination<NodeId> = terms
            .into_iter()
            .map(|term| (term.node, term.scale))
            .collect();
        match terms.terms() {
            [] => Scalar::ZERO,
            [(node, scale)] => Scalar {
                scale: scale.clone(),
                node: *node,
            },
            [.., (_, leading)] => self
                .intern(Node::Sum(terms.scaled(&leading.reciprocal())))
                .scaled(leading),
        }
    }

    /// The product.
    pub fn product(&self, a: &Scalar, b: &Scalar) -> Scalar {
        let scale = &a.scale * &b.scale;
        match (a.node, b.node) {
            _ if scale.is_zero() => Scalar::ZERO,
            (NodeId::ONE, node) | (node, NodeId::ONE) => Scalar { scale, node },
            (a, b) => self.intern(Node::Product(a, b)).scaled(&scale),
        }
    }

    /// `1 / a`, and zero for zero.
    pub fn reciprocal(&self, a: &Scalar) -> Scalar {
        let inverse = if a.node == NodeId::ONE {
            Scalar::ONE
        } else {
            self.intern(Node::Reciprocal(a.node))
        };
        inverse.scaled(&a.scale.reciprocal())
    }

    /// Σ aᵢ bᵢ.
    pub fn dot(&self, a: &[Scalar], b: &[Scalar]) -> Scalar {
        self.sum(a.iter().zip(b).map(|(a, b)| self.product(a, b)))
    }

    /// Writes each of `nodes` as a rational combination of linearly independent ones, preferring the earlier.
    pub fn linear_relations(&self, nodes: &[NodeId]) -> Vec<Combination<NodeId>> {
        let mut span = Echelon::tracking();
        let relation = |&id: &NodeId| {
            let values = (0..nodes.len() + 1)
                .map(|index| (index, self.sample(index, id)))
                .collect();
            let lift = |recipe: Combination<usize, Modular>| {
                recipe
                    .iter()
                    .map(|(i, c)| Some((nodes[*i], c.small_rational()?)))
                    .collect::<Option<Combination<_>>>()
            };
            span.insert(&values)
                .and_then(lift)
                .unwrap_or_else(|| Combination::unit(id))
        };
        nodes.iter().map(relation).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_functions_share_a_node_however_they_are_written() {
        let graph = Graph::new(2);
        let a = graph.input(0);
        let b = graph.input(1);
        let factored = graph.product(
            &graph.sum([a.clone(), b.clone()]),
            &graph.sum([a.clone(), b.negated()]),
        );
        let expanded = graph.dot(&[a.clone(), b.clone()], &[a.clone(), b.negated()]);
        assert_eq!(factored, expanded);
        assert_eq!(
            graph.product(&factored, &graph.reciprocal(&expanded)),
            Scalar::ONE
        );
        assert_ne!(factored.node, graph.product(&a, &b).node);
    }
}
