//! Essential boundary conditions, as users state them.

use super::{
    essential::{Essential, Origin},
    walls::DEFAULT_CORNER_DEGREES,
};
use crate::{
    Error, Result,
    expr::Field,
    forms::{Data, Label, Scope},
    space::{Constraints, Domain, Space},
};
use unisolve_compiler::{
    Trace,
    text::{Place, names},
};
use unisolve_elements::prelude::*;

/// Values that are prescribed on some physical groups.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Boundary {
    /// With none, the whole boundary.
    pub(crate) groups: Vec<Label>,
    /// Each with the name of its field, as it was typed.
    pub(crate) values: Vec<(String, Data)>,
    /// A name that is no trace waits here until the condition is used.
    pub(crate) traces: Vec<Result<Trace>>,
    /// In degrees.
    pub(crate) corner_angle: Option<f64>,
    pub(crate) place: Option<Place>,
}

impl Boundary {
    /// The whole boundary.
    pub fn everywhere() -> Self {
        Self::default()
    }

    /// The group with the given name or number.
    pub fn on(group: &str) -> Self {
        Self::default().and(group)
    }

    /// Another group as well.
    pub fn and(mut self, group: &str) -> Self {
        self.groups.push(group.into());
        self
    }

    /// The value of a field. Quad-curl also takes `curl`, if that is not to be the curl of the value of `u`.
    ///
    /// In a built-in equation, `u` is by default the exact solution, or zero.
    pub fn value(mut self, field: &str, data: impl Into<Data>) -> Self {
        self.values.push((field.to_owned(), data.into()));
        self
    }

    /// Prescribes only the traces named this way: `value`, `tangential`, `normal`, `curl`, `divergence` or `gradient`,
    /// and of a matrix also `nn`, `nt` and `tt`.
    pub fn trace(mut self, trace: &str) -> Self {
        self.traces
            .push(names::choose("trace", trace, &Trace::NAMES));
        self
    }

    /// The turn of the wall, in degrees, above which two facets meet in a corner and not in a bend; 35 by default.
    ///
    /// It matters where only some traces are prescribed. At a corner, those of each facet are; at a bend, those of
    /// the smooth wall that the facets stand for.
    pub fn corner_angle(self, degrees: f64) -> Self {
        Self {
            corner_angle: Some(degrees),
            ..self
        }
    }

    /// The value of each of the `known` fields, if it is given one. Any other name is an error.
    pub(crate) fn values_of(&self, known: &[&str]) -> Result<Vec<Option<&Data>>> {
        let mut values = vec![None; known.len()];
        for (typed, data) in &self.values {
            let name = names::resolve(typed, known.iter().copied());
            let Some(field) = known.iter().position(|&own| Some(own) == name) else {
                let keys = known
                    .iter()
                    .copied()
                    .chain(["on", "traces", "corner_angle"]);
                return Err(names::unknown("key", typed, keys).near(data.place()));
            };
            values[field] = Some(data);
        }
        Ok(values)
    }

    /// The condition that a field has this `value` here.
    pub(crate) fn essential(
        &self,
        domain: &Domain,
        value: Field,
        origin: Origin,
    ) -> Result<Essential> {
        let mesh = domain.mesh();
        let degrees = self.corner_angle.unwrap_or(match origin {
            Origin::ExactSolution => 0.0,
            Origin::Given => DEFAULT_CORNER_DEGREES,
        });
        if !(0.0..90.0).contains(&degrees) {
            let error = Error::new("`corner_angle` must be at least 0 and below 90 degrees");
            return Err(error.near(self.place.as_ref()));
        }
        let mut facets = match self.groups.is_empty() {
            true => mesh.boundary_facets(),
            false => Vec::new(),
        };
        if self.groups.is_empty() && domain.ranks().all(facets.is_empty()) {
            return Err(Error::new(
                "this mesh has no boundary: it is closed, or periodic all round",
            )
            .near(self.place.as_ref()));
        }
        for Label { text, place } in &self.groups {
            facets.extend(
                mesh.facet_group(text)
                    .map_err(|error| error.near(place.as_ref()))?,
            );
        }
        facets.sort_unstable();
        facets.dedup();
        let traces = self.traces.iter().cloned().collect::<Result<Vec<_>>>()?;
        Ok(Essential {
            facets,
            value,
            origin,
            traces: (!traces.is_empty()).then_some(traces),
            corner_angle: degrees.to_radians(),
        })
    }
}

impl Constraints {
    /// The functions of a space that meet a condition. It calls them `u`, and without a value it prescribes zero.
    ///
    /// Unless it names traces, it prescribes all that the element keeps continuous.
    ///
    /// ```
    /// # use unisolve::*;
    /// let mesh = Shape::Square.mesh(Cell::Triangle, 4)?;
    /// let space = Space::new(&mesh, &Family::named("lagrange")?.element(Cell::Triangle, 2)?)?;
    /// let forms = Forms::new().field("u", "v", &space);
    /// let matrix = forms.matrix("dot(grad(u), grad(v))")?;
    /// let load = forms.vector("-2 * v")?;
    ///
    /// let walls = Constraints::on(&space, Boundary::everywhere().value("u", "x^2"))?;
    /// let reduced = walls.reduce_matrix(&matrix, &walls)?;
    /// let x = Solver::direct().solve(&reduced, &walls.reduce_load(&load, &matrix, &walls)?)?;
    /// assert!(walls.expand(&x)?.integrate("(u - x^2)^2")? < 1e-24);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn on(space: &Space, boundary: Boundary) -> Result<Self> {
        Self::on_each(space, [boundary])
    }

    /// The same for several conditions. Where they meet, the later one holds.
    pub fn on_each(space: &Space, boundaries: impl IntoIterator<Item = Boundary>) -> Result<Self> {
        let scope = Scope::new(space.domain());
        let zero = Data::from(0.0);
        let mut conditions = Vec::new();
        for boundary in boundaries {
            let data = boundary.values_of(&["u"])?[0].unwrap_or(&zero);
            let value = scope.shaped("the boundary value", data, space.value_shape())?;
            conditions.push(boundary.essential(space.domain(), value, Origin::Given)?);
        }
        Self::new(&scope, "u", space, &conditions)
    }
}
