//! Refuses an element that cannot solve an equation, by what the compiler measured and not by what it declares.

use crate::{Element, Error, Family, Result};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

fn unfit(element: &Element, equation: &str, reason: impl std::fmt::Display) -> Error {
    Error::new(format!("{element} is unfit for {equation}: {reason}"))
}

/// Requires a vector element whose `trace` is continuous, at least in the mean unless `fully`.
pub(super) fn require(element: &Element, equation: &str, trace: Trace, fully: bool) -> Result<()> {
    let d = element.cell().dimension();
    if element.data().shape != [d] || d == 1 {
        return Err(unfit(
            element,
            equation,
            "its functions are not vector fields in 2D or 3D",
        ));
    }
    let found = element.smoothness(trace);
    if found == Smoothness::None || fully && found != Smoothness::Full {
        let quantity = if trace == Trace::Tangential {
            "tangential trace"
        } else {
            trace.name()
        };
        let need = if fully {
            "continuous at every point"
        } else {
            "continuous at least in the mean"
        };
        return Err(unfit(
            element,
            equation,
            format!("its {quantity} is {found} between cells, and must be {need}"),
        ));
    }
    Ok(())
}

/// The spaces before and after an element, from the nearest outwards.
pub(super) struct Neighbours {
    pub previous: Vec<Element>,
    pub next: Vec<Element>,
}

/// Builds the first `[previous, next]` spaces on each side, as far as they are declared.
pub(super) fn neighbours(
    element: &Element,
    equation: &str,
    [previous, next]: [usize; 2],
) -> Result<Neighbours> {
    let family = element.family();
    let cell = element.cell();
    if element.is_vector_of_copies() {
        return Ok(Neighbours {
            previous: Vec::new(),
            next: Vec::new(),
        });
    }
    // The catalogue's complexes are tested; a user's is checked here, since a wrong one gives wrong answers.
    if !Family::catalogue()
        .iter()
        .any(|known| known.spec().source.text() == family.spec().source.text())
    {
        let verdicts = family.check(cell, element.degree())?.verdicts;
        if let Some(fault) = verdicts
            .iter()
            .find(|verdict| !verdict.passed && ["inclusion", "exactness"].contains(&verdict.check))
        {
            return Err(unfit(
                element,
                equation,
                format!("in its complex, {}", fault.finding),
            )
            .help("run `unisolve check` on the spec"));
        }
    }
    let complex = family.complex(cell, element.degree())?;
    let build = |links: &[unisolve_elements::Link], count| {
        links
            .iter()
            .take(count)
            .map(|link| link.element(cell))
            .collect::<Result<_>>()
    };
    Ok(Neighbours {
        previous: build(&complex.previous, previous)?,
        next: build(&complex.next, next)?,
    })
}

impl Neighbours {
    /// The space of the multiplier.
    pub fn potential(&self, element: &Element, equation: &str) -> Result<Element> {
        let scalar = self.previous.first().filter(|space| {
            space.data().shape.is_empty() && space.smoothness(Trace::Value) == Smoothness::Full
        });
        scalar.cloned().ok_or_else(|| {
            unfit(
                element,
                equation,
                "it follows no continuous scalar space, whose gradients would be the kernel of its curl",
            )
            .help("declare that space as `previous` under [complex] in the spec")
        })
    }
}
