//! One element, and its way into other libraries.

use super::{cell::Cell, family::Family};
use crate::{
    arrays::{Array, to_numpy},
    crew,
    errors::{Result, refuse},
    helpers::{self, Object},
};
use pyo3::{
    prelude::*,
    types::{PyRange, PyTuple},
};
use unisolve::{Entity, Operator};

/// A finite element: a family on one cell at one degree.
#[pyclass(frozen, module = "unisolve")]
pub struct Element(pub unisolve::Element);

#[pymethods]
impl Family {
    /// The element on a cell, of a degree.
    #[pyo3(signature = (cell = None, degree = None))]
    fn element(&self, py: Python, cell: Option<Cell>, degree: Option<usize>) -> Result<Element> {
        self.run(py, cell, degree, unisolve::Family::element)
            .map(Element)
    }
}

#[pymethods]
impl Element {
    /// The family.
    #[getter]
    fn family(&self) -> Family {
        Family(self.0.family().clone())
    }

    /// The cell.
    #[getter]
    fn cell(&self) -> Cell {
        Cell(self.0.cell())
    }

    /// The degree, as the family counts it.
    #[getter]
    fn degree(&self) -> usize {
        self.0.degree()
    }

    /// The highest total degree of a shape function.
    #[getter]
    fn polynomial_degree(&self) -> usize {
        self.0.polynomial_degree()
    }

    /// The shape of a function's value: (), (d,) or (d, d).
    #[getter]
    fn value_shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.0.value_shape())
    }

    /// The number of degrees of freedom on one cell.
    #[getter]
    fn dofs(&self) -> usize {
        self.0.dofs()
    }

    /// How its functions are carried to a cell, such as "covariant".
    #[getter]
    fn mapping(&self) -> &'static str {
        self.0.mapping()
    }

    /// The operators that `cell_matrices` takes.
    #[getter]
    fn operators(&self) -> Vec<&'static str> {
        self.0.operators().map(Operator::name).collect()
    }

    /// Whether its functions have a formula of their own on each subcell of a split.
    #[getter]
    fn is_macro(&self) -> bool {
        self.0.is_macro()
    }

    /// Whether its basis on every cell is the image of one basis. Other elements need affine cells.
    #[getter]
    fn is_piola_image(&self) -> bool {
        self.0.is_piola_image()
    }

    /// Whether it runs on generated code, not on the interpreter.
    #[getter]
    fn is_compiled(&self) -> bool {
        self.0.is_compiled()
    }

    /// Whether it fits together with its neighbours only on boxes whose edges lie along the axes.
    #[getter]
    fn needs_axis_parallel_cells(&self) -> bool {
        self.0.needs_axis_parallel_cells()
    }

    /// Whether a trace, such as "value" or "tangential", is the same from both sides at every point of a facet.
    fn is_continuous(&self, trace: &str) -> Result<bool> {
        Ok(self.0.is_continuous(trace)?)
    }

    /// The degrees of freedom that sit on one of `cell.entities(dimension)`.
    fn dofs_on<'py>(
        &self,
        py: Python<'py>,
        dimension: usize,
        index: usize,
    ) -> Result<Bound<'py, PyRange>> {
        let (cell, entity) = (self.0.cell(), Entity { dimension, index });
        if cell.vertices_of(entity).is_empty() {
            return refuse(format!(
                "{} have no entity {index} of dimension {dimension}",
                cell.plural()
            ));
        }
        let dofs = self.0.dofs_on(entity);
        Ok(PyRange::new(py, dofs.start as isize, dofs.end as isize)?)
    }

    /// The vector element with this scalar one in each component.
    fn vector(&self, py: Python) -> Result<Self> {
        let element = self.0.clone();
        crew::run(py, move || element.vector()).map(Self)
    }

    /// The points and weights of a rule on the reference cell that is exact up to `degree` on each subcell.
    fn quadrature<'py>(
        &self,
        py: Python<'py>,
        degree: usize,
    ) -> Result<(Object<'py>, Object<'py>)> {
        let element = self.0.clone();
        let rule = crew::run(py, move || element.quadrature(degree))?;
        let points = Array::of_points(rule.points(), self.0.cell().dimension());
        Ok((
            points.into_numpy(py)?,
            to_numpy(py, rule.weights().to_vec()),
        ))
    }

    /// A Basix custom element with the same space and functionals, or an `Error` that says why there is none.
    fn to_basix<'py>(this: &Bound<'py, Self>) -> Result<Object<'py>> {
        helpers::call(this.py(), ["_basix", "to_basix"], (this,), None)
    }

    /// A scikit-fem element, whose fields have derivatives up to an order of 0, 1 or 2.
    ///
    /// By default that is 1 for a Piola image whose functionals take no derivative, and otherwise 2.
    #[pyo3(signature = (derivatives = None))]
    fn to_skfem<'py>(this: &Bound<'py, Self>, derivatives: Option<usize>) -> Result<Object<'py>> {
        helpers::call(
            this.py(),
            ["skfem", "SkfemElement"],
            (this, derivatives),
            None,
        )
    }

    fn _picture(&self) -> String {
        unisolve_cli::dof_picture(self.0.cell(), |entity| self.0.dofs_on(entity).len())
    }

    fn _repr_html_<'py>(this: &Bound<'py, Self>) -> Result<Object<'py>> {
        helpers::call(this.py(), ["_display", "element_html"], (this,), None)
    }

    /// It never changes, so a copy is itself.
    fn __deepcopy__<'py>(this: Bound<'py, Self>, _memo: &Object) -> Bound<'py, Self> {
        this
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<Element {:?}>", self.0)
    }
}
