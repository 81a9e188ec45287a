//! Cell matrices and tabulation, on one thread.

use crate::time;
use serde_json::{Value, json};
use std::hint::black_box;
use unisolve::{Cell, Element, Function, Mesh, Point, Result, Space};
use unisolve_compiler::{element::Operator, text::names};
use unisolve_elements::{Isa, LANES, Pack, Workspace};

/// The cells whose energies are compared with the peer's.
pub const CHECKED: usize = 64;

/// The coefficients of a field on one tetrahedron, or on the parallelepiped that its edges span.
fn coefficients(element: &Element, corners: &[Point], field: &str) -> Result<Vec<f64>> {
    let corner = |v: usize| {
        [0, 1, 2].map(|i| {
            corners[0][i]
                + (0..3)
                    .map(|a| (v >> a & 1) as f64 * (corners[a + 1][i] - corners[0][i]))
                    .sum::<f64>()
        })
    };
    let mesh = match element.cell() {
        Cell::Tetrahedron => Mesh::new(Cell::Tetrahedron, corners.to_vec(), &[0, 1, 2, 3]),
        _ => Mesh::new(
            Cell::Hexahedron,
            (0..8).map(corner).collect(),
            &[0, 1, 3, 2, 4, 5, 7, 6],
        ),
    };
    Ok(Function::interpolate(&Space::new(&mesh?, element)?, field)?
        .coefficients()
        .to_vec())
}

/// Times the way from the corners of each cell to the sum of the matrices of `operators`.
pub fn matrix(
    element: &Element,
    operators: &str,
    path: &str,
    field: &str,
    coordinates: &[f64],
) -> Result<Value> {
    let operators = operators
        .split('+')
        .map(|name| names::choose("operator", name, &Operator::NAMES))
        .collect::<Result<Vec<_>>>()?;
    let cells: &[[Point; 4]] = coordinates.as_chunks().0.as_chunks().0;
    let (batches, side) = (cells.as_chunks::<LANES>().0, element.cell().side() as f64);
    let mut workspace = Workspace::new(if path == "scalar" {
        Isa::SCALAR
    } else {
        Isa::best()
    });
    let mut term = vec![Pack::ZERO; element.matrix_length()];
    let (mut matrix, inverse_side) = (term.clone(), side.recip());
    let gather = |batch: &[[Point; 4]; LANES], j: &mut [Pack; 10]| {
        for (lane, corners) in batch.iter().enumerate() {
            (0..9).for_each(|at| {
                j[at].0[lane] = (corners[at % 3 + 1][at / 3] - corners[0][at / 3]) * inverse_side
            });
        }
    };
    let mut compute = |j: &mut [Pack; 10], matrix: &mut [Pack]| {
        workspace.isa.vectorise(
            #[inline(always)]
            || {
                let minor = |a: usize, b: usize, l: usize| {
                    j[3 + a].0[l] * j[6 + b].0[l] - j[3 + b].0[l] * j[6 + a].0[l]
                };
                j[9] = Pack::from_fn(|l| {
                    (j[0].0[l] * minor(1, 2, l)
                        + j[1].0[l] * minor(2, 0, l)
                        + j[2].0[l] * minor(0, 1, l))
                    .abs()
                });
                element.matrix(operators[0], j, matrix, &mut workspace);
                for &operator in &operators[1..] {
                    element.matrix(operator, j, &mut term, &mut workspace);
                    for (sum, more) in matrix.iter_mut().zip(&term) {
                        *sum = Pack::from_fn(|lane| sum.0[lane] + more.0[lane]);
                    }
                }
            },
        );
    };
    // A wide load must wait for the narrow stores just before it, so several batches are gathered ahead.
    let mut jacobians = [[Pack::ZERO; 10]; 8];
    let seconds = time(|| {
        for block in batches.chunks(jacobians.len()) {
            block
                .iter()
                .zip(&mut jacobians)
                .for_each(|(batch, j)| gather(batch, j));
            jacobians[..block.len()]
                .iter_mut()
                .for_each(|j| compute(j, black_box(&mut matrix)));
        }
    });

    let (mut energy, size) = (0.0, element.dofs());
    for batch in &batches[..CHECKED / LANES] {
        gather(batch, &mut jacobians[0]);
        compute(&mut jacobians[0], &mut matrix);
        for (lane, corners) in batch.iter().enumerate() {
            let c = coefficients(element, corners, field)?;
            energy += element
                .matrix_positions()
                .iter()
                .enumerate()
                .map(|(at, &stored)| c[at / size] * c[at % size] * matrix[stored as usize].0[lane])
                .sum::<f64>();
        }
    }
    let (flops, tetrahedra) = (
        operators
            .iter()
            .filter_map(|&operator| element.matrix_flops(operator))
            .sum::<usize>(),
        if side > 1.0 { 6.0 } else { 1.0 },
    );
    Ok(
        json!({ "seconds": seconds / (batches.len() * LANES) as f64, "check": energy / tetrahedra, "flops": flops }),
    )
}

/// Times values and first derivatives at all points, written into one array as the peer's are.
pub fn tabulate(element: &Element, field: &str, coordinates: &[f64]) -> Result<Value> {
    let batches: &[[Point; LANES]] = coordinates.as_chunks().0.as_chunks().0;
    let (length, mut workspace) = (element.tabulation_length(1), Workspace::default());
    let mut table = vec![Pack::ZERO; batches.len() * length];
    let seconds = time(|| {
        for (batch, values) in batches.iter().zip(black_box(&mut table).chunks_mut(length)) {
            element.tabulate(
                1,
                &[0, 1, 2].map(|axis| Pack::from_fn(|lane| batch[lane][axis])),
                values,
                &mut workspace,
            );
        }
    });
    let c = coefficients(
        element,
        &[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        field,
    )?;
    let square = |functions: &[Pack], at: usize| {
        c.iter()
            .zip(functions.chunks(3))
            .map(|(c, value)| c * value[at / LANES].0[at % LANES])
            .sum::<f64>()
            .powi(2)
    };
    let check: f64 = table
        .chunks(3 * c.len())
        .flat_map(|functions| (0..3 * LANES).map(move |at| square(functions, at)))
        .sum();
    Ok(json!({ "seconds": seconds / (batches.len() * LANES) as f64, "check": check }))
}
