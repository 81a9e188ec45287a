//! A code with its own mesh, numbering and solver, which takes only the kernels from unisolve.
//! It solves curl curl u + u = f on the unit square, where curl u = 0 on the boundary.

use std::{collections::HashMap, f64::consts::PI};
use unisolve::nalgebra::{DMatrix, DVector};
use unisolve::{Cell, CellMap, CellMaps, CellMatrices, Derivatives, Element, Family};
use unisolve::{Operator, Quadrature, Result};

/// The solution, for f = (2π² + 1) u.
fn exact([x, y, _]: [f64; 3]) -> [f64; 2] {
    let [x, y] = [PI * x, PI * y];
    [x.sin() * y.cos(), -x.cos() * y.sin()]
}

/// The relative error of ∫ f · u, on 2n² triangles.
fn energy_error(element: &Element, n: usize) -> Result<f64> {
    // Each triangle lists its vertices in ascending order, so that neighbours agree on their edge.
    let squares = (0..n * n).map(|k| k + k / n);
    let halves = |v| [[v, v + 1, v + n + 2], [v, v + n + 1, v + n + 2]];
    let triangles: Vec<[usize; 3]> = squares.flat_map(halves).collect();
    let position = |&v: &usize| [v % (n + 1), v / (n + 1), 0].map(|i| i as f64 / n as f64);
    let corners: Vec<_> = triangles.iter().flatten().map(position).collect();

    // An unknown is known by the vertices of its entity, and by its number on that entity.
    let mut unknowns = HashMap::new();
    let mut cell_dofs = vec![Vec::new(); triangles.len()];
    for (triangle, dofs) in triangles.iter().zip(&mut cell_dofs) {
        for entity in Cell::Triangle.all_entities() {
            let own = Cell::Triangle.vertices_of(entity).iter();
            let vertices: Vec<usize> = own.map(|&v| triangle[v]).collect();
            for k in 0..element.dofs_on(entity).len() {
                let next = unknowns.len();
                dofs.push(*unknowns.entry((vertices.clone(), k)).or_insert(next));
            }
        }
    }

    let mut matrices = CellMatrices::new(element, triangles.len());
    let cells = CellMaps::affine(Cell::Triangle, &corners)?;
    element.cell_matrices(Operator::Curl + Operator::Value, &cells, &mut matrices)?;
    let rule = Quadrature::new(Cell::Triangle, 8)?;
    let mut matrix = DMatrix::<f64>::zeros(unknowns.len(), unknowns.len());
    let mut load = DVector::<f64>::zeros(unknowns.len());
    for ((dofs, local), corners) in cell_dofs.iter().zip(matrices.iter()).zip(corners.chunks(3)) {
        let cell = CellMap::affine(Cell::Triangle, corners)?;
        let basis = element.basis_on(&cell, rule.points(), Derivatives::None)?;
        for (i, &row) in dofs.iter().enumerate() {
            for (j, &column) in dofs.iter().enumerate() {
                matrix[(row, column)] += local[(i, j)];
            }
            for (q, &point) in rule.points().iter().enumerate() {
                let f = exact(cell.to_physical(point)).map(|u| (2.0 * PI * PI + 1.0) * u);
                let weight = rule.weights()[q] * cell.density(point);
                load[row] += weight * basis.value(q, i)?.inner(f)?;
            }
        }
    }
    let solution = matrix.cholesky().expect("it is definite").solve(&load);
    Ok(1.0 - solution.dot(&load) / (PI * PI + 0.5))
}

fn main() -> Result<()> {
    let element = Family::named("nedelec")?.element(Cell::Triangle, 2)?;
    // That error is the square of the one in the energy norm.
    let rate = (energy_error(&element, 3)? / energy_error(&element, 6)?).log2() / 2.0;
    println!("{element} converges in energy at the rate {rate:.2}");
    assert!((rate - 2.0).abs() < 0.1);
    Ok(())
}

#[test]
fn it_converges() -> Result<()> {
    main()
}
