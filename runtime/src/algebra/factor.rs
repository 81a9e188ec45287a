//! Sparse symmetric factorisations with nested dissection.

use super::{
    product_buffer,
    sparse::{Matrix, plus_diagonal, row_slices},
};
use crate::{Error, Result, memory};
use faer::{
    Conj, MatMut, Par, Side,
    dyn_stack::{MemBuffer, MemStack},
    perm::PermRef,
    sparse::{
        SparseColMatRef, SymbolicSparseColMatRef,
        linalg::cholesky::{
            LdltRef, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
            factorize_symbolic_cholesky, supernodal::SupernodalLdltRef,
        },
    },
};

/// The shares of its diagonal that are added to a singular matrix, until one outweighs the rounding.
pub(crate) const REGULARISATIONS: [f64; 2] = [2e-14, 1e-11];

/// L Lᵀ of a positive matrix, or L D Lᵀ with no pivoting.
pub(crate) struct Factorisation {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
    positive: bool,
}

pub(super) fn too_large(cause: impl std::fmt::Debug) -> Error {
    Error::out_of_memory(format!("the direct solver ran out of memory ({cause:?})"))
}

/// Refuses a step of a direct solve that needs more memory than there is.
pub(super) fn admit(unknowns: usize, bytes: usize) -> Result<()> {
    memory::ensure(
        bytes as f64,
        &format!("a direct solve with {unknowns} unknowns"),
    )
    .map_err(|error| {
        error.help("use a coarser mesh, or the iterative solver if the equation has one")
    })
}

/// Rows with one pattern, such as those of one face, are ordered as one vertex of the graph.
fn nested_dissection(matrix: &Matrix) -> Option<Vec<usize>> {
    let mut firsts = Vec::new();
    let mut group = Vec::with_capacity(matrix.rows());
    for i in 0..matrix.rows() {
        firsts.extend(
            (i == 0 || row_slices(matrix, i).0 != row_slices(matrix, i - 1).0).then_some(i),
        );
        group.push(firsts.len() as i32 - 1);
    }
    // Rounding may have left an entry on one side of the diagonal only, so each edge is listed from both ends.
    let mut neighbours = vec![Vec::new(); firsts.len()];
    for (own, &i) in firsts.iter().enumerate() {
        for other in row_slices(matrix, i)
            .0
            .iter()
            .map(|&j| group[j as usize])
            .filter(|&other| (other as usize) < own)
        {
            if neighbours[own].last() != Some(&other) {
                neighbours[own].push(other);
                neighbours[other as usize].push(own as i32);
            }
        }
    }
    let mut starts = vec![0i32];
    for list in &neighbours {
        starts.push(starts[starts.len() - 1].checked_add(list.len() as i32)?);
    }
    let order = feral_metis::metis_order(&feral_metis::CscPattern::new(
        firsts.len(),
        &starts,
        &neighbours.concat(),
    )?)
    .ok()?;
    firsts.push(matrix.rows());
    Some(
        order
            .into_iter()
            .flat_map(|g| firsts[g as usize]..firsts[g as usize + 1])
            .collect(),
    )
}

/// Whether its columns are handled in blocks, by dense products.
fn is_supernodal(symbolic: &SymbolicCholesky<usize>) -> bool {
    matches!(symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_))
}

impl Factorisation {
    /// Factors a symmetric matrix. The result is `None` if a pivot is not positive, or with `positive` off, is zero.
    pub fn new(matrix: &Matrix, positive: bool) -> Result<Option<Self>> {
        let size = matrix.rows();
        admit(size, 60 * matrix.nnz())?;
        let indices: Vec<usize> = matrix.indices().iter().map(|&j| j as usize).collect();
        let pattern = SymbolicSparseColMatRef::new_checked(
            size,
            size,
            matrix.indptr().into_raw_storage(),
            None,
            &indices,
        );
        let order = (size > 2000).then(|| nested_dissection(matrix)).flatten();
        let mut inverse = vec![0; size];
        order
            .iter()
            .flatten()
            .enumerate()
            .for_each(|(new, &old)| inverse[old] = new);
        let ordering = order.as_ref().map_or(SymmetricOrdering::Amd, |order| {
            SymmetricOrdering::Custom(PermRef::new_checked(order, &inverse, size))
        });
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, ordering, Default::default())
                .map_err(too_large)?;

        if is_supernodal(&symbolic) {
            product_buffer::reserve()?;
        }
        let scratch = |par| match positive {
            true => symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default()),
            false => symbolic.factorize_numeric_ldlt_scratch::<f64>(par, Default::default()),
        };
        let bytes = |par| size_of::<f64>() * symbolic.len_val() + scratch(par).size_bytes();
        let par = if size > 10_000 && product_buffer::fits_on_all_threads(bytes(Par::rayon(0))) {
            Par::rayon(0)
        } else {
            Par::Seq
        };
        admit(size, bytes(par))?;
        let mut values = vec![0.0; symbolic.len_val()];
        let mut buffer = MemBuffer::try_new(scratch(par)).map_err(too_large)?;
        let matrix = SparseColMatRef::new(pattern, matrix.data());
        let stack = MemStack::new(&mut buffer);
        let factored = match positive {
            true => symbolic
                .factorize_numeric_llt(
                    &mut values,
                    matrix,
                    Side::Upper,
                    Default::default(),
                    par,
                    stack,
                    Default::default(),
                )
                .is_ok(),
            false => symbolic
                .factorize_numeric_ldlt(
                    &mut values,
                    matrix,
                    Side::Upper,
                    Default::default(),
                    par,
                    stack,
                    Default::default(),
                )
                .is_ok(),
        };
        Ok(factored.then_some(Self {
            symbolic,
            values,
            positive,
        }))
    }

    /// Whether it is L Lᵀ.
    pub fn is_positive(&self) -> bool {
        self.positive
    }

    /// The number of negative eigenvalues, which by Sylvester's law is that of the negative pivots.
    pub fn negative_pivots(&self) -> usize {
        match self.symbolic.raw() {
            _ if self.positive => 0,
            // A column starts with its pivot.
            SymbolicCholeskyRaw::Simplicial(columns) => {
                let starts = &columns.col_ptr()[..self.symbolic.nrows()];
                starts
                    .iter()
                    .filter(|&&start| self.values[start] < 0.0)
                    .count()
            }
            SymbolicCholeskyRaw::Supernodal(supernodes) => {
                let factors = SupernodalLdltRef::new(supernodes, &self.values);
                let in_supernode = |number| {
                    let block = factors.supernode(number).val();
                    (0..block.ncols()).filter(|&k| block[(k, k)] < 0.0).count()
                };
                (0..supernodes.n_supernodes()).map(in_supernode).sum()
            }
        }
    }

    /// Solves for each of the vectors that stand one after another in `vectors`.
    pub fn solve(&self, vectors: &mut [f64]) {
        let size = self.symbolic.nrows();
        let Some(count) = vectors.len().checked_div(size) else {
            return;
        };
        if count > 1 && is_supernodal(&self.symbolic) && product_buffer::reserve().is_err() {
            // One vector takes no product of matrices.
            return vectors.chunks_mut(size).for_each(|one| self.solve(one));
        }
        let mut buffer =
            MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(count, Par::Seq));
        let vectors = MatMut::from_column_major_slice_mut(vectors, size, count);
        let stack = MemStack::new(&mut buffer);
        match self.positive {
            true => LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
                Conj::No,
                vectors,
                Par::Seq,
                stack,
            ),
            false => LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
                Conj::No,
                vectors,
                Par::Seq,
                stack,
            ),
        }
    }

    /// Factors A + ε diag(`scale`) for a positive semi-definite A, with the least ε that rounding allows, and gives ε.
    ///
    /// Of all solutions of a consistent system, this one picks the smallest in that diagonal's norm, so that
    /// applying A to it loses no digits even on a strongly graded mesh.
    pub fn regularised(matrix: &Matrix, scale: &[f64]) -> Result<Option<(Self, f64)>> {
        for epsilon in REGULARISATIONS {
            if let Some(factor) = Self::new(&plus_diagonal(matrix, |i| epsilon * scale[i]), true)? {
                return Ok(Some((factor, epsilon)));
            }
        }
        Ok(None)
    }
}
