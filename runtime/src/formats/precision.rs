//! Estimates how much a file's coordinates were rounded.
//!
//! The numbers themselves tell, whatever their encoding, so the estimate survives a conversion between formats. The
//! shortest decimal that gives a double back has as many digits as were printed, and a number that went through
//! `f32` is still the decimal nearest to one. Short numbers such as 0.1 or 0.125 are taken as exact.

use crate::mesh::geometry::Point;
use std::fmt::Write;

/// Numbers with fewer significant digits were chosen, not rounded.
const FEWEST_DIGITS: i32 = 4;
/// What C and C++ print by default. One number this long shows rounding; shorter ones need company.
const USUAL_DIGITS: i32 = 6;
const WITNESSES_OF_FEW_DIGITS: usize = 3;
/// From here on, decimals are as precise as doubles.
const FULL_DIGITS: i32 = 16;
/// Nobody rounds to more than this share of a cell, so such numbers are exact ones far from the origin.
const COARSEST_STEP: f64 = 0.02;

/// A positive number with the shortest decimal that gives it.
struct Decimal {
    value: f64,
    digits: i32,
    /// The power of ten of the first digit.
    exponent: i32,
    /// Halving exact numbers makes them long, but always ends them in 5.
    ends_in_five: bool,
}

impl Decimal {
    fn new(value: f64, buffer: &mut String) -> Self {
        buffer.clear();
        write!(buffer, "{value:e}").expect("a string takes any text");
        let (mantissa, exponent) = buffer.split_once('e').expect("the number is finite");
        Self {
            value,
            digits: mantissa.bytes().filter(u8::is_ascii_digit).count() as i32,
            exponent: exponent.parse().expect("an exponent is a whole number"),
            ends_in_five: mantissa.ends_with('5'),
        }
    }

    /// The step between numbers of this size that have the given digits.
    fn step(&self, digits: i32) -> f64 {
        10f64.powi(self.exponent + 1 - digits)
    }

    /// Whether printing an `f32` can have given this.
    fn may_be_single(&self) -> bool {
        let distance = (self.value - f64::from(self.value as f32)).abs();
        distance <= 0.5 * self.step(self.digits) + f64::EPSILON * self.value
    }

    /// Whether it needs all of an `f32`, as rounded numbers do and small fractions such as 1/1024 do not.
    fn fills_single(&self) -> bool {
        self.digits > USUAL_DIGITS && (self.value as f32).to_bits().trailing_zeros() < 4
    }
}

/// The step between the largest coordinates, if they were rounded to some number of digits or decimals.
fn decimal_step(numbers: &[Decimal]) -> Option<f64> {
    let digits = numbers.iter().map(|number| number.digits).max()?;
    let needed = match digits {
        ..FEWEST_DIGITS => return None,
        FEWEST_DIGITS..USUAL_DIGITS => WITNESSES_OF_FEW_DIGITS,
        USUAL_DIGITS.. => 1,
    };
    let mut witnesses = Vec::new();
    for number in numbers {
        let is_witness = number.digits == digits && !number.ends_in_five;
        if is_witness && witnesses.len() < needed && !witnesses.contains(&number.value) {
            witnesses.push(number.value);
        }
    }
    // A rounded number may end in a zero or two. With fixed decimals, the largest numbers are the longest.
    let rounded = numbers.iter().filter(|number| number.digits + 2 >= digits);
    let largest = rounded.max_by_key(|number| number.exponent)?;
    (witnesses.len() == needed).then(|| largest.step(digits))
}

/// Twice the step between the largest coordinates, if they were `f32`: they were probably computed as such too.
fn single_step(numbers: &[Decimal]) -> Option<f64> {
    let filled = numbers.iter().filter(|number| number.fills_single());
    let largest = filled.map(|number| number.value).reduce(f64::max)?;
    let all_single = numbers.iter().all(Decimal::may_be_single);
    all_single.then_some(2.0 * f64::from(f32::EPSILON) * largest)
}

/// How far rounding may have moved the finite `points` of a mesh whose cells are typically `cell_size` across.
///
/// It is 0 for exact numbers and for full doubles.
pub(super) fn rounding(points: impl Iterator<Item = Point>, cell_size: f64) -> f64 {
    let mut numbers = Vec::new();
    let mut buffer = String::new();
    for coordinate in points.flatten().filter(|&x| x != 0.0) {
        let number = Decimal::new(coordinate.abs(), &mut buffer);
        if number.digits >= FULL_DIGITS && !number.may_be_single() {
            return 0.0;
        }
        numbers.push(number);
    }
    let steps = [decimal_step(&numbers), single_step(&numbers)];
    let plausible = |&step: &f64| step <= COARSEST_STEP * cell_size;
    let step: f64 = steps.into_iter().flatten().filter(plausible).sum();
    // Half a step along each of three axes.
    0.5 * step * 3f64.sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(numbers: &[f64], cell_size: f64) -> f64 {
        rounding(numbers.iter().map(|&x| [x, 0.0, 0.0]), cell_size)
    }

    #[test]
    fn exact_numbers_are_not_rounded() {
        let halved: Vec<f64> = (0..=1024).map(|i| f64::from(i) / 1024.0).collect();
        assert_eq!(of(&halved, 1.0 / 1024.0), 0.0);
        assert_eq!(of(&[0.0, 0.1, 0.25, 0.5, 1.0], 0.5), 0.0);
        assert_eq!(of(&[0.0, 1.0, 1.001], 1.0), 0.0);
        assert_eq!(of(&[1e6 + 0.1, 1e6 + 0.2, 1e6 + 0.3], 0.1), 0.0);
        assert_eq!(of(&[0.0, 1.0 / 3.0, 1.0], 0.5), 0.0);
    }

    #[test]
    fn the_estimate_bounds_the_error_closely() {
        let printers: [fn(f64) -> String; 8] = [
            |x| format!("{x:.5e}"),
            |x| format!("{x:.11e}"),
            |x| format!("{x:.3}"),
            |x| format!("{x:.8}"),
            |x| format!("{}", x as f32),
            |x| format!("{:.8e}", x as f32),
            |x| format!("{:.12}", x as f32),
            |x| format!("{}", f64::from(x as f32)),
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for (which, print) in printers.iter().enumerate() {
            for origin in [-0.5, 0.0, 7.0, 300.0] {
                let exact: Vec<f64> = (0..200).map(|_| origin + 4.0 * rng.f64()).collect();
                let read: Vec<f64> = exact.iter().map(|&x| print(x).parse().unwrap()).collect();
                let errors = exact.iter().zip(&read).map(|(a, b)| (a - b).abs());
                let ratio = of(&read, 0.2) / errors.fold(0.0, f64::max);
                assert!((1.0..15.0).contains(&ratio), "{which} {origin}: {ratio}");
            }
        }
    }
}
