//! Quadrature on the reference cells.
//!
//! Triangles and tetrahedra take Xiao and Gimbutas's rules as far as those go. All else is a product of Gauss rules. On
//! a simplex the product is collapsed, X₁ = t₁, X₂ = t₂ (1 − X₁) and so on, and Jacobi weights absorb the determinant.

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
    pub fn new(cell: Cell, degree: usize) -> Result<Self> {
        if degree > MAX_DEGREE {
            return Err(Error::new(format!(
                "quadrature goes up to degree {MAX_DEGREE}, not {degree}"
            )));
        }
        Ok(Self::tabulated(cell, degree).unwrap_or_else(|| Self::product(cell, degree)))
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
        let domain = match (cell.kind(), cell.dimension()) {
            (CellKind::Simplex, 2) => Domain::Triangle,
            (CellKind::Simplex, 3) => Domain::Tetrahedron,
            (CellKind::Simplex | CellKind::Box, _) => return None,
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
        let mut rule = Self {
            points: vec![[0.0; 3]],
            weights: vec![1.0],
        };
        for axis in 0..cell.dimension() {
            let alpha = match cell.kind() {
                CellKind::Simplex => cell.dimension() - 1 - axis,
                CellKind::Box => 0,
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
                    point[axis] = match cell.kind() {
                        CellKind::Simplex => node.position * room,
                        CellKind::Box => 2.0 * node.position - 1.0,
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
