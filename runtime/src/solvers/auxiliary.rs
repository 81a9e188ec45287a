//! Preconditioners that reach algebraic multigrid through the lowest-order spaces.
//!
//! Every map between spaces is an interpolation by the target's own functionals, so any spec will do.

use crate::{
    Element, Family, Matrix, Mesh, Result, Space,
    algebra::{Correction, Multigrid, RowSum, build, diagonal, row},
    space::Constraints,
};
use unisolve_compiler::check::Derivative;
use unisolve_elements::prelude::*;

/// With this share of its diagonal added, a correction does not magnify the rounding errors in curl curl's kernel.
pub(super) const ABOVE_ROUNDING: f64 = 1e-10;

/// The elements that preconditioners and the decoupled method of Cao, Chen and Huang are defined with.
pub(crate) fn standard(mesh: &Mesh, name: &str, degree: usize) -> Result<Element> {
    Family::named(name)?.element(mesh.cell(), degree)
}

/// The matrix into a field's unknowns from those of a smaller space.
pub(crate) struct Prolongation {
    pub matrix: Matrix,
    pub from: Constraints,
}

impl Prolongation {
    fn new(field: &Constraints, from: Constraints) -> Result<Self> {
        Ok(Self {
            matrix: field.transfer_from(&from, None)?,
            from,
        })
    }

    pub fn gradient(field: &Constraints, from: Constraints) -> Result<Self> {
        Ok(Self {
            matrix: field.transfer_from(&from, Some(Derivative::Grad))?,
            from,
        })
    }
}

/// For a Laplacian: a smoother and then multigrid in the space of the prolongation, or with none, multigrid alone.
pub(super) fn through(matrix: Matrix, prolongation: Option<Prolongation>) -> Multigrid {
    let scale = diagonal(&matrix);
    let Some(prolongation) = prolongation else {
        return Multigrid::algebraic(matrix, &scale);
    };
    let correction = Correction::new(&matrix, &scale, prolongation.matrix, Multigrid::algebraic);
    Multigrid::with_corrections(matrix, &scale, vec![correction])
}

/// Continuous linear scalars or vectors beside `field`, which vanish on `facets`.
pub(super) fn linear(field: &Constraints, is_vector: bool, facets: &[u32]) -> Result<Constraints> {
    let mesh = field.space.mesh();
    let scalar = standard(field.space.mesh(), "lagrange", 1)?;
    Constraints::zero_on(
        &Space::new(
            mesh.whole(),
            &if is_vector { scalar.vector()? } else { scalar },
        )?,
        facets,
    )
    .on(mesh)
}

pub(super) fn linear_vectors(field: &Constraints, facets: &[u32]) -> Result<Prolongation> {
    Prolongation::new(field, linear(field, true, facets)?)
}

/// From the space of a standard element with the given constraints, unless the field's is that.
fn from_lowest(
    field: &Constraints,
    (name, degree): (&str, usize),
    constrain: impl FnOnce(&Space) -> Result<Constraints>,
) -> Result<Option<Prolongation>> {
    let mesh = field.space.mesh();
    let lowest = standard(field.space.mesh(), name, degree)?;
    let make = || {
        Prolongation::new(
            field,
            constrain(&Space::new(mesh.whole(), &lowest)?)?.on(mesh)?,
        )
    };
    (lowest.dofs() != field.space.element().dofs())
        .then(make)
        .transpose()
}

/// Into a continuous scalar space, from the linear one.
pub(super) fn potential_prolongation(field: &Constraints) -> Result<Option<Prolongation>> {
    from_lowest(field, ("lagrange", 1), |space| {
        Ok(Constraints::potential(space, &field.facets, &field.conductors)?.0)
    })
}

/// Into the space of a pressure, from the lowest space of its kind.
pub(super) fn pressure_prolongation(field: &Constraints) -> Result<Option<Prolongation>> {
    let is_continuous = field.space.element().data().entity_dofs[0] > 0;
    let lowest = if is_continuous {
        ("lagrange", 1)
    } else {
        ("discontinuous", 0)
    };
    from_lowest(field, lowest, |space| Ok(Constraints::zero_on(space, &[])))
}

/// The correction from continuous linear vector fields that vanish on `facets`, with algebraic multigrid for
/// the matrix that `simplify` makes of the Galerkin matrix.
fn from_linear_vectors(
    matrix: &Matrix,
    scale: &[f64],
    field: &Constraints,
    facets: &[u32],
    simplify: impl Fn(&Matrix, usize, &mut RowSum) + Sync,
) -> Result<Correction> {
    Ok(Correction::new(
        matrix,
        scale,
        linear_vectors(field, facets)?.matrix,
        |galerkin, scale| {
            Multigrid::algebraic(
                build(galerkin.rows(), galerkin.cols(), |i, sum| {
                    simplify(&galerkin, i, sum)
                }),
                scale,
            )
        },
    ))
}

/// The entries of row `i` that couple its component, one of `d`, with itself.
fn own_component(matrix: &Matrix, i: usize, d: usize) -> impl Iterator<Item = (usize, f64)> {
    row(matrix, i).filter(move |(j, _)| j % d == i % d)
}

/// For a vector Laplacian, whose components are nearly independent.
pub(super) fn for_velocity(
    matrix: &Matrix,
    scale: &[f64],
    field: &Constraints,
) -> Result<Correction> {
    let d = field.space.mesh().dimension();
    from_linear_vectors(matrix, scale, field, &field.facets, |galerkin, i, sum| {
        own_component(galerkin, i, d).for_each(|(j, value)| sum.add(j, value))
    })
}

/// For curl curl, which Hiptmair and Xu precondition with a Laplacian for each component.
///
/// The Galerkin matrix of one component holds the boundary condition, on the tangential part alone, but lacks the
/// derivatives along that component. Summing over the components supplies them, with the matrix's own coefficients.
pub(super) fn for_curl_curl(
    matrix: &Matrix,
    scale: &[f64],
    field: &Constraints,
) -> Result<Correction> {
    let d = field.space.mesh().dimension();
    from_linear_vectors(matrix, scale, field, &[], |galerkin, i, sum| {
        own_component(galerkin, i, d).for_each(|(j, value)| sum.add(j, value / 2.0));
        for (j, value) in (0..d)
            .flat_map(|c| own_component(galerkin, i / d * d + c, d))
            .filter(|&(j, value)| j / d != i / d && value < 0.0)
        {
            sum.add(j / d * d + i % d, value / (2 * d) as f64);
            sum.add(i, -value / (2 * d) as f64);
        }
    })
}
