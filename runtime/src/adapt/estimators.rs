//! The residual estimators, written in the language that `Solution::indicators` takes.

use crate::{
    Error, Result, Solution,
    algebra::vector,
    assembly::integrate_on_cells,
    expr::{Measure, Role, Scope},
};
use unisolve_compiler::tensor::{Binary, Unary};
use unisolve_compiler::text::Infix;

/// An estimate of the error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// For the decoupled method, the root of Σ h² η₁² + η₂², which estimates the error of grad φ. For eigenvalues,
    /// the largest (η₁ + (λ + 1) η₃)² among the targets, which bounds their errors up to a constant.
    pub total: f64,
    /// The estimators that it is made of, by name.
    pub parts: Vec<(&'static str, f64)>,
    /// The total over the error that it estimates, if that is known.
    pub effectivity: Option<f64>,
    /// The squares for each cell: the two that are marked on, then any others.
    pub(crate) indicators: Vec<(&'static str, Vec<f64>)>,
}

fn root(squares: &[f64]) -> f64 {
    squares.iter().sum::<f64>().sqrt()
}

fn shares<const N: usize>(scope: &Scope, forms: [&str; N]) -> Result<[Vec<f64>; N]> {
    let forms = forms
        .iter()
        .map(|form| scope.form(form))
        .collect::<Result<Vec<_>>>()?;
    Ok(integrate_on_cells(scope, "the estimator", &forms)?
        .try_into()
        .expect("there is one for each form"))
}

impl Solution {
    /// Cao, Chen and Huang's estimators. |n × grad φ| is the size of the derivatives along the face.
    pub(super) fn estimate_decoupled(&self) -> Result<Estimate> {
        let scope = self.scope()?;
        let mesh = self.mesh();
        let [
            load,
            jumps,
            weighted_jumps,
            inside,
            sizes,
            mean_0,
            mean_1,
            mean_2,
        ] = shares(
            &scope,
            [
                "h^2 * norm2(f)",
                "h * norm2(jump(cross(curl(w), n))) * dS",
                "h^3 * norm2(jump(cross(curl(w), n))) * dS",
                "h^2 * norm2(curl(w) / mu) + h * norm2(jump(grad(phi)) * (I - outer(n, n))) * dS",
                "h^2",
                "f[0]",
                "f[1]",
                "f[2]",
            ],
        )?;
        let graph = &scope.graph;
        let mut second = inside;
        let tangential = scope.text("I - outer(n, n)")?;
        let size = scope.form("h")?;
        let mut seen = std::collections::HashSet::new();
        for mut condition in self
            .problem
            .conditions_on_u(&scope, true)?
            .into_iter()
            .rev()
        {
            condition.facets.retain(|&facet| seen.insert(facet));
            let gap = scope.text("phi")?.infix(
                graph,
                Infix::Subtract,
                &condition.value.unary(graph, Unary::Curl)?,
            )?;
            let along = gap
                .unary(graph, Unary::Grad)?
                .binary(graph, Binary::Dot, &tangential)?
                .entries;
            let form = graph.multiply(
                graph.multiply(size, graph.dot(along.clone(), along)),
                scope.measure_leaf(Measure::Boundary(Some(condition.facets))),
            );
            vector::add(
                &mut second,
                1.0,
                &integrate_on_cells(&scope, "the boundary value of the curl", &[form])?[0],
            );
        }
        let squared_size = |c: usize| sizes[c] / mesh.cell_volume(c);
        let projected = |c: usize| {
            squared_size(c) * (mean_0[c].powi(2) + mean_1[c].powi(2) + mean_2[c].powi(2))
                / mesh.cell_volume(c)
        };
        let oscillation: Vec<f64> = (0..load.len())
            .map(|c| (load[c] - projected(c)).max(0.0))
            .collect();
        let weighted: Vec<f64> = (0..load.len())
            .map(|c| squared_size(c) * load[c] + weighted_jumps[c] + second[c])
            .collect();
        let first = vector::sum(&load, &jumps);
        let total = root(&weighted);
        let error = self
            .errors()
            .iter()
            .find(|norm| norm.name == "phi_grad" && norm.absolute > 0.0);
        Ok(Estimate {
            total,
            parts: vec![
                ("eta_1", root(&first)),
                ("eta_2", root(&second)),
                ("oscillation", root(&oscillation)),
            ],
            effectivity: error.map(|error| total / error.absolute),
            indicators: vec![
                ("eta_1", first),
                ("eta_2", second),
                ("eta_weighted", weighted),
                ("oscillation", oscillation),
            ],
        })
    }

    /// Wang, Zhang, Sun and Zhang's estimator. The indicators are summed over the `cluster`, which makes them
    /// independent of the basis that the solver happened to find for it.
    pub(super) fn estimate_eigenvalues(
        &self,
        cluster: &[usize],
        targets: &[usize],
    ) -> Result<Estimate> {
        let coefficients = self.scope()?;
        if coefficients
            .form("mu - 1")
            .is_ok_and(|rest| !rest.is_zero())
            || !coefficients.form("beta")?.is_zero()
            || !self.problem.boundaries.is_empty()
        {
            return Err(Error::new(
                "the eigenvalue estimator needs mu = 1, beta = 0 and the whole boundary clamped",
            ));
        }
        let zeros = || vec![0.0; self.mesh().cell_count()];
        let mut estimate = Estimate {
            total: 0.0,
            parts: Vec::new(),
            effectivity: None,
            indicators: vec![("eta_1", zeros()), ("weighted_eta_3", zeros())],
        };
        for &k in cluster {
            let lambda = self.eigenvalues[k];
            let u = &self.fields[k].1;
            let mut scope = Scope::new(self.mesh());
            scope.bind("u", u.space(), Role::Known(u.clone()))?;
            scope.bind("w", u.space(), Role::Known(self.representatives[k].clone()))?;
            let [residual, second, third, divergence, flux] = shares(
                &scope,
                [
                    &format!("h^4 * norm2({lambda:e} * u - curl(curl(curl(curl(w)))))"),
                    "h * norm2(jump(cross(n, curl(curl(w))))) * dS",
                    "h^3 * norm2(jump(curl(curl(curl(w))))) * dS",
                    "h^2 * div(u)^2",
                    "h * jump(dot(u, n))^2 * dS",
                ],
            )?;
            let eta_1 = root(&residual) + root(&second) + root(&third);
            let eta_3 = root(&divergence) + root(&flux);
            let total = (eta_1 + (lambda + 1.0) * eta_3).powi(2);
            if targets.contains(&(k + 1)) && total >= estimate.total {
                estimate.total = total;
                estimate.parts = vec![("eta_1", eta_1), ("eta_3", eta_3)];
            }
            [residual, second, third]
                .iter()
                .for_each(|part| vector::add(&mut estimate.indicators[0].1, 1.0, part));
            [divergence, flux].iter().for_each(|part| {
                vector::add(&mut estimate.indicators[1].1, (lambda + 1.0).powi(2), part)
            });
        }
        Ok(estimate)
    }
}
