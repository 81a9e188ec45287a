//! Gauss's nodes, and the quadrature rules that are products of them.
//!
//! On a simplex the product is collapsed, X₁ = t₁, X₂ = t₂ (1 − X₁) and so on, and Jacobi weights absorb the determinant.

use super::shape::{Cell, CellKind, CellTopology};

/// The Gauss rule with `count` nodes on (0, 1) for the weight (1 − t)^α t^β.
pub struct Jacobi {
    /// α.
    pub alpha: usize,
    /// β.
    pub beta: usize,
    /// The number of nodes.
    pub count: usize,
}

/// A point of a rule, with its weight.
#[derive(Clone, Copy)]
pub struct Node<P> {
    /// Where it is.
    pub position: P,
    /// Its weight.
    pub weight: f64,
}

impl Jacobi {
    /// p₀(x), …, p_count(x), orthonormal on (−1, 1) and with p₀ = 1, from x pₙ = bₙ₊₁ pₙ₊₁ + aₙ pₙ + bₙ pₙ₋₁.
    fn polynomials(&self, x: f64) -> Vec<f64> {
        let [alpha, beta] = [self.alpha as f64, self.beta as f64];
        let s = |n: f64| 2.0 * n + alpha + beta;
        let a = |n: f64| match self.alpha == self.beta {
            true => 0.0,
            false => (beta * beta - alpha * alpha) / (s(n) * (s(n) + 2.0)),
        };
        let b = |n: f64| {
            2.0 * (n * (n + alpha) * (n + beta) * (n + alpha + beta)).sqrt()
                / (s(n) * (s(n) * s(n) - 1.0).sqrt())
        };
        let mut p = vec![1.0];
        for k in 0..self.count {
            let n = k as f64;
            let earlier = if k > 0 { b(n) * p[k - 1] } else { 0.0 };
            p.push(((x - a(n)) * p[k] - earlier) / b(n + 1.0));
        }
        p
    }

    /// The roots of p_count, ascending, by bisection: the sequence changes its sign once for each root above x.
    pub fn nodes(&self) -> Vec<Node<f64>> {
        let roots_above = |x: f64| {
            let p = self.polynomials(x);
            p.windows(2)
                .filter(|pair| (pair[0] < 0.0) != (pair[1] < 0.0))
                .count()
        };
        // The inverse of the weight's integral, (α + β + 1)! / (α! β!).
        let density = (1..=self.beta).fold((self.alpha + self.beta + 1) as f64, |c, i| {
            c * (self.alpha + i) as f64 / i as f64
        });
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
                weight: 1.0 / (density * squares),
            }
        };
        (0..self.count).rev().map(node).collect()
    }
}

/// A rule that is exact up to `degree`, on a cell that is no pyramid. The last axis runs fastest.
pub fn product_rule(cell: Cell, degree: usize) -> Vec<Node<[f64; 3]>> {
    let collapsed = match cell.kind() {
        CellKind::Simplex => cell.dimension(),
        CellKind::Prism => 2,
        CellKind::Box => 0,
        CellKind::Pyramid => unreachable!("a pyramid is no product"),
    };
    let mut rule = vec![Node {
        position: [0.0; 3],
        weight: 1.0,
    }];
    for axis in 0..cell.dimension() {
        let line = Jacobi {
            alpha: collapsed.saturating_sub(axis + 1),
            beta: 0,
            count: degree / 2 + 1,
        }
        .nodes();
        let side = cell.side() as f64;
        let extended = |&Node {
                            mut position,
                            weight,
                        }: &Node<[f64; 3]>| {
            let room = if axis < collapsed {
                1.0 - position.iter().sum::<f64>()
            } else {
                side
            };
            line.iter().map(move |node| {
                position[axis] = node.position * room + (1.0 - side);
                Node {
                    position,
                    weight: weight * node.weight * side,
                }
            })
        };
        rule = rule.iter().flat_map(extended).collect();
    }
    rule
}
