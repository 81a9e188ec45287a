//! Spaces, and the functions in them.

use crate::{
    arrays::{self, Array},
    crew,
    element::Element,
    errors::Result,
    helpers::Object,
    mesh::Mesh,
    sparse::into_scipy,
};
use pyo3::{prelude::*, types::PyTuple};
use unisolve::Matrix;

/// The degrees of freedom of an element on a mesh.
#[pyclass(frozen, module = "unisolve")]
pub struct Space(pub unisolve::Space);

impl Space {
    fn derivative<'py>(
        &self,
        py: Python<'py>,
        target: &Self,
        matrix: fn(&unisolve::Space, &unisolve::Space) -> unisolve::Result<Matrix>,
    ) -> Result<Object<'py>> {
        let (source, target) = (self.0.clone(), target.0.clone());
        into_scipy(py, crew::run(py, move || matrix(&source, &target))?)
    }
}

#[pymethods]
impl Space {
    #[new]
    fn new(py: Python, mesh: &Mesh, element: &Element) -> Result<Self> {
        let element = element.0.clone();
        mesh.run(py, move |mesh| unisolve::Space::new(mesh, &element))
            .map(Self)
    }

    /// The mesh. For an element that is no Piola image, it has straight sides.
    #[getter]
    fn mesh(&self) -> Mesh {
        Mesh(self.0.mesh().clone())
    }

    /// The element; on a mesh of several shapes, that on `mesh.cell`.
    #[getter]
    fn element(&self) -> Element {
        Element(self.0.element().clone())
    }

    /// The shape of a function's value.
    #[getter]
    fn value_shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.0.value_shape())
    }

    /// The number of degrees of freedom, those on the boundary included.
    #[getter]
    fn dofs(&self) -> usize {
        self.0.dofs()
    }

    /// The places[cell, function] of each cell's degrees of freedom. Shorter rows are filled up with −1.
    fn cell_dofs<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        let space = self.0.clone();
        let array = crew::run(py, move || {
            let cells = (0..space.mesh().cell_count())
                .map(|cell| Ok(space.cell_dofs(cell)?.indices().to_vec()));
            Ok(Array::of_lists(
                cells.collect::<unisolve::Result<Vec<_>>>()?.into_iter(),
            ))
        })?;
        array.into_numpy(py)
    }

    /// The matrix from the coefficients of a function here to those of its gradient in `target`.
    fn discrete_grad<'py>(&self, py: Python<'py>, target: &Self) -> Result<Object<'py>> {
        self.derivative(py, target, unisolve::Space::discrete_grad)
    }

    /// The same for the curl.
    fn discrete_curl<'py>(&self, py: Python<'py>, target: &Self) -> Result<Object<'py>> {
        self.derivative(py, target, unisolve::Space::discrete_curl)
    }

    /// The same for the divergence.
    fn discrete_div<'py>(&self, py: Python<'py>, target: &Self) -> Result<Object<'py>> {
        self.derivative(py, target, unisolve::Space::discrete_div)
    }

    fn __repr__(&self) -> String {
        format!("<Space: {:?}>", self.0)
    }
}

/// The function in a space that has the given degrees of freedom.
#[pyclass(frozen, module = "unisolve")]
pub struct Function(pub unisolve::Function);

#[pymethods]
impl Function {
    #[new]
    fn new(space: &Space, coefficients: &Object) -> Result<Self> {
        let coefficients = arrays::vector(coefficients, "coefficients")?;
        Ok(Self(unisolve::Function::new(&space.0, coefficients)?))
    }

    /// The space.
    #[getter]
    fn space(&self) -> Space {
        Space(self.0.space().clone())
    }

    /// The degrees of freedom, in the order of the rows of the space's matrices. The array can only be read.
    #[getter]
    fn coefficients<'py>(this: &Bound<'py, Self>) -> Object<'py> {
        // SAFETY: the class is frozen, and a function never changes its coefficients.
        unsafe { arrays::view(this.get().0.coefficients(), this) }
    }

    /// The coefficients on one cell, in the basis that `Element.basis_on` gives for its corners alone.
    fn on_cell<'py>(&self, py: Python<'py>, cell: usize) -> Result<Object<'py>> {
        Ok(arrays::to_numpy(py, self.0.on_cell(cell)?))
    }

    /// The value of an integral in which this function is `u`, such as "norm2(u - sin(x))".
    fn integrate(&self, py: Python, form: String) -> Result<f64> {
        let function = self.0.clone();
        crew::run(py, move || function.integrate(&form))
    }

    fn __repr__(&self) -> String {
        format!("<Function: {:?}>", self.0)
    }
}
