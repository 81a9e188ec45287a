//! A solver for one positive semi-definite matrix: by its factors, or by conjugate gradients with multigrid.

use super::{Log, auxiliary, distributed::DistributedPositive};
use crate::{
    Error, Matrix, Result,
    algebra::{
        Convergence, Correction, Factor, Multigrid, Stop, conjugate_gradients, infallible,
        multiply, natural_scale, plus_diagonal, vector,
    },
    space::Constraints,
};
use unisolve_compiler::check::Derivative;

pub(crate) enum Positive {
    /// With the scale of its diagonal.
    Direct(Matrix, Factor, Vec<f64>),
    Iterative(Multigrid, &'static str),
    Distributed(DistributedPositive),
}

impl Positive {
    /// `None` if the matrix is not positive.
    pub fn direct(matrix: Matrix, scale: &[f64], field: &Constraints) -> Result<Option<Self>> {
        if field.layout.is_some() {
            return Ok(DistributedPositive::direct(&matrix, scale, field)?.map(Self::Distributed));
        }
        Ok(Factor::regularised(&matrix, scale)?
            .map(|(factor, _)| Self::Direct(matrix, factor, scale.to_vec())))
    }

    /// Conjugate gradients with multigrid, for a potential.
    pub fn laplacian(matrix: Matrix, field: &Constraints) -> Result<Self> {
        let linear = auxiliary::potential_prolongation(field)?;
        Ok(match field.layout {
            Some(_) => Self::Distributed(DistributedPositive::laplacian(&matrix, field, linear)),
            None => Self::Iterative(auxiliary::through(matrix, linear), "cg + multigrid"),
        })
    }

    /// Conjugate gradients with the Hiptmair–Xu preconditioner. A matrix with a mass term needs the `potential`
    /// whose gradients it sees; one without is singular, and is solved as it is.
    pub fn hiptmair_xu(
        matrix: Matrix,
        field: &Constraints,
        potential: Option<&Constraints>,
    ) -> Result<Self> {
        let scale = natural_scale(&matrix, &field.masses()?);
        if field.layout.is_some() {
            return DistributedPositive::ams(matrix, &scale, field, potential)
                .map(Self::Distributed);
        }
        let mut corrections = vec![auxiliary::for_curl_curl(&matrix, &scale, field)?];
        if let Some(potential) = potential {
            let gradient = field.transfer_from(potential, Some(Derivative::Grad))?;
            let linear = auxiliary::potential_prolongation(potential)?;
            corrections.push(Correction::new(
                &matrix,
                &scale,
                gradient,
                |laplacian, scale| {
                    auxiliary::through(
                        plus_diagonal(&laplacian, |i| auxiliary::ABOVE_ROUNDING * scale[i]),
                        linear,
                    )
                },
            ));
        }
        Ok(Self::Iterative(
            Multigrid::with_corrections(matrix, &scale, corrections),
            "cg + hiptmair-xu",
        ))
    }

    pub fn is_direct(&self) -> bool {
        match self {
            Self::Distributed(solver) => solver.is_direct(),
            serial => matches!(serial, Self::Direct(..)),
        }
    }

    /// y ← A x.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Direct(matrix, ..) | Self::Iterative(Multigrid { matrix, .. }, _) => {
                multiply(matrix, x, y)
            }
            Self::Distributed(solver) => solver.multiply(x, y),
        }
    }

    /// What the regularised factors alone make of `b`, if there are factors.
    pub fn through_factors(&self, b: &[f64]) -> Option<Vec<f64>> {
        match self {
            Self::Direct(_, factor, _) => {
                let mut x = b.to_vec();
                factor.solve(&mut x);
                Some(x)
            }
            Self::Iterative(..) => None,
            Self::Distributed(solver) => solver.is_direct().then(|| solver.approximate(b)),
        }
    }

    /// Solves a consistent system. A direct solve goes on to full accuracy, whatever `stop` asks.
    pub fn solve(
        &mut self,
        name: &'static str,
        b: &[f64],
        stop: Stop,
        log: &Log,
    ) -> Result<Vec<f64>> {
        match self {
            Self::Direct(matrix, factor, scale) => log.record(
                name,
                "direct",
                refine(
                    (
                        |x, y| multiply(matrix, x, y),
                        |r| factor.solve(r),
                        |sum| sum,
                    ),
                    scale,
                    b,
                ),
            ),
            Self::Iterative(multigrid, method) => {
                let (matrix, cycle) = multigrid.split();
                let apply = infallible(|x, y| multiply(matrix, x, y));
                log.record(
                    name,
                    method,
                    conjugate_gradients(apply, infallible(cycle), b, stop),
                )
            }
            Self::Distributed(solver) => solver.solve(name, b, stop, log),
        }
    }

    /// Whether the factors show that `b`, which is meant to be in the matrix's range, reaches into its kernel.
    pub fn reaches_kernel(&self, b: &[f64], field: &Constraints) -> bool {
        let Some(x) = self.through_factors(b) else {
            return false;
        };
        let mut image = vec![0.0; x.len()];
        self.multiply(&x, &mut image);
        let [energy, work] = [&image, b].map(|load| field.space.mesh().sum(vector::dot(&x, load)));
        // In the kernel, only the regularisation resists.
        energy < 0.3 * work
    }
}

/// Iterative refinement, which undoes the regularisation of the factors, until the residual stops falling.
///
/// It takes the product with the matrix, a solve in place with the factors, and the sum over all ranks.
pub(super) fn refine(
    (multiply, solve, sum): (
        impl Fn(&[f64], &mut [f64]),
        impl Fn(&mut [f64]),
        impl Fn(f64) -> f64,
    ),
    scale: &[f64],
    b: &[f64],
) -> Result<(Vec<f64>, Convergence)> {
    let size = |x: &[f64], power: i32| {
        sum(x
            .iter()
            .zip(scale)
            .map(|(x, scale)| x * x * scale.powi(power))
            .sum())
        .sqrt()
    };
    let mut x = vec![0.0; b.len()];
    let mut r = b.to_vec();
    let initial = size(b, -1);
    let mut left = initial;
    let mut iterations = 0;
    while left > 1e-14 * initial {
        solve(&mut r);
        vector::add(&mut x, 1.0, &r);
        multiply(&x, &mut r);
        vector::update(&mut r, b, |ax, b| b - ax);
        let before = std::mem::replace(&mut left, size(&r, -1));
        iterations += 1;
        if left > 0.5 * before {
            break;
        }
    }
    let residual = left / initial.max(f64::MIN_POSITIVE);
    // A fourth-order operator magnifies the rounding of x itself far beyond the precision.
    if residual <= 1e-9 || residual <= 1e-4 && left <= 1e-14 * size(&x, 1) {
        return Ok((
            x,
            Convergence {
                iterations,
                residual,
                ..Default::default()
            },
        ));
    }
    Err(Error::new(format!(
        "the system is singular or nearly so: a direct solve leaves a relative residual of {residual:.1e}"
    )))
}
