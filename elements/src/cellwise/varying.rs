//! Prepares the kernels that work at the points of a rule: for cells whose Jacobian varies, and for products with no matrix.
//!
//! For the operators that commute with an element's Piola map, D φ is a Piola image of the same operator on the
//! reference cell. So the derivatives of J never appear, and a cell matrix needs one small tensor at each point.

use super::{basis::Derivatives, geometry::Geometry, map::CellMap, quadrature::Quadrature};
use crate::{
    element::Element,
    engine::{Action, Batched, Contraction, Images, Metric, PointKernel, PointTensors, distinct},
};
use std::sync::{Arc, PoisonError};
use unisolve_compiler::{CellKind, CellTopology, Mapping, Operator, exact::Monomial, ir::Table};

/// How the image of an operator is mapped, if by the Jacobian alone.
fn metric(mapping: Mapping, operator: Operator, dimension: usize) -> Option<Metric> {
    Some(match (mapping, operator) {
        (Mapping::Identity, Operator::Value) => Metric::Scalar,
        (Mapping::L2, Operator::Value) => Metric::Density,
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

/// D φ on the reference cell, at the points of a rule.
fn images(
    element: &Element,
    operator: Operator,
    metric: Metric,
    rule: &Quadrature,
) -> Option<Images> {
    let cell = element.cell();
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
    Some(Images {
        values,
        components,
        rank: metric.rank(cell.dimension()),
    })
}

/// Whether an element's rules are grids.
fn has_grids(element: &Element) -> bool {
    element.cell().kind() == CellKind::Box && !element.is_macro()
}

impl Action {
    /// That of an operator, if the element is a Piola image on a box and its functions are products. With no
    /// `geometry` the cells are affine. Either way, the matrix is the one that the element's kernels give.
    pub fn of(element: &Element, operator: Operator, geometry: Option<&Geometry>) -> Option<Self> {
        if !has_grids(element) || !element.is_piola_image() {
            return None;
        }
        let d = element.cell().dimension();
        let metric = metric(element.data().mapping, operator, d)?;
        let (rule, tensors) = match geometry {
            Some(geometry) => {
                let rule = geometry.rule_for(element)?;
                let mut tensors = geometry.tensors(metric, &rule);
                tensors.weights.fill(1.0);
                (rule, tensors)
            }
            None => (
                element.quadrature(2 * element.data().rule_degree(0)).ok()?,
                PointTensors::affine(d, metric),
            ),
        };
        if operator != Operator::Grad {
            return Self::new(
                &images(element, operator, metric, &rule)?,
                rule.weights(),
                tensors,
            );
        }
        let values = images(element, Operator::Value, metric, &rule)?;
        // The last axis runs fastest.
        let line = &rule.points()[..values.along_axis(d)?];
        let nodes: Vec<f64> = line.iter().map(|point| point[d - 1]).collect();
        Some(Self::new(&values, rule.weights(), tensors)?.of_gradient(&nodes))
    }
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
        let d = self.cell().dimension();
        let metric = metric(element.data().mapping, operator, d)?;
        let rule = self.rule_for(element)?;
        let grid_axes = if has_grids(element) { d } else { 1 };
        Some(PointKernel {
            contraction: Contraction::new(&images(element, operator, metric, &rule)?, grid_axes)?,
            tensors: self.tensors(metric, &rule),
        })
    }

    /// The rule for products of an element's functions.
    fn rule_for(&self, element: &Element) -> Option<Quadrature> {
        let degree = element.data().rule_degree(0);
        element
            .quadrature(self.rule_degree(2 * degree, degree))
            .ok()
    }

    fn tensors(&self, metric: Metric, rule: &Quadrature) -> PointTensors {
        let d = self.cell().dimension();
        let points = rule.points();
        let along = |axis: usize| {
            let at = move |&point| {
                self.weights(Monomial::variable(axis), point)
                    .as_slice()
                    .to_vec()
            };
            points.iter().map(at)
        };
        let (mut tangents, tangent_rows) = distinct((0..d).flat_map(along));
        // The nodes are measured from the first.
        tangents.iter_mut().for_each(|row| row[0] = 0.0);
        PointTensors {
            dimension: d,
            weights: rule.weights().to_vec(),
            tangents: Table::new(tangents.len(), self.nodes().len(), &tangents.concat()),
            tangent_rows,
            metric,
        }
    }
}
