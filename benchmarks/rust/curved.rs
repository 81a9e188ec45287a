//! Cell matrices where the Jacobian varies, on one thread.

use crate::time;
use serde_json::{Value, json};
use std::hint::black_box;
use unisolve::{CellMap, CellMaps, CellMatrices, Element, OperatorSum, Point, Result};

/// The cells whose matrices are compared with the peer's.
const CHECKED: usize = 8;

/// Times the way from the nodes of each cell to its matrix of `sum`. The geometry has the given degree.
pub fn matrix(
    element: &Element,
    sum: OperatorSum,
    degree: usize,
    coordinates: &[f64],
) -> Result<Value> {
    let cell = element.cell();
    let nodes: &[Point] = coordinates.as_chunks().0;
    let each = CellMap::reference_nodes(cell, degree)?.len();
    let mut buffer = CellMatrices::new(element, CHECKED);
    let mut compute = |block: &[Point]| {
        let cells = CellMaps::curved(cell, degree, block)?;
        element.cell_matrices(sum, &cells, black_box(&mut buffer))
    };
    let seconds = time(|| {
        for block in nodes.chunks(CHECKED * each) {
            compute(block).expect("the cells are sound");
        }
    });

    // The trace of M⁻¹ A does not depend on the basis.
    compute(&nodes[..CHECKED * each])?;
    let mut check = 0.0;
    for (matrix, nodes) in buffer.iter().zip(nodes.chunks(each)) {
        let map = CellMap::curved(cell, degree, nodes)?;
        let mass = element.cell_matrix(unisolve::Operator::Value, &map)?;
        let factors = mass.cholesky().expect("a mass matrix is positive");
        check += factors.solve(&matrix.to_dense()).trace();
    }
    Ok(json!({ "seconds": seconds / (nodes.len() / each) as f64, "check": check }))
}
