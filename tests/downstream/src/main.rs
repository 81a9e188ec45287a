//! A user's crate: it depends on unisolve alone, compiles a spec of its own, and solves with it.

use unisolve::{Boundary, Cell, Problem, Shape};

fn main() -> unisolve::Result<()> {
    let element = unisolve::element!("rotated.toml").element(Cell::Quadrilateral, 1)?;
    let problem = Problem::weak_form("dot(grad(u), grad(v))")
        .field("u", "v", &element)
        .exact("u", "sin(pi * x) * sin(pi * y)")
        .boundary(Boundary::everywhere().value("u", 0.0));
    let error = |n| Ok::<_, unisolve::Error>(problem.solve(&Shape::Square.mesh(Cell::Quadrilateral, n)?)?.errors()[0].absolute);
    let rate = (error(8)? / error(16)?).log2();
    println!("{element} converges at the rate {rate:.2}");
    assert!(element.is_compiled() && (rate - 2.0).abs() < 0.05);
    Ok(())
}
