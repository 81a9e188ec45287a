//! The linear system of a weak form, with the boundary values eliminated.

use crate::{
    Error, Matrix, Mesh, Result,
    algebra::{
        build, multiply_add, natural_scale, row, times, transpose, transposed_times, vector,
    },
    assembly::Block,
    cluster::Layout,
    space::Constraints,
};
use std::{collections::BTreeMap, rc::Rc};

pub(crate) struct System {
    pub names: Vec<String>,
    pub fields: Vec<Constraints>,
    /// By test field and trial field.
    pub blocks: BTreeMap<[usize; 2], Matrix>,
    pub loads: Vec<Vec<f64>>,
}

/// A constant on one body of the mesh that the equations leave open.
pub(crate) struct Constant {
    pub field: usize,
    /// Its coefficients among the field's unknowns.
    pub vector: Vec<f64>,
    /// The integral of each basis function over the body.
    pub integrals: Vec<f64>,
    layout: Option<Rc<Layout>>,
}

/// By how much a load did not vanish on an open constant.
pub(crate) struct Imbalance {
    /// Its value on the constant 1.
    pub defect: f64,
    /// The sum of the magnitudes that cancel in that value.
    pub size: f64,
    /// The uniform source that was taken away to correct it.
    pub density: f64,
}

impl Constant {
    /// An unknown that, held at zero, fixes it; `None` on a rank that does not have that one.
    pub fn pivot(&self) -> Option<usize> {
        let weights: Vec<f64> = self
            .vector
            .iter()
            .zip(&self.integrals)
            .map(|(a, b)| (a * b).abs())
            .collect();
        let heaviest = (0..weights.len()).max_by(|&i, &j| weights[i].total_cmp(&weights[j]));
        let Some(layout) = &self.layout else {
            return heaviest;
        };
        let most = layout.world.max(heaviest.map_or(0.0, |i| weights[i]));
        let number = layout.world.max(
            heaviest
                .filter(|&i| weights[i] == most)
                .map_or(0.0, |i| layout.numbers[i] as f64),
        );
        layout.numbers.iter().position(|&own| own as f64 == number)
    }

    fn dot(&self, load: &[f64], function: &[f64]) -> f64 {
        let own = vector::dot(load, function);
        self.layout
            .as_ref()
            .map_or(own, |layout| layout.world.sum(own))
    }

    /// The value of a load on it, over the volume of its body.
    pub fn density(&self, load: &[f64]) -> f64 {
        self.dot(load, &self.vector) / self.dot(&self.integrals, &self.vector)
    }

    /// Adds the multiple that gives `x` this mean.
    pub fn set_mean(&self, x: &mut [f64], mean: f64) {
        vector::add(
            x,
            mean - self.dot(&self.integrals, x) / self.dot(&self.integrals, &self.vector),
            &self.vector,
        );
    }
}

impl System {
    /// A system with no matrix yet.
    pub fn new(names: &[&str], fields: Vec<Constraints>, loads: &[Vec<f64>]) -> Self {
        let loads = fields
            .iter()
            .zip(loads)
            .map(|(field, load)| field.restrict(load))
            .collect();
        Self {
            names: names.iter().map(|name| name.to_string()).collect(),
            fields,
            blocks: BTreeMap::new(),
            loads,
        }
    }

    /// Assembles a block, and moves what it does to the boundary values over to the load.
    pub fn insert(&mut self, [test, trial]: [usize; 2], block: &Block) -> Result<()> {
        let matrix = block.matrix()?;
        if !matrix.data().iter().all(|entry| entry.is_finite()) {
            return Err(
                Error::new("the matrix has entries that are too large for floating point")
                    .help("use other units"),
            );
        }
        if self.fields[trial].lift.iter().any(|&value| value != 0.0) {
            vector::add(
                &mut self.loads[test],
                -1.0,
                &self.fields[test].restrict(&times(&matrix, &self.fields[trial].lift)),
            );
        }
        self.blocks.insert(
            [test, trial],
            self.fields[test].reduce(&matrix, &self.fields[trial]),
        );
        Ok(())
    }

    /// Completes a symmetric saddle point from its lower block. The second field must have zero boundary values.
    pub fn mirror(&mut self) {
        self.blocks.insert([0, 1], transpose(&self.blocks[&[1, 0]]));
    }

    pub(super) fn mesh(&self) -> &Mesh {
        self.fields[0].space.mesh()
    }

    /// Where each field starts among all unknowns, and where the last ends.
    pub fn offsets(&self) -> Vec<usize> {
        (0..=self.fields.len())
            .map(|field| self.fields[..field].iter().map(Constraints::unknowns).sum())
            .collect()
    }

    /// All blocks as one matrix.
    pub fn matrix(&self) -> Matrix {
        let offsets = self.offsets();
        let count = self.fields.len();
        let blocks = &self.blocks;
        build(offsets[count], offsets[count], |i, sum| {
            let test = offsets.partition_point(|&offset| offset <= i) - 1;
            for (&[_, trial], block) in blocks.range([test, 0]..[test, count]) {
                row(block, i - offsets[test])
                    .for_each(|(j, value)| sum.add(offsets[trial] + j, value));
            }
        })
    }

    /// For each field, a positive diagonal of the size of its block, or of its Schur complement if that is larger.
    pub fn scales(&self) -> Result<Vec<Vec<f64>>> {
        let count = self.fields.len();
        let masses = self
            .fields
            .iter()
            .map(Constraints::masses)
            .collect::<Result<Vec<_>>>()?;
        let mut scales: Vec<Option<Vec<f64>>> = (0..count)
            .map(|f| {
                self.blocks
                    .get(&[f, f])
                    .map(|block| natural_scale(block, &masses[f]))
            })
            .collect();
        // Multipliers come after the fields that they constrain.
        for field in (0..count).chain(0..count) {
            let mut schur = vec![0.0; masses[field].len()];
            for (&[_, other], block) in self.blocks.range([field, 0]..[field, count]) {
                if let Some(scale) = scales[other]
                    .as_ref()
                    .filter(|_| other < field || scales[field].is_none())
                {
                    multiply_add(
                        1.0,
                        &block.map(|entry| entry * entry),
                        &scale.iter().map(|s| s.recip()).collect::<Vec<_>>(),
                        &mut schur,
                    );
                }
            }
            let ratio = schur
                .iter()
                .zip(&masses[field])
                .map(|(entry, mass)| entry / mass)
                .fold(0.0, f64::max);
            let ratio = self.mesh().max(ratio);
            if ratio > 0.0 {
                let own = |i: usize| {
                    scales[field]
                        .as_ref()
                        .map_or(1e-20 * ratio * masses[field][i], |scale| scale[i])
                };
                scales[field] = Some((0..schur.len()).map(|i| schur[i].max(own(i))).collect());
            }
        }
        Ok(scales
            .into_iter()
            .zip(masses)
            .map(|(scale, mass)| scale.unwrap_or(mass))
            .collect())
    }

    /// The constants of a scalar field, one for each body, on which no equation has any effect.
    pub fn open_constants(&self, field: usize, scales: &[Vec<f64>]) -> Result<Vec<Constant>> {
        let mut constants = Vec::new();
        let negligible = (10.0 * self.mesh().whole().gaps()).max(1e-10).powi(2);
        for (vector, integrals) in self.fields[field].constants()? {
            let size = |x: &[f64], weights: &[f64], power: i32| {
                x.iter()
                    .zip(weights)
                    .map(|(x, weight)| x * x * weight.powi(power))
                    .sum::<f64>()
            };
            let columns =
                self.blocks
                    .iter()
                    .filter(|(key, _)| key[1] == field)
                    .map(|(key, block)| {
                        size(
                            &self.fields[key[0]].summed(times(block, &vector)),
                            &scales[key[0]],
                            -1,
                        )
                    });
            let rows = self
                .blocks
                .iter()
                .filter(|(key, _)| key[0] == field)
                .map(|(key, block)| {
                    size(
                        &self.fields[key[1]].summed(transposed_times(block, &vector)),
                        &scales[key[1]],
                        -1,
                    )
                });
            if self.mesh().sum(columns.chain(rows).sum())
                <= negligible * self.mesh().sum(size(&vector, &scales[field], 1))
            {
                constants.push(Constant {
                    field,
                    vector,
                    integrals,
                    layout: self.fields[field].layout.clone(),
                });
            }
        }
        Ok(constants)
    }

    /// Makes the load vanish on an open constant, as it must for there to be a solution. The result is the
    /// amount by which it did not, if that is more than quadrature and rounding explain.
    pub fn balance(
        &mut self,
        constant: &Constant,
        scales: &[Vec<f64>],
    ) -> Result<Option<Imbalance>> {
        let terms = vector::entrywise(&constant.vector, &self.loads[constant.field]);
        let defect = terms.iter().sum::<f64>();
        let size = terms.iter().map(|term| term.abs()).sum::<f64>();
        // Boundary values that carry no flux leave rounding errors of this order.
        let mut lifts = 0.0;
        for (field, scale) in self.fields.iter().zip(scales) {
            let stiffness = scale
                .iter()
                .zip(field.masses()?)
                .map(|(scale, mass)| scale / mass)
                .fold(0.0, f64::max);
            lifts += stiffness
                * vector::dot(
                    &vector::entrywise(&field.lift, &field.lift),
                    field.space.mass_diagonal()?,
                );
        }
        let energy = vector::dot(
            &vector::entrywise(&constant.vector, &constant.vector),
            &scales[constant.field],
        );
        let [defect, size, lifts, energy] =
            [defect, size, lifts, energy].map(|own| self.mesh().sum(own));
        let noise = 1e-12 * (lifts * energy).sqrt();
        let density = constant.density(&self.loads[constant.field]);
        vector::add(
            &mut self.loads[constant.field],
            -density,
            &constant.integrals,
        );
        Ok((defect.abs() > 1e-5 * size + noise).then_some(Imbalance {
            defect,
            size,
            density,
        }))
    }
}
