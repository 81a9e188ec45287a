//! Quadrature on the reference cells.
//!
//! Triangles and tetrahedra take Xiao and Gimbutas's rules as far as those go. All else is a product of Gauss rules.
//! A prism takes the rule of its triangle on each level, and a pyramid that of a square, shrunk towards the apex.

use crate::{element::Element, engine::Batched};
use quadraturerules::{Domain, QuadratureRule, single_integral_quadrature};
use unisolve_compiler::{
    Cell, CellGeometry, CellKind, CellTopology, Jacobi,
    element::Site,
    exact::to_f64,
    product_rule,
    text::{Error, Result},
};

const MAX_DEGREE: usize = 100;

/// Points inside a reference cell, with positive weights that sum to its volume.
#[derive(Clone, Debug)]
pub struct Quadrature {
    points: Vec<[f64; 3]>,
    weights: Vec<f64>,
}

impl Quadrature {
    /// A rule that is exact for polynomials up to `degree`, which is at most 100.
    ///
    /// Except on simplices it is exact for more: for all functions of `lagrange` of that degree.
    pub fn new(cell: Cell, degree: usize) -> Result<Self> {
        if degree > MAX_DEGREE {
            return Err(Error::new(format!(
                "quadrature goes up to degree {MAX_DEGREE}, not {degree}"
            )));
        }
        Ok(match cell.kind() {
            CellKind::Simplex => {
                Self::tabulated(cell, degree).unwrap_or_else(|| Self::product(cell, degree))
            }
            CellKind::Box => Self::product(cell, degree),
            CellKind::Prism => {
                Self::new(Cell::Triangle, degree)?.stacked(0, degree, |[x, y, _], t| [x, y, t])
            }
            CellKind::Pyramid => {
                let mut square = Self::product(Cell::Quadrilateral, degree);
                square.weights.iter_mut().for_each(|weight| *weight /= 4.0);
                let shrunk = |x: f64, t: f64| (x + 1.0) / 2.0 * (1.0 - t);
                square.stacked(2, degree, |[x, y, _], t| {
                    [shrunk(x, t), shrunk(y, t), 1.0 - t]
                })
            }
        })
    }

    /// A copy of a plane rule at each node t of the rule for the weight (1 − t)^α, placed by `place`.
    fn stacked(
        &self,
        alpha: usize,
        degree: usize,
        place: impl Fn([f64; 3], f64) -> [f64; 3],
    ) -> Self {
        let levels = Jacobi {
            alpha,
            beta: 0,
            count: degree / 2 + 1,
        }
        .nodes();
        let points = levels.iter().flat_map(|level| {
            self.points
                .iter()
                .map(|&point| place(point, level.position))
        });
        let weights = levels
            .iter()
            .flat_map(|level| self.weights.iter().map(|weight| weight * level.weight));
        Self {
            points: points.collect(),
            weights: weights.collect(),
        }
    }

    /// The points, padded with zeros.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.points
    }

    /// The weight of each point.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn tabulated(cell: Cell, degree: usize) -> Option<Self> {
        let domain = match cell.dimension() {
            2 => Domain::Triangle,
            3 => Domain::Tetrahedron,
            _ => return None,
        };
        let (barycentric, weights) =
            single_integral_quadrature(QuadratureRule::XiaoGimbutas, domain, degree.max(1)).ok()?;
        let cartesian =
            |lambda: &[f64]| std::array::from_fn(|i| lambda.get(i + 1).copied().unwrap_or(0.0));
        let volume = to_f64(&cell.volume());
        Some(Self {
            points: barycentric
                .chunks(cell.vertex_count())
                .map(cartesian)
                .collect(),
            weights: weights.iter().map(|weight| weight * volume).collect(),
        })
    }

    fn product(cell: Cell, degree: usize) -> Self {
        let (points, weights) = product_rule(cell, degree)
            .iter()
            .map(|node| (node.position, node.weight))
            .unzip();
        Self { points, weights }
    }
}

/// A copy of a rule on each of some parts of its cell.
pub fn on_parts(rule: &Quadrature, parts: &[Site]) -> Quadrature {
    let points = parts
        .iter()
        .flat_map(|part| rule.points.iter().map(|&point| part.point(point)));
    let shares = parts.iter().map(|part| part.determinant().abs());
    let weights = shares.flat_map(|share| rule.weights.iter().map(move |weight| weight * share));
    Quadrature {
        points: points.collect(),
        weights: weights.collect(),
    }
}

impl Element {
    /// A rule on its cell that is exact up to `degree` on each subcell, as a macro element needs. For any other
    /// element it is [`Quadrature::new`].
    pub fn quadrature(&self, degree: usize) -> Result<Quadrature> {
        Ok(on_parts(
            &Quadrature::new(self.cell(), degree)?,
            &self.data().subcells,
        ))
    }
}
