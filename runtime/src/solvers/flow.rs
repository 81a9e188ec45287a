//! Stokes and Brinkman systems: directly, or by MINRES with a block preconditioner.

use super::{Constant, Log, System, auxiliary, coupled::Coupled, distributed::DistributedFlow};
use crate::{
    Matrix, Result,
    algebra::{
        Multigrid, Stop, diagonal, infallible, map_entries, minres, multiply, multiply_add,
        product, times, vector,
    },
};

/// What the preconditioner needs to know of −ν Δu + α u + grad p beyond the system's matrices.
pub(crate) struct Flow {
    /// The diagonal of the pressure's mass matrix with the weight 1/ν; `None` if ν = 0.
    pub viscous: Option<Vec<f64>>,
    /// The diagonal of the velocity's mass matrix with the weight α; `None` if α = 0.
    pub resistive: Option<Vec<f64>>,
}

pub(crate) struct FlowSolver(Method);

enum Method {
    Direct(Coupled, Matrix),
    Distributed(DistributedFlow),
    Iterative {
        velocity: Multigrid,
        divergence: Matrix,
        gradient: Matrix,
        viscous: Vec<f64>,
        resistive: Option<Box<Multigrid>>,
    },
}

impl FlowSolver {
    /// Takes the matrices out of `system`. With `flow`, it iterates.
    pub fn new(
        system: &mut System,
        scales: &[Vec<f64>],
        constants: &[Constant],
        flow: Option<Flow>,
        log: &Log,
    ) -> Result<Self> {
        let direct = flow
            .is_none()
            .then(|| Coupled::new(system, scales, constants, log))
            .transpose()?;
        let [stiffness, divergence, gradient] = [[0, 0], [1, 0], [0, 1]]
            .map(|key| system.blocks.remove(&key).expect("a flow has these blocks"));
        let Some(flow) = flow else {
            return Ok(Self(Method::Direct(
                direct.expect("it was factored"),
                stiffness,
            )));
        };
        let field = &system.fields[0];
        let pressure = &system.fields[1];
        if field.layout.is_some() {
            drop(gradient);
            return Ok(Self(Method::Distributed(DistributedFlow::new(
                [stiffness, divergence],
                [field, pressure],
                flow,
            )?)));
        }
        let scale = diagonal(&stiffness);
        let Flow { viscous, resistive } = flow;
        let correction = auxiliary::for_velocity(&stiffness, &scale, field)?;
        // Cahouet and Chabard: the Schur complement's inverse is about ν M⁻¹ + α (−Δ)⁻¹, for every ν and α.
        let viscous = viscous.map_or_else(
            || vec![0.0; pressure.unknowns()],
            |mass| {
                pressure
                    .reduce_diagonal(&mass)
                    .iter()
                    .map(|entry| entry.recip())
                    .collect()
            },
        );
        let laplacian = |mass: Vec<f64>| {
            let mass = field.reduce_diagonal(&mass);
            let matrix = product(
                &divergence,
                &map_entries(&gradient, |i, _, value| value / mass[i]),
            );
            auxiliary::pressure_prolongation(pressure)
                .map(|prolongation| auxiliary::through(matrix, prolongation))
        };
        let resistive = resistive.map(laplacian).transpose()?.map(Box::new);
        Ok(Self(Method::Iterative {
            velocity: Multigrid::with_corrections(stiffness, &scale, vec![correction]),
            divergence,
            gradient,
            viscous,
            resistive,
        }))
    }

    /// The product with the velocity's block.
    pub fn stiffness_times(&self, u: &[f64]) -> Vec<f64> {
        match &self.0 {
            Method::Direct(_, stiffness) => times(stiffness, u),
            Method::Distributed(flow) => flow
                .stiffness
                .rows
                .locally(u, |u, force| flow.stiffness.multiply(u, force)),
            Method::Iterative { velocity, .. } => times(&velocity.matrix, u),
        }
    }

    /// The velocity and the pressure, with each open constant at some value.
    pub fn solve(&mut self, loads: &[Vec<f64>], stop: Stop, log: &Log) -> Result<Vec<Vec<f64>>> {
        let (velocity, divergence, gradient, viscous, resistive) = match &mut self.0 {
            Method::Direct(coupled, _) => return coupled.solve(loads, "flow", log),
            Method::Distributed(flow) => return flow.solve(loads, stop, log),
            Method::Iterative {
                velocity,
                divergence,
                gradient,
                viscous,
                resistive,
            } => (velocity, divergence, gradient, viscous, resistive),
        };
        let (stiffness, mut cycle) = velocity.split();
        let size = loads[0].len();
        let apply = infallible(|x, y| {
            let (u, p) = x.split_at(size);
            let (force, source) = y.split_at_mut(size);
            multiply(stiffness, u, force);
            multiply_add(1.0, gradient, p, force);
            multiply(divergence, u, source);
        });
        let mut correction = vec![0.0; viscous.len()];
        let precondition = infallible(|r, z| {
            let (force, source) = r.split_at(size);
            let (u, p) = z.split_at_mut(size);
            cycle(force, u);
            p.copy_from_slice(source);
            vector::update(p, viscous, |source, weight| source * weight);
            if let Some(laplacian) = resistive {
                laplacian.apply(source, &mut correction);
                vector::add(p, 1.0, &correction);
            }
        });
        let mut u = log.record(
            "flow",
            "minres + multigrid",
            minres(apply, precondition, &loads.concat(), stop),
        )?;
        let p = u.split_off(size);
        Ok(vec![u, p])
    }
}
