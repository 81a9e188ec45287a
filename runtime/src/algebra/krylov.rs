//! Conjugate gradients, MINRES and GMRES.
//!
//! The first two measure residuals in the norm of the preconditioner, which does not depend on units. Both
//! accept a singular matrix if the right-hand side is in its range.

use super::vector::{BLOCK, add, dot, norm, update};
use crate::{Error, Result};
use rayon::prelude::*;

/// When to stop iterating.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub tolerance: f64,
    pub iterations: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Convergence {
    pub iterations: usize,
    /// Relative to the right-hand side, and computed from the solution, not from the recurrence.
    pub residual: f64,
}

/// A linear map, which writes its value into the second argument.
pub(crate) trait Map: FnMut(&[f64], &mut [f64]) -> Result<()> {}
impl<F: FnMut(&[f64], &mut [f64]) -> Result<()>> Map for F {}

pub(crate) fn infallible(mut map: impl FnMut(&[f64], &mut [f64])) -> impl Map {
    move |x: &[f64], y: &mut [f64]| {
        map(x, y);
        Ok(())
    }
}

/// Recomputes the residual, and refuses a solution that misses the tolerance by more than rounding explains.
pub(crate) fn verify(
    (mut matrix, mut preconditioner, dot): (impl Map, impl Map, impl Fn(&[f64], &[f64]) -> f64),
    b: &[f64],
    x: &[f64],
    (initial, iterations): (f64, usize),
    stop: Stop,
) -> Result<Convergence> {
    let (mut r, mut z) = (vec![0.0; b.len()], vec![0.0; b.len()]);
    matrix(x, &mut r)?;
    update(&mut r, b, |ax, b| b - ax);
    preconditioner(&r, &mut z)?;
    let residual = dot(&r, &z).abs().sqrt() / initial;
    let allowed = if iterations < stop.iterations {
        (10.0 * stop.tolerance).max(1e-6)
    } else {
        2.0 * stop.tolerance
    };
    if residual <= allowed {
        return Ok(Convergence {
            iterations,
            residual,
        });
    }
    Err(Error::new(format!(
        "no convergence: after {iterations} iterations the relative residual is {residual:.1e}, not {:.0e}",
        stop.tolerance
    )))
}

/// The norm of the right-hand side, from its square.
pub(crate) fn check_start(square: f64) -> Result<f64> {
    match square {
        0.0..f64::INFINITY => Ok(square.sqrt()),
        _ => Err(Error::new(
            "no convergence: the matrix is not positive, or the numbers overflow",
        )),
    }
}

/// For a positive semi-definite matrix. The preconditioner may vary a little from step to step.
pub(crate) fn conjugate_gradients(
    mut matrix: impl Map,
    mut preconditioner: impl Map,
    b: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, Convergence)> {
    let zeros = || vec![0.0; b.len()];
    let (mut x, mut r, mut z, mut image) = (zeros(), b.to_vec(), zeros(), zeros());
    preconditioner(&r, &mut z)?;
    let (mut direction, mut square) = (z.clone(), dot(&r, &z));
    let initial = check_start(square)?;
    if initial == 0.0 {
        return Ok((x, Convergence::default()));
    }
    let mut iterations = 0;
    while iterations < stop.iterations && square.sqrt() > stop.tolerance * initial {
        matrix(&direction, &mut image)?;
        let curvature = dot(&direction, &image);
        if curvature.is_nan() || curvature <= 0.0 {
            break;
        }
        add(&mut x, square / curvature, &direction);
        add(&mut r, -square / curvature, &image);
        preconditioner(&r, &mut z)?;
        let overlap = dot(&z, &image) / curvature;
        update(&mut direction, &z, |direction, z| z - overlap * direction);
        (square, iterations) = (dot(&r, &z), iterations + 1);
    }
    verify(
        (matrix, preconditioner, dot),
        b,
        &x,
        (initial, iterations),
        stop,
    )
    .map(|convergence| (x, convergence))
}

/// For a symmetric matrix and a positive preconditioner: the Lanczos process with Givens rotations.
pub(crate) fn minres(
    mut matrix: impl Map,
    mut preconditioner: impl Map,
    b: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, Convergence)> {
    let zeros = || vec![0.0; b.len()];
    // The Lanczos vectors v and z = preconditioner · v are kept unscaled; `length` is the norm of the current one.
    let (mut x, mut v_old, mut v, mut z, mut z_new, mut image) =
        (zeros(), zeros(), b.to_vec(), zeros(), zeros(), zeros());
    let (mut w_old, mut w) = (zeros(), zeros());
    preconditioner(&v, &mut z)?;
    let initial = check_start(dot(&v, &z))?;
    if initial == 0.0 {
        return Ok((x, Convergence::default()));
    }
    let (mut length_old, mut length, mut residual) = (1.0, initial, initial);
    let ((mut c_old, mut s_old), (mut c, mut s), mut iterations) = ((1.0, 0.0), (1.0, 0.0), 0);
    while iterations < stop.iterations && residual.abs() > stop.tolerance * initial {
        matrix(&z, &mut image)?;
        let delta = dot(&image, &z) / (length * length);
        v_old
            .par_chunks_mut(BLOCK)
            .zip(v.par_chunks(BLOCK))
            .zip(image.par_chunks(BLOCK))
            .for_each(|((old, v), image)| {
                let factors = [1.0 / length, delta / length, length / length_old];
                old.iter_mut()
                    .zip(v)
                    .zip(image)
                    .for_each(|((old, v), image)| {
                        *old = factors[0] * image - factors[1] * v - factors[2] * *old
                    });
            });
        std::mem::swap(&mut v_old, &mut v);
        preconditioner(&v, &mut z_new)?;
        let length_new = dot(&v, &z_new).max(0.0).sqrt();
        let unrotated = c * delta - c_old * s * length;
        let (pivot, above, far_above) = (
            unrotated.hypot(length_new),
            s * delta + c_old * c * length,
            s_old * length,
        );
        ((c_old, s_old), (c, s)) = ((c, s), (unrotated / pivot, length_new / pivot));
        w_old
            .par_chunks_mut(BLOCK)
            .zip(x.par_chunks_mut(BLOCK))
            .zip(w.par_chunks(BLOCK).zip(z.par_chunks(BLOCK)))
            .for_each(|((old, x), (w, z))| {
                let factors = [
                    1.0 / (length * pivot),
                    far_above / pivot,
                    above / pivot,
                    c * residual,
                ];
                for ((old, x), (w, z)) in old.iter_mut().zip(x).zip(w.iter().zip(z)) {
                    *old = factors[0] * z - factors[1] * *old - factors[2] * w;
                    *x += factors[3] * *old;
                }
            });
        std::mem::swap(&mut w_old, &mut w);
        std::mem::swap(&mut z, &mut z_new);
        (length_old, length, residual, iterations) =
            (length, length_new, -s * residual, iterations + 1);
    }
    verify(
        (matrix, preconditioner, dot),
        b,
        &x,
        (initial, iterations),
        stop,
    )
    .map(|convergence| (x, convergence))
}

/// Makes the Euclidean residual least over the preconditioned Krylov vectors, with no restart. The caller checks it.
pub(super) fn gmres(
    matrix: impl Fn(&[f64]) -> Vec<f64>,
    preconditioner: impl Fn(&[f64]) -> Vec<f64>,
    b: &[f64],
    stop: Stop,
) -> (Vec<f64>, usize) {
    let (mut x, mut r, initial) = (vec![0.0; b.len()], b.to_vec(), norm(b));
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
        let [direction, image] = [direction, image].map(|vector| {
            vector
                .into_iter()
                .map(|entry| entry / length)
                .collect::<Vec<_>>()
        });
        let step = dot(&r, &image);
        add(&mut x, step, &direction);
        add(&mut r, -step, &image);
        directions.push([direction, image]);
    }
    (x, directions.len())
}
