//! Chooses the cells to refine.

use super::Estimate;
use crate::{Error, Result};

/// Which indicators are marked on, each with the share θ of its sum of squares that the marked cells must hold.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Marking {
    /// A set that holds one share of η₁² and another of η₂².
    Separate(f64, f64),
    /// η₁² + η₂², or the one indicator of an eigenvalue.
    Single(f64),
    /// h² η₁² + η₂².
    Weighted(f64),
}

/// Marks cells, the worthiest first, until they hold the given share of the sum of each list of squares.
fn fill(squares: &[(&[f64], f64)]) -> Vec<usize> {
    let count = squares[0].0.len();
    let mut missing: Vec<f64> = squares
        .iter()
        .map(|(values, theta)| theta * values.iter().sum::<f64>())
        .collect();
    let goals = missing.clone();
    let mut marked = vec![false; count];
    // While several shares are unmet, a cell counts for all of them; that keeps the set small.
    while missing.iter().any(|&rest| rest > 0.0) {
        let open: Vec<usize> = (0..squares.len()).filter(|&k| missing[k] > 0.0).collect();
        let worth = |cell: usize| {
            open.iter()
                .map(|&k| squares[k].0[cell] / goals[k])
                .sum::<f64>()
        };
        let mut order: Vec<(f64, usize)> = (0..count)
            .filter(|&cell| !marked[cell])
            .map(|cell| (worth(cell), cell))
            .filter(|entry| entry.0 > 0.0)
            .collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut last = f64::INFINITY;
        for &(value, cell) in &order {
            // Cells that tie go together, so that rounding and numbering do not break a symmetry.
            if open.iter().any(|&k| missing[k] <= 0.0) {
                if value < last * (1.0 - 1e-7) {
                    break;
                }
            } else {
                last = value;
            }
            marked[cell] = true;
            missing
                .iter_mut()
                .zip(squares)
                .for_each(|(rest, (values, _))| *rest -= values[cell]);
        }
        if order.is_empty() {
            break;
        }
    }
    (0..count).filter(|&cell| marked[cell]).collect()
}

impl Marking {
    /// Dörfler's marking: the fewest cells whose `squares` add up to `theta` of the total, and any that tie with them.
    pub fn bulk(squares: &[f64], theta: f64) -> Result<Vec<usize>> {
        Self::Single(theta).check()?;
        if let Some(cell) = squares
            .iter()
            .position(|square| !(0.0..f64::INFINITY).contains(square))
        {
            return Err(Error::new(format!(
                "the indicator of cell {cell} is {}, which is no square",
                squares[cell]
            )));
        }
        Ok(fill(&[(squares, theta)]))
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
            Self::Separate(first, second) => fill(&[(part(0), first), (part(1), second)]),
            Self::Single(theta) => fill(&[(&crate::algebra::vector::sum(part(0), part(1)), theta)]),
            Self::Weighted(theta) => fill(&[(part(2), theta)]),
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
            fill(&[(&[8.0, 1.0, 1.0, 0.0], 0.5), (&[0.0, 1.0, 2.0, 7.0], 0.8)]),
            [0, 2, 3]
        );
    }
}
