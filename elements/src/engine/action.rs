//! The product of a box's matrix Σ_q w_q rᵢ(q) · G(q) rⱼ(q) with a vector, without the matrix.
//!
//! It is Bᵀ G B, where B takes coefficients to the values of D u at the points. Each component of each rᵢ is a product
//! of one function for each axis, so B is one small matrix along each axis in turn: O(k⁴) work in place of O(k⁶).
//! A gradient is cheaper still from the values at the points, with one matrix for each of its components.

use super::{
    axis::{AxisMatrix, Write},
    images::{Images, Products},
    packed::{packed_positions, triangle_length},
    tensors::{Cells, PointTensors},
    workspace::Workspace,
};
use crate::lanes::{Isa, Lanes, Pack, Task, at_least};
use pulp::Simd;

/// A function that has a component, as a multiple of one product of profiles.
#[derive(Debug)]
struct Member {
    function: usize,
    /// In the grid of all products.
    place: usize,
    scale: f64,
}

/// The rows of B for one component.
#[derive(Debug)]
struct Component {
    members: Vec<Member>,
    /// The number of products.
    size: usize,
    /// For each axis, from its profiles to its points.
    forward: Vec<AxisMatrix>,
    /// Their transposes.
    backward: Vec<AxisMatrix>,
}

impl Component {
    /// `None` if it is zero in all functions.
    fn new(products: &Products, component: usize, axes: usize) -> Option<Self> {
        let all = products
            .functions
            .iter()
            .map(|function| function[component]);
        let own: Vec<_> = all
            .enumerate()
            .filter(|(_, product)| product.scale != 0.0)
            .collect();
        own.first()?;
        let member = |&(function, _): &_| Member {
            function,
            place: 0,
            scale: products.functions[function][component].scale,
        };
        let mut new = Self {
            members: own.iter().map(member).collect(),
            size: 1,
            forward: Vec::new(),
            backward: Vec::new(),
        };
        let points = products.profiles[0].len();
        for axis in 0..axes {
            let mut used = Vec::new();
            for (_, product) in &own {
                if !used.contains(&product.profiles[axis]) {
                    used.push(product.profiles[axis]);
                }
            }
            for (member, (_, product)) in new.members.iter_mut().zip(&own) {
                let position = used
                    .iter()
                    .position(|&known| known == product.profiles[axis])?;
                member.place = member.place * used.len() + position;
            }
            let value =
                |point: usize, profile: usize| products.profiles[used[profile] as usize][point];
            new.size *= used.len();
            new.forward.push(AxisMatrix::new(points, used.len(), value));
            new.backward
                .push(AxisMatrix::new(used.len(), points, |profile, point| {
                    value(point, profile)
                }));
        }
        Some(new)
    }
}

/// Applies some matrices in turn to the first `length` numbers in the first buffer, and leaves the result there.
#[inline(always)]
fn along_axes(
    isa: Isa,
    matrices: &[AxisMatrix],
    mut length: usize,
    [array, spare]: [&mut Vec<Pack>; 2],
) {
    let mut stride = length;
    for matrix in matrices {
        let image = matrix.image_length(length);
        stride /= matrix.columns();
        matrix.apply(
            isa,
            stride,
            &array[..length],
            Write::Over,
            at_least(spare, image),
        );
        std::mem::swap(array, spare);
        length = image;
    }
}

/// The products with the matrices of one operator, on boxes of one geometric degree.
#[derive(Debug)]
pub struct Action {
    components: Vec<Component>,
    /// If the operator is the gradient of those: the derivative along an axis, and its transpose.
    gradient: Option<[AxisMatrix; 2]>,
    /// Those of the rule.
    weights: Vec<f64>,
    /// It has one point for affine cells, and otherwise those of the rule.
    tensors: PointTensors,
    /// The size of G.
    rank: usize,
    /// The place of each entry of G, by rows, in its upper triangle.
    entries: Vec<u32>,
    /// Where each number of G is stored, by entry and then point: all of one point together.
    places: Vec<usize>,
}

impl Action {
    /// `None` unless the points are a grid, on which all images are products.
    pub(crate) fn new(images: &Images, weights: &[f64], tensors: PointTensors) -> Option<Self> {
        let axes = tensors.dimension;
        let products = images.separate(axes, images.along_axis(axes)?)?;
        let components =
            (0..images.components).map(|component| Component::new(&products, component, axes));
        let entries = triangle_length(images.rank);
        let points = tensors.weights.len();
        Some(Self {
            components: components.collect::<Option<_>>()?,
            gradient: None,
            weights: weights.to_vec(),
            rank: images.rank,
            entries: packed_positions(images.rank, 1),
            places: (0..entries * points)
                .map(|at| at % points * entries + at / points)
                .collect(),
            tensors,
        })
    }

    /// That of the gradient, from one that was made of the values. `nodes` are the points along an axis, and must
    /// determine a shape function there.
    pub(crate) fn of_gradient(self, nodes: &[f64]) -> Self {
        Self {
            gradient: Some(AxisMatrix::differentiation(nodes)),
            ..self
        }
    }

    /// The numbers that it takes to describe a batch of cells.
    pub fn tensor_length(&self) -> usize {
        self.places.len()
    }

    /// Writes those numbers.
    pub fn describe(&self, cells: Cells, tensors: &mut [Pack], workspace: &mut Workspace) {
        self.tensors.fill(
            workspace.isa,
            cells,
            &self.places,
            tensors,
            &mut workspace.slots,
        );
    }

    /// Adds to `y` the product with `x` of the matrix of each cell that `tensors` describes.
    pub fn add_product(
        &self,
        tensors: &[Pack],
        x: &[Pack],
        y: &mut [Pack],
        workspace: &mut Workspace,
    ) {
        let Workspace {
            isa,
            fields,
            product: spare,
            ..
        } = workspace;
        let isa = *isa;
        // After the components comes room for the gradient of one.
        fields.resize(self.components.len() + self.rank, Vec::new());
        let (fields, slopes) = fields.split_at_mut(self.components.len());
        isa.vectorise(
            #[inline(always)]
            || {
                for (component, field) in self.components.iter().zip(fields.iter_mut()) {
                    let grid = at_least(field, component.size);
                    grid.fill(Pack::ZERO);
                    for member in &component.members {
                        grid[member.place]
                            .add_product(&Pack::splat(member.scale), &x[member.function]);
                    }
                    along_axes(isa, &component.forward, component.size, [field, spare]);
                }
                match &self.gradient {
                    Some(matrices) => {
                        for field in fields.iter_mut() {
                            self.through_gradient(isa, matrices, tensors, field, slopes);
                        }
                    }
                    None => {
                        for fields in fields.chunks_mut(self.rank) {
                            isa.run_once(Fluxes {
                                action: self,
                                tensors,
                                fields,
                            });
                        }
                    }
                }
                for (component, field) in self.components.iter().zip(fields.iter_mut()) {
                    along_axes(isa, &component.backward, self.weights.len(), [field, spare]);
                    for member in &component.members {
                        y[member.function]
                            .add_product(&Pack::splat(member.scale), &field[member.place]);
                    }
                }
            },
        );
    }
}

impl Action {
    /// Replaces the values u at the points by Dᵀ w G D u, where D is the gradient.
    #[inline]
    fn through_gradient(
        &self,
        isa: Isa,
        [forward, backward]: &[AxisMatrix; 2],
        tensors: &[Pack],
        field: &mut [Pack],
        slopes: &mut [Vec<Pack>],
    ) {
        let points = self.weights.len();
        let field = &mut field[..points];
        let stride = |axis: usize| forward.columns().pow((self.rank - 1 - axis) as u32);
        for (axis, slope) in slopes.iter_mut().enumerate() {
            forward.apply(
                isa,
                stride(axis),
                field,
                Write::Over,
                at_least(slope, points),
            );
        }
        isa.run_once(Fluxes {
            action: self,
            tensors,
            fields: slopes,
        });
        for (axis, flux) in slopes.iter().enumerate() {
            let write = if axis == 0 { Write::Over } else { Write::Onto };
            backward.apply(isa, stride(axis), &flux[..points], write, field);
        }
    }
}

/// Multiplies a vector at each point by w G.
struct Fluxes<'a> {
    action: &'a Action,
    tensors: &'a [Pack],
    /// By component and point.
    fields: &'a mut [Vec<Pack>],
}

impl Fluxes<'_> {
    #[inline(always)]
    fn of_rank<const RANK: usize, S: Simd>(&mut self, l: Lanes<S>) {
        let weights = &self.action.weights[..];
        let entries = &self.action.entries[..RANK * RANK];
        let length = triangle_length(RANK);
        let stride = if self.tensors.len() > length {
            length
        } else {
            0
        };
        let fields: &mut [_; RANK] = self.fields.try_into().expect("G has this size");
        let fields = fields.each_mut().map(|field| &mut field[..weights.len()]);
        for q in 0..weights.len() {
            let tensor = &self.tensors[q * stride..][..length];
            for part in 0..Lanes::<S>::PARTS {
                let l = l.with_part(part);
                let mut values = [l.splat(weights[q]); RANK];
                for a in 0..RANK {
                    values[a] = l.mul(values[a], l.load(&fields[a][q]));
                }
                for a in 0..RANK {
                    let mut sum = l.splat(0.0);
                    for b in 0..RANK {
                        sum = l.add_mul(
                            sum,
                            l.load(&tensor[entries[a * RANK + b] as usize]),
                            values[b],
                        );
                    }
                    l.store(&mut fields[a][q], sum);
                }
            }
        }
    }
}

impl Task for Fluxes<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        match self.action.rank {
            1 => self.of_rank::<1, S>(l),
            2 => self.of_rank::<2, S>(l),
            _ => self.of_rank::<3, S>(l),
        }
    }
}
