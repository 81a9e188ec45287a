//! Long work stops when it is asked to, and only on the threads that heed.

use crate::common::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use unisolve::{__private::Interrupt, Boundary, Cell::*, Problem, Solver, Time};

#[test]
fn a_run_unwinds_within_the_step_after_the_request() {
    let interrupt = Interrupt::default();
    let heeded = interrupt.clone();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .start_handler(move |_| heeded.heed());
    let mesh = unit(Triangle, 8);
    let problem = Problem::residual("dt(u) * v + dot(grad(u), grad(v)) - v")
        .field("u", "v", &element("lagrange", Triangle, 2))
        .boundary(Boundary::everywhere().value("u", 0.0))
        .solver(Solver::iterative())
        .time(Time::new(1.0, 10));

    let mut states = 0;
    let run = || {
        problem.solve_and_watch(&mesh, |_| {
            states += 1;
            if states == 3 {
                interrupt.raise();
            }
            Ok(())
        })
    };
    let outcome = pool
        .build()
        .unwrap()
        .install(|| catch_unwind(AssertUnwindSafe(run)));
    assert!(outcome.is_err());
    assert_eq!(states, 3);
    assert_eq!(problem.solve(&mesh).unwrap().step().unwrap().number, 10);
}
