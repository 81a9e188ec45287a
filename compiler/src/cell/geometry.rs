//! Exact geometry and integration on a reference cell.
//!
//! The mean of xᵃ is d! a! / (|a| + d)! on the unit simplex. On [−1, 1]ᵈ it is Π 1 / (aᵢ + 1) if all powers are even.
//! A pyramid is a cube in x/z, y/z and z, with the weight z², so its rational functions integrate as polynomials do.

use super::{
    chart::Chart,
    shape::Entity,
    shape::{Cell, CellKind, CellTopology},
};
use crate::exact::{Matrix, Monomial, Polynomial, Q, ratio};
use dashu_int::UBig;

/// The geometry of a reference cell, in rational numbers.
pub trait CellGeometry {
    /// The chart of the entity of the given shape whose vertices are taken in the given order.
    fn chart(self, shape: Cell, vertices: &[usize]) -> Chart;

    /// The chart of `entity` in its own vertex order.
    fn chart_of(self, entity: Entity) -> Chart;

    /// The coordinates of the barycentre.
    fn centre(self) -> Vec<Q>;

    /// The degree of the quadrature rule that integrates a monomial. Rules are products wherever the cell is one,
    /// so this is the least k for which Q(k) holds it.
    fn rule_degree(self, monomial: Monomial) -> usize;

    /// The length, area or volume.
    fn volume(self) -> Q;

    /// The mean value of a monomial over the cell. On a simplex, a division by z is one by the sum of the coordinates,
    /// which is the z of a pyramid on a face or edge from its apex. An integral that diverges counts as zero.
    fn mean(self, monomial: Monomial) -> Q;

    /// The mean value of each monomial of `rows` times each of `columns`.
    fn mean_products(self, rows: &[Monomial], columns: &[Monomial]) -> Matrix;

    /// The affine function that is 0 on `facet` and 1 at the vertices off it.
    fn facet_function(self, facet: Entity) -> Polynomial;

    /// The product of those functions over the facets that do not hold `entity`.
    fn bubble(self, entity: Entity) -> Polynomial;
}

impl CellGeometry for Cell {
    fn chart(self, cell: Cell, vertices: &[usize]) -> Chart {
        let exact = |&v: &usize| self.vertex(v).map(Q::from)[..self.dimension()].to_vec();
        Chart::in_order(
            cell,
            &vertices[..cell.vertex_count()]
                .iter()
                .map(exact)
                .collect::<Vec<_>>(),
        )
    }

    fn chart_of(self, entity: Entity) -> Chart {
        self.chart(self.shape_of(entity), self.vertices_of(entity))
    }

    fn centre(self) -> Vec<Q> {
        (0..self.dimension())
            .map(|axis| self.mean(Monomial::variable(axis)))
            .collect()
    }

    fn rule_degree(self, monomial: Monomial) -> usize {
        let [x, y, z] = monomial.powers();
        match self.kind() {
            CellKind::Simplex => monomial.degree(),
            CellKind::Box => x.max(y).max(z),
            CellKind::Prism => (x + y).max(z),
            CellKind::Pyramid => x.max(y).max(monomial.degree()),
        }
    }

    fn volume(self) -> Q {
        match self.kind() {
            CellKind::Simplex => Q::ONE / factorial(self.dimension()),
            CellKind::Box => Q::from(1 << self.dimension()),
            CellKind::Prism => ratio(1, 2),
            CellKind::Pyramid => ratio(1, 3),
        }
    }

    fn mean(self, monomial: Monomial) -> Q {
        let powers = monomial.powers();
        let [x, y, z] = powers;
        let d = self.dimension();
        // Along the rays from the origin, the monomial is a power of the distance r, and the volume is rᵈ⁻¹ dr.
        let radial = || match u64::try_from(monomial.signed_degree() + d as i32) {
            Ok(exponent @ 1..) => ratio(d as i64, exponent),
            _ => Q::ZERO,
        };
        match self.kind() {
            CellKind::Simplex if d == 0 => Q::ONE,
            CellKind::Simplex => {
                let numerator = powers
                    .into_iter()
                    .fold(factorial(d - 1), |n, power| n * factorial(power));
                radial() * numerator / factorial(x + y + z + d - 1)
            }
            CellKind::Prism => Self::Triangle.mean(Monomial::new([x, y, 0])) / Q::from(z + 1),
            CellKind::Pyramid => radial() / Q::from((x + 1) * (y + 1)),
            CellKind::Box if powers.iter().all(|power| power % 2 == 0) => {
                ratio(1, powers.iter().map(|&power| power as u64 + 1).product())
            }
            CellKind::Box => Q::ZERO,
        }
    }

    fn mean_products(self, rows: &[Monomial], columns: &[Monomial]) -> Matrix {
        let mut means = rustc_hash::FxHashMap::default();
        Matrix::from_fn(rows.len(), columns.len(), |i, j| {
            means
                .entry(rows[i].times(columns[j]))
                .or_insert_with_key(|&monomial| self.mean(monomial))
                .clone()
        })
    }

    fn facet_function(self, facet: Entity) -> Polynomial {
        let value = |v: usize| i64::from(!self.vertices_of(facet).contains(&v));
        let slopes: Vec<Q> = (0..self.dimension())
            .map(|axis| self.axis_edge(axis))
            .map(|[start, end]| ratio(value(end) - value(start), self.side()))
            .collect();
        let rise = slopes
            .iter()
            .zip(self.vertex(0))
            .fold(Q::ZERO, |sum, (slope, x)| sum + slope * Q::from(x));
        Polynomial::affine(Q::from(value(0)) - rise, &slopes)
    }

    fn bubble(self, entity: Entity) -> Polynomial {
        let facets = self.facets().filter(|&facet| !self.contains(facet, entity));
        facets.fold(Polynomial::unit(Monomial::ONE), |product, facet| {
            product.times(&self.facet_function(facet))
        })
    }
}

fn factorial(n: usize) -> Q {
    (1..=n).map(UBig::from).product::<UBig>().into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::names::Named;

    #[test]
    fn charts_carry_reference_vertices_to_the_entitys() {
        let exact = |point: [i64; 3], dimension| {
            point[..dimension]
                .iter()
                .map(|&x| Q::from(x))
                .collect::<Vec<_>>()
        };
        for (_, cell) in Cell::NAMES {
            for entity in cell.all_entities() {
                let chart = cell.chart_of(entity);
                for (own, &v) in cell.vertices_of(entity).iter().enumerate() {
                    let image = chart.point(&exact(chart.cell.vertex(own), entity.dimension));
                    assert_eq!(image, exact(cell.vertex(v), cell.dimension()));
                }
            }
        }
    }
}
