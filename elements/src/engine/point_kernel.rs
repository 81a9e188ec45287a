//! Cell matrices where the Jacobian varies: J at each quadrature point, a small tensor G(J) there, and a contraction.

use super::{contraction::Contraction, interpreter::apply_table, workspace::Workspace};
use crate::lanes::{Lanes, Pack, Task, at_least};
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

/// The matrices of one operator on the cells of one geometric degree.
#[derive(Debug)]
pub struct PointKernel {
    pub(crate) dimension: usize,
    pub(crate) weights: Vec<f64>,
    /// From one coordinate of the nodes to its distinct derivatives at the points.
    pub(crate) tangents: Table,
    /// The row of that table for each axis and then point.
    pub(crate) tangent_rows: Vec<usize>,
    pub(crate) metric: Metric,
    pub(crate) contraction: Contraction,
}

/// G at each point, with the quadrature weight.
struct Tensors<'a> {
    kernel: &'a PointKernel,
    /// By coordinate, and then by row of the kernel's tangents.
    jacobians: &'a [Pack],
    coefficient: Pack,
    /// The inputs of the contraction.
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
        let inputs = &kernel.contraction.inputs[..];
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
                    let sum = &mut tensors[inputs[q]];
                    l.store(sum, l.add(l.load(sum), scale));
                    continue;
                }
                Metric::Covariant => adjugate,
                Metric::Contravariant => columns,
            };
            let mut at = q;
            for a in 0..D {
                for b in a..D {
                    let sum = &mut tensors[inputs[at]];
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

impl PointKernel {
    /// Writes the matrices of a batch as [`Batched::matrix`](crate::Batched::matrix) does. `nodes` are by coordinate
    /// and then node. The result is positive in each lane whose det J has one sign at all points.
    pub fn run(
        &self,
        nodes: &[Pack],
        coefficient: Pack,
        matrix: &mut [Pack],
        workspace: &mut Workspace,
    ) -> Pack {
        let Workspace {
            isa,
            slots,
            weights: tensors,
            product: spare,
            ..
        } = workspace;
        let Table { rows, columns, .. } = self.tangents;
        let jacobians = at_least(slots, self.dimension * rows);
        for i in 0..self.dimension {
            apply_table(
                *isa,
                &self.tangents,
                &nodes[i * columns..],
                &mut jacobians[i * rows..],
            );
        }
        let sums = at_least(tensors, self.contraction.input_count());

        let mut margin = Pack::ZERO;
        isa.run(Tensors {
            kernel: self,
            jacobians,
            coefficient,
            tensors: sums,
            margin: &mut margin,
        });
        self.contraction.apply(*isa, [tensors, spare], matrix);
        margin
    }
}
