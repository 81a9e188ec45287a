//! The `[mesh]` table.

use super::{
    mesh_file::{Periodic, Request},
    options::real,
};
use crate::{
    Error,
    cluster::{Ranks, World},
    mesh::{MAX_CELLS, Mesh, Shape, Slice},
    space::Domain,
};
use std::path::Path;
use unisolve_compiler::{
    Cell,
    text::{Item, Result, Table},
};
use unisolve_elements::prelude::*;

/// What tells the meshes of a [`Study`](crate::Study) apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Levels<'a> {
    /// The `n` of a built-in shape, for each.
    Divisions(&'a [usize]),
    /// The `refine` of one mesh, for each.
    Refinements(&'a [usize]),
    /// Each is refined from the one before, where an estimator says.
    Adapted,
}

impl<'a> Levels<'a> {
    /// What files and tables call the number of a mesh: `n`, `refine` or `level`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Divisions(_) => "n",
            Self::Refinements(_) => "refine",
            Self::Adapted => "level",
        }
    }

    /// That number for each mesh, if they are known beforehand.
    pub fn values(self) -> Option<&'a [usize]> {
        match self {
            Self::Divisions(values) | Self::Refinements(values) => Some(values),
            Self::Adapted => None,
        }
    }
}

#[derive(Debug)]
enum Origin {
    Shape(BuiltIn),
    /// A mesh to refine.
    Given(Domain),
}

/// A built-in shape, for any `n`.
#[derive(Debug)]
struct BuiltIn {
    shape: Shape,
    cell: Cell,
    size: f64,
    /// Those along which it is periodic.
    axes: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct Meshes {
    origin: Origin,
    /// The values of `n`, or of `refine`.
    levels: Vec<usize>,
    ranks: Ranks,
    pub warnings: Vec<String>,
}

/// A list of whole numbers, each of which `admit` must accept before any is used.
fn levels(item: &Item, least: usize, admit: impl Fn(usize) -> Result<()>) -> Result<Vec<usize>> {
    if item.list().is_empty() {
        return Err(item
            .place
            .error(format!("`{}` must list at least one number", item.key)));
    }
    item.list()
        .iter()
        .map(|item| {
            item.whole(least, MAX_CELLS)
                .and_then(|level| admit(level).map(|()| level))
                .map_err(|error| error.at(&item.place))
        })
        .collect()
}

impl Periodic {
    fn read(item: &Item) -> Result<Self> {
        match item.boolean() {
            Ok(true) => Ok(Self::Wherever),
            Ok(false) => Ok(Self::Along(Vec::new())),
            Err(_) => {
                let axis = |item: &Item| item.choice("axis", &[("x", 0), ("y", 1), ("z", 2)]);
                let axes = item.list().iter().map(axis).collect::<Result<_>>();
                axes.map(Self::Along)
                    .map_err(|error| error.help("`periodic` is true, false, or a list of axes"))
            }
        }
    }
}

impl BuiltIn {
    fn read(table: &Table, periodic: Periodic) -> Result<Self> {
        let shape = table
            .get("shape")
            .ok_or_else(|| table.place.error("[mesh] needs a `shape` or a `file`"))?
            .choice("shape", &Shape::NAMES)?;
        let cell = table
            .read("cell", |item| item.choice("cell", &Cell::NAMES))?
            .unwrap_or(shape.simplex());
        let size = table
            .read("size", |item| real(item, 1e-20..=1e20))?
            .unwrap_or(1.0);
        let axes = match periodic {
            Periodic::Wherever => (0..cell.dimension()).collect(),
            Periodic::Along(axes) => axes,
        };
        Ok(Self {
            shape,
            cell,
            size,
            axes,
        })
    }

    /// Refuses an `n` that the ranks cannot make a mesh for.
    fn admit(&self, n: usize, ranks: Ranks) -> Result<()> {
        self.shape.grid(self.cell, n, ranks.count()).map(drop)
    }

    /// Each rank makes a slice of the boxes.
    fn build(&self, n: usize, ranks: Ranks) -> Result<Domain> {
        let mut grid = self.shape.grid(self.cell, n, ranks.count())?;
        grid.size = self.size;
        let Ranks::Shared(world) = ranks else {
            return Ok(Domain::entire(&grid.mesh(&self.axes)?));
        };
        let slice = Slice {
            number: ranks.own(),
            count: ranks.count(),
        };
        Domain::distribute(ranks.agree(grid.part(&self.axes, slice))?, world)
    }
}

impl Meshes {
    /// A built-in shape, for each `n`.
    pub fn of_shape(shape: Shape, cell: Cell, n: &[usize]) -> Result<Self> {
        let built_in = BuiltIn {
            shape,
            cell,
            size: 1.0,
            axes: Vec::new(),
        };
        n.iter()
            .try_for_each(|&n| built_in.admit(n, Ranks::Alone))?;
        Self::new(Origin::Shape(built_in), n.to_vec(), Ranks::Alone)
    }

    /// One mesh, for each number of refinements.
    pub fn refining(mesh: &Mesh, refine: &[usize]) -> Result<Self> {
        refine
            .iter()
            .try_for_each(|&level| mesh.admit_refinement(level))?;
        Self::new(
            Origin::Given(Domain::entire(mesh)),
            refine.to_vec(),
            Ranks::Alone,
        )
    }

    fn new(origin: Origin, levels: Vec<usize>, ranks: Ranks) -> Result<Self> {
        if levels.is_empty() {
            return Err(Error::new("a study needs at least one mesh"));
        }
        Ok(Self {
            origin,
            levels,
            ranks,
            warnings: Vec::new(),
        })
    }

    pub fn read(table: &Table, directory: &Path, ranks: Ranks) -> Result<Self> {
        table.allow(&[
            "shape", "cell", "n", "size", "file", "refine", "geometry", "periodic",
        ])?;
        let is_straight = table.read("geometry", |item| {
            item.choice("geometry", &[("curved", false), ("straight", true)])
        })?;
        let periodic = table
            .read("periodic", Periodic::read)?
            .unwrap_or(Periodic::Along(Vec::new()));
        let periodic_place = table.get("periodic").map(|item| &item.place);

        let (domain, warnings) = if let Some(file) = table.get("file") {
            if let Some(stray) = ["shape", "cell", "n", "size"]
                .iter()
                .find_map(|key| table.get(key))
            {
                return Err(stray
                    .key_place
                    .error(format!(
                        "`{}` belongs to a built-in shape, but a `file` is given",
                        stray.key
                    ))
                    .help("`refine` makes a study of a file"));
            }
            let request = Request {
                path: unisolve_elements::locate(directory, file.text()?),
                place: &file.place,
                is_straight: is_straight == Some(true),
                periodic,
                periodic_place,
            };
            request.read(ranks)?
        } else {
            let built_in = BuiltIn::read(table, periodic)?;
            let levels = levels(table.require("n")?, 1, |n| built_in.admit(n, ranks))?;
            match (table.get("refine"), &levels[..]) {
                (None, _) => return Self::new(Origin::Shape(built_in), levels, ranks),
                (Some(_), &[n]) => (
                    built_in
                        .build(n, ranks)
                        .map_err(|error| error.near(periodic_place))?,
                    Vec::new(),
                ),
                (Some(refine), _) => {
                    return Err(refine
                        .key_place
                        .error("give a list for `n` or for `refine`, not for both"));
                }
            }
        };
        let levels = table.read("refine", |item| {
            levels(item, 0, |level| domain.admit_refinement(level))
        })?;
        let meshes = Self::new(Origin::Given(domain), levels.unwrap_or(vec![0]), ranks)?;
        Ok(Self { warnings, ..meshes })
    }

    /// Has the ranks share meshes that each has read alone.
    pub fn distribute(&mut self, world: World) -> Result<()> {
        if let (Origin::Given(domain), Ranks::Alone) = (&mut self.origin, self.ranks) {
            *domain =
                Domain::distribute((world.rank() == 0).then(|| domain.mesh().clone()), world)?;
        }
        self.ranks = Ranks::Shared(world);
        Ok(())
    }

    pub fn cell(&self) -> Cell {
        match &self.origin {
            Origin::Shape(built_in) => built_in.cell,
            Origin::Given(domain) => domain.mesh().cell(),
        }
    }

    pub fn space_dimension(&self) -> usize {
        match &self.origin {
            Origin::Shape(built_in) => built_in.cell.dimension(),
            Origin::Given(domain) => domain.mesh().space_dimension(),
        }
    }

    pub fn count(&self) -> usize {
        self.levels.len()
    }

    pub fn levels(&self) -> Levels<'_> {
        match self.origin {
            Origin::Shape(..) => Levels::Divisions(&self.levels),
            Origin::Given(_) => Levels::Refinements(&self.levels),
        }
    }

    pub fn build(&self, number: usize) -> Result<Domain> {
        match &self.origin {
            Origin::Shape(built_in) => built_in.build(self.levels[number], self.ranks),
            Origin::Given(domain) => domain.refined(self.levels[number]),
        }
    }
}
