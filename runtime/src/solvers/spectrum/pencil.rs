//! A symmetric pair of matrices, and what every search for its eigenvalues shares.

use crate::{
    Error, Result,
    algebra::{Eigenpairs, Matrix, Pencil, Shared, combination, diagonal, vector},
    cluster::Sharing,
    forms::FieldPair,
    solvers::{
        primal::lowest_eigenvalue,
        system::{Scales, System},
    },
    space::Unknowns,
};

/// The iterations after which a search with factors is given up, and one with a preconditioner.
pub(super) const MAX_ITERATIONS: [usize; 2] = [80, 400];
/// The pencil is shifted by this share of its lowest non-zero eigenvalue.
pub(super) const BELOW: f64 = 1e-2;

/// Which eigenvalues are wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wanted {
    pub count: usize,
    /// They are those nearest to this, or with none, the lowest.
    pub shift: Option<f64>,
}

/// The pencil A u = λ M u, with signs that make it symmetric and M positive semi-definite.
pub(crate) struct Spectrum {
    /// A + `reference` · M, which is regular where A or M is.
    pub shifted: System,
    pub scales: Scales,
    pub(super) stiffness: Matrix,
    pub(super) mass: Matrix,
    /// Its diagonal.
    pub(super) masses: Vec<f64>,
    pub(super) sharing: Sharing,
    /// Of the size of A's diagonal, where M has one.
    pub(super) stiffness_scale: Vec<f64>,
    pub(super) reference: f64,
}

fn negate_rows(system: &mut System, is_negated: impl Fn(usize) -> bool) {
    let blocks = system.blocks.iter_mut();
    for (_, block) in blocks.filter(|(fields, _)| is_negated(fields.test)) {
        block.map_inplace(|entry| -entry);
    }
}

impl Spectrum {
    /// `order` is that of the differential operator M⁻¹ A.
    pub fn new(mut stiffness: System, mut mass: System, order: usize) -> Result<Self> {
        let scales = stiffness.scales()?;
        let asymmetry = |form: &str| {
            Error::new(format!(
                "the {form} form is not symmetric, so its eigenvalues may be complex"
            ))
        };
        let signs = stiffness
            .symmetrising_signs(&scales)
            .ok_or_else(|| asymmetry("bilinear"))?;
        let weight = |(fields, block): (&FieldPair, &Matrix)| {
            let on_diagonal = (fields.test == fields.trial).then(|| diagonal(block));
            signs[fields.test] * on_diagonal.into_iter().flatten().sum::<f64>()
        };
        let sharing = Unknowns::sharing_of_all(&mass.fields);
        let total = sharing.sum(mass.blocks.iter().map(weight).sum());
        if total == 0.0 {
            return Err(Error::new(
                "the mass form vanishes on the unknowns that the boundary leaves",
            ));
        }
        for system in [&mut stiffness, &mut mass] {
            negate_rows(system, |field| signs[field] * total < 0.0);
        }
        let mass_scales = mass.scales()?;
        if !mass
            .blocks
            .keys()
            .all(|&fields| mass.is_mirrored(fields, 1.0, &mass_scales))
        {
            return Err(asymmetry("mass"));
        }

        let matrices = [stiffness.matrix(), mass.matrix()];
        let masses = sharing.summed(diagonal(&matrices[1]));
        let mut stiffness_scale = scales.concat();
        vector::update(&mut stiffness_scale, &masses, |scale, mass| {
            if mass > 0.0 { scale } else { 0.0 }
        });
        let dimension = stiffness.fields[0].space().mesh().dimension();
        let reference =
            BELOW * lowest_eigenvalue(&stiffness_scale, &masses, &sharing, dimension, order);
        let mut shifted = stiffness;
        for (fields, block) in mass.blocks {
            let sum = match shifted.blocks.get(&fields) {
                Some(own) => combination(1.0, own, reference, &block),
                None => block.map(|entry| reference * entry),
            };
            shifted.blocks.insert(fields, sum);
        }
        let [stiffness, mass] = matrices;
        Ok(Self {
            scales: shifted.scales()?,
            shifted,
            stiffness,
            mass,
            masses,
            sharing,
            stiffness_scale,
            reference,
        })
    }

    pub(super) fn pencil(&self, count: usize, reference: f64, max_iterations: usize) -> Pencil<'_> {
        Pencil {
            mass: &self.mass,
            sharing: &self.sharing,
            scale: &self.stiffness_scale,
            reference,
            count,
            max_iterations,
            counts_zeros: false,
        }
    }

    /// The `count` pairs nearest to `target`, from a `search` for some number of them near a shift.
    pub(super) fn nearest(
        &self,
        target: f64,
        count: usize,
        search: impl FnOnce(f64, usize) -> Result<Eigenpairs>,
    ) -> Result<Eigenpairs> {
        // An eigenvalue right at the shift would drown the others.
        let shift = target - (1e-4 * target.abs()).max(self.reference);
        let mut pairs = search(shift, count + 1)?;
        if pairs.values.len() > count {
            let is_first_nearer = target - pairs.values[0] < pairs.values[count] - target;
            let farthest = if is_first_nearer { count } else { 0 };
            pairs.values.remove(farthest);
            pairs.vectors.remove(farthest);
        }
        Ok(pairs)
    }
}
