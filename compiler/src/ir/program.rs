//! Straight-line programs, lowered from a graph with multiplications fused into sums.

use super::graph::{Graph, Node, NodeId, Scalar};
use crate::exact::{Q, to_f64};
use dashu_base::Abs;
use serde::{Deserialize, Serialize};

/// The most instructions in one unrolled function. Longer programs stay data, and run in a loop.
pub const UNROLL_BUDGET: usize = 1250;

/// A term of a sum. Operands are the numbers of earlier operations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Term {
    /// c.
    Constant(f64),
    /// c · a.
    Scaled(f64, u32),
    /// a · b.
    Product(u32, u32),
    /// −a · b.
    NegatedProduct(u32, u32),
}

/// An operation, which defines one value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Op {
    /// An input.
    Input(u32),
    /// A sum; empty for zero.
    Sum(Vec<Term>),
    /// 1 / a.
    Reciprocal(u32),
}

/// A function from some numbers to others, with no branch and no loop.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Program {
    /// The number of inputs.
    pub inputs: usize,
    /// The operations, in order.
    pub ops: Vec<Op>,
    /// The operation that gives each output.
    pub outputs: Vec<u32>,
}

impl Program {
    /// The number of instructions when unrolled, stores included.
    pub fn cost(&self) -> usize {
        let work = self.ops.iter().map(|op| {
            if let Op::Sum(terms) = op {
                terms.len()
            } else {
                1
            }
        });
        work.sum::<usize>() + self.outputs.len()
    }

    /// The floating-point operations of one run, counting a fused multiply-add as two.
    pub fn flops(&self) -> usize {
        let multiplies =
            |term: &&Term| !matches!(term, Term::Constant(_) | Term::Scaled(1.0 | -1.0, _));
        let count = |op: &Op| match op {
            Op::Input(_) => 0,
            Op::Reciprocal(_) => 1,
            Op::Sum(terms) => {
                terms.len().saturating_sub(1) + terms.iter().filter(multiplies).count()
            }
        };
        self.ops.iter().map(count).sum()
    }
}

impl Graph {
    /// The program that computes `outputs`, and nothing else.
    pub fn program(&self, outputs: &[Scalar]) -> Program {
        let nodes = self.nodes.borrow();
        let mut distinct = outputs
            .iter()
            .map(|output| (output.node, &output.scale))
            .collect::<Vec<_>>();
        distinct.sort();
        distinct.dedup();
        let mut uses = vec![0; nodes.len()];
        distinct.iter().for_each(|(node, _)| uses[node.0] += 1);
        for id in (0..nodes.len()).rev() {
            match &nodes[id] {
                _ if uses[id] == 0 => {}
                Node::Sum(terms) => terms.iter().for_each(|(node, _)| uses[node.0] += 1),
                Node::Product(a, b) => [a, b].iter().for_each(|node| uses[node.0] += 1),
                Node::Reciprocal(a) => uses[a.0] += 1,
                Node::One | Node::Input(_) => {}
            }
        }
        let mut lowering = Lowering {
            nodes: &nodes,
            uses,
            slots: vec![None; nodes.len()],
            ops: Vec::new(),
        };
        let mut slots = vec![None; distinct.len()];
        let outputs = outputs.iter().map(|output| {
            let at = distinct
                .binary_search(&(output.node, &output.scale))
                .expect("it was listed");
            *slots[at].get_or_insert_with(|| lowering.output(output))
        });
        Program {
            inputs: self.inputs(),
            outputs: outputs.collect(),
            ops: lowering.ops,
        }
    }
}

struct Lowering<'a> {
    nodes: &'a [Node],
    uses: Vec<usize>,
    slots: Vec<Option<u32>>,
    ops: Vec<Op>,
}

fn is_unit(scale: &Q) -> bool {
    scale.clone().abs().is_one()
}

impl Lowering<'_> {
    fn push(&mut self, op: Op) -> u32 {
        self.ops.push(op);
        self.ops.len() as u32 - 1
    }

    fn output(&mut self, output: &Scalar) -> u32 {
        if output.scale.is_one() {
            return self.slot(output.node);
        }
        let mut terms = Vec::new();
        self.add_terms(&output.scale, output.node, &mut terms);
        self.push(Op::Sum(terms))
    }

    fn slot(&mut self, id: NodeId) -> u32 {
        if let Some(slot) = self.slots[id.0] {
            return slot;
        }
        let op = match &self.nodes[id.0] {
            Node::One => Op::Sum(vec![Term::Constant(1.0)]),
            Node::Input(index) => Op::Input(*index as u32),
            Node::Product(a, b) => Op::Sum(vec![Term::Product(self.slot(*a), self.slot(*b))]),
            Node::Reciprocal(a) => Op::Reciprocal(self.slot(*a)),
            Node::Sum(parts) => {
                let mut terms = Vec::new();
                parts
                    .iter()
                    .for_each(|(part, scale)| self.add_terms(scale, *part, &mut terms));
                Op::Sum(terms)
            }
        };
        let slot = self.push(op);
        self.slots[id.0] = Some(slot);
        slot
    }

    /// Appends `scale · id` to a sum, opening up a node that has no other use where that saves an instruction.
    fn add_terms(&mut self, scale: &Q, id: NodeId, terms: &mut Vec<Term>) {
        let only_use = self.uses[id.0] == 1;
        match &self.nodes[id.0] {
            _ if scale.is_zero() => {}
            Node::One => terms.push(Term::Constant(to_f64(scale))),
            Node::Product(a, b) if only_use && is_unit(scale) => {
                let product = if scale.is_one() {
                    Term::Product
                } else {
                    Term::NegatedProduct
                };
                terms.push(product(self.slot(*a), self.slot(*b)));
            }
            Node::Sum(parts)
                if only_use
                    && (is_unit(scale) || parts.iter().filter(|p| is_unit(&p.1)).count() <= 1) =>
            {
                parts
                    .iter()
                    .for_each(|(part, inner)| self.add_terms(&(scale * inner), *part, terms));
            }
            _ => terms.push(Term::Scaled(to_f64(scale), self.slot(id))),
        }
    }
}
