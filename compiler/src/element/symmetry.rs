//! How the functionals of an edge or face recombine when its vertices are taken in another order.

use super::{
    definition::Definition,
    diagnosis::sample_jacobian,
    probe::{Mode, pair},
    separated::Separated,
};
use crate::{
    cell::Cell,
    exact::{Combination, Echelon, Matrix, Monomial},
    text::{Error, Result},
};

impl Definition {
    /// For each symmetry of the edges or faces of one shape, the constant T with reordered functionals = T · own.
    pub(crate) fn symmetries(&self, shape: Cell) -> Result<Vec<Matrix>> {
        let orders = &self.reordered[shape];
        let size = self.entity_dofs()[shape];
        if size == 0 || orders.is_empty() {
            return Ok(Vec::new());
        }
        let mut monomials = self.monomials();
        if self.is_rational() {
            // The traces are polynomials, which have them too and can be taken along any chart.
            let degree = monomials.last().map_or(0, |highest| highest.degree());
            monomials = monomials
                .iter()
                .map(|monomial| Monomial::new(monomial.powers()))
                .collect();
            monomials.extend(Monomial::up_to(3, degree + 1));
        }
        let unit = |monomial| {
            (0..self.components()).map(move |component| {
                Combination::unit(Mode {
                    monomial,
                    component,
                })
            })
        };
        let modes: Vec<Combination<Mode>> = monomials.into_iter().flat_map(unit).collect();
        let mut rng = fastrand::Rng::with_seed(5);
        let [first, second] = [(); 2].map(|()| {
            let functionals = Separated::evaluate(
                &self.graph,
                &orders.concat(),
                sample_jacobian(self.cell, &mut rng).entries(),
            );
            let values = pair(&self.sites, &functionals, &modes).sparse_rows();
            let own = Echelon::tracking().with(&values[..size]);
            values
                .iter()
                .map(|functional| own.express(functional))
                .collect::<Option<Vec<_>>>()
        });
        let rows = first.filter(|rows| second.as_ref() == Some(rows) && rows.len() == size * orders.len()).ok_or_else(
            || {
                let kind = self.cell.entity_kind(shape.dimension());
                Error::new(format!("the functionals on each {kind} change with the order of its vertices")).help(
                    "unless they are simplices, neighbours see a shared entity in different orders, so its functionals must be symmetric",
                )
            },
        )?;
        Ok(rows
            .chunks(size)
            .map(|rows| Matrix::from_sparse(rows, &(0..size).collect::<Vec<_>>()))
            .collect())
    }
}
