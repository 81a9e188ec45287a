//! PETSc's Krylov methods, on maps that are closures.

use super::{
    ffi,
    world::{Options, World, text},
};
use crate::{
    Error, Result,
    algebra::{Convergence, Map, Operators, Pass, Stop, vector},
};
use std::ffi::c_void;

struct Context<'a> {
    /// The matrix and the preconditioner.
    maps: [&'a mut dyn Map; 2],
    length: usize,
    error: Option<Error>,
}

/// # Safety
///
/// `context` must be a `Context` that nothing else uses, and `x` and `y` distinct arrays of its length.
unsafe extern "C" fn call_back(
    context: *mut c_void,
    preconditioner: i32,
    x: *const f64,
    y: *mut f64,
) -> i32 {
    // SAFETY: the caller vouches for the context.
    let Context {
        maps,
        length,
        error,
    } = unsafe { &mut *context.cast::<Context>() };
    let (x, y) = match *length {
        0 => (&[][..], &mut [][..]),
        // SAFETY: the caller vouches for the arrays, which can be null only if they are empty.
        length => unsafe {
            (
                std::slice::from_raw_parts(x, length),
                std::slice::from_raw_parts_mut(y, length),
            )
        },
    };
    if error.is_none() {
        *error = maps[usize::from(preconditioner != 0)](x, y).err();
    }
    error.is_some().into()
}

impl World {
    /// Solves for an owned vector by the method that the options under the prefix choose, which have the given defaults.
    pub(crate) fn krylov(
        self,
        options: (&str, Options),
        mut matrix: impl Map,
        mut preconditioner: impl Map,
        b: &[f64],
        stop: Stop,
    ) -> Result<(Vec<f64>, Convergence)> {
        let dot = |a: &[f64], b: &[f64]| self.sum(vector::dot(a, b));
        let mut operators = Operators {
            matrix: &mut matrix,
            preconditioner: &mut preconditioner,
            dot: &dot,
        };
        operators.solve(
            |operators, b, stop| self.pass(options, operators, b, stop),
            b,
            stop,
        )
    }

    fn pass(
        self,
        options: (&str, Options),
        operators: &mut Operators,
        b: &[f64],
        stop: Stop,
    ) -> Result<Pass> {
        let mut x = vec![0.0; b.len()];
        let initial = operators.measure(b, &mut x)?;
        x.fill(0.0);
        if initial == 0.0 {
            return Ok(Pass {
                solution: x,
                iterations: 0,
                initial,
            });
        }
        // PETSc's tests for a breakdown are absolute.
        let b: Vec<f64> = b.iter().map(|entry| entry / initial).collect();

        let mut context = Context {
            maps: [operators.matrix, operators.preconditioner],
            length: b.len(),
            error: None,
        };
        let mut maps = ffi::Maps {
            apply: call_back,
            context: (&raw mut context).cast(),
        };
        let prefix = text(options.0);
        let length = self.index(b.len());
        let mut iterations = self.index(stop.iterations);
        // SAFETY: `b` and `x` have the given length, as have the vectors that PETSc makes like them and passes to
        // `call_back`. It destroys all that refers to them or to the context before it returns.
        let solve = || unsafe {
            ffi::unisolve_krylov(
                prefix.as_ptr(),
                &mut maps,
                length,
                b.as_ptr(),
                x.as_mut_ptr(),
                stop.tolerance,
                &mut iterations,
            )
        };
        self.with_defaults(&[options], || self.call(solve));
        context.error.map_or(Ok(()), Err)?;
        x.iter_mut().for_each(|entry| *entry *= initial);
        Ok(Pass {
            solution: x,
            iterations: iterations as usize,
            initial,
        })
    }
}
