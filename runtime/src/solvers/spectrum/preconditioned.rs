//! The eigenvalues of a pencil that is too large to factor.
//!
//! The lowest ones of a positive pencil need only the preconditioner of its shifted matrix, and for curl curl, a
//! projection that keeps the gradients out. A saddle point, or a shift among the eigenvalues, needs true solves,
//! which MINRES gives with the same preconditioner.

use super::pencil::{MAX_ITERATIONS, Spectrum, Wanted};
use crate::{
    Element, Operator, Result,
    algebra::{
        Eigenpairs, Expansion, Pencil, Shared, Stop, columns, eigenpairs, infallible, multiply,
        multiply_add, product, times, transpose,
    },
    forms::FieldPair,
    solvers::{
        auxiliary,
        block::BlockIteration,
        curl_spectrum::CurlPencil,
        krylov::{Iteration, Symmetric},
        log::Log,
        structure::Plan,
        system::System,
    },
};

use nalgebra::DMatrix;

/// The errors of the solves must stay well below the tolerance of the eigenvectors.
const INNER: Stop = Stop {
    tolerance: 1e-10,
    iterations: 5000,
};

/// How the lowest eigenvalues of a pencil can be found without its factors. Those near a shift always need solves.
pub(super) enum Route {
    Preconditioner,
    /// With a system whose multiplier is in the space of the potentials.
    Gauge(System),
    Solves,
}

impl Spectrum {
    /// The inner error says what there is no route for.
    pub(super) fn route(&self, plan: &Plan) -> Result<std::result::Result<Route, &'static str>> {
        if plan.has_large_kernel() && plan.is_positive() {
            let gauged = plan.potential().map(|potential| self.gauged(potential));
            let route = gauged.transpose()?.flatten().map(Route::Gauge);
            return Ok(
                route.ok_or("the eigenvalues of a form whose large kernel is not the gradients")
            );
        }
        Ok(Ok(match plan.is_positive() {
            true => Route::Preconditioner,
            false => Route::Solves,
        }))
    }

    /// The constraint m(u, grad q) = 0, if the stiffness matrix vanishes on the gradients.
    fn gauged(&self, potential: &Element) -> Result<Option<System>> {
        let field = &self.shifted.fields[0];
        let potential = auxiliary::potentials(field, potential)?;
        let gradient = field
            .constraints
            .transfer_from(&potential.constraints, Operator::Grad)?;
        let probe = times(&gradient, &potential.sharing.random(gradient.cols(), 1));
        let force = self
            .sharing
            .dual_square(times(&self.stiffness, &probe), &self.scales[0]);
        if force > 1e-24 * self.sharing.square(&probe, &self.scales[0]) {
            return Ok(None);
        }
        Ok(Some(System {
            names: Vec::new(),
            fields: vec![field.clone(), potential],
            blocks: [(
                FieldPair::CONSTRAINT,
                product(&transpose(&gradient), &self.mass),
            )]
            .into(),
            loads: Vec::new(),
        }))
    }

    /// The wanted pairs, with what the log calls the method.
    pub(super) fn without_factors(
        &mut self,
        plan: &Plan,
        route: Route,
        wanted: Wanted,
        log: &Log,
    ) -> Result<(Eigenpairs, &'static str)> {
        let Some(shift) = wanted.shift else {
            return self.lowest(plan, route, wanted.count, log);
        };
        let mut iteration = plan.iteration(&mut self.shifted, &self.scales)?;
        let search = |shift, count| {
            self.by_solves(
                &mut iteration,
                shift,
                &self.pencil(count, self.reference, MAX_ITERATIONS[0]),
                log,
            )
        };
        let mut pairs = self.nearest(shift, wanted.count, search)?.confirmed()?;
        // Only a search at the foot of the spectrum meets all zeros.
        iteration.operator.restore(&mut self.shifted);
        drop(iteration);
        pairs.zeros = self.lowest(plan, route, 1, log)?.0.zeros;
        Ok((pairs, "block lanczos + minres"))
    }

    fn lowest(
        &mut self,
        plan: &Plan,
        route: Route,
        count: usize,
        log: &Log,
    ) -> Result<(Eigenpairs, &'static str)> {
        if let Route::Gauge(system) = route {
            let trial = Log::default();
            let pencil = CurlPencil::new(&system, &self.stiffness, &self.mass, 2, &trial)?;
            let mut pairs = pencil.by_preconditioner(count, None, INNER)?.pairs;
            pairs.zeros += system.fields[1].total();
            return Ok((pairs, "davidson + hiptmair-xu"));
        }
        let mut iteration = plan.iteration(&mut self.shifted, &self.scales)?;
        if let Route::Preconditioner = route {
            let pairs = self.by_preconditioner(&mut iteration, count)?;
            return Ok((pairs.confirmed()?, "davidson + multigrid"));
        }
        let pencil = Pencil {
            counts_zeros: true,
            ..self.pencil(count, self.reference, MAX_ITERATIONS[0])
        };
        let pairs = self.by_solves(&mut iteration, -self.reference, &pencil, log)?;
        Ok((pairs.confirmed()?, "block lanczos + minres"))
    }

    fn by_preconditioner(
        &self,
        iteration: &mut BlockIteration,
        count: usize,
    ) -> Result<Eigenpairs> {
        let mut precondition = |vectors: &mut DMatrix<f64>| {
            for z in columns(vectors) {
                let r = z.to_vec();
                iteration.precondition(&r, z);
            }
            Ok(())
        };
        let expansion = Expansion::Preconditioner {
            stiffness: &self.stiffness,
            precondition: &mut precondition,
        };
        eigenpairs(
            &self.pencil(count, self.reference, MAX_ITERATIONS[1]),
            expansion,
            &mut |_| Ok(()),
        )
    }

    /// Those nearest to `shift`.
    fn by_solves(
        &self,
        iteration: &mut BlockIteration,
        shift: f64,
        pencil: &Pencil,
        log: &Log,
    ) -> Result<Eigenpairs> {
        let mut invert = |vectors: &mut DMatrix<f64>| {
            for x in columns(vectors) {
                let apply = infallible(|x, y| {
                    multiply(&self.stiffness, x, y);
                    multiply_add(-shift, &self.mass, x, y);
                });
                let precondition = infallible(|r, z| iteration.precondition(r, z));
                let inner = Iteration {
                    sharing: &self.sharing,
                    system: "shifted",
                    stop: INNER,
                };
                let outcome = inner.symmetric(Symmetric::Minres, apply, precondition, x);
                // The residuals of the eigenvectors judge these solves.
                let outcome =
                    outcome.map(|(solution, convergence)| (solution, convergence.excused()));
                x.copy_from_slice(&log.record("shifted", "minres + multigrid", outcome)?);
            }
            Ok(())
        };
        eigenpairs(
            pencil,
            Expansion::Inverse {
                shift,
                invert: &mut invert,
            },
            &mut |_| Ok(()),
        )
    }
}
