//! Essential boundary conditions, as users state them.

use super::Problem;
use crate::{
    Data, Error, Result,
    boundary::{DEFAULT_CORNER_DEGREES, Essential},
    expr::{Field, Leaf, Scope},
};
use unisolve_compiler::{
    Trace,
    tensor::{Binary, Tensor, Unary},
    text::{Infix, Place, names},
};
use unisolve_elements::prelude::*;

/// Values that are prescribed on some physical groups.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Boundary {
    /// With none, the whole boundary.
    pub(crate) groups: Vec<(String, Option<Place>)>,
    pub(crate) values: Vec<(String, Data)>,
    pub(crate) traces: Vec<(String, Option<Place>)>,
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
        self.groups.push((group.to_owned(), None));
        self
    }

    /// The value of a field. Quad-curl also takes `curl`, if that is not to be the curl of the value of `u`.
    ///
    /// In a built-in equation, `u` is by default the exact solution, or zero.
    pub fn value(mut self, field: &str, data: impl Into<Data>) -> Self {
        self.values.push((field.to_owned(), data.into()));
        self
    }

    /// Prescribes only the traces named this way: `value`, `tangential`, `normal`, `curl`, `divergence` or `gradient`.
    pub fn trace(mut self, trace: &str) -> Self {
        self.traces.push((trace.to_owned(), None));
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

    fn get(&self, name: &str, known: &[&str]) -> Option<&Data> {
        self.values
            .iter()
            .rfind(|(typed, _)| names::resolve(typed, known.iter().copied()) == Some(name))
            .map(|(_, data)| data)
    }

    fn essential(
        &self,
        scope: &Scope,
        known: &[&str],
        value: Field,
        is_exact: bool,
    ) -> Result<Essential> {
        // The exact solution is right on each facet as it lies, so there is no smooth wall to recover.
        let degrees = self.corner_angle.unwrap_or(if is_exact {
            0.0
        } else {
            DEFAULT_CORNER_DEGREES
        });
        if !(0.0..90.0).contains(&degrees) {
            return Err(
                Error::new("`corner_angle` must be at least 0 and below 90 degrees")
                    .near(self.place.as_ref()),
            );
        }
        if let Some((name, data)) = self
            .values
            .iter()
            .find(|(name, _)| names::resolve(name, known.iter().copied()).is_none())
        {
            return Err(names::unknown(
                "key",
                name,
                known
                    .iter()
                    .copied()
                    .chain(["on", "traces", "corner_angle"]),
            )
            .near(data.place()));
        }
        let mut facets = if self.groups.is_empty() {
            scope.mesh.boundary_facets()
        } else {
            Vec::new()
        };
        for (label, place) in &self.groups {
            facets.extend(
                scope
                    .mesh
                    .facet_group(label)
                    .map_err(|error| error.near(place.as_ref()))?,
            );
        }
        facets.sort_unstable();
        facets.dedup();
        let trace = |(name, place): &(String, Option<Place>)| {
            names::choose("trace", name, &Trace::NAMES).map_err(|error| error.near(place.as_ref()))
        };
        let traces = self.traces.iter().map(trace).collect::<Result<Vec<_>>>()?;
        Ok(Essential {
            facets,
            value,
            traces: (!traces.is_empty()).then_some(traces),
            corner_angle: degrees.to_radians(),
        })
    }
}

/// A field that has the values of `u` and the curl `curl` at each point where it is evaluated.
fn with_curl(scope: &Scope, u: &Field, curl: &Field) -> Result<Field> {
    let graph = &scope.graph;
    let offset = Tensor::vector(
        (0..graph.dimension)
            .map(|axis| graph.leaf(Leaf::Offset(axis)).scaled(0.5))
            .collect(),
    );
    // The curl of c × (x − x₀) / 2 at x₀ is c.
    u.infix(
        graph,
        Infix::Add,
        &curl
            .infix(graph, Infix::Subtract, &u.unary(graph, Unary::Curl)?)?
            .binary(graph, Binary::Cross, &offset)?,
    )
}

impl Problem {
    /// Whether a value is the exact solution of the field called `name`.
    pub(super) fn is_exact(&self, scope: &Scope, name: &str, value: &Field) -> Result<bool> {
        Ok(self.has_exact(name) && scope.text(&format!("{name}_exact"))? == *value)
    }
    /// The conditions on `u` in a built-in equation, which may take a `curl` too.
    pub(crate) fn conditions_on_u(
        &self,
        scope: &Scope,
        takes_curl: bool,
    ) -> Result<Vec<Essential>> {
        let d = scope.mesh.dimension();
        let everywhere = [Boundary::everywhere()];
        let known = if takes_curl {
            &["u", "curl"][..]
        } else {
            &["u"]
        };
        let default = if self.has_exact("u") {
            "u_exact".into()
        } else {
            Data::from(0.0)
        };
        let condition = |boundary: &Boundary| {
            let mut value = scope.shaped(
                "the boundary value of `u`",
                boundary.get("u", known).unwrap_or(&default),
                &[d],
            )?;
            let is_exact = self.is_exact(scope, "u", &value)?;
            if let Some(curl) = boundary.get("curl", known) {
                value = with_curl(
                    scope,
                    &value,
                    &scope.shaped(
                        "the boundary value of the curl",
                        curl,
                        if d == 3 { &[3] } else { &[] },
                    )?,
                )?;
            }
            boundary.essential(scope, known, value, is_exact)
        };
        if self.boundaries.is_empty() {
            &everywhere[..]
        } else {
            &self.boundaries
        }
        .iter()
        .map(condition)
        .collect()
    }

    /// The conditions on one field of a weak form.
    pub(super) fn conditions_on(&self, scope: &Scope, field: usize) -> Result<Vec<Essential>> {
        let known: Vec<&str> = self
            .unknowns
            .iter()
            .map(|unknown| unknown.name.as_str())
            .collect();
        let name = known[field];
        let shape = &self.unknowns[field].element.data().shape;
        let mut conditions = Vec::new();
        for boundary in &self.boundaries {
            if boundary.values.is_empty() {
                return Err(Error::new("this boundary gives no field a value")
                    .help(format!("write for example {name} = 0"))
                    .near(boundary.place.as_ref()));
            }
            let data = boundary.get(name, &known);
            let value = scope.shaped(
                &format!("the boundary value of `{name}`"),
                data.unwrap_or(&0.0.into()),
                shape,
            )?;
            let is_exact = self.is_exact(scope, name, &value)?;
            conditions.extend(data.and(Some(boundary.essential(scope, &known, value, is_exact)?)));
        }
        Ok(conditions)
    }
}
