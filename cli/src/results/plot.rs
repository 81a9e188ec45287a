//! The log-log plot of a study.

use super::{
    row::{Entry, Kind, Row},
    rows::Results,
};
use plotters::prelude::*;
use unisolve::Levels;
use unisolve::presentation::fit_for_markup;

/// Okabe and Ito's colours, which stay apart for every kind of colour vision.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(130, 130, 130),
];

/// The least-squares slope of the later half of a curve, on logarithmic axes.
fn slope(points: &[(f64, f64)]) -> f64 {
    let later: Vec<(f64, f64)> = points[(points.len() / 2).min(points.len() - 2)..]
        .iter()
        .map(|(x, y)| (x.ln(), y.ln()))
        .collect();
    let mean = later.iter().map(|point| point.0).sum::<f64>() / later.len() as f64;
    later.iter().map(|(x, y)| (x - mean) * y).sum::<f64>()
        / later.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
}

impl Results<'_> {
    fn abscissa(&self, row: &Row) -> f64 {
        match self.levels() {
            Levels::Divisions(_) => (row.level as f64).recip(),
            Levels::Refinements(_) => 0.5f64.powi(row.level as i32),
            _ => row.dofs as f64,
        }
    }

    /// Errors and estimators, and how far each eigenvalue moves to the next mesh.
    fn curves(&self) -> Vec<(String, Vec<(f64, f64)>)> {
        let curve = |entry: &Entry| {
            let at = |index: usize| self.rows.get(index)?.get(&entry.name);
            let (label, value): (String, &dyn Fn(usize) -> Option<f64>) = match entry.kind {
                Kind::Error | Kind::Estimator => (entry.name.clone(), &at),
                Kind::Eigenvalue => (format!("change of {}", entry.name), &|index| {
                    Some((at(index)? - at(index + 1)?).abs())
                }),
                _ => return None,
            };
            let points = self.rows.iter().enumerate().filter_map(|(index, row)| {
                Some((
                    self.abscissa(row),
                    value(index).filter(|value| value.is_normal())?,
                ))
            });
            Some((label, points.collect::<Vec<_>>()))
                .filter(|(_, points)| points.len() > 1 && slope(points).is_finite())
        };
        let mut entries: Vec<_> = self.rows[0].entries.iter().collect();
        entries.sort_by_key(|entry| entry.kind == Kind::Eigenvalue);
        entries
            .into_iter()
            .filter_map(curve)
            .take(COLOURS.len())
            .collect()
    }

    /// The plot as SVG, if there is a curve to draw.
    pub fn plot(&self) -> Option<String> {
        let curves = self.curves();
        let range = |pick: fn(&(f64, f64)) -> f64, margin: f64| {
            let values = curves.iter().flat_map(|curve| &curve.1).map(pick);
            Some(values.clone().reduce(f64::min)? / margin..values.reduce(f64::max)? * margin)
        };
        let across = range(|point| point.0, 1.25)?;
        let up = range(|point| point.1, 2.0)?;
        let mut svg = String::new();
        {
            let page = SVGBackend::with_string(&mut svg, (820, 460)).into_drawing_area();
            page.fill(&WHITE).ok()?;
            let (graph, legend) = page
                .titled(&self.title, ("sans-serif", 20))
                .ok()?
                .split_horizontally(570);
            let mut chart = ChartBuilder::on(&graph);
            let mut chart = chart
                .margin(12)
                .x_label_area_size(44)
                .y_label_area_size(56)
                .build_cartesian_2d(across.log_scale(), up.log_scale())
                .ok()?;
            let axis = match self.levels() {
                Levels::Divisions(_) => "h = 1/n",
                Levels::Refinements(_) => "h, relative to the given mesh",
                _ => "degrees of freedom",
            };
            let label = |value: &f64| format!("{value:.0e}");
            let mut grid = chart.configure_mesh();
            grid.x_desc(axis)
                .label_style(("sans-serif", 15))
                .light_line_style(TRANSPARENT)
                .x_label_formatter(&label)
                .y_label_formatter(&label)
                .draw()
                .ok()?;
            for (number, ((name, points), colour)) in (0..).zip(curves.iter().zip(COLOURS)) {
                chart
                    .draw_series(
                        LineSeries::new(points.clone(), colour.filled().stroke_width(2))
                            .point_size(3),
                    )
                    .ok()?;
                let y = 30 + 26 * number;
                legend
                    .draw(&PathElement::new([(0, y), (22, y)], colour.stroke_width(3)))
                    .ok()?;
                legend
                    .draw(&Text::new(
                        format!("{name}: slope {:.2}", slope(points)),
                        (28, y - 6),
                        ("sans-serif", 15),
                    ))
                    .ok()?;
            }
            page.present().ok()?;
        }
        Some(fit_for_markup(&svg))
    }
}
