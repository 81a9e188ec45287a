//! The names that generated code uses.

use crate::lanes::{Isa, Task};
pub use crate::lanes::{Lanes, Pack};
pub use pulp::Simd;
use std::marker::PhantomData;
pub use unisolve_compiler::Cell;

/// A program in machine code, for every instruction set.
pub type Code = fn(Isa, &[Pack], &mut [Pack]);

/// What the macro makes of one spec.
pub struct CompiledFamily {
    /// The spec's path.
    pub file: &'static str,
    /// The spec.
    pub text: &'static str,
    /// The files that its `[complex]` names, and those that theirs name.
    pub linked: &'static [LinkedSpec],
    /// One for each cell and compiled degree.
    pub elements: &'static [CompiledElement],
}

/// A spec file that another one names, as it was when the macro ran.
pub struct LinkedSpec {
    /// What messages call the spec that names it.
    pub named_by: &'static str,
    /// The path as it is written there.
    pub typed: &'static str,
    /// What messages call it.
    pub file: &'static str,
    /// Its text, or why it could not be read.
    pub text: Result<&'static str, &'static str>,
}

/// What the macro makes of one cell and degree.
pub struct CompiledElement {
    /// The cell.
    pub cell: Cell,
    /// The degree.
    pub degree: usize,
    /// Each of its programs, if it was unrolled.
    pub code: &'static [Option<Code>],
    /// The serialised `ElementData`.
    pub data: &'static [u8],
}

/// A straight-line program.
pub trait Unrolled {
    /// Computes `y` from `x` in the given lanes.
    fn run<S: Simd>(l: Lanes<S>, x: &[Pack], y: &mut [Pack]);

    /// Runs it on all lanes. As a method, it is compiled with the module of its family, and again only if that changes.
    fn dispatch(isa: Isa, x: &[Pack], y: &mut [Pack])
    where
        Self: Sized,
    {
        isa.run(Call::<Self>(x, y, PhantomData));
    }
}

struct Call<'a, P>(&'a [Pack], &'a mut [Pack], PhantomData<P>);

impl<P: Unrolled> Task for Call<'_, P> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, lanes: Lanes<S>) {
        P::run(lanes, self.0, self.1);
    }
}

/// Checks the lengths once, so that no access needs a check of its own.
#[inline(always)]
pub fn sized<'a, const X: usize, const Y: usize>(
    x: &'a [Pack],
    y: &'a mut [Pack],
) -> (&'a [Pack; X], &'a mut [Pack; Y]) {
    x.first_chunk()
        .zip(y.first_chunk_mut())
        .expect("the buffers fit the program")
}
