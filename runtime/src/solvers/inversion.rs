//! The means to solve with the matrix of a system: its factors, the block iteration, or PETSc's for a flow.

use super::{
    block::BlockIteration,
    constant::Constant,
    coupled::Coupled,
    distributed::{DistributedFlow, FlowWeights},
    log::Log,
    operator::BlockOperator,
    structure::Plan,
    system::{Scales, System},
};
use crate::{Result, algebra::Stop};

/// Each takes the matrices out of the system that it is made from.
pub(crate) enum Inversion {
    Factors(Box<Coupled>, BlockOperator),
    Iteration(Box<BlockIteration>),
    Distributed(Box<DistributedFlow>),
}

impl Inversion {
    /// `constants` are those that the equations leave open.
    pub fn factors(
        system: &mut System,
        scales: &Scales,
        constants: &[Constant],
        log: &Log,
    ) -> Result<Self> {
        let factors = Coupled::new(system, scales, constants, log)?;
        Ok(Self::Factors(
            Box::new(factors),
            BlockOperator::take(system),
        ))
    }

    pub fn iteration(system: &mut System, scales: &Scales, plan: &Plan) -> Result<Self> {
        Ok(Self::Iteration(Box::new(plan.iteration(system, scales)?)))
    }

    /// For a flow on several ranks, whose first field is the velocity.
    pub fn distributed_flow(system: &mut System, weights: FlowWeights) -> Result<Self> {
        Ok(Self::Distributed(Box::new(DistributedFlow::new(
            system, weights,
        )?)))
    }

    /// The product with the first field's own block.
    pub fn stiffness_times(&self, u: &[f64]) -> Vec<f64> {
        let operator = match self {
            Self::Factors(_, operator) => operator,
            Self::Iteration(iteration) => &iteration.operator,
            Self::Distributed(flow) => {
                let stiffness = &flow.stiffness;
                return stiffness
                    .rows
                    .locally(u, |u, force| stiffness.multiply(u, force));
            }
        };
        operator.own_block_times(0, u)
    }

    /// The unknowns of each field, with each open constant at some value. The log calls the system by `name`.
    pub fn solve(
        &mut self,
        name: &'static str,
        loads: &[Vec<f64>],
        stop: Stop,
        log: &Log,
    ) -> Result<Vec<Vec<f64>>> {
        match self {
            Self::Factors(factors, _) => factors.solve(loads, name, log),
            Self::Iteration(iteration) => iteration.solve(name, loads, stop, log),
            Self::Distributed(flow) => flow.solve(loads, stop, log),
        }
    }
}
