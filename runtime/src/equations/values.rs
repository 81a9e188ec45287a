//! The values of a solution at points.

use super::solution::Solution;
use crate::{
    Error, Result,
    assembly::{Patch, Sampler},
    expr::Field,
    forms::{Measure, Scope},
    memory,
    mesh::geometry::{Point, show},
    space::Home,
};
use unisolve_compiler::{Mapping, tensor::Unary};
use unisolve_elements::prelude::*;

/// What results already call something else.
const RESERVED: [&str; 2] = ["point", crate::formats::vtk::names::VERTEX_LABELS];

/// A field, a curl or a derived field, with the name that it is shown under. That is an identifier, which needs no escaping.
pub(crate) struct Quantity {
    pub name: String,
    pub value: Field,
}

impl Quantity {
    fn of_text(scope: &Scope, expression: &str) -> Result<Self> {
        Ok(Self {
            name: expression.to_owned(),
            value: scope.text(expression)?,
        })
    }
    /// Its values on a patch, by member, component and point.
    pub fn sample(&self, scope: &Scope, patch: &Patch, points: &[Point]) -> Result<Vec<f64>> {
        let what = format!("`{}`", self.name);
        Sampler::new(scope, &what, &self.value.entries, patch, points)?.over(patch)
    }

    fn at(&self, scope: &Scope, point: Point) -> Result<Vec<f64>> {
        self.at_located(scope, point, scope.domain.locate(point))
    }

    /// The same, given the home of the point, if it has one.
    fn at_located(&self, scope: &Scope, point: Point, home: Option<Home>) -> Result<Vec<f64>> {
        let domain = &scope.domain;
        let Some(home) = home else {
            return Err(Error::new(format!(
                "the point {} is outside the mesh",
                show(point, 3)
            )));
        };
        // The other ranks prepare a sampler too, so that all of them meet any fault in the expression.
        let (own, reference) = match home {
            Home::Here(cell, reference) => (Some(cell), reference),
            Home::Elsewhere => (None, [0.0; 3]),
        };
        let block = own.map_or(0, |cell| domain.mesh().block_of(cell));
        let patch = Patch::in_block(domain.mesh(), block, own.into_iter());
        let mut values = domain
            .ranks()
            .agree(self.sample(scope, &patch, &[reference]))?;
        values.resize(self.value.entries.len(), 0.0);
        domain.ranks().add_up(&mut values);
        Ok(values)
    }
}

impl Solution {
    /// The components of an expression at a point. Between cells, the value is that of one of them.
    pub fn evaluate(&self, expression: &str, point: Point) -> Result<Vec<f64>> {
        let scope = self.scope()?;
        Quantity::of_text(&scope, expression)?.at(&scope, point)
    }

    /// The same at many points, by point and then component.
    pub fn evaluate_all(&self, expression: &str, points: &[Point]) -> Result<Vec<f64>> {
        let scope = self.scope()?;
        let quantity = Quantity::of_text(&scope, expression)?;
        let mut values = Vec::new();
        for (&point, home) in points.iter().zip(scope.domain.locate_all(points)) {
            values.extend(quantity.at_located(&scope, point, home)?);
        }
        Ok(values)
    }

    /// The same at the images of some points of the reference cell in each of some cells of [`Self::mesh`], which is
    /// much faster. The values are by cell, then point, then component.
    pub fn evaluate_in(
        &self,
        expression: &str,
        cells: &[usize],
        points: &[Point],
    ) -> Result<Vec<f64>> {
        let (mesh, scope) = (self.mesh(), self.scope()?);
        let quantity = Quantity::of_text(&scope, expression)?;
        if let Some(stray) = cells.iter().find(|&&cell| cell >= mesh.cell_count()) {
            return Err(Error::new(format!("there is no cell {stray} in {mesh:?}")));
        }
        let width = quantity.value.entries.len() * points.len();
        let count = cells.len() as f64 * width as f64;
        memory::ensure(16.0 * count, &format!("an array of {count} values"))?;
        // The fields are on a mesh that has the ghosts too.
        let mesh = scope.mesh();
        let own: Vec<usize> = if scope.domain.is_shared() {
            mesh.own_cells().collect()
        } else {
            Vec::new()
        };
        let cells: Vec<usize> = cells
            .iter()
            .map(|&cell| own.get(cell).copied().unwrap_or(cell))
            .collect();
        let mut values = Vec::new();
        let runs = cells.chunk_by(|&a, &b| mesh.block_of(a) == mesh.block_of(b));
        for run in runs.filter(|_| width > 0) {
            let patch = Patch::in_block(mesh, mesh.block_of(run[0]), run.iter().copied());
            for of_cell in quantity.sample(&scope, &patch, points)?.chunks(width) {
                let at_point = |point: usize| of_cell[point..].iter().step_by(points.len());
                values.extend((0..points.len()).flat_map(at_point));
            }
        }
        Ok(values)
    }

    /// The shape of an expression's value: empty for a scalar, `[d]` for a vector, `[d, d]` for a matrix.
    pub fn value_shape(&self, expression: &str) -> Result<Vec<usize>> {
        Ok(self.scope()?.text(expression)?.shape)
    }

    /// What [`Self::write_vtu`] saves, at one point: the components of each field, and of the curls of those that
    /// are mapped as vector fields, such as `curl_u`, and the derived fields.
    pub fn values_at(&self, point: Point) -> Result<Vec<(String, Vec<f64>)>> {
        let scope = self.scope()?;
        let at_point =
            |quantity: Quantity| Ok((quantity.name.clone(), quantity.at(&scope, point)?));
        self.quantities(&scope)?.into_iter().map(at_point).collect()
    }

    /// What is shown of the fields.
    pub(crate) fn quantities(&self, scope: &Scope) -> Result<Vec<Quantity>> {
        let mut quantities = Vec::new();
        for (name, function) in &self.fields {
            let value = scope.known(function);
            let is_mapped = matches!(
                function.space().element().data().mapping,
                Mapping::Covariant | Mapping::Contravariant
            );
            let curl = (is_mapped && scope.graph.dimension > 1)
                .then(|| value.unary(&scope.graph, Unary::Curl));
            quantities.push(Quantity {
                name: name.clone(),
                value,
            });
            if let Some(curl) = curl {
                quantities.push(Quantity {
                    name: format!("curl_{name}"),
                    value: curl?,
                });
            }
        }
        for (name, data) in &self.problem.derived {
            let is_taken =
                RESERVED.contains(&&**name) || quantities.iter().any(|known| known.name == *name);
            let is_identifier =
                !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
            if !is_identifier || is_taken {
                let error = Error::new(format!("`{name}` cannot name a derived field"));
                return Err(error
                    .help("take a new name of letters, digits and `_`")
                    .near(data.place()));
            }
            quantities.push(Quantity {
                name: name.clone(),
                value: scope.data(data)?,
            });
        }
        Ok(quantities)
    }

    /// The largest magnitude of a scalar at the points of the quadrature rule of the given degree.
    pub(super) fn largest(&self, expression: &str, degree: usize) -> Result<f64> {
        let scope = self.scope()?;
        let quantity = Quantity::of_text(&scope, expression)?;
        let mut largest = 0.0;
        for patch in Patch::own(scope.mesh(), &Measure::Cells(None)) {
            let values = quantity.sample(
                &scope,
                &patch,
                &patch
                    .for_pieces_of(&scope, &quantity.value.entries)
                    .rule(degree)
                    .points,
            )?;
            largest = values.into_iter().map(f64::abs).fold(largest, f64::max);
        }
        Ok(self.domain().ranks().max(largest))
    }
}
