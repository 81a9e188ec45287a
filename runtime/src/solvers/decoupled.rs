//! Inverts the fourth-order operator by three second-order solves along the element's complex.
//!
//! With C the discrete curl into the next space and K a Brinkman operator there, A = Cᵀ K C. Since the complex is
//! exact, the range of C is the kernel of the divergence, so A x = b is solved by
//!
//! 1. Cᵀ D C w = b, which writes the load as Cᵀ (D C w);
//! 2. the Brinkman problem for φ with the load D C w and div φ = 0;
//! 3. Cᵀ D C x = Cᵀ D φ, which is C x = φ.
//!
//! Any positive D gives the same x. With the diagonal of the mass matrix, the degrees of freedom that measure the
//! curl drop out of steps 1 and 3, which leaves a far sparser matrix than that of (curl w, curl v).

use super::{
    curl::{CurlSolver, Inverse},
    inversion::Inversion,
    log::Log,
    options::Method,
    positive::Positive,
};
use crate::{
    Error, Result,
    algebra::{
        Matrix, Shared, Stop, diagonal, map_entries, multiply_add, product, times, transpose,
        transposed_times, vector,
    },
    cluster::Ranks,
    space::Unknowns,
};

/// The accuracy of the steps when they only precondition.
const ROUGH: f64 = 1e-3;

/// The part of an element's complex that follows it, on one mesh.
pub(crate) struct Sequence<'a> {
    pub field: &'a Unknowns,
    pub velocity: &'a Unknowns,
    pub pressure: &'a Unknowns,
    /// From the unknowns of the field to those of the velocity.
    pub curl: Matrix,
    /// Whether each velocity with no divergence is a curl, as it is in a domain with no tunnel.
    pub is_exact: bool,
}

/// The three steps, ready for any load.
pub(crate) struct Decoupled {
    curl: Matrix,

    weights: Vec<f64>,
    curl_curl: Positive,
    flow: Inversion,
    pressures: usize,
    /// The γ term, which does not decouple.
    mass: Option<Matrix>,
    is_exact: bool,
    /// What the boundary values add to the load of step 2.
    boundary_load: Vec<f64>,
}

impl Decoupled {
    /// `flow` solves the Brinkman problem, and `mass` is the matrix of the γ term.
    pub fn new(
        sequence: Sequence,
        flow: Inversion,
        mass: Option<Matrix>,
        method: Method,
    ) -> Result<Self> {
        let Sequence {
            field,
            velocity,
            pressure,
            curl,
            is_exact,
        } = sequence;
        let weights = velocity.sharing.as_load(velocity.constraints.masses()?);
        let matrix = product(
            &transpose(&curl),
            &map_entries(&curl, |i, _, value| weights[i] * value),
        );
        // What is left of the entries that cancel would only slow each product.
        let roots: Vec<f64> = diagonal(&matrix).iter().map(|entry| entry.sqrt()).collect();
        let whole = matrix;
        let matrix = map_entries(&whole, |i, j, value| {
            if value.abs() > 1e-13 * roots[i] * roots[j] {
                value
            } else {
                0.0
            }
        });
        drop(whole);
        let curl_curl = if method == Method::Iterative {
            Positive::hiptmair_xu(matrix, field, None)?
        } else {
            let scale = field.natural_scale(&matrix)?;
            Positive::direct(matrix, &scale, field)?
                .ok_or_else(|| Error::new("the curl-curl matrix cannot be factored"))?
        };
        Ok(Self {
            boundary_load: vec![0.0; curl.rows()],
            curl,
            weights,
            curl_curl,
            flow,
            pressures: pressure.count(),
            mass,
            is_exact,
        })
    }

    /// Adds a load that is given on the next space. An exact inverse takes it straight to step 2; otherwise it joins `load`.
    pub fn add_load(&mut self, on_velocity: Vec<f64>, load: &mut [f64]) {
        if self.can_be_exact() {
            self.boundary_load = on_velocity;
        } else {
            vector::add(load, 1.0, &transposed_times(&self.curl, &on_velocity));
        }
    }
}

impl CurlSolver for Decoupled {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let force = self.flow.stiffness_times(&times(&self.curl, x));
        y.copy_from_slice(&transposed_times(&self.curl, &force));
        if let Some(mass) = &self.mass {
            multiply_add(1.0, mass, x, y);
        }
    }

    fn invert(&mut self, b: &[f64], inverse: Inverse, stop: Stop, log: &Log) -> Result<Vec<f64>> {
        let stop = match inverse {
            Inverse::Exact => stop,
            Inverse::Rough => Stop {
                tolerance: ROUGH,
                ..stop
            },
        };
        let mut load = times(
            &self.curl,
            &self.curl_curl.solve("curl-curl", b, stop, log)?,
        );
        vector::update(&mut load, &self.weights, |curl, weight| curl * weight);
        vector::add(&mut load, 1.0, &self.boundary_load);
        let phi = self
            .flow
            .solve("flow", &[load, vec![0.0; self.pressures]], stop, log)?
            .swap_remove(0);
        self.curl_curl.solve(
            "curl-curl",
            &transposed_times(&self.curl, &vector::entrywise(&phi, &self.weights)),
            stop,
            log,
        )
    }

    fn can_be_exact(&self) -> bool {
        self.is_exact && self.mass.is_none()
    }

    fn reaches_kernel(&self, b: &[f64], ranks: Ranks) -> bool {
        self.mass.is_none() && self.curl_curl.reaches_kernel(b, ranks)
    }
}
