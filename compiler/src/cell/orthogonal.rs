//! The orthogonal polynomials of a cell: Dubiner's on simplices, Legendre's on boxes, and their product on prisms.
//!
//! Each is a product of one Jacobi polynomial Pₙ^(α,0) for each axis, and is indexed by the monomial of those n. One
//! three-term recurrence gives them both exactly and in floating point.

use super::{
    geometry::CellGeometry,
    shape::{Cell, CellKind, CellTopology},
};
use crate::{
    exact::{Combination, Echelon, Matrix, Monomial, Polynomial, Q, ratio},
    ir::Recurrence,
};
use rustc_hash::FxHashMap;

/// q = rise · q₋₁ − fall · width² · q₋₂, along the last axis that an index has.
struct Step {
    earlier: Monomial,
    rise: Polynomial,
    width: Polynomial,
    /// The index of q₋₂ and the fall, from the second step on.
    before: Option<(Monomial, Q)>,
}

impl Step {
    fn to(cell: Cell, index: Monomial) -> Option<Self> {
        let powers = index.powers();
        let axis = powers.iter().rposition(|&power| power > 0)?;
        // The axes that make a simplex with this one.
        let together = match cell.kind() {
            CellKind::Simplex => 0..cell.dimension(),
            CellKind::Prism if axis < 2 => 0..2,
            CellKind::Box | CellKind::Prism => axis..axis + 1,
            CellKind::Pyramid => {
                unreachable!("a pyramid's functions are no products of polynomials")
            }
        };
        let alpha: i64 = (together.start..axis)
            .map(|a| 2 * powers[a] as i64 + 1)
            .sum();
        // The polynomial is homogeneous in the width of the cell along the axis, and the position from its middle.
        let later: Vec<Q> = (0..together.end)
            .map(|a| Q::from(-i64::from(a > axis)))
            .collect();
        let width = Polynomial::affine(Q::ONE, &later);
        let mut position = Polynomial::unit(Monomial::variable(axis));
        if cell.kind() != CellKind::Box {
            position = position.scaled(&Q::from(2));
            position.add_scaled(&Q::NEG_ONE, &width);
        }
        let n = powers[axis] as i64;
        let s = 2 * n + alpha;
        let [slope, shift, fall, divisor] = match n {
            1 => [alpha + 2, alpha, 0, 2],
            _ => [
                (s - 1) * s * (s - 2),
                (s - 1) * alpha * alpha,
                2 * (n + alpha - 1) * (n - 1) * s,
                2 * n * (n + alpha) * (s - 2),
            ],
        };
        let [slope, shift, fall] = [slope, shift, fall].map(|c| ratio(c, divisor as u64));
        let mut rise = position.scaled(&slope);
        rise.add_scaled(&shift, &width);
        let lower = |by: usize| {
            index
                .derivative(Monomial::along(axis, by))
                .map(|(_, lower)| lower)
        };
        Some(Self {
            earlier: lower(1)?,
            rise,
            width,
            before: lower(2).map(|before| (before, fall)),
        })
    }
}

/// The exact polynomials of a cell that is no pyramid, as far as they have been asked for.
pub(crate) struct Orthogonal {
    cell: Cell,
    known: FxHashMap<Monomial, Polynomial>,
}

impl Orthogonal {
    pub fn new(cell: Cell) -> Self {
        Self {
            cell,
            known: FxHashMap::default(),
        }
    }

    pub fn polynomial(&mut self, index: Monomial) -> &Polynomial {
        if !self.known.contains_key(&index) {
            let polynomial = Step::to(self.cell, index).map_or(Polynomial::unit(index), |step| {
                let mut sum = self.polynomial(step.earlier).times(&step.rise);
                if let Some((before, fall)) = step.before {
                    sum.add_scaled(
                        &-fall,
                        &self
                            .polynomial(before)
                            .times(&step.width.times(&step.width)),
                    );
                }
                sum
            });
            self.known.insert(index, polynomial);
        }
        &self.known[&index]
    }

    /// Some polynomials as sums of the orthogonal ones.
    pub fn expand(&mut self, polynomials: &[Polynomial]) -> Vec<Combination<Monomial>> {
        let cell = self.cell;
        let monomials = polynomials.iter().flat_map(Polynomial::iter);
        let degree = monomials
            .map(|term| cell.rule_degree(term.0))
            .fold(0, usize::max);
        let mut indices = Monomial::up_to(cell.dimension(), cell.dimension() * degree);
        indices.retain(|&index| cell.rule_degree(index) <= degree);
        let basis: Vec<Polynomial> = indices
            .iter()
            .map(|&index| self.polynomial(index).clone())
            .collect();
        let rows = match cell.kind() {
            // Each leads with its own index, so a sum of few is found in few steps.
            CellKind::Box => {
                let span = Echelon::tracking().with(&basis);
                polynomials
                    .iter()
                    .map(|p| span.express(p).expect("they are a basis"))
                    .collect()
            }
            _ => {
                let inverse = Matrix::from_sparse(&basis, &indices)
                    .inverse()
                    .expect("they are a basis");
                Matrix::from_sparse(polynomials, &indices)
                    .product(&inverse)
                    .sparse_rows()
            }
        };
        rows.iter()
            .map(|row| row.rekeyed(|j| Some(indices[j])))
            .collect()
    }
}

/// The same polynomials as the nodes of a recurrence.
pub(crate) struct OrthogonalNodes {
    cell: Cell,
    pub recurrence: Recurrence,
    known: FxHashMap<(usize, Monomial), usize>,
}

impl OrthogonalNodes {
    pub fn new(cell: Cell) -> Self {
        Self {
            cell,
            recurrence: Recurrence::default(),
            known: FxHashMap::default(),
        }
    }

    /// The node that is node `factor` times the polynomial with the given index.
    pub fn node(&mut self, factor: usize, index: Monomial) -> usize {
        if let Some(&known) = self.known.get(&(factor, index)) {
            return known;
        }
        let Some(step) = Step::to(self.cell, index) else {
            return factor;
        };
        let mut terms = vec![((&step.rise).into(), self.node(factor, step.earlier))];
        if let Some((before, fall)) = step.before {
            let mut before = self.node(factor, before);
            if step.width.degree() > 0 {
                before = self.recurrence.push(vec![((&step.width).into(), before)]);
            }
            terms.push(((&step.width.scaled(&-fall)).into(), before));
        }
        let node = self.recurrence.push(terms);
        self.known.insert((factor, index), node);
        node
    }
}
