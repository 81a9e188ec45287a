//! What is to be solved, apart from the mesh.

use super::{
    Boundary, Solution,
    built_in::{self, BuiltIn},
    run::Run,
};
use crate::{Data, Element, Error, Mesh, Result, Solver, expr::Definition};
use std::{fmt, sync::Arc};
use unisolve_compiler::text::{Place, names};
use unisolve_elements::prelude::*;

#[derive(Clone, Debug)]
pub(crate) enum Equation {
    QuadCurl {
        element: Element,
        decoupled: bool,
    },
    DecoupledNedelec,
    Maxwell(Element),
    Brinkman {
        velocity: Element,
        pressure: Option<Element>,
    },
    Eigen {
        element: Element,
        fourth_order: bool,
        count: usize,
    },
    WeakForm(Data),
}

impl Equation {
    pub fn built_in(&self) -> Option<&'static BuiltIn> {
        Some(match self {
            Self::QuadCurl { .. } => &built_in::QUAD_CURL,
            Self::DecoupledNedelec => &built_in::DECOUPLED_NEDELEC,
            Self::Maxwell(_) => &built_in::MAXWELL,
            Self::Brinkman { .. } => &built_in::BRINKMAN,
            Self::Eigen {
                fourth_order: true, ..
            } => &built_in::QUAD_CURL_EIGEN,
            Self::Eigen { .. } => &built_in::MAXWELL_EIGEN,
            Self::WeakForm(_) => return None,
        })
    }
}

/// A field of a weak form.
#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    pub name: String,
    pub test: String,
    pub element: Element,
    pub place: Option<Place>,
}

/// What is told the name of each phase.
type Progress = Arc<dyn Fn(&str) + Send + Sync>;

/// An equation with its data. Faults in either are reported by [`Problem::solve`].
///
/// The built-in equations call their unknowns `u` and `p`, their sources `f` and `g`, and prescribe `u` on the
/// whole boundary unless they are given a [`Boundary`].
#[derive(Clone)]
#[must_use]
pub struct Problem {
    pub(crate) equation: Equation,
    pub(crate) unknowns: Vec<Unknown>,
    pub(crate) linear: Option<Data>,
    pub(crate) means: Vec<(String, f64)>,
    pub(crate) settings: Vec<(String, Data)>,
    pub(crate) definitions: Vec<(String, Data)>,
    pub(crate) exact: Vec<(String, Data)>,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) solver: Solver,
    pub(crate) keep_matrices: bool,
    pub(crate) progress: Option<Progress>,
}

fn replace<T>(list: &mut Vec<(String, T)>, name: &str, value: T) {
    list.retain(|(known, _)| known != name);
    list.push((name.to_owned(), value));
}

impl Problem {
    pub(crate) fn new(equation: Equation) -> Self {
        Self {
            equation,
            unknowns: Vec::new(),
            linear: None,
            means: Vec::new(),
            settings: Vec::new(),
            definitions: Vec::new(),
            exact: Vec::new(),
            boundaries: Vec::new(),
            solver: Solver::default(),
            keep_matrices: false,
            progress: None,
        }
    }

    /// −curl div(μ grad curl u) + curl(β curl u) + γ u + grad p = f, div u = g. By default `mu` = 1, `beta` = `gamma` = 0.
    pub fn quad_curl(element: &Element) -> Self {
        Self::new(Equation::QuadCurl {
            element: element.clone(),
            decoupled: false,
        })
    }

    /// The same discrete problem as [`Self::quad_curl`], always solved by second-order steps along the element's complex.
    pub fn decoupled(element: &Element) -> Self {
        Self::new(Equation::QuadCurl {
            element: element.clone(),
            decoupled: true,
        })
    }

    /// Quad-curl with β = γ = 0 by Cao, Chen and Huang's three steps. Its fields are `w`, `phi` = curl u, and `u`.
    pub fn decoupled_nedelec() -> Self {
        Self::new(Equation::DecoupledNedelec)
    }

    /// curl(β curl u) + γ u = f. By default `beta` = 1 and `gamma` = 0; with γ = 0, it adds grad p and div u = g.
    pub fn maxwell(element: &Element) -> Self {
        Self::new(Equation::Maxwell(element.clone()))
    }

    /// −div(ν grad u) + α u + grad p = f, div u = g. By default `nu` = 1 and `alpha` = 0, which is Stokes flow.
    ///
    /// With no element for the pressure, it is the next space of the velocity's complex.
    pub fn brinkman(velocity: &Element, pressure: Option<&Element>) -> Self {
        Self::new(Equation::Brinkman {
            velocity: velocity.clone(),
            pressure: pressure.cloned(),
        })
    }

    /// The lowest `count` non-zero eigenvalues of the quad-curl operator. The eigenfunctions are `u1`, `u2`, ….
    pub fn quad_curl_eigen(element: &Element, count: usize) -> Self {
        Self::new(Equation::Eigen {
            element: element.clone(),
            fourth_order: true,
            count,
        })
    }

    /// The lowest `count` non-zero eigenvalues of curl(β curl u). The eigenfunctions are `u1`, `u2`, ….
    pub fn maxwell_eigen(element: &Element, count: usize) -> Self {
        Self::new(Equation::Eigen {
            element: element.clone(),
            fourth_order: false,
            count,
        })
    }

    /// A bilinear form in the fields that [`Self::field`] names.
    pub fn weak_form(bilinear: &str) -> Self {
        Self::new(Equation::WeakForm(bilinear.into()))
    }

    /// Adds an unknown and its test function to a weak form.
    pub fn field(mut self, name: &str, test: &str, element: &Element) -> Self {
        self.unknowns.push(Unknown {
            name: name.to_owned(),
            test: test.to_owned(),
            element: element.clone(),
            place: None,
        });
        self
    }

    /// The right-hand side of a weak form. Without one, it is the differential operator applied to the exact solution.
    pub fn linear(self, form: &str) -> Self {
        Self {
            linear: Some(form.into()),
            ..self
        }
    }

    /// Fixes the mean of a scalar field that a weak form determines only up to a constant.
    pub fn mean(mut self, field: &str, mean: f64) -> Self {
        replace(&mut self.means, field, mean);
        self
    }

    /// Sets a parameter or a source. In a weak form, it may have any name.
    pub fn set(mut self, name: &str, data: impl Into<Data>) -> Self {
        replace(&mut self.settings, name, data.into());
        self
    }

    /// Gives a name to something that other expressions use.
    pub fn define(mut self, name: &str, data: impl Into<Data>) -> Self {
        replace(&mut self.definitions, name, data.into());
        self
    }

    /// The exact solution of a field, which gives errors, and any source or boundary value that is not set.
    ///
    /// Expressions can use it by the field's name with `_exact` appended.
    pub fn exact(mut self, field: &str, data: impl Into<Data>) -> Self {
        replace(&mut self.exact, field, data.into());
        self
    }

    /// Prescribes values on part of the boundary. What no call covers has the natural condition.
    pub fn boundary(mut self, boundary: Boundary) -> Self {
        self.boundaries.push(boundary);
        self
    }

    /// Chooses the linear solver.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Keeps the linear systems, for [`Solution::matrices`].
    pub fn keep_matrices(self) -> Self {
        Self {
            keep_matrices: true,
            ..self
        }
    }

    /// Solves the problem on a mesh.
    pub fn solve(&self, mesh: &Mesh) -> Result<Solution> {
        let stop = self.solver.stop;
        if !(1e-15..1.0).contains(&stop.tolerance) || stop.iterations == 0 {
            return Err(Error::new(
                "the solver needs a tolerance from 1e-15 to below 1, and at least one iteration",
            ));
        }
        let mut run = Run::new(self, mesh, self.solver)?;
        match run.solve() {
            // The choice to iterate was ours, so its failure is not yet the user's.
            Err(error) if run.may_fall_back() => Run::new(self, mesh, Solver::direct())?
                .solve()
                .map_err(|cause| cause.help(format!("before that, {}", error.message()))),
            outcome => outcome,
        }
    }

    /// The fields that may have an exact solution, with their shapes.
    fn shapes(&self, d: usize) -> Vec<(&str, Vec<usize>)> {
        match self.equation.built_in() {
            None => self
                .unknowns
                .iter()
                .map(|unknown| (unknown.name.as_str(), unknown.element.data().shape.clone()))
                .collect(),
            Some(built_in) if built_in.load.is_some() => vec![("u", vec![d]), ("p", Vec::new())],
            Some(_) => Vec::new(),
        }
    }

    pub(crate) fn has_exact(&self, field: &str) -> bool {
        self.exact.iter().any(|(name, _)| names::same(name, field))
    }

    pub(super) fn is_set(&self, source: &str) -> bool {
        self.settings
            .iter()
            .any(|(name, _)| names::same(name, source))
    }

    /// Every name that expressions can use, apart from the fields.
    pub(super) fn all_definitions(&self, d: usize) -> Result<Vec<Definition>> {
        let free = |(name, data): &(String, Data)| Definition {
            name: name.clone(),
            data: data.clone(),
            shape: None,
        };
        let mut all: Vec<Definition> = self.definitions.iter().map(free).collect();
        let mut add = |name: &str, data: Data, shape: &[usize]| {
            all.push(Definition {
                name: name.to_owned(),
                data,
                shape: Some(shape.to_vec()),
            })
        };
        let shapes = self.shapes(d);
        for (typed, data) in &self.exact {
            let known = shapes.iter().map(|field| field.0);
            let field = names::resolve(typed, known.clone())
                .ok_or_else(|| names::unknown("field", typed, known).near(data.place()))?;
            add(
                &format!("{field}_exact"),
                data.clone(),
                &shapes
                    .iter()
                    .find(|known| known.0 == field)
                    .expect("it was resolved")
                    .1,
            );
        }
        let Some(built_in) = self.equation.built_in() else {
            return Ok([all, self.settings.iter().map(free).collect()].concat());
        };
        if !self.unknowns.is_empty() || self.linear.is_some() || !self.means.is_empty() {
            return Err(Error::new(
                "only a weak form takes fields, means and a linear form",
            ));
        }
        let known = built_in
            .parameters
            .iter()
            .map(|parameter| parameter.0)
            .chain(built_in.sources().iter().copied());
        if let Some((name, data)) = self
            .settings
            .iter()
            .find(|(name, _)| !known.clone().any(|known| names::same(known, name)))
        {
            return Err(names::unknown("parameter", name, known).near(data.place()));
        }
        let given = |name: &str, default: Data| {
            self.settings
                .iter()
                .rfind(|(typed, _)| names::same(typed, name))
                .map_or(default, |(_, data)| data.clone())
        };
        built_in
            .parameters
            .iter()
            .for_each(|&(name, default)| add(name, given(name, default.into()), &[]));
        if let Some(load) = built_in.load {
            let derived = |text: &str| {
                if self.has_exact("u") {
                    text.into()
                } else {
                    0.0.into()
                }
            };
            if self.has_exact("u") != self.has_exact("p") {
                let lone = &self.exact[0].1;
                self.has_exact("u")
                    .then(|| add("p_exact", 0.0.into(), &[]))
                    .ok_or_else(|| {
                        Error::new("an exact `p` needs an exact `u`").near(lone.place())
                    })?;
            }
            add("f", given("f", derived(load)), &[d]);
            add("g", given("g", derived("div(u_exact)")), &[]);
        }
        Ok(all)
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Problem").field(&self.equation).finish()
    }
}
