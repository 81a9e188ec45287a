//! Reads the mesh file of a problem: whole, on the first of several ranks, or each partition on a rank of its own.

use crate::{
    Error, Result,
    cluster::{Ranks, World},
    formats::{MeshFile, PartitionFiles},
    mesh::{Mesh, Surroundings, geometry::Bounds},
    space::Domain,
};
use std::path::PathBuf;
use unisolve_compiler::text::Place;
use unisolve_elements::prelude::*;

/// The value of `periodic`.
pub(super) enum Periodic {
    /// As the file says, or along all axes of a shape.
    Wherever,
    Along(Vec<usize>),
}

/// A mesh file, with what `[mesh]` says of it and where.
pub(super) struct Request<'a> {
    pub path: PathBuf,
    pub place: &'a Place,
    pub is_straight: bool,
    pub periodic: Periodic,
    pub periodic_place: Option<&'a Place>,
}

/// Something that was read, with the warnings about it.
type Warned<T> = (T, Vec<String>);

impl Request<'_> {
    pub fn read(&self, ranks: Ranks) -> Result<Warned<Domain>> {
        let Ranks::Shared(world) = ranks else {
            return self
                .whole()
                .map(|(mesh, warnings)| (Domain::entire(&mesh), warnings));
        };
        let at_file = |error: Error| error.at(self.place);
        let (domain, warnings) = match self.in_parts(world).map_err(at_file)? {
            Some(read) => read,
            None => {
                let read = ranks.agree((ranks.own() == 0).then(|| self.whole()).transpose())?;
                let (mesh, warnings) = read.unzip();
                (
                    Domain::distribute(mesh, world).map_err(at_file)?,
                    warnings.unwrap_or_default(),
                )
            }
        };
        let mut all = ranks.gather(warnings).concat();
        all.dedup();
        Ok((domain, all))
    }

    fn with_geometry(&self, file: MeshFile) -> MeshFile {
        if self.is_straight {
            file.straight()
        } else {
            file
        }
    }

    fn whole(&self) -> Result<Warned<Mesh>> {
        let at_file = |error: Error| error.at(self.place);
        let at_periodic = |error: Error| error.near(self.periodic_place);
        let mut file = self.with_geometry(MeshFile::read(&self.path).map_err(at_file)?);
        if let Periodic::Wherever = self.periodic {
            file = file.periodic().map_err(at_periodic)?;
        }
        let warnings = file.warnings();
        let mesh = file.into_mesh().map_err(at_file)?;
        match &self.periodic {
            Periodic::Along(axes) if !axes.is_empty() => {
                Ok((mesh.periodic_along(axes).map_err(at_periodic)?, warnings))
            }
            Periodic::Along(_) | Periodic::Wherever => Ok((mesh, warnings)),
        }
    }

    /// `None` unless all ranks see files of one partition each. Pairing sides and orienting a surface need the whole.
    fn in_parts(&self, world: World) -> Result<Option<Warned<Domain>>> {
        let ranks = Ranks::Shared(world);
        let is_plain = matches!(&self.periodic, Periodic::Along(axes) if axes.is_empty());
        let files = PartitionFiles::find(&self.path).filter(|_| is_plain);
        let counts = ranks.union([files.as_ref().map(PartitionFiles::count)].into());
        let Some(files) = files.filter(|_| counts.len() == 1) else {
            return Ok(None);
        };
        let own = (ranks.own()..files.count()).step_by(ranks.count());
        let file = ranks.agree(MeshFile::read_partitions(
            &self.path.to_string_lossy(),
            &files,
            own,
        ))?;

        let mut surroundings = Surroundings {
            bounds: Bounds::EMPTY,
            rounding: 0.0,
            is_orientable: true,
        };
        let dimension = ranks.max(file.as_ref().map_or(0, MeshFile::dimension) as f64) as usize;
        let file = file.filter(|file| file.dimension() == dimension);
        for (bounds, rounding) in ranks
            .gather(file.as_ref().map(MeshFile::extent))
            .into_iter()
            .flatten()
        {
            surroundings.bounds = surroundings.bounds.joined(bounds);
            surroundings.rounding = surroundings.rounding.max(rounding);
        }
        if dimension == 0 || surroundings.space_dimension(dimension) > dimension {
            return Ok(None);
        }
        let number = |position: usize| (position * ranks.count() + ranks.own()) as u64;
        let part = file.map(|file| self.with_geometry(file).into_part(surroundings, number));
        let (part, warnings) = ranks.agree(part.transpose())?.unwrap_or_default();
        Ok(Some((Domain::rebalance(part, world)?, warnings)))
    }
}
