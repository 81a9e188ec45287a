//! Splits linear and bilinear forms into their terms.
//!
//! A form that is linear in the test functions is Σ c · (a jet of a test function), and each c is its derivative by
//! that jet. Doing the same to each c with the unknowns gives the products of a bilinear form.

use super::{
    integrands::Integrand,
    leaves::{Argument, Role},
    measure::Measure,
    scope::Scope,
};
use crate::{
    Error, Result,
    expr::{Leaf, Over, Scalar, Side, SymbolJet},
};
use unisolve_compiler::Jet;

/// A jet of a test function or of an unknown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Factor {
    pub field: usize,
    pub side: Side,
    pub jet: Jet,
}

/// coefficient · factor.
pub(crate) struct Multiple {
    pub factor: Factor,
    pub coefficient: Scalar,
}

/// coefficient · test · trial.
#[derive(Clone, Copy)]
pub(crate) struct Product {
    pub test: Factor,
    pub trial: Factor,
    pub coefficient: Scalar,
}

/// The terms of a form that have one measure.
pub(crate) struct Part<Term> {
    pub measure: Measure,
    pub terms: Vec<Term>,
}

/// A sum of integrals.
pub(crate) struct Form<Term> {
    /// What messages call it.
    pub what: &'static str,
    pub parts: Vec<Part<Term>>,
}

/// A form in the test functions.
pub(crate) type LinearForm = Form<Multiple>;
/// A form in the test functions and the unknowns.
pub(crate) type BilinearForm = Form<Product>;

/// A block of a bilinear form, by the numbers of its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FieldPair {
    pub test: usize,
    pub trial: usize,
}

impl FieldPair {
    /// The block A of a saddle point, whose first field is constrained by a multiplier.
    pub const OPERATOR: Self = Self { test: 0, trial: 0 };
    /// Its block B.
    pub const CONSTRAINT: Self = Self { test: 1, trial: 0 };
    /// Its block Bᵀ.
    pub const MULTIPLIER: Self = Self { test: 0, trial: 1 };

    /// The block of a field with itself.
    pub fn own(field: usize) -> Self {
        Self {
            test: field,
            trial: field,
        }
    }
}

impl LinearForm {
    /// No load.
    pub const ZERO: Self = Self {
        what: "the load",
        parts: Vec::new(),
    };
    pub fn linear(scope: &Scope, what: &'static str, form: Scalar) -> Result<Self> {
        let mut parts = Vec::new();
        for Integrand { measure, value } in scope.integrands(form)? {
            let terms = multiples(scope, what, value, Argument::Test, measure.over())?;
            parts.push(Part { measure, terms });
        }
        Ok(Self { what, parts })
    }
}

impl BilinearForm {
    pub fn bilinear(scope: &Scope, what: &'static str, form: Scalar) -> Result<Self> {
        let mut parts = Vec::new();
        for Part {
            measure,
            terms: tests,
        } in LinearForm::linear(scope, what, form)?.parts
        {
            let mut terms = Vec::new();
            for test in tests {
                let trials = multiples(
                    scope,
                    what,
                    test.coefficient,
                    Argument::Trial,
                    measure.over(),
                )?;
                terms.extend(trials.into_iter().map(|trial| Product {
                    test: test.factor,
                    trial: trial.factor,
                    coefficient: trial.coefficient,
                }));
            }
            parts.push(Part { measure, terms });
        }
        Ok(Self { what, parts })
    }

    /// The form of what `choose` makes of each product.
    pub fn filtered(&self, choose: impl Fn(&Measure, &Product) -> Option<Product>) -> Self {
        let part = |Part { measure, terms }: &Part<Product>| Part {
            measure: measure.clone(),
            terms: terms
                .iter()
                .filter_map(|term| choose(measure, term))
                .collect(),
        };
        Self {
            what: self.what,
            parts: self.parts.iter().map(part).collect(),
        }
    }

    /// Each product, with its measure.
    pub fn products(&self) -> impl Iterator<Item = (&Measure, &Product)> {
        let parts = self.parts.iter();
        parts.flat_map(|part| part.terms.iter().map(|product| (&part.measure, product)))
    }
}

impl Factor {
    /// Its value, as a jet of the given argument.
    pub fn value(self, scope: &Scope, argument: Argument) -> Scalar {
        scope.graph.leaf(Leaf::Jet(SymbolJet {
            side: self.side,
            symbol: scope.fields[self.field].symbol(argument),
            jet: self.jet,
        }))
    }
}

/// The multiples of the jets of one argument that an integrand adds up, by field and then side.
fn multiples(
    scope: &Scope,
    what: &str,
    integrand: Scalar,
    argument: Argument,
    over: Over,
) -> Result<Vec<Multiple>> {
    let pick = |leaf: Leaf| {
        let SymbolJet { side, symbol, jet } = leaf.as_jet()?;
        match scope.leaves.symbols.get(symbol).role {
            Role::Argument(own, field) if own == argument => Some(Factor { field, side, jet }),
            Role::Argument(..) | Role::Known(_) => None,
        }
    };
    let fields = scope.fields.iter();
    let (noun, names): (_, Vec<&str>) = match argument {
        Argument::Test => (
            "test function",
            fields.map(|field| &*field.test_name).collect(),
        ),
        Argument::Trial => ("unknown", fields.map(|field| &*field.name).collect()),
    };
    let names = names.join(", ");
    let fault = |fault: String| Err(Error::new(format!("{what} {fault}")));

    let Some(mut parts) = scope.graph.linear_parts(integrand, pick) else {
        return fault(format!("is not linear in the {noun}s ({names})"));
    };
    scope.graph.check()?;
    if !parts.remainder.is_zero() {
        return fault(format!("has a term with no {noun} ({names})"));
    }
    for (factor, _) in &parts.terms {
        if let Some(cause) = wrong_side(factor.side, over == Over::InnerFacets) {
            return fault(cause.to_owned());
        }
    }
    parts.terms.sort_by_key(|&(factor, _)| factor);
    let multiple = |(factor, coefficient)| Multiple {
        factor,
        coefficient,
    };
    Ok(parts.terms.into_iter().map(multiple).collect())
}

/// Why a quantity from this side has no value in an integral, if it has none.
pub(crate) fn wrong_side(side: Side, has_two_sides: bool) -> Option<&'static str> {
    match side {
        Side::Only if has_two_sides => {
            Some("has two values on an inner facet: use jump(...) or avg(...)")
        }
        Side::First | Side::Second if !has_two_sides => {
            Some("uses jump or avg, which only `dS` has")
        }
        _ => None,
    }
}
