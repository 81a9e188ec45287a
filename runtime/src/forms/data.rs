//! What users give for a coefficient, a source or a boundary value.

use super::closure::Given;
use crate::{Result, mesh::geometry::Point, space::Function};
use std::{fmt, sync::Arc};
use unisolve_compiler::text::{Expr, Item, Place};

/// A function of position: text such as `"sin(pi * x)"`, a number, an array of numbers, a closure, or a [`Function`]
/// on the same mesh.
///
/// Text is differentiated exactly. A closure is differenced, at most twice, and so may be called slightly
/// outside the domain.
#[derive(Clone)]
pub struct Data(pub(super) Kind);

#[derive(Clone)]
pub(super) enum Kind {
    /// A syntax error waits here until the datum is used.
    Text(Result<Expr>),
    Constant {
        shape: &'static [usize],
        values: [f64; 3],
    },
    Closure(Given),
    Function(Function),
    /// The time, at one instant.
    Time(f64),
    ByRegion {
        parts: Vec<(Label, Data)>,
        place: Option<Place>,
    },
}

/// The name or number of a group, with where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub text: String,
    pub place: Option<Place>,
}

impl From<&str> for Label {
    fn from(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            place: None,
        }
    }
}

/// What a closure may return: `f64`, `[f64; 2]` or `[f64; 3]`.
pub trait Value: sealed::Components {}

mod sealed {
    pub trait Components {
        const SHAPE: &'static [usize];
        fn padded(self) -> [f64; 3];
    }
}

impl<T: sealed::Components> Value for T {}

impl sealed::Components for f64 {
    const SHAPE: &'static [usize] = &[];
    fn padded(self) -> [f64; 3] {
        [self, 0.0, 0.0]
    }
}

impl sealed::Components for [f64; 2] {
    const SHAPE: &'static [usize] = &[2];
    fn padded(self) -> [f64; 3] {
        [self[0], self[1], 0.0]
    }
}

impl sealed::Components for [f64; 3] {
    const SHAPE: &'static [usize] = &[3];
    fn padded(self) -> [f64; 3] {
        self
    }
}

impl Data {
    /// A datum for each region, which is a group's name or number, or `"default"` for all other cells.
    pub fn by_region<'a>(parts: impl IntoIterator<Item = (&'a str, impl Into<Data>)>) -> Self {
        let parts = parts
            .into_iter()
            .map(|(label, data)| (label.into(), data.into()));
        Self(Kind::ByRegion {
            parts: parts.collect(),
            place: None,
        })
    }

    /// A closure that takes many points at a time, and may fail. It gives the first component at every point, then the
    /// second, and so on. One component is a scalar, two or three a vector, and four or nine a matrix by rows.
    ///
    /// ```
    /// # use unisolve::*;
    /// let height = Data::vectorised(|points| Ok(points.iter().map(|[_, y, _]| *y).collect()));
    /// let forms = Forms::on(&Shape::Square.mesh(Cell::Triangle, 2)?).set("f", height);
    /// assert!((forms.number("f")? - 0.5).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn vectorised(
        closure: impl Fn(&[Point]) -> Result<Vec<f64>> + Send + Sync + 'static,
    ) -> Self {
        Self(Kind::Closure(Given {
            shape: None,
            code: Arc::new(closure),
        }))
    }

    fn constant<T: Value>(value: T) -> Self {
        Self(Kind::Constant {
            shape: T::SHAPE,
            values: value.padded(),
        })
    }

    /// A number whose derivative in time is 1.
    pub(crate) fn time(instant: f64) -> Self {
        Self(Kind::Time(instant))
    }

    /// An expression, or a table of them by region.
    pub(crate) fn read(item: &Item) -> Result<Self> {
        let Ok(table) = item.table() else {
            return Ok(Self(Kind::Text(Ok(item.expression()?))));
        };
        let part = |item: &Item| {
            let label = Label {
                text: item.key.clone(),
                place: Some(item.key_place.clone()),
            };
            Ok((label, Self(Kind::Text(Ok(item.expression()?)))))
        };
        Ok(Self(Kind::ByRegion {
            parts: table.items().iter().map(part).collect::<Result<_>>()?,
            place: Some(item.key_place.clone()),
        }))
    }

    /// Where it was written.
    pub(crate) fn place(&self) -> Option<&Place> {
        match &self.0 {
            Kind::Text(expr) => expr.as_ref().ok().map(|expr| &expr.place),
            Kind::ByRegion { place, .. } => place.as_ref(),
            _ => None,
        }
    }
}

impl From<&str> for Data {
    fn from(text: &str) -> Self {
        Self(Kind::Text(Expr::parse("expression", text)))
    }
}

impl From<String> for Data {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<Function> for Data {
    fn from(function: Function) -> Self {
        Self(Kind::Function(function))
    }
}

impl From<&Function> for Data {
    fn from(function: &Function) -> Self {
        function.clone().into()
    }
}

impl From<f64> for Data {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl<const N: usize> From<[f64; N]> for Data
where
    [f64; N]: Value,
{
    fn from(value: [f64; N]) -> Self {
        Self::constant(value)
    }
}

impl<T: Value, F: Fn(Point) -> T + Send + Sync + 'static> From<F> for Data {
    fn from(closure: F) -> Self {
        let code = move |points: &[Point]| {
            let mut values = vec![0.0; T::SHAPE.iter().product::<usize>() * points.len()];
            for (k, &point) in points.iter().enumerate() {
                let places = values[k..].iter_mut().step_by(points.len());
                for (place, component) in places.zip(closure(point).padded()) {
                    *place = component;
                }
            }
            Ok(values)
        };
        Self(Kind::Closure(Given {
            shape: Some(T::SHAPE),
            code: Arc::new(code),
        }))
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Data")
            .field(&self.place().map(Place::text))
            .finish()
    }
}
