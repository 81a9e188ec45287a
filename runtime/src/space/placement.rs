//! Puts an element on each block of a mesh, or says why it cannot go there.

use crate::{
    Error, Result,
    mesh::{
        CellBlock, Mesh,
        geometry::{Point, length},
    },
};
use unisolve_compiler::Entity;
use unisolve_elements::{Element, prelude::*};

/// Whether an element can be used on the cells of a mesh only if their sides are straight.
pub(crate) fn needs_straight_cells(mesh: &Mesh, element: &Element) -> bool {
    let is_unfit = |block: &CellBlock| {
        element
            .placed(block.shape, mesh.space_dimension())
            .is_ok_and(|own| !own.is_piola_image())
    };
    mesh.blocks()
        .iter()
        .filter(|block| block.geometry.is_some())
        .any(is_unfit)
}

/// The member of an element's family for each block.
pub(super) fn elements_on(mesh: &Mesh, element: &Element) -> Result<Vec<Element>> {
    let shapes = mesh.shapes();
    if !shapes.contains(&element.cell()) {
        return Err(Error::new(format!(
            "this is {element:?}, but the mesh has {}",
            mesh.plural()
        )));
    }
    let on_block = |block: &CellBlock| {
        let own = element.placed(block.shape, mesh.space_dimension())?;
        check_geometry(mesh, block, &own)?;
        check_rotations(mesh, &own)?;
        Ok(own)
    };
    let elements = mesh.blocks().iter().map(on_block).collect::<Result<_>>()?;
    if !element.family().is_catalogued() {
        for (position, &shape) in shapes.iter().enumerate() {
            for &other in &shapes[..position] {
                element
                    .family()
                    .admit_neighbours([other, shape], element.degree())?;
            }
        }
    }
    mesh.fold().cloned().map_or(Ok(elements), Err)
}

fn check_geometry(mesh: &Mesh, block: &CellBlock, element: &Element) -> Result<()> {
    if element.data().mapping.needs_orientation() && !mesh.is_orientable() {
        return Err(Error::new(format!(
            "{element} needs a surface with two sides, and this one cannot be oriented"
        )));
    }
    let is_askew = |&cell: &usize| {
        let is_along_an_axis = |edge: &Point| {
            let slack = 4.0 * mesh.rounding() + 1e-10 * length(*edge);
            edge.iter().filter(|x| x.abs() > slack).count() <= 1
        };
        !mesh.affine_map(cell).axes[..mesh.dimension()]
            .iter()
            .all(is_along_an_axis)
    };
    if let Some(cell) = element
        .data()
        .axis_parallel
        .then(|| block.cells.clone().find(is_askew))
        .flatten()
    {
        return Err(Error::new(format!(
            "{element} needs boxes whose edges lie along the axes, which those of {} do not",
            mesh.name(cell)
        )));
    }
    if block.geometry.is_none() || element.is_piola_image() {
        return Ok(());
    }
    let obstacle = match mesh.first_bent(block) {
        _ if mesh.is_embedded() => "the cells form a surface or a curve in space".to_owned(),
        Some(cell) => format!("{} is not affine", mesh.name(cell)),
        None => "some are curved".to_owned(),
    };
    let error = Error::new(format!(
        "{element} is not a Piola image of its reference element, so it needs affine cells, but {obstacle}"
    ));
    Err(error.help("mesh with simplices, parallelograms or parallelepipeds that fill their space, or use another element"))
}

/// Across a seam that turns, the degrees of freedom must either keep their values or be Cartesian components.
fn check_rotations(mesh: &Mesh, element: &Element) -> Result<()> {
    let seams = mesh.seams();
    if seams.rotations.len() <= 1 {
        return Ok(());
    }
    let refusal = |reason: &str| {
        Err(Error::new(format!(
            "{element} cannot be used on a mesh that is periodic under a rotation: {reason}"
        )))
    };
    let is_cartesian =
        element.data().mapping.is_componentwise() && !element.value_shape().is_empty();
    if !element.is_piola_image() || is_cartesian && !element.is_vector_of_copies() {
        return refusal("how its degrees of freedom turn is not known");
    }
    let is_pinned = |entity: Entity| {
        entity.dimension < mesh.dimension()
            && seams.is_on_axis[entity.dimension]
            && !element.dofs_on(entity).is_empty()
    };
    match is_cartesian && element.cell().all_entities().any(is_pinned) {
        true => refusal("it has components on the axis"),
        false => Ok(()),
    }
}
