//! The degrees of freedom on one cell, as weights at points.

use super::{
    instance::Element,
    places::{Places, change_columns},
};
use crate::{
    arrays::Array,
    crew,
    errors::{Result, refuse},
    helpers::Object,
};
use pyo3::prelude::*;
use std::collections::HashMap;
use unisolve::PointTerm;

/// An element's degrees of freedom on one cell. They are dual to its basis.
///
/// Number i of a function u is the sum of `weights[i, s, c]` times the derivative `orders[s]` of component c of u at
/// `points[s]`, over all samples s.
#[pyclass(frozen, get_all, module = "unisolve")]
pub struct Functionals {
    /// The physical points[sample, coordinate].
    points: Py<PyAny>,
    /// The orders[sample, axis] of the derivative that is taken there.
    orders: Py<PyAny>,
    /// The weights[function, sample, component].
    weights: Py<PyAny>,
}

/// The fields of [`Functionals`], before they are NumPy's.
struct Written {
    points: Array<f64>,
    orders: Array<i64>,
    weights: Array<f64>,
}

fn write_out(
    element: &unisolve::Element,
    places: &Places,
    degree: usize,
) -> unisolve::Result<Written> {
    let terms = element.functionals(degree)?.terms(&places.map(0)?)?;
    let key = |term: &PointTerm| (term.point.map(f64::to_bits), term.orders);
    let mut numbers = HashMap::new();
    let mut samples: Vec<&PointTerm> = Vec::new();
    for term in terms.iter().flatten() {
        numbers.entry(key(term)).or_insert_with(|| {
            samples.push(term);
            samples.len() - 1
        });
    }
    let components: usize = element.value_shape().iter().product();
    let width = samples.len() * components;
    let mut weights = Array::zeros(vec![terms.len(), samples.len(), components])?;
    for (row, terms) in weights.values.chunks_mut(width).zip(&terms) {
        for term in terms {
            row[numbers[&key(term)] * components + term.component] += term.weight;
        }
    }
    if let Some(orientation) = places.orientation(element, 0)? {
        change_columns(&mut weights.values, width, |column| {
            orientation.coefficients_to_global(column)
        })?;
    }
    places.check_finite(0, &weights.values)?;
    let d = places.cell.dimension();
    let points: Vec<_> = samples.iter().map(|sample| sample.point).collect();
    Ok(Written {
        points: Array::of_points(&points, d),
        orders: Array::of_lists(
            samples
                .iter()
                .map(|sample| sample.orders.into_iter().take(d)),
        ),
        weights,
    })
}

#[pymethods]
impl Element {
    /// Its functionals on the cell with these corners, by default the reference cell.
    ///
    /// Moments are exact for polynomials up to `degree`, by default the element's own. `vertices` is as for `basis_on`.
    #[pyo3(signature = (degree = None, *, corners = None, vertices = None))]
    fn functionals(
        &self,
        py: Python,
        degree: Option<usize>,
        corners: Option<Object>,
        vertices: Option<&Object>,
    ) -> Result<Functionals> {
        let element = self.0.clone();
        let cell = element.cell();
        let reference = || Array::of_points(&cell.reference_vertices(), 3).into_numpy(py);
        let places = Places::new(cell, &corners.map_or_else(reference, Ok)?, 1, vertices)?;
        if !places.axes.is_empty() {
            return refuse("`corners` must be those of one cell: [corner, coordinate]");
        }
        let degree = degree.unwrap_or(element.polynomial_degree());
        let written = crew::run(py, move || write_out(&element, &places, degree))?;
        Ok(Functionals {
            points: written.points.into_numpy(py)?.unbind(),
            orders: written.orders.into_numpy(py)?.unbind(),
            weights: written.weights.into_numpy(py)?.unbind(),
        })
    }
}
