//! Some eigenpairs of A u = λ M u, for symmetric A and positive semi-definite M, by the block Davidson method.
//!
//! A basis grows by the residuals of its Ritz vectors, and shrinks to the best of them when it is full. With an exact
//! inverse this is the block Lanczos method, and with a preconditioner it is kin to LOBPCG. A block finds every copy of
//! a repeated eigenvalue, which a single Krylov sequence can miss.

use super::{
    dense::{columns, symmetric_eigen},
    krylov::Convergence,
    shared::Shared,
    sparse::{Matrix, diagonal, times, times_each},
    vector,
};
use crate::{Error, Result, memory};
use nalgebra::DMatrix;

/// Of the eigenvectors; the error of the eigenvalues is about its square.
const TOLERANCE: f64 = 1e-7;
/// A residual that rounding keeps above the tolerance is accepted up to this.
const ROUNDING_FLOOR: f64 = 1e-4;
/// The pairs beyond the wanted ones that are improved too, so that none overtakes those unseen.
const GUARDS: usize = 2;
/// Of each iteration, to find this many zero eigenvalues would take too long.
const MAX_ZEROS: usize = 300;

/// A linear map, applied in place to each column.
pub(crate) type BlockMap<'a> = &'a mut dyn FnMut(&mut DMatrix<f64>) -> Result<()>;

/// How new directions are found.
pub(crate) enum Expansion<'a> {
    /// By the inverse of A − shift · M, which finds the eigenvalues nearest to the shift.
    Inverse { shift: f64, invert: BlockMap<'a> },
    /// By a rough inverse of A + reference · M, which finds the lowest ones of a positive semi-definite A.
    Preconditioner {
        stiffness: &'a Matrix,
        precondition: BlockMap<'a>,
    },
}

/// An eigenproblem, with what is wanted of it.
pub(crate) struct Pencil<'a> {
    pub mass: &'a Matrix,
    pub sharing: &'a dyn Shared,
    /// Of the size of A's diagonal where M has one: rounding makes an eigenvalue of a share of this form.
    pub scale: &'a [f64],
    /// A positive number that is not far above the lowest non-zero eigenvalue.
    pub reference: f64,
    /// How many non-zero eigenvalues.
    pub count: usize,
    pub max_iterations: usize,
    /// Whether the search is to find every zero eigenvalue, as it does with a preconditioner in any case.
    pub counts_zeros: bool,
}

/// Non-zero eigenvalues in ascending order, with M-orthonormal vectors. They are fewer than wanted if there are no more.
pub(crate) struct Eigenpairs {
    pub values: Vec<f64>,
    pub vectors: Vec<Vec<f64>>,
    /// The zero eigenvalues that were met. With an inverse there may be more.
    pub zeros: usize,
    pub convergence: Convergence,
}

impl Eigenpairs {
    /// Refuses them unless they have converged.
    pub fn confirmed(self) -> Result<Self> {
        let Convergence {
            residual, missed, ..
        } = self.convergence;
        match missed {
            None => Ok(self),
            Some(_) => Err(Error::new(format!(
                "the eigenvalue iteration did not converge: its residual stays at {residual:.1e}"
            ))),
        }
    }
}

/// A sparse matrix times each column.
pub(crate) fn image(matrix: &Matrix, block: &DMatrix<f64>) -> DMatrix<f64> {
    match block.nrows() {
        0 => DMatrix::zeros(matrix.rows(), block.ncols()),
        _ => DMatrix::from_vec(
            matrix.rows(),
            block.ncols(),
            times_each(matrix, block.as_slice()),
        ),
    }
}

impl Pencil<'_> {
    /// The values of loads on functions, through the blocked product. It is fastest if the loads are the fewer.
    fn inner(&self, functions: &DMatrix<f64>, loads: &DMatrix<f64>) -> DMatrix<f64> {
        let mut products = (loads.transpose() * functions).transpose();
        self.sharing.add_up(products.as_mut_slice());
        products
    }

    /// The magnitudes on the diagonal of that.
    fn squares(&self, functions: &DMatrix<f64>, loads: &DMatrix<f64>) -> Vec<f64> {
        let own = |k: usize| functions.column(k).dot(&loads.column(k));
        let mut squares: Vec<f64> = (0..loads.ncols()).map(own).collect();
        self.sharing.add_up(&mut squares);
        squares.into_iter().map(f64::abs).collect()
    }
}

fn append(block: &mut DMatrix<f64>, more: &DMatrix<f64>) {
    let width = block.ncols();
    block.resize_horizontally_mut(width + more.ncols(), 0.0);
    block.columns_mut(width, more.ncols()).copy_from(more);
}

/// Extends a symmetric matrix by its last columns.
fn border(matrix: &mut DMatrix<f64>, columns: &DMatrix<f64>) {
    let (size, added) = columns.shape();
    matrix.resize_mut(size, size, 0.0);
    matrix.columns_mut(size - added, added).copy_from(columns);
    matrix
        .rows_mut(size - added, added)
        .copy_from(&columns.transpose());
}

/// An approximate eigenpair, in the coordinates of the basis.
#[derive(Clone, Copy)]
struct Ritz {
    /// Its column among the eigenvectors of the projected operator.
    position: usize,
    /// The operator's eigenvalue.
    theta: f64,
    /// The pencil's.
    lambda: f64,
    is_zero: bool,
}

/// The basis, and the operator on it: (A − shift · M)⁻¹ M with an inverse, and A with a preconditioner.
struct Search<'a, 'b, 'c> {
    /// Takes a known part of A's kernel out of some vectors.
    project: BlockMap<'c>,
    pencil: &'a Pencil<'a>,
    expansion: Expansion<'b>,
    /// M-orthonormal.
    basis: DMatrix<f64>,
    images: DMatrix<f64>,
    projected: DMatrix<f64>,
    /// `Pencil::scale` as a load.
    scale: Vec<f64>,
    /// Its form.
    projected_scale: DMatrix<f64>,
    seed: u64,
}

impl Search<'_, '_, '_> {
    /// An M-orthonormal basis of what some vectors have outside the basis.
    fn orthonormalised(&self, mut block: DMatrix<f64>) -> Result<DMatrix<f64>> {
        // The second pass removes what the first has magnified of its own rounding.
        for _ in 0..2 {
            if block.ncols() == 0 {
                break;
            }
            let loads = image(self.pencil.mass, &block);
            let lengths = self
                .pencil
                .squares(&block, &loads)
                .into_iter()
                .map(f64::sqrt);
            block -= &self.basis * self.pencil.inner(&self.basis, &loads);
            for (mut column, length) in block.column_iter_mut().zip(lengths) {
                column *= if length > 0.0 { length.recip() } else { 0.0 };
            }
            let gram = self.pencil.inner(&block, &image(self.pencil.mass, &block));
            if !gram.iter().all(|entry| entry.is_finite()) {
                return Err(Error::new("the eigenvalue iteration broke down"));
            }
            let (squares, mut axes) = symmetric_eigen(&gram);
            if squares[0] < -1e-6 {
                return Err(Error::new("the mass form is negative on some fields"));
            }
            let kept: Vec<usize> = (0..squares.len()).filter(|&k| squares[k] > 1e-13).collect();
            for &k in &kept {
                axes.column_mut(k).unscale_mut(squares[k].sqrt());
            }
            block *= axes.select_columns(&kept);
        }
        Ok(block)
    }

    /// Adds directions to the basis, and says how many of them were new.
    fn extend(&mut self, directions: DMatrix<f64>) -> Result<usize> {
        let mut new = self.orthonormalised(directions)?;
        if new.ncols() > 0 && matches!(self.expansion, Expansion::Inverse { .. }) {
            // An inverse magnifies the kernel that rounding has left in a small residual.
            (self.project)(&mut new)?;
        }
        if new.ncols() == 0 {
            return Ok(0);
        }
        append(&mut self.basis, &new);
        let products = match &mut self.expansion {
            Expansion::Inverse { invert, .. } => {
                let mut images = image(self.pencil.mass, &new);
                invert(&mut images)?;
                (self.project)(&mut images)?;
                append(&mut self.images, &images);
                image(self.pencil.mass, &images)
            }
            Expansion::Preconditioner { stiffness, .. } => {
                let images = image(stiffness, &new);
                append(&mut self.images, &images);
                images
            }
        };
        border(
            &mut self.projected,
            &self.pencil.inner(&self.basis, &products),
        );
        for column in columns(&mut new) {
            vector::update(column, &self.scale, |entry, scale| entry * scale);
        }
        border(
            &mut self.projected_scale,
            &self.pencil.inner(&self.basis, &new),
        );
        Ok(new.ncols())
    }

    /// The same with random directions, smoothed by one step.
    fn extend_randomly(&mut self, count: usize) -> Result<usize> {
        let size = self.basis.nrows();
        self.seed += 1;
        // These have an even weight on a graded mesh.
        let sharing = self.pencil.sharing;
        let weights = sharing.summed(diagonal(self.pencil.mass));
        let noise = (0..count as u64).flat_map(|k| sharing.random(size, self.seed << 16 | k));
        let entries = noise
            .zip(weights.iter().cycle())
            .map(|(x, &weight)| match weight > 0.0 {
                true => x / weight.sqrt(),
                false => 0.0,
            });
        let mut block = DMatrix::from_iterator(size, count, entries);
        (self.project)(&mut block)?;
        let mut block = self.orthonormalised(block)?;
        if let Expansion::Inverse { shift, invert } = &mut self.expansion
            && *shift != 0.0
            && self.basis.ncols() > 0
        {
            // A large kernel would drown these as it has the first ones. The factor λ / (λ − shift) takes it out.
            let mut images = image(self.pencil.mass, &block);
            invert(&mut images)?;
            block += images * *shift;
        }
        let mut block = image(self.pencil.mass, &block);
        let (Expansion::Inverse { invert: smooth, .. }
        | Expansion::Preconditioner {
            precondition: smooth,
            ..
        }) = &mut self.expansion;
        smooth(&mut block)?;
        (self.project)(&mut block)?;
        self.extend(block)
    }

    /// The Ritz pairs, the most wanted first, and the eigenvectors of the projected operator.
    fn ritz_pairs(&self) -> (Vec<Ritz>, DMatrix<f64>) {
        if self.projected.is_empty() {
            return (Vec::new(), DMatrix::zeros(0, 0));
        }
        let (thetas, axes) = symmetric_eigen(&self.projected);
        let scales = &self.projected_scale * &axes;
        let pair = |position: usize, lambda: f64| {
            let rounding = 1e-13 * axes.column(position).dot(&scales.column(position));
            Ritz {
                position,
                theta: thetas[position],
                lambda,
                is_zero: lambda.abs() <= rounding + 1e-9 * self.pencil.reference,
            }
        };
        let positions = 0..thetas.len();
        let pairs = match self.expansion {
            Expansion::Preconditioner { .. } => positions.map(|k| pair(k, thetas[k])).collect(),
            Expansion::Inverse { shift, .. } => {
                // What a constraint forbids has an infinite eigenvalue.
                let finite = positions.filter(|&k| thetas[k].abs() > 1e-13 * thetas.amax());
                let mut pairs: Vec<Ritz> =
                    finite.map(|k| pair(k, shift + thetas[k].recip())).collect();
                pairs.sort_by(|a, b| b.theta.abs().total_cmp(&a.theta.abs()));
                pairs
            }
        };
        (pairs, axes)
    }

    /// For some pairs, the directions that improve them, and their relative residuals.
    fn corrections(
        &mut self,
        pairs: &[Ritz],
        axes: &DMatrix<f64>,
    ) -> Result<(DMatrix<f64>, Vec<f64>)> {
        let axes = axes.select_columns(pairs.iter().map(|pair| &pair.position));
        let mut scaled = &self.basis * &axes;
        for (mut column, pair) in scaled.column_iter_mut().zip(pairs) {
            column *= pair.theta;
        }
        let images = &self.images * &axes;
        let (directions, loads) = match &mut self.expansion {
            Expansion::Inverse { .. } => {
                let residuals = images - scaled;
                let loads = image(self.pencil.mass, &residuals);
                (residuals, loads)
            }
            Expansion::Preconditioner { precondition, .. } => {
                let residuals = images - image(self.pencil.mass, &scaled);
                let mut directions = residuals.clone();
                precondition(&mut directions)?;
                (self.project)(&mut directions)?;
                (directions, residuals)
            }
        };
        let relative = |(square, pair): (f64, &Ritz)| {
            let size = match self.expansion {
                Expansion::Inverse { .. } => pair.theta * pair.theta,
                Expansion::Preconditioner { .. } => pair.lambda,
            };
            (square / size).abs().sqrt()
        };
        let squares = self.pencil.squares(&directions, &loads);
        let residuals = squares.into_iter().zip(pairs).map(relative).collect();
        Ok((directions, residuals))
    }

    /// Shrinks the basis to some Ritz vectors.
    fn restart(&mut self, pairs: &[Ritz], axes: &DMatrix<f64>) {
        let axes = axes.select_columns(pairs.iter().map(|pair| &pair.position));
        self.basis *= &axes;
        self.images *= &axes;
        for form in [&mut self.projected, &mut self.projected_scale] {
            *form = axes.tr_mul(&(&*form * &axes));
        }
    }

    /// The vector of a pair. One more inverse gives it the fields that the mass does not see.
    fn vector(&self, pair: &Ritz, axes: &DMatrix<f64>) -> Vec<f64> {
        let source = match self.expansion {
            Expansion::Inverse { .. } => &self.images,
            Expansion::Preconditioner { .. } => &self.basis,
        };
        let x = source * axes.column(pair.position);
        let load = times(self.pencil.mass, x.as_slice());
        let length = self.pencil.sharing.pair(&load, x.as_slice()).sqrt();
        x.iter().map(|entry| entry / length).collect()
    }
}

/// The wanted pairs, as far as the iteration gets; see [`Eigenpairs::confirmed`]. They are M-orthogonal to the part
/// of A's kernel that `project` takes out of vectors.
pub(crate) fn eigenpairs(
    pencil: &Pencil,
    expansion: Expansion,
    project: BlockMap,
) -> Result<Eigenpairs> {
    let size = pencil.mass.rows();
    let count = pencil.count;
    let active = count + GUARDS;
    let capacity = 4 * active + 20;
    memory::ensure(
        32.0 * (size * capacity.min(size)) as f64,
        &format!("finding {count} eigenvalues"),
    )?;
    let finds_all_zeros =
        pencil.counts_zeros || matches!(expansion, Expansion::Preconditioner { .. });
    let mut search = Search {
        pencil,
        expansion,
        project,
        basis: DMatrix::zeros(size, 0),
        images: DMatrix::zeros(size, 0),
        projected: DMatrix::zeros(0, 0),
        scale: pencil.sharing.as_load(pencil.scale.to_vec()),
        projected_scale: DMatrix::zeros(0, 0),
        seed: 0,
    };
    search.extend_randomly(active.min(pencil.sharing.total(size)))?;
    let mut replaced_zeros = 0;
    let mut best = (f64::INFINITY, 0);
    let mut iterations = 0;
    loop {
        iterations += 1;
        let (pairs, axes) = search.ritz_pairs();
        let (zeros, others): (Vec<Ritz>, Vec<Ritz>) = pairs.iter().partition(|pair| pair.is_zero);
        if zeros.len() > MAX_ZEROS + 4 * count {
            return Err(Error::new("too many eigenvalues are zero")
                .help("constrain the kernel by a multiplier"));
        }
        // A vector that has gone into the kernel gets a successor, or the block could miss a copy.
        let lost = if finds_all_zeros {
            zeros.len().saturating_sub(replaced_zeros)
        } else {
            0
        };
        replaced_zeros += lost;
        let missing = lost.max(count.saturating_sub(others.len()));
        if missing > 0 && search.extend_randomly(missing)? > 0 {
            if iterations >= pencil.max_iterations {
                return Err(
                    Error::new("the eigenvalue iteration finds nothing but zeros")
                        .help("constrain the kernel by a multiplier"),
                );
            }
            best = (f64::INFINITY, iterations);
            continue;
        }

        let mut wanted = others[..count.min(others.len())].to_vec();
        let (directions, residuals) =
            search.corrections(&others[..active.min(others.len())], &axes)?;
        let residual = residuals[..wanted.len()]
            .iter()
            .copied()
            .fold(0.0, f64::max);
        if residual < 0.9 * best.0 {
            best = (residual, iterations);
        }
        let has_converged =
            residual <= TOLERANCE || residual <= ROUNDING_FLOOR && iterations > best.1 + 8;
        let has_stalled = iterations > best.1 + pencil.max_iterations / 5;
        if has_converged || has_stalled || iterations >= pencil.max_iterations {
            wanted.sort_by(|a, b| a.lambda.total_cmp(&b.lambda));
            return Ok(Eigenpairs {
                values: wanted.iter().map(|pair| pair.lambda).collect(),
                vectors: wanted
                    .iter()
                    .map(|pair| search.vector(pair, &axes))
                    .collect(),
                zeros: zeros.len(),
                convergence: Convergence {
                    iterations,
                    residual,
                    missed: (!has_converged).then_some(TOLERANCE),
                    uncertainty: 0.0,
                },
            });
        }
        if others.len() + active > capacity {
            search.restart(&[&zeros[..], &others[..capacity / 2]].concat(), &axes);
        }
        let open: Vec<usize> = (0..residuals.len())
            .filter(|&k| residuals[k] > 0.1 * TOLERANCE)
            .collect();
        search.extend(directions.select_columns(&open))?;
    }
}
