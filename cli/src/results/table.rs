//! The results as a table for the terminal, and as CSV.

use super::{Kind, Results};
use unisolve::__private::significant;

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

/// A heading, the least width, and the value as it is shown and in full.
struct Column(String, usize, String, String);

impl Results {
    fn columns(&self, index: usize) -> Vec<Column> {
        let row = &self.rows[index];
        let count = |name: &str, width, value: usize| {
            Column(name.to_owned(), width, value.to_string(), value.to_string())
        };
        let mut columns = vec![
            count(self.level_name, 3, row.level),
            count("cells", 8, row.cells),
            count("dofs", 8, row.dofs),
        ];
        // The first row decides the columns.
        for model in &self.rows[0].entries {
            let entry = row.entries.iter().find(|entry| entry.name == model.name);
            let (width, shown): (usize, fn(f64) -> String) = match model.kind {
                Kind::Eigenvalue => (11, |value| digits(value, 9)),
                Kind::Count => (1, |value| value.to_string()),
                _ => (9, |value| digits(value, 4)),
            };
            let [short, full] = [shown, |value| format!("{value:?}")]
                .map(|show| entry.map_or(String::new(), |entry| show(entry.value)));
            columns.push(Column(model.name.clone(), width, short, full));
            if model.has_rate() {
                let rate = entry.and_then(|entry| self.rate(index, entry));
                let [short, full] = [2, 6].map(|decimals| {
                    rate.map_or(String::new(), |rate| format!("{rate:.decimals$}"))
                });
                columns.push(Column(format!("{}_rate", model.name), 5, short, full));
            }
        }
        columns.push(Column(
            "seconds".to_owned(),
            7,
            format!("{:.2}", row.seconds),
            format!("{:.6}", row.seconds),
        ));
        columns
    }

    /// The newest row, after the headings if it is the first.
    pub fn lines_of_last_row(&self) -> String {
        let columns = self.columns(self.rows.len() - 1);
        let line = |text: fn(&str, &str) -> String| {
            let cell = |Column(name, width, shown, _): &Column| {
                let heading = if name.ends_with("_rate") {
                    "rate"
                } else {
                    name
                };
                format!(
                    "{:>1$}",
                    text(heading, shown),
                    heading.chars().count().max(*width)
                )
            };
            columns.iter().map(cell).collect::<Vec<_>>().join("  ") + "\n"
        };
        let head = format!(
            "{}\n{}\n\n{}",
            self.title,
            self.elements,
            line(|heading, _| heading.to_owned())
        );
        let row = line(|_, shown| shown.to_owned());
        if self.rows.len() == 1 {
            head + &row
        } else {
            row
        }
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
        for (point, name, components) in &row.values {
            text += &format!(
                "  {name}({}) = {}\n",
                list(&point[..self.dimension]),
                list(components)
            );
        }
        text
    }

    pub fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let headings = self.columns(0).into_iter().map(|column| column.0).collect();
        let rows = (0..self.rows.len()).map(|index| {
            self.columns(index)
                .into_iter()
                .map(|column| column.3)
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
