//! Symmetric saddle points, by GMRES with a block triangular preconditioner T and then by MINRES.
//!
//! If the preconditioners of the blocks are good, GMRES takes less than half of MINRES's iterations, even with few
//! directions. If they are not, its restarts lose too much, and MINRES takes over. GMRES makes z = T⁻¹ r least in the norm
//! of T's diagonal blocks H. That is equivalent to MINRES's norm on any mesh, and solving with T gives H z for nothing.

use super::{
    krylov::{Convergence, Map, Operators, Pass, Stop, minimise},
    vector::{add, add_combination, dot, scale},
};
use nalgebra::{DMatrix, DVector};
use unisolve_compiler::text::Result;

/// The fewest and the most directions in one run of GMRES.
const DIRECTIONS: [usize; 2] = [7, 24];
/// It goes on for as long as each iteration of a run, on average, leaves less than this share of the residual.
const STALL: f64 = 0.88;

/// A preconditioned residual z, with H z.
pub(crate) struct Paired {
    pub vector: Vec<f64>,
    pub load: Vec<f64>,
}

impl Paired {
    fn length(&self) -> f64 {
        dot(&self.vector, &self.load).max(0.0).sqrt()
    }

    fn normalised(mut self) -> (Self, f64) {
        let length = self.length();
        let factor = if length.is_normal() {
            length.recip()
        } else {
            0.0
        };
        scale(&mut self.vector, factor);
        scale(&mut self.load, factor);
        (self, length)
    }

    /// Adds a combination of others.
    fn add(&mut self, weights: &[f64], others: &[Self]) {
        add_combination(
            &mut self.vector,
            weights,
            others.iter().map(|other| &other.vector[..]),
        );
        add_combination(
            &mut self.load,
            weights,
            others.iter().map(|other| &other.load[..]),
        );
    }
}

/// One run of GMRES, which improves x until the residual's length is `goal`. It gives the new residual and its iterations.
fn run(
    step: &mut impl FnMut(&[f64]) -> Paired,
    x: &mut [f64],
    residual: Paired,
    goal: f64,
    most: usize,
) -> (Paired, usize) {
    let (first, length) = residual.normalised();
    let mut basis = vec![first];
    // Arnoldi's relation is T⁻¹ A V = V `hessenberg`. The residual is V `left`.
    let mut hessenberg = DMatrix::zeros(most + 1, most);
    let start = DVector::from_fn(most + 1, |i, _| if i == 0 { length } else { 0.0 });
    let mut left = start.clone();
    let mut weights = DVector::zeros(0);
    while weights.len() < most && left.norm() > goal {
        let k = weights.len();
        let mut image = step(&basis[k].vector);
        let overlaps: Vec<f64> = basis
            .iter()
            .map(|known| -dot(&known.load, &image.vector))
            .collect();
        image.add(&overlaps, &basis);
        let (next, length) = image.normalised();
        let column = overlaps.iter().map(|overlap| -overlap).chain([length]);
        column
            .enumerate()
            .for_each(|(i, entry)| hessenberg[(i, k)] = entry);
        let used = hessenberg.columns(0, k + 1);
        let (q, r) = used.qr().unpack();
        let Some(least_squares) = r.solve_upper_triangular(&q.tr_mul(&start)) else {
            break;
        };
        basis.push(next);
        left = &start - used * &least_squares;
        weights = least_squares;
    }
    add_combination(
        x,
        weights.as_slice(),
        basis.iter().map(|known| &known.vector[..]),
    );
    let mut residual = basis.pop().expect("it has the first");
    scale(&mut residual.vector, left[basis.len()]);
    scale(&mut residual.load, left[basis.len()]);
    residual.add(left.as_slice(), &basis);
    (residual, weights.len())
}

/// What GMRES makes of a right-hand side b while it gains quickly, from T⁻¹ b and the map T⁻¹ A. It is for [`minres_from`].
///
/// A denser matrix pays for more directions, which then take about as much memory and time as it does.
pub(crate) fn head_start(
    mut residual: Paired,
    mut step: impl FnMut(&[f64]) -> Paired,
    entries_per_row: usize,
    stop: Stop,
) -> Pass {
    let directions = (entries_per_row / 2).clamp(DIRECTIONS[0], DIRECTIONS[1]);
    let stall = STALL.powi(directions as i32);
    let initial = residual.length();
    // MINRES's norm may be larger by about this factor.
    let goal = stop.tolerance * initial / 2.0;
    let mut pass = Pass {
        solution: vec![0.0; residual.vector.len()],
        iterations: 0,
        initial,
    };
    let mut before = f64::INFINITY;
    let mut length = initial;
    while length > goal && length < stall * before && pass.iterations < stop.iterations {
        let most = directions.min(stop.iterations - pass.iterations);
        let (next, iterations) = run(&mut step, &mut pass.solution, residual, goal, most);
        pass.iterations += iterations;
        before = std::mem::replace(&mut length, next.length());
        residual = next;
    }
    pass
}

/// MINRES from what another method has found, unless that is worse than zero. The iterations count both.
pub(crate) fn minres_from(
    guess: Pass,
    mut matrix: impl Map,
    mut preconditioner: impl Map,
    b: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, Convergence)> {
    let mut guess = Some(guess);
    let method = |operators: &mut Operators, b: &[f64], stop: Stop| {
        let Some(guess) = guess.take() else {
            return minimise(operators, b, stop);
        };
        let initial = operators.measure(b, &mut vec![0.0; b.len()])?;
        let (r, size) = operators.residual(b, &guess.solution)?;
        if size <= stop.tolerance * initial {
            return Ok(Pass { initial, ..guess });
        }
        let is_of_use = size < initial;
        let rest = Stop {
            tolerance: stop.tolerance * if is_of_use { initial / size } else { 1.0 },
            iterations: stop.iterations - guess.iterations,
        };
        let mut pass = minimise(operators, if is_of_use { &r } else { b }, rest)?;
        if is_of_use {
            add(&mut pass.solution, 1.0, &guess.solution);
        }
        Ok(Pass {
            iterations: guess.iterations + pass.iterations,
            initial,
            ..pass
        })
    };
    Operators {
        matrix: &mut matrix,
        preconditioner: &mut preconditioner,
        dot: &dot,
    }
    .solve(method, b, stop)
}
