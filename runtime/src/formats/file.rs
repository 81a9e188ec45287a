//! What a mesh file holds, whether or not a solve could use it.

use super::{
    abaqus,
    collapsed::Collapsed,
    contents::{Contents, Listed},
    gmsh,
    measure::measure,
    medit, mfem,
    partitions::{PartitionFiles, read_bytes},
    recognition::Format,
    vtk,
};
use crate::mesh::{Draft, Group, Mesh, Surroundings, VertexId, geometry::Bounds};
use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::OnceLock,
};
use unisolve_compiler::text::{
    Error, Result, {self},
};
use unisolve_elements::Geometry;

/// The contents of a mesh file, with any mix of cells. Only the cells of the highest dimension count as cells.
#[derive(Clone, Debug, Default)]
pub struct MeshFile {
    name: String,
    contents: Contents,
    is_straight: bool,
    is_periodic: bool,
    /// The mesh, if the warnings have needed it already.
    mesh: OnceLock<Mesh>,
}

const UNUSED_PERIODIC: &str = "the file pairs periodic sides, as in a $Periodic section, but they are ordinary boundaries unless [mesh] has periodic = true";

impl Mesh {
    /// Reads a mesh file. [`MeshFile`] also gives the warnings.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        MeshFile::read(path)?.into_mesh()
    }
}

impl MeshFile {
    /// Reads Gmsh 2, 4.0 and 4.1, VTU, legacy VTK, Medit, Abaqus and MFEM. The contents tell which, not the name.
    ///
    /// If there is no `a.msh`, it reads Gmsh's files of one partition each, `a_1.msh`, `a_2.msh` and so on, as one.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.display().to_string();
        match PartitionFiles::find(path) {
            Some(files) => Self::new(&name, files.read(0..files.count())?),
            None => Self::parse(&name, &read_bytes(path)?),
        }
    }

    /// Some partitions of the mesh that is called `name`, unless they have no cells.
    pub(crate) fn read_partitions(
        name: &str,
        files: &PartitionFiles,
        numbers: impl Iterator<Item = usize>,
    ) -> Result<Option<Self>> {
        let contents = files.read(numbers)?;
        (contents.dimension() > 0)
            .then(|| Self::new(name, contents))
            .transpose()
    }

    /// The box around the corners of the cells, and how far rounding may have moved one.
    pub(crate) fn extent(&self) -> (Bounds, f64) {
        let corners = self.contents.cells().flat_map(|cell| cell.corners());
        (
            Bounds::around(corners.map(|&corner| self.contents.point(corner))),
            self.contents.rounding,
        )
    }

    /// The mesh of some partitions, with what their reader warns of. `number` makes of a position among their cells one
    /// that no other part has.
    pub(crate) fn into_part(
        self,
        surroundings: Surroundings,
        number: impl Fn(usize) -> u64,
    ) -> Result<(Option<Mesh>, Vec<String>)> {
        let draft = self.draft();
        let id = |&tag: &u64| VertexId {
            class: tag,
            number: tag,
        };
        let vertex_ids: Vec<VertexId> = self.contents.point_tags.iter().map(id).collect();
        let cell_ids: Vec<u64> = (0..draft.tags.len()).map(number).collect();
        let part = draft.build_part(surroundings, &vertex_ids, &cell_ids);
        let part = part.map_err(|error| error.within(&self.name))?;
        let fold = part
            .iter()
            .filter_map(Mesh::fold)
            .map(|fold| fold.message().to_owned());
        let warnings = self.warnings_with(fold);
        Ok((part, warnings))
    }

    /// As [`Self::read`], for a file that is in memory. Errors and warnings call it `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self> {
        let is_utf16 = matches!(
            bytes,
            [0xff, 0xfe, ..]
                | [0xfe, 0xff, ..]
                | [b'$' | b'<' | b'#' | b'*' | b'M', 0, ..]
                | [0, b'$' | b'<' | b'#' | b'*' | b'M', ..]
        );
        let decoded = is_utf16.then(|| text::decode(bytes).ok()).flatten();
        let bytes = decoded.as_ref().map_or(bytes, String::as_bytes);
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let contents = match Format::of(name, bytes)? {
            Format::Gmsh => gmsh::read(name, bytes),
            Format::Vtu => vtk::read_xml(bytes).map_err(|error| error.within(name)),
            Format::LegacyVtk => vtk::read_legacy(name, bytes),
            Format::Medit => medit::read(name, bytes),
            Format::Abaqus => abaqus::read(name, bytes),
            Format::Mfem => mfem::read(name, bytes),
        }?;
        Self::new(name, contents)
    }

    fn new(name: &str, mut contents: Contents) -> Result<Self> {
        if contents.dimension() == 0 {
            return Err(Error::new(format!("{name} holds no cells"))
                .help("mesh the geometry before saving it"));
        }
        contents.merge_copies();
        let file = Self {
            name: name.to_owned(),
            contents,
            ..Self::default()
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

    /// The same file, but for a mesh that uses only the corners of curved cells.
    #[must_use]
    pub fn straight(self) -> Self {
        Self {
            is_straight: true,
            mesh: OnceLock::new(),
            ..self
        }
    }

    /// Whether the file pairs sides of the mesh as periodic.
    pub fn has_periodic_sides(&self) -> bool {
        self.contents.periodic.is_some()
    }

    /// The same file, but for a mesh in which those sides are joined.
    pub fn periodic(self) -> Result<Self> {
        let unpaired = || {
            Error::new(format!("{} pairs no sides as periodic", self.name))
                .help("name the axes instead, as in periodic = [\"x\", \"y\"]")
        };
        self.contents
            .periodic
            .as_ref()
            .ok_or_else(unpaired)?
            .as_ref()
            .map_err(|error| error.clone().within(&self.name))?;
        Ok(Self {
            is_periodic: true,
            mesh: OnceLock::new(),
            ..self
        })
    }

    /// The number of cells of each shape, which is named in the plural.
    pub fn cell_counts(&self) -> Vec<(String, usize)> {
        let mut counts = BTreeMap::new();
        for cell in self.contents.cells() {
            *counts.entry(cell.shape).or_insert(0) += 1;
        }
        counts
            .into_iter()
            .map(|(shape, count)| (shape.plural().to_owned(), count))
            .collect()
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
            .map(|cell| measure(cell.shape, |v| contents.point(cell.corners()[v])))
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
    /// The file may hold more than a solve uses, such as periodic sides, or less than its whole geometry. Its parts
    /// may overlap, or touch without being joined.
    pub fn warnings(&self) -> Vec<String> {
        let mut of_mesh = Vec::new();
        if let Ok(mesh) = self.mesh() {
            of_mesh.extend(mesh.fold().map(|fold| fold.message().to_owned()));
            of_mesh.extend(mesh.contact_warnings());
        }
        self.warnings_with(of_mesh)
    }

    /// Those of the file itself, and then some of its mesh.
    fn warnings_with(&self, of_mesh: impl IntoIterator<Item = String>) -> Vec<String> {
        let mut warnings = self.contents.warnings.clone();
        if self.has_periodic_sides() && !self.is_periodic {
            warnings.push(UNUSED_PERIODIC.to_owned());
        }
        warnings.extend(of_mesh);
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
        let mut draft = self.draft();
        if !self.contents.point_tags.is_empty() {
            // As in the parts that ranks read, for ties between equal edges are broken by this order.
            draft.order_points(|point| self.contents.point_tags[point]);
        }
        let built = draft.build();
        let mesh = built.map_err(|error| error.within(&self.name))?;
        Ok(self.mesh.get_or_init(|| mesh).clone())
    }

    fn push(&self, draft: &mut Draft, listed: &Listed) {
        let curved = if self.is_straight {
            None
        } else {
            self.contents.curved(listed)
        };
        match (Collapsed::find(listed.shape, listed.corners()), curved) {
            (None, None) => draft.push(listed.shape, listed.corners().iter().copied()),
            (None, Some((geometry, nodes))) => {
                draft.push_curved(geometry, listed.corners().iter().copied(), nodes)
            }
            (Some(cell), None) => draft.push(cell.shape, cell.vertices),
            (Some(cell), Some((of_box, nodes))) => {
                let map = of_box.map(&nodes);
                let geometry = Geometry::of(cell.shape, of_box.degree());
                let nodes = geometry
                    .nodes()
                    .iter()
                    .map(|&node| map.apply(cell.in_box(node)));
                draft.push_curved(geometry, cell.vertices.iter().copied(), nodes);
            }
        }
    }

    fn draft(&self) -> Draft {
        let contents = &self.contents;
        let mut draft = Draft::new(contents.points.clone());
        draft.rounding = contents.rounding;
        if let (Some(Ok(sides)), true) = (&contents.periodic, self.is_periodic) {
            draft.sides.clone_from(sides);
        }
        // For each listed cell of any dimension, how many cells precede it.
        let mut cells_before = Vec::with_capacity(contents.listed.len());
        for listed in &contents.listed {
            cells_before.push(draft.tags.len() as u32);
            if contents.is_cell(listed) {
                self.push(&mut draft, listed);
                draft.tags.push(listed.tag);
            }
        }
        for (&id, members) in &contents.members {
            let positions = members.iter().map(|&position| position as usize);
            if id.dimension == self.dimension() {
                draft.add_region(contents.group(id), positions.map(|at| cells_before[at]));
            } else if id.dimension + 1 == self.dimension() {
                let facets = positions
                    .map(|at| BTreeSet::from_iter(contents.listed[at].corners().iter().copied()));
                draft.add_facet_group(contents.group(id), facets);
            }
        }
        draft
    }
}
