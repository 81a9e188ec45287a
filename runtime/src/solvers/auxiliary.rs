//! Preconditioners that reach algebraic multigrid through the lowest-order spaces.
//!
//! Every map between spaces is an interpolation by the target's own functionals, so any spec will do.

use crate::{
    Element, Family, Matrix, Mesh, Result, Space,
    algebra::{Correction, Multigrid, RowSum, build, diagonal, row},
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

/// The correction from continuous linear vector fields that vanish on `facets`, with algebraic multigrid for
/// the matrix that `simplify` makes of the Galerkin matrix.
fn from_linear_vectors(
    matrix: &Matrix,
    scale: &[f64],
    field: &Constraints,
    facets: &[u32],
    simplify: impl Fn(&Matrix, usize, &mut RowSum) + Sync,
) -> Result<Correction> {
    let mesh = field.space.mesh();
    let linear = Constraints::zero_on(&Space::new(mesh, &standard(mesh, "lagrange", 1)?.vector()?)?, facets);
    Ok(Correction::new(matrix, scale, field.transfer_from(&linear, None)?, |galerkin, scale| {
        Multigrid::algebraic(build(galerkin.rows(), galerkin.cols(), |i, sum| simplify(&galerkin, i, sum)), scale)
    }))
}

/// The entries of row `i` that couple its component, one of `d`, with itself.
fn own_component(matrix: &Matrix, i: usize, d: usize) -> impl Iterator<Item = (usize, f64)> {
    row(matrix, i).filter(move |(j, _)| j % d == i % d)
}

/// For a vector Laplacian, whose components are nearly independent.
pub(super) fn for_velocity(matrix: &Matrix, scale: &[f64], field: &Constraints) -> Result<Correction> {
    let d = field.space.mesh().dimension();
    from_linear_vectors(matrix, scale, field, &field.facets, |galerkin, i, sum| {
        own_component(galerkin, i, d).for_each(|(j, value)| sum.add(j, value))
    })
}

/// For curl curl, which Hiptmair and Xu precondition with a Laplacian for each component.
///
/// The Galerkin matrix of one component holds the boundary condition, on the tangential part alone, but lacks the
/// derivatives along that component. Summing over the components supplies them, with the matrix's own coefficients.
pub(super) fn for_curl_curl(matrix: &Matrix, scale: &[f64], field: &Constraints) -> Result<Correction> {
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
