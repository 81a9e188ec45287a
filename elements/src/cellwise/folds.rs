//! Finds where the map of a cell turns inside out, by a bound and not by sampling.
//!
//! Every reference cell is a cube with some faces collapsed, and on that cube det J is a polynomial. It lies between
//! the extremes of its Bernstein coefficients, and equals those at the corners. Halving the cube tightens the bound
//! until it is positive or a corner is not (Johnen, Remacle and Geuzaine, J. Comput. Phys. 233, 2013).

use super::geometry::CurvedMap;
use nalgebra::{DMatrix, DVector, Matrix3};
use std::f64::consts::PI;
use unisolve_compiler::{Cell, CellKind, CellTopology, exact::Monomial};

/// det J may fall this share of its value at the centre below zero, as at a straight angle with rounded corners.
const SLACK: f64 = 1e-5;

/// What is undecided after this many halvings is within rounding of zero.
const MOST_HALVINGS: usize = 2000;

/// The point of a reference cell for a point of the unit cube. A simplex is collapsed along each axis, a prism along
/// y, and a pyramid at z = 0.
pub fn from_cube(cell: Cell, [s, t, u]: [f64; 3]) -> [f64; 3] {
    match cell.kind() {
        CellKind::Simplex => [s, t * (1.0 - s), u * (1.0 - s) * (1.0 - t)],
        CellKind::Box => std::array::from_fn(|axis| {
            if axis < cell.dimension() {
                2.0 * [s, t, u][axis] - 1.0
            } else {
                0.0
            }
        }),
        CellKind::Prism => [s, t * (1.0 - s), u],
        CellKind::Pyramid => [s * u, t * u, u],
    }
}

/// A polynomial on a part of the unit cube.
#[derive(Clone)]
struct Part {
    /// With the first axis running fastest.
    coefficients: Vec<f64>,
    /// The coefficients along each axis.
    count: usize,
    dimension: usize,
    low: [f64; 3],
    widths: [f64; 3],
}

impl Part {
    /// Multiplies each line of coefficients along an axis by a matrix.
    fn transform(&mut self, axis: usize, matrix: &DMatrix<f64>) {
        let stride = self.count.pow(axis as u32);
        for first in
            (0..self.coefficients.len()).filter(|at| (at / stride).is_multiple_of(self.count))
        {
            let line = DVector::from_fn(self.count, |k, _| self.coefficients[first + k * stride]);
            for (k, &value) in (matrix * line).iter().enumerate() {
                self.coefficients[first + k * stride] = value;
            }
        }
    }

    /// A corner at which the polynomial is below −`SLACK`.
    fn negative_corner(&self) -> Option<[f64; 3]> {
        let end = |corner: usize, axis: usize| corner >> axis & 1;
        let value = |corner: usize| {
            let offsets = (0..self.dimension)
                .map(|axis| end(corner, axis) * (self.count - 1) * self.count.pow(axis as u32));
            self.coefficients[offsets.sum::<usize>()]
        };
        let corner = (0..1 << self.dimension).find(|&corner| value(corner) < -SLACK)?;
        Some([0, 1, 2].map(|axis| self.low[axis] + end(corner, axis) as f64 * self.widths[axis]))
    }

    /// Its two halves across its longest axis, by de Casteljau's algorithm.
    fn halves(&self) -> [Self; 2] {
        let axis = (0..self.dimension).fold(0, |best, axis| {
            if self.widths[axis] > self.widths[best] {
                axis
            } else {
                best
            }
        });
        let last = self.count - 1;
        [false, true].map(|is_upper| {
            let mirrored = |k: usize| if is_upper { last - k } else { k };
            let matrix = DMatrix::from_fn(self.count, self.count, |i, j| {
                bernstein(mirrored(i), mirrored(j), 0.5)
            });
            let mut half = self.clone();
            half.transform(axis, &matrix);
            half.widths[axis] /= 2.0;
            half.low[axis] += f64::from(is_upper) * half.widths[axis];
            half
        })
    }
}

/// C(n, k) tᵏ (1 − t)ⁿ⁻ᵏ.
fn bernstein(n: usize, k: usize, t: f64) -> f64 {
    let Some(rest) = n.checked_sub(k) else {
        return 0.0;
    };
    (0..k)
        .map(|i| t * (n - i) as f64 / (i + 1) as f64)
        .product::<f64>()
        * (1.0 - t).powi(rest as i32)
}

/// The steps in which a surface or a curve is followed from the centre of a cell.
const PATH_STEPS: u32 = 200;

impl CurvedMap {
    /// A point of the reference cell at which the map is flat or has another orientation than at the centre.
    ///
    /// A surface or a curve is first judged as it looks along its normals at the centre.
    pub fn fold(&self) -> Option<[f64; 3]> {
        let geometry = self.geometry();
        let at_centre = self.jacobian(geometry.centre());
        let edges: f64 = at_centre.column_iter().map(|axis| axis.norm()).product();
        let Some(inverse) = at_centre
            .try_inverse()
            .filter(|_| at_centre.determinant().abs() > 1e-12 * edges)
        else {
            return Some(geometry.centre());
        };
        if self.is_nearly_affine(&inverse) {
            return None;
        }
        let mut pending = vec![self.relative_determinant(&at_centre)];
        for _ in 0..MOST_HALVINGS {
            let part = pending.pop()?;
            if let Some(corner) = part.negative_corner() {
                return self.flip_towards(from_cube(geometry.cell(), corner), &at_centre);
            }
            if part
                .coefficients
                .iter()
                .any(|&coefficient| coefficient < -SLACK)
            {
                pending.extend(part.halves());
            }
        }
        None
    }

    /// The fold at a point where the cell looks inverted from its centre. A surface or a curve may only have turned
    /// away, and is folded if it flips on the way there.
    fn flip_towards(&self, suspect: [f64; 3], at_centre: &Matrix3<f64>) -> Option<[f64; 3]> {
        let d = self.geometry().cell().dimension();
        let fills_space = self
            .terms
            .iter()
            .all(|(_, vector)| vector.iter().skip(d).all(|&x| x == 0.0));
        if fills_space {
            return Some(suspect);
        }
        // The tangent of a curve, or the normal of a surface.
        let column = if d == 1 { 0 } else { 2 };
        let centre = self.geometry().centre();
        let mut direction = at_centre.column(column).into_owned();
        let mut path = (1..=PATH_STEPS).map(|step| {
            let share = f64::from(step) / f64::from(PATH_STEPS);
            [0, 1, 2].map(|axis| centre[axis] + share * (suspect[axis] - centre[axis]))
        });
        path.find(|&point| {
            let next = self.jacobian(point).column(column).into_owned();
            let agreement = std::mem::replace(&mut direction, next).dot(&next);
            agreement <= 0.0 || agreement.is_nan()
        })
    }

    /// Whether ‖K J − 1‖ < 1 everywhere, which settles most cells. On each reference cell, the derivative of a monomial
    /// along an axis is at most its power of that variable.
    fn is_nearly_affine(&self, inverse: &Matrix3<f64>) -> bool {
        let mut bounds = nalgebra::Vector3::<f64>::zeros();
        for (monomial, vector) in &self.terms {
            let mut relative = inverse * vector;
            if let Some((axis, Monomial::ONE)) = monomial.split() {
                relative[axis] -= 1.0;
            }
            bounds += relative.abs()
                * monomial
                    .exponents()
                    .iter()
                    .map(|power| f64::from(power.abs()))
                    .sum::<f64>();
        }
        bounds.max() < 1.0
    }

    /// det J over its value at the centre, on the whole cube.
    fn relative_determinant(&self, at_centre: &Matrix3<f64>) -> Part {
        let cell = self.geometry().cell();
        let d = cell.dimension();
        let count = self.geometry().volume_degree() + 1;
        // Chebyshev's points keep the interpolation stable, and stay off the apex of a pyramid.
        let abscissa = |k: usize| (1.0 - (PI * (k as f64 + 0.5) / count as f64).cos()) / 2.0;
        let value = |at: usize| {
            let on_cube = [0, 1, 2].map(|axis| {
                if axis < d {
                    abscissa(at / count.pow(axis as u32) % count)
                } else {
                    0.0
                }
            });
            let mut jacobian = *at_centre;
            for a in 0..d {
                jacobian.set_column(
                    a,
                    &self.derivative(Monomial::variable(a), from_cube(cell, on_cube)),
                );
            }
            jacobian.determinant() / at_centre.determinant()
        };
        let mut part = Part {
            coefficients: (0..count.pow(d as u32)).map(value).collect(),
            count,
            dimension: d,
            low: [0.0; 3],
            widths: [1.0; 3],
        };
        let values = DMatrix::from_fn(count, count, |i, k| bernstein(count - 1, k, abscissa(i)));
        let to_coefficients = values.lu().try_inverse().expect("the points are distinct");
        (0..d).for_each(|axis| part.transform(axis, &to_coefficients));
        part
    }
}
