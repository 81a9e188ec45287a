//! Scalars, vectors, matrices and higher tensors, with components of any type.

use crate::text::{Error, Result};

/// Fourth derivatives of a vector, with one index to spare.
const MAX_RANK: usize = 6;

/// A scalar, vector, matrix or higher tensor, stored by rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor<S> {
    /// The extent of each index.
    pub shape: Vec<usize>,
    /// The components.
    pub entries: Vec<S>,
}

/// A shape in words.
pub fn describe(shape: &[usize]) -> String {
    match shape {
        [] => "a scalar".to_owned(),
        [length] => format!("a vector of {length}"),
        [rows, columns] => format!("a {rows}×{columns} matrix"),
        _ => format!("a tensor of rank {}", shape.len()),
    }
}

impl<S: Clone> Tensor<S> {
    /// A scalar.
    pub fn scalar(value: S) -> Self {
        Self {
            shape: Vec::new(),
            entries: vec![value],
        }
    }

    /// A vector.
    pub fn vector(entries: Vec<S>) -> Self {
        Self {
            shape: vec![entries.len()],
            entries,
        }
    }

    pub(super) fn build(shape: Vec<usize>, entry: impl FnMut(usize) -> Result<S>) -> Result<Self> {
        if shape.len() > MAX_RANK || shape.iter().any(|&extent| extent > 3) {
            return Err(Error::new(format!(
                "a tensor may have up to {MAX_RANK} indices of up to 3 values each"
            )));
        }
        Ok(Self {
            entries: (0..shape.iter().product())
                .map(entry)
                .collect::<Result<_>>()?,
            shape,
        })
    }

    /// `[a, b, c]`, for at least one member.
    pub fn stack(members: &[Self]) -> Result<Self> {
        let first = &members[0];
        let size = members[0].entries.len();
        if let Some(other) = members.iter().find(|member| member.shape != first.shape) {
            return Err(first.mismatch("list", other));
        }
        Self::build([&[members.len()], &first.shape[..]].concat(), |at| {
            Ok(members[at / size].entries[at % size].clone())
        })
    }

    /// The value of a scalar.
    pub fn as_scalar(&self) -> Result<&S> {
        match self.shape[..] {
            [] => Ok(&self.entries[0]),
            _ => Err(Error::new(format!(
                "expected a scalar, found {}",
                describe(&self.shape)
            ))),
        }
    }

    /// `self[index]`.
    pub fn at(&self, index: i64) -> Result<Self> {
        let valid = usize::try_from(index)
            .ok()
            .filter(|index| self.shape.first().is_some_and(|extent| index < extent));
        let index = valid.ok_or_else(|| {
            Error::new(format!(
                "{} has no component {index}",
                describe(&self.shape)
            ))
            .help("components count from 0")
        })?;
        let size = self.entries.len() / self.shape[0];
        Ok(Self {
            shape: self.shape[1..].to_vec(),
            entries: self.entries[index * size..][..size].to_vec(),
        })
    }

    /// Applies `f` to each component.
    pub fn map<T>(&self, f: impl FnMut(&S) -> Result<T>) -> Result<Tensor<T>> {
        Ok(Tensor {
            shape: self.shape.clone(),
            entries: self.entries.iter().map(f).collect::<Result<_>>()?,
        })
    }

    /// The error for two operands that do not fit.
    pub fn mismatch(&self, verb: &str, other: &Self) -> Error {
        Error::new(format!(
            "cannot {verb} {} and {}",
            describe(&self.shape),
            describe(&other.shape)
        ))
    }
}
