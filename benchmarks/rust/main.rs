//! Our side of each benchmark. `run.py` starts it with a task, and reads the JSON that it prints.

mod baseline;
mod curved;
mod degrees;
mod global;
mod kernels;
mod machine;
mod products;

use serde_json::json;
use std::time::Instant;
use unisolve::{Cell, Element, Family, Mesh, Operator, OperatorSum, Result, Shape};
use unisolve_elements::Isa;

/// The seconds for one call of `work`, averaged over a tenth of a second after one call to warm up.
fn time(mut work: impl FnMut()) -> f64 {
    work();
    let start = Instant::now();
    let mut calls = 0;
    while calls == 0 || start.elapsed().as_secs_f64() < 0.1 {
        work();
        calls += 1;
    }
    start.elapsed().as_secs_f64() / f64::from(calls)
}

fn element(name: &str, degree: &str) -> Result<Element> {
    let cell = if Family::named(name)?.cells().contains(&Cell::Tetrahedron) {
        Cell::Tetrahedron
    } else {
        Cell::Hexahedron
    };
    element_on(name, cell, degree)
}

fn element_on(name: &str, cell: Cell, degree: &str) -> Result<Element> {
    Family::named(name)?.element(cell, degree.parse().expect("a degree"))
}

/// The operators in a text such as `curl+value`.
fn operators(text: &str) -> Result<OperatorSum> {
    let add = |sum, name: &str| Ok(sum + name.parse::<Operator>()?);
    text.split('+').try_fold(OperatorSum::default(), add)
}

/// The numbers in a file of little-endian doubles.
fn numbers(path: &str) -> Vec<f64> {
    std::fs::read(path)
        .expect("run.py wrote it")
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_le_bytes(bytes))
        .collect()
}

fn main() -> Result<()> {
    if std::env::var_os("UNISOLVE_BENCHMARK_AVX2").is_some() {
        let avx2 = Isa::available().into_iter().find(|isa| isa.width() == 4);
        assert!(avx2.is_some_and(Isa::force), "this processor has no AVX2");
    }
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    let result = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["machine"] => json!({
            "flops": machine::peak_flops(),
            "bandwidth": machine::bandwidth(),
            "lanes": Isa::best().width(),
        }),
        ["curved", name, cell, degree, sum, geometry, nodes] => curved::matrix(
            &element_on(name, cell.parse()?, degree)?,
            operators(sum)?,
            geometry.parse().expect("a degree"),
            &numbers(nodes),
        )?,
        ["kernel", name, degree, sum, path, field, cells] => kernels::matrix(
            &element(name, degree)?,
            operators(sum)?,
            path,
            field,
            &numbers(cells),
        )?,
        ["derive", name, cell, degree] => {
            degrees::derive(name, cell.parse()?, degree.parse().expect("a degree"))?
        }
        ["baseline", name, cells] => baseline::measure(name == "zhang-zhang", &numbers(cells)),
        ["tabulate", name, degree, field, points] => {
            kernels::tabulate(&element(name, degree)?, field, &numbers(points))?
        }
        ["assemble", name, degree, form, field, mesh] => {
            let mesh = Mesh::read(mesh)?;
            global::assemble(&element_on(name, mesh.cell(), degree)?, form, field, &mesh)?
        }
        ["product", degree, kind, mesh] => {
            let mesh = match mesh.parse() {
                Ok(n) => Shape::Cube.mesh(Cell::Hexahedron, n)?,
                Err(_) => Mesh::read(mesh)?,
            };
            products::laplacian(&element_on("lagrange", mesh.cell(), degree)?, &mesh, kind)?
        }
        ["huang", n] => global::solve_huang(n.parse().expect("a size"))?,
        ["export", n, folder] => global::export_huang(n.parse().expect("a size"), folder)?,
        _ => json!("the benchmarks are run by `python3 benchmarks/run.py`"),
    };
    println!("{result}");
    Ok(())
}
