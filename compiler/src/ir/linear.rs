//! Linear algebra on matrices of graph nodes. Nothing here pivots, since SIMD lanes cannot branch apart.

use super::graph::{Graph, Scalar};
use crate::exact::Matrix;

impl Graph {
    /// `a · b`.
    pub fn multiply(&self, a: &Matrix<Scalar>, b: &Matrix<Scalar>) -> Matrix<Scalar> {
        let support: Vec<Vec<usize>> = (0..a.rows())
            .map(|i| (0..a.columns()).filter(|&k| !a[(i, k)].is_zero()).collect())
            .collect();
        Matrix::from_fn(a.rows(), b.columns(), |i, j| {
            self.sum(
                support[i]
                    .iter()
                    .filter(|&&k| !b[(k, j)].is_zero())
                    .map(|&k| self.product(&a[(i, k)], &b[(k, j)])),
            )
        })
    }

    fn cofactor(&self, a: &Matrix<Scalar>, i: usize, j: usize) -> Scalar {
        let size = a.rows() - 1;
        let minor = Matrix::from_fn(size, size, |r, c| {
            a[(r + usize::from(r >= i), c + usize::from(c >= j))].clone()
        });
        let determinant = self.determinant(&minor);
        if (i + j).is_multiple_of(2) {
            determinant
        } else {
            determinant.negated()
        }
    }

    /// The determinant of a small matrix.
    pub fn determinant(&self, a: &Matrix<Scalar>) -> Scalar {
        match a.rows() {
            0 => Scalar::ONE,
            size => self.sum((0..size).map(|j| self.product(&a[(0, j)], &self.cofactor(a, 0, j)))),
        }
    }

    /// The inverse, by a formula that divides by zero only where `a` is singular.
    pub fn inverse(&self, a: &Matrix<Scalar>) -> Matrix<Scalar> {
        let size = a.rows();
        if size <= 3 {
            let scale = self.reciprocal(&self.determinant(a));
            return Matrix::from_fn(size, size, |i, j| {
                self.product(&self.cofactor(a, j, i), &scale)
            });
        }
        // Gram–Schmidt without normalising, on the rows of [A | I], gives [Q | E] with Q = E A and Q Qᵀ = D
        // diagonal. Then A⁻¹ = Qᵀ D⁻¹ E.
        let unit =
            |i: usize| (0..size).map(move |j| if i == j { Scalar::ONE } else { Scalar::ZERO });
        let augmented = |i: usize| a.row(i).iter().cloned().chain(unit(i));
        let mut rows: Vec<Vec<Scalar>> = (0..size).map(|i| augmented(i).collect()).collect();
        let mut duals = Vec::new();
        for i in 0..size {
            let pivot = rows[i].clone();
            let scale = self.reciprocal(&self.dot(&pivot[..size], &pivot[..size]));
            let dual: Vec<Scalar> = pivot[..size]
                .iter()
                .map(|entry| self.product(entry, &scale))
                .collect();
            for row in &mut rows[i + 1..] {
                let overlap = self.dot(&row[..size], &dual).negated();
                for (entry, along) in row.iter_mut().zip(&pivot) {
                    *entry = self.sum([entry.clone(), self.product(&overlap, along)]);
                }
            }
            duals.push(dual);
        }
        let duals = Matrix::from_fn(size, size, |i, j| duals[j][i].clone());
        self.multiply(
            &duals,
            &Matrix::from_fn(size, size, |i, j| rows[i][size + j].clone()),
        )
    }

    /// Solves `a x = b` by substitution along the block triangular form of `a`, which must be invertible.
    pub fn solve(&self, a: &Matrix<Scalar>, b: &Matrix<Scalar>) -> Matrix<Scalar> {
        let order = full_diagonal(a);
        let a = &a.select_rows(&order);
        let b = &b.select_rows(&order);
        let mut x = b.map(|_| Scalar::ZERO);
        for block in diagonal_blocks(a) {
            // The block's own rows of x are still zero, so this is the part that is known.
            let known = self.multiply(&a.select_rows(&block), &x);
            let rest = Matrix::from_fn(block.len(), b.columns(), |i, j| {
                self.sum([b[(block[i], j)].clone(), known[(i, j)].negated()])
            });
            let diagonal = Matrix::from_fn(block.len(), block.len(), |i, j| {
                a[(block[i], block[j])].clone()
            });
            let solved = self.multiply(&self.inverse(&diagonal), &rest);
            for (i, &row) in block.iter().enumerate() {
                (0..b.columns()).for_each(|j| x[(row, j)] = solved[(i, j)].clone());
            }
        }
        x
    }
}

/// An order of the rows that leaves no zero on the diagonal, found by augmenting paths.
fn full_diagonal(a: &Matrix<Scalar>) -> Vec<usize> {
    fn place(
        a: &Matrix<Scalar>,
        row: usize,
        owners: &mut [Option<usize>],
        tried: &mut [bool],
    ) -> bool {
        let mut columns = (0..a.columns()).filter(|&j| !a[(row, j)].is_zero());
        let free = columns.clone().find(|&j| owners[j].is_none());
        let found = free.or_else(|| {
            columns.find(|&j| {
                !std::mem::replace(&mut tried[j], true)
                    && owners[j].is_some_and(|owner| place(a, owner, owners, tried))
            })
        });
        found.inspect(|&j| owners[j] = Some(row)).is_some()
    }
    let mut owners = vec![None; a.rows()];
    for row in 0..a.rows() {
        place(a, row, &mut owners, &mut vec![false; a.rows()]);
    }
    owners
        .into_iter()
        .map(|owner| owner.expect("an invertible matrix has a full diagonal"))
        .collect()
}

/// The strongly connected components of the pattern, each after those that it depends on.
fn diagonal_blocks(a: &Matrix<Scalar>) -> Vec<Vec<usize>> {
    let size = a.rows();
    let needs: Vec<Vec<usize>> = (0..size)
        .map(|i| (0..size).filter(|&j| !a[(i, j)].is_zero()).collect())
        .collect();
    let reach = |start: usize| {
        let mut seen = vec![false; size];
        let mut stack = vec![start];
        while let Some(i) = stack.pop() {
            if !std::mem::replace(&mut seen[i], true) {
                stack.extend(&needs[i]);
            }
        }
        (seen.iter().filter(|&&seen| seen).count(), seen, start)
    };
    // Rows are in one component exactly when they reach the same set; a dependency reaches a smaller one.
    let mut reaches: Vec<_> = (0..size).map(reach).collect();
    reaches.sort();
    reaches
        .chunk_by(|a, b| a.1 == b.1)
        .map(|block| block.iter().map(|row| row.2).collect())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{exact::Q, ir::Point};

    #[test]
    fn a_large_block_is_inverted_where_every_leading_minor_vanishes() {
        let graph = Graph::new(25);
        let inverse = graph.inverse(&Matrix::from_fn(5, 5, |i, j| graph.input(5 * i + j)));
        let shift = Matrix::from_fn(5, 5, |i, j| {
            Q::from(if (i + 1) % 5 == j { i + 2 } else { 0 })
        });
        let mut point = Point::new(shift.entries().to_vec());
        assert_eq!(
            Some(inverse.map(|entry| graph.evaluate(&mut point, entry))),
            shift.inverse()
        );
    }
}
