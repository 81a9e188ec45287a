//! The matrices of many cells.

use super::{instance::Element, places::Places};
use crate::{arrays::Array, crew, errors::Result, helpers::Object};
use pyo3::{prelude::*, types::PyDict};

use unisolve::{
    __private::Interrupt, CellMaps, CellMatrices, Operator, OperatorSum, nalgebra::DMatrix,
};

/// The cells in one task.
const STRETCH: usize = 64;

/// From a name, or a `dict` of names and coefficients.
fn operator_sum(given: &Object) -> Result<OperatorSum> {
    let operator = |name: &Object| Result::Ok(name.extract::<&str>()?.parse::<Operator>()?);
    let Ok(terms) = given.cast::<PyDict>() else {
        return Ok(operator(given)?.into());
    };
    terms
        .iter()
        .try_fold(OperatorSum::default(), |sum, (name, coefficient)| {
            Ok(sum + coefficient.extract::<f64>()? * operator(&name)?)
        })
}

struct Request {
    element: unisolve::Element,
    operators: OperatorSum,
    places: Places,
}

impl Request {
    fn matrices(&self) -> unisolve::Result<Array<f64>> {
        let size = self.element.dofs();
        // With no cell, any fault is the operators'.
        let none = CellMaps::affine(self.places.cell, &[])?;
        self.element.cell_matrices(
            self.operators,
            &none,
            &mut CellMatrices::new(&self.element, 0),
        )?;

        let mut array = Array::zeros([&self.places.axes[..], &[size, size]].concat())?;
        array.fill_stretches(
            STRETCH * size * size,
            || CellMatrices::new(&self.element, STRETCH),
            |buffer, stretch, matrices| self.fill(stretch * STRETCH, buffer, matrices),
        )?;
        Ok(array)
    }

    /// Writes the matrices of the cells from `first` on.
    fn fill(
        &self,
        first: usize,
        buffer: &mut CellMatrices,
        matrices: &mut [f64],
    ) -> unisolve::Result<()> {
        Interrupt::poll();
        let Self {
            element,
            operators,
            places,
        } = self;
        let size = element.dofs();
        let count = matrices.len() / (size * size);
        let nodes = &places.nodes[first * places.each..][..count * places.each];
        let mut compute = |cells: unisolve::Result<CellMaps>| {
            cells
                .and_then(|cells| element.cell_matrices(*operators, &cells, buffer))
                .is_ok()
        };
        let is_batched = places.degree == 1 && compute(CellMaps::affine(places.cell, nodes))
            || compute(CellMaps::curved(places.cell, places.degree, nodes));

        for (k, entries) in matrices.chunks_mut(size * size).enumerate() {
            let cell = first + k;
            match buffer.get(k).filter(|_| is_batched) {
                Some(matrix) => {
                    for (i, row) in entries.chunks_mut(size).enumerate() {
                        (0..size).for_each(|j| row[j] = matrix[(i, j)]);
                    }
                }
                // One cell at a time finds the one at fault. The matrices are symmetric, so their order is no matter.
                None => {
                    let matrix = element.cell_matrix(*operators, &places.map(cell)?);
                    entries.copy_from_slice(
                        matrix
                            .map_err(|error| places.blame(cell, error))?
                            .as_slice(),
                    );
                }
            }
            if let Some(orientation) = places.orientation(element, cell)? {
                let mut matrix = DMatrix::from_column_slice(size, size, entries);
                orientation.matrix_to_global(&mut matrix)?;
                entries.copy_from_slice(matrix.as_slice());
            }
            places.check_finite(cell, entries)?;
        }
        Ok(())
    }
}

#[pymethods]
impl Element {
    /// The matrices[cell, i, j] of ∫ D φᵢ : D φⱼ, for an operator D such as "curl", or a sum such as {"curl": 1, "value": 0.5}.
    ///
    /// The cells are given as to `basis_on`.
    #[pyo3(signature = (operators, corners, *, degree = 1, vertices = None))]
    fn cell_matrices<'py>(
        &self,
        operators: &Object,
        corners: &Object<'py>,
        degree: usize,
        vertices: Option<&Object>,
    ) -> Result<Object<'py>> {
        let request = Request {
            element: self.0.clone(),
            operators: operator_sum(operators)?,
            places: Places::new(self.0.cell(), corners, degree, vertices)?,
        };
        crew::run(corners.py(), move || request.matrices())?.into_numpy(corners.py())
    }
}
