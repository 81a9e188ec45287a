//! Sets of cells or facets that share their reference points, and the geometry of eight of them.

use crate::{
    Cell, Mesh, Point,
    expr::Measure,
    mesh::geometry::{combination, cross, diameter, dot, length, minus},
};
use std::collections::BTreeMap;
use unisolve_compiler::{Entity, element::Site};
use unisolve_elements::{LANES, Pack, prelude::*};

/// Cells, or facets that lie alike in their cells.
#[derive(Clone)]
pub(crate) struct Patch {
    pub mesh: Mesh,
    /// The entity of the first cell.
    pub entity: Entity,
    /// Where it lies in the reference cell of each side.
    pub sides: Vec<Site>,
    /// The cells on the two sides, ascending; with one side, the same cell twice.
    pub members: Vec<[u32; 2]>,
}

/// The reference coordinates of the points with the given coordinates in a site.
pub(crate) fn on_site(site: &Site, points: &[Point]) -> Vec<Point> {
    points
        .iter()
        .map(|&s| {
            combination(
                [(1.0, site.origin)]
                    .into_iter()
                    .chain(s.into_iter().zip(site.tangents)),
            )
        })
        .collect()
}

impl Patch {
    pub fn cells(mesh: &Mesh, cells: impl Iterator<Item = u32>) -> Self {
        let entity = mesh.cell().interior();
        Self {
            mesh: mesh.clone(),
            entity,
            sides: vec![(&mesh.cell().chart_of(entity)).into()],
            members: cells.map(|cell| [cell; 2]).collect(),
        }
    }

    pub fn all_cells(mesh: &Mesh) -> Self {
        Self::cells(mesh, 0..mesh.cell_count() as u32)
    }

    /// Facets, seen from both cells if `two_sided`.
    pub fn facets(mesh: &Mesh, facets: &[u32], two_sided: bool) -> Vec<Self> {
        let cell = mesh.cell();
        let mut groups: BTreeMap<_, Vec<[u32; 2]>> = BTreeMap::new();
        for &facet in facets {
            let [first, second] = mesh.sides(facet);
            let second = if two_sided { second } else { first };
            let mut order = [0; 4];
            for (slot, vertex) in order.iter_mut().zip(mesh.facet_vertices(facet)) {
                *slot = mesh
                    .vertices(second.cell)
                    .iter()
                    .position(|&v| v == vertex)
                    .unwrap_or(0);
            }
            groups
                .entry((first.facet, order))
                .or_default()
                .push([first.cell as u32, second.cell as u32]);
        }
        let patch = |((entity, order), mut members): ((Entity, [usize; 4]), Vec<[u32; 2]>)| {
            members.sort_unstable();
            let charts = [cell.chart_of(entity), cell.chart(entity.dimension, &order)];
            Self {
                mesh: mesh.clone(),
                entity,
                sides: charts[..1 + usize::from(two_sided)]
                    .iter()
                    .map(Site::from)
                    .collect(),
                members,
            }
        };
        groups.into_iter().map(patch).collect()
    }

    pub fn of(mesh: &Mesh, measure: &Measure) -> Vec<Self> {
        match measure {
            Measure::Cells(None) => vec![Self::all_cells(mesh)],
            Measure::Cells(Some(cells)) => vec![Self::cells(mesh, cells.iter().copied())],
            Measure::Boundary(facets) => Self::facets(
                mesh,
                &facets.clone().unwrap_or_else(|| mesh.boundary_facets()),
                false,
            ),
            Measure::Inner(facets) => Self::facets(
                mesh,
                &facets.clone().unwrap_or_else(|| mesh.inner_facets()),
                true,
            ),
        }
    }

    /// A patch for preparing a sampler whose points lie in `site`, a part of this one's entity.
    pub fn on_site(&self, site: &Site) -> Self {
        Self {
            mesh: self.mesh.clone(),
            entity: self.entity,
            sides: vec![site.clone()],
            members: Vec::new(),
        }
    }

    /// The shape of its members.
    pub fn cell(&self) -> Cell {
        self.sides[0].cell
    }

    pub fn is_facets(&self) -> bool {
        self.entity.dimension < self.mesh.dimension()
    }

    /// Members from all over it, with the largest cell of each stretch, on which data vary most.
    pub fn sample(&self) -> Self {
        let size =
            |member: &&[u32; 2]| self.mesh.map(member[0] as usize).determinant().abs() as f32;
        let pick = |stretch: &[[u32; 2]]| {
            let largest = stretch
                .iter()
                .step_by(1 + stretch.len() / 64)
                .max_by(|a, b| size(a).total_cmp(&size(b)));
            [stretch[0], *largest.unwrap_or(&stretch[0])]
                .into_iter()
                .take(stretch.len())
        };
        let members = self
            .members
            .chunks(self.members.len().div_ceil(64).max(2))
            .flat_map(pick)
            .collect();
        self.with_members(members)
    }

    /// Other cells or facets that lie as these do.
    pub fn with_members(&self, members: Vec<[u32; 2]>) -> Self {
        Self {
            members,
            sides: self.sides.clone(),
            mesh: self.mesh.clone(),
            entity: self.entity,
        }
    }
}

/// The affine maps of eight cells.
#[derive(Clone, Default)]
pub(crate) struct Maps {
    pub cells: [usize; LANES],
    pub origin: [Pack; 3],
    /// J by rows, then a slot for a kernel's scale.
    pub inputs: [Pack; 10],
    /// |det J|.
    pub volume_ratio: Pack,
}

impl Maps {
    #[inline]
    fn gather(&mut self, mesh: &Mesh, cells: [usize; LANES]) {
        let cell = mesh.cell();
        let d = mesh.dimension();
        let points = mesh.points();
        let scale = if cell.is_simplex() { 1.0 } else { 0.5 };
        let mut corners = [[Pack::ZERO; 3]; 4];
        for (lane, &c) in cells.iter().enumerate() {
            let vertices = mesh.vertices(c);
            for k in 0..=d {
                let point =
                    points[vertices[if k == 0 { 0 } else { cell.axis_vertex(k - 1) }] as usize];
                (0..3).for_each(|i| corners[k][i].0[lane] = point[i]);
            }
        }
        self.cells = cells;
        self.origin = corners[0];
        for i in 0..d {
            for a in 0..d {
                self.inputs[i * d + a] = Pack::from_fn(|lane| {
                    scale * (corners[a + 1][i].0[lane] - corners[0][i].0[lane])
                });
                if !cell.is_simplex() {
                    self.origin[i].add_product(&self.inputs[i * d + a], &Pack::splat(1.0));
                }
            }
        }
        let j = &self.inputs;
        let minor = |a: usize, b: usize, c: usize, e: usize, lane: usize| {
            j[a].0[lane] * j[b].0[lane] - j[c].0[lane] * j[e].0[lane]
        };
        self.volume_ratio = match d {
            1 => Pack::from_fn(|lane| j[0].0[lane].abs()),
            2 => Pack::from_fn(|lane| minor(0, 3, 1, 2, lane).abs()),
            _ => Pack::from_fn(|l| {
                (j[0].0[l] * minor(4, 8, 5, 7, l)
                    + j[1].0[l] * minor(5, 6, 3, 8, l)
                    + j[2].0[l] * minor(3, 7, 4, 6, l))
                .abs()
            }),
        };
    }
}

/// Up to eight members of a patch. The lanes beyond them repeat the last.
#[derive(Clone, Default)]
pub(crate) struct Batch {
    pub sides: [Maps; 2],
    /// The size of each member over that of its reference cell.
    pub scale: Pack,
    /// On facets, the unit normal out of the first cell.
    pub normal: [Pack; 3],
}

impl Batch {
    #[inline]
    pub fn gather(&mut self, patch: &Patch, members: &[[u32; 2]]) {
        for side in 0..patch.sides.len() {
            self.sides[side].gather(
                &patch.mesh,
                std::array::from_fn(|lane| members[lane.min(members.len() - 1)][side] as usize),
            );
        }
        self.scale = self.sides[0].volume_ratio;
        if patch.is_facets() {
            self.measure_facets(patch);
        }
    }

    fn measure_facets(&mut self, patch: &Patch) {
        let mesh = &patch.mesh;
        let site = &patch.sides[0];
        for (lane, cell) in self.sides[0].cells.into_iter().enumerate() {
            let map = mesh.map(cell);
            let tangent = |a: usize| {
                if a < patch.entity.dimension {
                    combination(site.tangents[a].into_iter().zip(map.axes))
                } else {
                    map.axes[a + 1]
                }
            };
            let normal = cross(tangent(0), tangent(1));
            let outward = combination(
                mesh.corners(cell)
                    .map(|corner| (1.0, minus(map.apply(site.origin), corner))),
            );
            self.scale.0[lane] = length(normal);
            (0..3).for_each(|i| {
                self.normal[i].0[lane] = normal[i] / length(normal).copysign(dot(normal, outward))
            });
        }
    }

    /// The diameter of each member; for a point, that of its cell.
    pub fn diameters(&self, patch: &Patch) -> Pack {
        let mesh = &patch.mesh;
        let local = mesh.cell().vertices_of(if patch.entity.dimension == 0 {
            mesh.cell().interior()
        } else {
            patch.entity
        });
        Pack::from_fn(|lane| {
            diameter(
                local
                    .iter()
                    .map(|&v| mesh.points()[mesh.vertices(self.sides[0].cells[lane])[v] as usize]),
            )
        })
    }

    /// One Cartesian coordinate of a reference point of the first cell.
    #[inline(always)]
    pub fn coordinate(&self, d: usize, axis: usize, point: &Point) -> Pack {
        let mut x = self.sides[0].origin[axis];
        for a in 0..d {
            x.add_product(&self.sides[0].inputs[axis * d + a], &Pack::splat(point[a]));
        }
        x
    }

    pub fn point(&self, d: usize, lane: usize, point: &Point) -> Point {
        [0, 1, 2].map(|axis| {
            if axis < d {
                self.coordinate(d, axis, point).0[lane]
            } else {
                0.0
            }
        })
    }
}
