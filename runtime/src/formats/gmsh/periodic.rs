//! The `$Periodic` section: for pairs of entities, the map between them and the nodes that correspond.

use super::types::Version;
use crate::{
    Result,
    formats::cursor::{Cursor, Encoding},
    mesh::{
        Motion, PeriodicSide,
        geometry::{Bounds, Point, length, minus},
        is_same_rotation,
    },
};
use nalgebra::Matrix3;
use rustc_hash::FxHashMap;

/// No mesh has more, and each is compared with all before it.
const MAX_MOTIONS: usize = 1000;

/// The number of links that a section announces.
pub(super) fn link_count(cursor: &mut Cursor, version: Version) -> Result<usize> {
    let count = match version {
        Version::V2 => {
            cursor.encoding = Encoding::Text;
            cursor.int()?
        }
        Version::V40 => cursor.int()?,
        Version::V41 => cursor.size()?,
    };
    cursor.plausible(count, "periodic links")
}

/// The map of a link, by the rows of a 4×4 matrix, if it states one.
fn stated_motion(cursor: &mut Cursor, version: Version) -> Result<Option<Motion>> {
    let mut ahead = cursor.clone();
    let is_stated = match version {
        Version::V41 => cursor.size()? > 0,
        Version::V40 if cursor.is_binary() => ahead.size()? == u64::MAX,
        Version::V2 | Version::V40 => ahead.keyword() == "affine",
    };
    if !is_stated {
        return Ok(None);
    }
    if version != Version::V41 {
        *cursor = ahead;
    }
    let entries = (0..16)
        .map(|_| cursor.real())
        .collect::<Result<Vec<f64>>>()?;
    Ok(Some(Motion {
        rotation: Matrix3::from_fn(|i, j| entries[4 * i + j]),
        shift: [3, 7, 11].map(|at| entries[at]),
    }))
}

/// The sides of `count` links. Those with one motion are one side. `nodes` has the position of each node among `points`.
pub(super) fn sides(
    cursor: &mut Cursor,
    version: Version,
    count: usize,
    nodes: &FxHashMap<u64, u32>,
    points: &[Point],
) -> Result<Vec<PeriodicSide>> {
    let tolerance = 1e-8 * Bounds::around(points.iter().copied()).diagonal();
    let mut sides: Vec<PeriodicSide> = Vec::new();
    for _ in 0..count {
        // The dimension, and the two entities.
        (0..3).try_for_each(|_| cursor.int().map(drop))?;
        let stated = stated_motion(cursor, version)?;
        let mut pairs = Vec::new();
        for _ in 0..cursor.count("pairs of nodes")? {
            let mut node = || {
                if version == Version::V41 {
                    cursor.size()
                } else {
                    cursor.int()
                }
                .map(|tag| nodes.get(&tag).copied())
            };
            // Gmsh pairs nodes that it has not saved, too.
            pairs.extend(node()?.zip(node()?));
        }
        let Some(&(copy, original)) = pairs.first() else {
            continue;
        };
        let motion = stated.unwrap_or(Motion::translation(minus(
            points[copy as usize],
            points[original as usize],
        )));
        // Old files state the map from the copy to the original.
        let miss = |from: u32, to: u32| {
            length(minus(
                motion.apply(points[from as usize]),
                points[to as usize],
            ))
        };
        let is_forwards = pairs
            .iter()
            .map(|&(copy, original)| miss(original, copy) - miss(copy, original))
            .sum::<f64>()
            <= tolerance;
        let vertices = pairs
            .iter()
            .map(|&(copy, original)| if is_forwards { original } else { copy });
        let is_same = |side: &&mut PeriodicSide| {
            is_same_rotation(&side.motion.rotation, &motion.rotation)
                && length(minus(side.motion.shift, motion.shift)) <= tolerance
        };
        match sides.iter_mut().find(is_same) {
            Some(side) => side.vertices.extend(vertices),
            None => sides.push(PeriodicSide {
                motion,
                vertices: vertices.collect(),
            }),
        }
        if sides.len() > MAX_MOTIONS {
            return Err(cursor.error(format!(
                "there are more maps than the limit of {MAX_MOTIONS}"
            )));
        }
    }
    Ok(sides)
}
