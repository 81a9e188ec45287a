//! Predicts the seconds that each kind of solver takes for a system.
//!
//! The constants are fitted to `benchmarks/run.py forms` on two cores. Only their ratios matter.

use crate::space::Space;

/// The kind of a matrix, which decides how it is factored and how it is preconditioned.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub is_positive: bool,
    pub is_symmetric: bool,
    /// Whether it needs the auxiliary spaces of a complex.
    pub has_large_kernel: bool,
    /// Those that one solve is expected to take.
    pub iterations: f64,
}

impl Kind {
    pub const LAPLACIAN: Self = Self {
        is_positive: true,
        is_symmetric: true,
        has_large_kernel: false,
        iterations: 30.0,
    };
    pub const CURL_CURL: Self = Self {
        has_large_kernel: true,
        ..Self::LAPLACIAN
    };
    pub const SADDLE_POINT: Self = Self {
        is_positive: false,
        iterations: 120.0,
        ..Self::LAPLACIAN
    };
    pub const UNSYMMETRIC: Self = Self {
        is_symmetric: false,
        ..Self::SADDLE_POINT
    };

    /// That of an operator which is factored as it stands, but iterated on in steps of which one is a flow.
    pub fn with_flow_in(space: &Space) -> Self {
        /// The flows of elements with more degrees of freedom take several cycles in each iteration.
        const LARGE_ELEMENT: usize = 20;
        let iterations = if space.element().dofs() > LARGE_ELEMENT {
            400.0
        } else {
            200.0
        };
        Self {
            iterations,
            ..Self::LAPLACIAN
        }
    }
}

/// What the predictions know of a system.
#[derive(Clone, Copy)]
pub(crate) struct Workload {
    pub unknowns: usize,
    pub entries: usize,
    /// That of the cells.
    pub dimension: usize,
    /// The right-hand sides that are expected.
    pub loads: usize,
    pub kind: Kind,
}

/// A factorisation that takes longer is not worth a try after an iteration has failed.
const LONGEST_FALLBACK_SECONDS: f64 = 300.0;
/// Below this, either solver is done at once, and the direct one is the more accurate.
const NEGLIGIBLE_SECONDS: f64 = 1.0;

impl Workload {
    /// That of one load, before the matrix in a space is assembled.
    pub fn in_space(space: &Space, kind: Kind) -> Self {
        let mesh = space.mesh();
        // Ghosts are other ranks' cells.
        let own_share = mesh.own_cells().count() as f64 / mesh.cell_count().max(1) as f64;
        let entries = space
            .domain()
            .ranks()
            .sum(own_share * space.local_entries(space) as f64);
        Self {
            unknowns: space.owners().total,
            // Neighbours share about half of the entries of their matrices.
            entries: entries as usize / 2,
            dimension: space.mesh().dimension(),
            loads: 1,
            kind,
        }
    }

    /// The same for finding some eigenvalues.
    pub fn for_eigenvalues(self, count: usize) -> Self {
        Self {
            loads: loads_for_eigenvalues(count),
            ..self
        }
    }

    pub fn allows_fallback(self) -> bool {
        self.factorisation() < LONGEST_FALLBACK_SECONDS
    }

    /// Ordering takes a time for each entry. The dense work on the largest separator, of n^((d − 1) / d) unknowns,
    /// then grows as its cube.
    fn factorisation(self) -> f64 {
        let n = self.unknowns as f64;
        let entries = self.entries as f64;
        let (dense, fill) = match self.dimension {
            0 | 1 => (0.0, 1.0),
            2 => (3e-10 * n.sqrt(), 0.3 * n.log2()),
            _ => (8e-12 * n, 0.3 * n.cbrt()),
        };
        // Pivoting spoils the order, and a saddle point is refined more often.
        let (growth, substitutions) = match (self.kind.is_positive, self.kind.is_symmetric) {
            (true, _) => (1.0, 3.0),
            (_, true) => (1.0, 6.0),
            _ => (10.0, 6.0),
        };
        entries * (1e-6 + growth * dense + self.loads as f64 * substitutions * 2e-9 * fill)
    }

    fn iteration(self) -> f64 {
        self.entries as f64
            * if self.kind.has_large_kernel {
                8e-9
            } else {
                3e-9
            }
    }

    pub fn favours_iteration(self) -> bool {
        // Setting the preconditioner up costs about as much as 20 iterations.
        let iterations = 20.0 + self.loads as f64 * self.kind.iterations;
        self.dimension > 1
            && Self { loads: 1, ..self }.factorisation() > NEGLIGIBLE_SECONDS
            && self.factorisation() > iterations * self.iteration()
    }

    /// Whether iterating by sum factorisation beats assembling the matrix. It takes three times the iterations, but
    /// their cost for each unknown does not grow with the degree.
    pub fn favours_matrix_free(self) -> bool {
        const ENTRIES_PER_UNKNOWN: usize = 35;
        self.entries > ENTRIES_PER_UNKNOWN * self.unknowns
    }

    /// The iterations of one solve after which factoring would have been well cheaper.
    pub fn patience(self) -> usize {
        let break_even = self.factorisation() / (self.loads as f64 * self.iteration());
        (2.0 * break_even).max(2.0 * self.kind.iterations) as usize
    }
}

/// The solves that finding some eigenvalues is worth: one for each vector of the block, which has two to spare.
pub(crate) fn loads_for_eigenvalues(count: usize) -> usize {
    count + 2
}
