//! The elementary functions.

use std::f64::consts::{FRAC_2_PI, TAU};
use unisolve_compiler::text::Comparison;
use unisolve_elements::{LANES, Pack};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Elementary {
    Sin,
    Cos,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Ln,
    Abs,
    Sign,
    Atan2,
    /// `Atan2` with values from 0 to 2π.
    Angle,
    Pow,
    /// 1 if the comparison of the two arguments holds, and 0 if not.
    Compare(Comparison),
    Select,
}

impl Elementary {
    /// Each with its number of arguments.
    pub const NAMES: [(&'static str, (Self, usize)); 16] = [
        ("sin", (Self::Sin, 1)),
        ("cos", (Self::Cos, 1)),
        ("asin", (Self::Asin, 1)),
        ("acos", (Self::Acos, 1)),
        ("atan", (Self::Atan, 1)),
        ("sinh", (Self::Sinh, 1)),
        ("cosh", (Self::Cosh, 1)),
        ("tanh", (Self::Tanh, 1)),
        ("exp", (Self::Exp, 1)),
        ("ln", (Self::Ln, 1)),
        ("log", (Self::Ln, 1)),
        ("abs", (Self::Abs, 1)),
        ("sign", (Self::Sign, 1)),
        ("atan2", (Self::Atan2, 2)),
        ("angle", (Self::Angle, 2)),
        ("pow", (Self::Pow, 2)),
    ];

    pub fn apply(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Abs => a.abs(),
            Self::Sign => {
                if a == 0.0 {
                    0.0
                } else {
                    a.signum()
                }
            }
            Self::Atan2 => a.atan2(b),
            // A point that rounding has put just below the cut belongs to the side of angle 0.
            Self::Angle => match a.atan2(b) {
                angle if angle < -1e-9 => angle + TAU,
                angle => angle,
            },
            Self::Pow => a.powf(b),
            Self::Compare(comparison) => a
                .partial_cmp(&b)
                .map_or(f64::NAN, |order| f64::from(comparison.holds(order))),
            Self::Select => {
                if a.is_nan() {
                    a
                } else if a == 0.0 {
                    c
                } else {
                    b
                }
            }
        }
    }
}

/// The Taylor coefficients ±1/n! for n = `first`, `first` + 2, …, from the highest.
const fn taylor(first: usize) -> [f64; 9] {
    let mut coefficients = [0.0; 9];
    let mut term = 1.0;
    let mut i = 0;
    while i < 9 {
        coefficients[8 - i] = term;
        term /= -(((2 * i + first + 1) * (2 * i + first + 2)) as f64);
        i += 1;
    }
    coefficients
}

/// A polynomial whose coefficients are given from the highest. Horner's rule would be one long chain of operations
/// that wait for each other, so the small terms go in pairs, after Estrin.
#[inline(always)]
fn series(c: &[f64; 9], x: &Pack) -> Pack {
    Pack::from_fn(|lane| {
        let x = x.0[lane];
        let square = x * x;
        let pair = |i: usize| c[i] * x + c[i + 1];
        let low = pair(4) * square + pair(6);
        let high = pair(0) * square + pair(2);
        (high * (square * square) + low) * x + c[8]
    })
}

/// sin(x + `quarters` · π/2) in every lane, without a branch, so that it vectorises.
#[inline(always)]
pub(super) fn shifted_sine(x: &Pack, quarters: u64) -> Pack {
    /// Adding this leaves the nearest whole number in the lowest bits.
    const ROUND: f64 = (3u64 << 51) as f64;
    /// π/2 in three parts, the first two short enough that their products with a count of quarters are exact.
    const QUARTER: [f64; 3] = [
        1.570_796_310_901_641_8,
        1.589_325_471_229_585_7e-8,
        6.123_233_995_736_766e-17,
    ];
    const SERIES: [[f64; 9]; 2] = [taylor(1), taylor(0)];
    if x.0.iter().fold(false, |large, x| large | (x.abs() > 1e6)) {
        return Pack::from_fn(|lane| {
            if quarters == 0 {
                x.0[lane].sin()
            } else {
                x.0[lane].cos()
            }
        });
    }
    let rounded = Pack::from_fn(|lane| x.0[lane] * FRAC_2_PI + ROUND);
    let mut rest = *x;
    for part in QUARTER {
        rest = Pack::from_fn(|lane| rest.0[lane] - (rounded.0[lane] - ROUND) * part);
    }
    let square = Pack::from_fn(|lane| rest.0[lane] * rest.0[lane]);
    let quadrants = rounded
        .0
        .map(|rounded| rounded.to_bits().wrapping_add(quarters));
    // The lanes are neighbouring cells, so most often all need the same one of the two series.
    let odd_lanes: u64 = quadrants.iter().map(|quadrant| quadrant & 1).sum();
    let mut sine = Pack::ZERO;
    let mut cosine = Pack::ZERO;
    if odd_lanes < LANES as u64 {
        sine = series(&SERIES[0], &square);
    }
    if odd_lanes > 0 {
        cosine = series(&SERIES[1], &square);
    }
    Pack::from_fn(|lane| {
        let quadrant = quadrants[lane];
        let odd = (quadrant & 1).wrapping_neg();
        let size = (sine.0[lane] * rest.0[lane]).to_bits() & !odd | cosine.0[lane].to_bits() & odd;
        f64::from_bits(size ^ (quadrant & 2) << 62)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_sine_and_cosine_match_the_standard_ones() {
        let mut rng = fastrand::Rng::with_seed(1);
        for scale in [1e-8, 1.0, 30.0, 9e5, 1e12] {
            for _ in 0..500 {
                let x = Pack::from_fn(|_| (2.0 * rng.f64() - 1.0) * scale);
                for (lane, angle) in x.0.into_iter().enumerate() {
                    assert!(
                        (shifted_sine(&x, 0).0[lane] - angle.sin()).abs() < 4e-16,
                        "sin {angle}"
                    );
                    assert!(
                        (shifted_sine(&x, 1).0[lane] - angle.cos()).abs() < 4e-16,
                        "cos {angle}"
                    );
                }
            }
        }
    }
}
