//! Prepares the kernels for cells whose Jacobian varies.
//!
//! For the operators that commute with an element's Piola map, D φ is a Piola image of the same operator on the
//! reference cell. So the derivatives of J never appear, and a cell matrix needs one small tensor at each point.

use super::{basis::Derivatives, geometry::Geometry, map::CellMap, quadrature::Quadrature};
use crate::{
    element::Element,
    engine::{Batched, Contraction, Images, Metric, PointKernel},
};
use std::sync::{Arc, PoisonError};
use unisolve_compiler::{CellKind, CellTopology, Mapping, Operator, exact::Monomial};

/// How the image of an operator is mapped, if by the Jacobian alone.
fn metric(mapping: Mapping, operator: Operator, dimension: usize) -> Option<Metric> {
    Some(match (mapping, operator) {
        (Mapping::Identity, Operator::Value) => Metric::Scalar,
        (Mapping::Identity, Operator::Grad) | (Mapping::Covariant, Operator::Value) => {
            Metric::Covariant
        }
        (Mapping::Covariant, Operator::Curl) if dimension == 3 => Metric::Contravariant,
        (Mapping::Contravariant, Operator::Value) => Metric::Contravariant,
        (Mapping::Covariant, Operator::Curl) | (Mapping::Contravariant, Operator::Div) => {
            Metric::Density
        }
        _ => return None,
    })
}

impl Geometry {
    /// The kernel for an operator's matrices of a Piola element on such cells, if there is one. Each is made once.
    pub fn kernel(&self, element: &Element, operator: Operator) -> Option<Arc<PointKernel>> {
        let scalar = element.scalar();
        let mut known = scalar
            .kernels()
            .point_kernels
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let entry = known.entry((operator, self.degree()));
        entry
            .or_insert_with(|| self.new_kernel(&scalar, operator).map(Arc::new))
            .clone()
    }

    fn new_kernel(&self, element: &Element, operator: Operator) -> Option<PointKernel> {
        let cell = self.cell();
        let d = cell.dimension();
        let metric = metric(element.data().mapping, operator, d)?;
        let degree = element.data().rule_degree(0);
        let degree = self.rule_degree(2 * degree, degree);
        let rule = Quadrature::new(cell, degree).ok()?;
        let points = rule.points();
        let basis = element
            .basis_on(&CellMap::reference(cell).ok()?, points, Derivatives::First)
            .ok()?;

        let components = basis.apply(operator, 0, 0).ok()?.iter().len();
        let mut values = vec![vec![0.0; points.len()]; element.dofs() * components];
        for (dof, of_function) in values.chunks_mut(components).enumerate() {
            for q in 0..points.len() {
                for (of_component, value) in of_function
                    .iter_mut()
                    .zip(basis.apply(operator, q, dof).ok()?.iter())
                {
                    of_component[q] = value;
                }
            }
        }
        let images = Images {
            values,
            components,
            rank: metric.rank(d),
        };
        let by_axes =
            (cell.kind() == CellKind::Box).then(|| Contraction::new(&images, d, degree / 2 + 1));
        let contraction = by_axes
            .flatten()
            .or_else(|| Contraction::new(&images, 1, points.len()))?;
        let axes: Vec<Monomial> = (0..d).map(Monomial::variable).collect();
        Some(PointKernel {
            dimension: d,
            weights: rule.weights().to_vec(),
            tangents: self.table(&axes, points),
            metric,
            contraction,
        })
    }
}
