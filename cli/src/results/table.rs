//! The results as a table: for the terminal, in HTML, as CSV and as numbers.

use super::{
    row::{Kind, PointValue},
    rows::Results,
};
use unisolve::presentation::{escape_markup, significant};

/// A number with exactly the given significant digits, as tables in papers have.
fn digits(value: f64, count: usize) -> String {
    let scientific = format!("{value:.*e}", count - 1);
    match scientific
        .split_once('e')
        .and_then(|(_, exponent)| exponent.parse::<i32>().ok())
    {
        Some(exponent) if (-3..count as i32).contains(&exponent) => {
            format!("{value:.*}", (count as i32 - 1 - exponent) as usize)
        }
        _ => scientific,
    }
}

/// A heading that a spreadsheet will not take for a formula.
fn as_text(name: String) -> String {
    match name.trim_start().starts_with(['=', '+', '-', '@']) {
        true => format!("'{name}"),
        false => name,
    }
}

/// One place in a row of the table.
struct Column {
    /// Its heading in CSV.
    name: String,
    /// Its heading on the terminal.
    heading: String,
    least_width: usize,
    /// The value on the terminal.
    shown: String,
    /// The value in CSV.
    full: String,
}

impl Column {
    fn new(name: &str, least_width: usize, [shown, full]: [String; 2]) -> Self {
        Self {
            name: name.to_owned(),
            heading: name.to_owned(),
            least_width,
            shown,
            full,
        }
    }

    fn count(name: &str, least_width: usize, value: usize) -> Self {
        Self::new(name, least_width, [value.to_string(), value.to_string()])
    }

    fn number(name: &str, kind: Kind, value: Option<f64>) -> Self {
        let (least_width, shown) = match kind {
            Kind::Eigenvalue | Kind::Integral => (11, value.map(|value| digits(value, 9))),
            Kind::Count => (1, value.map(|value| value.to_string())),
            Kind::Error | Kind::Estimator | Kind::Other => (9, value.map(|value| digits(value, 4))),
        };
        let full = value.map(|value| format!("{value:?}"));
        Self::new(
            name,
            least_width,
            [shown, full].map(Option::unwrap_or_default),
        )
    }

    fn with_decimals(name: &str, least_width: usize, value: Option<f64>) -> Self {
        let text =
            |decimals: usize| value.map_or(String::new(), |value| format!("{value:.decimals$}"));
        Self::new(name, least_width, [text(2), text(6)])
    }
}

impl Results<'_> {
    fn columns(&self, index: usize) -> Vec<Column> {
        let row = &self.rows[index];
        let mut columns = vec![
            Column::count(self.levels().name(), 3, row.level),
            Column::count("cells", 8, row.cells),
            Column::count("dofs", 8, row.dofs),
        ];
        // The first row decides the columns.
        for model in &self.rows[0].entries {
            let entry = row.entries.iter().find(|entry| entry.name == model.name);
            columns.push(Column::number(
                &model.name,
                model.kind,
                entry.map(|entry| entry.value),
            ));
            if model.has_rate() {
                let rate = entry.and_then(|entry| self.rate(index, entry));
                columns.push(Column {
                    heading: "rate".to_owned(),
                    ..Column::with_decimals(&format!("{}_rate", model.name), 5, rate)
                });
            }
        }
        columns.push(Column::with_decimals("seconds", 7, Some(row.seconds)));
        columns
    }

    /// The newest row, after the headings if it is the first.
    pub fn lines_of_last_row(&self) -> String {
        let columns = self.columns(self.rows.len() - 1);
        let line = |text: fn(&Column) -> &str| {
            let padded = |column: &Column| {
                let width = column.heading.chars().count().max(column.least_width);
                format!("{:>width$}", text(column))
            };
            columns.iter().map(padded).collect::<Vec<_>>().join("  ") + "\n"
        };
        let row = line(|column| &column.shown);
        if self.rows.len() > 1 {
            return row;
        }
        let headings = line(|column| &column.heading);
        format!("{}\n{}\n\n{headings}{row}", self.title, self.elements)
    }

    /// The linear solves and the values at points, on the last mesh.
    pub fn footer(&self) -> String {
        let Some(row) = self.rows.last() else {
            return String::new();
        };
        let mut text = "\nOn the last mesh:\n".to_owned();
        for solve in &row.solves {
            let times = if solve.count > 1 {
                format!("{} solves of up to ", solve.count)
            } else {
                String::new()
            };
            text += &format!(
                "  {} ({}): {times}{} iterations, residual {:.1e}\n",
                solve.system, solve.method, solve.iterations, solve.residual
            );
        }
        let list = |numbers: &[f64]| {
            numbers
                .iter()
                .map(|&number| significant(number, 7))
                .collect::<Vec<_>>()
                .join(", ")
        };
        for PointValue {
            point,
            name,
            components,
        } in &row.values
        {
            text += &format!(
                "  {name}({}) = {}\n",
                list(&point[..self.dimension]),
                list(components)
            );
        }
        text
    }

    /// The title and the table.
    pub fn html(&self) -> String {
        let row = |index: usize, tag: &str, text: fn(&Column) -> &str| {
            let cell = |column: &Column| format!("<{tag}>{}</{tag}>", escape_markup(text(column)));
            let cells: String = self.columns(index).iter().map(cell).collect();
            format!("<tr>{cells}</tr>\n")
        };
        let rows = (0..self.rows.len()).map(|index| row(index, "td", |column| &column.shown));
        format!(
            "<p><b>{}</b><br>{}</p>\n<table>\n<thead>{}</thead>\n<tbody>\n{}</tbody>\n</table>\n",
            escape_markup(&self.title),
            escape_markup(&self.elements),
            row(0, "th", |column| &column.heading),
            rows.collect::<String>()
        )
    }

    /// Each column with its name in CSV. `None` is a gap, such as the rate in the first row.
    pub fn numbers(&self) -> Vec<(String, Vec<Option<f64>>)> {
        let rows: Vec<_> = (0..self.rows.len()).map(|row| self.columns(row)).collect();
        let column = |(k, first): (usize, &Column)| {
            let values = rows.iter().map(|row| row[k].full.parse().ok());
            (first.name.clone(), values.collect())
        };
        rows[0].iter().enumerate().map(column).collect()
    }

    /// The table with all digits.
    pub fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let headings = self
            .columns(0)
            .into_iter()
            .map(|column| as_text(column.name))
            .collect();
        let rows = (0..self.rows.len()).map(|index| {
            self.columns(index)
                .into_iter()
                .map(|column| column.full)
                .collect::<Vec<_>>()
        });
        [headings].into_iter().chain(rows).for_each(|record| {
            writer
                .write_record(record)
                .expect("memory takes any record")
        });
        String::from_utf8_lossy(&writer.into_inner().expect("memory needs no flush")).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::digits;

    #[test]
    fn four_digits_keep_their_trailing_zeros() {
        assert_eq!(
            [10.49975, 0.0782812, 107.62, 9999.7, 1.234e-5].map(|x| digits(x, 4)),
            ["10.50", "0.07828", "107.6", "1.000e4", "1.234e-5"]
        );
    }
}
