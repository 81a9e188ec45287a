//! Bases of the standard polynomial spaces.

use super::vocabulary::Degree;
use crate::{
    cell::{Cell, CellGeometry, CellKind, CellTopology, Lattice, Orthogonal},
    exact::{Combination, Echelon, Field, Matrix, Monomial, Polynomial, Q, independent, ratio},
};

fn power(base: &Polynomial, exponent: usize) -> Polynomial {
    (0..exponent).fold(Polynomial::unit(Monomial::ONE), |product, _| {
        product.times(base)
    })
}

/// Π factorᵢ^powerᵢ.
pub(super) fn monomial_in(factors: &[Polynomial], powers: Monomial) -> Polynomial {
    let each = factors
        .iter()
        .zip(powers.powers())
        .map(|(factor, exponent)| power(factor, exponent));
    each.fold(Polynomial::unit(Monomial::ONE), |product, factor| {
        product.times(&factor)
    })
}

/// The Jacobi polynomial Pₙ^(α,0) made homogeneous: Σₛ C(n+α, n−s) C(n, s) (−below)ˢ aboveⁿ⁻ˢ.
fn jacobi(n: usize, alpha: usize, above: &Polynomial, below: &Polynomial) -> Polynomial {
    let binomial =
        |n: usize, k: usize| (0..k).fold(Q::ONE, |c, i| c * ratio((n - i) as i64, i as u64 + 1));
    let mut sum = Polynomial::default();
    for s in 0..=n {
        let term = power(&below.scaled(&Q::NEG_ONE), s).times(&power(above, n - s));
        sum.add_scaled(&(binomial(n + alpha, n - s) * binomial(n, s)), &term);
    }
    sum
}

/// The members of the cell's orthogonal basis with the given indices.
///
/// Moments against these give a well-conditioned dual basis, where monomials would give a Hilbert matrix.
pub(super) fn orthogonal_polynomials(
    cell: Cell,
    indices: &[Monomial],
    counted: Degree,
) -> Vec<Polynomial> {
    let mut products = Orthogonal::new(cell);
    let member = |&index: &Monomial| match cell.kind() {
        CellKind::Simplex | CellKind::Box | CellKind::Prism => products.polynomial(index).clone(),
        CellKind::Pyramid => on_pyramid(index, counted),
    };
    indices.iter().map(member).collect()
}

/// On a simplex, the polynomials of degree `n` whose moments are the inner coefficients in Bernstein's basis.
pub(super) fn bernstein_duals(cell: Cell, n: usize) -> Vec<Polynomial> {
    let d = cell.dimension();
    let lambdas: Vec<Polynomial> = cell.entities(0).map(|vertex| cell.bubble(vertex)).collect();
    let factorial = |n: usize| (1..=n).fold(Q::ONE, |product, i| product * Q::from(i));
    let indices = Monomial::up_to(d, n);
    let bernstein = |index: &Monomial| {
        let first = n - index.degree();
        let count = index
            .powers()
            .into_iter()
            .fold(factorial(n) / factorial(first), |c, power| {
                c / factorial(power)
            });
        power(&lambdas[0], first)
            .times(&monomial_in(&lambdas[1..], *index))
            .scaled(&count)
    };
    let basis = Matrix::from_sparse(&indices.iter().map(bernstein).collect::<Vec<_>>(), &indices);
    let moments = basis.product(&cell.mean_products(&indices, &indices));
    let duals = moments
        .inverse()
        .expect("they are a basis")
        .transposed()
        .sparse_rows();
    let inner = indices
        .iter()
        .zip(duals)
        .filter(|(index, _)| Lattice::new(cell, n).is_inner(index.powers()));
    inner
        .map(|(_, dual)| dual.rekeyed(|j| Some(indices[j])))
        .collect()
}

fn variable(axis: usize) -> Polynomial {
    Polynomial::unit(Monomial::variable(axis))
}

/// 1 − z.
fn height_below_base() -> Polynomial {
    Polynomial::affine(Q::ONE, &[Q::ZERO, Q::ZERO, Q::NEG_ONE])
}

/// Pᵢ(x/z) Pⱼ(y/z) zᵐ times a Jacobi polynomial in z, for the least m that puts it into the space
/// (Bergot, Cohen and Duruflé, J. Sci. Comput. 42, 2010).
fn on_pyramid(index: Monomial, counted: Degree) -> Polynomial {
    let [i, j, _] = index.powers();
    let m = if counted == Degree::EachVariable {
        i.max(j)
    } else {
        i + j
    };
    let across = |axis: usize, n: usize| {
        let mut rest = variable(2);
        rest.add_scaled(&Q::NEG_ONE, &variable(axis));
        jacobi(n, 0, &variable(axis), &rest)
    };
    let upwards = jacobi(
        index.degree() - m,
        2 * m + 2,
        &height_below_base(),
        &variable(2),
    );
    let divisor = Polynomial::unit(Monomial::ONE.over_z(i + j - m));
    across(0, i)
        .times(&across(1, j))
        .times(&divisor)
        .times(&upwards)
}

/// A basis of the part of `space` that is orthogonal to `lower` under `weight`.
pub(super) fn complement(
    cell: Cell,
    space: &[Polynomial],
    lower: &[Polynomial],
    weight: &Polynomial,
) -> Vec<Polynomial> {
    let space: Vec<Polynomial> = independent(space)
        .into_iter()
        .map(|i| space[i].clone())
        .collect();
    let (trial, trial_monomials) = Matrix::gather(&space);
    let (test, test_monomials) =
        Matrix::gather(&lower.iter().map(|q| q.times(weight)).collect::<Vec<_>>());
    let products = trial
        .product(&cell.mean_products(&trial_monomials, &test_monomials))
        .product(&test.transposed());
    // Each member whose products depend on those of earlier members gives one orthogonal combination.
    let mut span = Echelon::tracking();
    let orthogonal = products
        .sparse_rows()
        .into_iter()
        .enumerate()
        .filter_map(|(i, row)| {
            let mut combination = Combination::unit(i);
            combination.add_scaled(&Q::integer(-1), &span.insert(&row)?);
            Some(combination.of(&space))
        });
    orthogonal.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::names::Named;

    #[test]
    fn the_orthogonal_basis_is_orthogonal_on_every_cell() {
        for (_, cell) in Cell::NAMES {
            let basis = orthogonal_polynomials(
                cell,
                &Lattice::new(cell, 3).monomials(),
                Degree::EachVariable,
            );
            for (i, p) in basis.iter().enumerate() {
                for (j, q) in basis.iter().enumerate() {
                    let mean = p
                        .times(q)
                        .iter()
                        .fold(Q::ZERO, |sum, (m, c)| sum + c * cell.mean(*m));
                    assert_eq!(mean.is_zero(), i != j, "{cell} {i} {j}");
                }
            }
        }
    }
}
