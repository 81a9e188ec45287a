//! Decides whether an element is unisolvent, and explains why not.

use super::{
    definition::Definition,
    instance::Instance,
    notation::{Notation, dof_layout, dof_name},
};
use crate::{
    cell::Cell,
    exact::{Field, Matrix, Modular, Q, rank, ratio},
    ir::Separated,
    spec::Spec,
    text::{Error, Result},
};

/// An invertible Jacobian with small rational entries, of either orientation.
pub fn sample_jacobian(cell: Cell, rng: &mut fastrand::Rng) -> Matrix {
    let d = cell.dimension();
    let mut entry = move || {
        ratio(
            rng.i64(1..10) * if rng.bool() { 1 } else { -1 },
            rng.u64(1..4),
        )
    };
    std::iter::repeat_with(|| Matrix::from_fn(d, d, |_, _| entry()))
        .find(|j| j.inverse().is_some())
        .expect("it never ends")
}

/// Why the functionals of an element do not determine its shape functions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Defect {
    /// The dimension of the space.
    pub dimension: usize,
    /// The cell on which it fails, in words.
    pub cell: String,
    /// A non-zero shape function that every functional misses.
    pub missed: Option<String>,
    /// Functionals that are dependent on the space.
    pub dependent: Vec<String>,
    /// All of this as an error at the spec's line.
    pub error: Error,
}

impl Definition {
    /// The element's defect, if it has one on the reference cell or on random cells.
    pub fn defect(&self, spec: &Spec) -> Result<Option<Defect>> {
        if self.product.is_some() {
            return Ok(None);
        }
        let mut rng = fastrand::Rng::with_seed(11);
        let mut jacobians = vec![Matrix::identity(self.cell.dimension())];
        if !self.is_the_same_on_all_cells() {
            jacobians
                .extend([(); 2].map(|()| self.jacobian(&sample_jacobian(self.cell, &mut rng))));
        }
        // A full rank modulo a prime is a full rank; a failure is confirmed over the rationals.
        for jacobian in jacobians {
            if Instance::new(self, jacobian.map(Modular::rational)).is_unisolvent() {
                continue;
            }
            let direct = Definition::on_cell(spec, self.cell, self.degree, &jacobian)?;
            if let Some(defect) = explain(spec, &Instance::new(&direct, jacobian)) {
                return Ok(Some(defect));
            }
            let count = |definition: &Self, table: usize| {
                definition
                    .dofs
                    .iter()
                    .filter(|dof| dof.block == table)
                    .count()
            };
            if let Some(table) =
                (0..spec.dofs.len()).find(|&table| count(self, table) != count(&direct, table))
            {
                let error = spec.dofs[table]
                    .place
                    .error("these functionals are dependent, in a way that changes with the cell");
                return Err(error.help("take moments against tangents(F) or normals(F), in place of Cartesian components"));
            }
        }
        Ok(None)
    }

    /// Whether its pulled-back space and functionals do not depend on the Jacobian.
    fn is_the_same_on_all_cells(&self) -> bool {
        let d = self.cell.dimension();
        let identity = Matrix::<Modular>::identity(d);
        let on_reference = Separated::evaluate(&self.graph, &self.generators, identity.entries());
        let span = Separated::span(&self.graph, &self.generators, d);
        let mut functionals = self.functionals.iter().chain(&self.constraints);
        functionals.all(Separated::is_constant)
            && span.moving.is_empty()
            && span.core.len() == rank(&on_reference)
    }

    /// Refuses an element that has a defect.
    pub fn unisolvent(self, spec: &Spec) -> Result<Self> {
        self.defect(spec)?
            .map_or(Ok(self), |defect| Err(defect.error))
    }
}

fn explain(spec: &Spec, instance: &Instance<Q>) -> Option<Defect> {
    let Definition { cell, degree, .. } = instance.definition;
    let size = instance.definition.size();
    let dimension = instance.dimension();
    let kernel = instance.vandermonde.transposed().row_relation();
    // With the constraints first, the relation ends at the functional that adds nothing.
    let rows: Vec<usize> = (size..instance.vandermonde.rows()).chain(0..size).collect();
    let relation = instance
        .vandermonde
        .select_rows(&rows)
        .row_relation()
        .unwrap_or_default();
    let dependent: Vec<usize> = relation
        .iter()
        .map(|(i, _)| rows[*i])
        .filter(|&dof| dof < size)
        .collect();
    if kernel.is_none() && dependent.is_empty() {
        return None;
    }
    let jacobian = &instance.cell.jacobian;
    let on_reference = *jacobian == Matrix::identity(cell.dimension());
    let notation = if on_reference {
        Notation::TEXT
    } else {
        Notation::REFERENCE_TEXT
    };
    let missed = kernel.map(|kernel| {
        notation.function(&instance.definition.function(&kernel.of(&instance.space)))
    });
    let place = match on_reference {
        true => format!("the reference {cell}"),
        false => format!("the {cell} x = J X with J = {}", Notation::matrix(jacobian)),
    };
    let culprit = dependent.last().map_or(&spec.space.place, |&dof| {
        &spec.dofs[instance.definition.origin(dof).block].place
    });
    let mut error = culprit.error(match size == dimension {
        true => format!("the functionals of degree {degree} are not unisolvent on {place}"),
        false => format!(
            "at degree {degree} on {place}, the space has dimension {dimension} but there are {size} functionals"
        ),
    });
    if size != dimension {
        error = error.help(format!(
            "the functionals are: {}",
            dof_layout(*cell, instance.definition.entity_dofs())
        ));
    }
    if let Some(function) = &missed {
        error = error.help(format!("every functional vanishes on {function}"));
    }
    let dependent: Vec<String> = dependent
        .iter()
        .map(|&dof| dof_name(spec, instance.definition, dof))
        .collect();
    if !dependent.is_empty() {
        error = error.help(format!("these are dependent: {}", dependent.join("; ")));
    }
    Some(Defect {
        dimension,
        cell: place,
        missed,
        dependent,
        error,
    })
}
