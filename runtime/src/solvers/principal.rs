//! The preconditioner of one field, from the highest operator on it and its element's complex.
//!
//! Each is a smoother with corrections from auxiliary spaces. A Laplacian goes through linear functions. Curl curl and
//! grad div go through linear vector fields, and through the previous space of the complex for their kernel.

use super::{
    auxiliary::{self, ABOVE_ROUNDING, Prolongation, Standard},
    cycle::Cycle,
    distributed::{DistributedPositive, summed},
    neighbours::Neighbours,
};
use crate::{
    Element, Operator, Result,
    algebra::{Correction, Matrix, Multigrid, NearKernel, diagonal, plus_diagonal},
    space::{Function, Unknowns},
};
use nalgebra::{DMatrix, DVector};

use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// The highest operator on a field.
#[derive(Clone)]
pub(crate) enum Principal {
    /// It takes no derivative.
    Mass,
    /// That of a scalar, or of each component of a vector.
    Laplacian,
    /// It couples the components of a vector, and may not feel rotations.
    Elasticity,
    /// With the element whose gradients are its kernel.
    CurlCurl(Element),
    /// With the element whose curls are its kernel.
    GradDiv(Element),
}

impl Principal {
    /// For a form of second order that needs `trace` continuous; `None` if there is no preconditioner.
    pub fn of(element: &Element, trace: Trace, couples_components: bool) -> Result<Option<Self>> {
        let complex = || Ok::<_, crate::Error>(Neighbours::of(element)?.unwrap_or_default());
        let is_tied = |trace| element.smoothness(trace) != Smoothness::None;
        Ok(match (element.value_shape(), trace) {
            ([], Trace::Value) => Some(Self::Laplacian),
            ([2 | 3], Trace::Value) if couples_components => Some(Self::Elasticity),
            ([2 | 3], Trace::Value) => Some(Self::Laplacian),
            // Linear functions cannot follow an element that is smoother than the form needs.
            ([2 | 3], Trace::Tangential) if is_tied(trace) && !is_tied(Trace::Curl) => {
                complex()?.potential(element.cell())?.map(Self::CurlCurl)
            }
            ([2 | 3], Trace::Normal) if is_tied(trace) && !is_tied(Trace::Value) => {
                complex()?.previous(element.cell())?.map(Self::GradDiv)
            }
            _ => None,
        })
    }

    /// Whether it vanishes on many fields, which a mass term must hold.
    pub fn has_large_kernel(&self) -> bool {
        matches!(self, Self::CurlCurl(_) | Self::GradDiv(_))
    }

    /// For a positive matrix in the unknowns of `field`.
    pub(super) fn cycle(&self, matrix: &Matrix, field: &Unknowns) -> Result<Cycle> {
        if !field.is_shared() {
            return self.precondition(matrix, field).map(Cycle::from);
        }
        let multigrid = |prefix, smaller| {
            DistributedPositive::multigrid(prefix, summed(matrix, field), field, smaller)
        };
        Ok(Cycle::Distributed(match self {
            Self::Mass => multigrid("mass_", None),
            Self::Laplacian | Self::Elasticity if field.space().value_shape().is_empty() => {
                let linear = Standard::LINEAR.on(field.space().mesh())?;
                let smaller = (!is_lowest(field.space().element(), &linear))
                    .then(|| Prolongation::from_zero_on_walls(field, &linear, Operator::Value));
                multigrid("poisson_", smaller.transpose()?)
            }
            Self::Laplacian | Self::Elasticity => multigrid(
                "velocity_",
                Some(auxiliary::linear_vectors(field, &field.constraints.facets)?),
            ),
            Self::CurlCurl(element) => {
                let potential = auxiliary::potentials(field, element)?;
                DistributedPositive::ams(matrix.clone(), field, Some((&potential, Operator::Grad)))?
            }
            Self::GradDiv(element) => {
                DistributedPositive::grad_div(matrix.clone(), field, element)?
            }
        }))
    }

    /// The same for one process alone.
    pub fn precondition(&self, matrix: &Matrix, field: &Unknowns) -> Result<Multigrid> {
        let scale = match self.has_large_kernel() {
            true => field.natural_scale(matrix)?,
            false => diagonal(matrix),
        };
        let corrections = match self {
            Self::Mass => Vec::new(),
            Self::Laplacian | Self::Elasticity => return self.second_order(matrix, &scale, field),
            Self::CurlCurl(element) => {
                let potential = auxiliary::potentials(field, element)?;
                auxiliary::hiptmair_xu(matrix, &scale, field, Some(&potential))?
            }
            Self::GradDiv(element) => vec![
                auxiliary::for_curl_curl(matrix, &scale, field)?,
                from_curls(matrix, &scale, field, element)?,
            ],
        };
        Ok(Multigrid::with_corrections(matrix, &scale, corrections))
    }

    /// Steps down to continuous functions, then to linear ones, and then by aggregation.
    fn second_order(&self, matrix: &Matrix, scale: &[f64], field: &Unknowns) -> Result<Multigrid> {
        let element = field.space().element();
        let is_scalar = element.value_shape().is_empty();
        let lagrange = |degree: usize| {
            let scalar = Standard {
                degree,
                ..Standard::LINEAR
            }
            .on(field.space().mesh())?;
            if is_scalar {
                Ok(scalar)
            } else {
                scalar.vector()
            }
        };
        let linear = lagrange(1)?;
        let is_linear = is_lowest(element, &linear);
        if is_scalar && is_linear {
            return Ok(Multigrid::algebraic(matrix, scale));
        }
        if matches!(self, Self::Elasticity)
            && is_linear
            && element.dofs() == linear.dofs()
            && field.constraints.is_plain
        {
            return Ok(Multigrid::with_near_kernel(
                matrix,
                scale,
                &rigid_motions(field)?,
            ));
        }

        // A penalty on jumps hides all continuous functions from the smoother.
        let is_broken =
            element.smoothness(Trace::Value) == Smoothness::None && element.degree() > 1;
        let continuous = is_broken.then(|| lagrange(element.degree())).transpose()?;
        let correction = match continuous.filter(|lower| lower.dofs() <= element.dofs()) {
            Some(continuous) => {
                let Prolongation { matrix: map, from } =
                    Prolongation::from_zero_on_walls(field, &continuous, Operator::Value)?;
                Correction::try_new(matrix, scale, map, |galerkin, scale| {
                    self.second_order(galerkin, scale, &from)
                })?
            }
            None if is_scalar => {
                let map = Prolongation::from_zero_on_walls(field, &linear, Operator::Value)?.matrix;
                Correction::new(matrix, scale, map, Multigrid::algebraic)
            }
            None if matches!(self, Self::Laplacian) && field.constraints.is_plain => {
                auxiliary::for_velocity(matrix, scale, field)?
            }
            None => {
                // Along a wall that holds only some components, the transfer keeps the others.
                let walls = if field.constraints.is_plain {
                    &field.constraints.facets[..]
                } else {
                    &[]
                };
                let Prolongation { matrix: map, from } = auxiliary::linear_vectors(field, walls)?;
                let kernel = rigid_motions(&from)?;
                Correction::new(matrix, scale, map, |galerkin, scale| {
                    Multigrid::with_near_kernel(galerkin, scale, &kernel)
                })
            }
        };
        Ok(Multigrid::with_corrections(matrix, scale, vec![correction]))
    }
}

/// Whether an element is the `linear` one, or has fewer functions.
fn is_lowest(element: &Element, linear: &Element) -> bool {
    let is_continuous = element.smoothness(Trace::Value) == Smoothness::Full;
    element.dofs() < linear.dofs() || is_continuous && element.dofs() == linear.dofs()
}

/// The translations and rotations, in the unknowns of linear vector fields.
fn rigid_motions(field: &Unknowns) -> Result<NearKernel> {
    let node_size = field.space().mesh().space_dimension();
    let motions: &[&str] = match node_size {
        2 => &["[1, 0]", "[0, 1]", "[-y, x]"],
        _ => &[
            "[1, 0, 0]",
            "[0, 1, 0]",
            "[0, 0, 1]",
            "[-y, x, 0]",
            "[0, -z, y]",
            "[z, 0, -x]",
        ],
    };
    let mut columns = Vec::new();
    for &motion in motions {
        let function = Function::interpolate(field.space(), motion)?;
        columns.push(DVector::from_vec(
            field.constraints.reduce_vector(function.coefficients())?,
        ));
    }
    let vectors = DMatrix::from_columns(&columns);
    Ok(NearKernel { node_size, vectors })
}

/// The correction from the curls of the functions of `element`, on which grad div with a mass term is curl curl.
fn from_curls(
    matrix: &Matrix,
    scale: &[f64],
    field: &Unknowns,
    element: &Element,
) -> Result<Correction> {
    let Prolongation { matrix: curl, from } =
        Prolongation::from_zero_on_walls(field, element, Operator::Curl)?;
    Correction::try_new(matrix, scale, curl, |galerkin, scale| {
        let galerkin = plus_diagonal(galerkin, |i| ABOVE_ROUNDING * scale[i]);
        if element.value_shape().is_empty() {
            return Principal::Laplacian.precondition(&galerkin, &from);
        }
        let scale = from.natural_scale(&galerkin)?;
        let corrections = auxiliary::hiptmair_xu(&galerkin, &scale, &from, None)?;
        Ok(Multigrid::with_corrections(&galerkin, &scale, corrections))
    })
}
