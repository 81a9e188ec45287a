//! Cell matrices and tabulation, on one thread.

use crate::time;
use serde_json::{Value, json};
use std::hint::black_box;
use unisolve::{
    Cell, CellMap, CellMaps, CellMatrices, Derivatives, Element, Function, Mesh, OperatorSum,
    Point, Result, Space, nalgebra::DVector,
};

/// The cells whose energies are compared with the peer's.
pub const CHECKED: usize = 64;

/// The corners of a tetrahedron, or of the parallelepiped that its edges span.
fn corners_of(cell: Cell, tetrahedron: &[Point]) -> Vec<Point> {
    if cell == Cell::Tetrahedron {
        return tetrahedron.to_vec();
    }
    let origin = tetrahedron[0];
    let edge = |a: usize, i: usize| tetrahedron[a + 1][i] - origin[i];
    let coordinate = |v: usize, i: usize| {
        origin[i]
            + (0..3)
                .map(|a| (v >> a & 1) as f64 * edge(a, i))
                .sum::<f64>()
    };
    (0..8)
        .map(|v| [0, 1, 2].map(|i| coordinate(v, i)))
        .collect()
}

/// The coefficients of a field on one cell.
fn coefficients(element: &Element, corners: &[Point], field: &str) -> Result<DVector<f64>> {
    let vertices: &[usize] = match element.cell() {
        Cell::Tetrahedron => &[0, 1, 2, 3],
        _ => &[0, 1, 3, 2, 4, 5, 7, 6],
    };
    let mesh = Mesh::new(element.cell(), corners.to_vec(), vertices)?;
    let function = Function::interpolate(&Space::new(&mesh, element)?, field)?;
    Ok(DVector::from_column_slice(function.coefficients()))
}

/// Times the way from the corners of each cell to the sum of the matrices of `sum`.
pub fn matrix(
    element: &Element,
    sum: OperatorSum,
    path: &str,
    field: &str,
    coordinates: &[f64],
) -> Result<Value> {
    let cell = element.cell();
    let tetrahedra = coordinates.as_chunks().0.chunks_exact(4);
    let cell_count = tetrahedra.len();
    let corners: Vec<Point> = tetrahedra
        .flat_map(|corners| corners_of(cell, corners))
        .collect();

    // As many cells a call as keep the buffer within half of a first-level cache.
    let batch_bytes = 32 * element.dofs() * (element.dofs() + 1);
    let capacity = 8 * (16_384 / batch_bytes).max(1);
    let mut buffer = CellMatrices::new(element, capacity);
    if path == "scalar" {
        buffer = buffer.without_simd();
    }
    let blocks = corners.chunks(capacity * cell.vertex_count());
    let seconds = time(|| {
        for block in blocks.clone() {
            CellMaps::affine(cell, block)
                .and_then(|cells| element.cell_matrices(sum, &cells, black_box(&mut buffer)))
                .expect("the cells are sound");
        }
    });

    let mut energies = Vec::new();
    for block in blocks.take(CHECKED.div_ceil(capacity)) {
        element.cell_matrices(sum, &CellMaps::affine(cell, block)?, &mut buffer)?;
        for (matrix, corners) in buffer.iter().zip(block.chunks(cell.vertex_count())) {
            let c = coefficients(element, corners, field)?;
            energies.push(c.dot(&(matrix.to_dense() * &c)));
        }
    }
    let flops = sum
        .terms()
        .filter_map(|(operator, _)| element.matrix_flops(operator));
    let tetrahedra_in_cell = if cell == Cell::Tetrahedron { 1.0 } else { 6.0 };
    Ok(json!({
        "seconds": seconds / cell_count as f64,
        "check": energies[..CHECKED].iter().sum::<f64>() / tetrahedra_in_cell,
        "flops": flops.sum::<usize>(),
    }))
}

/// Times values and first derivatives at all points of the reference cell, written into one array as the peer's are.
pub fn tabulate(element: &Element, field: &str, coordinates: &[f64]) -> Result<Value> {
    let points: &[Point] = coordinates.as_chunks().0;
    let cell = CellMap::reference(element.cell())?;
    let mut basis = element.basis_on(&cell, points, Derivatives::First)?;
    let seconds = time(|| {
        black_box(&mut basis)
            .update(&cell, points)
            .expect("it worked before")
    });

    let c = coefficients(element, &element.cell().reference_vertices(), field)?;
    let mut check = 0.0;
    for point in 0..points.len() {
        for derivative in [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]] {
            let mut value = DVector::zeros(3);
            for (dof, &c) in c.iter().enumerate() {
                value += DVector::from_vec(basis.partial(derivative, point, dof)?.to_vec()) * c;
            }
            check += value.norm_squared();
        }
    }
    Ok(json!({ "seconds": seconds / points.len() as f64, "check": check }))
}
