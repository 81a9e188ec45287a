//! Elements of high degree.

use serde_json::{Value, json};
use std::time::Instant;
use unisolve::{Cell, Family, Function, Mesh, Result, Space};

/// Times the derivation, and then interpolates a polynomial of the element's space on one skewed cell.
pub fn derive(name: &str, cell: Cell, degree: usize) -> Result<Value> {
    let start = Instant::now();
    let element = Family::named(name)?.element(cell, degree)?;
    let seconds = start.elapsed().as_secs_f64();

    let corners = cell
        .reference_vertices()
        .into_iter()
        .map(|[x, y, z]| [x + 0.2 * y, 0.9 * y + 0.1 * z, z]);
    let order = [0, 1, 3, 2, 4, 5, 7, 6];
    let order = if cell.is_simplex() {
        &[0, 1, 2, 3][..]
    } else {
        &order
    };
    let mesh = Mesh::new(cell, corners.collect(), &order[..cell.vertex_count()])?;
    let line = if cell.dimension() == 2 {
        "(0.4 + x - y)"
    } else {
        "(0.4 + x - y + 0.5 * z)"
    };
    let exact = match element.value_shape() {
        [] => format!("{line}^{degree}"),
        _ => format!("{line}^{} * [y, -x, 2]", degree - 1),
    };
    let u = Function::interpolate(&Space::new(&mesh, &element)?, exact.as_str())?;
    let error = (u.integrate(&format!("norm2(u - {exact})"))? / u.integrate("norm2(u)")?).sqrt();
    Ok(json!({ "seconds": seconds, "dofs": element.dofs(), "error": error }))
}
