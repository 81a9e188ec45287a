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
        let sparse = |i: usize| {
            let row = (0..).zip(entries[i * columns..][..columns].iter().copied());
            row.filter(|&(_, entry)| entry != 0.0).collect()
        };
        Self::sparse(columns, &(0..rows).map(sparse).collect::<Vec<_>>())
    }

    /// The table of the matrix whose rows list their columns, ascending, each with its entry.
    pub fn sparse(columns: usize, rows: &[Vec<(u32, f64)>]) -> Self {
        let pattern = |i: u32| rows[i as usize].iter().rev().map(|&(column, _)| column);
        // Rows with like patterns share a panel, so that few zeros are multiplied.
        let mut order: Vec<u32> = (0..rows.len() as u32).collect();
        order.sort_by(|&i, &j| pattern(i).cmp(pattern(j)));
        // The place of each column in the panel at hand.
        let mut places = vec![0; columns];
        let panel = |members: &[u32]| {
            let own = std::array::from_fn(|r| members[r.min(members.len() - 1)]);
            let mut used: Vec<u32> = members.iter().flat_map(|&i| pattern(i)).collect();
            used.sort_unstable();
            used.dedup();
            used.iter()
                .enumerate()
                .for_each(|(place, &column)| places[column as usize] = place);
            let mut columns: Vec<_> = used
                .into_iter()
                .map(|column| (column, [0.0; PANEL_ROWS]))
                .collect();
            for (r, &i) in own.iter().enumerate() {
                for &(column, entry) in &rows[i as usize] {
                    columns[places[column as usize]].1[r] = entry;
                }
            }
            Panel { rows: own, columns }
        };
        Self {
            rows: rows.len(),
            columns,
            panels: order.chunks(PANEL_ROWS).map(panel).collect(),
        }
    }

    /// The time that a product with it takes, in columns of a panel. Starting and storing a panel counts as four.
    pub fn cost(&self) -> usize {
        self.panels
            .iter()
            .map(|panel| panel.columns.len() + 4)
            .sum()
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
