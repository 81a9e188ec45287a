//! The parameters of the built-in equations, each a number or a symmetric matrix.

use crate::{
    Error, Result,
    assembly::ValueRange,
    expr::{Field, Graph, Scalar, field_from},
    forms::Scope,
};
use unisolve_compiler::tensor::describe;

/// A number itself, and for a matrix, its trace over its size. Solvers take this for the size of a coefficient.
pub(super) fn mean_eigenvalue(graph: &Graph, coefficient: &Field) -> Scalar {
    let size = coefficient.shape.first().copied().unwrap_or(1);
    let diagonal = coefficient.entries.iter().step_by(size + 1).copied();
    graph.add(diagonal).scaled((size as f64).recip())
}

/// Refuses a parameter that is neither a number nor a symmetric matrix that is definite wherever it is not zero.
/// `is_on_scalar` says that it multiplies a scalar, as the curl is in the plane.
pub(super) fn check(scope: &Scope, name: &str, is_on_scalar: bool) -> Result<()> {
    let graph = &scope.graph;
    let d = graph.dimension;
    let coefficient = scope.text(name)?;
    match coefficient.shape[..] {
        [] => return Ok(()),
        [rows, columns] if !is_on_scalar && [rows, columns] == [d, d] => {}
        _ => {
            let matrix = if is_on_scalar {
                String::new()
            } else {
                format!(" or {}", describe(&[d, d]))
            };
            return Err(Error::new(format!(
                "`{name}` must be {}{matrix}, but this is {}",
                describe(&[]),
                describe(&coefficient.shape)
            )));
        }
    }
    // These do not depend on its size or its sign.
    let mean = mean_eigenvalue(graph, &coefficient);
    let entry = |i: usize, j: usize| {
        graph.multiply(coefficient.entries[i * d + j], graph.power(mean, -1.0))
    };
    let leading_minor =
        |size: usize| graph.adjugate(&field_from(&[size, size], |at| entry(at / size, at % size)));
    let what = format!("`{name}`");
    let is_nonzero = graph.squared_norm(&coefficient);
    let range = |value: Scalar, where_traceless: f64, where_zero: f64| {
        let elsewhere = graph.select(is_nonzero, where_traceless.into(), where_zero.into());
        ValueRange::everywhere(scope, &what, graph.select(mean, value, elsewhere))
    };
    for (i, j) in (0..d).flat_map(|i| (0..i).map(move |j| (i, j))) {
        if range(graph.subtract(entry(i, j), entry(j, i)), 0.0, 0.0)?.magnitude() > 1e-12 {
            return Err(Error::new(format!("{what} must be symmetric"))
                .help("a weak form may have any matrix"));
        }
    }
    for size in 1..=d {
        let (_, minor) = leading_minor(size)?;
        if range(minor, 0.0, 1.0)?.lowest <= 0.0 {
            let error = Error::new(format!("{what} must be definite wherever it is not zero"));
            return Err(error.help("a weak form may have any matrix"));
        }
    }
    Ok(())
}
