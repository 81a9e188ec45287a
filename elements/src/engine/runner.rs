//! Runs an element's programs: as generated code where there is some, and on the interpreter otherwise.

use super::interpreter::interpret;
use crate::{
    generated::Code,
    lanes::{Isa, Pack},
};
use unisolve_compiler::{element::ProgramId, ir::Program};

/// The programs of one element, with what it takes to run them.
pub(super) struct Runner<'a> {
    pub isa: Isa,
    pub programs: &'a [Program],
    pub code: &'static [Option<Code>],
    /// The interpreter's scratch space.
    pub slots: &'a mut Vec<Pack>,
}

impl Runner<'_> {
    #[inline]
    pub fn run(&mut self, program: ProgramId, inputs: &[Pack], outputs: &mut [Pack]) {
        match self.code.get(program) {
            Some(Some(code)) => code(self.isa, inputs, outputs),
            _ => interpret(
                self.isa,
                &self.programs[program],
                inputs,
                outputs,
                self.slots,
            ),
        }
    }
}
