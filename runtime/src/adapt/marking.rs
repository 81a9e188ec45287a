//! Chooses the cells to refine.

use crate::{Error, Result, algebra::vector, cluster::Ranks, equations::Estimate};

/// Which indicators are marked on, each with the share θ of its sum of squares that the marked cells must hold.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Marking {
    /// A set that holds one share of η₁² and another of η₂².
    Separate(f64, f64),
    /// η₁² + η₂², or the one indicator of an eigenvalue or of an estimator of your own.
    Single(f64),
    /// h² η₁² + η₂².
    Weighted(f64),
}

/// A share of the sum of some squares, which the marked cells must hold.
struct Goal<'a> {
    /// One for each cell.
    squares: &'a [f64],
    theta: f64,
}

/// The largest number in [0, ∞] for which a condition holds that holds for all lower ones, or else 0.
fn largest_with(condition: impl Fn(f64) -> bool) -> f64 {
    // Such numbers are ordered as their bits are.
    let mut range = 0..f64::INFINITY.to_bits() + 1;
    while range.end - range.start > 1 {
        let middle = range.start.midpoint(range.end);
        match condition(f64::from_bits(middle)) {
            true => range.start = middle,
            false => range.end = middle,
        }
    }
    f64::from_bits(range.start)
}

/// Marks cells, the worthiest of all ranks' first, until they meet every goal.
fn fill(goals: &[Goal], ranks: Ranks) -> Vec<usize> {
    let cells = 0..goals[0].squares.len();
    let totals: Vec<f64> = goals
        .iter()
        .map(|goal| ranks.sum(goal.squares.iter().sum()))
        .collect();
    // It counts what is left out, which a θ of 1 needs to be nothing at all.
    let is_met = |k: usize, is_marked: &dyn Fn(usize) -> bool| {
        let left = cells
            .clone()
            .filter(|&cell| !is_marked(cell))
            .map(|cell| goals[k].squares[cell]);
        ranks.sum(left.sum()) <= (1.0 - goals[k].theta) * totals[k]
    };
    let mut marked = vec![false; cells.len()];
    let mut open: Vec<usize> = (0..goals.len()).filter(|&k| totals[k] > 0.0).collect();
    // While several goals are unmet, a cell counts for all of them; that keeps the set small. Each round meets one.
    for _ in 0..open.len() {
        let worth = |cell: usize| {
            open.iter()
                .map(|&k| goals[k].squares[cell] / (goals[k].theta * totals[k]))
                .sum()
        };
        let worths: Vec<f64> = cells.clone().map(worth).collect();
        let meets_one = |least: f64| {
            open.iter()
                .any(|&k| is_met(k, &|cell| marked[cell] || worths[cell] >= least))
        };
        // Cells that tie go together, so that rounding and numbering do not break a symmetry.
        let least = largest_with(meets_one) * (1.0 - 1e-7);
        for cell in cells.clone() {
            marked[cell] |= worths[cell] >= least && worths[cell] > 0.0;
        }
        open.retain(|&k| !is_met(k, &|cell| marked[cell]));
    }
    cells.filter(|&cell| marked[cell]).collect()
}

/// Refuses indicators that are negative or not finite.
pub(super) fn check_squares(squares: &[f64]) -> Result<()> {
    match squares
        .iter()
        .position(|square| !(0.0..f64::INFINITY).contains(square))
    {
        Some(cell) => Err(Error::new(format!(
            "the indicator of cell {cell} is {}, which is no square",
            squares[cell]
        ))),
        None => Ok(()),
    }
}

impl Marking {
    /// Dörfler's marking: the fewest cells whose `squares` add up to `theta` of the total, and any that tie with them.
    pub fn bulk(squares: &[f64], theta: f64) -> Result<Vec<usize>> {
        Self::Single(theta).check()?;
        check_squares(squares)?;
        Ok(fill(&[Goal { squares, theta }], Ranks::Alone))
    }

    pub(crate) fn check(self) -> Result<()> {
        let (Self::Separate(first, second)
        | Self::Single(first @ second)
        | Self::Weighted(first @ second)) = self;
        if [first, second]
            .iter()
            .all(|&theta| theta > 0.0 && theta <= 1.0)
        {
            Ok(())
        } else {
            Err(Error::new("theta must be above 0 and at most 1"))
        }
    }

    pub(super) fn mark(self, estimate: &Estimate, ranks: Ranks) -> Vec<usize> {
        let part = |k: usize| &estimate.indicators[k].1[..];
        let goal = |k: usize, theta: f64| Goal {
            squares: part(k),
            theta,
        };
        match self {
            Self::Separate(first, second) => fill(&[goal(0, first), goal(1, second)], ranks),
            Self::Single(theta) if estimate.indicators.len() == 1 => fill(&[goal(0, theta)], ranks),
            Self::Single(theta) => fill(
                &[Goal {
                    squares: &vector::sum(part(0), part(1)),
                    theta,
                }],
                ranks,
            ),
            Self::Weighted(theta) => fill(&[goal(2, theta)], ranks),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bulk_marking_takes_the_fewest_cells_and_their_ties() {
        assert_eq!(Marking::bulk(&[1.0, 5.0, 0.0, 3.0, 1.0], 0.5).unwrap(), [1]);
        assert_eq!(
            Marking::bulk(&[1.0, 5.0, 0.0, 3.0, 1.0], 0.6).unwrap(),
            [1, 3]
        );
        assert_eq!(
            Marking::bulk(&[1.0, 5.0, 0.0, 3.0, 1.0], 0.85).unwrap(),
            [0, 1, 3, 4]
        );
        assert_eq!(Marking::bulk(&[0.0; 3], 1.0).unwrap(), []);
    }

    #[test]
    fn separate_marking_meets_both_shares() {
        assert_eq!(
            fill(
                &[
                    Goal {
                        squares: &[8.0, 1.0, 1.0, 0.0],
                        theta: 0.5
                    },
                    Goal {
                        squares: &[0.0, 1.0, 2.0, 7.0],
                        theta: 0.8
                    }
                ],
                Ranks::Alone
            ),
            [0, 2, 3]
        );
    }
}
