//! Positive semi-definite systems: by MUMPS, or by conjugate gradients with hypre.

use super::steps::{refine, summed};
use crate::{
    Element, Operator, Result,
    algebra::{
        Matrix, NULL_ROW, REGULARISATIONS, Shared, Stop, diagonal, infallible, plus_diagonal,
    },
    cluster::{DistributedMatrix, Preconditioner, Symmetry},
    solvers::{
        auxiliary::{self, ABOVE_ROUNDING, Prolongation, Standard},
        log::Log,
        refinement::TOLERATED,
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

/// The map of the gradients of all linear functions. hypre asks for one even where it has no use for it.
fn any_gradient(field: &Unknowns) -> Result<Prolongation> {
    let linear = Space::on(field.domain(), &Standard::LINEAR.on(field.space().mesh())?)?;
    Prolongation::new(
        field,
        Unknowns::new(Constraints::none(&linear)),
        Operator::Grad,
    )
}

impl DistributedPositive {
    /// With the share of `scale` that had to be added to the diagonal; `None` if the matrix is not positive.
    pub fn direct(matrix: &Matrix, scale: &[f64], field: &Unknowns) -> Result<Option<(Self, f64)>> {
        let shares = field.sharing.as_load(scale.to_vec());
        for epsilon in REGULARISATIONS {
            let regular = summed(&plus_diagonal(matrix, |i| epsilon * shares[i]), field);
            if let Some(inverse) = Preconditioner::factors("direct_", &regular, Symmetry::Positive)?
            {
                let solver = Self {
                    matrix: summed(matrix, field),
                    shifts: Vec::new(),
                    inverse,
                    method: Method::Direct(field.layout().pick(scale)),
                };
                return Ok(Some((solver, epsilon)));
            }
        }
        Ok(None)
    }

    /// For something like a Laplacian, through a smaller space if one is given. Its options have the `prefix`.
    pub fn multigrid(
        prefix: &'static str,
        matrix: DistributedMatrix,
        field: &Unknowns,
        smaller: Option<Prolongation>,
    ) -> Self {
        let smaller = smaller.map(|smaller| smaller.distributed(field));
        Self {
            inverse: Preconditioner::multigrid(prefix, &matrix, smaller.as_ref()),
            matrix,
            shifts: Vec::new(),
            method: Method::Iterative(prefix, "cg + boomeramg"),
        }
    }

    /// For a matrix with a large kernel, whose preconditioner `set_up` makes under the options with a prefix.
    fn with_kernel(
        local: Matrix,
        field: &Unknowns,
        [prefix, name]: [&'static str; 2],
        set_up: impl FnOnce(&str, &DistributedMatrix) -> Result<Preconditioner>,
    ) -> Result<Self> {
        let entries = field.sharing.summed(diagonal(&local));
        // A basis function in the kernel has a row of rounding errors, by which hypre's smoother would divide.
        let shift = |(scale, entry): (f64, f64)| {
            scale
                * if entry > NULL_ROW * scale {
                    ABOVE_ROUNDING
                } else {
                    1.0
                }
        };
        let shifts = field
            .natural_scale(&local)?
            .into_iter()
            .zip(entries)
            .map(shift);
        let shifts = field.sharing.as_load(shifts.collect());
        let shifted = plus_diagonal(&local, |i| shifts[i]);
        drop(local);
        let matrix = summed(&shifted, field);
        drop(shifted);
        Ok(Self {
            inverse: set_up(prefix, &matrix)?,
            matrix,
            shifts: field.layout().pick(&shifts),
            method: Method::Iterative(prefix, name),
        })
    }

    /// For curl curl, or in the plane for grad div. A matrix with a mass term needs the map into its `kernel`: the
    /// potentials, with the operator that takes them there.
    pub fn ams(
        local: Matrix,
        field: &Unknowns,
        kernel: Option<(&Unknowns, Operator)>,
    ) -> Result<Self> {
        Self::with_kernel(
            local,
            field,
            ["curl_curl_", "cg + ams"],
            |prefix, matrix| {
                let vectors = auxiliary::linear_vectors(field, &[])?.distributed(field);
                let gradient = match kernel {
                    Some((potential, operator)) => {
                        Prolongation::new(field, potential.clone(), operator)
                    }
                    None => any_gradient(field),
                };
                let maps = [vectors, { gradient? }.distributed(field)];
                let dimension = field.space().mesh().dimension();
                Ok(Preconditioner::ams(
                    prefix,
                    matrix,
                    dimension,
                    &maps,
                    kernel.is_some(),
                ))
            },
        )
    }

    /// For grad div with a mass term, whose kernel is the curls of the functions of `element`.
    pub fn grad_div(local: Matrix, field: &Unknowns, element: &Element) -> Result<Self> {
        let curl = Prolongation::from_zero_on_walls(field, element, Operator::Curl)?;
        if element.value_shape().is_empty() {
            return Self::ams(local, field, Some((&curl.from, Operator::Curl)));
        }
        Self::with_kernel(local, field, ["grad_div_", "cg + ads"], |prefix, matrix| {
            let potential = &curl.from;
            let maps = [
                curl.distributed(field),
                auxiliary::linear_vectors(field, &[])?.distributed(field),
                auxiliary::linear_vectors(potential, &[])?.distributed(potential),
                any_gradient(potential)?.distributed(potential),
            ];
            Ok(Preconditioner::ads(prefix, matrix, &maps))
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
            Method::Direct(scale) => {
                log.record(name, "mumps", refine(matrix, inverse, scale, TOLERATED, b))
            }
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
