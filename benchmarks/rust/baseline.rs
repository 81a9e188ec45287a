//! The plain way to the grad-curl matrix of `huang`(0) and `zhang-zhang`(1): on each cell, invert the Vandermonde
//! matrix of a spanning set, and integrate by the cheapest exact rule. What does not depend on the cell is tabulated once.

use crate::{kernels::CHECKED, time};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use quadraturerules::{Domain, QuadratureRule, single_integral_quadrature};
use serde_json::{Value, json};
use std::hint::black_box;
use unisolve::Cell;
use unisolve_compiler::exact::{Monomial, Polynomial, to_f64};

type Vector = Vector3<f64>;

/// A quadrature point, with the value, gradient and Hessian of each scalar factor in reference coordinates.
struct Sample {
    at: Vector,
    weight: f64,
    /// The barycentric coordinates on its entity.
    lambda: Vec<f64>,
    scalars: Vec<(f64, Vector, Matrix3<f64>)>,
}

/// The ten monomials up to degree 2, then b_K b_F for each face.
fn scalars(with_bubbles: bool) -> Vec<Polynomial> {
    let cell = Cell::Tetrahedron;
    let product = |without| {
        cell.facets()
            .filter(|&facet| Some(facet) != without)
            .fold(Polynomial::unit(Monomial::ONE), |p, facet| {
                p.times(&cell.facet_function(facet))
            })
    };
    let bubbles = cell
        .facets()
        .filter(|_| with_bubbles)
        .map(|facet| product(None).times(&product(Some(facet))));
    Monomial::up_to(3, 2)
        .into_iter()
        .map(Polynomial::unit)
        .chain(bubbles)
        .collect()
}

fn samples(scalars: &[Polynomial], vertices: &[usize], degree: usize) -> Vec<Sample> {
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
            .map(|(&v, l)| Vector::from(Cell::Tetrahedron.vertex(v).map(|x| x as f64)) * *l)
            .sum();
        let value = |p: &Polynomial| {
            p.iter()
                .map(|(m, c)| {
                    to_f64(c)
                        * (0..3)
                            .map(|i| at[i].powi(m.powers()[i] as i32))
                            .product::<f64>()
                })
                .sum::<f64>()
        };
        let along = |p: &Polynomial, axis| p.derivative(Monomial::variable(axis));
        let jets = |p| {
            (
                value(p),
                Vector::from_fn(|a, _| value(&along(p, a))),
                Matrix3::from_fn(|a, b| value(&along(&along(p, a), b))),
            )
        };
        Sample {
            at,
            weight,
            lambda: lambda.to_vec(),
            scalars: scalars.iter().map(jets).collect(),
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
    /// The scalar that is the product of two of 1, X₀, X₁, X₂.
    products: [[usize; 4]; 4],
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
                .map(|a| (self.products[p][a + 1], t[a].cross(&t[b])))
                .collect()
        });
        let faces = Cell::Tetrahedron
            .entity_vertices(2)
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
        for (v, samples) in Cell::Tetrahedron.entity_vertices(1).iter().zip(&self.edges) {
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
        for (v, samples) in Cell::Tetrahedron.entity_vertices(2).iter().zip(&self.faces) {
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
        let (back, space) = (
            jacobian.try_inverse().expect("no cell is flat").transpose(),
            self.space(corners),
        );
        let (size, mut entries) = (space.len(), Vec::new());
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
    let (scalars, monomials) = (scalars(zhang_zhang), Monomial::up_to(3, 2));
    let on = |dimension, degree| {
        Cell::Tetrahedron
            .entity_vertices(dimension)
            .iter()
            .map(|v| samples(&scalars, v, degree))
            .collect::<Vec<_>>()
    };
    let [edge, face, cell] = if zhang_zhang { [3, 6, 10] } else { [2, 1, 1] };
    let products = [0, 1, 2, 3].map(|a| {
        [0, 1, 2, 3].map(|b| monomials.partition_point(|&m| m < monomials[a].times(monomials[b])))
    });
    let baseline = Baseline {
        zhang_zhang,
        edges: on(1, edge),
        faces: on(2, face),
        cell: on(3, cell).remove(0),
        products,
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
        let (x, mut dofs) = (
            |s: &Sample| {
                (0..3).fold(corners[0], |x, a| {
                    x + (corners[a + 1] - corners[0]) * s.at[a]
                })
            },
            Vec::new(),
        );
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
