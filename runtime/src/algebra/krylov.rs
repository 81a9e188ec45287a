//! Conjugate gradients, MINRES and GMRES.
//!
//! The first two measure residuals in the norm of the preconditioner, which does not depend on units. Both
//! accept a singular matrix if the right-hand side is in its range.

use super::vector::{BLOCK, add, dot, norm, scale, update};
use rayon::prelude::*;
use unisolve_compiler::text::{Error, Result};

/// A residual that no new start lowers, and that is at most this, has met the limit that rounding sets.
const ROUNDING_FLOOR: f64 = 1e-6;

/// When to stop iterating.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub tolerance: f64,
    pub iterations: usize,
}

/// How a linear solve ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Convergence {
    pub iterations: usize,
    /// Relative to the right-hand side, and computed from the solution, not from the recurrence.
    pub residual: f64,
    /// The tolerance, if rounding kept the residual above it.
    pub missed: Option<f64>,
    /// The relative error that rounding may have left in the solution; zero if it was not estimated.
    pub uncertainty: f64,
}

impl Convergence {
    /// The same, where a missed tolerance does not matter.
    pub fn excused(self) -> Self {
        Self {
            missed: None,
            ..self
        }
    }
    /// That of an iteration which has ended, unless its residual is too large.
    fn judged(iterations: usize, residual: f64, stop: Stop) -> Result<Self> {
        let missed = match residual <= stop.tolerance {
            true => None,
            false if iterations < stop.iterations && residual <= ROUNDING_FLOOR => {
                Some(stop.tolerance)
            }
            false => {
                return Err(Error::new(format!(
                    "no convergence: after {iterations} iterations the relative residual is {residual:.1e}, not {:.0e}",
                    stop.tolerance
                )));
            }
        };
        Ok(Self {
            iterations,
            residual,
            missed,
            uncertainty: 0.0,
        })
    }
}

/// A linear map, which writes its value into the second argument.
pub(crate) trait Map: FnMut(&[f64], &mut [f64]) -> Result<()> {}
impl<F: FnMut(&[f64], &mut [f64]) -> Result<()>> Map for F {}

/// A map that cannot fail.
pub(crate) fn infallible(mut map: impl FnMut(&[f64], &mut [f64])) -> impl Map {
    move |x: &[f64], y: &mut [f64]| {
        map(x, y);
        Ok(())
    }
}

/// A matrix with its preconditioner, and the inner product of their vectors.
pub(crate) struct Operators<'a> {
    pub matrix: &'a mut dyn Map,
    pub preconditioner: &'a mut dyn Map,
    pub dot: &'a dyn Fn(&[f64], &[f64]) -> f64,
}

/// What one run of a method, from a guess of zero, makes of a right-hand side.
pub(crate) struct Pass {
    pub solution: Vec<f64>,
    pub iterations: usize,
    /// The norm of the right-hand side.
    pub initial: f64,
}

impl Operators<'_> {
    /// The norm of a right-hand side, whose image under the preconditioner is left in `z`.
    pub fn measure(&mut self, b: &[f64], z: &mut [f64]) -> Result<f64> {
        (self.preconditioner)(b, z)?;
        match (self.dot)(b, z) {
            square @ 0.0..f64::INFINITY => Ok(square.sqrt()),
            _ => Err(Error::new(
                "no convergence: the matrix is not positive, or the numbers overflow",
            )),
        }
    }

    /// b − A x, and its norm.
    pub(super) fn residual(&mut self, b: &[f64], x: &[f64]) -> Result<(Vec<f64>, f64)> {
        let mut r = vec![0.0; b.len()];
        let mut z = vec![0.0; b.len()];
        (self.matrix)(x, &mut r)?;
        update(&mut r, b, |ax, b| b - ax);
        (self.preconditioner)(&r, &mut z)?;
        let size = (self.dot)(&r, &z).abs().sqrt();
        Ok((r, size))
    }

    /// Runs `method` until the true residual meets the tolerance.
    ///
    /// A recurrence drifts away from the true residual by rounding, so the method starts again from that one for
    /// as long as this halves it.
    pub fn solve(
        &mut self,
        mut method: impl FnMut(&mut Self, &[f64], Stop) -> Result<Pass>,
        b: &[f64],
        stop: Stop,
    ) -> Result<(Vec<f64>, Convergence)> {
        let first = method(self, b, stop)?;
        let mut x = first.solution;
        if first.initial == 0.0 {
            return Ok((x, Convergence::default()));
        }
        let mut iterations = first.iterations;
        let (mut r, mut size) = self.residual(b, &x)?;
        let goal = stop.tolerance * first.initial;
        let mut is_stalled = false;
        while size > goal && iterations < stop.iterations && !is_stalled {
            let rest = Stop {
                tolerance: 0.5 * goal / size,
                iterations: (stop.iterations - iterations).min(first.iterations.max(10)),
            };
            let mut next = method(self, &r, rest)?;
            iterations += next.iterations;
            add(&mut next.solution, 1.0, &x);
            let (next_r, next_size) = self.residual(b, &next.solution)?;
            is_stalled = next_size > 0.5 * size || next_size.is_nan();
            if next_size < size {
                x = next.solution;
                r = next_r;
                size = next_size;
            }
        }
        Ok((
            x,
            Convergence::judged(iterations, size / first.initial, stop)?,
        ))
    }
}

/// For a positive semi-definite matrix. The preconditioner may vary a little from step to step.
pub(crate) fn conjugate_gradients(
    mut matrix: impl Map,
    mut preconditioner: impl Map,
    b: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, Convergence)> {
    Operators {
        matrix: &mut matrix,
        preconditioner: &mut preconditioner,
        dot: &dot,
    }
    .solve(descend, b, stop)
}

fn descend(operators: &mut Operators, b: &[f64], stop: Stop) -> Result<Pass> {
    let zeros = || vec![0.0; b.len()];
    let mut x = zeros();
    let mut r = b.to_vec();
    let mut z = zeros();
    let mut image = zeros();
    let initial = operators.measure(&r, &mut z)?;
    let mut direction = z.clone();
    let mut square = initial * initial;
    let mut iterations = 0;
    while iterations < stop.iterations && square.sqrt() > stop.tolerance * initial {
        (operators.matrix)(&direction, &mut image)?;
        let curvature = dot(&direction, &image);
        if curvature.is_nan() || curvature <= 0.0 {
            break;
        }
        add(&mut x, square / curvature, &direction);
        add(&mut r, -square / curvature, &image);
        (operators.preconditioner)(&r, &mut z)?;
        // Making z conjugate to the last direction outright lets the preconditioner vary.
        let overlap = dot(&z, &image) / curvature;
        update(&mut direction, &z, |direction, z| z - overlap * direction);
        square = dot(&r, &z);
        iterations += 1;
    }
    Ok(Pass {
        solution: x,
        iterations,
        initial,
    })
}

/// For a symmetric matrix and a positive preconditioner: the Lanczos process with Givens rotations.
pub(crate) fn minres(
    mut matrix: impl Map,
    mut preconditioner: impl Map,
    b: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, Convergence)> {
    Operators {
        matrix: &mut matrix,
        preconditioner: &mut preconditioner,
        dot: &dot,
    }
    .solve(minimise, b, stop)
}

#[derive(Clone, Copy)]
struct Rotation {
    cos: f64,
    sin: f64,
}

/// The newest two vectors of a three-term recurrence.
struct Recurrence {
    current: Vec<f64>,
    previous: Vec<f64>,
}

impl Recurrence {
    /// Goes on to `weights` · (`fresh`, current, previous), in one pass through memory.
    fn advance(&mut self, fresh: &[f64], weights: [f64; 3]) {
        let blocks = self
            .previous
            .par_chunks_mut(BLOCK)
            .zip(self.current.par_chunks(BLOCK))
            .zip(fresh.par_chunks(BLOCK));
        blocks.for_each(|((previous, current), fresh)| {
            for ((previous, current), fresh) in previous.iter_mut().zip(current).zip(fresh) {
                *previous = weights[0] * fresh + weights[1] * current + weights[2] * *previous;
            }
        });
        std::mem::swap(&mut self.current, &mut self.previous);
    }
}

pub(super) fn minimise(operators: &mut Operators, b: &[f64], stop: Stop) -> Result<Pass> {
    let zeros = || vec![0.0; b.len()];
    let mut x = zeros();
    // The Lanczos vectors v, and z = preconditioner · v, are kept unscaled; `length` is the norm of the current one.
    let mut lanczos = Recurrence {
        current: b.to_vec(),
        previous: zeros(),
    };
    let mut directions = Recurrence {
        current: zeros(),
        previous: zeros(),
    };
    let mut z = zeros();
    let mut image = zeros();
    let initial = operators.measure(b, &mut z)?;
    let mut length = initial;
    let mut previous_length = 1.0;
    let mut residual = initial;
    let mut last = Rotation { cos: 1.0, sin: 0.0 };
    let mut before_last = last;
    let mut iterations = 0;
    while iterations < stop.iterations && residual.abs() > stop.tolerance * initial {
        (operators.matrix)(&z, &mut image)?;
        let diagonal = dot(&image, &z) / (length * length);
        lanczos.advance(
            &image,
            [1.0 / length, -diagonal / length, -length / previous_length],
        );
        let next_z = &mut image;
        (operators.preconditioner)(&lanczos.current, next_z)?;
        let next_length = dot(&lanczos.current, next_z).max(0.0).sqrt();

        // The new column of the tridiagonal matrix, after the last two rotations and one that removes `next_length`.
        let far_above = before_last.sin * length;
        let above = last.sin * diagonal + before_last.cos * last.cos * length;
        let unrotated = last.cos * diagonal - before_last.cos * last.sin * length;
        let pivot = unrotated.hypot(next_length);
        before_last = last;
        last = Rotation {
            cos: unrotated / pivot,
            sin: next_length / pivot,
        };

        directions.advance(
            &z,
            [1.0 / (length * pivot), -above / pivot, -far_above / pivot],
        );
        add(&mut x, last.cos * residual, &directions.current);
        residual *= -last.sin;
        std::mem::swap(&mut z, next_z);
        previous_length = std::mem::replace(&mut length, next_length);
        iterations += 1;
    }
    Ok(Pass {
        solution: x,
        iterations,
        initial,
    })
}

/// Makes the Euclidean residual least over the preconditioned Krylov vectors, with no restart. The caller checks it.
pub(super) fn gmres(
    matrix: impl Fn(&[f64]) -> Vec<f64>,
    mut preconditioner: impl FnMut(&[f64]) -> Vec<f64>,
    b: &[f64],
    stop: Stop,
) -> Pass {
    let mut x = vec![0.0; b.len()];
    let mut r = b.to_vec();
    let initial = norm(b);
    // Each direction is kept with its image, and the images are orthonormal.
    let mut directions: Vec<[Vec<f64>; 2]> = Vec::new();
    while directions.len() < stop.iterations && norm(&r) > stop.tolerance * initial {
        let mut direction = preconditioner(&r);
        let mut image = matrix(&direction);
        for [earlier, its_image] in &directions {
            let overlap = dot(&image, its_image);
            add(&mut image, -overlap, its_image);
            add(&mut direction, -overlap, earlier);
        }
        let length = norm(&image);
        if !length.is_normal() {
            break;
        }
        scale(&mut direction, length.recip());
        scale(&mut image, length.recip());
        let step = dot(&r, &image);
        add(&mut x, step, &direction);
        add(&mut r, -step, &image);
        directions.push([direction, image]);
    }
    Pass {
        solution: x,
        iterations: directions.len(),
        initial,
    }
}

/// For any matrix: GMRES, started again from the true residual whenever it holds `RESTART` directions.
pub(crate) fn restarted_gmres(
    matrix: impl Fn(&[f64]) -> Vec<f64>,
    mut preconditioner: impl FnMut(&[f64]) -> Vec<f64>,
    b: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, Convergence)> {
    const RESTART: usize = 60;
    let mut x = vec![0.0; b.len()];
    let mut r = b.to_vec();
    let mut iterations = 0;
    let mut residual = f64::from(norm(b) != 0.0);
    let mut is_stalled = false;
    while residual > stop.tolerance && iterations < stop.iterations && !is_stalled {
        let rest = Stop {
            tolerance: 0.5 * stop.tolerance / residual,
            iterations: RESTART.min(stop.iterations - iterations),
        };
        let pass = gmres(&matrix, &mut preconditioner, &r, rest);
        iterations += pass.iterations;
        add(&mut x, 1.0, &pass.solution);
        r = matrix(&x);
        update(&mut r, b, |ax, b| b - ax);
        let before = std::mem::replace(&mut residual, norm(&r) / norm(b));
        is_stalled = residual > 0.95 * before || residual.is_nan();
    }
    Ok((x, Convergence::judged(iterations, residual, stop)?))
}

#[cfg(test)]
mod tests;
