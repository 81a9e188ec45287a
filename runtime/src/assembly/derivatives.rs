//! The discrete gradient, curl and divergence between two spaces.
//!
//! Each is the transfer of a derivative. It is exact if the derivative of every function of one space lies in the
//! other, which is checked on one function that is random, and so has a part in every direction.

use super::sums::integrals;
use crate::{
    Error, Operator, Result,
    algebra::{Matrix, times, vector},
    forms::Scope,
    presentation::significant,
    space::{Function, Space},
};
use unisolve_compiler::{tensor::describe, text::Infix};
use unisolve_elements::prelude::*;

/// A derivative lies in the target if it misses it by no more than this share of its norm.
const INCLUDED: f64 = 1e-7;

impl Space {
    /// The matrix from the coefficients of a function here to those of its gradient in `target`.
    ///
    /// It is an error if the gradients do not lie in that space, as they do in the next one of a complex.
    ///
    /// ```
    /// # use unisolve::*;
    /// let mesh = Shape::Cube.mesh(Cell::Tetrahedron, 2)?;
    /// let space = |name| Space::new(&mesh, &Family::named(name)?.element(Cell::Tetrahedron, 1)?);
    /// let grad = space("lagrange")?.discrete_grad(&space("nedelec")?)?;
    /// let curl = space("nedelec")?.discrete_curl(&space("raviart-thomas")?)?;
    /// assert!((&curl * &grad).data().iter().all(|entry| entry.abs() < 1e-12));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn discrete_grad(&self, target: &Self) -> Result<Matrix> {
        self.discrete(Operator::Grad, target)
    }

    /// The same for the curl.
    pub fn discrete_curl(&self, target: &Self) -> Result<Matrix> {
        self.discrete(Operator::Curl, target)
    }

    /// The same for the divergence.
    pub fn discrete_div(&self, target: &Self) -> Result<Matrix> {
        self.discrete(Operator::Div, target)
    }

    fn discrete(&self, operator: Operator, target: &Self) -> Result<Matrix> {
        self.admit_partner(target)?;
        let scope = Scope::new(self.domain());
        let graph = &scope.graph;
        let mut coefficients = vector::random(self.dofs(), 0);
        vector::update(&mut coefficients, self.masses()?, |random, mass| {
            random / mass.sqrt()
        });
        let probe = Function::new(self, coefficients)?;
        let mut derivative = operator.apply(graph, &scope.known(&probe))?;

        let refusal = |reason: String| {
            let [from, to] = [self, target].map(Self::element);
            Error::new(format!(
                "the {} of {from} does not lie in {to}: {reason}",
                operator.name()
            ))
        };
        let shape = target.value_shape();
        if derivative.entries.len() != shape.iter().product() {
            return Err(refusal(format!(
                "it is {}, not {}",
                describe(&derivative.shape),
                describe(shape)
            )));
        }
        // On an interval, a vector is a scalar.
        derivative.shape = shape.to_vec();

        let matrix = target.transfer_from(self, operator)?;
        let image = Function::new(target, times(&matrix, probe.coefficients()))?;
        let gap = derivative.infix(graph, Infix::Subtract, &scope.known(&image))?;
        let squares = integrals(
            &scope,
            "the derivative",
            &[graph.squared_norm(&gap), graph.squared_norm(&derivative)],
        )?;
        if squares[0] > INCLUDED * INCLUDED * squares[1] {
            let share = significant(100.0 * (squares[0] / squares[1]).sqrt(), 2);
            return Err(refusal(format!("its interpolant misses it by {share} %")));
        }
        Ok(matrix)
    }
}
