//! Cell matrices where the Jacobian varies: J at each quadrature point, a small tensor G(J) there, and a contraction.

use super::{
    contraction::Contraction, interpreter::apply_table, packed::triangle_length,
    workspace::Workspace,
};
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
    /// From one coordinate of the nodes to its derivatives, by axis and then point.
    pub(crate) tangents: Table,
    pub(crate) metric: Metric,
    pub(crate) contraction: Contraction,
}

/// G at each point, with the quadrature weight.
struct Tensors<'a> {
    kernel: &'a PointKernel,
    /// By coordinate, axis and point.
    jacobians: &'a [Pack],
    coefficient: Pack,
    /// By entry and then point. They have the sign of det J.
    tensors: &'a mut [Pack],
    determinants: &'a mut [Pack],
}

type Vector<S> = [<S as Simd>::f64s; 3];

#[inline(always)]
fn dot<S: Simd>(l: Lanes<S>, a: &Vector<S>, b: &Vector<S>) -> S::f64s {
    l.add_mul(l.add_mul(l.mul(a[0], b[0]), a[1], b[1]), a[2], b[2])
}

#[inline(always)]
fn cross<S: Simd>(l: Lanes<S>, a: &Vector<S>, b: &Vector<S>) -> Vector<S> {
    [
        l.sub_mul(l.mul(a[1], b[2]), a[2], b[1]),
        l.sub_mul(l.mul(a[2], b[0]), a[0], b[2]),
        l.sub_mul(l.mul(a[0], b[1]), a[1], b[0]),
    ]
}

impl Tensors<'_> {
    #[inline(always)]
    fn fill<const D: usize, S: Simd>(&mut self, l: Lanes<S>) {
        let count = self.kernel.weights.len();
        for q in 0..count {
            // The columns of J, padded by the identity.
            let mut columns = [[l.splat(0.0); 3]; 3];
            for a in 0..3 {
                columns[a][a] = l.splat(1.0);
                for i in 0..if a < D { D } else { 0 } {
                    columns[a][i] = l.load(&self.jacobians[(i * D + a) * count + q]);
                }
            }
            let [x, y, z] = &columns;
            let adjugate = [cross(l, y, z), cross(l, z, x), cross(l, x, y)];
            let determinant = dot(l, x, &adjugate[0]);
            l.store(&mut self.determinants[q], determinant);
            let weight = l.mul(l.load(&self.coefficient), l.splat(self.kernel.weights[q]));
            let vectors = match self.kernel.metric {
                Metric::Scalar => {
                    l.store(&mut self.tensors[q], l.mul(weight, determinant));
                    continue;
                }
                Metric::Density => {
                    l.store(
                        &mut self.tensors[q],
                        l.mul(weight, l.reciprocal(determinant)),
                    );
                    continue;
                }
                Metric::Covariant => adjugate,
                Metric::Contravariant => columns,
            };
            let scale = l.mul(weight, l.reciprocal(determinant));
            let mut at = q;
            for a in 0..D {
                for b in a..D {
                    l.store(
                        &mut self.tensors[at],
                        l.mul(scale, dot(l, &vectors[a], &vectors[b])),
                    );
                    at += count;
                }
            }
        }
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
        let d = self.dimension;
        let count = self.weights.len();
        let (jacobians, determinants) =
            at_least(slots, (d * d + 1) * count).split_at_mut(d * d * count);
        for i in 0..d {
            apply_table(
                *isa,
                &self.tangents,
                &nodes[i * self.tangents.columns..],
                &mut jacobians[i * d * count..],
            );
        }
        let mut margin = Pack::splat(f64::INFINITY);
        let mut sign = Pack::ZERO;
        isa.vectorise(
            #[inline(always)]
            || {
                let entry = |i: usize, a: usize| {
                    if i.max(a) < d {
                        jacobians[(i * d + a) * count]
                    } else {
                        Pack::splat(f64::from(i == a))
                    }
                };
                let mut first = Pack::ZERO;
                for a in 0..3 {
                    let b = (a + 1) % 3;
                    let c = (a + 2) % 3;
                    let [p, q, r, s] = [entry(1, b), entry(2, c), entry(1, c), entry(2, b)];
                    first.add_product(
                        &entry(0, a),
                        &Pack::from_fn(|lane| p.0[lane] * q.0[lane] - r.0[lane] * s.0[lane]),
                    );
                }
                sign = Pack::from_fn(|lane| 1f64.copysign(first.0[lane]));
            },
        );
        isa.run(Tensors {
            kernel: self,
            jacobians,
            coefficient: Pack::from_fn(|lane| coefficient.0[lane] * sign.0[lane]),
            tensors: at_least(tensors, triangle_length(self.metric.rank(d)) * count),
            determinants,
        });
        isa.vectorise(
            #[inline(always)]
            || {
                for determinant in determinants.iter() {
                    // This comparison lets a NaN through.
                    let lesser = |old: f64, new: f64| if old < new { old } else { new };
                    margin = Pack::from_fn(|lane| {
                        lesser(margin.0[lane], determinant.0[lane] * sign.0[lane])
                    });
                }
            },
        );
        self.contraction.apply(*isa, [tensors, spare], matrix);
        margin
    }
}
