//! Stokes and Brinkman systems, whose structure is known: directly, by the block iteration, or on several ranks.

use super::{
    auxiliary::{self, FlowWeights},
    block::{BlockIteration, BlockOperator, FieldInverse, Krylov},
    constant::Constant,
    coupled::Coupled,
    distributed::DistributedFlow,
    log::Log,
    system::{Scales, System},
};
use crate::{
    Result,
    algebra::{Matrix, Multigrid, Stop, diagonal, map_entries, product, times},
    forms::FieldPair,
};
use std::sync::Arc;

/// A solver for one flow system, whose first field is the velocity.
pub(crate) enum FlowSolver {
    Direct { factors: Coupled, stiffness: Matrix },
    Iterative(Box<BlockIteration>),
    Distributed(DistributedFlow),
}

impl FlowSolver {
    /// Factors `system`, and takes the matrices out of it.
    pub fn direct(
        system: &mut System,
        scales: &Scales,
        constants: &[Constant],
        log: &Log,
    ) -> Result<Self> {
        let factors = Coupled::new(system, scales, constants, log)?;
        let [stiffness, ..] = take_blocks(system);
        Ok(Self::Direct { factors, stiffness })
    }

    /// Prepares to iterate on `system`, and takes the matrices out of it.
    pub fn iterative(system: &mut System, weights: FlowWeights) -> Result<Self> {
        let [stiffness, divergence, gradient] = take_blocks(system);
        let field = &system.fields[0];
        let pressure = &system.fields[1];
        if field.layout.is_some() {
            drop(gradient);
            return DistributedFlow::new([stiffness, divergence], [field, pressure], weights)
                .map(Self::Distributed);
        }
        let scale = diagonal(&stiffness);
        let correction = auxiliary::for_velocity(&stiffness, &scale, field)?;
        let mass = weights
            .viscous
            .map(|mass| pressure.constraints.reduce_diagonal(&mass));
        // The Laplacian is B D⁻¹ Bᵀ, which suits continuous and discontinuous pressures alike.
        let laplacian = weights.resistive.map(|mass| {
            let mass = field.constraints.reduce_diagonal(&mass);
            product(
                &divergence,
                &map_entries(&gradient, |i, _, value| value / mass[i]),
            )
        });
        let blocks = [stiffness, divergence, gradient].map(Arc::new);
        let velocity = Multigrid::with_corrections(blocks[0].clone(), &scale, vec![correction]);
        Ok(Self::Iterative(Box::new(BlockIteration {
            inverses: vec![
                FieldInverse::own(0, 1.0, velocity),
                FieldInverse::schur(1, -1.0, pressure, mass, laplacian)?,
            ],
            operator: BlockOperator {
                blocks: BLOCKS.into_iter().zip(blocks).collect(),
                offsets: system.offsets(),
            },
            krylov: Krylov::Minres(vec![1.0; 2]),
            name: "minres + multigrid",
        })))
    }

    /// The product with the velocity's block.
    pub fn stiffness_times(&self, u: &[f64]) -> Vec<f64> {
        match self {
            Self::Direct { stiffness, .. } => times(stiffness, u),
            Self::Iterative(minres) => times(&minres.operator.blocks[&FieldPair::OPERATOR], u),
            Self::Distributed(DistributedFlow { stiffness, .. }) => stiffness
                .rows
                .locally(u, |u, force| stiffness.multiply(u, force)),
        }
    }

    /// The velocity and the pressure, with each open constant at some value.
    pub fn solve(&mut self, loads: &[Vec<f64>], stop: Stop, log: &Log) -> Result<Vec<Vec<f64>>> {
        match self {
            Self::Direct { factors, .. } => factors.solve(loads, "flow", log),
            Self::Iterative(minres) => minres.solve("flow", loads, stop, log),
            Self::Distributed(flow) => flow.solve(loads, stop, log),
        }
    }
}

const BLOCKS: [FieldPair; 3] = [
    FieldPair::OPERATOR,
    FieldPair::CONSTRAINT,
    FieldPair::MULTIPLIER,
];

fn take_blocks(system: &mut System) -> [Matrix; 3] {
    BLOCKS.map(|fields| {
        system
            .blocks
            .remove(&fields)
            .expect("a flow has these blocks")
    })
}
