//! The small symmetric tensor G(J) through which the shape of a cell enters an integral of D u : D v.

use super::interpreter::apply_table;
use crate::lanes::{Isa, Lanes, Pack, Task, at_least};
use pulp::Simd;
use unisolve_compiler::ir::Table;

/// G = Pᵀ P |det J|, for the map P from the reference components of a quantity to its Cartesian ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Metric {
    /// P = 1.
    Scalar,
    /// P = J⁻ᵀ.
    Covariant,
    /// P = J / det J.
    Contravariant,
    /// P = 1 / det J.
    Density,
}

impl Metric {
    /// The number of rows of G.
    pub fn rank(self, dimension: usize) -> usize {
        match self {
            Self::Scalar | Self::Density => 1,
            Self::Covariant | Self::Contravariant => dimension,
        }
    }
}

/// Finds G at some points of cells, from their nodes.
#[derive(Debug)]
pub(crate) struct PointTensors {
    pub dimension: usize,
    /// The factor on G at each point.
    pub weights: Vec<f64>,
    /// From one coordinate of the nodes to its distinct derivatives at the points.
    pub tangents: Table,
    /// The row of that table for each axis and then point.
    pub tangent_rows: Vec<usize>,
    pub metric: Metric,
}

/// G at each point, with the quadrature weight.
struct Tensors<'a> {
    kernel: &'a PointTensors,
    /// By coordinate, and then by row of the kernel's tangents.
    jacobians: &'a [Pack],
    coefficient: Pack,
    /// Where each number of the upper triangle of G is added, by entry and then point.
    places: &'a [usize],
    tensors: &'a mut [Pack],
    /// The least of det J, with the sign that it has at the first point.
    margin: &'a mut Pack,
}

impl Tensors<'_> {
    #[inline(always)]
    fn fill<const D: usize, S: Simd>(&mut self, l: Lanes<S>) {
        let kernel = self.kernel;
        let count = kernel.weights.len();
        let mut sign = l.splat(0.0);
        let mut margin = l.splat(f64::INFINITY);
        let mut poison = l.splat(0.0);
        let rows = kernel.tangents.rows;
        let jacobians: [&[Pack]; D] = std::array::from_fn(|i| &self.jacobians[i * rows..][..rows]);
        let tangent_rows: [&[usize]; D] =
            std::array::from_fn(|a| &kernel.tangent_rows[a * count..][..count]);
        let places = self.places;
        let tensors = &mut *self.tensors;
        for sum in tensors.iter_mut() {
            l.store(sum, l.splat(0.0));
        }
        let coefficient = l.load(&self.coefficient);
        for q in 0..count {
            // The columns of J, padded by the identity.
            let mut columns = [[l.splat(0.0); 3]; 3];
            for a in 0..3 {
                columns[a][a] = l.splat(1.0);
                for i in 0..if a < D { D } else { 0 } {
                    columns[a][i] = l.load(&jacobians[i][tangent_rows[a][q]]);
                }
            }
            let [x, y, z] = &columns;
            let adjugate = [l.cross(y, z), l.cross(z, x), l.cross(x, y)];
            let determinant = l.dot(x, &adjugate[0]);
            if q == 0 {
                sign = l.mul(determinant, l.reciprocal(l.abs(determinant)));
            }
            let density = l.mul(sign, determinant);
            margin = l.min(margin, density);
            // A minimum may drop a NaN, but this sum keeps it.
            poison = l.add_mul(poison, density, l.splat(0.0));

            let weight = l.mul(coefficient, l.splat(kernel.weights[q]));
            let scale = match kernel.metric {
                Metric::Scalar => l.mul(weight, density),
                _ => l.mul(weight, l.reciprocal(density)),
            };
            let vectors = match kernel.metric {
                Metric::Scalar | Metric::Density => {
                    let sum = &mut tensors[places[q]];
                    l.store(sum, l.add(l.load(sum), scale));
                    continue;
                }
                Metric::Covariant => adjugate,
                Metric::Contravariant => columns,
            };
            let mut at = q;
            for a in 0..D {
                for b in a..D {
                    let sum = &mut tensors[places[at]];
                    l.store(
                        sum,
                        l.add_mul(l.load(sum), scale, l.dot(&vectors[a], &vectors[b])),
                    );
                    at += count;
                }
            }
        }
        l.store(self.margin, l.add(margin, poison));
    }
}

impl Task for Tensors<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        match self.kernel.dimension {
            1 => self.fill::<1, S>(l),
            2 => self.fill::<2, S>(l),
            _ => self.fill::<3, S>(l),
        }
    }
}

/// The cells of a batch, as a kernel for any Jacobian takes them.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    /// By coordinate and then node. For affine cells, J by rows.
    pub nodes: &'a [Pack],
    /// The factor on the integral over each.
    pub coefficient: Pack,
}

impl PointTensors {
    /// For affine cells, on which one point serves all.
    pub fn affine(dimension: usize, metric: Metric) -> Self {
        let identity: Vec<_> = (0..dimension as u32)
            .map(|axis| vec![(axis, 1.0)])
            .collect();
        Self {
            dimension,
            weights: vec![1.0],
            tangents: Table::sparse(dimension, &identity),
            tangent_rows: (0..dimension).collect(),
            metric,
        }
    }

    /// Overwrites `tensors` with the sums of the numbers of G's upper triangle, which go to `places` by entry and
    /// then point. The result is positive in each lane whose det J has one sign at all points.
    #[inline]
    pub fn fill(
        &self,
        isa: Isa,
        cells: Cells,
        places: &[usize],
        tensors: &mut [Pack],
        scratch: &mut Vec<Pack>,
    ) -> Pack {
        let Table { rows, columns, .. } = self.tangents;
        let jacobians = at_least(scratch, self.dimension * rows);
        for i in 0..self.dimension {
            apply_table(
                isa,
                &self.tangents,
                &cells.nodes[i * columns..],
                &mut jacobians[i * rows..],
            );
        }
        let mut margin = Pack::ZERO;
        isa.run(Tensors {
            kernel: self,
            jacobians,
            coefficient: cells.coefficient,
            places,
            tensors,
            margin: &mut margin,
        });
        margin
    }
}
