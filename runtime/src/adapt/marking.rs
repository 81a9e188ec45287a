//! Chooses the cells to refine.

use crate::{Error, Result, algebra::vector, equations::Estimate};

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
    amount: f64,
    missing: f64,
}

impl<'a> Goal<'a> {
    fn new(squares: &'a [f64], theta: f64) -> Self {
        let amount = theta * squares.iter().sum::<f64>();
        Self {
            squares,
            amount,
            missing: amount,
        }
    }
}

/// Marks cells, the worthiest first, until they meet every goal.
fn fill(goals: &mut [Goal]) -> Vec<usize> {
    let count = goals[0].squares.len();
    let mut marked = vec![false; count];
    // While several goals are unmet, a cell counts for all of them; that keeps the set small.
    while goals.iter().any(|goal| goal.missing > 0.0) {
        let open: Vec<usize> = (0..goals.len())
            .filter(|&k| goals[k].missing > 0.0)
            .collect();
        let worth = |cell: usize| {
            open.iter()
                .map(|&k| goals[k].squares[cell] / goals[k].amount)
                .sum()
        };
        let worths: Vec<f64> = (0..count).map(worth).collect();
        let mut order: Vec<usize> = (0..count)
            .filter(|&cell| !marked[cell] && worths[cell] > 0.0)
            .collect();
        order.sort_unstable_by(|&a, &b| worths[b].total_cmp(&worths[a]));
        let mut last_needed = f64::INFINITY;
        for &cell in &order {
            if open.iter().all(|&k| goals[k].missing > 0.0) {
                last_needed = worths[cell];
            }
            // Cells that tie go together, so that rounding and numbering do not break a symmetry.
            if worths[cell] < last_needed * (1.0 - 1e-7) {
                break;
            }
            marked[cell] = true;
            for goal in goals.iter_mut() {
                goal.missing -= goal.squares[cell];
            }
        }
        if order.is_empty() {
            break;
        }
    }
    (0..count).filter(|&cell| marked[cell]).collect()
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
        Ok(fill(&mut [Goal::new(squares, theta)]))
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

    pub(super) fn mark(self, estimate: &Estimate) -> Vec<usize> {
        let part = |k: usize| &estimate.indicators[k].1[..];
        match self {
            Self::Separate(first, second) => {
                fill(&mut [Goal::new(part(0), first), Goal::new(part(1), second)])
            }
            Self::Single(theta) if estimate.indicators.len() == 1 => {
                fill(&mut [Goal::new(part(0), theta)])
            }
            Self::Single(theta) => fill(&mut [Goal::new(&vector::sum(part(0), part(1)), theta)]),
            Self::Weighted(theta) => fill(&mut [Goal::new(part(2), theta)]),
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
            fill(&mut [
                Goal::new(&[8.0, 1.0, 1.0, 0.0], 0.5),
                Goal::new(&[0.0, 1.0, 2.0, 7.0], 0.8)
            ]),
            [0, 2, 3]
        );
    }
}
