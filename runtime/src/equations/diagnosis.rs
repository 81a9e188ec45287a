//! The warnings of one solve, and the judgement of what rounding has done to it.

use super::conditioning::Conditioning;
use crate::{
    Error, Result,
    forms::{BilinearForm, Scope},
    solvers::Log,
    space::Domain,
};
use std::cell::{Cell, RefCell};

/// A solution that rounding may have changed by this share gets a warning, if its data or cells are the cause.
const UNCERTAIN: f64 = 1e-5;
/// From this share it gets one in any case, and with such a cause it is refused.
const UNRELIABLE: f64 = 1e-3;

/// Collects what the user should know about a solve.
#[derive(Default)]
pub(super) struct Diagnosis {
    warnings: RefCell<Vec<String>>,
    conditioning: Cell<Conditioning>,
}

impl Diagnosis {
    pub fn warn(&self, warning: String) {
        self.warnings.borrow_mut().push(warning);
    }

    /// Notes what a form adds to the condition number.
    pub fn examine(&self, scope: &Scope, form: &BilinearForm) -> Result<()> {
        self.conditioning
            .set(self.conditioning.get().with(scope, form)?);
        Ok(())
    }

    /// Adds to the failure of a linear solve what may have caused it.
    pub fn explain(&self, error: Error, domain: &Domain) -> Error {
        let error = match self.conditioning.get().cause(domain) {
            Some(cause) => {
                error.within(format!("{cause}, so rounding may have defeated the solver"))
            }
            None => error,
        };
        self.warnings.take().into_iter().fold(error, Error::help)
    }

    /// The warnings for a solution with these solves, or its refusal.
    pub fn conclude(&self, log: &Log, domain: &Domain) -> Result<Vec<String>> {
        let mut warnings = self.warnings.take();
        let uncertainty = log.uncertainty.get();
        let miss = log.miss.get();
        if uncertainty < UNCERTAIN && miss.is_none() {
            return Ok(warnings);
        }
        let cause = self.conditioning.get().cause(domain);
        let because = cause
            .as_ref()
            .map_or(String::new(), |cause| format!(", since {cause}"));
        warnings.extend(miss.map(|miss| format!("{miss}{because}")));
        let finding = format!(
            "the system is ill-conditioned{because}: rounding may leave a relative error of {uncertainty:.0e}"
        );
        match cause {
            Some(_) if uncertainty >= UNRELIABLE => return Err(Error::new(finding)),
            Some(_) if uncertainty >= UNCERTAIN => warnings.push(finding),
            None if uncertainty >= UNRELIABLE => warnings.push(finding),
            _ => {}
        }
        Ok(warnings)
    }
}
