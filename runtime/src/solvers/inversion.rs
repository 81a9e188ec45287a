//! The means to solve with the matrix of a system: its factors, or the block iteration.

use super::{
    block::BlockIteration,
    constant::Constant,
    coupled::Coupled,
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

    /// The product with the first field's own block.
    pub fn stiffness_times(&self, u: &[f64]) -> Vec<f64> {
        let operator = match self {
            Self::Factors(_, operator) => operator,
            Self::Iteration(iteration) => &iteration.operator,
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
        }
    }
}
