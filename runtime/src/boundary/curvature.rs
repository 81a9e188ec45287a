//! The curvature of a wall, for elements with second derivatives at the vertices.
//!
//! Near a vertex the wall is z = ½ ξᵀ K ξ above its tangent plane, and on it a function is u(ξ) + z ∂ₙu. So what
//! a flat wall asks of the Hessian H, a curved one asks of H + K ∂ₙu. Without that term a supported plate converges to
//! the solution on polygons, which is not the one on the curved domain: Babuška's paradox.

use super::sheets::Sheet;
use crate::{
    algebra::symmetric_eigen,
    assembly::{Interpolant, Patch},
    expr::{Leaf, Scalar},
    forms::Scope,
    mesh::geometry::{Point, combination, dot, minus},
    space::Space,
};
use nalgebra::{DMatrix, DVector};
use std::ops::Range;
use unisolve_compiler::{exact::Monomial, tensor::Tensor, text::Result};
use unisolve_elements::prelude::*;

/// A monomial about each vertex, in one component.
struct Probe {
    component: usize,
    monomial: Monomial,
    /// Its degrees of freedom at every vertex of the walls, as scaled coefficients.
    dofs: Vec<f64>,
}

/// How the degrees of freedom at a vertex depend on a function's Taylor coefficients there.
pub(super) struct Taylor {
    space: Space,
    probes: Vec<Probe>,
}

/// The solution of least norm of A x ≈ b, for columns of comparable size.
fn least_squares(matrix: &DMatrix<f64>, right: &DVector<f64>) -> DVector<f64> {
    let (values, vectors) = symmetric_eigen(&matrix.tr_mul(matrix));
    let inverses = values.map(|value| {
        if value > 1e-10 * values.max() {
            value.recip()
        } else {
            0.0
        }
    });
    &vectors
        * vectors
            .tr_mul(&matrix.tr_mul(right))
            .component_mul(&inverses)
}

impl Taylor {
    /// For the vertices of `facets`.
    pub fn new(space: &Space, facets: &[u32]) -> Result<Self> {
        let scope = Scope::new(space.domain());
        let graph = &scope.graph;
        let element = space.element();
        let masses = space.masses()?;
        let patches = Patch::facets(space.mesh(), facets);
        let mut probes = Vec::new();
        for component in 0..element.components() {
            for monomial in Monomial::up_to(graph.dimension, 2) {
                let mut entries = vec![Scalar::ZERO; element.components()];
                entries[component] = (0..graph.dimension).fold(Scalar::ONE, |product, axis| {
                    let power = graph.power(
                        graph.leaf(Leaf::Offset(axis)),
                        monomial.powers()[axis] as f64,
                    );
                    graph.multiply(product, power)
                });
                let field = Tensor {
                    shape: element.data().shape.clone(),
                    entries,
                };
                let interpolant = Interpolant {
                    scope: &scope,
                    what: "a monomial",
                    field: &field,
                };
                let mut dofs = interpolant.coefficients(space, &patches)?;
                dofs.iter_mut()
                    .zip(masses)
                    .for_each(|(dof, mass)| *dof *= mass.sqrt());
                probes.push(Probe {
                    component,
                    monomial,
                    dofs,
                });
            }
        }
        Ok(Self {
            space: space.clone(),
            probes,
        })
    }

    /// The coefficient of each quadratic monomial in z = ½ ξᵀ K ξ, fitted to the other vertices of the sheet.
    pub(super) fn height(
        &self,
        sheet: &Sheet,
        vertex: u32,
        quadratics: &[Monomial],
    ) -> DVector<f64> {
        let mesh = self.space.mesh();
        let normal = sheet.normal();
        let neighbours = sheet
            .demands
            .iter()
            .flat_map(|demand| mesh.facet_vertices(demand.wall.facet));
        let steps: Vec<Point> = neighbours
            .filter(|&other| other != vertex)
            .map(|other| {
                minus(
                    mesh.points()[other as usize],
                    mesh.points()[vertex as usize],
                )
            })
            .collect();
        let along = |step: Point| combination([(1.0, step), (-dot(step, normal), normal)]);
        // A mixed monomial stands for two entries of K. Counting it so keeps the least K within the tangent plane.
        let multiplicity = |k: usize| {
            if quadratics[k].powers().contains(&2) {
                1.0
            } else {
                2f64.sqrt()
            }
        };
        let design = DMatrix::from_fn(steps.len(), quadratics.len(), |row, k| {
            multiplicity(k) * quadratics[k].value_at(along(steps[row]))
        });
        let heights = DVector::from_fn(steps.len(), |row, _| dot(steps[row], normal));
        least_squares(&design, &heights)
            .map_with_location(|k, _, coefficient| multiplicity(k) * coefficient)
    }

    /// Turns the `directions` that a flat wall holds among `dofs`, those of `vertex`, into the curved sheet's.
    pub fn bend(
        &self,
        sheet: &Sheet,
        vertex: u32,
        dofs: Range<usize>,
        directions: &mut DMatrix<f64>,
    ) {
        let quadratics = Monomial::of_degree(self.space.mesh().dimension(), 2);
        let height = self.height(sheet, vertex, &quadratics);
        let normal = sheet.normal();
        let at_vertex = |probe: &Probe| DVector::from_column_slice(&probe.dofs[dofs.clone()]);
        let norms: Vec<f64> = self
            .probes
            .iter()
            .map(|probe| at_vertex(probe).norm().max(f64::MIN_POSITIVE))
            .collect();
        let responses = DMatrix::from_fn(self.probes.len(), dofs.len(), |k, i| {
            self.probes[k].dofs[dofs.start + i] / norms[k]
        });

        let flat = directions.clone();
        for component in 0..self.space.element().components() {
            // The functional ∂ₙu, from its value on each probe.
            let slopes = DVector::from_fn(self.probes.len(), |k, _| {
                let probe = &self.probes[k];
                let is_linear = probe.component == component && probe.monomial.degree() == 1;
                if is_linear {
                    probe.monomial.value_at(normal) / norms[k]
                } else {
                    0.0
                }
            });
            let normal_derivative = least_squares(&responses, &slopes);
            let mut dofs_of_height = DVector::zeros(dofs.len());
            for probe in self
                .probes
                .iter()
                .filter(|probe| probe.component == component)
            {
                if let Some(k) = quadratics
                    .iter()
                    .position(|&monomial| monomial == probe.monomial)
                {
                    dofs_of_height += at_vertex(probe) * height[k];
                }
            }
            *directions += normal_derivative * dofs_of_height.tr_mul(&flat);
        }
    }
}
