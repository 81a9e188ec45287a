//! The residual estimators, written in the language that `Solution::indicators` takes.

use super::marking::check_squares;
use crate::{
    Error, Result,
    algebra::vector,
    assembly::integrate_on_cells,
    equations::{Estimate, Prescribes, Solution, built_in::PHI_GRAD},
    expr::{Leaf, Scalar},
    forms::{Data, Definition, Measure, Scope},
};
use std::collections::HashSet;
use unisolve_compiler::{
    tensor::{Binary, Unary},
    text::Infix,
};
use unisolve_elements::prelude::*;

/// Each cell's share of each form.
fn shares<const N: usize>(scope: &Scope, forms: [&str; N]) -> Result<[Vec<f64>; N]> {
    let forms = forms.iter().map(|form| scope.form(form));
    let shares = integrate_on_cells(scope, "the estimator", &forms.collect::<Result<Vec<_>>>()?)?;
    Ok(shares.try_into().expect("there is one for each form"))
}

impl Solution {
    /// The estimator whose square is the sum of these, over all ranks.
    fn root(&self, squares: &[f64]) -> f64 {
        self.domain().ranks().sum(squares.iter().sum()).sqrt()
    }
    /// The estimate whose square is a user's sum of integrals.
    pub(super) fn estimate_by(&self, estimator: &Data) -> Result<Estimate> {
        let scope = self.scope()?;
        let squares = || {
            let form = *scope.data(estimator)?.as_scalar()?;
            let squares = integrate_on_cells(&scope, "the estimator", &[form])?.swap_remove(0);
            self.domain()
                .ranks()
                .agree(check_squares(&squares))
                .map(|()| squares)
        };
        let squares = squares().map_err(|error| error.near(estimator.place()))?;
        Ok(Estimate {
            total: self.root(&squares),
            parts: Vec::new(),
            effectivity: None,
            indicators: vec![("eta", squares)],
        })
    }
    /// Cao, Chen and Huang's estimators. |n × grad φ| is the size of the derivatives along the face.
    pub(super) fn estimate_decoupled(&self) -> Result<Estimate> {
        let scope = self.scope()?;
        let mesh = scope.mesh();
        if !scope.text("mu")?.shape.is_empty() {
            return Err(Error::new(
                "the estimator of the decoupled method needs a scalar mu",
            ));
        }
        let [
            load,
            jumps,
            weighted_jumps,
            inside,
            sizes,
            load_integrals @ ..,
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
        let first = vector::sum(&load, &jumps);
        let second = vector::sum(&inside, &self.boundary_misfit(&scope)?);
        let mut oscillation = Vec::new();
        let mut weighted = Vec::new();
        for (cell, volume) in mesh.cell_volumes().into_iter().enumerate() {
            let squared_size = sizes[cell] / volume;
            // ‖f − its mean‖² = ‖f‖² − |∫ f|² / volume.
            let of_mean: f64 = load_integrals
                .iter()
                .map(|integrals| integrals[cell].powi(2) / volume)
                .sum();
            oscillation.push((load[cell] - squared_size * of_mean).max(0.0));
            weighted.push(squared_size * load[cell] + weighted_jumps[cell] + second[cell]);
        }
        let total = self.root(&weighted);
        let error = self
            .errors()
            .iter()
            .find(|norm| norm.name == PHI_GRAD && norm.absolute > 0.0);
        Ok(Estimate {
            total,
            parts: vec![
                ("eta_1", self.root(&first)),
                ("eta_2", self.root(&second)),
                ("oscillation", self.root(&oscillation)),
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

    /// Each cell's share of h ‖n × grad(φ − the prescribed curl)‖² on the boundary.
    fn boundary_misfit(&self, scope: &Scope) -> Result<Vec<f64>> {
        let graph = &scope.graph;
        let tangential = scope.text("I - outer(n, n)")?;
        let mut forms = Vec::new();
        let mut covered = HashSet::new();
        for mut condition in self
            .problem
            .conditions_on_u(scope, Prescribes::FieldAndCurl)?
            .into_iter()
            .rev()
        {
            condition.facets.retain(|&facet| covered.insert(facet));
            let curl = condition.value.unary(graph, Unary::Curl)?;
            let gap = scope.text("phi")?.infix(graph, Infix::Subtract, &curl)?;
            let along = gap
                .unary(graph, Unary::Grad)?
                .binary(graph, Binary::Dot, &tangential)?;
            let integrand = graph.multiply(graph.leaf(Leaf::Size), graph.squared_norm(&along));
            forms.push(graph.multiply(
                integrand,
                scope.measure_leaf(Measure::Boundary(Some(condition.facets))),
            ));
        }
        Ok(
            integrate_on_cells(scope, "the boundary value of the curl", &[graph.add(forms)])?
                .swap_remove(0),
        )
    }

    /// Wang, Zhang, Sun and Zhang's estimator. The indicators are summed over the `cluster`, which makes them
    /// independent of the basis that the solver happened to find for it. That counts from 0, and `targets` from 1.
    pub(super) fn estimate_eigenvalues(
        &self,
        cluster: &[usize],
        targets: &[usize],
    ) -> Result<Estimate> {
        let data = self.scope()?;
        if data.text("mu")?.entries != [Scalar::ONE]
            || !data.form("beta")?.is_zero()
            || !self.problem.boundaries.is_empty()
        {
            return Err(Error::new(
                "the eigenvalue estimator needs mu = 1, beta = 0 and the whole boundary clamped",
            ));
        }
        let mut total = 0.0;
        let mut parts = Vec::new();
        let mut of_equation = vec![0.0; data.mesh().cell_count()];
        let mut of_constraint = of_equation.clone();
        for &k in cluster {
            let lambda = self.eigenvalues[k];
            let (_, eigenfunction) = &self.fields[k];
            let definition = Definition {
                name: "lambda".to_owned(),
                data: lambda.into(),
                shape: None,
            };
            let mut scope = Scope::with(self.domain(), &[definition])?;
            scope.add_known("u", eigenfunction)?;
            scope.add_known("w", &self.representatives[k])?;
            let [residual, second_jumps, third_jumps, divergence, flux_jumps] = shares(
                &scope,
                [
                    "h^4 * norm2(lambda * u - curl(curl(curl(curl(w)))))",
                    "h * norm2(jump(cross(n, curl(curl(w))))) * dS",
                    "h^3 * norm2(jump(curl(curl(curl(w))))) * dS",
                    "h^2 * div(u)^2",
                    "h * jump(dot(u, n))^2 * dS",
                ],
            )?;
            let eta_1 = self.root(&residual) + self.root(&second_jumps) + self.root(&third_jumps);
            let eta_3 = self.root(&divergence) + self.root(&flux_jumps);
            let own_total = (eta_1 + (lambda + 1.0) * eta_3).powi(2);
            if targets.contains(&(k + 1)) && own_total >= total {
                total = own_total;
                parts = vec![("eta_1", eta_1), ("eta_3", eta_3)];
            }
            for part in [residual, second_jumps, third_jumps] {
                vector::add(&mut of_equation, 1.0, &part);
            }
            for part in [divergence, flux_jumps] {
                vector::add(&mut of_constraint, (lambda + 1.0).powi(2), &part);
            }
        }
        Ok(Estimate {
            total,
            parts,
            effectivity: None,
            indicators: vec![("eta_1", of_equation), ("weighted_eta_3", of_constraint)],
        })
    }
}
