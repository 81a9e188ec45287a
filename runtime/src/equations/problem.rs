//! What is to be solved, apart from the mesh.

use super::{
    built_in::{self, BuiltIn},
    checkpoint::Checkpoint,
    time::Time,
};
use crate::{Element, boundary::Boundary, forms::Data, solvers::Solver};
use std::fmt;
use unisolve_compiler::text::{Place, names};

/// How quad-curl is solved in an element of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Formulation {
    /// As one saddle point, or by second-order steps if the solver iterates.
    Mixed,
    /// Always by second-order steps.
    Decoupled,
}

/// An operator whose kernel is the gradients.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CurlOperator {
    CurlCurl,
    QuadCurl,
}

/// What is solved, with the elements that it is solved in.
#[derive(Clone, Debug)]
pub(crate) enum Equation {
    QuadCurl {
        element: Element,
        formulation: Formulation,
    },
    DecoupledNedelec,
    Maxwell(Element),
    Brinkman {
        velocity: Element,
        pressure: Option<Element>,
    },
    Eigen {
        element: Element,
        operator: CurlOperator,
        count: usize,
    },
    /// With its bilinear form.
    WeakForm(Data),
    /// With the form that is to vanish.
    Residual(Data),
    /// The eigenvalues of a bilinear form against a mass form.
    Pencil {
        bilinear: Data,
        mass: Data,
        count: usize,
    },
}

/// A parameter that is brought to its value in stages.
#[derive(Clone, Debug)]
pub(crate) struct Continuation {
    pub parameter: String,
    pub from: f64,
    pub place: Option<Place>,
}

impl Equation {
    pub fn built_in(&self) -> Option<&'static BuiltIn> {
        Some(match self {
            Self::QuadCurl { .. } => &built_in::QUAD_CURL,
            Self::DecoupledNedelec => &built_in::THREE_STEPS,
            Self::Maxwell(_) => &built_in::MAXWELL,
            Self::Brinkman { .. } => &built_in::BRINKMAN,
            Self::Eigen { operator, .. } => match operator {
                CurlOperator::CurlCurl => &built_in::MAXWELL_EIGEN,
                CurlOperator::QuadCurl => &built_in::QUAD_CURL_EIGEN,
            },
            Self::WeakForm(_) | Self::Residual(_) | Self::Pencil { .. } => return None,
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
    pub(crate) shift: Option<f64>,
    pub(crate) initial: Vec<(String, Data)>,
    pub(crate) continuation: Option<Continuation>,
    pub(crate) time: Option<Time>,
    pub(crate) checkpoint: Option<Checkpoint>,
    pub(crate) integrals: Vec<(String, Data)>,
    pub(crate) derived: Vec<(String, Data)>,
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
            shift: None,
            initial: Vec::new(),
            continuation: None,
            time: None,
            checkpoint: None,
            integrals: Vec::new(),
            derived: Vec::new(),
        }
    }

    /// −curl div(μ grad curl u) + curl(β curl u) + γ u + grad p = f, div u = g. By default `mu` = 1, `beta` = `gamma` = 0.
    pub fn quad_curl(element: &Element) -> Self {
        Self::new(Equation::QuadCurl {
            element: element.clone(),
            formulation: Formulation::Mixed,
        })
    }

    /// The same discrete problem as [`Self::quad_curl`], always solved by second-order steps along the element's complex.
    pub fn decoupled(element: &Element) -> Self {
        Self::new(Equation::QuadCurl {
            element: element.clone(),
            formulation: Formulation::Decoupled,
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
            operator: CurlOperator::QuadCurl,
            count,
        })
    }

    /// The lowest `count` non-zero eigenvalues of curl(β curl u). The eigenfunctions are `u1`, `u2`, ….
    pub fn maxwell_eigen(element: &Element, count: usize) -> Self {
        Self::new(Equation::Eigen {
            element: element.clone(),
            operator: CurlOperator::CurlCurl,
            count,
        })
    }

    /// A bilinear form in the fields that [`Self::field`] names.
    pub fn weak_form(bilinear: &str) -> Self {
        Self::new(Equation::WeakForm(bilinear.into()))
    }

    /// A form that is to vanish for all test functions. It need not be linear in the unknowns, and may have their
    /// derivatives in time, `dt(u)` and `dt(dt(u))`.
    pub fn residual(form: &str) -> Self {
        Self::new(Equation::Residual(form.into()))
    }

    /// The lowest `count` non-zero λ with `bilinear` = λ · `mass`. Both must be symmetric, and the mass may be singular.
    /// The eigenfunctions of a field `u` are `u1`, `u2`, ….
    pub fn eigen(bilinear: &str, mass: &str, count: usize) -> Self {
        Self::new(Equation::Pencil {
            bilinear: bilinear.into(),
            mass: mass.into(),
            count,
        })
    }

    /// Asks [`Self::eigen`] for the eigenvalues nearest to `shift`, in place of the lowest.
    pub fn shift(self, shift: f64) -> Self {
        Self {
            shift: Some(shift),
            ..self
        }
    }

    /// The value of a field at the start of time, or Newton's first guess at it. `"dt(u)"` names the initial rate of `u`.
    ///
    /// It is zero by default, or in time, that of the exact solution if there is one.
    pub fn initial(mut self, field: &str, data: impl Into<Data>) -> Self {
        replace(&mut self.initial, field, data.into());
        self
    }

    /// Reaches a residual's solution in stages, in which a parameter goes from `from` to the value that it is set to.
    pub fn continuation(self, parameter: &str, from: f64) -> Self {
        let parameter = parameter.to_owned();
        Self {
            continuation: Some(Continuation {
                parameter,
                from,
                place: None,
            }),
            ..self
        }
    }

    /// Makes a weak form or a residual evolve. Expressions can then use the time as `t` or `time`, unless the name is taken.
    pub fn time(self, time: Time) -> Self {
        Self {
            time: Some(time),
            ..self
        }
    }

    /// Goes on from a step of an earlier run, which had the same mesh, fields, scheme and length of a step.
    pub fn resume(self, checkpoint: Checkpoint) -> Self {
        Self {
            checkpoint: Some(checkpoint),
            ..self
        }
    }

    /// Names a sum of integrals in the fields, for [`Solution::integrals`](crate::Solution::integrals).
    pub fn integral(mut self, name: &str, form: &str) -> Self {
        replace(&mut self.integrals, name, form.into());
        self
    }

    /// Names an expression in the fields, such as a stress, which is then saved and reported with them.
    pub fn derived(mut self, name: &str, expression: impl Into<Data>) -> Self {
        replace(&mut self.derived, name, expression.into());
        self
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

    /// Keeps the linear systems, for [`Solution::matrices`](crate::Solution::matrices).
    pub fn keep_matrices(self) -> Self {
        Self {
            keep_matrices: true,
            ..self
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
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Problem").field(&self.equation).finish()
    }
}
