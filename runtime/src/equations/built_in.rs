//! The built-in equations, as the weak forms that users could write themselves.

/// A norm of the error: its name, the field, and the quantity, with `#` for the field.
pub(super) type NormOf = (&'static str, &'static str, &'static str);

pub(crate) struct BuiltIn {
    /// Each with its default.
    pub parameters: &'static [(&'static str, f64)],
    /// The form in u and v.
    pub energy: &'static str,
    /// The terms with the multiplier p and its test function q.
    pub constraint: &'static str,
    /// The load `f` that the exact solution gives; `None` for an eigenvalue problem.
    pub load: Option<&'static str>,
    pub(super) norms: &'static [NormOf],
}

/// The right-hand side of each. The exact solution gives `g` as its divergence.
pub(super) const LINEAR: &str = "dot(f, v) - g * q";
pub(super) const MASS: &str = "dot(u, v)";

pub(super) const QUAD_CURL: BuiltIn = BuiltIn {
    parameters: &[("mu", 1.0), ("beta", 0.0), ("gamma", 0.0)],
    energy: "mu * inner(grad(curl(u)), grad(curl(v))) + beta * inner(curl(u), curl(v)) + gamma * dot(u, v)",
    constraint: "dot(v, grad(p)) + dot(u, grad(q))",
    load: Some(
        "curl(beta * curl(u_exact) - div(mu * grad(curl(u_exact)))) + gamma * u_exact + grad(p_exact)",
    ),
    norms: &[
        ("l2", "u", "#"),
        ("curl", "u", "curl(#)"),
        ("grad_curl", "u", "grad(curl(#))"),
    ],
};

pub(super) const DECOUPLED_NEDELEC: BuiltIn = BuiltIn {
    norms: &[
        ("l2", "u", "#"),
        ("curl", "u", "curl(#)"),
        ("phi_l2", "phi", "#"),
        ("phi_grad", "phi", "grad(#)"),
    ],
    ..QUAD_CURL
};

pub(super) const MAXWELL: BuiltIn = BuiltIn {
    parameters: &[("beta", 1.0), ("gamma", 0.0)],
    energy: "beta * inner(curl(u), curl(v)) + gamma * dot(u, v)",
    load: Some("curl(beta * curl(u_exact)) + gamma * u_exact + grad(p_exact)"),
    norms: &[("l2", "u", "#"), ("curl", "u", "curl(#)")],
    ..QUAD_CURL
};

pub(super) const BRINKMAN: BuiltIn = BuiltIn {
    parameters: &[("nu", 1.0), ("alpha", 0.0)],
    energy: "nu * inner(grad(u), grad(v)) + alpha * dot(u, v)",
    constraint: "-div(v) * p - div(u) * q",
    load: Some("alpha * u_exact - div(nu * grad(u_exact)) + grad(p_exact)"),
    norms: &[
        ("l2", "u", "#"),
        ("grad", "u", "grad(#)"),
        ("pressure_l2", "p", "#"),
    ],
};

pub(super) const QUAD_CURL_EIGEN: BuiltIn = BuiltIn {
    parameters: &[("mu", 1.0), ("beta", 0.0)],
    energy: "mu * inner(grad(curl(u)), grad(curl(v))) + beta * inner(curl(u), curl(v))",
    load: None,
    norms: &[],
    ..QUAD_CURL
};

pub(super) const MAXWELL_EIGEN: BuiltIn = BuiltIn {
    parameters: &[("beta", 1.0)],
    energy: "beta * inner(curl(u), curl(v))",
    ..QUAD_CURL_EIGEN
};

impl BuiltIn {
    pub(super) fn bilinear(&self) -> String {
        format!("{} + {}", self.energy, self.constraint)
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

#[cfg(test)]
mod tests {
    use crate::{Cell, Family, Shape, Space};
    use unisolve_compiler::element::Operator::*;

    #[test]
    fn forms_reach_the_generated_kernels_however_they_are_written() {
        let mesh = Shape::Cube.mesh(Cell::Tetrahedron, 1).unwrap();
        let paths = |name, form: &str| {
            let form = ["mu", "beta", "gamma", "nu", "alpha"]
                .iter()
                .fold(form.to_owned(), |form, name| form.replace(name, "0.3"));
            Space::new(
                &mesh,
                &Family::named(name)
                    .unwrap()
                    .element(Cell::Tetrahedron, 1)
                    .unwrap(),
            )
            .unwrap()
            .block(&form)
            .unwrap()
            .paths()
        };
        assert_eq!(
            paths("zhang-zhang", super::QUAD_CURL.energy),
            (vec![Value, Curl, GradCurl], false)
        );
        assert_eq!(
            paths("guzman-neilan", super::BRINKMAN.energy),
            (vec![Value, Grad], false)
        );
        assert_eq!(
            paths(
                "guzman-neilan",
                "h * trace(transpose(grad(u)) * grad(v)) + div(v) * div(2 * u)"
            ),
            (vec![Div, Grad], false)
        );
        assert_eq!(
            paths("nedelec", "x * dot(u, v) + dot(curl(u), curl(v))"),
            (vec![Curl], true)
        );
    }
}
