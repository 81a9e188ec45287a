//! Positive semi-definite systems: by MUMPS, or by conjugate gradients with hypre.

use crate::{
    Matrix, Result,
    algebra::{NULL_ROW, REGULARISATIONS, Stop, diagonal, galerkin, infallible, plus_diagonal, transpose},
    cluster::{DistributedMatrix, Preconditioner},
    solvers::{
        Log,
        auxiliary::{self, Prolongation},
    },
    space::Constraints,
};

pub(crate) struct DistributedPositive {
    matrix: DistributedMatrix,
    inverse: Preconditioner,
    method: Method,
}

enum Method {
    /// With the scale of the diagonal.
    Direct(Vec<f64>),
    /// With the prefix of its options, and its name.
    Iterative(&'static str, &'static str),
}

fn summed(matrix: &Matrix, field: &Constraints) -> DistributedMatrix {
    DistributedMatrix::sum(matrix, field.shared(), field.shared())
}

impl DistributedPositive {
    /// `None` if the matrix is not positive.
    pub fn direct(matrix: &Matrix, scale: &[f64], field: &Constraints) -> Result<Option<Self>> {
        for epsilon in REGULARISATIONS {
            let regular = summed(&plus_diagonal(matrix, |i| epsilon * scale[i]), field);
            if let Some(inverse) = Preconditioner::factors("direct_", &regular, true)? {
                let method = Method::Direct(field.shared().collect(scale));
                return Ok(Some(Self { matrix: summed(matrix, field), inverse, method }));
            }
        }
        Ok(None)
    }

    pub fn laplacian(matrix: &Matrix, field: &Constraints, linear: Option<Prolongation>) -> Self {
        let (prefix, matrix) = ("poisson_", summed(matrix, field));
        let inverse =
            Preconditioner::multigrid(prefix, &matrix, linear.map(|linear| linear.distributed(field)).as_ref());
        Self { matrix, inverse, method: Method::Iterative(prefix, "cg + boomeramg") }
    }

    /// A matrix with a mass term needs the `potential` whose gradients it sees.
    pub fn ams(local: Matrix, scale: &[f64], field: &Constraints, potential: Option<&Constraints>) -> Result<Self> {
        // A basis function that is a gradient has a row of rounding errors, by which hypre's smoother would divide.
        let (entries, sizes) = (field.summed(diagonal(&local)), field.summed(scale.to_vec()));
        let matrix =
            summed(&plus_diagonal(&local, |i| if entries[i] > NULL_ROW * sizes[i] { 0.0 } else { scale[i] }), field);
        // AMS asks for a gradient even where it has no use for one.
        let any = || auxiliary::linear(field, false, &[]);
        let gradient = Prolongation::gradient(field, potential.cloned().map_or_else(any, Ok)?)?;
        let vectors = auxiliary::linear_vectors(field, &[])?;
        let restricted = |Prolongation { matrix, from }: &Prolongation| {
            let (coarse, scale) = galerkin(&local, scale, [&transpose(matrix), matrix]);
            // A vertex whose edges are all prescribed has an empty row, and hypre needs a diagonal in each.
            let (sizes, coarse) = (from.summed(scale.clone()), auxiliary::above_rounding(&coarse, &scale));
            summed(&plus_diagonal(&coarse, |i| f64::from(sizes[i] == 0.0)), from)
        };
        let (on_vectors, on_gradients) = (restricted(&vectors), potential.map(|_| restricted(&gradient)));
        drop(local);
        let (prefix, [vectors, gradient]) = ("curl_curl_", [vectors, gradient].map(|map| map.distributed(field)));
        let dimension = field.space.mesh().dimension();
        let inverse = Preconditioner::ams(
            prefix,
            &matrix,
            dimension,
            [&vectors, &on_vectors],
            (&gradient, on_gradients.as_ref()),
        );
        Ok(Self { matrix, inverse, method: Method::Iterative(prefix, "cg + ams") })
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.method, Method::Direct(_))
    }

    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(&self.matrix.times_local(x));
    }

    /// One application of the factors or of the preconditioner.
    pub fn approximate(&self, b: &[f64]) -> Vec<f64> {
        let layout = &self.matrix.rows;
        let mut x = vec![0.0; layout.owned().len()];
        self.inverse.apply(&layout.collect(b), &mut x);
        layout.spread(&x)
    }

    pub fn solve(&self, name: &'static str, b: &[f64], stop: Stop, log: &Log) -> Result<Vec<f64>> {
        let Self { matrix, inverse, method } = self;
        match method {
            Method::Direct(scale) => log.record(name, "mumps", super::refine(matrix, inverse, scale, b)),
            Method::Iterative(prefix, method) => {
                let (apply, precondition) =
                    (infallible(|x, y| matrix.multiply(x, y)), infallible(|r, z| inverse.apply(r, z)));
                let (layout, options) = (&matrix.rows, [("ksp_type", "cg")]);
                let outcome = layout.world.krylov((prefix, &options), apply, precondition, &layout.collect(b), stop);
                Ok(layout.spread(&log.record(name, method, outcome)?))
            }
        }
    }
}
