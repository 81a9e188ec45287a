//! Morton's space-filling curve, which interleaves the bits of the coordinates.

use super::geometry::{Bounds, Point, minus};

/// Three coordinates of this many bits fit in one `u64`.
const BITS: u32 = 21;

/// The place of a point on the curve through a box.
#[inline]
pub(super) fn morton_code(point: Point, bounds: &Bounds) -> u64 {
    let scale = f64::from((1 << BITS) - 1) / bounds.width(bounds.longest_axis());
    let [x, y, z] = minus(point, bounds.low).map(|x| spread((x * scale) as u64));
    z << 2 | y << 1 | x
}

/// Puts two zeros after each of 21 bits.
fn spread(bits: u64) -> u64 {
    let steps = [
        (32, 0x1f00000000ffff),
        (16, 0x1f0000ff0000ff),
        (8, 0x100f00f00f00f00f),
        (4, 0x10c30c30c30c30c3),
        (2, 0x1249249249249249),
    ];
    steps
        .into_iter()
        .fold(bits & 0x1fffff, |bits, (shift, mask)| {
            (bits | bits << shift) & mask
        })
}
