//! Conforming local refinement of simplices by bisection.
//!
//! Triangles follow newest-vertex bisection, and tetrahedra the marked tetrahedra of Arnold, Mukherjee and Pouly
//! (SIAM J. Sci. Comput. 22, 2000). Marking longest edges first makes both work on any conforming mesh, and the
//! descendants of a cell fall into finitely many shapes.

use super::{
    data::Mesh,
    draft::{Draft, Listed, admit},
    entities::{Key, key},
    geometry::{Point, combination, length, minus},
    marks::{Edge, Marks, edge},
    offspring::{Offspring, lineage},
    reference::{corner_weights, reference_corner},
};
use rustc_hash::FxHashMap;
use unisolve_compiler::text::{Error, Result};

/// For each cell that is bisected, the middles of the edges that are halved in it. They are in its reference
/// coordinates, and so exact.
pub(crate) type Cuts = FxHashMap<usize, Vec<Point>>;

/// A mesh that has been bisected until it conforms.
pub(crate) struct Bisection<'a> {
    mesh: &'a Mesh,
    cells: Vec<Simplex>,
    /// Those of the mesh, and then the new ones.
    points: Vec<Point>,
    /// For each new one, a cell of the mesh that it is in, and its reference coordinates there.
    origins: Vec<(usize, Point)>,
    pub cuts: Cuts,
}

/// A cell while the mesh is being bisected.
#[derive(Clone, Copy)]
struct Simplex {
    /// Padded with `u32::MAX`.
    vertices: [u32; 4],
    /// For the facet opposite each vertex, the facet of the old mesh that it lies in.
    facets: [Option<u32>; 4],
    marks: Marks,
    /// The cell of the old mesh that it lies in.
    parent: u32,
    /// Its corners in the reference coordinates of that cell.
    corners: [Point; 4],
}

impl Simplex {
    fn slot(&self, vertex: u32) -> usize {
        self.vertices
            .iter()
            .position(|&v| v == vertex)
            .expect("the edge is the cell's")
    }

    /// The middle of the refinement edge, in the reference coordinates of the parent.
    fn middle(&self) -> Point {
        combination(
            self.marks
                .refinement
                .map(|vertex| (0.5, self.corners[self.slot(vertex)])),
        )
    }
    /// The half that keeps one end of the refinement edge.
    fn half(&self, d: usize, end: usize, midpoint: u32) -> Self {
        let Marks {
            refinement,
            ends,
            flagged,
        } = self.marks;
        let kept = refinement[end];
        let lost = refinement[1 - end];
        let next = ends[end];
        let mut child = *self;
        child.vertices[self.slot(lost)] = midpoint;
        child.corners[self.slot(lost)] = self.middle();
        child.facets[self.slot(kept)] = None;
        // All four marked edges lie in one plane.
        let planar = d == 3
            && ends[0].contains(&refinement[0])
            && ends[1].contains(&refinement[1])
            && ends[0].iter().any(|v| ends[1].contains(v));
        let marked_without = |left_out: u32| {
            let mut rest = child.vertices[..=d]
                .iter()
                .copied()
                .filter(|&v| v != left_out && v != midpoint);
            let first = rest.next().unwrap_or(midpoint);
            match rest.next() {
                Some(_) if left_out == kept && planar && flagged => {
                    edge(midpoint, next[0] + next[1] - kept)
                }
                Some(second) => edge(first, second),
                None => edge(first, midpoint),
            }
        };
        let refinement = if d == 1 { edge(kept, midpoint) } else { next };
        child.marks = Marks {
            refinement,
            ends: [marked_without(refinement[1]), marked_without(refinement[0])],
            flagged: planar && !flagged,
        };
        child
    }
}

impl Mesh {
    fn simplex(&self, c: usize) -> Simplex {
        let own = self.vertices(c);
        let d = self.dimension();
        // Ties are broken by number, so that neighbours mark the face that they share alike.
        let size = |e: &Edge| {
            (
                length(minus(
                    self.points()[e[0] as usize],
                    self.points()[e[1] as usize],
                ))
                .to_bits(),
                *e,
            )
        };
        let longest_without = |left_out: u32| {
            let edges = own
                .iter()
                .flat_map(|&a| own.iter().filter(move |&&b| a < b).map(move |&b| [a, b]));
            edges
                .filter(|e| !e.contains(&left_out))
                .max_by_key(size)
                .unwrap_or([own[0], own[1]])
        };
        let marks = self.0.marks.get(c).copied().unwrap_or_else(|| {
            let refinement = longest_without(u32::MAX);
            Marks {
                refinement,
                ends: [
                    longest_without(refinement[1]),
                    longest_without(refinement[0]),
                ],
                flagged: false,
            }
        });
        // Facets are in lexicographic order, so the last one is opposite the first vertex.
        let facets = std::array::from_fn(|v| (v <= d).then(|| self.facets_of(c)[d - v]));
        Simplex {
            vertices: std::array::from_fn(|v| own.get(v).copied().unwrap_or(u32::MAX)),
            facets,
            marks,
            parent: c as u32,
            corners: std::array::from_fn(|v| reference_corner(self.cell(), v.min(d))),
        }
    }

    /// Bisects the given cells once, and as many others as keep the mesh conforming. The halves follow the geometry,
    /// and inherit the groups.
    pub fn bisect(&self, marked: &[usize]) -> Result<Self> {
        self.bisection(marked, &Cuts::default())?.draft().build()
    }

    /// The same with the cuts that other parts have made in this one's ghosts.
    pub(crate) fn bisection(&self, marked: &[usize], demanded: &Cuts) -> Result<Bisection<'_>> {
        let d = self.dimension();
        let count = self.cell_count();
        if let Some(shape) = self.shapes().into_iter().find(|shape| !shape.is_simplex()) {
            let error = Error::new(format!("{} cannot be refined locally", shape.plural()));
            return Err(error.help("use triangles or tetrahedra"));
        }
        if self.is_periodic() {
            return Err(Error::new("a periodic mesh cannot be refined locally"));
        }
        if let Some(stray) = marked.iter().find(|&&c| c >= count) {
            return Err(Error::new(format!(
                "cell {stray} is marked, but the mesh has only {count} cells"
            )));
        }
        admit((count + 2 * marked.len().min(count)) as f64)?;
        let mut cells: Vec<Simplex> = (0..count).map(|c| self.simplex(c)).collect();
        let mut points = self.points().to_vec();
        // The cells at each vertex.
        let mut around: Vec<Vec<u32>> = vec![Vec::new(); points.len()];
        (0..count).for_each(|c| {
            self.vertices(c)
                .iter()
                .for_each(|&v| around[v as usize].push(c as u32))
        });
        let mut forced = vec![false; count];
        marked.iter().for_each(|&c| forced[c] = true);
        let is_due = |&c: &u32| forced[c as usize] || demanded.contains_key(&(c as usize));
        let mut pending: Vec<u32> = (0..count as u32).filter(is_due).collect();
        let mut origins = Vec::new();
        let mut cuts = Cuts::default();
        let mut midpoints: FxHashMap<Edge, u32> = FxHashMap::default();

        // A cell is bisected if it is marked, or while a neighbour has halved one of its edges.
        while let Some(c) = pending.pop() {
            let simplex = cells[c as usize];
            let own = &simplex.vertices[..=d];
            let hanging =
                || (1..=d).any(|i| (0..i).any(|j| midpoints.contains_key(&edge(own[i], own[j]))));
            let parent = simplex.parent as usize;
            let is_demanded = || {
                demanded
                    .get(&parent)
                    .is_some_and(|cuts| cuts.contains(&simplex.middle()))
            };
            if !(forced.get_mut(c as usize).is_some_and(std::mem::take)
                || hanging()
                || is_demanded())
            {
                continue;
            }
            cuts.entry(parent).or_default().push(simplex.middle());
            let [a, b] = simplex.marks.refinement;
            let midpoint = *midpoints.entry([a, b]).or_insert_with(|| {
                origins.push((parent, simplex.middle()));
                points.push(match self.block(parent).degree() {
                    1 => combination([a, b].map(|v| (0.5, points[v as usize]))),
                    _ => self.map(parent).apply(simplex.middle()),
                });
                pending.extend(
                    around[a as usize]
                        .iter()
                        .filter(|&&other| cells[other as usize].vertices.contains(&b)),
                );
                around.push(Vec::new());
                points.len() as u32 - 1
            });
            let sibling = cells.len() as u32;
            cells[c as usize] = simplex.half(d, 0, midpoint);
            cells.push(simplex.half(d, 1, midpoint));
            around[b as usize].retain(|&other| other != c);
            around[midpoint as usize].push(c);
            cells[sibling as usize].vertices[..=d]
                .iter()
                .for_each(|&v| around[v as usize].push(sibling));
            pending.extend([c, sibling]);
        }
        cells.retain(|simplex| self.owns(simplex.parent as usize));
        Ok(Bisection {
            mesh: self,
            cells,
            points,
            origins,
            cuts,
        })
    }
}

impl Bisection<'_> {
    /// The new cells of a part. `number` makes of a position among its points or cells one that no other part has.
    pub fn offspring(self, number: impl Fn(usize) -> u64) -> Offspring {
        /// It makes whole numbers of the weights of any point that one bisection adds.
        const DENOMINATOR: f64 = (1u64 << 40) as f64;
        let mesh = self.mesh;
        let old = (0..mesh.points().len() as u32).map(|vertex| vec![(vertex, 1)]);
        let new = self.origins.iter().map(|&(cell, point)| {
            let weights =
                corner_weights(mesh.cell(), point).map(|weight| (weight * DENOMINATOR) as usize);
            lineage(mesh.vertices(cell), &weights)
        });
        Offspring {
            lineages: old.chain(new).collect(),
            proposals: (0..self.points.len()).map(&number).collect(),
            cell_ids: (0..self.cells.len()).map(&number).collect(),
            draft: self.draft(),
        }
    }

    /// The new cells, with the groups and the rounding of the old ones.
    fn draft(self) -> Draft {
        let Self {
            mesh,
            cells,
            points,
            ..
        } = self;
        let mut draft = Draft::new(points);
        for Simplex {
            parent,
            vertices,
            corners,
            ..
        } in &cells
        {
            draft.push_part(mesh, *parent as usize, mesh.cell(), vertices, corners);
        }
        let d = mesh.dimension();
        let mut children: Vec<Vec<u32>> = vec![Vec::new(); mesh.cell_count()];
        // The new facets within each old one that is in a group.
        let mut pieces: FxHashMap<u32, Vec<Key>> = FxHashMap::default();
        pieces.extend(
            mesh.groups_of(d - 1)
                .flat_map(|part| &part.members)
                .map(|&facet| (facet, Vec::new())),
        );
        for (c, simplex) in cells.iter().enumerate() {
            children[simplex.parent as usize].push(c as u32);
            for (opposite, facet) in simplex.facets.iter().enumerate() {
                if let Some(keys) = facet.and_then(|facet| pieces.get_mut(&facet)) {
                    keys.push(key((0..=d)
                        .filter(|&v| v != opposite)
                        .map(|v| simplex.vertices[v])));
                }
            }
        }
        for region in mesh.groups_of(d) {
            let members = region.members.iter().flat_map(|&c| &children[c as usize]);
            draft.add_region(region.group.clone(), members.copied());
        }
        for part in mesh.groups_of(d - 1) {
            let members = part.members.iter().flat_map(|facet| &pieces[facet]);
            draft.facet_groups.push(Listed {
                group: part.group.clone(),
                members: members.copied().collect(),
            });
        }
        draft.rounding = mesh.rounding();
        draft.marks = cells.iter().map(|simplex| simplex.marks).collect();
        draft
    }
}
