//! Rational numbers of any size.

/// An exact rational number.
pub type Q = dashu_ratio::RBig;

/// The fraction `numerator / denominator`.
pub fn ratio(numerator: i64, denominator: u64) -> Q {
    Q::from_parts(numerator.into(), denominator.into())
}

/// The nearest floating-point number.
pub fn to_f64(value: &Q) -> f64 {
    value.to_f64().value()
}
