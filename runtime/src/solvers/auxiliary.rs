//! Preconditioners that reach algebraic multigrid through the lowest-order spaces.
//!
//! Every map between spaces is an interpolation by the target's own functionals, so any spec will do.

use crate::{
    Element, Family, Matrix, Mesh, Result, Space,
    algebra::{Correction, Multigrid, build, diagonal, row},
    space::Constraints,
};

/// The elements that preconditioners and the decoupled method of Cao, Chen and Huang are defined with.
pub(crate) fn standard(mesh: &Mesh, name: &str, degree: usize) -> Result<Element> {
    Family::named(name)?.element(mesh.cell(), degree)
}

/// For a Laplacian: a smoother and then multigrid in the space of the prolongation, or with none, multigrid alone.
pub(super) fn through(matrix: Matrix, prolongation: Option<Matrix>) -> Multigrid {
    let scale = diagonal(&matrix);
    let Some(prolongation) = prolongation else { return Multigrid::algebraic(matrix, &scale) };
    let correction = Correction::new(&matrix, &scale, prolongation, Multigrid::algebraic);
    Multigrid::with_corrections(matrix, &scale, vec![correction])
}

fn prolongation(field: &Constraints, coarse: &Constraints) -> Result<Option<Matrix>> {
    (coarse.space.dofs() != field.space.dofs()).then(|| field.transfer_from(coarse, None)).transpose()
}

/// Into a continuous scalar space, from the linear one, unless it is that.
pub(super) fn potential_prolongation(field: &Constraints, floating: bool) -> Result<Option<Matrix>> {
    let mesh = field.space.mesh();
    prolongation(
        field,
        &Constraints::potential(&Space::new(mesh, &standard(mesh, "lagrange", 1)?)?, &field.facets, floating)?.0,
    )
}

/// Into the space of a pressure, from the lowest space of its kind, unless it is that.
pub(super) fn pressure_prolongation(field: &Constraints) -> Result<Option<Matrix>> {
    let mesh = field.space.mesh();
    let is_continuous = field.space.element().data().entity_dofs[0] > 0;
    let coarse = if is_continuous { standard(mesh, "lagrange", 1) } else { standard(mesh, "discontinuous", 0) };
    prolongation(field, &Constraints::zero_on(&Space::new(mesh, &coarse?)?, &[]))
}

/// The correction from continuous linear vector fields, with one Laplacian for each component.
///
/// That Laplacian is the trace of the Galerkin matrix over `trace`, which is d for a vector Laplacian and d − 1
/// for curl curl, so it has the coefficients and the scale of the matrix itself.
pub(super) fn from_linear_vectors(
    matrix: &Matrix,
    scale: &[f64],
    field: &Constraints,
    trace: usize,
) -> Result<Correction> {
    let (mesh, d) = (field.space.mesh(), field.space.mesh().dimension());
    let linear = Constraints::zero_on(&Space::new(mesh, &standard(mesh, "lagrange", 1)?.vector()?)?, &field.facets);
    Ok(Correction::new(matrix, scale, field.transfer_from(&linear, None)?, |galerkin, _| {
        let laplacian = build(galerkin.rows(), galerkin.cols(), |i, sum| {
            for c in 0..d {
                row(&galerkin, i / d * d + c)
                    .filter(|(j, _)| j % d == c)
                    .for_each(|(j, value)| sum.add(j - c + i % d, value / trace as f64));
            }
        });
        let scale = diagonal(&laplacian);
        Multigrid::algebraic(laplacian, &scale)
    }))
}
