//! Scalars, vectors and tensors whose entries are expressions.

use super::{
    graph::{Graph, Leaf, Scalar, Side, SymbolJet},
    math::Elementary,
};
use crate::{Error, Result};
use unisolve_compiler::tensor::{Tensor, describe};

/// The value of an expression.
pub(crate) type Field = Tensor<Scalar>;

/// The field with the given shape, from its entries by rows.
pub(crate) fn field_from(shape: &[usize], entry: impl FnMut(usize) -> Scalar) -> Field {
    Tensor {
        shape: shape.to_vec(),
        entries: (0..shape.iter().product()).map(entry).collect(),
    }
}

impl Graph {
    /// The sum of the squares of the entries.
    pub fn squared_norm(&self, field: &Field) -> Scalar {
        self.add(field.entries.iter().map(|&x| self.multiply(x, x)))
    }

    /// The adjugate of a square matrix, which is its inverse times its determinant, and that determinant.
    pub fn adjugate(&self, matrix: &Field) -> Result<(Field, Scalar)> {
        let ([size @ 1, 1] | [size @ 2, 2] | [size @ 3, 3]) = matrix.shape[..] else {
            return Err(Error::new(format!(
                "expected a square matrix of up to three rows, but this is {}",
                describe(&matrix.shape)
            )));
        };
        // With cyclic indices, the cofactors of three rows need no signs.
        let entry = |i: usize, j: usize| matrix.entries[i % size * size + j % size];
        let cofactor = |i: usize, j: usize| match size {
            1 => Scalar::ONE,
            2 => entry(i + 1, j + 1).scaled(if i == j { 1.0 } else { -1.0 }),
            _ => self.subtract(
                self.multiply(entry(i + 1, j + 1), entry(i + 2, j + 2)),
                self.multiply(entry(i + 1, j + 2), entry(i + 2, j + 1)),
            ),
        };
        let determinant = self.add((0..size).map(|j| self.multiply(entry(0, j), cofactor(0, j))));
        Ok((
            field_from(&matrix.shape, |at| cofactor(at % size, at / size)),
            determinant,
        ))
    }

    /// The normal of a facet, out of its first cell.
    pub fn normal(&self) -> Field {
        field_from(&[self.dimension], |axis| self.leaf(Leaf::Normal(axis)))
    }

    /// A power whose exponent may vary.
    pub(super) fn raise(&self, base: Scalar, exponent: Scalar) -> Scalar {
        match exponent.constant() {
            Some(exponent) => self.power(base, exponent),
            None => self.call(Elementary::Pow, &[base, exponent]),
        }
    }

    /// `yes` where the condition holds and `no` elsewhere. A plain 0 fits any shape.
    pub fn choose(&self, condition: Scalar, yes: &Field, no: &Field) -> Result<Field> {
        let fits = |a: &Field, b: &Field| a.shape == b.shape || a.entries == [Scalar::ZERO];
        let shape = if fits(no, yes) {
            &yes.shape
        } else if fits(yes, no) {
            &no.shape
        } else {
            return Err(yes.mismatch("choose between", no));
        };
        let entry = |field: &Field, i: usize| field.entries[i % field.entries.len()];
        Ok(field_from(shape, |i| {
            self.select(condition, entry(yes, i), entry(no, i))
        }))
    }

    /// The weighted sum of a field's values in the first and the second cell of a facet.
    pub(super) fn across_facet(&self, field: &Field, weights: [f64; 2]) -> Field {
        let on_side = |of: Scalar, side: Side| {
            self.substitute(of, |leaf| match leaf {
                Leaf::Jet(jet) if jet.side == Side::Only => {
                    Some(self.leaf(Leaf::Jet(SymbolJet { side, ..jet })))
                }
                Leaf::Map(Side::Only, jet) => Some(self.leaf(Leaf::Map(side, jet))),
                Leaf::Region(Side::Only, region) => Some(self.leaf(Leaf::Region(side, region))),
                _ => None,
            })
        };
        field_from(&field.shape, |i| {
            let values = [Side::First, Side::Second].map(|side| on_side(field.entries[i], side));
            self.dot(values, weights.map(Scalar::from))
        })
    }
}
