//! How the functionals of an edge or face recombine when its vertices are taken in another order.

use super::{definition::Definition, diagnosis::sample_jacobian, probe::pair};
use crate::{
    cell::Cell,
    exact::{Combination, Echelon, Matrix},
    ir::Separated,
    language::Mode,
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
        let mut rng = fastrand::Rng::with_seed(5);
        let [first, second] = [(); 2].map(|()| {
            let functionals = Separated::evaluate(
                &self.graph,
                &orders.concat(),
                self.jacobian(&sample_jacobian(self.cell, &mut rng))
                    .entries(),
            );
            // Most are related as they are written. Others are so only on the monomials that the space has.
            in_terms_of_first(&functionals, size).or_else(|| {
                in_terms_of_first(
                    &pair(&self.sites, &functionals, &self.unit_modes()).sparse_rows(),
                    size,
                )
            })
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

    /// Each monomial of the space in each component.
    fn unit_modes(&self) -> Vec<Combination<Mode>> {
        let mut modes = Vec::new();
        for monomial in self.monomials() {
            for component in 0..self.components() {
                modes.extend((0..self.split.count()).map(|subcell| {
                    Combination::unit(Mode {
                        monomial,
                        component,
                        subcell,
                    })
                }));
            }
        }
        modes
    }
}

/// Each vector as a combination of the first few.
fn in_terms_of_first<K: Ord + Copy>(
    vectors: &[Combination<K>],
    count: usize,
) -> Option<Vec<Combination<usize>>> {
    let span = Echelon::tracking().with(&vectors[..count]);
    vectors.iter().map(|vector| span.express(vector)).collect()
}
