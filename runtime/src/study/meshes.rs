//! The `[mesh]` table.

use super::options::real;
use crate::{
    Error,
    formats::MeshFile,
    mesh::{MAX_CELLS, Mesh, Shape},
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
    /// With its size.
    Shape(Shape, Cell, f64),
    /// A mesh to refine.
    Given(Mesh),
}

#[derive(Debug)]
pub(super) struct Meshes {
    origin: Origin,
    /// The values of `n`, or of `refine`.
    levels: Vec<usize>,
    /// The axes along which a built-in shape is periodic.
    axes: Vec<usize>,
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

/// The value of `periodic`.
enum Periodic {
    /// As the file says, or along all axes of a shape.
    Wherever,
    Along(Vec<usize>),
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

fn joined(mesh: Mesh, axes: &[usize]) -> Result<Mesh> {
    if axes.is_empty() {
        Ok(mesh)
    } else {
        mesh.periodic_along(axes)
    }
}

impl Meshes {
    /// A built-in shape, for each `n`.
    pub fn of_shape(shape: Shape, cell: Cell, n: &[usize]) -> Result<Self> {
        n.iter().try_for_each(|&n| shape.grid(cell, n).map(drop))?;
        Self::new(Origin::Shape(shape, cell, 1.0), n)
    }

    /// One mesh, for each number of refinements.
    pub fn refining(mesh: &Mesh, refine: &[usize]) -> Result<Self> {
        refine
            .iter()
            .try_for_each(|&level| mesh.admit_refinement(level))?;
        Self::new(Origin::Given(mesh.clone()), refine)
    }

    fn new(origin: Origin, levels: &[usize]) -> Result<Self> {
        if levels.is_empty() {
            return Err(Error::new("a study needs at least one mesh"));
        }
        Ok(Self {
            origin,
            levels: levels.to_vec(),
            axes: Vec::new(),
            warnings: Vec::new(),
        })
    }
    pub fn read(table: &Table, directory: &Path) -> Result<Self> {
        table.allow(&[
            "shape", "cell", "n", "size", "file", "refine", "geometry", "periodic",
        ])?;
        let is_straight = table.read("geometry", |item| {
            item.choice("geometry", &[("curved", false), ("straight", true)])
        })?;
        let periodic = table
            .read("periodic", Periodic::read)?
            .unwrap_or(Periodic::Along(Vec::new()));
        let at_periodic = |error: Error| error.near(table.get("periodic").map(|item| &item.place));
        let mut warnings = Vec::new();
        let mesh = if let Some(file) = table.get("file") {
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
            let mut contents = MeshFile::read(unisolve_elements::locate(directory, file.text()?))
                .map_err(|error| error.at(&file.place))?;
            if is_straight == Some(true) {
                contents = contents.straight();
            }
            let axes = match periodic {
                Periodic::Wherever => {
                    contents = contents.periodic().map_err(at_periodic)?;
                    Vec::new()
                }
                Periodic::Along(axes) => axes,
            };
            warnings = contents.warnings();
            joined(
                contents
                    .into_mesh()
                    .map_err(|error| error.at(&file.place))?,
                &axes,
            )
            .map_err(at_periodic)?
        } else {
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
            let levels = levels(table.require("n")?, 1, |n| shape.grid(cell, n).map(drop))?;
            let axes = match periodic {
                Periodic::Wherever => (0..cell.dimension()).collect(),
                Periodic::Along(axes) => axes,
            };
            match (table.get("refine"), &levels[..]) {
                (None, _) => {
                    return Ok(Self {
                        origin: Origin::Shape(shape, cell, size),
                        levels,
                        axes,
                        warnings,
                    });
                }
                (Some(_), &[n]) => {
                    joined(shape.scaled(cell, n, size)?, &axes).map_err(at_periodic)?
                }
                (Some(refine), _) => {
                    return Err(refine
                        .key_place
                        .error("give a list for `n` or for `refine`, not for both"));
                }
            }
        };
        let levels = table
            .read("refine", |item| {
                levels(item, 0, |level| mesh.admit_refinement(level))
            })?
            .unwrap_or(vec![0]);
        Ok(Self {
            origin: Origin::Given(mesh),
            levels,
            axes: Vec::new(),
            warnings,
        })
    }

    pub fn cell(&self) -> Cell {
        match &self.origin {
            Origin::Shape(_, cell, _) => *cell,
            Origin::Given(mesh) => mesh.cell(),
        }
    }

    pub fn space_dimension(&self) -> usize {
        match &self.origin {
            Origin::Shape(_, cell, _) => cell.dimension(),
            Origin::Given(mesh) => mesh.space_dimension(),
        }
    }

    pub fn is_periodic(&self) -> bool {
        !self.axes.is_empty() || matches!(&self.origin, Origin::Given(mesh) if mesh.is_periodic())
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

    pub fn build(&self, number: usize) -> Result<Mesh> {
        match &self.origin {
            Origin::Shape(shape, cell, size) => {
                joined(shape.scaled(*cell, self.levels[number], *size)?, &self.axes)
            }
            Origin::Given(mesh) => mesh.refine_uniformly(self.levels[number]),
        }
    }
}
