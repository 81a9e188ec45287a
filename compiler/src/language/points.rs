//! The patterns of points at which functionals take values.

use super::{geometry::Geometry, value::limit_members, vocabulary::Grid};
use crate::{
    cell::{Cell, CellGeometry, CellKind, CellTopology, Jacobi, Lattice},
    exact::{Monomial, Q, ratio},
    text::{Error, Result},
};

const MAX_DIVISIONS: i64 = 40;

/// Irrational points are rounded to multiples of 2⁻⁵³, and are exact from there on.
const RESOLUTION: u64 = 1 << 53;

/// The point of a cell that lies the given shares of the way along each axis.
fn point(cell: Cell, shares: impl Iterator<Item = Q>) -> Vec<Q> {
    let coordinate = |share| Q::from(cell.vertex(0)[0]) + share * Q::from(cell.side());
    shares.take(cell.dimension()).map(coordinate).collect()
}

fn lattice_point(lattice: Lattice, steps: [usize; 3]) -> Vec<Q> {
    point(
        lattice.cell,
        steps
            .into_iter()
            .map(|i| ratio(i as i64, lattice.divisions.max(1) as u64)),
    )
}

/// The nodes of a Gauss rule on (0, 1). A rule that is symmetric stays exactly so.
fn rounded(rule: &Jacobi) -> Vec<Q> {
    let nodes = rule.nodes();
    let round = |position: f64| ratio((position * RESOLUTION as f64).round() as i64, RESOLUTION);
    let node = |i: usize| match (2 * i + 1).cmp(&rule.count) {
        std::cmp::Ordering::Less if rule.alpha == rule.beta => {
            Q::ONE - round(nodes[rule.count - 1 - i].position)
        }
        std::cmp::Ordering::Equal if rule.alpha == rule.beta => ratio(1, 2),
        _ => round(nodes[i].position),
    };
    (0..rule.count).map(node).collect()
}

impl Geometry<'_> {
    /// The points of a pattern, in this entity's coordinates.
    pub(super) fn grid(&self, grid: Grid, n: i64) -> Result<Vec<Vec<Q>>> {
        if n > MAX_DIVISIONS {
            return Err(Error::new(format!(
                "a lattice may have up to {MAX_DIVISIONS} divisions"
            )));
        }
        let n = n.max(0) as usize;
        let rule = |alpha, beta, count| rounded(&Jacobi { alpha, beta, count });
        match grid {
            Grid::Lattice => Ok(self.lattice(n)),
            Grid::Nodes => self.nodes(n),
            Grid::Lobatto => self.product_of(&rule(1, 1, n.saturating_sub(1))),
            Grid::Gauss => self.product_of(&rule(0, 0, n)),
            Grid::Radau => {
                self.product_of(&[vec![Q::ZERO], rule(0, 1, n.saturating_sub(1))].concat()[..n])
            }
        }
    }

    /// The inner points of the grid that cuts each edge into `n` parts.
    fn lattice(&self, n: usize) -> Vec<Vec<Q>> {
        let lattice = Lattice::new(self.cell, n);
        let d = self.cell.dimension();
        let all = Monomial::up_to(d, d * n).into_iter().map(Monomial::powers);
        all.filter(|&steps| lattice.is_inner(steps))
            .map(|steps| lattice_point(lattice, steps))
            .collect()
    }

    /// The points of that grid in each subcell, as far as they are inside the entity.
    fn nodes(&self, n: usize) -> Result<Vec<Vec<Q>>> {
        let lattice = Lattice::new(self.cell, n);
        let steps = lattice.indices();
        limit_members(steps.len() * self.split.count())?;
        let mut points = Vec::new();
        for subcell in &self.split.subcells {
            points.extend(
                steps
                    .iter()
                    .map(|&steps| subcell.point(&lattice_point(lattice, steps))),
            );
        }
        points.retain(|point| self.cell.bubble(self.cell.interior()).at(point) > Q::ZERO);
        points.sort();
        points.dedup();
        Ok(points)
    }

    /// The points of a box whose shares along each axis are among `line`.
    fn product_of(&self, line: &[Q]) -> Result<Vec<Vec<Q>>> {
        let d = self.cell.dimension();
        if d > 1 && self.cell.kind() != CellKind::Box {
            return Err(Error::new(format!(
                "Gauss's points lie on edges and boxes, not on {}",
                self.cell.plural()
            )));
        }
        let count = line.len().pow(d as u32);
        limit_members(count)?;
        let shares =
            |at: usize| (0..).map(move |axis| line[at / line.len().pow(axis) % line.len()].clone());
        Ok((0..count).map(|at| point(self.cell, shares(at))).collect())
    }
}
