//! The linear map from a symmetric tensor G at each quadrature point to the matrix Σ_q rᵢ(q) · G(q) rⱼ(q).
//!
//! It is a chain of constant tables. If the points are a grid and each component of each rᵢ is a product of
//! one function for each axis, one table sums over each axis, and rows that agree in the remaining axes share their
//! partial sums: sum factorisation. Otherwise all points count as one axis, and there is one table.

use super::{
    images::{Images, Products, Separated, distinct},
    interpreter::apply_table,
    packed::triangle_length,
};
use crate::lanes::{Isa, Pack, at_least};
use std::collections::HashMap;
use unisolve_compiler::ir::Table;

/// A table with more entries would not stay in any cache.
const MAX_ENTRIES: usize = 12_000_000;

/// With more values of the images than this, factorising always pays.
const SMALL: usize = 1000;

/// An entry of G, and the two profiles that it is summed against along each axis.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Key {
    pairs: [[u32; 2]; 3],
    entry: usize,
}

/// Multiples of such sums, by ascending key.
type Row = Vec<(Key, f64)>;

/// The rows that one axis leaves for the next, each once.
#[derive(Default)]
struct Remainders {
    rows: Vec<Row>,
    numbers: HashMap<Vec<(Key, i64)>, usize>,
}

impl Remainders {
    /// The number of the row of which some terms, without their profiles along `axis`, are a multiple; and that multiple.
    fn find(&mut self, terms: &[(Key, f64)], axis: usize) -> (usize, f64) {
        let scale = terms[0].1;
        let rest = |&(mut key, value): &(Key, f64)| {
            key.pairs[axis] = [0; 2];
            (key, value / scale)
        };
        let rounded = terms
            .iter()
            .map(rest)
            .map(|(key, value)| (key, (value.to_bits() as i64 + (1 << 11)) >> 12));
        let number = *self.numbers.entry(rounded.collect()).or_insert_with(|| {
            self.rows.push(terms.iter().map(rest).collect());
            self.rows.len() - 1
        });
        (number, scale)
    }
}

/// Sorts terms, and adds those with equal keys.
fn merged<K: Ord + Copy>(mut terms: Vec<(K, f64)>) -> Vec<(K, f64)> {
    terms.sort_by_key(|&(key, _)| key);
    let sums = terms
        .chunk_by(|a, b| a.0 == b.0)
        .map(|like| (like[0].0, like.iter().map(|term| term.1).sum()));
    sums.filter(|&(_, sum)| sum != 0.0).collect()
}

#[derive(Debug)]
pub(crate) struct Contraction {
    /// In the order in which they are applied.
    tables: Vec<Table>,
    /// The input to which each number of the upper triangle of G is added, by entry and then point.
    pub inputs: Vec<usize>,
}

impl Contraction {
    /// The cheaper of one table and, if the points are a grid, one for each of its axes. `None` if both are too large.
    pub fn new(images: &Images, axes: usize) -> Option<Self> {
        let points = images.values[0].len();
        let factorised = images
            .along_axis(axes)
            .filter(|_| axes > 1)
            .and_then(|count| Self::on_grid(images, axes, count));
        let is_small = images.values.len() * points <= SMALL;
        let is_worth_trying = factorised.is_none() || is_small;
        let whole = is_worth_trying
            .then(|| Self::on_grid(images, 1, points))
            .flatten();
        let whole = whole.map(|whole| {
            if is_small {
                whole.with_merged_inputs()
            } else {
                whole
            }
        });
        let cost = |contraction: &Self| contraction.tables.iter().map(Table::cost).sum::<usize>();
        factorised.into_iter().chain(whole).min_by_key(cost)
    }

    /// For one table: inputs whose columns are equal become one. A derivative along an axis may be constant along it.
    fn with_merged_inputs(self) -> Self {
        let table = &self.tables[0];
        let mut columns = vec![vec![0.0; table.rows]; table.columns];
        for panel in &table.panels {
            for (column, entries) in &panel.columns {
                for (&row, &entry) in panel.rows.iter().zip(entries) {
                    columns[*column as usize][row as usize] = entry;
                }
            }
        }
        let (columns, inputs) = distinct(columns.into_iter());
        let row = |row: usize| columns.iter().map(move |column| column[row]);
        let entries: Vec<f64> = (0..table.rows).flat_map(row).collect();
        Self {
            tables: vec![Table::new(table.rows, columns.len(), &entries)],
            inputs,
        }
    }

    pub fn input_count(&self) -> usize {
        self.tables[0].columns
    }

    /// For a grid with `count` points along each of `axes`. `None` if a function is no product, or a table too large.
    fn on_grid(images: &Images, axes: usize, count: usize) -> Option<Self> {
        let entries = triangle_length(images.rank);
        if triangle_length(images.values.len() / images.components) * entries * count > MAX_ENTRIES
        {
            return None;
        }
        let Products {
            profiles,
            functions,
        } = images.separate(axes, count)?;
        let upper = (0..functions.len()).flat_map(|i| (i..functions.len()).map(move |j| [i, j]));
        let mut rows: Vec<Row> = upper
            .map(|[i, j]| matrix_entry(&functions[i], &functions[j], images.rank))
            .collect();

        let mut tables = Vec::new();
        for axis in 0..axes {
            // Each row is wanted at every point of the axes before this one.
            let places = count.pow(axis as u32);
            let is_last = axis + 1 == axes;
            let mut remainders = Remainders::default();
            let mut table = Vec::new();
            for row in &rows {
                let mut terms = Vec::new();
                for alike in row.chunk_by(|a, b| !is_last && a.0.pairs[axis] == b.0.pairs[axis]) {
                    let (key, value) = alike[0];
                    let (source, scale) = if is_last {
                        (key.entry, value)
                    } else {
                        remainders.find(alike, axis)
                    };
                    let [a, b] = key.pairs[axis].map(|profile| &profiles[profile as usize]);
                    terms.extend(
                        (0..count).map(|k| (source * places * count + k, scale * a[k] * b[k])),
                    );
                }
                let terms = merged(terms);
                let at_place = |place: usize| {
                    terms
                        .iter()
                        .map(|&(column, value)| ((column + place * count) as u32, value))
                        .collect()
                };
                table.extend((0..places).map(at_place));
            }
            rows = remainders.rows;
            let sources = if is_last { entries } else { rows.len() };
            tables.insert(0, Table::sparse(sources * places * count, &table));
        }
        Some(Self {
            inputs: (0..tables[0].columns).collect(),
            tables,
        })
    }

    /// From the inputs, which are in the first buffer, to the upper triangle of the matrix.
    #[inline]
    pub fn apply(
        &self,
        isa: Isa,
        [mut source, mut target]: [&mut Vec<Pack>; 2],
        matrix: &mut [Pack],
    ) {
        let (last, earlier) = self.tables.split_last().expect("there is an axis");
        for table in earlier {
            apply_table(isa, table, source, at_least(target, table.rows));
            std::mem::swap(&mut source, &mut target);
        }
        apply_table(isa, last, source, matrix);
    }
}

/// Σ_αβ r_α G_αβ s_β for two functions r and s.
fn matrix_entry(first: &[Separated], second: &[Separated], rank: usize) -> Row {
    let mut terms = Vec::new();
    for (first, second) in first.chunks(rank).zip(second.chunks(rank)) {
        for (alpha, r) in first.iter().enumerate() {
            for (beta, s) in second.iter().enumerate() {
                let row = alpha.min(beta);
                let pair = |axis: usize| {
                    [
                        r.profiles[axis].min(s.profiles[axis]),
                        r.profiles[axis].max(s.profiles[axis]),
                    ]
                };
                let key = Key {
                    pairs: [0, 1, 2].map(pair),
                    entry: row * rank - triangle_length(row) + alpha.max(beta),
                };
                terms.push((key, r.scale * s.scale));
            }
        }
    }
    merged(terms)
}
