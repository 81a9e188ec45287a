//! The images rᵢ = D φᵢ of a basis at the points of a rule, and their factors along the axes of a grid.

/// Values that agree to this share of the largest are equal but for rounding.
const ROUNDING: f64 = 1e-12;

/// The rᵢ at the points.
pub(crate) struct Images {
    /// By function and component, the value at each point. The last axis runs fastest.
    pub values: Vec<Vec<f64>>,
    /// Those of one function.
    pub components: usize,
    /// The size of G. If there are more components, each run of this many meets G by itself.
    pub rank: usize,
}

/// `scale` times one profile along each axis.
#[derive(Clone, Copy)]
pub(super) struct Separated {
    pub scale: f64,
    pub profiles: [u32; 3],
}

/// Images of which each component is a product of one function for each axis.
pub(super) struct Products {
    /// The distinct ones of those functions, at the points along an axis.
    pub profiles: Vec<Vec<f64>>,
    /// By function and component.
    pub functions: Vec<Vec<Separated>>,
}

impl Images {
    /// The points along each axis, if there are as many as a grid has.
    pub fn along_axis(&self, axes: usize) -> Option<usize> {
        let points = self.values[0].len();
        (1..=points).find(|count| count.pow(axes as u32) == points)
    }

    /// On a grid with `count` points along each of `axes`. `None` if a component is no product.
    pub(super) fn separate(&self, axes: usize, count: usize) -> Option<Products> {
        let mut profiles = Profiles {
            axes,
            count,
            all: Vec::new(),
        };
        let mut functions = Vec::new();
        for function in self.values.chunks(self.components) {
            let largest = function
                .iter()
                .flatten()
                .fold(0.0, |most, value| value.abs().max(most));
            let components = function
                .iter()
                .map(|values| profiles.separate(values, ROUNDING * largest));
            functions.push(components.collect::<Option<Vec<_>>>()?);
        }
        Some(Products {
            profiles: profiles.all,
            functions,
        })
    }
}

/// The distinct functions of one coordinate, each with the largest value 1.
struct Profiles {
    axes: usize,
    /// The points along each axis.
    count: usize,
    all: Vec<Vec<f64>>,
}

impl Profiles {
    fn number(&mut self, profile: Vec<f64>) -> u32 {
        position_in(&mut self.all, profile) as u32
    }

    /// A function as a product, if it is one. Its factors are the lines through its largest value.
    fn separate(&mut self, values: &[f64], noise: f64) -> Option<Separated> {
        let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
        if largest <= noise {
            return Some(Separated {
                scale: 0.0,
                profiles: [0; 3],
            });
        }
        // Rounding must not choose among the equal peaks of a symmetric function.
        let peak = values
            .iter()
            .position(|value| value.abs() >= (1.0 - 1e-9) * largest)?;
        let scale = values[peak];
        let Self { axes, count, .. } = *self;
        let stride = |axis: usize| count.pow((axes - 1 - axis) as u32);
        let index = |point: usize, axis: usize| point / stride(axis) % count;
        let mut profiles = [0; 3];
        for axis in 0..axes {
            let first = peak - index(peak, axis) * stride(axis);
            profiles[axis] = self.number(
                (0..count)
                    .map(|k| values[first + k * stride(axis)] / scale)
                    .collect(),
            );
        }
        let product = |point: usize| {
            (0..axes).fold(scale, |product, axis| {
                product * self.all[profiles[axis] as usize][index(point, axis)]
            })
        };
        let agrees = |point: usize| {
            (values[point] - product(point)).abs() <= 10.0 * ROUNDING * largest + noise
        };
        (0..values.len())
            .all(agrees)
            .then_some(Separated { scale, profiles })
    }
}

/// The distinct ones of some vectors, and the position of each vector among them.
pub(crate) fn distinct(vectors: impl Iterator<Item = Vec<f64>>) -> (Vec<Vec<f64>>, Vec<usize>) {
    let mut known = Vec::new();
    let positions = vectors
        .map(|vector| position_in(&mut known, vector))
        .collect();
    (known, positions)
}

/// The position of a vector among those known, to which it is added if it is new.
fn position_in(known: &mut Vec<Vec<f64>>, vector: Vec<f64>) -> usize {
    let largest = vector.iter().fold(0.0, |most, value| value.abs().max(most));
    let is_it = |other: &Vec<f64>| {
        other
            .iter()
            .zip(&vector)
            .all(|(a, b)| (a - b).abs() <= ROUNDING * largest)
    };
    known.iter().position(is_it).unwrap_or_else(|| {
        known.push(vector);
        known.len() - 1
    })
}
