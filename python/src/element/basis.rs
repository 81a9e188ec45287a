//! The basis on many cells.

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

use std::sync::Arc;
use unisolve::{__private::Interrupt, CellMap, Components, Derivatives, Operator, Point};

/// The cells in one task.
const STRETCH: usize = 32;

/// The points that are tabulated at once, so that little is stored beside the result.
const POINTS_AT_A_TIME: usize = 256;

/// An element's basis at some points of some cells. Each method computes an array [cell, point, function, *value].
///
/// The axes of a derivative follow those of the value. If one cell was given alone, there is no axis for cells.
#[pyclass(frozen, module = "unisolve")]
pub struct Basis(Arc<Request>);

struct Request {
    element: unisolve::Element,
    places: Places,
    /// By cell, unless all have the same, and then point.
    points: Array<Point>,
}

/// What is read from a tabulation.
#[derive(Clone, Copy)]
enum View {
    Operator(Operator),
    Partial([usize; 3]),
}

impl View {
    fn derivatives(self) -> Derivatives {
        match self {
            Self::Operator(Operator::Value) => Derivatives::None,
            Self::Operator(Operator::Grad | Operator::Curl | Operator::Div) => Derivatives::First,
            Self::Operator(_) => Derivatives::Second,
            Self::Partial(orders) => {
                Derivatives::UpTo(orders.into_iter().fold(0, usize::saturating_add))
            }
        }
    }

    fn of(
        self,
        basis: &unisolve::Basis,
        point: usize,
        dof: usize,
    ) -> unisolve::Result<Components<'_>> {
        match self {
            Self::Operator(operator) => basis.apply(operator, point, dof),
            Self::Partial(orders) => basis.partial(orders, point, dof),
        }
    }

    /// Writes all that a tabulation holds of it at the start of `values`: by point, function and component.
    fn write(self, basis: &unisolve::Basis, values: &mut [f64]) -> unisolve::Result<()> {
        let mut entries = values.iter_mut();
        for point in 0..basis.point_count() {
            for dof in 0..basis.dofs() {
                for (value, entry) in self.of(basis, point, dof)?.iter().zip(&mut entries) {
                    *entry = value;
                }
            }
        }
        Ok(())
    }
}

impl Request {
    fn new(element: &Element, places: Places, points: &Object) -> Result<Self> {
        let points = Array::points(points, "points", places.cell.dimension())?;
        let is_fit = match &points.shape[..] {
            [_] => true,
            [cells, _] => places.axes == [*cells],
            _ => false,
        };
        if !is_fit {
            return refuse(format!(
                "`points` must be [point, coordinate] or [cell, point, coordinate], but has {:?} points for {} cells",
                points.shape,
                places.count()
            ));
        }
        Ok(Self {
            element: element.0.clone(),
            places,
            points,
        })
    }

    fn point_count(&self) -> usize {
        self.points.shape[self.points.shape.len() - 1]
    }

    fn points_of(&self, cell: usize) -> &[Point] {
        let first = if self.points.shape.len() == 1 {
            0
        } else {
            cell * self.point_count()
        };
        &self.points.values[first..][..self.point_count()]
    }

    fn tabulate(&self, view: View) -> unisolve::Result<Array<f64>> {
        let (element, places) = (&self.element, &self.places);
        // One point of the reference cell tells the shape, and whether the view applies.
        let centre = CellMap::reference(places.cell)?;
        let sample = element.basis_on(&centre, &[[0.25; 3]], view.derivatives())?;
        let value_shape = view.of(&sample, 0, 0)?.shape();
        let inner = [&[self.point_count(), element.dofs()], value_shape].concat();
        let length: usize = inner.iter().product();
        let mut array = Array::zeros([&places.axes[..], &inner].concat())?;
        array.fill_stretches(
            STRETCH * length,
            || sample.clone(),
            |basis, stretch, values| {
                let mut cells = (stretch * STRETCH..).zip(values.chunks_mut(length));
                cells.try_for_each(|(cell, values)| self.fill(view, cell, basis, values))
            },
        )?;
        Ok(array)
    }

    fn fill(
        &self,
        view: View,
        cell: usize,
        basis: &mut unisolve::Basis,
        values: &mut [f64],
    ) -> unisolve::Result<()> {
        let places = &self.places;
        let map = places.map(cell)?;
        let orientation = places.orientation(&self.element, cell)?;
        let at_a_point = values.len() / self.point_count();
        let components = at_a_point / self.element.dofs();
        let stretches = values.chunks_mut(POINTS_AT_A_TIME * at_a_point);
        for (values, points) in stretches.zip(self.points_of(cell).chunks(POINTS_AT_A_TIME)) {
            Interrupt::poll();
            basis
                .update(&map, points)
                .map_err(|error| places.blame(cell, error))?;
            view.write(basis, values)?;
        }
        if let Some(orientation) = &orientation {
            for functions in values.chunks_mut(at_a_point) {
                change_columns(functions, components, |column| {
                    orientation.load_to_global(column)
                })?;
            }
        }
        places.check_finite(cell, values)
    }

    /// All derivatives up to an order on the one cell, by derivative, point, function and component.
    fn tabulate_all(&self, order: usize) -> unisolve::Result<Array<f64>> {
        let (element, map) = (&self.element, self.places.map(0)?);
        let mut basis = element.basis_on(&map, &[], Derivatives::UpTo(order))?;
        let orders: Vec<_> = all_orders(map.cell().dimension(), order).collect();
        let components = element.value_shape().iter().product();
        let mut array = Array::zeros(vec![
            orders.len(),
            self.point_count(),
            element.dofs(),
            components,
        ])?;
        for (stretch, points) in self.points.values.chunks(POINTS_AT_A_TIME).enumerate() {
            Interrupt::poll();
            basis.update(&map, points)?;
            for (derivative, &orders) in orders.iter().enumerate() {
                let first = derivative * self.point_count() + stretch * POINTS_AT_A_TIME;
                View::Partial(orders).write(
                    &basis,
                    &mut array.values[first * element.dofs() * components..],
                )?;
            }
        }
        self.places.check_finite(0, &array.values).map(|()| array)
    }
}

/// The orders of all derivatives up to `highest` in `d` variables, as Basix lists them.
fn all_orders(d: usize, highest: usize) -> impl Iterator<Item = [usize; 3]> {
    let of_order =
        |n: usize| (0..=n).flat_map(move |rest| (0..=rest).map(move |z| [n - rest, rest - z, z]));
    let all = (0..=highest).flat_map(of_order);
    all.filter(move |orders| orders[d..].iter().all(|&order| order == 0))
}

#[pymethods]
impl Element {
    /// The basis on cells with the given corners[cell, corner, coordinate], or on one, at points of the reference cell.
    ///
    /// The points are [point, coordinate], or [cell, point, coordinate]. Above a `degree` of 1, the corners are the nodes
    /// of curved cells. With the numbers of the vertices[cell, corner] in a mesh, it is the basis that neighbours share.
    #[pyo3(signature = (corners, points, *, degree = 1, vertices = None))]
    fn basis_on(
        &self,
        corners: &Object,
        points: &Object,
        degree: usize,
        vertices: Option<&Object>,
    ) -> Result<Basis> {
        let places = Places::new(self.0.cell(), corners, degree, vertices)?;
        Ok(Basis(Arc::new(Request::new(self, places, points)?)))
    }

    /// The basis on the reference cell and its derivatives up to an order, as [derivative, point, function, component].
    ///
    /// The derivatives are in Basix's order: 1, x, y, xx, xy, yy, … in the plane.
    #[pyo3(signature = (points, derivatives = 0))]
    fn tabulate<'py>(&self, points: &Object<'py>, derivatives: usize) -> Result<Object<'py>> {
        let (py, cell) = (points.py(), self.0.cell());
        let request = Request::new(self, Places::reference(cell), points)?;
        crew::run(py, move || request.tabulate_all(derivatives))?.into_numpy(py)
    }
}

impl Basis {
    fn view<'py>(&self, py: Python<'py>, view: View) -> Result<Object<'py>> {
        let request = self.0.clone();
        crew::run(py, move || request.tabulate(view))?.into_numpy(py)
    }
}

#[pymethods]
impl Basis {
    /// An operator by its name, such as "grad-curl".
    fn apply<'py>(&self, py: Python<'py>, operator: &str) -> Result<Object<'py>> {
        self.view(py, View::Operator(operator.parse()?))
    }

    /// φ.
    fn value<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.view(py, View::Operator(Operator::Value))
    }

    /// grad φ.
    fn grad<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.view(py, View::Operator(Operator::Grad))
    }

    /// curl φ. In the plane, that of a vector is a scalar, and that of a scalar is (∂φ/∂y, −∂φ/∂x).
    fn curl<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.view(py, View::Operator(Operator::Curl))
    }

    /// div φ.
    fn div<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.view(py, View::Operator(Operator::Div))
    }

    /// grad grad φ.
    fn hessian<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.view(py, View::Operator(Operator::Hessian))
    }

    /// grad curl φ.
    fn grad_curl<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.view(py, View::Operator(Operator::GradCurl))
    }

    /// The partial derivative with the given orders in x, y and z.
    #[pyo3(signature = (x = 0, y = 0, z = 0))]
    fn partial<'py>(&self, py: Python<'py>, x: usize, y: usize, z: usize) -> Result<Object<'py>> {
        self.view(py, View::Partial([x, y, z]))
    }

    fn __repr__(&self) -> String {
        let Request {
            element, places, ..
        } = &*self.0;
        format!(
            "<Basis of {element} at {} points of {} cells>",
            self.0.point_count(),
            places.count()
        )
    }
}
