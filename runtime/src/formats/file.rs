//! What a mesh file holds, whether or not a solve could use it.

use super::{contents::Contents, gmsh, kind::Kind, vtu};
use crate::{
    memory,
    mesh::{Draft, Group, Mesh},
};
use std::{collections::BTreeMap, path::Path, sync::OnceLock};
use unisolve_compiler::text::{self, Error, Result};

/// The contents of a Gmsh or VTU file, with any mix of cells. Only the cells of the highest dimension count as cells.
#[derive(Clone, Debug, Default)]
pub struct MeshFile {
    name: String,
    contents: Contents,
    /// The mesh, if the warnings have needed it already.
    mesh: OnceLock<Mesh>,
}

impl Mesh {
    /// Reads a Gmsh or VTU file. [`MeshFile`] also gives the warnings.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        MeshFile::read(path)?.into_mesh()
    }
}

impl MeshFile {
    /// Reads Gmsh 2, 4.0 and 4.1, as text or binary, and VTU. The contents tell which, not the name.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let unreadable = |cause: std::io::Error| Error::new(format!("cannot read {name}: {cause}"));
        let metadata = path.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            return Err(Error::new(format!(
                "cannot read {name}: it is not a regular file"
            )));
        }
        memory::ensure(3.0 * metadata.len() as f64, &format!("reading {name}"))?;
        Self::parse(&name, &std::fs::read(path).map_err(unreadable)?)
    }

    /// As [`Self::read`], for a file that is in memory. Errors and warnings call it `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self> {
        let is_utf16 = matches!(
            bytes,
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'$' | b'<', 0, ..] | [0, b'$' | b'<', ..]
        );
        let decoded = is_utf16.then(|| text::decode(bytes).ok()).flatten();
        let bytes = decoded.as_ref().map_or(bytes, String::as_bytes);
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let mut contents = match bytes.trim_ascii_start().first() {
            Some(b'$') => gmsh::read(name, bytes)?,
            Some(b'<') => vtu::read(bytes).map_err(|error| error.within(name))?,
            None => return Err(Error::new(format!("{name} is empty"))),
            Some(_) => {
                let error = Error::new(format!(
                    "{name} is not a Gmsh or VTU file: it starts with neither $MeshFormat nor <VTKFile"
                ));
                return Err(error.help("convert it with Gmsh or meshio"));
            }
        };
        if contents.dimension() == 0 {
            return Err(Error::new(format!("{name} holds no cells"))
                .help("mesh the geometry before saving it"));
        }
        contents.merge_copies();
        let file = Self {
            name: name.to_owned(),
            contents,
            mesh: OnceLock::new(),
        };
        if !file.volume().is_finite() {
            return Err(Error::new(format!(
                "{name} has coordinates that are too large to compute with"
            )));
        }
        Ok(file)
    }

    /// The dimension of the cells.
    pub fn dimension(&self) -> usize {
        self.contents.dimension()
    }

    fn kinds(&self) -> BTreeMap<Kind, usize> {
        let mut counts = BTreeMap::new();
        for cell in self.contents.cells() {
            *counts.entry(cell.kind).or_insert(0) += 1;
        }
        counts
    }

    /// The number of cells of each shape, which is named in the plural.
    pub fn cell_counts(&self) -> Vec<(String, usize)> {
        let named = |(kind, count): (Kind, usize)| (kind.plural().to_owned(), count);
        self.kinds().into_iter().map(named).collect()
    }

    /// The number of points that are corners of cells.
    pub fn vertex_count(&self) -> usize {
        let mut used = vec![false; self.contents.points.len()];
        for &corner in self.contents.cells().flat_map(|cell| cell.corners()) {
            used[corner as usize] = true;
        }
        used.into_iter().filter(|&used| used).count()
    }

    /// The total length, area or volume of the straight-sided cells.
    pub fn volume(&self) -> f64 {
        let contents = &self.contents;
        contents
            .cells()
            .map(|cell| cell.kind.measure(|v| contents.point(cell.corners()[v])))
            .sum()
    }

    /// Each physical group, of any dimension, with the number of its members.
    pub fn groups(&self) -> Vec<(Group, usize)> {
        let groups = self.contents.members.iter();
        groups
            .map(|(&id, members)| (self.contents.group(id), members.len()))
            .collect()
    }

    /// Why a solve on this mesh may not be the one that was meant.
    ///
    /// The file may hold more than a solve uses, such as curved cells, or less than its whole geometry. Its parts
    /// may overlap, or touch without being joined.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let curved = self.contents.curved_count();
        if curved > 0 {
            warnings.push(format!(
                "{curved} cells are curved; only their corners are used, so their sides become straight"
            ));
        }
        warnings.extend_from_slice(&self.contents.warnings);
        if let Ok(mesh) = self.mesh() {
            warnings.extend(mesh.contact_warnings());
        }
        let in_file = |warning| format!("{}: {warning}", self.name);
        warnings.into_iter().map(in_file).collect()
    }

    /// The mesh, or the reason why a solve cannot use this file.
    pub fn into_mesh(self) -> Result<Mesh> {
        self.mesh()
    }

    fn mesh(&self) -> Result<Mesh> {
        if let Some(mesh) = self.mesh.get() {
            return Ok(mesh.clone());
        }
        let built = self.draft().and_then(Draft::build);
        let mesh = built.map_err(|error| error.within(&self.name))?;
        Ok(self.mesh.get_or_init(|| mesh).clone())
    }

    fn draft(&self) -> Result<Draft> {
        let contents = &self.contents;
        let kinds = self.kinds();
        let only_kind = kinds.keys().next().filter(|_| kinds.len() == 1);
        let Some(cell) = only_kind.and_then(|kind| kind.cell()) else {
            let counts: Vec<String> = kinds
                .iter()
                .map(|(kind, count)| format!("{count} {}", kind.plural()))
                .collect();
            return Err(Error::new(format!(
                "a solve needs cells of one kind, either simplices or boxes, but there are {}",
                counts.join(" and ")
            ))
            .help("mesh with triangles or tetrahedra alone; in Gmsh, remove Recombine"));
        };

        let mut draft = Draft::new(cell, contents.points.clone(), Vec::new());
        draft.rounding = contents.rounding;
        // For each listed cell of any dimension, how many cells precede it.
        let mut cells_before = Vec::with_capacity(contents.listed.len());
        for listed in &contents.listed {
            cells_before.push(draft.tags.len() as u32);
            if contents.is_cell(listed) {
                draft.push_in_file_order(listed.corners());
                draft.tags.push(listed.tag);
            }
        }
        for (&id, members) in &contents.members {
            let positions = members.iter().map(|&position| position as usize);
            if id.dimension == cell.dimension() {
                draft.add_region(contents.group(id), positions.map(|at| cells_before[at]));
            } else if id.dimension + 1 == cell.dimension() {
                let facets = positions.map(|at| contents.listed[at].corners().iter().copied());
                draft.add_facet_group(contents.group(id), facets);
            }
        }
        Ok(draft)
    }
}
