//! The built-in equations, as the weak forms that users could write themselves.
//!
//! Each is Σ parameter · D u : D v, with a multiplier p for a constraint on the divergence.

use crate::{
    Operator, Result,
    expr::{Field, Scalar},
    forms::{Argument, Scope},
};
use unisolve_compiler::text::Infix;
use unisolve_elements::prelude::*;

/// A coefficient that users can set.
#[derive(Clone, Copy)]
pub(crate) struct Parameter {
    pub name: &'static str,
    pub default: f64,
    /// It multiplies D u : D v for this D. A matrix acts on the last index of D u.
    pub operator: Operator,
}

/// A quantity whose exact value is known if the exact solution is.
#[derive(Clone, Copy)]
pub(super) struct Compared {
    pub field: &'static str,
    /// The text of its exact value.
    pub exact: &'static str,
}

/// A norm of the error.
pub(super) struct ErrorNorm {
    pub name: &'static str,
    pub of: Compared,
    pub operator: Operator,
}

/// An equation that has a solver of its own.
pub(crate) struct BuiltIn {
    /// From the highest derivative down.
    pub parameters: &'static [Parameter],
    /// The terms with the multiplier p and its test function q.
    pub constraint: &'static str,
    /// The load `f` that the exact solution gives; `None` for an eigenvalue problem.
    pub load: Option<&'static str>,
    pub(super) norms: &'static [ErrorNorm],
}

const fn parameter(name: &'static str, default: f64, operator: Operator) -> Parameter {
    Parameter {
        name,
        default,
        operator,
    }
}

const fn norm(name: &'static str, of: Compared, operator: Operator) -> ErrorNorm {
    ErrorNorm { name, of, operator }
}

const MU: Parameter = parameter("mu", 1.0, Operator::GradCurl);
const BETA: Parameter = parameter("beta", 0.0, Operator::Curl);
const LEADING_BETA: Parameter = parameter("beta", 1.0, Operator::Curl);
const GAMMA: Parameter = parameter("gamma", 0.0, Operator::Value);
const NU: Parameter = parameter("nu", 1.0, Operator::Grad);
const ALPHA: Parameter = parameter("alpha", 0.0, Operator::Value);

const U: Compared = Compared {
    field: "u",
    exact: "u_exact",
};
const P: Compared = Compared {
    field: "p",
    exact: "p_exact",
};
const PHI: Compared = Compared {
    field: "phi",
    exact: "curl(u_exact)",
};

const L2: ErrorNorm = norm("l2", U, Operator::Value);
const CURL: ErrorNorm = norm("curl", U, Operator::Curl);
/// What the estimator of the three steps estimates.
pub(crate) const PHI_GRAD: &str = "phi_grad";

/// The right-hand side of each. The exact solution gives `g` as its divergence.
pub(super) const LINEAR: &str = "dot(f, v) - g * q";

pub(super) const QUAD_CURL: BuiltIn = BuiltIn {
    parameters: &[MU, BETA, GAMMA],
    constraint: "dot(v, grad(p)) + dot(u, grad(q))",
    load: Some(
        "curl(beta * curl(u_exact) - div(grad(curl(u_exact)) * mu)) + gamma * u_exact + grad(p_exact)",
    ),
    norms: &[L2, CURL, norm("grad_curl", U, Operator::GradCurl)],
};

pub(super) const THREE_STEPS: BuiltIn = BuiltIn {
    norms: &[
        L2,
        CURL,
        norm("phi_l2", PHI, Operator::Value),
        norm(PHI_GRAD, PHI, Operator::Grad),
    ],
    ..QUAD_CURL
};

pub(super) const MAXWELL: BuiltIn = BuiltIn {
    parameters: &[LEADING_BETA, GAMMA],
    load: Some("curl(beta * curl(u_exact)) + gamma * u_exact + grad(p_exact)"),
    norms: &[L2, CURL],
    ..QUAD_CURL
};

pub(super) const BRINKMAN: BuiltIn = BuiltIn {
    parameters: &[NU, ALPHA],
    constraint: "-div(v) * p - div(u) * q",
    load: Some("alpha * u_exact - div(grad(u_exact) * nu) + grad(p_exact)"),
    norms: &[
        L2,
        norm("grad", U, Operator::Grad),
        norm("pressure_l2", P, Operator::Value),
    ],
};

pub(super) const QUAD_CURL_EIGEN: BuiltIn = BuiltIn {
    parameters: &[MU, BETA],
    load: None,
    norms: &[],
    ..QUAD_CURL
};

pub(super) const MAXWELL_EIGEN: BuiltIn = BuiltIn {
    parameters: &[LEADING_BETA],
    ..QUAD_CURL_EIGEN
};

impl BuiltIn {
    /// The values of its parameters.
    pub(super) fn coefficients(&self, scope: &Scope) -> Result<Vec<Field>> {
        self.parameters
            .iter()
            .map(|parameter| scope.text(parameter.name))
            .collect()
    }

    /// The form in u and v, with the given coefficients in the places of its parameters.
    pub(super) fn energy(&self, scope: &Scope, coefficients: &[Field]) -> Result<Scalar> {
        let mut terms = Vec::new();
        for (parameter, coefficient) in self.parameters.iter().zip(coefficients) {
            terms.push(weighted_product(scope, 0, parameter.operator, coefficient)?);
        }
        Ok(scope.graph.add(terms))
    }

    /// The same, with the terms of the multiplier.
    pub(super) fn bilinear_with(&self, scope: &Scope, coefficients: &[Field]) -> Result<Scalar> {
        let terms = [
            self.energy(scope, coefficients)?,
            scope.form(self.constraint)?,
        ];
        Ok(scope.graph.add(terms))
    }

    /// Its whole bilinear form.
    pub(super) fn bilinear(&self, scope: &Scope) -> Result<Scalar> {
        self.bilinear_with(scope, &self.coefficients(scope)?)
    }

    /// The names that may be given as sources.
    pub fn sources(&self) -> &'static [&'static str] {
        if self.load.is_some() {
            &["f", "g"]
        } else {
            &[]
        }
    }
}

/// weight · D u : D v, for the unknown and the test function of one field.
pub(super) fn weighted_product(
    scope: &Scope,
    field: usize,
    operator: Operator,
    weight: &Field,
) -> Result<Scalar> {
    let graph = &scope.graph;
    let image = |argument| operator.apply(graph, &scope.argument(argument, field));
    let [trial, test] = [image(Argument::Trial)?, image(Argument::Test)?];
    Ok(match weight.as_scalar() {
        Ok(&weight) => graph.multiply(weight, graph.dot(trial.entries, test.entries)),
        Err(_) => graph.dot(
            trial.infix(graph, Infix::Multiply, weight)?.entries,
            test.entries,
        ),
    })
}

#[cfg(test)]
mod tests {
    use super::{BRINKMAN, QUAD_CURL};
    use crate::{
        Cell, Family, Function,
        Operator::*,
        Result, Shape, Space,
        expr::Scalar,
        forms::{BilinearForm, FieldPair, Scope},
    };

    #[test]
    fn forms_reach_the_generated_kernels_however_they_are_written() {
        let mesh = Shape::Cube.mesh(Cell::Tetrahedron, 1).unwrap();
        let space = |name, degree| {
            let element = Family::named(name)
                .unwrap()
                .element(Cell::Tetrahedron, degree);
            Space::new(&mesh, &element.unwrap()).unwrap()
        };
        let by_cell = Function::interpolate(&space("discontinuous", 0), "1 + x").unwrap();
        let paths = |name, form: &dyn Fn(&Scope) -> Result<Scalar>| {
            let mut scope = Scope::of_space(&space(name, 1));
            scope.add_known("k", &by_cell).unwrap();
            let form = BilinearForm::bilinear(&scope, "the form", form(&scope).unwrap());
            form.unwrap().blocks(&scope).unwrap()[&FieldPair::OPERATOR].paths()
        };
        let of_text = |name, text| paths(name, &|scope| scope.form(text));
        let weights =
            [0.3; 3].map(|weight| unisolve_compiler::tensor::Tensor::scalar(weight.into()));
        assert_eq!(
            paths("zhang-zhang", &|scope| QUAD_CURL.energy(scope, &weights)),
            (vec![Value, Curl, GradCurl], false)
        );
        assert_eq!(
            paths("guzman-neilan", &|scope| BRINKMAN.energy(scope, &weights)),
            (vec![Value, Grad], false)
        );
        assert_eq!(
            of_text(
                "guzman-neilan",
                "h * trace(transpose(grad(u)) * grad(v)) + div(v) * div(2 * u)"
            ),
            (vec![Div, Grad], false)
        );
        assert_eq!(
            of_text("nedelec", "x * dot(u, v) + k * dot(curl(u), curl(v))"),
            (vec![Curl], true)
        );
    }
}
