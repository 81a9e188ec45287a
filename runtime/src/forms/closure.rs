//! A function of position that is the user's code. It is asked for many points at a time.

use crate::{
    Error, Result,
    mesh::{
        Mesh,
        geometry::{Point, centroid, combination},
    },
    space::Domain,
};
use std::sync::Arc;

/// The number of points at which a closure is first tried. No shape has this extent.
const TRIAL_POINTS: usize = 8;

/// From points to values, by component and then point.
type Code = Arc<dyn Fn(&[Point]) -> Result<Vec<f64>> + Send + Sync>;

/// A closure as it was given.
#[derive(Clone)]
pub(super) struct Given {
    /// That of its value, unless it has to be called to tell.
    pub shape: Option<&'static [usize]>,
    pub code: Code,
}

/// A closure whose shape is known.
#[derive(Clone)]
pub(crate) struct Closure {
    pub shape: &'static [usize],
    code: Code,
}

/// Points within the first cell, if there is one.
fn trial_points(mesh: &Mesh) -> Option<[Point; TRIAL_POINTS]> {
    let cell = mesh.own_cells().next()?;
    let vertices = mesh.block(cell).shape.reference_vertices();
    let centre = centroid(vertices.iter().copied());
    let map = mesh.map(cell);
    Some(std::array::from_fn(|k| {
        let share = (k + 1) as f64 / (2 * TRIAL_POINTS) as f64;
        let vertex = vertices[k % vertices.len()];
        let mut point = map.apply(combination([(1.0 - share, centre), (share, vertex)]));
        point[mesh.space_dimension()..].fill(0.0);
        point
    }))
}

impl Given {
    /// Finds its shape. It may be undefined outside the mesh, so it is tried within the first cell.
    pub fn on(&self, domain: &Domain) -> Result<Closure> {
        let code = self.code.clone();
        if let Some(shape) = self.shape {
            return Ok(Closure { shape, code });
        }
        let mut of_ranks = domain
            .ranks()
            .gather(trial_points(domain.mesh()))
            .into_iter();
        let count = code(
            &of_ranks
                .find_map(|points| points)
                .expect("a mesh has cells"),
        )?
        .len();
        let shapes: [&'static [usize]; 5] = [&[], &[2], &[3], &[2, 2], &[3, 3]];
        let fits = |shape: &&[usize]| shape.iter().product::<usize>() * TRIAL_POINTS == count;
        let shape = shapes.into_iter().find(fits).ok_or_else(|| {
            Error::new(format!(
                "a function gave {count} numbers for {TRIAL_POINTS} points"
            ))
            .help("its value must have 1, 2 or 3 components, or 4 or 9 for a matrix")
        })?;
        Ok(Closure { shape, code })
    }
}

impl Closure {
    pub fn components(&self) -> usize {
        self.shape.iter().product()
    }

    /// Its values, by component and then point.
    pub fn at(&self, points: &[Point]) -> Result<Vec<f64>> {
        let values = (self.code)(points)?;
        if values.len() != self.components() * points.len() {
            return Err(Error::new(format!(
                "a function gave {} numbers for {} points, but had {} for each point before",
                values.len(),
                points.len(),
                self.components()
            )));
        }
        Ok(values)
    }
}
