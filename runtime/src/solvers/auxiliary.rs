//! Preconditioners that reach algebraic multigrid through the lowest-order spaces.
//!
//! Every map between spaces is an interpolation by the target's own functionals, so any spec will do.

use crate::{
    Element, Family, Operator, Result,
    algebra::{Correction, Matrix, Multigrid, RowSum, build, diagonal, plus_diagonal, row},
    mesh::Mesh,
    space::{Conductors, Constraints, Space, Unknowns},
};

/// With this share of its diagonal added, a correction does not magnify the rounding errors in curl curl's kernel.
pub(super) const ABOVE_ROUNDING: f64 = 1e-10;

/// An element that a preconditioner or a method is defined with.
#[derive(Clone, Copy)]
pub(crate) struct Standard {
    pub family: &'static str,
    pub degree: usize,
}

impl Standard {
    pub const CONSTANT: Self = Self {
        family: "discontinuous",
        degree: 0,
    };
    pub const LINEAR: Self = Self {
        family: "lagrange",
        degree: 1,
    };

    pub fn on(self, mesh: &Mesh) -> Result<Element> {
        Family::named(self.family)?.element(mesh.cell(), self.degree)
    }
}

/// The matrix into a field's unknowns from those of a smaller space.
pub(crate) struct Prolongation {
    pub matrix: Matrix,
    pub from: Unknowns,
}

impl Prolongation {
    /// It interpolates a function of the smaller space, or its derivative.
    pub(super) fn new(field: &Unknowns, from: Unknowns, operator: Operator) -> Result<Self> {
        Ok(Self {
            matrix: field
                .constraints
                .transfer_from(&from.constraints, operator)?,
            from,
        })
    }

    /// From `element`, with the constraints that `constrain` finds for it.
    fn from_element(
        field: &Unknowns,
        element: &Element,
        operator: Operator,
        constrain: impl FnOnce(&Space) -> Result<Constraints>,
    ) -> Result<Self> {
        let constraints = constrain(&Space::fitted(field.domain(), element)?)?;
        Self::new(field, Unknowns::new(constraints), operator)
    }

    /// From the functions of `element` that vanish where the field has a condition.
    pub(super) fn from_zero_on_walls(
        field: &Unknowns,
        element: &Element,
        operator: Operator,
    ) -> Result<Self> {
        Self::from_element(field, element, operator, |space| {
            Ok(Constraints::zero_on(space, &field.constraints.facets))
        })
    }
}

/// For a Laplacian: a smoother and then multigrid in the space of the prolongation, or with none, multigrid alone.
pub(super) fn through(matrix: &Matrix, prolongation: Option<Prolongation>) -> Multigrid {
    let scale = diagonal(matrix);
    let Some(prolongation) = prolongation else {
        return Multigrid::algebraic(matrix, &scale);
    };
    let correction = Correction::new(matrix, &scale, prolongation.matrix, Multigrid::algebraic);
    Multigrid::with_corrections(matrix, &scale, vec![correction])
}

/// From continuous linear vector fields that vanish on `facets`.
pub(super) fn linear_vectors(field: &Unknowns, facets: &[u32]) -> Result<Prolongation> {
    let vectors = Standard::LINEAR.on(field.space().mesh())?.vector()?;
    Prolongation::from_element(field, &vectors, Operator::Value, |space| {
        Ok(Constraints::zero_on(space, facets))
    })
}

/// From the space of a standard element with the given constraints, unless the field's is that.
fn from_lowest(
    field: &Unknowns,
    lowest: Standard,
    constrain: impl FnOnce(&Space) -> Result<Constraints>,
) -> Result<Option<Prolongation>> {
    let lowest = lowest.on(field.space().mesh())?;
    if lowest.dofs() == field.space().element().dofs() {
        return Ok(None);
    }
    Prolongation::from_element(field, &lowest, Operator::Value, constrain).map(Some)
}

/// Into a continuous scalar space, from the linear one.
pub(super) fn potential_prolongation(field: &Unknowns) -> Result<Option<Prolongation>> {
    let Constraints {
        facets, conductors, ..
    } = &field.constraints;
    from_lowest(field, Standard::LINEAR, |space| {
        Constraints::of_potential(space, facets, conductors)
    })
}

/// Into the space of a pressure, from the lowest space of its kind.
pub(super) fn pressure_prolongation(field: &Unknowns) -> Result<Option<Prolongation>> {
    let is_continuous = field.space().blocks()[0].nodes[0].entity.dimension == 0;
    let lowest = if is_continuous {
        Standard::LINEAR
    } else {
        Standard::CONSTANT
    };
    from_lowest(field, lowest, |space| Ok(Constraints::none(space)))
}

/// The correction from continuous linear vector fields that vanish on `facets`, with algebraic multigrid for
/// the matrix that `simplify` makes of the Galerkin matrix.
fn from_linear_vectors(
    matrix: &Matrix,
    scale: &[f64],
    field: &Unknowns,
    facets: &[u32],
    simplify: impl Fn(&Matrix, usize, &mut RowSum) + Sync,
) -> Result<Correction> {
    Ok(Correction::new(
        matrix,
        scale,
        linear_vectors(field, facets)?.matrix,
        |galerkin, scale| {
            Multigrid::algebraic(
                &build(galerkin.rows(), galerkin.cols(), |i, sum| {
                    simplify(galerkin, i, sum)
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
pub(super) fn for_velocity(matrix: &Matrix, scale: &[f64], field: &Unknowns) -> Result<Correction> {
    let d = field.space().mesh().space_dimension();
    from_linear_vectors(
        matrix,
        scale,
        field,
        &field.constraints.facets,
        |galerkin, i, sum| own_component(galerkin, i, d).for_each(|(j, value)| sum.add(j, value)),
    )
}

/// The functions of `element` whose gradients meet the field's conditions: constant on each wall that has one.
pub(super) fn potentials(field: &Unknowns, element: &Element) -> Result<Unknowns> {
    let space = Space::fitted(field.domain(), element)?;
    let potential = Constraints::of_potential(
        &space,
        &field.constraints.facets,
        &Conductors::FLOATING_WALLS,
    )?;
    Ok(Unknowns::new(potential))
}

/// The corrections of Hiptmair and Xu for curl curl. A matrix with a mass term needs the `potential` whose
/// gradients it sees.
pub(super) fn hiptmair_xu(
    matrix: &Matrix,
    scale: &[f64],
    field: &Unknowns,
    potential: Option<&Unknowns>,
) -> Result<Vec<Correction>> {
    let mut corrections = vec![for_curl_curl(matrix, scale, field)?];
    if let Some(potential) = potential {
        let gradient = field
            .constraints
            .transfer_from(&potential.constraints, Operator::Grad)?;
        let linear = potential_prolongation(potential)?;
        corrections.push(Correction::new(
            matrix,
            scale,
            gradient,
            |laplacian, scale| {
                through(
                    &plus_diagonal(laplacian, |i| ABOVE_ROUNDING * scale[i]),
                    linear,
                )
            },
        ));
    }
    Ok(corrections)
}

/// For curl curl and grad div, which Hiptmair and Xu precondition with a Laplacian for each component.
///
/// The Galerkin matrix of one component holds the boundary condition, on the tangential part alone, but lacks the
/// derivatives along that component, or across it. Summing over the components supplies them, with the matrix's own coefficients.
pub(super) fn for_curl_curl(
    matrix: &Matrix,
    scale: &[f64],
    field: &Unknowns,
) -> Result<Correction> {
    let d = field.space().mesh().space_dimension();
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
