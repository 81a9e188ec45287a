//! Where a chart lies: its vertices, the points that it holds, and its place within another chart.

use super::{
    chart::Chart,
    geometry::CellGeometry,
    shape::{Cell, CellTopology},
};
use crate::exact::{Field, Matrix, Monomial, Q};
use dashu_base::Abs;

impl Chart {
    /// The chart with the given vertices in any order. They are sorted as those of a reference cell are, by their last
    /// coordinate first, so one set of vertices has one chart.
    pub(crate) fn through(cell: Cell, mut vertices: Vec<Vec<Q>>) -> Self {
        vertices.sort_by(|a, b| a.iter().rev().cmp(b.iter().rev()));
        Self::in_order(cell, &vertices)
    }

    /// The images of the vertices.
    pub fn vertices(&self) -> Vec<Vec<Q>> {
        let image = |v| self.point(&self.cell.vertex(v).map(Q::from));
        (0..self.cell.vertex_count()).map(image).collect()
    }

    /// The image of the barycentre.
    pub(crate) fn centre(&self) -> Vec<Q> {
        self.point(&self.cell.centre())
    }

    /// The s whose image is `point`, if that lies in the chart's line or plane.
    pub(crate) fn coordinates(&self, point: &[Q]) -> Option<Vec<Q>> {
        let offset = Matrix::from_fn(point.len(), 1, |i, _| &point[i] - &self.origin[i]);
        let mut all = self.canonical_jacobian().product(&offset).column(0);
        let across = all.split_off(self.cell.dimension());
        across.iter().all(Q::is_zero).then_some(all)
    }

    /// Whether `point` is in its closure.
    pub(crate) fn holds(&self, point: &[Q]) -> bool {
        let is_inside = |s: Vec<Q>| {
            self.cell
                .facets()
                .all(|facet| self.cell.facet_function(facet).at(&s) >= Q::ZERO)
        };
        self.coordinates(point).is_some_and(is_inside)
    }

    /// This chart in the coordinates of one in whose line or plane it lies.
    pub(crate) fn within(&self, outer: &Self) -> Self {
        let local = |vertex: &Vec<Q>| outer.coordinates(vertex).expect("it lies within the other");
        Self::in_order(
            self.cell,
            &self.vertices().iter().map(local).collect::<Vec<_>>(),
        )
    }

    /// The map back, of a chart that has the dimension of its space.
    pub fn inverse(&self) -> Self {
        self.cell.chart_of(self.cell.interior()).within(self)
    }

    /// The volume of such a chart, over that of its reference cell.
    pub fn share(&self) -> Q {
        self.tangents.determinant().abs()
    }

    /// What such a chart adds to the cell's mean of each monomial of `rows` times each of `columns`.
    pub(crate) fn mean_products<F: Field>(
        &self,
        rows: &[Monomial],
        columns: &[Monomial],
    ) -> Matrix<F> {
        let is_whole = *self == self.cell.chart_of(self.cell.interior());
        let share = F::rational(&self.share());
        let mut substitution = self.substitution::<F>();
        let mut own_means = rustc_hash::FxHashMap::default();
        let mut own_mean = |monomial| {
            own_means
                .entry(monomial)
                .or_insert_with(|| F::rational(&self.cell.mean(monomial)))
                .clone()
        };
        let mut means = rustc_hash::FxHashMap::default();
        Matrix::from_fn(rows.len(), columns.len(), |i, j| {
            let product = rows[i].times(columns[j]);
            if is_whole {
                return own_mean(product);
            }
            let mean = means.entry(product).or_insert_with(|| {
                let terms = substitution
                    .monomial(product)
                    .iter()
                    .map(|(m, c)| c.times(&own_mean(*m)));
                terms
                    .fold(F::integer(0), |sum, term| sum.plus(&term))
                    .times(&share)
            });
            mean.clone()
        })
    }
}
