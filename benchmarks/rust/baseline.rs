//! The plain way to the grad-curl matrix of `huang`(0) and `zhang-zhang`(1): on each cell, invert the Vandermonde
//! matrix of a spanning set, and integrate by the cheapest exact rule. What does not depend on the cell is tabulated once.

use crate::{kernels::CHECKED, time};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use quadraturerules::{Domain, QuadratureRule, single_integral_quadrature};
use serde_json::{Value, json};
use std::hint::black_box;
use unisolve::Cell;

type Vector = Vector3<f64>;

/// A quadrature point, with the value, gradient and Hessian of each scalar factor in reference coordinates.
struct Sample {
    at: Vector,
    weight: f64,
    /// The barycentric coordinates on its entity.
    lambda: Vec<f64>,
    scalars: Vec<(f64, Vector, Matrix3<f64>)>,
}

/// An affine function of the reference coordinates.
#[derive(Clone, Copy)]
struct Affine {
    constant: f64,
    slope: Vector,
}

/// The value, gradient and Hessian of a product of affine functions.
fn jets(factors: &[Affine], at: &Vector) -> (f64, Vector, Matrix3<f64>) {
    let one = (1.0, Vector::zeros(), Matrix3::zeros());
    factors.iter().fold(
        one,
        |(value, gradient, hessian), Affine { constant, slope }| {
            let factor = constant + slope.dot(at);
            let mixed = gradient * slope.transpose();
            (
                value * factor,
                gradient * factor + slope * value,
                hessian * factor + mixed + mixed.transpose(),
            )
        },
    )
}

/// The vertices of each entity of one dimension.
fn entity_vertices(dimension: usize) -> Vec<&'static [usize]> {
    let cell = Cell::Tetrahedron;
    cell.entities(dimension)
        .map(|entity| cell.vertices_of(entity))
        .collect()
}

/// The number of the scalar that is the product of two of 1, X₀, X₁, X₂.
const PRODUCTS: [[usize; 4]; 4] = [[0, 1, 2, 3], [1, 4, 5, 7], [2, 5, 6, 8], [3, 7, 8, 9]];

/// The ten monomials up to degree 2, then b_K b_F for each face; each as its factors.
fn scalars(with_bubbles: bool) -> Vec<Vec<Affine>> {
    let affine = |constant, slope| Affine { constant, slope };
    let [x, y, z] = [Vector::x(), Vector::y(), Vector::z()].map(|axis| affine(0.0, axis));
    let linear = [affine(1.0, Vector::zeros()), x, y, z];
    let mut scalars = vec![Vec::new(); 10];
    for a in 0..4 {
        for b in 0..4 {
            scalars[PRODUCTS[a][b]] = vec![linear[a], linear[b]];
        }
    }
    let lambda = [affine(1.0, Vector::repeat(-1.0)), x, y, z];
    if with_bubbles {
        let bubble = |face: &[usize]| face.iter().map(|&v| lambda[v]).chain(lambda).collect();
        scalars.extend(entity_vertices(2).into_iter().map(bubble));
    }
    scalars
}

fn samples(scalars: &[Vec<Affine>], vertices: &[usize], degree: usize) -> Vec<Sample> {
    let (points, weights) = match vertices.len() {
        2 => single_integral_quadrature(
            QuadratureRule::GaussLegendre,
            Domain::Interval,
            degree / 2 + 1,
        ),
        count => single_integral_quadrature(
            QuadratureRule::XiaoGimbutas,
            if count == 3 {
                Domain::Triangle
            } else {
                Domain::Tetrahedron
            },
            degree,
        ),
    }
    .expect("the rule exists");
    let sample = |(lambda, weight): (&[f64], f64)| {
        let at: Vector = vertices
            .iter()
            .zip(lambda)
            .map(|(&v, l)| Vector::from(Cell::Tetrahedron.reference_vertices()[v]) * *l)
            .sum();
        Sample {
            at,
            weight,
            lambda: lambda.to_vec(),
            scalars: scalars.iter().map(|factors| jets(factors, &at)).collect(),
        }
    };
    points
        .chunks(vertices.len())
        .zip(weights)
        .map(sample)
        .collect()
}

struct Baseline {
    zhang_zhang: bool,
    edges: Vec<Vec<Sample>>,
    faces: Vec<Vec<Sample>>,
    cell: Vec<Sample>,
    edge_vertices: Vec<&'static [usize]>,
    face_vertices: Vec<&'static [usize]>,
}

impl Baseline {
    /// The spanning functions, each a sum of scalars times constant vectors.
    fn space(&self, corners: &[Vector; 4]) -> Vec<Vec<(usize, Vector)>> {
        let t = [1, 2, 3].map(|v| corners[v] - corners[0]);
        let plain = (0..if self.zhang_zhang { 4 } else { 1 }).flat_map(|p| t.map(|w| vec![(p, w)]));
        let twisted = (usize::from(self.zhang_zhang)..4)
            .flat_map(|p| (0..3).map(move |b| (p, b)))
            .filter(|&pair| pair != (3, 2));
        let twisted = twisted.map(|(p, b)| {
            (0..3)
                .filter(|&a| a != b)
                .map(|a| (PRODUCTS[p][a + 1], t[a].cross(&t[b])))
                .collect()
        });
        let faces = self
            .face_vertices
            .iter()
            .enumerate()
            .filter(|_| self.zhang_zhang);
        plain
            .chain(twisted)
            .chain(
                faces.flat_map(|(f, v)| {
                    [1, 2].map(|i| vec![(10 + f, corners[v[i]] - corners[v[0]])])
                }),
            )
            .collect()
    }

    /// The functionals of the function with the given value and curl.
    fn functionals(
        &self,
        corners: &[Vector; 4],
        value: impl Fn(&Sample) -> Vector,
        curl: impl Fn(&Sample) -> Vector,
        out: &mut Vec<f64>,
    ) {
        for (v, samples) in self.edge_vertices.iter().zip(&self.edges) {
            let moments = samples.iter().map(|s| {
                nalgebra::Vector2::new(1.0, s.lambda[0])
                    * s.weight
                    * value(s).dot(&(corners[v[1]] - corners[v[0]]))
            });
            out.extend(
                moments
                    .sum::<nalgebra::Vector2<f64>>()
                    .iter()
                    .take(1 + usize::from(self.zhang_zhang)),
            );
        }
        for (v, samples) in self.face_vertices.iter().zip(&self.faces) {
            let t = [1, 2].map(|i| corners[v[i]] - corners[v[0]]);
            let tangential =
                |mean: Vector| t.map(|tangent| mean.cross(&t[0].cross(&t[1])).dot(&tangent));
            if self.zhang_zhang {
                out.extend(tangential(
                    samples.iter().map(|s| value(s) * s.weight).sum(),
                ));
            }
            out.extend(tangential(samples.iter().map(|s| curl(s) * s.weight).sum()));
        }
    }

    fn matrix(&self, corners: &[Vector; 4]) -> DMatrix<f64> {
        let jacobian = Matrix3::from_columns(&[1, 2, 3].map(|v| corners[v] - corners[0]));
        let back = jacobian.try_inverse().expect("no cell is flat").transpose();
        let space = self.space(corners);
        let size = space.len();
        let mut entries = Vec::new();
        for terms in &space {
            let value = |s: &Sample| terms.iter().map(|(p, w)| w * s.scalars[*p].0).sum();
            self.functionals(
                corners,
                value,
                |s| {
                    terms
                        .iter()
                        .map(|(p, w)| (back * s.scalars[*p].1).cross(w))
                        .sum()
                },
                &mut entries,
            );
        }
        let inverse = DMatrix::from_vec(size, size, entries)
            .try_inverse()
            .expect("the element is unisolvent");
        let mut derivatives = DMatrix::zeros(size, 9 * self.cell.len());
        for (q, sample) in self.cell.iter().enumerate() {
            let root = (sample.weight * jacobian.determinant().abs() / 6.0).sqrt();
            let hessians: Vec<Matrix3<f64>> = sample
                .scalars
                .iter()
                .map(|jets| back * jets.2 * back.transpose() * root)
                .collect();
            for (i, terms) in space.iter().enumerate() {
                let grad_curl: Matrix3<f64> = terms
                    .iter()
                    .map(|(p, w)| -w.cross_matrix() * hessians[*p])
                    .sum();
                grad_curl
                    .iter()
                    .enumerate()
                    .for_each(|(k, entry)| derivatives[(i, 9 * q + k)] = *entry);
            }
        }
        inverse.transpose() * (&derivatives * derivatives.transpose()) * inverse
    }
}

pub fn measure(zhang_zhang: bool, coordinates: &[f64]) -> Value {
    let scalars = scalars(zhang_zhang);
    let on = |dimension, degree| {
        entity_vertices(dimension)
            .iter()
            .map(|v| samples(&scalars, v, degree))
            .collect::<Vec<_>>()
    };
    let [edge, face, cell] = if zhang_zhang { [3, 6, 10] } else { [2, 1, 1] };
    let baseline = Baseline {
        zhang_zhang,
        edges: on(1, edge),
        faces: on(2, face),
        cell: on(3, cell).remove(0),
        edge_vertices: entity_vertices(1),
        face_vertices: entity_vertices(2),
    };
    let cells: Vec<[Vector; 4]> = coordinates
        .as_chunks::<3>()
        .0
        .as_chunks::<4>()
        .0
        .iter()
        .map(|corners| corners.map(Vector::from))
        .collect();
    let seconds = time(|| {
        cells
            .iter()
            .for_each(|corners| drop(black_box(baseline.matrix(corners))))
    });

    // The field that the other sides use: x × (y, 0, 0) = (0, yz, −y²).
    let energy = |corners: &[Vector; 4]| {
        let x = |s: &Sample| {
            (0..3).fold(corners[0], |x, a| {
                x + (corners[a + 1] - corners[0]) * s.at[a]
            })
        };
        let mut dofs = Vec::new();
        baseline.functionals(
            corners,
            |s| x(s).cross(&Vector::new(x(s).y, 0.0, 0.0)),
            |s| Vector::new(-3.0 * x(s).y, 0.0, 0.0),
            &mut dofs,
        );
        let dofs = DVector::from_vec(dofs);
        dofs.dot(&(baseline.matrix(corners) * &dofs))
    };
    json!({ "seconds": seconds / cells.len() as f64, "check": cells[..CHECKED].iter().map(energy).sum::<f64>() })
}
