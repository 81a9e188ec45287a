//! What a mesh file holds, whether or not a solve could use it.

use super::{
    Draft, Group, Mesh, Point,
    build::AROUND,
    geometry::{combination, cross, diameter, dot, length, minus},
    gmsh,
    topology::key,
    vtu,
};
use crate::{Cell, Error, Result};
use rayon::prelude::*;
use std::{collections::BTreeMap, path::Path};

/// The shape of a cell in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Plain(Cell),
    Prism,
    Pyramid,
}

impl Kind {
    pub fn dimension(self) -> usize {
        if let Self::Plain(cell) = self {
            cell.dimension()
        } else {
            3
        }
    }

    pub fn corners(self) -> usize {
        match self {
            Self::Plain(cell) => cell.vertex_count(),
            Self::Prism => 6,
            Self::Pyramid => 5,
        }
    }

    fn edges(self) -> usize {
        match self {
            Self::Plain(cell) => cell.entities(1).count(),
            Self::Prism => 9,
            Self::Pyramid => 8,
        }
    }

    fn plural(self) -> String {
        match self {
            Self::Plain(cell) => cell.plural(),
            Self::Prism => "prisms".to_owned(),
            Self::Pyramid => "pyramids".to_owned(),
        }
    }

    /// Its corners as those of a box in tensor order, some of which coincide.
    fn as_box(self) -> [usize; 8] {
        match self {
            Self::Plain(Cell::Triangle) => [0, 1, 2, 2, 0, 0, 0, 0],
            Self::Plain(Cell::Tetrahedron) => [0, 1, 2, 2, 3, 3, 3, 3],
            Self::Prism => [0, 1, 2, 2, 3, 4, 5, 5],
            Self::Pyramid => [0, 1, 3, 2, 4, 4, 4, 4],
            Self::Plain(_) => AROUND,
        }
    }
}

#[derive(Clone, Debug)]
struct Listed {
    kind: Kind,
    tag: u64,
    corners: [u32; 8],
}

/// The contents of a Gmsh or VTU file, with any mix of cells. Only the cells of the highest dimension count as cells.
#[derive(Clone, Debug, Default)]
pub struct MeshFile {
    name: String,
    pub(super) points: Vec<Point>,
    listed: Vec<Listed>,
    /// The positions in `listed` of the members of each group, by dimension and number.
    members: BTreeMap<(usize, u64), Vec<u32>>,
    pub(super) group_names: BTreeMap<(usize, u64), String>,
    /// The cells of each dimension that have a node off their straight edges.
    curved: [usize; 4],
    dimension: usize,
}

impl MeshFile {
    /// Reads Gmsh 2, 4.0 and 4.1, as text or binary, and VTU. The contents tell which, not the name.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        let unreadable = |cause: std::io::Error| Error::new(format!("cannot read {name}: {cause}"));
        let metadata = path.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            return Err(Error::new(format!(
                "cannot read {name}: it is not a regular file"
            )));
        }
        crate::memory::ensure(3.0 * metadata.len() as f64, &format!("reading {name}"))?;
        Self::parse(&name, &std::fs::read(path).map_err(unreadable)?)
    }

    /// Reads the bytes of a file that messages call `name`.
    #[doc(hidden)]
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self> {
        let wide = matches!(
            bytes,
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'$' | b'<', 0, ..] | [0, b'$' | b'<', ..]
        );
        let decoded = wide
            .then(|| unisolve_compiler::text::decode(bytes).ok())
            .flatten();
        let bytes = decoded.as_ref().map_or(bytes, String::as_bytes);
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let mut file = Self {
            name: name.to_owned(),
            ..Self::default()
        };
        match bytes.trim_ascii_start().first() {
            Some(b'$') => gmsh::read(name, bytes, &mut file)?,
            Some(b'<') => vtu::read(bytes, &mut file).map_err(|error| error.within(name))?,
            None => return Err(Error::new(format!("{name} is empty"))),
            Some(_) => {
                let error = Error::new(format!(
                    "{name} is not a Gmsh or VTU file: it starts with neither $MeshFormat nor <VTKFile"
                ));
                return Err(error.help("convert it with Gmsh or meshio"));
            }
        }
        file.dimension = file
            .listed
            .iter()
            .map(|cell| cell.kind.dimension())
            .max()
            .unwrap_or(0);
        if file.dimension == 0 {
            return Err(Error::new(format!("{name} holds no cells"))
                .help("mesh the geometry before saving it"));
        }
        file.merge_copies();
        if !file.volume().is_finite() {
            return Err(Error::new(format!(
                "{name} has coordinates that are too large to compute with"
            )));
        }
        Ok(file)
    }

    /// Adds a cell of the given polynomial order, whose nodes start with its corners and go on along its edges.
    pub(super) fn push(
        &mut self,
        kind: Kind,
        order: usize,
        tag: u64,
        nodes: &[u32],
        groups: &[u64],
    ) {
        let (corners, others) = nodes.split_at(kind.corners());
        let point = |&v: &u32| self.points[v as usize];
        let off_edges = |node: &u32| {
            let tolerance = 1e-7 * diameter(corners.iter().map(point)).powi(2);
            let mut pairs = corners
                .iter()
                .enumerate()
                .flat_map(|(i, a)| corners[..i].iter().map(move |b| [a, b].map(point)));
            pairs.all(|[a, b]| length(cross(minus(b, a), minus(point(node), a))) > tolerance)
        };
        self.curved[kind.dimension()] += usize::from(
            others
                .iter()
                .take(kind.edges() * (order - 1))
                .any(off_edges),
        );
        for &number in groups {
            self.members
                .entry((kind.dimension(), number))
                .or_default()
                .push(self.listed.len() as u32);
        }
        self.listed.push(Listed {
            kind,
            tag,
            corners: std::array::from_fn(|v| corners.get(v).copied().unwrap_or(u32::MAX)),
        });
    }

    /// Keeps the first of the listings of a cell, which files repeat for each group that it is in.
    fn merge_copies(&mut self) {
        let sorted_corners = |(at, cell): (usize, &Listed)| {
            let mut corners = cell.corners;
            corners.sort_unstable();
            (corners, cell.kind, at as u32)
        };
        let mut sorted: Vec<_> = self
            .listed
            .par_iter()
            .enumerate()
            .map(sorted_corners)
            .collect();
        sorted.par_sort_unstable();
        let mut first = vec![0; sorted.len()];
        for copies in sorted.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            copies
                .iter()
                .for_each(|copy| first[copy.2 as usize] = copies[0].2);
        }
        let (mut kept, mut position) = (Vec::new(), Vec::with_capacity(first.len()));
        for (at, cell) in self.listed.drain(..).enumerate() {
            position.push(if first[at] as usize == at {
                kept.len() as u32
            } else {
                position[first[at] as usize]
            });
            kept.extend((first[at] as usize == at).then_some(cell));
        }
        self.listed = kept;
        for members in self.members.values_mut() {
            members
                .iter_mut()
                .for_each(|member| *member = position[*member as usize]);
            members.sort_unstable();
            members.dedup();
        }
    }

    fn cells(&self) -> impl Iterator<Item = &Listed> {
        self.listed
            .iter()
            .filter(|cell| cell.kind.dimension() == self.dimension)
    }

    /// The dimension of the cells.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of cells of each shape, which is named in the plural.
    pub fn cell_counts(&self) -> Vec<(String, usize)> {
        let mut counts = BTreeMap::new();
        self.cells()
            .for_each(|cell| *counts.entry(cell.kind).or_insert(0) += 1);
        counts
            .into_iter()
            .map(|(kind, count)| (kind.plural(), count))
            .collect()
    }

    /// The number of points that are corners of cells.
    pub fn vertex_count(&self) -> usize {
        let mut used = vec![false; self.points.len()];
        self.cells()
            .flat_map(|cell| &cell.corners[..cell.kind.corners()])
            .for_each(|&v| used[v as usize] = true);
        used.into_iter().filter(|&used| used).count()
    }

    /// The total length, area or volume of the straight-sided cells.
    pub fn volume(&self) -> f64 {
        self.cells().map(|cell| self.measure(cell)).sum()
    }

    /// Two Gauss points along each axis integrate the Jacobian of a multilinear map exactly.
    fn measure(&self, cell: &Listed) -> f64 {
        let d = self.dimension;
        let corner = |v: usize| {
            minus(
                self.points[cell.corners[cell.kind.as_box()[v]] as usize],
                self.points[cell.corners[0] as usize],
            )
        };
        let density = |point: usize| {
            let factor = |v: usize, axis: usize| {
                0.5 + if (v ^ point) >> axis & 1 == 0 {
                    0.5
                } else {
                    -0.5
                } / 3f64.sqrt()
            };
            let slope = |v: usize, a: usize| {
                (0..d)
                    .map(|axis| {
                        if axis == a {
                            (v >> a & 1) as f64 * 2.0 - 1.0
                        } else {
                            factor(v, axis)
                        }
                    })
                    .product()
            };
            let tangent = |a: usize| combination((0..1 << d).map(|v| (slope(v, a), corner(v))));
            match d {
                1 => tangent(0),
                2 => cross(tangent(0), tangent(1)),
                _ => [dot(tangent(0), cross(tangent(1), tangent(2))), 0.0, 0.0],
            }
        };
        let points = if cell.kind == Kind::Plain(Cell::Tetrahedron) {
            0
        } else {
            1 << d
        };
        match points {
            0 => dot(corner(1), cross(corner(2), corner(4))).abs() / 6.0,
            _ => length(combination(
                (0..points).map(|point| (1.0 / points as f64, density(point))),
            )),
        }
    }

    fn group(&self, (dimension, number): (usize, u64)) -> Group {
        Group {
            dimension,
            number,
            name: self.group_names.get(&(dimension, number)).cloned(),
        }
    }

    /// Each physical group, of any dimension, with the number of its members.
    pub fn groups(&self) -> Vec<(Group, usize)> {
        self.members
            .iter()
            .map(|(&id, members)| (self.group(id), members.len()))
            .collect()
    }

    /// What a solve on this mesh leaves out.
    pub fn warnings(&self) -> Vec<String> {
        let curved = self.curved[self.dimension].min(self.cells().count());
        let warning = format!(
            "{}: {curved} cells are curved; only their corners are used, so their sides become straight",
            self.name
        );
        (curved > 0).then_some(warning).into_iter().collect()
    }

    /// The mesh, or the reason why a solve cannot use this file.
    pub fn into_mesh(mut self) -> Result<Mesh> {
        let (d, counts) = (self.dimension, self.cell_counts());
        let (Some(Kind::Plain(cell)), 1) =
            (self.cells().next().map(|cell| cell.kind), counts.len())
        else {
            let listed: Vec<String> = counts
                .iter()
                .map(|(name, count)| format!("{count} {name}"))
                .collect();
            return Err(Error::new(format!(
                "{}: a solve needs cells of one kind, either simplices or boxes, but there are {}",
                self.name,
                listed.join(" and ")
            ))
            .help("mesh with triangles or tetrahedra alone; in Gmsh, remove Recombine"));
        };
        let order = if cell.is_simplex() {
            [0, 1, 2, 3, 4, 5, 6, 7]
        } else {
            AROUND
        };
        let vertices = self
            .cells()
            .flat_map(|listed| {
                order[..cell.vertex_count()]
                    .iter()
                    .map(|&v| listed.corners[v])
            })
            .collect();
        let mut draft = Draft::new(cell, std::mem::take(&mut self.points), vertices);
        draft.tags = self.cells().map(|cell| cell.tag).collect();
        let is_cell = self
            .listed
            .iter()
            .map(|listed| u32::from(listed.kind.dimension() == d));
        let numbers: Vec<u32> = is_cell
            .scan(0, |next, step| Some(std::mem::replace(next, *next + step)))
            .collect();
        for (&id, members) in &self.members {
            let members = members.iter().map(|&at| at as usize);
            if id.0 == d {
                draft
                    .regions
                    .push((self.group(id), members.map(|at| numbers[at]).collect()));
            } else if id.0 + 1 == d {
                draft.facet_groups.push((
                    self.group(id),
                    members.map(|at| key(self.listed[at].corners)).collect(),
                ));
            }
        }
        draft.build().map_err(|error| error.within(&self.name))
    }
}
