//! Symmetric matrices, stored as their upper triangle row by row, and then one zero.

/// The number of entries in the upper triangle, which is also the position of the zero.
#[inline]
pub(super) fn triangle_length(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Where each entry of a matrix is stored, by rows. With several interleaved copies of one matrix, only that one is
/// stored, and the entries between different copies are the zero.
pub(super) fn packed_positions(size: usize, copies: usize) -> Vec<u32> {
    let stored = size / copies;
    let position = |i: usize, j: usize| {
        if i % copies != j % copies {
            return triangle_length(stored);
        }
        let row = i.min(j) / copies;
        let column = i.max(j) / copies;
        row * stored - triangle_length(row) + column
    };
    (0..size)
        .flat_map(|i| (0..size).map(move |j| position(i, j) as u32))
        .collect()
}
