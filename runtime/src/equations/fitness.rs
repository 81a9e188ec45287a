//! Refuses an element that cannot solve an equation, by what the compiler measured and not by what it declares.

use crate::{Element, Error, Result, solvers::Neighbours};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// What a built-in equation needs of the element of its vector field.
#[derive(Clone, Copy)]
pub(super) struct Requirement {
    /// What messages call the equation.
    equation: &'static str,
    trace: Trace,
    continuity: Continuity,
}

#[derive(Clone, Copy)]
enum Continuity {
    InTheMean,
    Pointwise,
}

impl Requirement {
    pub const QUAD_CURL: Self = Self {
        equation: "quad-curl",
        trace: Trace::Curl,
        continuity: Continuity::InTheMean,
    };
    pub const MAXWELL: Self = Self {
        equation: "Maxwell's equations",
        trace: Trace::Tangential,
        continuity: Continuity::Pointwise,
    };
    pub const FLOW: Self = Self {
        equation: "Brinkman flow",
        trace: Trace::Value,
        continuity: Continuity::InTheMean,
    };

    fn unfit(self, element: &Element, reason: &str) -> Error {
        Error::new(format!(
            "{element} is unfit for {}: {reason}",
            self.equation
        ))
    }

    /// Refuses an element that does not meet it.
    pub fn check(self, element: &Element) -> Result<()> {
        let d = element.cell().dimension();
        if element.value_shape() != [d] || d == 1 {
            return Err(self.unfit(element, "its functions are not vector fields in 2D or 3D"));
        }
        let found = element.smoothness(self.trace);
        let need = match self.continuity {
            Continuity::InTheMean if found == Smoothness::None => "continuous at least in the mean",
            Continuity::Pointwise if found != Smoothness::Full => "continuous at every point",
            Continuity::InTheMean | Continuity::Pointwise => return Ok(()),
        };
        let quantity = match self.trace {
            Trace::Tangential => "tangential trace",
            other => other.name(),
        };
        Err(self.unfit(
            element,
            &format!("its {quantity} is {found} between cells, and must be {need}"),
        ))
    }

    /// The complex of an element, which must be exact.
    pub fn complex(self, element: &Element) -> Result<Neighbours> {
        let refusal = |fault: String| {
            self.unfit(element, &fault)
                .help("run `unisolve check` on the spec")
        };
        Neighbours::of(element)?.map_err(refusal)
    }

    /// The element of the multiplier, which comes before `element` in its `complex`.
    pub fn potential(self, element: &Element, complex: &Neighbours) -> Result<Element> {
        complex.potential(element.cell())?.ok_or_else(|| {
            let reason = "it follows no continuous scalar space, whose gradients would be the kernel of its curl";
            self.unfit(element, reason).help("declare that space as `previous` under [complex] in the spec")
        })
    }
}
