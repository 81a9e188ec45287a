//! A Picard iteration for −div((1 + u²) grad u) = f, from the parts of a solve.
//! Each step takes the function of the step before as a coefficient.

use unisolve::{
    Boundary, Cell, Constraints, Family, Forms, Function, Result, Shape, Solver, Space,
};

/// The error in L² on 2n² triangles.
fn error(n: usize) -> Result<f64> {
    let mesh = Shape::Square.mesh(Cell::Triangle, n)?;
    let element = Family::named("lagrange")?.element(Cell::Triangle, 2)?;
    let space = Space::new(&mesh, &element)?;
    let exact = "exp(x) * sin(2 * y)";
    let walls = Constraints::on(&space, Boundary::everywhere().value("u", exact))?;
    let forms = Forms::new().field("u", "v", &space).set("exact", exact);
    let load = forms.vector("-div((1 + exact^2) * grad(exact)) * v")?;

    let mut previous = Function::interpolate(&space, 0.0)?;
    for step in 1..=50 {
        let forms = forms.clone().set("w", &previous);
        let matrix = forms.matrix("(1 + w^2) * dot(grad(u), grad(v))")?;
        let reduced = walls.reduce_matrix(&matrix, &walls)?;
        let right = walls.reduce_load(&load, &matrix, &walls)?;
        let next = walls.expand(&Solver::default().solve(&reduced, &right)?)?;

        let forms = forms.set("next", &next);
        if forms.number("(next - w)^2")?.sqrt() < 1e-10 {
            println!("n = {n}: {step} steps");
            return Ok(forms.number("(next - exact)^2")?.sqrt());
        }
        previous = next;
    }
    Err(unisolve::Error::new("the iteration does not converge"))
}

fn main() -> Result<()> {
    let rate = (error(8)? / error(16)?).log2();
    println!("the error falls at the rate {rate:.2}");
    assert!((rate - 3.0).abs() < 0.1);
    Ok(())
}

#[test]
fn it_converges() -> Result<()> {
    main()
}
