//! Dense matrices over an exact field.

use super::{combination::Combination, echelon::Echelon, field::Field, rational::Q};
use std::ops::{Index, IndexMut};

/// Up to this size, and for sparse matrices, plain elimination is the fastest way to an inverse.
const SMALL: usize = 24;

/// A dense matrix, stored by rows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Matrix<F = Q> {
    rows: usize,
    columns: usize,
    entries: Vec<F>,
}

impl<F: Clone> Matrix<F> {
    /// The matrix with the given entries.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> F) -> Self {
        Self {
            rows,
            columns,
            entries: (0..rows * columns)
                .map(|at| entry(at / columns, at % columns))
                .collect(),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All entries, row by row.
    pub fn entries(&self) -> &[F] {
        &self.entries
    }

    /// Row `i`.
    pub fn row(&self, i: usize) -> &[F] {
        &self.entries[i * self.columns..][..self.columns]
    }

    /// Column `j`.
    pub fn column(&self, j: usize) -> Vec<F> {
        (0..self.rows).map(|i| self[(i, j)].clone()).collect()
    }

    /// The transpose.
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)].clone())
    }

    /// The given rows, in the given order.
    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(rows.len(), self.columns, |i, j| self[(rows[i], j)].clone())
    }

    /// Applies `f` to each entry.
    pub fn map<G>(&self, f: impl FnMut(&F) -> G) -> Matrix<G> {
        Matrix {
            rows: self.rows,
            columns: self.columns,
            entries: self.entries.iter().map(f).collect(),
        }
    }
}

impl<F: Field> Matrix<F> {
    /// The identity.
    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| F::integer((i == j).into()))
    }

    /// One row for each vector and one column for each of the sorted `keys`, which must cover them.
    pub fn from_sparse<K: Ord + Copy>(vectors: &[Combination<K, F>], keys: &[K]) -> Self {
        let entries = vec![F::integer(0); vectors.len() * keys.len()];
        let mut matrix = Self {
            rows: vectors.len(),
            columns: keys.len(),
            entries,
        };
        for (i, vector) in vectors.iter().enumerate() {
            for (key, value) in vector.iter() {
                matrix[(
                    i,
                    keys.binary_search(key).expect("the keys cover the vectors"),
                )] = value.clone();
            }
        }
        matrix
    }

    /// The dense form of `vectors` over the keys that they use, and those keys.
    pub fn gather<K: Ord + Copy>(vectors: &[Combination<K, F>]) -> (Self, Vec<K>) {
        let mut keys: Vec<K> = vectors
            .iter()
            .flat_map(|vector| vector.iter().map(|term| term.0))
            .collect();
        keys.sort();
        keys.dedup();
        (Self::from_sparse(vectors, &keys), keys)
    }

    /// The non-zero entries of row `i`.
    pub fn sparse_row(&self, i: usize) -> Combination<usize, F> {
        self.row(i)
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.vanishes())
            .map(|(j, v)| (j, v.clone()))
            .collect()
    }

    /// All rows in sparse form.
    pub fn sparse_rows(&self) -> Vec<Combination<usize, F>> {
        (0..self.rows).map(|i| self.sparse_row(i)).collect()
    }

    /// `self · other`.
    pub fn product(&self, other: &Self) -> Self {
        self.times_transpose(&other.transposed())
    }

    /// `self · otherᵀ`: every row of `self` dotted with every row of `other`.
    pub fn times_transpose(&self, other: &Self) -> Self {
        let left: Vec<&[F]> = (0..self.rows).map(|i| self.row(i)).collect();
        let right: Vec<&[F]> = (0..other.rows).map(|i| other.row(i)).collect();
        Self {
            rows: self.rows,
            columns: other.rows,
            entries: F::dot_products(&left, &right),
        }
    }

    /// The combinations of `vectors` that the rows prescribe.
    pub fn combine<K: Ord + Copy>(&self, vectors: &[Combination<K, F>]) -> Vec<Combination<K, F>> {
        let (dense, keys) = Self::gather(vectors);
        self.product(&dense)
            .sparse_rows()
            .iter()
            .map(|row| row.rekeyed(|j| Some(keys[j])))
            .collect()
    }

    /// The determinant of a matrix of up to three rows.
    pub fn determinant(&self) -> F {
        // By cofactors, padded to 3×3 by the identity.
        let at = |i: usize, j: usize| match i.max(j) < self.rows {
            true => self[(i, j)].clone(),
            false => F::integer((i == j).into()),
        };
        let product = |a: usize, b: usize| at(1, a % 3).times(&at(2, b % 3));
        let cofactor = |a: usize| product(a + 1, a + 2).plus(&product(a + 2, a + 1).negated());
        (0..3).fold(F::integer(0), |sum, a| {
            sum.plus(&at(0, a).times(&cofactor(a)))
        })
    }

    /// The inverse of a square matrix, if it has one.
    pub fn inverse(&self) -> Option<Self> {
        let non_zeros = self
            .entries
            .iter()
            .filter(|entry| !entry.vanishes())
            .count();
        if self.rows == self.columns && self.rows > SMALL && non_zeros > 4 * self.rows {
            return F::invert(&self.entries, self.rows).map(|entries| Self { entries, ..*self });
        }
        // Sparse rows first keep the fill, and with it the size of the numbers, low.
        let rows = self.sparse_rows();
        let mut order: Vec<usize> = (0..self.rows).collect();
        order.sort_by_key(|&i| rows[i].terms().len());
        let span = Echelon::tracking().with(order.iter().map(|&i| &rows[i]));
        (span.rank() == self.rows && self.rows == self.columns).then(|| {
            let recipes = span
                .into_reduced()
                .into_iter()
                .map(|(_, recipe)| recipe.rekeyed(|i| Some(order[i])));
            Self::from_sparse(
                &recipes.collect::<Vec<_>>(),
                &(0..self.rows).collect::<Vec<_>>(),
            )
        })
    }

    /// A combination of the rows that vanishes, ending at the first row that depends on earlier ones.
    pub fn row_relation(&self) -> Option<Combination<usize, F>> {
        let mut span = Echelon::tracking();
        (0..self.rows).find_map(|i| {
            let mut relation = Combination::unit(i);
            relation.add_scaled(&F::integer(-1), &span.insert(&self.sparse_row(i))?);
            Some(relation)
        })
    }
}

impl<F> Index<(usize, usize)> for Matrix<F> {
    type Output = F;
    fn index(&self, (i, j): (usize, usize)) -> &F {
        &self.entries[i * self.columns + j]
    }
}

impl<F> IndexMut<(usize, usize)> for Matrix<F> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut F {
        &mut self.entries[i * self.columns + j]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::ratio;

    #[test]
    fn the_hilbert_matrix_is_inverted_beyond_machine_integers() {
        let hilbert = Matrix::from_fn(30, 30, |i, j| ratio(1, (i + j + 1) as u64));
        let inverse = hilbert.inverse().unwrap();
        assert_eq!(inverse[(0, 0)], Q::from(900));
        let doubled = Matrix::from_fn(30, 30, |i, j| hilbert[(i.min(28), j)].clone());
        assert_eq!(doubled.inverse(), None);
        let mut rng = fastrand::Rng::with_seed(1);
        let ragged = Matrix::from_fn(30, 30, |i, j| {
            ratio(rng.i64(-3..4) * i64::from(i != j), rng.u64(1..9))
        });
        assert_eq!(
            ragged.product(&ragged.inverse().unwrap()),
            Matrix::identity(30)
        );
        assert_eq!(hilbert.product(&inverse), Matrix::identity(30));
    }

    #[test]
    fn a_singular_matrix_has_a_relation_and_no_inverse() {
        let matrix = Matrix::from_fn(3, 3, |i, j| Q::from(3 * i + j));
        assert_eq!(matrix.inverse(), None);
        assert_eq!(
            matrix.row_relation().unwrap().terms(),
            [(0, Q::ONE), (1, Q::from(-2)), (2, Q::ONE)]
        );
    }
}
