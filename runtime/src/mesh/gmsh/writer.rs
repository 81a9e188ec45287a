//! Writes a mesh as MSH 2.2 text, the version that every tool reads.

use super::types::linear;
use crate::{Mesh, Result, mesh::geometry::file_order, output::write_atomically};
use std::path::Path;

impl Mesh {
    /// Saves the mesh with its groups as a Gmsh file.
    pub fn write_gmsh(&self, path: impl AsRef<Path>) -> Result<()> {
        let (cell, d) = (self.cell(), self.dimension());
        let oriented = |c: usize| {
            file_order(cell, self.map(c).determinant())
                .iter()
                .map(|&v| self.vertices(c)[v])
                .collect::<Vec<_>>()
        };
        // The format lists a cell once for each of its groups, and with group 0 if it has none.
        let mut elements: Vec<(u64, u64, Vec<u32>)> = Vec::new();
        for part in self.groups_of(d - 1) {
            for &facet in &part.members {
                let mut vertices: Vec<u32> = self.facet_vertices(facet).collect();
                if vertices.len() == 4 {
                    vertices.swap(2, 3);
                }
                elements.push((linear(cell.part(d - 1)), part.group.number, vertices));
            }
        }
        let mut in_region = vec![false; self.cell_count()];
        for region in self.groups_of(d) {
            for &c in &region.members {
                in_region[c as usize] = true;
                elements.push((linear(cell), region.group.number, oriented(c as usize)));
            }
        }
        elements.extend(
            (0..self.cell_count())
                .filter(|&c| !in_region[c])
                .map(|c| (linear(cell), 0, oriented(c))),
        );

        write_atomically(path.as_ref(), |out| {
            let named: Vec<_> = self
                .groups()
                .filter_map(|group| Some((group, group.name.as_ref()?)))
                .collect();
            writeln!(
                out,
                "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}",
                named.len()
            )?;
            for (group, name) in named {
                writeln!(out, "{} {} \"{name}\"", group.dimension, group.number)?;
            }
            writeln!(out, "$EndPhysicalNames\n$Nodes\n{}", self.points().len())?;
            for (number, [x, y, z]) in (1..).zip(self.points()) {
                writeln!(out, "{number} {x:?} {y:?} {z:?}")?;
            }
            writeln!(out, "$EndNodes\n$Elements\n{}", elements.len())?;
            for (number, (kind, group, vertices)) in (1..).zip(&elements) {
                write!(out, "{number} {kind} 2 {group} {}", group + 1)?;
                vertices
                    .iter()
                    .try_for_each(|v| write!(out, " {}", v + 1))?;
                writeln!(out)?;
            }
            writeln!(out, "$EndElements")
        })
    }
}
