//! Stokes and Brinkman systems: directly, or by MINRES with a block preconditioner.
//!
//! The velocity's block gets multigrid. After Cahouet and Chabard, the inverse of the Schur complement is about
//! ν M⁻¹ + α (−Δ)⁻¹, for every ν and α.

use super::{
    auxiliary::{self, FlowWeights},
    constant::Constant,
    coupled::Coupled,
    distributed::DistributedFlow,
    log::Log,
    system::{Scales, System},
};
use crate::{
    Result,
    algebra::{
        Matrix, Multigrid, Stop, diagonal, infallible, map_entries, minres, multiply, multiply_add,
        product, times, vector,
    },
    forms::FieldPair,
};

/// A solver for one flow system, whose first field is the velocity.
pub(crate) enum FlowSolver {
    Direct { factors: Coupled, stiffness: Matrix },
    Iterative(Box<BlockMinres>),
    Distributed(DistributedFlow),
}

/// The system and its preconditioner on one process.
pub(crate) struct BlockMinres {
    /// With the velocity's block.
    velocity: Multigrid,
    divergence: Matrix,
    gradient: Matrix,
    /// The diagonal ν M⁻¹.
    viscous: Vec<f64>,
    /// α (−Δ)⁻¹.
    resistive: Option<Multigrid>,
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
        let viscous = match weights.viscous {
            Some(mass) => pressure
                .constraints
                .reduce_diagonal(&mass)
                .into_iter()
                .map(f64::recip)
                .collect(),
            None => vec![0.0; pressure.count()],
        };
        let mut resistive = None;
        if let Some(mass) = weights.resistive {
            // The Laplacian is B D⁻¹ Bᵀ, which suits continuous and discontinuous pressures alike.
            let mass = field.constraints.reduce_diagonal(&mass);
            let laplacian = product(
                &divergence,
                &map_entries(&gradient, |i, _, value| value / mass[i]),
            );
            resistive = Some(auxiliary::through(
                laplacian,
                auxiliary::pressure_prolongation(pressure)?,
            ));
        }
        Ok(Self::Iterative(Box::new(BlockMinres {
            velocity: Multigrid::with_corrections(stiffness, &scale, vec![correction]),
            divergence,
            gradient,
            viscous,
            resistive,
        })))
    }

    /// The product with the velocity's block.
    pub fn stiffness_times(&self, u: &[f64]) -> Vec<f64> {
        match self {
            Self::Direct { stiffness, .. } => times(stiffness, u),
            Self::Iterative(minres) => times(&minres.velocity.matrix, u),
            Self::Distributed(DistributedFlow { stiffness, .. }) => stiffness
                .rows
                .locally(u, |u, force| stiffness.multiply(u, force)),
        }
    }

    /// The velocity and the pressure, with each open constant at some value.
    pub fn solve(&mut self, loads: &[Vec<f64>], stop: Stop, log: &Log) -> Result<Vec<Vec<f64>>> {
        match self {
            Self::Direct { factors, .. } => factors.solve(loads, "flow", log),
            Self::Iterative(minres) => minres.solve(loads, stop, log),
            Self::Distributed(flow) => flow.solve(loads, stop, log),
        }
    }
}

fn take_blocks(system: &mut System) -> [Matrix; 3] {
    [
        FieldPair::OPERATOR,
        FieldPair::CONSTRAINT,
        FieldPair::MULTIPLIER,
    ]
    .map(|fields| {
        system
            .blocks
            .remove(&fields)
            .expect("a flow has these blocks")
    })
}

impl BlockMinres {
    fn solve(&mut self, loads: &[Vec<f64>], stop: Stop, log: &Log) -> Result<Vec<Vec<f64>>> {
        let (stiffness, mut cycle) = self.velocity.split();
        let size = loads[0].len();
        let apply = infallible(|x, y| {
            let (u, p) = x.split_at(size);
            let (force, source) = y.split_at_mut(size);
            multiply(stiffness, u, force);
            multiply_add(1.0, &self.gradient, p, force);
            multiply(&self.divergence, u, source);
        });
        let mut correction = vec![0.0; self.viscous.len()];
        let precondition = infallible(|r, z| {
            let (force, source) = r.split_at(size);
            let (u, p) = z.split_at_mut(size);
            cycle(force, u);
            p.copy_from_slice(source);
            vector::update(p, &self.viscous, |source, weight| source * weight);
            if let Some(laplacian) = &mut self.resistive {
                laplacian.apply(source, &mut correction);
                vector::add(p, 1.0, &correction);
            }
        });
        let outcome = minres(apply, precondition, &loads.concat(), stop);
        let mut u = log.record("flow", "minres + multigrid", outcome)?;
        let p = u.split_off(size);
        Ok(vec![u, p])
    }
}
