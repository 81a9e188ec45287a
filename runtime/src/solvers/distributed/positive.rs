//! Positive semi-definite systems: by MUMPS, or by conjugate gradients with hypre.

use super::steps::refine;
use crate::{
    Operator, Result,
    algebra::{Matrix, NULL_ROW, REGULARISATIONS, Stop, diagonal, infallible, plus_diagonal},
    cluster::{DistributedMatrix, Preconditioner},
    solvers::{
        auxiliary::{self, ABOVE_ROUNDING, Prolongation, Standard},
        log::Log,
    },
    space::{Constraints, Space, Unknowns},
};

/// A matrix on several ranks, with the means to invert it.
pub(crate) struct DistributedPositive {
    matrix: DistributedMatrix,
    /// What the preconditioner had added to the matrix's diagonal, if anything.
    shifts: Vec<f64>,
    inverse: Preconditioner,
    method: Method,
}

enum Method {
    /// With the scale of the diagonal.
    Direct(Vec<f64>),
    /// With the prefix of its options, and its name.
    Iterative(&'static str, &'static str),
}

fn summed(matrix: &Matrix, field: &Unknowns) -> DistributedMatrix {
    DistributedMatrix::sum(matrix, field.shared(), field.shared())
}

impl DistributedPositive {
    /// `None` if the matrix is not positive.
    pub fn direct(matrix: &Matrix, scale: &[f64], field: &Unknowns) -> Result<Option<Self>> {
        for epsilon in REGULARISATIONS {
            let regular = summed(&plus_diagonal(matrix, |i| epsilon * scale[i]), field);
            if let Some(inverse) = Preconditioner::factors("direct_", &regular, true)? {
                let method = Method::Direct(field.shared().collect(scale));
                return Ok(Some(Self {
                    matrix: summed(matrix, field),
                    shifts: Vec::new(),
                    inverse,
                    method,
                }));
            }
        }
        Ok(None)
    }

    pub fn laplacian(matrix: &Matrix, field: &Unknowns, linear: Option<Prolongation>) -> Self {
        let prefix = "poisson_";
        let matrix = summed(matrix, field);
        let inverse = Preconditioner::multigrid(
            prefix,
            &matrix,
            linear.map(|linear| linear.distributed(field)).as_ref(),
        );
        Self {
            matrix,
            shifts: Vec::new(),
            inverse,
            method: Method::Iterative(prefix, "cg + boomeramg"),
        }
    }

    /// A matrix with a mass term needs the `potential` whose gradients it sees.
    pub fn ams(
        local: Matrix,
        scale: &[f64],
        field: &Unknowns,
        potential: Option<&Unknowns>,
    ) -> Result<Self> {
        let entries = field.summed(diagonal(&local));
        let sizes = field.summed(scale.to_vec());
        // A basis function that is a gradient has a row of rounding errors, by which hypre's smoother would divide.
        let share = |i: usize| {
            if entries[i] > NULL_ROW * sizes[i] {
                ABOVE_ROUNDING
            } else {
                1.0
            }
        };
        let shifts: Vec<f64> = (0..scale.len()).map(|i| share(i) * scale[i]).collect();
        let matrix = summed(&plus_diagonal(&local, |i| shifts[i]), field);
        drop(local);
        // AMS asks for a gradient even where it has no use for one.
        let potential_or_any = match potential {
            Some(potential) => potential.clone(),
            None => {
                let whole = field.domain().whole();
                let linear = Space::new(whole, &Standard::LINEAR.on(whole)?)?;
                Unknowns::new(Constraints::none(&linear), field.domain())?
            }
        };
        let gradient = Prolongation::new(field, potential_or_any, Operator::Grad)?;
        let maps =
            [auxiliary::linear_vectors(field, &[])?, gradient].map(|map| map.distributed(field));
        let prefix = "curl_curl_";
        let dimension = field.space().mesh().dimension();
        let inverse = Preconditioner::ams(prefix, &matrix, dimension, &maps, potential.is_some());
        Ok(Self {
            matrix,
            shifts: field.shared().collect(&shifts),
            inverse,
            method: Method::Iterative(prefix, "cg + ams"),
        })
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.method, Method::Direct(_))
    }

    fn multiply_owned(&self, x: &[f64], y: &mut [f64]) {
        self.matrix.multiply(x, y);
        self.shifts
            .iter()
            .enumerate()
            .for_each(|(i, shift)| y[i] -= shift * x[i]);
    }

    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(
            &self
                .matrix
                .rows
                .locally(x, |x, y| self.multiply_owned(x, y)),
        );
    }

    /// One application of the factors or of the preconditioner.
    pub fn approximate(&self, b: &[f64]) -> Vec<f64> {
        let layout = &self.matrix.rows;
        let mut x = vec![0.0; layout.owned().len()];
        self.inverse.apply(&layout.collect(b), &mut x);
        layout.spread(&x)
    }

    pub fn solve(&self, name: &'static str, b: &[f64], stop: Stop, log: &Log) -> Result<Vec<f64>> {
        let Self {
            matrix,
            inverse,
            method,
            ..
        } = self;
        match method {
            Method::Direct(scale) => log.record(name, "mumps", refine(matrix, inverse, scale, b)),
            Method::Iterative(prefix, method) => {
                let apply = infallible(|x, y| self.multiply_owned(x, y));
                let precondition = infallible(|r, z| inverse.apply(r, z));
                let layout = &matrix.rows;
                let options = [("ksp_type", "cg")];
                let outcome = layout.world.krylov(
                    (prefix, &options),
                    apply,
                    precondition,
                    &layout.collect(b),
                    stop,
                );
                Ok(layout.spread(&log.record(name, method, outcome)?))
            }
        }
    }
}
