//! Scalars, vectors and tensors whose entries are expressions.

use super::{
    graph::{Graph, Leaf, Scalar, Side, SymbolJet},
    math::Elementary,
};
use crate::Result;
use unisolve_compiler::tensor::Tensor;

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
