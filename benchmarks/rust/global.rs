//! Global assembly and solves, on all threads.

use serde_json::{Value, json};
use std::{io::Write, time::Instant};
use unisolve::{Assembler, Cell, Element, Function, Mesh, Problem, Result, Shape, Solver, Space};

/// The shift that makes the operator definite for the peer; the lowest eigenvalue is about 1700.
const SIGMA: f64 = 0.01;

pub fn assemble(element: &Element, form: &str, field: &str, mesh: &Mesh) -> Result<Value> {
    let space = Space::new(mesh, element)?;
    let start = Instant::now();
    let mut assembler = Assembler::new(&space, form)?;
    let first = start.elapsed().as_secs_f64();
    let repeated = crate::time(|| assembler.reassemble(form).expect("it worked before"));
    let matrix = assembler.matrix();
    let function = Function::interpolate(&space, field)?;
    let energy: f64 = matrix
        .iter()
        .map(|(value, (i, j))| {
            value * function.coefficients()[i as usize] * function.coefficients()[j as usize]
        })
        .sum();
    let cells = mesh.cell_count() as f64;
    Ok(json!({
        "first": first / cells,
        "seconds": repeated / cells,
        "check": energy,
        "entries": matrix.nnz() as f64 / cells,
        "dofs": matrix.rows(),
    }))
}

fn huang() -> Result<Problem> {
    Ok(Problem::quad_curl(&crate::element("huang", "0")?)
        .exact("u", "curl([0, 0, sin(pi*x)^3 * sin(pi*y)^3 * sin(pi*z)^3])"))
}

/// The time counts all that is not the mesh, the load or the errors: also the assembly of what the solver needs.
pub fn solve_huang(n: usize) -> Result<Value> {
    let solution = huang()?.solve(&Shape::Cube.mesh(Cell::Tetrahedron, n)?)?;
    let seconds: f64 = solution
        .seconds()
        .iter()
        .filter(|phase| ["assembly", "solve"].contains(&phase.0))
        .map(|phase| phase.1)
        .sum();
    Ok(
        json!({ "seconds": seconds, "memory": unisolve::peak_memory(), "check": solution.integrate("norm2(grad(curl(u)))")? }),
    )
}

/// Writes the entries of the upper triangle of A + σM, and the load, as files of doubles.
pub fn export_huang(n: usize, folder: &str) -> Result<Value> {
    let problem = huang()?
        .set("gamma", SIGMA)
        .solver(Solver::default().tolerance(0.5))
        .keep_matrices();
    let solution = problem.solve(&Shape::Cube.mesh(Cell::Tetrahedron, n)?)?;
    let [(_, matrix), (_, load)] = solution.matrices() else {
        unreachable!("there is one system")
    };
    // The multiplier's unknowns come last, one for each inner vertex.
    let size = matrix.rows() - (n - 1).pow(3);
    let upper = || {
        matrix
            .iter()
            .filter(|&(_, (i, j))| i <= j && (j as usize) < size)
    };
    let write = |name: &str, numbers: &mut dyn Iterator<Item = f64>| {
        let mut file = std::io::BufWriter::new(
            std::fs::File::create(format!("{folder}/{name}")).expect("the folder exists"),
        );
        numbers.for_each(|number| {
            file.write_all(&number.to_le_bytes())
                .expect("there is room")
        });
    };
    write("rows", &mut upper().map(|(_, (i, _))| f64::from(i)));
    write("columns", &mut upper().map(|(_, (_, j))| f64::from(j)));
    write("values", &mut upper().map(|(value, _)| *value));
    write(
        "load",
        &mut (0..size).map(|i| load.get(i, 0).copied().unwrap_or(0.0)),
    );
    Ok(json!({ "size": size }))
}
