//! hypre's multigrids and MUMPS's factors. Each is set up by options under a prefix, which the user's override.

use super::{
    ffi,
    layout::Layout,
    matrix::{DistributedMatrix, apply},
    world::{Handle, text},
};
use crate::{Error, Result, memory};
use std::{ptr::null_mut, rc::Rc};

/// It is symmetric, and inverts nothing on its coarsest level, where a singular matrix would be.
///
/// A sweep forwards and back with no exchange between can diverge where slivers lie on a cut, which would make the cycle
/// indefinite. Sweeps in one direction always converge.
const BOOMERAMG: [(&str, &str); 9] = [
    ("pc_type", "hypre"),
    ("pc_hypre_boomeramg_coarsen_type", "HMIS"),
    ("pc_hypre_boomeramg_interp_type", "ext+i"),
    ("pc_hypre_boomeramg_P_max", "4"),
    ("pc_hypre_boomeramg_no_CF", "true"),
    ("pc_hypre_boomeramg_grid_sweeps_all", "2"),
    ("pc_hypre_boomeramg_relax_type_down", "l1-Gauss-Seidel"),
    (
        "pc_hypre_boomeramg_relax_type_up",
        "backward-l1-Gauss-Seidel",
    ),
    (
        "pc_hypre_boomeramg_relax_type_coarse",
        "l1scaled-SOR/Jacobi",
    ),
];

/// Gauss–Seidel within each rank. It need not converge between ranks, so Chebyshev's method scales it.
const TWO_LEVELS: [(&str, &str); 7] = [
    ("pc_type", "mg"),
    ("pc_mg_levels", "2"),
    ("mg_levels_esteig_ksp_type", "cg"),
    ("mg_levels_ksp_type", "chebyshev"),
    ("mg_levels_ksp_max_it", "1"),
    ("mg_levels_pc_type", "sor"),
    ("mg_coarse_ksp_type", "preonly"),
];

/// Cycle 1 treats the vector space as a whole, and so allows potentials of a higher degree than its own.
const AMS: [(&str, &str); 4] = [
    ("pc_type", "hypre"),
    ("pc_hypre_type", "ams"),
    ("pc_hypre_ams_cycle_type", "1"),
    ("pc_hypre_ams_print_level", "0"),
];

const ADS: [(&str, &str); 5] = [
    ("pc_type", "hypre"),
    ("pc_hypre_type", "ads"),
    ("pc_hypre_ads_cycle_type", "1"),
    ("pc_hypre_ads_ams_cycle_type", "1"),
    ("pc_hypre_ads_print_level", "0"),
];
/// A pivot below 10⁻¹³ of the norm is null. ScaLAPACK would not count the negative ones of the last front.
const PIVOTING: [(&str, &str); 3] = [
    ("mat_mumps_icntl_24", "1"),
    ("mat_mumps_cntl_3", "1e-13"),
    ("mat_mumps_icntl_13", "1"),
];

/// Pivoting may need far more room than MUMPS's analysis foresees. These are the margins to try, in per cent.
const MARGINS: [&str; 4] = ["50", "200", "800", "3200"];

/// What is known of a matrix that is to be factored.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Symmetry {
    Positive,
    Symmetric,
    General,
}

/// It maps owned vectors to owned vectors.
pub(crate) struct Preconditioner {
    layout: Rc<Layout>,
    /// `None` if there are no unknowns.
    handle: Option<Handle>,
    /// Of the factors of a symmetric matrix: the number of its negative eigenvalues.
    pub negative_pivots: usize,
}

impl Preconditioner {
    fn new(
        prefix: &str,
        matrix: &DistributedMatrix,
        prolongation: Option<&DistributedMatrix>,
    ) -> Self {
        let layout = matrix.rows.clone();
        let prefix = text(prefix);
        let below = prolongation.map_or(null_mut(), |prolongation| prolongation.handle.0);
        // SAFETY: PETSc copies the prefix, and takes references to the matrices.
        let create = |out| unsafe {
            ffi::unisolve_preconditioner(prefix.as_ptr(), matrix.handle.0, below, out)
        };
        Self {
            handle: (!matrix.is_empty()).then(|| layout.world.create(create)),
            negative_pivots: 0,
            layout,
        }
    }

    fn call(&self, function: impl FnOnce(ffi::Object) -> ffi::Code) {
        if let Some(handle) = &self.handle {
            self.layout.world.call(|| function(handle.0));
        }
    }

    fn set_up(self) -> Self {
        memory::release_freed();
        // SAFETY: the handle is a preconditioner.
        self.call(|pc| unsafe { ffi::unisolve_set_up(pc) });
        memory::release_freed();
        self
    }

    /// For a Laplacian: a smoother and then BoomerAMG in the space of the prolongation, or with none, BoomerAMG alone.
    pub fn multigrid(
        prefix: &str,
        matrix: &DistributedMatrix,
        prolongation: Option<&DistributedMatrix>,
    ) -> Self {
        let world = matrix.rows.world;
        let prolongation = prolongation.filter(|map| !map.is_empty());
        let set_up = || Self::new(prefix, matrix, prolongation).set_up();
        match prolongation {
            Some(_) => world.with_defaults(
                &[
                    (prefix, &TWO_LEVELS),
                    (&format!("{prefix}mg_coarse_"), &BOOMERAMG),
                ],
                set_up,
            ),
            None => world.with_defaults(&[(prefix, &BOOMERAMG)], set_up),
        }
    }

    /// Hiptmair and Xu's, from the maps of linear vectors and of potentials. With no mass term, it leaves gradients alone.
    pub fn ams(
        prefix: &str,
        matrix: &DistributedMatrix,
        dimension: usize,
        maps: &[DistributedMatrix; 2],
        has_mass: bool,
    ) -> Self {
        let [vectors, gradient] = maps.each_ref().map(|map| map.handle.0);
        matrix.rows.world.with_defaults(&[(prefix, &AMS)], || {
            let ams = Self::new(prefix, matrix, None);
            // SAFETY: PETSc copies the matrices.
            ams.call(|pc| unsafe {
                ffi::unisolve_auxiliary_spaces(
                    pc,
                    dimension as i32,
                    vectors,
                    gradient,
                    has_mass.into(),
                )
            });
            ams.set_up()
        })
    }

    /// The same for grad div in 3D, from the maps of curls and of linear vectors, and those of `ams` for the potentials.
    pub fn ads(prefix: &str, matrix: &DistributedMatrix, maps: &[DistributedMatrix; 4]) -> Self {
        let [curl, vectors, potential_vectors, gradient] = maps.each_ref().map(|map| map.handle.0);
        matrix.rows.world.with_defaults(&[(prefix, &ADS)], || {
            let ads = Self::new(prefix, matrix, None);
            // SAFETY: PETSc copies the matrices.
            ads.call(|pc| unsafe {
                ffi::unisolve_curl_spaces(pc, curl, vectors, potential_vectors, gradient)
            });
            ads.set_up()
        })
    }

    /// The factors of a matrix; `None` if it is singular, or is meant to be positive and is not.
    pub fn factors(
        prefix: &str,
        matrix: &DistributedMatrix,
        symmetry: Symmetry,
    ) -> Result<Option<Self>> {
        let positive = symmetry == Symmetry::Positive;
        let method = [
            (
                "pc_type",
                if symmetry == Symmetry::General {
                    "lu"
                } else {
                    "cholesky"
                },
            ),
            ("pc_factor_mat_solver_type", "mumps"),
        ];
        let mut status = 0;
        for margin in MARGINS {
            let room = [("mat_mumps_icntl_14", margin)];
            let mut report = [0; 3];
            let defaults = [&method[..], &room, if positive { &[] } else { &PIVOTING }]
                .map(|options| (prefix, options));
            let factors = matrix.rows.world.with_defaults(&defaults, || {
                let factors = Self::new(prefix, matrix, None);
                // SAFETY: the report has three entries.
                factors.call(|pc| unsafe {
                    ffi::unisolve_factor(pc, symmetry as i32, report.as_mut_ptr())
                });
                factors
            });
            status = report[0];
            match report {
                [(0..), negative, 0] if negative == 0 || !positive => {
                    return Ok(Some(Self {
                        negative_pivots: negative as usize,
                        ..factors
                    }));
                }
                // Singular in structure, singular in numbers, and not positive.
                [(0..) | -6 | -10 | -40, ..] => return Ok(None),
                // A work array or a buffer is too small.
                [-8 | -9 | -17 | -20, ..] => continue,
                _ => break,
            }
        }
        let unknowns = matrix.rows.total();
        Err(Error::new(format!(
            "MUMPS failed on {unknowns} unknowns with status {status}, most likely for lack of memory"
        ))
        .help("use the iterative solver, or more ranks"))
    }

    pub fn apply(&self, b: &[f64], x: &mut [f64]) {
        self.handle
            .iter()
            .for_each(|handle| apply(handle, [&self.layout; 2], b, x));
    }
}
