//! The state that Newton's method or a run in time starts from.

use super::{checkpoint::Level, definitions::exact_name, fields::Fields};
use crate::{
    Error, Result,
    assembly::{Interpolant, Patch},
    expr::look_up,
    forms::{Data, Definition},
    space::Function,
};
use unisolve_elements::prelude::*;

/// The values and rates that the problem gives its fields, with the data that hold at the start.
pub(super) fn initial_level(fields: &Fields, definitions: &[Definition]) -> Result<Level> {
    let problem = fields.context.problem;
    let scope = &fields.scope(definitions)?;
    let rate = |name: &str| format!("dt({name})");
    let mut keys = fields.names();
    let count = keys.len();
    let exact = keys
        .iter()
        .map(|name| (problem.time.is_some() && problem.has_exact(name)).then(|| exact_name(name)));
    let mut texts: Vec<Option<String>> = exact.collect();
    if problem.time.is_some() {
        keys.extend(fields.names().iter().map(|name| rate(name)));
    }
    texts.extend(texts.clone().iter().map(|text| text.as_deref().map(rate)));

    let mut data: Vec<Option<Data>> = texts.into_iter().map(|text| text.map(Data::from)).collect();
    let table: Vec<(&str, usize)> = keys.iter().map(String::as_str).zip(0..).collect();
    for (typed, given) in &problem.initial {
        let found = look_up("field", &typed.replace(' ', ""), &table);
        let (_, position) = found.map_err(|error: Error| error.near(given.place()))?;
        data[position] = Some(given.clone());
    }
    let interpolate = |position: usize| {
        let space = &fields.spaces[position % count];
        let Some(data) = &data[position] else {
            return Ok(Function::zero(space));
        };
        let what = &format!("the initial `{}`", keys[position]);
        let field = &scope.shaped(what, data, space.value_shape())?;
        let interpolant = Interpolant { scope, what, field };
        let coefficients = interpolant.coefficients(space, &Patch::all_cells(space.mesh()));
        Function::new(
            space,
            coefficients.map_err(|error| error.near(data.place()))?,
        )
    };
    Ok(Level {
        values: (0..count).map(interpolate).collect::<Result<_>>()?,
        rates: (count..2 * count).map(interpolate).collect::<Result<_>>()?,
    })
}
