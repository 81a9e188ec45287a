//! Quadrature on the reference cells.
//!
//! Triangles and tetrahedra take Xiao and Gimbutas's rules as far as those go. All else is a product of Gauss rules. On
//! a simplex the product is collapsed, X₁ = t₁, X₂ = t₂ (1 − X₁) and so on, and Jacobi weights absorb the determinant.
//! A prism takes the rule of its triangle on each level, and a pyramid that of a square, shrunk towards the apex.

use quadraturerules::{Domain, QuadratureRule, single_integral_quadrature};
use unisolve_compiler::{
    Cell, CellGeometry, CellKind, CellTopology,
    exact::to_f64,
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
                Self::new(Cell::Triangle, degree)?.stacked(0.0, degree, |[x, y, _], t| [x, y, t])
            }
            CellKind::Pyramid => {
                let mut square = Self::product(Cell::Quadrilateral, degree);
                square.weights.iter_mut().for_each(|weight| *weight /= 4.0);
                let shrunk = |x: f64, t: f64| (x + 1.0) / 2.0 * (1.0 - t);
                square.stacked(2.0, degree, |[x, y, _], t| {
                    [shrunk(x, t), shrunk(y, t), 1.0 - t]
                })
            }
        })
    }

    /// A copy of a plane rule at each node t of the rule for the weight (1 − t)^α, placed by `place`.
    fn stacked(
        &self,
        alpha: f64,
        degree: usize,
        place: impl Fn([f64; 3], f64) -> [f64; 3],
    ) -> Self {
        let levels = Jacobi {
            alpha,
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

    /// On a simplex or a box. The last axis runs fastest.
    fn product(cell: Cell, degree: usize) -> Self {
        let mut rule = Self {
            points: vec![[0.0; 3]],
            weights: vec![1.0],
        };
        for axis in 0..cell.dimension() {
            let alpha = if cell.is_simplex() {
                cell.dimension() - 1 - axis
            } else {
                0
            };
            let line = Jacobi {
                alpha: alpha as f64,
                count: degree / 2 + 1,
            }
            .nodes();
            let mut longer = Self {
                points: Vec::new(),
                weights: Vec::new(),
            };
            for (&(mut point), weight) in rule.points.iter().zip(&rule.weights) {
                let room = 1.0 - point.iter().sum::<f64>();
                for node in &line {
                    point[axis] = if cell.is_simplex() {
                        node.position * room
                    } else {
                        2.0 * node.position - 1.0
                    };
                    longer.points.push(point);
                    longer
                        .weights
                        .push(weight * node.weight * cell.side() as f64);
                }
            }
            rule = longer;
        }
        rule
    }
}

/// The Gauss rule with `count` nodes on (0, 1) for the weight (1 − t)^α.
struct Jacobi {
    alpha: f64,
    count: usize,
}

struct Node {
    position: f64,
    weight: f64,
}

impl Jacobi {
    /// p₀(x), …, p_count(x), orthonormal on (−1, 1) and with p₀ = 1, from x pₙ = bₙ₊₁ pₙ₊₁ + aₙ pₙ + bₙ pₙ₋₁.
    fn polynomials(&self, x: f64) -> Vec<f64> {
        let alpha = self.alpha;
        let s = |n: usize| 2.0 * n as f64 + alpha;
        let a = |n: usize| {
            if alpha > 0.0 {
                -alpha * alpha / (s(n) * (s(n) + 2.0))
            } else {
                0.0
            }
        };
        let b =
            |n: usize| 2.0 * n as f64 * (n as f64 + alpha) / (s(n) * (s(n) * s(n) - 1.0).sqrt());
        let mut p = vec![1.0];
        for n in 0..self.count {
            let earlier = if n > 0 { b(n) * p[n - 1] } else { 0.0 };
            p.push(((x - a(n)) * p[n] - earlier) / b(n + 1));
        }
        p
    }

    /// The roots of p_count, by bisection: the sequence changes its sign once for each root above x.
    fn nodes(&self) -> Vec<Node> {
        let roots_above = |x: f64| {
            self.polynomials(x)
                .windows(2)
                .filter(|pair| (pair[0] < 0.0) != (pair[1] < 0.0))
                .count()
        };
        let node = |above: usize| {
            let mut x = 0.0;
            for halvings in 1..=54 {
                let step = 0.5f64.powi(halvings);
                x += if roots_above(x) > above { step } else { -step };
            }
            let squares: f64 = self.polynomials(x)[..self.count]
                .iter()
                .map(|p| p * p)
                .sum();
            Node {
                position: (x + 1.0) / 2.0,
                weight: 1.0 / ((self.alpha + 1.0) * squares),
            }
        };
        (0..self.count).rev().map(node).collect()
    }
}
