//! NumPy's arrays, in and out. Those that come in are copied, since the work may outlive the call.

use crate::{
    errors::{Result, refuse},
    helpers::Object,
};
use numpy::{Element, PyArray1, PyArrayDyn, ndarray::ArrayView1, prelude::*};
use pyo3::{exceptions::PyTypeError, prelude::*};
use rayon::prelude::*;
use unisolve::{__private::ensure_memory, Point};

/// Numbers by rows, with their shape.
pub struct Array<T> {
    pub shape: Vec<usize>,
    pub values: Vec<T>,
}

/// Refuses an array that would not fit in memory, and otherwise gives the number of its entries.
fn admit(shape: &[usize]) -> unisolve::Result<usize> {
    let count: f64 = shape.iter().map(|&extent| extent as f64).product();
    ensure_memory(8.0 * count, &format!("an array of the shape {shape:?}"))?;
    Ok(count as usize)
}

impl<T: Element + Copy> Array<T> {
    /// From anything that NumPy makes an array of, if its dtype has one of the given kinds.
    fn read(given: &Object, what: &str, kinds: &str, noun: &str) -> Result<Self> {
        let py = given.py();
        let numpy = py.import("numpy")?;
        let array = numpy.call_method1("asarray", (given,))?;
        let shape: Vec<usize> = array.getattr("shape")?.extract()?;
        let dtype = array.getattr("dtype")?;
        let kind: char = dtype.getattr("kind")?.extract()?;
        if admit(&shape)? > 0 && !kinds.contains(kind) {
            let message = format!("`{what}` must be {noun}, not of the type {dtype}");
            return Err(PyTypeError::new_err(message).into());
        }
        let plain = numpy.call_method1("require", (array, numpy::dtype::<T>(py), "CA"))?;
        let plain = plain.cast_into::<PyArrayDyn<T>>().map_err(PyErr::from)?;
        let values = plain.to_vec().map_err(PyErr::from)?;
        Ok(Self { shape, values })
    }
}

impl<T> Array<T> {
    /// Refuses any other number of axes than one of `ranks`. `expected` describes them.
    pub fn with_rank(self, what: &str, ranks: &[usize], expected: &str) -> Result<Self> {
        if !ranks.contains(&self.shape.len()) {
            return refuse(format!(
                "`{what}` must have the shape {expected}, not {:?}",
                self.shape
            ));
        }
        Ok(self)
    }

    /// Hands its storage to NumPy.
    pub fn into_numpy(self, py: Python) -> Result<Object>
    where
        T: Element,
    {
        let flat = PyArray1::from_vec(py, self.values);
        Ok(flat.call_method1("reshape", (self.shape,))?)
    }
}

impl Array<f64> {
    pub fn reals(given: &Object, what: &str) -> Result<Self> {
        Self::read(given, what, "biuf", "real numbers")
    }

    pub fn zeros(shape: Vec<usize>) -> unisolve::Result<Self> {
        let values = vec![0.0; admit(&shape)?];
        Ok(Self { shape, values })
    }

    /// Fills stretches of `length` values in parallel, each by its number and with a scratch that a thread reuses. The error
    /// is that of the first stretch that fails.
    pub fn fill_stretches<S>(
        &mut self,
        length: usize,
        scratch: impl Fn() -> S + Sync + Send,
        fill: impl Fn(&mut S, usize, &mut [f64]) -> unisolve::Result<()> + Sync + Send,
    ) -> unisolve::Result<()> {
        let stretches = self.values.par_chunks_mut(length.max(1)).enumerate();
        let outcomes = stretches.map_init(scratch, |scratch, (number, values)| {
            fill(scratch, number, values)
        });
        outcomes
            .find_first(unisolve::Result::is_err)
            .unwrap_or(Ok(()))
    }

    /// The first `dimension` coordinates of each point.
    pub fn of_points(points: &[Point], dimension: usize) -> Self {
        let coordinates = points.iter().flat_map(|point| &point[..dimension]);
        Self {
            shape: vec![points.len(), dimension],
            values: coordinates.copied().collect(),
        }
    }
}

impl Array<usize> {
    pub fn indices(given: &Object, what: &str) -> Result<Self> {
        let Array { shape, values } = Array::<i64>::read(given, what, "iu", "integers")?;
        if let Some(stray) = values.iter().find(|&&index| index < 0) {
            return refuse(format!("`{what}` must not be negative, but has {stray}"));
        }
        let values = values.into_iter().map(|index| index as usize).collect();
        Ok(Self { shape, values })
    }
}

impl Array<i64> {
    /// A row for each list. Those that are shorter than the longest are filled up with −1.
    pub fn of_lists(lists: impl Iterator<Item = impl IntoIterator<Item = usize>>) -> Self {
        let lists: Vec<Vec<usize>> = lists.map(Vec::from_iter).collect();
        let width = lists.iter().map(Vec::len).fold(0, usize::max);
        let entry = |list: &Vec<usize>, k: usize| list.get(k).map_or(-1, |&index| index as i64);
        let rows = lists
            .iter()
            .flat_map(|list| (0..width).map(move |k| entry(list, k)));
        Self {
            shape: vec![lists.len(), width],
            values: rows.collect(),
        }
    }
}

impl Array<Point> {
    /// From an array whose last axis has from `least` to three coordinates. That axis is not in the shape.
    pub fn points(given: &Object, what: &str, least: usize) -> Result<Self> {
        let Array { mut shape, values } = Array::reals(given, what)?;
        let Some(width) = shape
            .last()
            .copied()
            .filter(|width| (least.max(1)..=3).contains(width))
        else {
            let count = if least == 3 {
                "3".into()
            } else {
                format!("from {least} to 3")
            };
            return refuse(format!(
                "the last axis of `{what}` must have {count} coordinates, but its shape is {shape:?}"
            ));
        };
        shape.pop();
        admit(&[values.len() / width, 3])?;
        let padded =
            |own: &[f64]| std::array::from_fn(|axis| own.get(axis).copied().unwrap_or(0.0));
        let values = values.chunks(width).map(padded).collect();
        Ok(Self { shape, values })
    }
}

/// The entries of an array with one axis.
pub fn vector(given: &Object, what: &str) -> Result<Vec<f64>> {
    Ok(Array::reals(given, what)?
        .with_rank(what, &[1], "[n]")?
        .values)
}

/// The same for numbers of cells, vertices and the like.
pub fn index_list(given: &Object, what: &str) -> Result<Vec<usize>> {
    Ok(Array::indices(given, what)?
        .with_rank(what, &[1], "[n]")?
        .values)
}

/// Hands a vector to NumPy.
pub fn to_numpy<T: Element>(py: Python, values: Vec<T>) -> Object {
    PyArray1::from_vec(py, values).into_any()
}

/// Indices as NumPy likes them: signed.
pub fn indices_to_numpy(py: Python, indices: impl IntoIterator<Item = usize>) -> Object {
    to_numpy(py, indices.into_iter().map(|index| index as i64).collect())
}

/// An array that can only be read, in storage that `owner` holds.
///
/// # Safety
///
/// `values` must stay in place and unchanged for as long as `owner` lives.
pub unsafe fn view<'py, T: Element>(values: &[T], owner: &Object<'py>) -> Object<'py> {
    // SAFETY: the array keeps `owner` alive, for which the caller vouches.
    let array = unsafe { PyArray1::borrow_from_array(&ArrayView1::from(values), owner.clone()) };
    array.readwrite().make_nonwriteable();
    array.into_any()
}
