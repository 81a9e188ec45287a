//! Turns part of the graph into two lists of operations: one run for each batch of cells, one for each point.

use super::{
    graph::{EXPONENT_ONE, Graph, Id, Leaf, Node, ONE, Scalar},
    math::Elementary,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use unisolve_elements::Pack;

/// When a value is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    /// Once for each batch of cells.
    Cell,
    /// At each of their points.
    Point,
}

/// Operands are registers of the same stage; coefficients come from the stage before.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Leaf(Leaf),
    /// A coefficient plus Σ coefficient · operand.
    Linear(usize, Vec<(usize, usize)>),
    Multiply([usize; 2]),
    Reciprocal(usize),
    Root(usize),
    Call(Elementary, [usize; 3]),
}

impl Op {
    fn operands(&mut self) -> Vec<&mut usize> {
        match self {
            Self::Leaf(_) => Vec::new(),
            Self::Linear(_, terms) => terms.iter_mut().map(|term| &mut term.1).collect(),
            Self::Multiply(operands) => operands.iter_mut().collect(),
            Self::Reciprocal(operand) | Self::Root(operand) => vec![operand],
            Self::Call(_, operands) => operands.iter_mut().collect(),
        }
    }
}

/// Some functions of position, ready to run on any thread.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub(super) constants: Vec<Pack>,
    /// By stage: each operation with the register that it writes.
    pub(super) stages: [Vec<(Op, usize)>; 2],
    /// By stage, how many there are.
    pub(super) registers: [usize; 2],
    /// The register of each, in the last stage.
    pub(super) outputs: Vec<usize>,
}

struct Lowering<'a> {
    graph: &'a Graph,
    program: Program,
    varies: FxHashMap<Id, bool>,
    constants: FxHashMap<Scalar, usize>,
    lowered: FxHashMap<(Stage, Scalar), usize>,
    emitted: FxHashMap<(Stage, Op), usize>,
}

impl Program {
    pub fn new(graph: &Graph, outputs: &[Scalar]) -> Self {
        let mut lowering = Lowering {
            graph,
            program: Self::default(),
            varies: Default::default(),
            constants: Default::default(),
            lowered: Default::default(),
            emitted: Default::default(),
        };
        let outputs = outputs
            .iter()
            .map(|&output| lowering.value(Stage::Point, output))
            .collect();
        let mut program = Self {
            outputs,
            ..lowering.program
        };
        program.registers[Stage::Cell as usize] = program.stages[Stage::Cell as usize].len();
        program.reuse_registers();
        program
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// Gives a register away after its last use, so that the registers for a block of points stay in cache.
    fn reuse_registers(&mut self) {
        let ops = &mut self.stages[Stage::Point as usize];
        let mut last_use = vec![0; ops.len()];
        for (at, (op, _)) in ops.iter_mut().enumerate() {
            op.operands()
                .into_iter()
                .for_each(|operand| last_use[*operand] = at);
        }
        self.outputs
            .iter()
            .for_each(|&output| last_use[output] = usize::MAX);
        let mut free = Vec::new();
        let mut homes = Vec::new();
        for (at, (op, register)) in ops.iter_mut().enumerate() {
            *register = free.pop().unwrap_or(self.registers[Stage::Point as usize]);
            self.registers[Stage::Point as usize] =
                self.registers[Stage::Point as usize].max(*register + 1);
            homes.push(*register);
            for operand in op.operands() {
                if last_use[*operand] == at {
                    last_use[*operand] = usize::MAX;
                    free.push(homes[*operand]);
                }
                *operand = homes[*operand];
            }
        }
        self.outputs
            .iter_mut()
            .for_each(|output| *output = homes[*output]);
    }
}

impl Lowering<'_> {
    /// Whether a node has to be computed in the given stage, and not before.
    fn belongs(&mut self, stage: Stage, id: Id) -> bool {
        if stage == Stage::Cell {
            return id != ONE;
        }
        self.varies.get(&id).copied().unwrap_or_else(|| {
            let varies = match self.graph.node(id) {
                Node::Leaf(leaf) => leaf.varies(),
                node => node
                    .children()
                    .into_iter()
                    .any(|child| self.belongs(Stage::Point, child)),
            };
            self.varies.insert(id, varies);
            varies
        })
    }

    fn emit(&mut self, stage: Stage, op: Op) -> usize {
        let ops = &mut self.program.stages[stage as usize];
        *self
            .emitted
            .entry((stage, op))
            .or_insert_with_key(|(_, op)| {
                ops.push((op.clone(), ops.len()));
                ops.len() - 1
            })
    }

    fn coefficient(&mut self, stage: Stage, value: Scalar) -> usize {
        if stage == Stage::Point {
            return self.value(Stage::Cell, value);
        }
        let constants = &mut self.program.constants;
        *self.constants.entry(value).or_insert_with(|| {
            constants.push(Pack::splat(value.scale));
            constants.len() - 1
        })
    }

    /// The factors of a node that are known before the given stage, and the others.
    fn split(&mut self, stage: Stage, id: Id) -> (Scalar, Id) {
        match self.graph.node(id) {
            Node::Product(factors) => {
                let (own, earlier) = factors
                    .iter()
                    .partition(|factor| self.belongs(stage, factor.0));
                (self.graph.powers(earlier), self.graph.powers(own).node)
            }
            _ if self.belongs(stage, id) => (Scalar::ONE, id),
            _ => (Scalar::of(id), ONE),
        }
    }

    fn value(&mut self, stage: Stage, value: Scalar) -> usize {
        if let Some(&register) = self.lowered.get(&(stage, value)) {
            return register;
        }
        let plain =
            value.scale == 1.0 && self.split(stage, value.node) == (Scalar::ONE, value.node);
        let register = match self.graph.node(value.node) {
            Node::Sum(terms) if self.belongs(stage, value.node) => {
                self.linear(stage, terms.iter().map(|term| term.scaled(value.scale)))
            }
            Node::Leaf(leaf) if plain => self.emit(stage, Op::Leaf(leaf)),
            Node::Call(function, parts) if plain => {
                let operands = [0, 1, 2].map(|i| self.value(stage, parts[i.min(parts.len() - 1)]));
                self.emit(stage, Op::Call(function, operands))
            }
            Node::Product(factors) if plain => {
                let powers: Vec<usize> = factors
                    .iter()
                    .map(|&(base, exponent)| self.power(stage, base, exponent))
                    .collect();
                powers
                    .into_iter()
                    .reduce(|a, b| self.emit(stage, Op::Multiply([a, b])))
                    .expect("a product has factors")
            }
            _ => self.linear(stage, [value].into_iter()),
        };
        self.lowered.insert((stage, value), register);
        register
    }

    /// Terms that differ only in what is known earlier, such as entries of the Jacobian, share one multiplication.
    fn linear(&mut self, stage: Stage, terms: impl Iterator<Item = Scalar>) -> usize {
        let mut groups: BTreeMap<Id, Vec<Scalar>> = BTreeMap::new();
        for term in terms {
            let (earlier, own) = self.split(stage, term.node);
            groups
                .entry(own)
                .or_default()
                .push(earlier.scaled(term.scale));
        }
        let graph = self.graph;
        let offset = self.coefficient(stage, graph.add(groups.remove(&ONE).unwrap_or_default()));
        let terms = groups
            .into_iter()
            .map(|(own, parts)| {
                (
                    self.coefficient(stage, graph.add(parts)),
                    self.value(stage, Scalar::of(own)),
                )
            })
            .collect();
        self.emit(stage, Op::Linear(offset, terms))
    }

    fn power(&mut self, stage: Stage, base: Id, exponent: i64) -> usize {
        let operand = self.value(stage, Scalar::of(base));
        let fraction = exponent % EXPONENT_ONE;
        let op = match exponent {
            EXPONENT_ONE => return operand,
            ..0 => Op::Reciprocal(self.power(stage, base, -exponent)),
            _ if 2 * exponent == EXPONENT_ONE => Op::Root(operand),
            _ if exponent == fraction => {
                let exponent = self.value(stage, (exponent as f64 / EXPONENT_ONE as f64).into());
                Op::Call(Elementary::Pow, [operand, exponent, exponent])
            }
            _ => {
                let part = if fraction > 0 {
                    fraction
                } else {
                    exponent / EXPONENT_ONE / 2 * EXPONENT_ONE
                };
                Op::Multiply([
                    self.power(stage, base, part),
                    self.power(stage, base, exponent - part),
                ])
            }
        };
        self.emit(stage, op)
    }
}
