//! Matrices, vectors and numbers from the text of a form.

use crate::{
    arrays::{Array, to_numpy},
    crew,
    data::data,
    errors::Result,
    helpers::Object,
    mesh::Mesh,
    space::Space,
    sparse::into_scipy,
};
use pyo3::prelude::*;
use std::sync::Arc;

/// The fields and data that forms are written in. `field` and `set` change it, and return it.
///
/// Results are in the degrees of freedom of their spaces, with no boundary condition applied.
#[pyclass(module = "unisolve")]
pub struct Forms(unisolve::Forms);

type This<'py> = PyRefMut<'py, Forms>;

impl Forms {
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&unisolve::Forms) -> unisolve::Result<T> + Send + 'static,
    ) -> Result<T> {
        let forms = self.0.clone();
        crew::run(py, move || work(&forms))
    }
}

#[pymethods]
impl Forms {
    #[new]
    fn new() -> Self {
        Self(unisolve::Forms::new())
    }

    /// Forms on a given mesh, for numbers that need no field.
    #[staticmethod]
    fn on(mesh: &Mesh) -> Self {
        Self(unisolve::Forms::on(&mesh.0))
    }

    /// Adds an unknown and its test function.
    fn field<'py>(mut this: This<'py>, name: &str, test: &str, space: &Space) -> This<'py> {
        this.0 = std::mem::take(&mut this.0).field(name, test, &space.0);
        this
    }

    /// Gives a name to a datum, in place of any that had it.
    fn set<'py>(mut this: This<'py>, name: &str, data: &Object) -> Result<This<'py>> {
        let data = self::data(data)?;
        this.0 = std::mem::take(&mut this.0).set(name, data);
        Ok(this)
    }

    /// One that can be changed without changing this.
    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    /// The matrix of a bilinear form in one unknown (columns) and one test function (rows).
    fn matrix<'py>(&self, py: Python<'py>, form: String) -> Result<Object<'py>> {
        into_scipy(py, self.run(py, move |forms| forms.matrix(&form))?)
    }

    /// The means to multiply by that matrix without storing it.
    fn matrix_free(&self, py: Python, form: String) -> Result<MatrixFree> {
        let operator = self.run(py, move |forms| forms.matrix_free(&form))?;
        Ok(MatrixFree(Arc::new(operator)))
    }

    /// The terms of a bilinear form in the test function and the unknown with the given names.
    fn block<'py>(
        &self,
        py: Python<'py>,
        form: String,
        test: String,
        unknown: String,
    ) -> Result<Object<'py>> {
        into_scipy(
            py,
            self.run(py, move |forms| forms.block(&form, &test, &unknown))?,
        )
    }

    /// The vector of a linear form in one test function.
    fn vector<'py>(&self, py: Python<'py>, form: String) -> Result<Object<'py>> {
        Ok(to_numpy(
            py,
            self.run(py, move |forms| forms.vector(&form))?,
        ))
    }

    /// The vector of a linear form for each field.
    fn vectors<'py>(&self, py: Python<'py>, form: String) -> Result<Vec<Object<'py>>> {
        let vectors = self.run(py, move |forms| forms.vectors(&form))?;
        Ok(vectors
            .into_iter()
            .map(|vector| to_numpy(py, vector))
            .collect())
    }

    /// The value of a sum of integrals of the data.
    fn number(&self, py: Python, form: String) -> Result<f64> {
        self.run(py, move |forms| forms.number(&form))
    }
}

/// A matrix that is never stored. SciPy's iterative solvers take it as it is.
#[pyclass(frozen, module = "unisolve")]
pub struct MatrixFree(Arc<unisolve::MatrixFree>);

#[pymethods]
impl MatrixFree {
    /// The numbers of rows and of columns.
    #[getter]
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    /// That of its entries.
    #[getter]
    fn dtype<'py>(&self, py: Python<'py>) -> Object<'py> {
        numpy::dtype::<f64>(py).into_any()
    }

    /// A x, for a vector or a single column.
    fn matvec<'py>(&self, x: &Object<'py>) -> Result<Object<'py>> {
        let py = x.py();
        let mut x = Array::reals(x, "x")?;
        if !matches!(x.shape[..], [_, 1]) {
            x = x.with_rank("x", &[1], "[n] or [n, 1]")?;
        }
        let operator = self.0.clone();
        let product = crew::run(py, move || {
            let mut y = Array::zeros([&[operator.shape().0], &x.shape[1..]].concat())?;
            operator.multiply(&x.values, &mut y.values).map(|()| y)
        })?;
        product.into_numpy(py)
    }

    fn __matmul__<'py>(&self, x: &Object<'py>) -> Result<Object<'py>> {
        self.matvec(x)
    }
}
