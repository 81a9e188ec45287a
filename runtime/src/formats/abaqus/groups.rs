//! Sets and surfaces, and the groups that they become.
//!
//! An element set is a group of its elements. A surface is a group of faces, and so is a node set: that of the boundary
//! faces whose corners are all in it. Groups are numbered in the order in which they are defined.

use super::{
    cards::{Card, Line, shortened},
    types::faces,
};
use crate::{
    Result,
    formats::contents::{Contents, GroupId, Listing},
    mesh::file_corners,
};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use unisolve_compiler::Cell;

/// A node, an element or a set is known within its instance, in lower case. The assembly has the empty name.
pub(super) type Instance = String;

/// What the members of a set are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Of {
    Nodes,
    Elements,
    Faces,
}

/// A face by the position of its element among the listed cells, and its own number from 0.
type Face = (u32, usize);

struct Set {
    of: Of,
    instance: Instance,
    /// As it was typed; `None` for one that only serves to define another.
    name: Option<String>,
    /// Positions among the points or the listed cells.
    members: BTreeSet<u32>,
    faces: BTreeSet<Face>,
}

/// What the file has numbered and named so far.
#[derive(Default)]
pub(super) struct Labels {
    /// The position of each node and element, by its kind and instance and then its number. An element that has
    /// no shape has none.
    numbered: BTreeMap<(Of, Instance), BTreeMap<u64, Option<u32>>>,
    sets: Vec<Set>,
    positions: BTreeMap<(Of, Instance, String), usize>,
    /// How many members have been looked up, which sets of sets could make grow without bound.
    work: usize,
}

/// A file may look up this many members, and this many more for each listed cell or point.
const WORK: [usize; 2] = [1_000_000, 1000];

impl Labels {
    pub fn numbers(&mut self, of: Of, instance: &str) -> &mut BTreeMap<u64, Option<u32>> {
        self.numbered.entry((of, instance.to_owned())).or_default()
    }

    /// The position of a set, which is added if it is new.
    fn set(&mut self, of: Of, instance: &str, name: &str, card: &Card) -> usize {
        *self
            .positions
            .entry((of, instance.to_owned(), name.to_lowercase()))
            .or_insert_with(|| {
                let is_internal = card.parameter("internal").is_some();
                let name = (!is_internal).then(|| name.replace(char::is_control, " "));
                self.sets.push(Set {
                    of,
                    instance: instance.to_owned(),
                    name,
                    members: BTreeSet::new(),
                    faces: BTreeSet::new(),
                });
                self.sets.len() - 1
            })
    }

    /// Adds members to the set that a card's `parameter` names, if it names one.
    pub fn extend(
        &mut self,
        of: Of,
        instance: &str,
        card: &Card,
        parameter: &str,
        members: Vec<u32>,
    ) {
        if let Some(name) = card.parameter(parameter) {
            let set = self.set(of, instance, name, card);
            self.sets[set].members.extend(members);
        }
    }

    /// What a field names: a number or a set, perhaps after its instance and a full stop.
    fn members(
        &mut self,
        of: Of,
        instance: &str,
        line: &Line,
        field: &str,
        contents: &Contents,
    ) -> Result<Vec<u32>> {
        let typed = field.to_lowercase();
        let find = |(instance, label): (&str, &str)| match label.parse() {
            Ok(number) => Some(Vec::from_iter(
                *self
                    .numbered
                    .get(&(of, instance.to_owned()))?
                    .get(&number)?,
            )),
            Err(_) => Some(
                self.sets[*self
                    .positions
                    .get(&(of, instance.to_owned(), label.to_owned()))?]
                .members
                .iter()
                .copied()
                .collect(),
            ),
        };
        let kind = if of == Of::Nodes { "node" } else { "element" };
        let missing = || {
            line.error(format!(
                "there is no {kind} or {kind} set {:?}",
                shortened(field)
            ))
        };
        let members = find((instance, &typed))
            .or_else(|| find(typed.split_once('.')?))
            .ok_or_else(missing)?;
        self.spend(members.len(), line, contents)?;
        Ok(members)
    }

    fn spend(&mut self, work: usize, line: &Line, contents: &Contents) -> Result<()> {
        self.work += work;
        match self.work <= WORK[0] + WORK[1] * (contents.listed.len() + contents.points.len()) {
            true => Ok(()),
            false => Err(line.error(format!(
                "the sets have more members than the limit of {} for each node and element",
                WORK[1]
            ))),
        }
    }

    /// Reads an `*NSET` or an `*ELSET`.
    pub fn read_set(
        &mut self,
        of: Of,
        instance: &str,
        card: &Card,
        contents: &Contents,
    ) -> Result<()> {
        card.require(&card.keyword)?;
        let source = card
            .parameter("instance")
            .map_or(instance.to_owned(), str::to_lowercase);
        let mut members = Vec::new();
        for line in &card.data {
            if card.parameter("generate").is_none() {
                for field in line.fields().filter(|field| !field.is_empty()) {
                    members.extend(self.members(of, &source, line, field, contents)?);
                }
                continue;
            }
            let (first, last, step) = match line
                .fields()
                .map(|field| line.whole(field))
                .collect::<Result<Vec<_>>>()?[..]
            {
                [first, last] if first <= last => (first, last, 1),
                [first, last, step] if first <= last && step > 0 => (first, last, step),
                _ => return Err(line.error("expected the first number, the last, and a step")),
            };
            let within = self.numbers(of, &source).range(first..=last);
            let count = within.clone().count();
            members.extend(
                within
                    .filter(|&(number, _)| (number - first).is_multiple_of(step))
                    .filter_map(|(_, position)| *position),
            );
            self.spend(count, line, contents)?;
        }
        if let (Of::Nodes, Some(elements)) = (of, card.parameter("elset")) {
            let cells = self.members(Of::Elements, &source, &card.line, elements, contents)?;
            members.extend(
                cells
                    .into_iter()
                    .flat_map(|cell| contents.listed[cell as usize].corners()),
            );
        }
        self.extend(of, instance, card, &card.keyword, members);
        Ok(())
    }

    /// Reads a `*SURFACE`. Analytical ones and those that combine others are no part of the mesh.
    pub fn read_surface(
        &mut self,
        instance: &str,
        card: &Card,
        contents: &Contents,
        boundary: &BTreeSet<Face>,
    ) -> Result<()> {
        let of = match card.parameter("type").map(str::to_lowercase).as_deref() {
            None | Some("element")
                if card
                    .parameter("combine")
                    .or(card.parameter("crop"))
                    .is_none() =>
            {
                Of::Elements
            }
            Some("node") => Of::Nodes,
            _ => return Ok(()),
        };
        let set = self.set(
            if of == Of::Nodes { of } else { Of::Faces },
            instance,
            card.require("name")?,
            card,
        );
        for line in &card.data {
            let mut fields = line.fields();
            let members = self.members(
                of,
                instance,
                line,
                fields.next().unwrap_or_default(),
                contents,
            )?;
            let label = fields.next().unwrap_or_default().to_uppercase();
            let number = label
                .trim_start_matches(['S', 'E', 'N', 'D'])
                .parse::<usize>()
                .ok();
            let set = &mut self.sets[set];
            // The two sides of a shell are the shell itself.
            if of == Of::Nodes || matches!(label.as_str(), "SPOS" | "SNEG") {
                set.members.extend(members);
                continue;
            }
            for member in members {
                let listed = &contents.listed[member as usize];
                match number {
                    _ if label.is_empty() => set
                        .faces
                        .extend(boundary.range((member, 0)..=(member, usize::MAX))),
                    Some(number) if (1..=faces(listed.shape).len()).contains(&number) => {
                        set.faces.extend([(member, number - 1)])
                    }
                    _ => {
                        return Err(line.error(format!(
                            "element {} has no face {:?}",
                            listed.tag,
                            shortened(&label)
                        )));
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds the groups. If the file has several instances, the name of a part's set starts with its instance's.
    pub fn add_groups(
        self,
        contents: &mut Contents,
        boundary: &BTreeSet<Face>,
        is_qualified: bool,
    ) {
        let mut at_corner: FxHashMap<u32, Vec<Face>> = FxHashMap::default();
        for &face in boundary {
            at_corner
                .entry(corners_of(contents, face)[0])
                .or_default()
                .push(face);
        }
        let mut listed_faces = BTreeMap::new();
        let named = self
            .sets
            .into_iter()
            .filter_map(|mut set| Some((set.name.take()?, set)));
        for (
            number,
            (
                name,
                Set {
                    of,
                    instance,
                    mut members,
                    mut faces,
                    ..
                },
            ),
        ) in (1..).zip(named)
        {
            if of == Of::Nodes {
                let candidates = members
                    .iter()
                    .filter_map(|node| at_corner.get(node))
                    .flatten();
                faces.extend(candidates.filter(|&&face| {
                    corners_of(contents, face)
                        .iter()
                        .all(|corner| members.contains(corner))
                }));
                members.clear();
            }
            for face in faces {
                members.insert(*listed_faces.entry(face).or_insert_with(|| {
                    let nodes = corners_of(contents, face);
                    let shape = [
                        Cell::Point,
                        Cell::Interval,
                        Cell::Triangle,
                        Cell::Quadrilateral,
                    ][nodes.len() - 1];
                    contents.push(Listing {
                        shape,
                        tag: contents.listed[face.0 as usize].tag,
                        nodes: &nodes,
                        layout: None,
                        groups: &[],
                    })
                }));
            }
            let name = if is_qualified && !instance.is_empty() {
                format!("{instance}-{name}")
            } else {
                name
            };
            for member in members {
                let id = GroupId {
                    dimension: contents.listed[member as usize].shape.dimension(),
                    number,
                };
                contents.members.entry(id).or_default().push(member);
                contents
                    .group_names
                    .entry(id)
                    .or_insert_with(|| name.clone());
            }
        }
    }
}

/// The corners of a face, in order around it.
fn corners_of(contents: &Contents, (cell, number): Face) -> Vec<u32> {
    let listed = &contents.listed[cell as usize];
    faces(listed.shape)[number]
        .iter()
        .map(|&position| listed.corners()[file_corners(listed.shape)[position]])
        .collect()
}

/// The faces that only one cell has.
pub(super) fn boundary_faces(contents: &Contents) -> BTreeSet<Face> {
    let mut unshared = FxHashMap::default();
    for (cell, listed) in (0..)
        .zip(&contents.listed)
        .filter(|(_, listed)| contents.is_cell(listed))
    {
        for face in (0..faces(listed.shape).len()).map(|number| (cell, number)) {
            let mut corners = corners_of(contents, face);
            corners.sort_unstable();
            corners.dedup();
            if unshared.remove(&corners).is_none() {
                unshared.insert(corners, face);
            }
        }
    }
    unshared.into_values().collect()
}
