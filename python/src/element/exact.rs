//! The exact basis on the reference cell.

use crate::{
    arrays::Array,
    errors::{Result, refuse},
    helpers::{self, Object},
};
use pyo3::{prelude::*, types::PyTuple};
use unisolve::inspect;

/// The basis that is dual to a spec's functionals as they are written. It prints as `unisolve basis` shows it.
///
/// An `Element`'s basis may differ from it by a recombination within each entity.
#[pyclass(frozen, module = "unisolve")]
pub struct ExactBasis(pub inspect::ExactBasis);

/// One function of an `ExactBasis`. It prints in the syntax of problem files.
#[pyclass(frozen, module = "unisolve")]
pub struct ExactFunction(inspect::ExactFunction);

/// The exponents of x, y and z, and the coefficient as a fraction.
type Term = ([i64; 3], String);

#[pymethods]
impl ExactBasis {
    /// The shape of a function's value: (), (d,) or (d, d).
    #[getter]
    fn value_shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.0.value_shape())
    }

    /// One function for each degree of freedom.
    #[getter]
    fn functions(&self) -> Vec<ExactFunction> {
        self.0
            .functions()
            .iter()
            .cloned()
            .map(ExactFunction)
            .collect()
    }

    /// The vertices of each subcell of a macro element, as [subcell, vertex, coordinate]. Others have one subcell.
    #[getter]
    fn subcells<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        let vertices = self.0.vertices();
        let subcells = self.0.subcells();
        let mut array = Array::of_points(&subcells.concat(), vertices[0].len());
        array.shape = vec![subcells.len(), vertices.len(), vertices[0].len()];
        array.into_numpy(py)
    }

    /// An `align*` environment.
    fn latex(&self) -> String {
        self.0.latex()
    }

    /// The functions in the symbols x, y and z: expressions, or matrices of them. A macro element's are `Piecewise`.
    fn to_sympy<'py>(this: &Bound<'py, Self>) -> Result<Object<'py>> {
        helpers::call(this.py(), ["_sympy", "to_sympy"], (this,), None)
    }

    fn __len__(&self) -> usize {
        self.0.functions().len()
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }

    fn _repr_latex_(&self) -> String {
        self.0.latex()
    }
}

#[pymethods]
impl ExactFunction {
    /// Its degree of freedom in words.
    #[getter]
    fn dof(&self) -> &str {
        self.0.dof()
    }

    /// The dimension and the index of the entity that it belongs to.
    #[getter]
    fn entity(&self) -> (usize, usize) {
        (self.0.entity().dimension, self.0.entity().index)
    }

    /// For each component, its terms on a subcell: the exponents of x, y and z, and a fraction such as "-3/8".
    #[pyo3(signature = (subcell = 0))]
    fn terms_on(&self, subcell: usize) -> Result<Vec<Vec<Term>>> {
        let Some(components) = self.0.terms_on(subcell) else {
            return refuse(format!("there is no subcell {subcell}"));
        };
        let term = |term: inspect::ExactTerm| {
            let [x, y, z] = term.powers.map(|power| power as i64);
            ([x, y, z - term.pole as i64], term.fraction)
        };
        let component = |terms: Vec<_>| terms.into_iter().map(term).collect();
        Ok(components.into_iter().map(component).collect())
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}
