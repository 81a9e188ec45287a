//! Decides which of the points of a VTK file that coincide are one vertex.
//!
//! Distinct points are distinct vertices, so a slit stays open. But the format is made for pictures, and its writers
//! repeat points for three other reasons:
//! - each piece has its own copy of those on its cuts;
//! - each cell, or each cell that was cut into smaller ones, has its own, so that jumps stay sharp;
//! - a tagged facet has its own.

use crate::{
    formats::contents::{Contents, Listed},
    mesh::{
        BoxTree, DisjointSets,
        geometry::{Bounds, Point, length, minus},
    },
};
use rustc_hash::FxHashMap;
use std::ops::Range;
use unisolve_compiler::Lattice;
use unisolve_elements::prelude::*;

/// Copies of a point were computed in different cells, and agree to this share of an edge, rounding aside.
const LEAST_TOLERANCE: f64 = 1e-9;
/// Points that are further apart than this share of an edge are never copies.
const MOST_TOLERANCE: f64 = 0.05;
/// In a file with no fields, fewer equal lattices than this are blocks of a mesh, not cells that were cut up.
const FEWEST_LATTICES: usize = 9;

/// What a piece was written for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Mesh,
    Solution,
    OurSolution,
}

/// A `<Piece>`, by its ranges in the contents.
pub(super) struct Piece {
    pub points: Range<usize>,
    pub listed: Range<usize>,
    /// Points that coincide are one vertex only if their labels agree.
    pub labels: Option<Vec<f64>>,
    pub purpose: Purpose,
}

/// How the cells of a piece hold together.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// Cells that are neighbours share their points.
    Connected,
    /// Each cell, or each that was cut up, has its own points.
    Loose,
    /// It looks like cells that were cut up, but may be blocks that are meant to be apart.
    ProbablyLoose,
}

/// A set of cells that share points with each other and with no others.
#[derive(Default)]
struct Patch<'a> {
    first: Option<&'a Listed>,
    cells: usize,
    points: usize,
}

impl Patch<'_> {
    /// The m for which it has the cells and points of one cell whose edges are cut into m parts.
    fn cuts(&self) -> Option<usize> {
        let shape = self.first?.shape;
        let dimension = shape.dimension() as u32;
        let m = (self.cells as f64).powf(1.0 / f64::from(dimension)).round() as usize;
        let is_lattice =
            m.pow(dimension) == self.cells && Lattice::new(shape, m).indices().len() == self.points;
        (self.cells == 1 || is_lattice).then_some(m)
    }
}

impl Piece {
    fn cells<'a>(&self, contents: &'a Contents) -> impl Iterator<Item = &'a Listed> {
        let listed = contents.listed[self.listed.clone()].iter();
        listed.filter(|listed| contents.is_cell(listed))
    }

    fn layout(&self, contents: &Contents, is_corner: &[bool]) -> Layout {
        if self.labels.is_some() {
            return Layout::Loose;
        }
        let local = |point: u32| point - self.points.start as u32;
        let mut connected = DisjointSets::new(self.points.len());
        for cell in self.cells(contents) {
            connected.join_all(cell.corners().iter().copied().map(local));
        }
        let mut patches: FxHashMap<u32, Patch> = FxHashMap::default();
        for cell in self.cells(contents) {
            let patch = patches
                .entry(connected.lowest(local(cell.corners()[0])))
                .or_default();
            patch.first = patch.first.or(Some(cell));
            patch.cells += 1;
        }
        for point in self.points.clone().filter(|&point| is_corner[point]) {
            patches
                .entry(connected.lowest(local(point as u32)))
                .or_default()
                .points += 1;
        }
        let mut cuts = patches.values().map(Patch::cuts);
        let first = cuts.next().flatten();
        if patches.len() < 2 || first.is_none() || cuts.any(|other| other != first) {
            return Layout::Connected;
        }
        match self.purpose {
            _ if first == Some(1) => Layout::Loose,
            Purpose::OurSolution => Layout::Loose,
            Purpose::Mesh if patches.len() < FEWEST_LATTICES => Layout::Connected,
            Purpose::Mesh | Purpose::Solution => Layout::ProbablyLoose,
        }
    }
}

/// For each point that is a corner, the first at the same place up to rounding, and with the same label.
fn first_at_same_place(contents: &Contents, pieces: &[Piece]) -> Vec<u32> {
    let count = contents.points.len();
    let mut labels = vec![0; count];
    for piece in pieces {
        for (point, &label) in piece.points.clone().zip(piece.labels.iter().flatten()) {
            labels[point] = label as i64;
        }
    }
    // Most copies are exact, and a table finds those faster than a tree.
    let mut places = DisjointSets::new(count);
    let mut known = FxHashMap::default();
    for (point, place) in contents.points.iter().enumerate() {
        let bits = place.map(|x| (x + 0.0).to_bits());
        let first = *known.entry((bits, labels[point])).or_insert(point as u32);
        places.join(first, point as u32);
    }

    let mut shortest_edge = vec![f64::INFINITY; count];
    for corners in contents.listed.iter().map(Listed::corners) {
        for (i, &from) in corners.iter().enumerate() {
            for &to in &corners[..i] {
                let distance = length(minus(contents.point(from), contents.point(to)));
                // The collapsed face of a box has no edges.
                for end in [from, to].into_iter().filter(|_| distance > 0.0) {
                    let shortest = &mut shortest_edge[places.lowest(end) as usize];
                    *shortest = shortest.min(distance);
                }
            }
        }
    }
    let arithmetic = Bounds::around(contents.points.iter().copied()).arithmetic_rounding();
    let rounding = contents.rounding.max(arithmetic);
    let tolerance = |point: u32| {
        let edge = shortest_edge[point as usize];
        (2.0 * rounding + LEAST_TOLERANCE * edge).min(MOST_TOLERANCE * edge)
    };
    let distinct = (0..count as u32).filter(|&point| shortest_edge[point as usize].is_finite());
    let around = |place: Point| Bounds::around([place]);
    let tree = BoxTree::new(distinct.clone(), |&point| around(contents.point(point)));
    for point in distinct {
        let place = contents.point(point);
        let is_earlier_copy = |&other: &u32| {
            other < point
                && labels[other as usize] == labels[point as usize]
                && length(minus(contents.point(other), place))
                    <= tolerance(point).min(tolerance(other))
        };
        if let Some(other) = tree.find(around(place).grown(tolerance(point)), is_earlier_copy) {
            places.join(other, point);
        }
    }
    places.into_lowest()
}

/// Joins the points at places where a slit crosses the cut between pieces. Each side of the slit goes on in the
/// cell of another piece that has a facet at the same place.
fn join_across_cuts(
    contents: &Contents,
    pieces: &[Piece],
    place_of: &[u32],
    is_slit: &[bool],
    vertices: &mut DisjointSets,
) {
    struct Facet {
        piece: usize,
        /// In the order of their places.
        corners: Vec<u32>,
    }
    let mut by_places: FxHashMap<Vec<u32>, Vec<Facet>> = FxHashMap::default();
    let on_slit = |&point: &u32| is_slit[place_of[point as usize] as usize];
    for (number, piece) in pieces.iter().enumerate() {
        for cell in piece
            .cells(contents)
            .filter(|cell| cell.corners().iter().any(on_slit))
        {
            for facet in cell.shape.entity_vertices(cell.shape.dimension() - 1) {
                let mut corners: Vec<u32> = facet.iter().map(|&v| cell.corners()[v]).collect();
                corners.sort_by_key(|&point| place_of[point as usize]);
                let places = corners
                    .iter()
                    .map(|&point| place_of[point as usize])
                    .collect();
                let facets = by_places.entry(places).or_default();
                if !facets.iter().take(2).any(|known| known.corners == corners) {
                    facets.push(Facet {
                        piece: number,
                        corners,
                    });
                }
            }
        }
    }
    for facets in by_places.values() {
        if let [first, second] = &facets[..]
            && first.piece != second.piece
        {
            for (&a, &b) in first.corners.iter().zip(&second.corners) {
                vertices.join(a, b);
            }
        }
    }
}

/// Makes the cells use one point for each vertex.
pub(super) fn weld(contents: &mut Contents, pieces: &[Piece]) {
    if contents.dimension() == 0 {
        return;
    }
    let count = contents.points.len();
    let mut is_corner = vec![false; count];
    for &corner in contents.cells().flat_map(Listed::corners) {
        is_corner[corner as usize] = true;
    }
    let layouts: Vec<Layout> = pieces
        .iter()
        .map(|piece| piece.layout(contents, &is_corner))
        .collect();
    let mut all_corners = contents.listed.iter().flat_map(Listed::corners);
    if layouts == [Layout::Connected] && all_corners.all(|&point| is_corner[point as usize]) {
        return;
    }

    let place_of = first_at_same_place(contents, pieces);
    // A place is on a slit if a connected piece has two vertices there.
    let mut is_slit = vec![false; count];
    let mut last_piece_at = vec![None; count];
    for (number, piece) in pieces.iter().enumerate() {
        if layouts[number] == Layout::Connected {
            for point in piece.points.clone().filter(|&point| is_corner[point]) {
                let place = place_of[point] as usize;
                is_slit[place] |= last_piece_at[place].replace(number) == Some(number);
            }
        }
    }
    let mut vertices = DisjointSets::new(count);
    for (point, &place) in place_of.iter().enumerate() {
        if !is_slit[place as usize] {
            vertices.join(place, point as u32);
        }
    }
    join_across_cuts(contents, pieces, &place_of, &is_slit, &mut vertices);
    contents.replace_points(&vertices.into_lowest());

    if layouts.contains(&Layout::ProbablyLoose) {
        contents.warnings.push(
            "the cells come in equal blocks with points of their own, as when a program cuts up each cell for a picture, so points that coincide were joined; that closes any slit".to_owned(),
        );
    }
}
