//! Writes a mesh as MSH 2.2 text, the version that every tool reads.

use super::types::{ROUNDING_SECTION, number};
use crate::{
    Error,
    formats::ordering::Ordering,
    mesh::{
        Group, Mesh, PeriodicSide, between_corners, corner_weights, file_corners,
        geometry::{Point, length, minus},
        oriented, reference_corner,
    },
    presentation::write_atomically,
};
use rustc_hash::FxHashMap;
use std::{
    collections::BTreeMap,
    io::{
        Write, {self},
    },
    path::Path,
};
use unisolve_compiler::{Cell, text::Result};

/// The format's number for no group.
const NO_GROUP: u64 = 0;

/// No rigid motions make more vertices one.
const MOST_REPLICAS: usize = 64;

/// A line of `$Elements`.
struct Element {
    /// The number of its type.
    kind: u64,
    group: u64,
    nodes: Vec<u32>,
}

/// The nodes of the file: the vertices, and then the others as elements ask for them.
struct Nodes<'a> {
    mesh: &'a Mesh,
    /// That of every element, since Gmsh expects one.
    degree: usize,
    points: Vec<Point>,
    /// A node is known by the vertices that it lies between, with their weights.
    known: FxHashMap<Vec<(u32, u32)>, u32>,
    /// The nodes of each shape, on its reference cell.
    orders: BTreeMap<Cell, Vec<Point>>,
}

impl Nodes<'_> {
    /// The element for the part of a cell that has the given corners, in the order of its own reference cell.
    fn element(
        &mut self,
        cell: usize,
        shape: Cell,
        corners: &[usize],
        group: u64,
    ) -> Result<Element> {
        let Self { mesh, degree, .. } = *self;
        let lacking = || Error::new(format!("Gmsh has no {} of degree {degree}", shape.plural()));
        let kind = number(shape, degree).ok_or_else(lacking)?;
        let whole = mesh.block(cell).shape;
        let order = self
            .orders
            .entry(shape)
            .or_insert_with(|| Ordering::Gmsh.nodes(shape, [degree; 3]));
        let in_cell = |&node: &Point| {
            between_corners(
                shape,
                corners
                    .iter()
                    .map(|&corner| reference_corner(whole, corner)),
                node,
            )
        };
        let others: Vec<Point> = order[corners.len()..].iter().map(in_cell).collect();
        let mut nodes: Vec<u32> = file_corners(shape)
            .iter()
            .map(|&v| mesh.vertices(cell)[corners[v]])
            .collect();
        for (&reference, point) in others.iter().zip(mesh.place(cell, others.iter().copied())) {
            let weights = corner_weights(whole, reference)
                .map(|weight| (weight * f64::from(1 << 24)).round() as u32);
            let mut name: Vec<(u32, u32)> = mesh
                .vertices(cell)
                .iter()
                .copied()
                .zip(weights)
                .filter(|&(_, weight)| weight > 0)
                .collect();
            name.sort_unstable();
            nodes.push(*self.known.entry(name).or_insert_with(|| {
                self.points.push(point);
                self.points.len() as u32 - 1
            }));
        }
        Ok(Element { kind, group, nodes })
    }
}

impl Mesh {
    /// Saves the mesh with its groups, curved cells and periodic sides as a Gmsh file.
    ///
    /// Gmsh has no group 0. Such a group gets a number that is free and, unless it has a name, the name `0`, so the
    /// same label finds it when the file is read.
    pub fn write_gmsh(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut nodes = Nodes {
            mesh: self,
            degree: self.geometry_degree(),
            points: self.points().to_vec(),
            known: FxHashMap::default(),
            orders: BTreeMap::new(),
        };
        let elements = elements(&mut nodes)?;
        write_atomically(path.as_ref(), |out| {
            write(self, &nodes.points, &elements, out)
        })
    }
}

/// A group as the file has it.
fn saved(mesh: &Mesh, group: &Group) -> Group {
    if group.number != NO_GROUP {
        return group.clone();
    }
    let is_free = |&number: &u64| mesh.groups().all(|other| other.number != number);
    Group {
        dimension: group.dimension,
        number: (1..).find(is_free).expect("the groups are finitely many"),
        name: group.name.clone().or_else(|| Some(NO_GROUP.to_string())),
    }
}

/// The format lists a facet or a cell once for each of its groups.
fn elements(nodes: &mut Nodes) -> Result<Vec<Element>> {
    let mesh = nodes.mesh;
    let dimension = mesh.dimension();
    let mut elements = Vec::new();
    for facets in mesh.groups_of(dimension - 1) {
        let group = saved(mesh, &facets.group).number;
        for &facet in &facets.members {
            let [side, _] = mesh.sides(facet);
            let corners = mesh.block(side.cell).shape.vertices_of(side.facet);
            elements.push(nodes.element(side.cell, mesh.facet_shape(facet), corners, group)?);
        }
    }
    let mut of_cell = |cell: usize, group: u64| {
        let shape = mesh.block(cell).shape;
        nodes.element(
            cell,
            shape,
            &oriented(shape, mesh.sign(cell)).collect::<Vec<_>>(),
            group,
        )
    };
    let mut in_region = vec![false; mesh.cell_count()];
    for region in mesh.groups_of(dimension) {
        let group = saved(mesh, &region.group).number;
        for &cell in &region.members {
            in_region[cell as usize] = true;
            elements.push(of_cell(cell as usize, group)?);
        }
    }
    for cell in (0..mesh.cell_count()).filter(|&cell| !in_region[cell]) {
        elements.push(of_cell(cell, NO_GROUP)?);
    }
    Ok(elements)
}

/// A link for each side, with the vertices that correspond.
fn write_periodic(mesh: &Mesh, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "$Periodic\n{}", mesh.seams().sides.len())?;
    let replicas = &mesh.seams().copies[0];
    for PeriodicSide { motion, vertices } in &mesh.seams().sides {
        write!(out, "{} 0 0\nAffine", mesh.dimension() - 1)?;
        for i in 0..3 {
            let [x, y, z] = [0, 1, 2].map(|j| motion.rotation[(i, j)]);
            write!(out, " {x:?} {y:?} {z:?} {:?}", motion.shift[i])?;
        }
        writeln!(out, " 0 0 0 1\n{}", vertices.len())?;
        for &vertex in vertices {
            // The replicas of a vertex have consecutive numbers.
            let original = replicas[vertex as usize].original;
            let alike = (original..replicas.len() as u32)
                .take(MOST_REPLICAS)
                .filter(|&other| replicas[other as usize].original == original);
            let miss = |other: u32| {
                length(minus(
                    mesh.points()[other as usize],
                    motion.apply(mesh.points()[vertex as usize]),
                ))
            };
            let image = alike
                .min_by(|&a, &b| miss(a).total_cmp(&miss(b)))
                .unwrap_or(vertex);
            writeln!(out, "{} {}", image + 1, vertex + 1)?;
        }
    }
    writeln!(out, "$EndPeriodic")
}

fn write(
    mesh: &Mesh,
    points: &[Point],
    elements: &[Element],
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat")?;

    let name_line = |group: Group| {
        Some(format!(
            "{} {} \"{}\"\n",
            group.dimension, group.number, group.name?
        ))
    };
    let groups = mesh.groups().map(|group| saved(mesh, group));
    let names: Vec<String> = groups.filter_map(name_line).collect();
    writeln!(
        out,
        "$PhysicalNames\n{}\n{}$EndPhysicalNames",
        names.len(),
        names.concat()
    )?;

    writeln!(out, "$Nodes\n{}", points.len())?;
    for (number, [x, y, z]) in (1..).zip(points) {
        writeln!(out, "{number} {x:?} {y:?} {z:?}")?;
    }
    writeln!(out, "$EndNodes")?;

    writeln!(out, "$Elements\n{}", elements.len())?;
    for (number, element) in (1..).zip(elements) {
        // Each group gets an entity of its own, and entities count from 1.
        let entity = element.group.saturating_add(1);
        write!(
            out,
            "{number} {} 2 {} {entity}",
            element.kind, element.group
        )?;
        for node in &element.nodes {
            write!(out, " {}", node + 1)?;
        }
        writeln!(out)?;
    }
    writeln!(out, "$EndElements")?;

    if mesh.is_periodic() {
        write_periodic(mesh, out)?;
    }
    if let Some(rounding) = mesh.inherited_rounding() {
        writeln!(
            out,
            "${ROUNDING_SECTION}\n{rounding:e}\n$End{ROUNDING_SECTION}"
        )?;
    }
    Ok(())
}
