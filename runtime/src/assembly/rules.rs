//! The quadrature rules that assembly uses: exact ones, and those for looking at data.

use crate::{
    Cell, Element, Error, Result,
    mesh::geometry::{Point, combination, reference_volume},
};
use unisolve_compiler::{
    Jet, Mapping,
    element::{Probe, Site},
    exact::Monomial,
};
use unisolve_elements::{Quadrature, on_parts, prelude::*};

/// The highest degree of a rule.
const MAX_DEGREE: usize = 100;

/// Points inside a reference cell, with their weights.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// A rule that is exact up to `degree`.
    pub fn new(cell: Cell, degree: usize) -> Self {
        Self::on_parts(&[Site::whole(cell)], degree)
    }

    /// One that is exact up to `degree` on each of some parts of a cell.
    pub fn on_parts(parts: &[Site], degree: usize) -> Self {
        let rule =
            Quadrature::new(parts[0].cell, degree.min(MAX_DEGREE)).expect("the degree is in range");
        let rule = on_parts(&rule, parts);
        Self {
            points: rule.points().to_vec(),
            weights: rule.weights().to_vec(),
        }
    }

    /// The rule whose points are the nodes of an element, and whose weights are the integrals of its basis functions.
    pub fn at_nodes(element: &Element) -> Result<Self> {
        let data = element.data();
        let refusal = |reason: &str| {
            Error::new(format!(
                "`lumped` cannot integrate at the nodes of {element}: {reason}"
            ))
            .help("it suits lagrange(1), gauss-lobatto and kong-mulder-veldhuizen")
        };
        let is_value = |(probe, _): &(Probe, f64)| {
            probe.jet.derivative == Monomial::ONE && data.sites[probe.site].cell == Cell::Point
        };
        let are_values = data
            .pieces
            .iter()
            .all(|piece| piece.len() == 1 && is_value(&piece[0]));
        if !are_values || !element.is_piola_image() || data.mapping != Mapping::Identity {
            return Err(refusal(
                "its degrees of freedom are not all values at points",
            ));
        }
        let exact = Self::on_parts(&data.subcells, data.rule_degree(0));
        let first = Jet {
            derivative: Monomial::ONE,
            component: 0,
        };
        let values = element.jets_at(&[first], &exact.points);
        let mut rule = Self {
            points: Vec::new(),
            weights: Vec::new(),
        };
        for (dof, row) in data.functionals.rows.iter().enumerate() {
            let (probe, _) = data.pieces[row[0].0][0];
            if probe.jet == first {
                let own = values[dof..].iter().step_by(element.dofs());
                rule.points.push(data.sites[probe.site].origin);
                rule.weights.push(
                    own.zip(&exact.weights)
                        .map(|(value, weight)| value * weight)
                        .sum(),
                );
            }
        }
        let volume = reference_volume(element.cell());
        if (rule.weights.iter().sum::<f64>() - volume).abs() > 1e-9
            || rule.weights.iter().any(|&weight| weight < 1e-12)
        {
            return Err(refusal("they make no rule with positive weights"));
        }
        Ok(rule)
    }

    /// A rule on the triangle whose points lie on rays from vertex 0, for the rational functions on a pyramid's side.
    pub fn from_apex(degree: usize) -> Self {
        let mut rule = Self::new(Cell::Quadrilateral, degree + 1);
        for (point, weight) in rule.points.iter_mut().zip(&mut rule.weights) {
            let [radius, share, _] = point.map(|x| (x + 1.0) / 2.0);
            *point = [radius * (1.0 - share), radius * share, 0.0];
            *weight *= radius / 4.0;
        }
        rule
    }

    /// About a dozen points that are spread over the cell, for looking at data.
    pub fn survey(cell: Cell) -> Self {
        Self::new(cell, [0, 15, 6, 4][cell.dimension()])
    }

    /// The survey's rule less the midpoint rule. It gives zero for a linear function, and so measures roughness.
    pub fn null(cell: Cell) -> Self {
        let mut rule = Self::survey(cell);
        let volume = reference_volume(cell);
        let centre = combination(
            rule.weights
                .iter()
                .zip(&rule.points)
                .map(|(weight, &point)| (weight / volume, point)),
        );
        rule.points.push(centre);
        rule.weights.push(-volume);
        rule
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use unisolve_compiler::exact::to_f64;

    #[test]
    fn every_rule_integrates_the_monomials_of_its_degree() {
        for ((_, cell), degree) in Cell::NAMES
            .into_iter()
            .flat_map(|cell| (0..=33).map(move |degree| (cell, degree)))
        {
            let rule = Rule::new(cell, degree);
            assert!(rule.weights.iter().all(|&weight| weight > 0.0));
            for monomial in Monomial::of_degree(cell.dimension(), degree)
                .into_iter()
                .step_by(7)
            {
                let value = |point: &Point| {
                    (0..3)
                        .map(|i| point[i].powi(monomial.powers()[i] as i32))
                        .product::<f64>()
                };
                let sum: f64 = rule
                    .points
                    .iter()
                    .zip(&rule.weights)
                    .map(|(point, weight)| weight * value(point))
                    .sum();
                let exact = to_f64(&(cell.mean(monomial) * cell.volume()));
                assert!(
                    (sum - exact).abs() <= 1e-11 * exact + 1e-13 * f64::from(exact == 0.0),
                    "{cell} {degree}: {sum} {exact}"
                );
            }
        }
    }
}
