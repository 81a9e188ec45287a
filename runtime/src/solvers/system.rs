//! The linear system of a weak form, with the boundary values eliminated.

use super::constant::Constant;
use crate::{
    Result,
    algebra::{
        Matrix, Shared, add_schur_diagonal, build, into_sandwich, map_entries, row, times,
        transpose, transposed_times, vector,
    },
    assembly::Block,
    cluster::Ranks,
    forms::FieldPair,
    space::{Function, Unknowns},
};
use std::collections::BTreeMap;

/// A load that misses zero on a constant by less than this share of its terms is within the error of quadrature.
const BALANCED: f64 = 1e-5;

/// The blocks and loads of some fields, in their unknowns.
pub(crate) struct System {
    pub names: Vec<String>,
    pub fields: Vec<Unknowns>,
    pub blocks: BTreeMap<FieldPair, Matrix>,
    pub loads: Vec<Vec<f64>>,
}

/// For each field, a positive diagonal of the size of its block, or of its Schur complement if that is larger.
pub(crate) type Scales = Vec<Vec<f64>>;

/// By how much a load did not vanish on an open constant.
pub(crate) struct Imbalance {
    /// Its value on the constant 1.
    pub defect: f64,
    /// The sum of the magnitudes that cancel in that value.
    pub size: f64,
    /// The uniform source that was taken away to correct it.
    pub density: f64,
}

/// The largest aᵢ / bᵢ.
fn largest_ratio(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a / b).fold(0.0, f64::max)
}

impl System {
    /// A system with no matrix yet, from the vector of a linear form for each field.
    pub fn new(names: Vec<String>, fields: Vec<Unknowns>, vectors: &[Vec<f64>]) -> Result<Self> {
        let loads = fields
            .iter()
            .zip(vectors)
            .map(|(field, vector)| field.constraints.reduce_vector(vector));
        Ok(Self {
            names,
            loads: loads.collect::<Result<_>>()?,
            fields,
            blocks: BTreeMap::new(),
        })
    }

    /// Assembles a block, and moves what it does to the boundary values over to the load.
    pub fn insert(&mut self, fields: FieldPair, block: &Block) -> Result<()> {
        let matrix = block.matrix()?;
        let test = &self.fields[fields.test].constraints;
        let trial = &self.fields[fields.trial].constraints;
        test.subtract_lift(&mut self.loads[fields.test], &matrix, trial);
        self.blocks
            .insert(fields, into_sandwich(&test.basis, matrix, &trial.basis));
        Ok(())
    }

    /// Completes a symmetric saddle point from its lower block. The second field must have zero boundary values.
    pub fn mirror(&mut self) {
        let upper = transpose(&self.blocks[&FieldPair::CONSTRAINT]);
        self.blocks.insert(FieldPair::MULTIPLIER, upper);
    }

    pub(super) fn ranks(&self) -> Ranks {
        self.fields[0].ranks()
    }

    /// The blocks in the equations of one field, each with its trial field.
    fn row_of_blocks(&self, test: usize) -> impl Iterator<Item = (usize, &Matrix)> {
        let own = self
            .blocks
            .iter()
            .filter(move |(fields, _)| fields.test == test);
        own.map(|(fields, block)| (fields.trial, block))
    }

    /// Where each field starts among all unknowns, and where the last ends.
    pub fn offsets(&self) -> Vec<usize> {
        let before = |field: usize| self.fields[..field].iter().map(Unknowns::count).sum();
        (0..=self.fields.len()).map(before).collect()
    }

    /// The function of each field, from its unknowns.
    pub fn functions(&self, unknowns: &[Vec<f64>]) -> Result<Vec<Function>> {
        let fields = self.fields.iter().zip(unknowns);
        fields
            .map(|(field, x)| field.constraints.expand(x))
            .collect()
    }

    /// All blocks as one matrix.
    pub fn matrix(&self) -> Matrix {
        let offsets = self.offsets();
        let size = offsets[self.fields.len()];
        let rows: Vec<Vec<_>> = (0..self.fields.len())
            .map(|test| self.row_of_blocks(test).collect())
            .collect();
        build(size, size, |i, sum| {
            let test = offsets.partition_point(|&offset| offset <= i) - 1;
            for &(trial, block) in &rows[test] {
                row(block, i - offsets[test])
                    .for_each(|(j, value)| sum.add(offsets[trial] + j, value));
            }
        })
    }

    /// A sign for the equations of each field that makes the matrix symmetric, if there are such signs.
    pub fn symmetrising_signs(&self, scales: &Scales) -> Option<Vec<f64>> {
        let mut signs: Vec<Option<f64>> = vec![None; self.fields.len()];
        // Each field passes its sign on to those that it is coupled with.
        let mut pending = Vec::new();
        for start in 0..signs.len() {
            if signs[start].is_none() {
                signs[start] = Some(1.0);
                pending.push(start);
            }
            while let Some(field) = pending.pop() {
                for other in 0..signs.len() {
                    let fields = FieldPair {
                        test: field,
                        trial: other,
                    };
                    let agrees = |sign: f64| self.is_mirrored(fields, sign, scales);
                    match (signs[other], signs[field]?) {
                        (Some(known), own) if agrees(known * own) => {}
                        (Some(_), _) => return None,
                        (None, _) if !self.blocks.contains_key(&fields) => {}
                        (None, own) => {
                            signs[other] =
                                Some(own * [1.0, -1.0].into_iter().find(|&sign| agrees(sign))?);
                            pending.push(other);
                        }
                    }
                }
            }
        }
        signs.into_iter().collect()
    }

    /// Whether a block is `sign` times the transpose of the opposite one, but for rounding.
    pub fn is_mirrored(&self, fields: FieldPair, sign: f64, scales: &Scales) -> bool {
        let FieldPair { test, trial } = fields;
        let mut probe = self.fields[trial].sharing.random(scales[trial].len(), 1);
        vector::update(&mut probe, &scales[trial], |x, scale| x / scale.sqrt());
        let mut gap = vec![0.0; scales[test].len()];
        if let Some(block) = self.blocks.get(&fields) {
            gap = times(block, &probe);
        }
        if let Some(opposite) = self.blocks.get(&FieldPair {
            test: trial,
            trial: test,
        }) {
            vector::add(&mut gap, -sign, &transposed_times(opposite, &probe));
        }
        self.fields[test].sharing.dual_square(gap, &scales[test])
            <= 1e-22 * self.fields[trial].total() as f64
    }

    pub fn scales(&self) -> Result<Scales> {
        let masses = self.fields.iter().map(Unknowns::masses);
        let masses = masses.collect::<Result<Vec<_>>>()?;
        let own_scale = |field: usize| {
            let block = self.blocks.get(&FieldPair::own(field))?;
            Some(self.fields[field].natural_scale(block))
        };
        let count = self.fields.len();
        let scales = (0..count).map(own_scale).map(Option::transpose);
        let mut scales: Vec<Option<Vec<f64>>> = scales.collect::<Result<_>>()?;
        // Multipliers usually come after the fields that they constrain; the second round is for those that do not.
        for field in (0..count).chain(0..count) {
            // The diagonal of Σ B D⁻¹ Bᵀ, over the fields whose scale D is known.
            let mut schur = vec![0.0; masses[field].len()];
            for (other, block) in self.row_of_blocks(field) {
                if let Some(scale) = &scales[other]
                    && (other < field || scales[field].is_none())
                {
                    add_schur_diagonal(block, scale, &mut schur);
                }
            }
            let mut schur = self.fields[field].sharing.summed(schur);
            let ratio = self.ranks().max(largest_ratio(&schur, &masses[field]));
            if ratio > 0.0 {
                let floor = || {
                    masses[field]
                        .iter()
                        .map(|mass| 1e-20 * ratio * mass)
                        .collect()
                };
                vector::update(
                    &mut schur,
                    &scales[field].take().unwrap_or_else(floor),
                    f64::max,
                );
                scales[field] = Some(schur);
            }
        }
        let with_masses = scales.into_iter().zip(masses);
        Ok(with_masses
            .map(|(scale, mass)| scale.unwrap_or(mass))
            .collect())
    }

    /// The constants of a scalar field, one for each body, on which no equation has any effect.
    pub fn open_constants(&self, field: usize, scales: &Scales) -> Result<Vec<Constant>> {
        let gaps = self.fields[field].domain().gaps();
        let negligible = (10.0 * gaps).max(1e-10).powi(2);
        let size_in = |other: usize, load: Vec<f64>| {
            self.fields[other].sharing.dual_square(load, &scales[other])
        };
        let mut constants = Constant::all(field, &self.fields[field])?;
        constants.retain(|constant| {
            // As a solution and as a test function.
            let mut effect = 0.0;
            for (fields, block) in &self.blocks {
                if fields.trial == field {
                    effect += size_in(fields.test, times(block, &constant.vector));
                }
                if fields.test == field {
                    effect += size_in(fields.trial, transposed_times(block, &constant.vector));
                }
            }
            effect
                <= negligible
                    * self.fields[field]
                        .sharing
                        .square(&constant.vector, &scales[field])
        });
        Ok(constants)
    }

    /// Makes the constraint of a symmetric saddle point vanish on an open constant of its multiplier.
    ///
    /// Between affine boxes with rounded corners there are gaps, through which it just fails to. An iteration would
    /// then solve for the constant too, and find a huge one. Each column gives up its miss in proportion to its entries.
    pub fn close_gaps(&mut self, constant: &Constant) {
        let block = &self.blocks[&FieldPair::CONSTRAINT];
        let c = &constant.vector;
        let columns =
            |block: &Matrix, x: &[f64]| self.fields[0].sharing.summed(transposed_times(block, x));
        let misses = columns(block, c);
        let weights = columns(&block.map(|entry| entry.abs()), &vector::entrywise(c, c));
        let closed = map_entries(block, |i, j, entry| match weights[j] {
            0.0 => entry,
            weight => entry - misses[j] * c[i] * entry.abs() / weight,
        });
        self.blocks.insert(FieldPair::CONSTRAINT, closed);
        self.mirror();
    }

    /// Makes the load vanish on an open constant, as it must for there to be a solution. The result is the
    /// amount by which it did not, if that is more than quadrature and rounding explain.
    pub fn balance(&mut self, constant: &Constant, scales: &Scales) -> Result<Option<Imbalance>> {
        let ranks = self.ranks();
        let terms = vector::entrywise(&constant.vector, &self.loads[constant.field]);
        let defect = ranks.sum(terms.iter().sum());
        let size = ranks.sum(terms.iter().map(|term| term.abs()).sum());

        // Boundary values that carry no flux leave rounding errors of the order of the root of these two energies.
        let mut of_lifts = 0.0;
        for (Unknowns { constraints, .. }, scale) in self.fields.iter().zip(scales) {
            let stiffness = largest_ratio(scale, &constraints.masses()?);
            of_lifts += stiffness
                * vector::weighted_square(&constraints.lift, constraints.space.masses()?, 1);
        }
        let of_constant = vector::weighted_square(&constant.vector, &scales[constant.field], 1);
        let noise = 1e-12 * (ranks.sum(of_lifts) * ranks.sum(of_constant)).sqrt();

        let density = constant.density(&self.loads[constant.field]);
        vector::add(
            &mut self.loads[constant.field],
            -density,
            &constant.integrals,
        );
        Ok(
            (defect.abs() > BALANCED * size + noise).then_some(Imbalance {
                defect,
                size,
                density,
            }),
        )
    }
}
