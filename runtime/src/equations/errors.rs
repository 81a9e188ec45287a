//! Makes the solution of some fields, and measures their errors against the exact solution.

use super::{
    context::Context,
    phase::Phase,
    solution::{Norm, Solution},
};
use crate::{Operator, Result, assembly::integrals, space::Function};
use unisolve_compiler::text::Infix;
use unisolve_elements::prelude::*;

/// An error to measure: the L² norm of D (field − exact).
pub(super) struct Measured {
    pub name: String,
    pub field: String,
    /// The text of the exact value.
    pub exact: String,
    pub operator: Operator,
    /// Whether the equations leave a constant open, so that means are taken away.
    pub up_to_constant: bool,
}

impl Context<'_> {
    /// The solution with these fields, of which the first counts.
    pub fn solution(&self, names: &[impl AsRef<str>], functions: Vec<Function>) -> Solution {
        let names = names.iter().map(|name| name.as_ref().to_owned());
        Solution::new(
            self.problem,
            self.definitions.clone(),
            names.zip(functions).collect(),
        )
    }

    /// The same with its errors in a built-in equation's norms. The field `open` is determined only up to a constant.
    pub fn measured_solution(
        &self,
        names: &[&str],
        functions: Vec<Function>,
        open: Option<&str>,
    ) -> Result<Solution> {
        let mut solution = self.solution(names, functions);
        if let Some(built_in) = self.problem.equation.built_in()
            && self.problem.has_exact("u")
        {
            self.timer.enter(Phase::Errors);
            let norms = built_in.norms.iter().map(|norm| Measured {
                name: norm.name.to_owned(),
                field: norm.of.field.to_owned(),
                exact: norm.of.exact.to_owned(),
                operator: norm.operator,
                up_to_constant: open == Some(norm.of.field),
            });
            solution.measure(norms.collect())?;
        }
        Ok(solution)
    }
}

impl Solution {
    /// Measures the errors.
    pub(super) fn measure(&mut self, norms: Vec<Measured>) -> Result<()> {
        const WHAT: &str = "the exact solution";
        let scope = self.scope()?;
        let graph = &scope.graph;
        // For each norm, the squares of the error and of the exact solution.
        let mut squares = Vec::new();
        for norm in &norms {
            let exact = scope.text(&norm.exact)?;
            let error = scope
                .text(&norm.field)?
                .infix(graph, Infix::Subtract, &exact)?;
            for field in [error, exact] {
                let mut quantity = norm.operator.apply(graph, &field)?;
                if norm.up_to_constant {
                    let mean =
                        integrals(&scope, WHAT, &quantity.entries)?[0] / scope.domain.volume();
                    quantity.entries[0] = graph.subtract(quantity.entries[0], mean.into());
                }
                squares.push(graph.squared_norm(&quantity));
            }
        }
        let squares = integrals(&scope, WHAT, &squares)?;
        let finding = |(norm, &[error, exact]): (Measured, &[f64; 2])| Norm {
            name: norm.name,
            absolute: error.sqrt(),
            relative: (exact > 0.0).then(|| (error / exact).sqrt()),
        };
        self.errors = norms
            .into_iter()
            .zip(squares.as_chunks().0)
            .map(finding)
            .collect();
        Ok(())
    }
}
