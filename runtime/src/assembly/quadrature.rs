//! Quadrature rules on the reference cells.

use crate::{
    Cell, Point,
    mesh::geometry::{combination, reference_volume},
};
use nalgebra::DMatrix;
use quadraturerules::{Domain, QuadratureRule, single_integral_quadrature};
use unisolve_elements::prelude::*;

/// Points inside a reference cell, with positive weights that sum to its volume.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

/// The Gauss rule on (0, 1) for the weight (1 − x)^α, from the eigenvectors of the Jacobi matrix.
fn gauss_jacobi(count: usize, alpha: f64) -> Vec<(f64, f64)> {
    let matrix = DMatrix::from_fn(count, count, |i, j| {
        let n = i.max(j) as f64;
        let s = 2.0 * n + alpha;
        match i.abs_diff(j) {
            0 if alpha > 0.0 => -alpha * alpha / (s * (s + 2.0)),
            1 => 2.0 * n * (n + alpha) / (s * (s * s - 1.0).sqrt()),
            _ => 0.0,
        }
    });
    let (values, vectors) = crate::algebra::symmetric_eigen(&matrix);
    (0..count)
        .map(|i| {
            (
                (values[i] + 1.0) / 2.0,
                vectors[(0, i)].powi(2) / (alpha + 1.0),
            )
        })
        .collect()
}

impl Rule {
    /// A rule that is exact up to `degree`: Xiao and Gimbutas's where they give one, or else a (collapsed) Gauss product.
    pub fn new(cell: Cell, degree: usize) -> Self {
        let d = cell.dimension();
        let domain = [
            (Cell::Triangle, Domain::Triangle),
            (Cell::Tetrahedron, Domain::Tetrahedron),
        ]
        .into_iter()
        .find(|pair| pair.0 == cell);
        if let Some((barycentric, weights)) = domain.and_then(|(_, domain)| {
            single_integral_quadrature(QuadratureRule::XiaoGimbutas, domain, degree.max(1)).ok()
        }) {
            let points = barycentric
                .chunks(d + 1)
                .map(|lambda| std::array::from_fn(|i| lambda.get(i + 1).copied().unwrap_or(0.0)));
            return Self {
                points: points.collect(),
                weights: weights
                    .iter()
                    .map(|weight| weight * reference_volume(cell))
                    .collect(),
            };
        }
        let mut rule = vec![([0.0; 3], 1.0)];
        for axis in 0..d {
            let line = gauss_jacobi(
                degree / 2 + 1,
                if cell.is_simplex() {
                    (d - 1 - axis) as f64
                } else {
                    0.0
                },
            );
            let extend = |(mut point, weight): (Point, f64), (x, w): (f64, f64)| {
                point[axis] = if cell.is_simplex() {
                    x * (1.0 - point.iter().sum::<f64>())
                } else {
                    2.0 * x - 1.0
                };
                (point, weight * w * cell.side() as f64)
            };
            rule = rule
                .iter()
                .flat_map(|&old| line.iter().map(move |&node| extend(old, node)))
                .collect();
        }
        let (points, weights) = rule.into_iter().unzip();
        Self { points, weights }
    }

    /// About a dozen points that are spread over the cell, for looking at data.
    pub fn survey(cell: Cell) -> Self {
        Self::new(cell, [0, 15, 6, 4][cell.dimension()])
    }

    /// The survey's rule less the midpoint rule. It gives zero for a linear function, and so measures roughness.
    pub fn null(cell: Cell) -> Self {
        let mut rule = Self::survey(cell);
        let volume = reference_volume(cell);
        let centre = combination(
            rule.weights
                .iter()
                .zip(&rule.points)
                .map(|(weight, &point)| (weight / volume, point)),
        );
        rule.points.push(centre);
        rule.weights.push(-volume);
        rule
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use unisolve_compiler::exact::{Monomial, to_f64};

    #[test]
    fn every_rule_integrates_the_monomials_of_its_degree() {
        for ((_, cell), degree) in Cell::NAMES
            .into_iter()
            .flat_map(|cell| (0..=33).map(move |degree| (cell, degree)))
        {
            let rule = Rule::new(cell, degree);
            assert!(rule.weights.iter().all(|&weight| weight > 0.0));
            for monomial in Monomial::of_degree(cell.dimension(), degree)
                .into_iter()
                .step_by(7)
            {
                let value = |point: &Point| {
                    (0..3)
                        .map(|i| point[i].powi(monomial.powers()[i] as i32))
                        .product::<f64>()
                };
                let sum: f64 = rule
                    .points
                    .iter()
                    .zip(&rule.weights)
                    .map(|(point, weight)| weight * value(point))
                    .sum();
                let exact = to_f64(&(cell.mean(monomial) * cell.volume()));
                assert!(
                    (sum - exact).abs() <= 1e-11 * exact + 1e-13 * f64::from(exact == 0.0),
                    "{cell} {degree}: {sum} {exact}"
                );
            }
        }
    }
}
