//! What a run in time needs in order to go on, and its file.
//!
//! The file is the line `unisolve checkpoint 1`, and then lists of numbers. A list is its length as a little-endian
//! `u64`, and that many little-endian `f64`. The first list is the step, its time, its length, the scheme (0 for BDF2
//! and 1 for the midpoint rule) and a signature of each field's space. The others are the degrees of freedom of the
//! values of all fields, of their rates, and of the same two for the level before.
//!
//! Each of several ranks has a file of its own, headed `unisolve checkpoint part 1`. After the first list it has one for
//! each of the rank's cells: the cell's identifier, and those degrees of freedom on it. So a run that goes on need not
//! give each cell to the same rank.

use super::time::{Scheme, Time};
use crate::{
    Error, Result,
    assembly::{Interpolant, Patch},
    cluster::Ranks,
    expr::{Leaf, field_from},
    forms::Scope,
    presentation::write_atomically,
    space::{Function, Space},
};
use std::{fmt, path::Path, sync::Arc};

const HEADING: &[u8] = b"unisolve checkpoint 1\n";

const HEADING_OF_PART: &[u8] = b"unisolve checkpoint part 1\n";

/// The fields at one time.
#[derive(Clone)]
pub(crate) struct Level {
    pub values: Vec<Function>,
    pub rates: Vec<Function>,
}

/// What the next step starts from.
#[derive(Clone)]
pub(crate) struct History {
    pub steps: usize,
    pub latest: Level,
    /// For BDF2 the level a step before, and for the midpoint rule, half a step.
    pub earlier: Level,
}

/// The state of a run in time after one of its steps, from which [`Problem::resume`](crate::Problem::resume) goes on.
#[derive(Clone)]
pub struct Checkpoint {
    /// What messages call it.
    name: String,
    lists: Arc<Vec<Vec<f64>>>,
    /// Whether the lists are by cell.
    is_part: bool,
    /// Those that have made it together.
    ranks: Ranks,
}

/// A number that changes with the mesh, the element or the order of the degrees of freedom.
fn signature(space: &Space) -> Result<f64> {
    let scope = &Scope::new(space.domain());
    let graph = &scope.graph;
    let slope = |component: usize| {
        let term = |axis: usize| {
            graph
                .leaf(Leaf::Coordinate(axis))
                .scaled(((2 + axis + 3 * component) as f64).sqrt())
        };
        graph.add((0..graph.dimension).map(term))
    };
    let field = &field_from(space.value_shape(), slope);
    let interpolant = Interpolant {
        scope,
        what: "a checkpoint",
        field,
    };
    let dofs = interpolant.coefficients(space, &Patch::all_cells(space.mesh()))?;
    let weighted = |(i, dof): (usize, f64)| dof.abs() * (2.0 + (i as f64).sin());
    let (domain, mesh) = (space.domain(), space.mesh());
    if !domain.is_shared() {
        return Ok(dofs.into_iter().enumerate().map(weighted).sum());
    }
    let on_cell =
        |cell: usize| (mesh.cell_id(cell) as usize..).zip(space.dofs_of(cell).map(|dof| dofs[dof]));
    Ok(domain
        .ranks()
        .sum(mesh.own_cells().flat_map(on_cell).map(weighted).sum()))
}

/// For each own cell, its identifier and the degrees of freedom of some functions on it.
fn by_cells(functions: &[&Function]) -> Vec<Vec<f64>> {
    let mesh = functions[0].space().mesh();
    let on_cell = |cell: usize| {
        let dofs = functions.iter().flat_map(|function| {
            function
                .space()
                .dofs_of(cell)
                .map(|dof| function.coefficients()[dof])
        });
        [mesh.cell_id(cell) as f64]
            .into_iter()
            .chain(dofs)
            .collect()
    };
    mesh.own_cells().map(on_cell).collect()
}

/// From such lists on any ranks, the coefficients of a function in each space; `None` if they lack a cell.
fn from_cells(lists: &[Vec<f64>], spaces: &[&Space]) -> Option<Vec<Vec<f64>>> {
    let (ranks, mesh) = (spaces[0].domain().ranks(), spaces[0].mesh());
    let wanted = (0..mesh.cell_count()).map(|cell| (mesh.cell_id(cell), Vec::new()));
    let known = lists
        .iter()
        .filter_map(|list| Some((*list.first()? as u64, list[1..].to_vec())));
    let found = ranks.merged(wanted.chain(known), Vec::extend);
    let mut coefficients: Vec<Vec<f64>> =
        spaces.iter().map(|space| vec![0.0; space.dofs()]).collect();
    let mut is_complete = true;
    for (cell, mut values) in (0..mesh.cell_count()).zip(found.into_iter().map(Vec::into_iter)) {
        for (space, coefficients) in spaces.iter().zip(&mut coefficients) {
            for dof in space.dofs_of(cell) {
                is_complete &= values
                    .next()
                    .map(|value| coefficients[dof] = value)
                    .is_some();
            }
        }
    }
    ranks.all(is_complete).then_some(coefficients)
}

fn description(time: Time, steps: usize, spaces: &[&Space]) -> Result<Vec<f64>> {
    let scheme = f64::from(time.scheme == Scheme::Midpoint);
    let run = [
        steps as f64,
        time.step(steps).time,
        time.step_length(),
        scheme,
    ]
    .map(Ok);
    run.into_iter()
        .chain(spaces.iter().map(|space| signature(space)))
        .collect()
}

/// Takes one list off the front of a file.
fn next_list(bytes: &mut &[u8]) -> Option<Vec<f64>> {
    let (length, rest) = bytes.split_first_chunk()?;
    let length = usize::try_from(u64::from_le_bytes(*length)).ok()?;
    let (numbers, rest) = rest.split_at_checked(length.checked_mul(size_of::<f64>())?)?;
    *bytes = rest;
    Some(
        numbers
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(f64::from_le_bytes)
            .collect(),
    )
}

impl Checkpoint {
    pub(super) fn new(time: Time, history: &History) -> Result<Self> {
        let History {
            steps,
            latest,
            earlier,
        } = history;
        let spaces: Vec<&Space> = latest.values.iter().map(Function::space).collect();
        let mut lists = vec![description(time, *steps, &spaces)?];
        let functions = [
            &latest.values,
            &latest.rates,
            &earlier.values,
            &earlier.rates,
        ];
        let functions: Vec<&Function> = functions.into_iter().flatten().collect();
        let domain = spaces[0].domain();
        match domain.is_shared() {
            true => lists.extend(by_cells(&functions)),
            false => lists.extend(
                functions
                    .iter()
                    .map(|function| function.coefficients().to_vec()),
            ),
        }
        Ok(Self {
            name: "the checkpoint".to_owned(),
            lists: Arc::new(lists),
            is_part: domain.is_shared(),
            ranks: domain.ranks(),
        })
    }

    /// Reads what [`Self::write`] has saved.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let bytes = std::fs::read(path)
            .map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        let is_part = bytes.starts_with(HEADING_OF_PART);
        let Some(mut rest) = bytes.strip_prefix(if is_part { HEADING_OF_PART } else { HEADING })
        else {
            return Err(Error::new(format!(
                "{name} is no checkpoint of this release or an earlier one"
            )));
        };
        let lists: Vec<Vec<f64>> = std::iter::from_fn(|| next_list(&mut rest)).collect();
        let fields = lists.first().and_then(|first| first.len().checked_sub(4));
        if !rest.is_empty() || fields.is_none_or(|fields| !is_part && lists.len() != 1 + 4 * fields)
        {
            return Err(Error::new(format!(
                "the checkpoint {name} is cut short or damaged"
            )));
        }
        Ok(Self {
            name,
            lists: Arc::new(lists),
            is_part,
            ranks: Ranks::Alone,
        })
    }

    /// Saves it, whole or not at all. Ranks that share a run save theirs together, each under a name of its own.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        write_atomically(path.as_ref(), |out| {
            out.write_all(if self.is_part {
                HEADING_OF_PART
            } else {
                HEADING
            })?;
            for list in self.lists.iter() {
                out.write_all(&(list.len() as u64).to_le_bytes())?;
                list.iter()
                    .try_for_each(|number| out.write_all(&number.to_le_bytes()))?;
            }
            // None replaces an older one until all are written.
            out.flush().map(|()| self.ranks.meet())
        })
    }

    /// Its state, if it is one of a run in these spaces and steps.
    pub(super) fn history(&self, time: Time, spaces: &[Space]) -> Result<History> {
        let saved = &self.lists[0];
        let steps = saved[0] as usize;
        let own = description(time, steps, &Vec::from_iter(spaces))?;
        let agree = |i: usize, size: f64| (saved[i] - own[i]).abs() <= 1e-10 * size;
        let domain = spaces[0].domain();
        let coefficients = match (self.is_part, domain.is_shared()) {
            (false, false) => Some(self.lists[1..].to_vec()),
            (true, true) => from_cells(&self.lists[1..], &Vec::from_iter(spaces).repeat(4)),
            _ => None,
        };
        let difference = if domain.ranks().union([steps].into()).len() > 1 {
            "is from another step than that of another rank"
        } else if saved.len() != own.len() || !(4..own.len()).all(|i| agree(i, own[i])) {
            "has another mesh or other fields"
        } else if !agree(3, 1.0) {
            "has another scheme"
        } else if !agree(2, own[2]) || !agree(1, own[1].abs() + own[2]) {
            "has another start or length of a step"
        } else if steps > time.steps {
            "is past the end of time"
        } else if let Some(coefficients) = coefficients {
            let functions = |part: usize| -> Result<Vec<Function>> {
                let lists = spaces.iter().zip(&coefficients[part * spaces.len()..]);
                let functions = lists.map(|(space, list)| Function::new(space, list.clone()));
                functions
                    .collect::<Result<_>>()
                    .map_err(|error| error.within(&self.name))
            };
            let level = |part| {
                Ok::<_, Error>(Level {
                    values: functions(part)?,
                    rates: functions(part + 1)?,
                })
            };
            return Ok(History {
                steps,
                latest: level(0)?,
                earlier: level(2)?,
            });
        } else {
            "is from another number of ranks"
        };
        Err(Error::new(format!(
            "cannot resume: {} {difference}",
            self.name
        )))
    }
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a checkpoint after step {}", self.lists[0][0])
    }
}
