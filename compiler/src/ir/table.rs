//! Constant sparse matrices, for linear maps too large to unroll.

use serde::{Deserialize, Serialize};

/// Rows that are summed side by side: enough independent chains to keep two FMA units busy.
pub const PANEL_ROWS: usize = 8;

/// Up to [`PANEL_ROWS`] rows that share one list of columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Panel {
    /// The rows; a short panel repeats its last.
    pub rows: [u32; PANEL_ROWS],
    /// Each column that any of the rows uses, with its entry in each row.
    pub columns: Vec<(u32, [f64; PANEL_ROWS])>,
}

/// A constant matrix.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Every row is in one panel.
    pub panels: Vec<Panel>,
}

impl Table {
    /// The table of the matrix whose rows, each `columns` long, stand one after another in `entries`.
    pub fn new(rows: usize, columns: usize, entries: &[f64]) -> Self {
        let row = |i: u32| &entries[i as usize * columns..][..columns];
        // Rows with like patterns share a panel, so that few zeros are multiplied.
        let mut order: Vec<u32> = (0..rows as u32).collect();
        order.sort_by_cached_key(|&i| {
            row(i)
                .iter()
                .rev()
                .map(|&entry| entry != 0.0)
                .collect::<Vec<_>>()
        });
        let panel = |members: &[u32]| {
            let rows = std::array::from_fn(|r| members[r.min(members.len() - 1)]);
            let columns = (0..columns).map(|j| (j as u32, rows.map(|i| row(i)[j])));
            Panel {
                rows,
                columns: columns
                    .filter(|(_, entries)| *entries != [0.0; PANEL_ROWS])
                    .collect(),
            }
        };
        Self {
            rows,
            columns,
            panels: order.chunks(PANEL_ROWS).map(panel).collect(),
        }
    }

    /// The number of non-zero entries.
    pub fn non_zeros(&self) -> usize {
        let count = |panel: &Panel| {
            let distinct = panel.rows.chunk_by(|a, b| a == b).count();
            panel
                .columns
                .iter()
                .flat_map(|(_, entries)| &entries[..distinct])
                .filter(|&&entry| entry != 0.0)
                .count()
        };
        self.panels.iter().map(count).sum()
    }
}
