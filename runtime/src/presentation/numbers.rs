//! Numbers as messages and tables show them.

/// A number with at most the given significant digits, with an exponent only if it is very large or small.
///
/// ```
/// use unisolve::presentation::significant;
///
/// assert_eq!(significant(0.012345, 3), "0.0123");
/// assert_eq!(significant(2.5e-9, 3), "2.5e-9");
/// ```
pub fn significant(value: f64, digits: usize) -> String {
    // A double has no more than 17 digits.
    let decimals = digits.clamp(1, 17) - 1;
    let rounded: f64 = format!("{value:.decimals$e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        // Adding zero drops the sign of −0.
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}
