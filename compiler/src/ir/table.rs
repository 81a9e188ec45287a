//! Constant sparse matrices, for linear maps too large to unroll.

use serde::{Deserialize, Serialize};

/// Rows that are summed side by side. More would multiply more zeros, and fewer would load each input more often.
pub const PANEL_ROWS: usize = 4;

/// The search for rows with like patterns looks at about this many entries in all.
const SEARCH_BUDGET: usize = 1 << 21;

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

/// An order of the rows in which those of each panel have like patterns, so that few zeros are multiplied.
fn like_rows_together(columns: usize, rows: &[Vec<(u32, f64)>]) -> Vec<u32> {
    let pattern = |i: u32| rows[i as usize].iter().rev().map(|&(column, _)| column);
    let mut order: Vec<u32> = (0..rows.len() as u32).collect();
    order.sort_by(|&i, &j| pattern(i).cmp(pattern(j)));
    let entries: usize = rows.iter().map(|row| row.len() + 1).sum();
    let window = (SEARCH_BUDGET / entries.max(1)).max(1);
    // The last panel that used each column, and how many the one at hand uses.
    let mut used_by = vec![usize::MAX; columns];
    let mut width = 0;
    for at in 0..order.len() {
        let (panel, members) = (at / PANEL_ROWS, at % PANEL_ROWS);
        if members == 0 {
            width = 0;
        }
        // The zeros that a row would bring: in the new columns of the others, and in its own.
        let zeros = |row: u32| {
            let new = pattern(row)
                .filter(|&j| used_by[j as usize] != panel)
                .count();
            members * new + width + new - rows[row as usize].len()
        };
        if zeros(order[at]) > 0 {
            let candidates = at..order.len().min(at + window);
            let best = candidates.min_by_key(|&k| zeros(order[k])).unwrap_or(at);
            order[at..=best].rotate_right(1);
        }
        for column in pattern(order[at]) {
            width += usize::from(std::mem::replace(&mut used_by[column as usize], panel) != panel);
        }
    }
    order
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
        let order = like_rows_together(columns, rows);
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

    /// The row, column and value of each non-zero entry.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let all = self.panels.iter().flat_map(|panel| {
            let distinct = panel.rows.chunk_by(|a, b| a == b).count();
            panel.columns.iter().flat_map(move |(column, values)| {
                (0..distinct).map(move |r| (panel.rows[r] as usize, *column as usize, values[r]))
            })
        });
        all.filter(|&(_, _, value)| value != 0.0)
    }

    /// The number of non-zero entries.
    pub fn non_zeros(&self) -> usize {
        self.entries().count()
    }
}
