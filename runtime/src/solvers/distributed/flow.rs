//! Stokes and Brinkman systems by MINRES, with BoomerAMG in the blocks of the serial preconditioner.

use crate::{
    Result,
    algebra::{Stop, infallible, vector},
    cluster::{DistributedMatrix, Preconditioner},
    forms::FieldPair,
    solvers::{auxiliary, log::Log, system::System},
    space::Unknowns,
};

/// What the preconditioner of −ν Δu + α u + grad p needs to know beyond the system's matrices.
pub(crate) struct FlowWeights {
    /// The diagonal of the pressure's mass matrix with the weight 1/ν; `None` if ν = 0.
    pub viscous: Option<Vec<f64>>,
    /// The diagonal of the velocity's mass matrix with the weight α; `None` if α = 0.
    pub resistive: Option<Vec<f64>>,
}

/// The system and its preconditioner on several ranks.
pub(crate) struct DistributedFlow {
    pub stiffness: DistributedMatrix,
    divergence: DistributedMatrix,
    velocity: Preconditioner,
    viscous: Vec<f64>,
    resistive: Option<Preconditioner>,
}

impl DistributedFlow {
    /// It takes the matrices out of the system.
    pub fn new(system: &mut System, weights: FlowWeights) -> Result<Self> {
        let field = &system.fields[0];
        let pressure = &system.fields[1];
        // Each of the part's matrices is freed as soon as PETSc has it.
        system.blocks.remove(&FieldPair::MULTIPLIER);
        let mut distribute = |fields: FieldPair, rows: &Unknowns| {
            let local = system
                .blocks
                .remove(&fields)
                .expect("a flow has this block");
            DistributedMatrix::sum(&local, rows.shared(), field.shared())
        };
        let stiffness = distribute(FieldPair::OPERATOR, field);
        let divergence = distribute(FieldPair::CONSTRAINT, pressure);
        let linear =
            auxiliary::linear_vectors(field, &field.constraints.facets)?.distributed(field);
        let velocity = Preconditioner::multigrid("velocity_", &stiffness, Some(&linear));
        let inverses = |field: &Unknowns, mass: Vec<f64>| -> Vec<f64> {
            field
                .shared()
                .collect(&field.constraints.reduce_diagonal(&mass))
                .iter()
                .map(|entry| entry.recip())
                .collect()
        };
        let laplacian = |mass: Vec<f64>| -> Result<_> {
            let lowest = auxiliary::pressure_prolongation(pressure)?
                .map(|lowest| lowest.distributed(pressure));
            Ok(Preconditioner::multigrid(
                "pressure_",
                &divergence.gram(&inverses(field, mass)),
                lowest.as_ref(),
            ))
        };
        let resistive = weights.resistive.map(laplacian).transpose()?;
        let viscous = weights.viscous.map_or_else(
            || vec![0.0; pressure.shared().owned().len()],
            |mass| inverses(pressure, mass),
        );
        Ok(Self {
            stiffness,
            divergence,
            velocity,
            viscous,
            resistive,
        })
    }

    pub fn solve(&self, loads: &[Vec<f64>], stop: Stop, log: &Log) -> Result<Vec<Vec<f64>>> {
        let velocities = &self.stiffness.rows;
        let pressures = &self.divergence.rows;
        let size = velocities.owned().len();
        let mut gradient = vec![0.0; size];
        let mut correction = vec![0.0; self.viscous.len()];
        let apply = infallible(|x, y| {
            let (u, p) = x.split_at(size);
            let (force, source) = y.split_at_mut(size);
            self.stiffness.multiply(u, force);
            self.divergence.multiply_transposed(p, &mut gradient);
            vector::add(force, 1.0, &gradient);
            self.divergence.multiply(u, source);
        });
        let precondition = infallible(|r, z| {
            let (force, source) = r.split_at(size);
            let (u, p) = z.split_at_mut(size);
            self.velocity.apply(force, u);
            self.resistive
                .iter()
                .for_each(|laplacian| laplacian.apply(source, &mut correction));
            (0..p.len()).for_each(|i| p[i] = self.viscous[i] * source[i] + correction[i]);
        });
        let b = [velocities.collect(&loads[0]), pressures.collect(&loads[1])].concat();
        let outcome = velocities.world.krylov(
            ("flow_", &[("ksp_type", "minres")]),
            apply,
            precondition,
            &b,
            stop,
        );
        let x = log.record("flow", "minres + boomeramg", outcome)?;
        Ok(vec![
            velocities.spread(&x[..size]),
            pressures.spread(&x[size..]),
        ])
    }
}
