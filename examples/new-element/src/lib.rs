//! A crate that adds an element: Rannacher and Turek's, from `rotated.toml`.
//!
//! `cargo test -p new-element` checks it, holds its exact basis against a snapshot, and solves with it.

/// The family, with kernels that are generated when this crate is built.
pub fn rotated() -> unisolve::Family {
    unisolve::element!("rotated.toml")
}

#[cfg(test)]
mod tests {
    use super::rotated;
    use unisolve::{Boundary, Cell, Problem, Result, Shape};

    #[test]
    fn it_is_sound() -> Result<()> {
        let report = rotated().check(Cell::Quadrilateral, 1)?;
        assert!(report.passed(), "{report}");
        Ok(())
    }

    /// After an intended change to the spec, `INSTA_UPDATE=always cargo test` records it again.
    #[test]
    fn its_basis_is_as_recorded() {
        unisolve::assert_basis_snapshots!(rotated());
    }

    #[test]
    fn it_converges_at_second_order() -> Result<()> {
        let element = rotated().element(Cell::Quadrilateral, 1)?;
        assert!(element.is_compiled());
        let poisson = Problem::weak_form("dot(grad(u), grad(v))")
            .field("u", "v", &element)
            .exact("u", "sin(pi * x) * sin(pi * y)")
            .boundary(Boundary::everywhere().value("u", 0.0));
        let l2_error = |n| -> Result<f64> {
            let solution = poisson.solve(&Shape::Square.mesh(Cell::Quadrilateral, n)?)?;
            Ok(solution.integrate("(u - u_exact)^2")?.sqrt())
        };
        let rate = (l2_error(8)? / l2_error(16)?).log2();
        assert!((rate - 2.0).abs() < 0.05, "the rate is {rate}");
        Ok(())
    }
}
