//! The constraint (u, grad q) = c, handled by Poisson solves.
//!
//! With G the discrete gradient and B the constraint's matrix, L = B G is the Laplacian of the multiplier's space,
//! and 1 − G L⁻¹ B takes the gradient part out of a field.

use super::{log::Log, options::Method, positive::Positive, system::System};
use crate::{
    Error, Operator, Result,
    algebra::{
        Matrix, Shared, Stop, columns, diagonal, image, multiply_add, product, transposed_times,
        vector,
    },
    forms::FieldPair,
    space::Unknowns,
};

use nalgebra::DMatrix;

/// Each projection is done twice to this accuracy: what it leaves would keep a singular solve from converging.
const STOP: Stop = Stop {
    tolerance: 1e-8,
    iterations: 1000,
};

/// The constraint of a saddle point, with what it takes to project on it.
pub(crate) struct Gauge<'a> {
    pub field: &'a Unknowns,
    pub multiplier: &'a Unknowns,
    gradient: Matrix,
    constraint: &'a Matrix,
    laplacian: Positive,
    pub log: &'a Log,
}

impl<'a> Gauge<'a> {
    /// For a system whose second field is the multiplier.
    pub fn new(system: &'a System, method: Method, log: &'a Log) -> Result<Self> {
        let field = &system.fields[0];
        let multiplier = &system.fields[1];
        let constraint = &system.blocks[&FieldPair::CONSTRAINT];
        let gradient = field
            .constraints
            .transfer_from(&multiplier.constraints, Operator::Grad)?;
        let matrix = product(constraint, &gradient);
        let laplacian = match method {
            Method::Iterative => Positive::laplacian(matrix, multiplier)?,
            Method::Direct => Positive::direct(
                matrix.clone(),
                &multiplier.sharing.summed(diagonal(&matrix)),
                multiplier,
            )?
            .ok_or_else(|| log.failure(Error::new("the multiplier's Laplacian is singular")))?,
        };
        Ok(Self {
            field,
            multiplier,
            gradient,
            constraint,
            laplacian,
            log,
        })
    }

    pub fn is_direct(&self) -> bool {
        self.laplacian.is_direct()
    }

    /// Splits a load into the part that gradients do not feel, which it leaves, and Bᵀ p, of which it gives p.
    pub fn split_load(&mut self, load: &mut [f64]) -> Result<Vec<f64>> {
        let mut multiplier = vec![0.0; self.gradient.cols()];
        for _ in 0..2 {
            let step = self.laplacian.solve(
                "poisson",
                &transposed_times(&self.gradient, load),
                STOP,
                self.log,
            )?;
            vector::add(load, -1.0, &transposed_times(self.constraint, &step));
            vector::add(&mut multiplier, 1.0, &step);
        }
        Ok(multiplier)
    }

    /// Adds the gradient that makes B u equal `target`, or zero.
    pub fn impose(&mut self, u: &mut [f64], target: Option<&[f64]>) -> Result<()> {
        for _ in 0..2 {
            let mut defect =
                target.map_or_else(|| vec![0.0; self.gradient.cols()], <[f64]>::to_vec);
            multiply_add(-1.0, self.constraint, u, &mut defect);
            multiply_add(
                1.0,
                &self.gradient,
                &self.laplacian.solve("poisson", &defect, STOP, self.log)?,
                u,
            );
        }
        Ok(())
    }

    /// Takes the gradient part out of each column.
    pub fn project(&mut self, fields: &mut DMatrix<f64>) -> Result<()> {
        if !self.is_direct() {
            return columns(fields)
                .into_iter()
                .try_for_each(|u| self.impose(u, None));
        }
        // The inverse of the operator magnifies what one pass would leave.
        for _ in 0..2 {
            let mut potentials = image(self.constraint, fields);
            self.laplacian.each_through_factors(&mut potentials);
            *fields -= image(&self.gradient, &potentials);
        }
        Ok(())
    }
}
