//! Products with the matrix of the Laplacian, stored and not, on all threads.

use crate::time;
use serde_json::{Value, json};
use unisolve::{__private::sparse_product, Element, Forms, Function, Mesh, Result, Space};

const LAPLACIAN: &str = "dot(grad(u), grad(v))";

/// The bytes that this process holds in memory.
fn resident() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("the benchmarks run on Linux");
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let kilobytes = line.and_then(|line| line.trim_end_matches("kB").trim().parse::<f64>().ok());
    1024.0 * kilobytes.expect("the kernel reports it")
}

/// `kind` is `sparse` for half of the matrix, as the solvers store it, or `matrix-free`. The memory is what the
/// operator keeps.
pub fn laplacian(element: &Element, mesh: &Mesh, kind: &str) -> Result<Value> {
    let space = Space::new(mesh, element)?;
    let forms = Forms::new().field("u", "v", &space);
    let u = Function::interpolate(&space, "x * y + z^2")?;
    let x = u.coefficients();
    let mut y = x.to_vec();
    let before = resident();
    let (seconds, after) = if kind == "sparse" {
        let multiply = sparse_product(&forms.matrix(LAPLACIAN)?);
        (time(|| multiply(x, &mut y)), resident())
    } else {
        let operator = forms.matrix_free(LAPLACIAN)?;
        (
            time(|| operator.multiply(x, &mut y).expect("the lengths fit")),
            resident(),
        )
    };
    let dofs = space.dofs() as f64;
    Ok(json!({
        "seconds": seconds / dofs,
        "memory": (after - before) / dofs,
        "check": x.iter().zip(&y).map(|(x, y)| x * y).sum::<f64>(),
        "dofs": space.dofs(),
    }))
}
