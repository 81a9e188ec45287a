//! The Koszul and Poincaré operators, which lead from k-forms to (k − 1)-forms, about the barycentre.
//!
//! κ contracts a form with the position x, and 𝔭 u = κ ∫₀¹ tᵏ⁻¹ u(t x) dt. Then d 𝔭 + 𝔭 d is the identity.

use super::{geometry::Geometry, value::Field};
use crate::{
    exact::{Matrix, Polynomial, Q, Substitution},
    tensor::{Binary, Calculus, Unary, describe},
    text::{Error, Result},
};

impl Geometry<'_> {
    /// κ u, for the scalar or vector that stands for a form of the given degree.
    pub(super) fn koszul(&self, u: &Field, degree: i64) -> Result<Field> {
        let x = self.position_from(&self.centre());
        let d = self.dimension();
        match (degree, d, &u.shape[..]) {
            _ if self.cell.dimension() < d => Err(Error::new("this operator acts on the cell, not on a face or an edge")),
            (1, _, &[n]) if n == d => u.binary(self, Binary::Dot, &x),
            (2, 2, []) => u.binary(self, Binary::Outer, &x.unary(self, Unary::Perp)?),
            (2, 3, [3]) => u.binary(self, Binary::Cross, &x),
            (3, 3, []) => u.binary(self, Binary::Outer, &x),
            _ => Err(Error::new(format!("{} is no {degree}-form in {d}D", describe(&u.shape)))
                .help("the argument of curl is a 1-form, and its value a 2-form; the value of div in 3D is a 3-form")),
        }
    }

    /// 𝔭 u.
    pub(super) fn poincare(&self, u: &Field, degree: i64) -> Result<Field> {
        let centre = self.centre();
        let mut terms = u.entries.iter().flat_map(|function| &function.terms);
        if terms
            .clone()
            .any(|term| term.jet.is_some() || term.polynomial.iter().any(|(m, _)| m.pole() > 0))
        {
            return Err(Error::new(
                "`poincare` takes polynomials, and cannot take `u`",
            ));
        }
        if terms.any(|term| term.subcell.is_some())
            && self.split.holding(&centre).count() < self.split.count()
        {
            return Err(Error::new(
                "`poincare` integrates along rays from the barycentre, so every subcell must touch it",
            ));
        }
        let shift = |origin: &[Q]| Substitution::new(origin, &Matrix::identity(origin.len()));
        let mut centred = shift(&centre);
        let mut back = shift(&centre.iter().map(|x| -x).collect::<Vec<_>>());
        // The part that is homogeneous of degree m has the integral 1 / (m + k).
        let mut along_rays = |polynomial: &Polynomial| {
            let parts = centred.apply(polynomial);
            let divided = parts
                .iter()
                .map(|(m, c)| (*m, c / Q::from(m.degree() as i64 + degree.max(1))));
            back.apply(&divided.collect())
        };
        self.koszul(
            &u.map(|function| Ok(function.map(&mut along_rays)))?,
            degree,
        )
    }
}
