//! Predicts the seconds that each kind of solver takes for a system.
//!
//! The constants are fitted to `benchmarks/run.py forms` on two cores. Only their ratios matter.

/// What the predictions know of a system.
#[derive(Clone, Copy)]
pub(super) struct Workload {
    pub unknowns: usize,
    pub entries: usize,
    /// That of the cells.
    pub dimension: usize,
    /// The right-hand sides that are expected.
    pub loads: usize,
    pub is_positive: bool,
    pub is_symmetric: bool,
    /// Whether it needs the auxiliary spaces of a complex.
    pub has_large_kernel: bool,
}

/// Below this, either solver is done at once, and the direct one is the more accurate.
const NEGLIGIBLE_SECONDS: f64 = 1.0;

impl Workload {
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
        let (growth, substitutions) = match (self.is_positive, self.is_symmetric) {
            (true, _) => (1.0, 3.0),
            (_, true) => (1.0, 6.0),
            _ => (10.0, 6.0),
        };
        entries * (1e-6 + growth * dense + self.loads as f64 * substitutions * 2e-9 * fill)
    }

    fn iteration(self) -> f64 {
        self.entries as f64 * if self.has_large_kernel { 2e-8 } else { 4e-9 }
    }

    fn expected_iterations(self) -> f64 {
        if self.is_positive { 30.0 } else { 150.0 }
    }

    pub fn favours_iteration(self) -> bool {
        // Setting the preconditioner up costs about as much as 20 iterations.
        let iterations = 20.0 + self.loads as f64 * self.expected_iterations();
        self.dimension > 1
            && Self { loads: 1, ..self }.factorisation() > NEGLIGIBLE_SECONDS
            && self.factorisation() > iterations * self.iteration()
    }

    /// The iterations of one solve after which factoring would have been well cheaper.
    pub fn patience(self) -> usize {
        let break_even = self.factorisation() / (self.loads as f64 * self.iteration());
        (2.0 * break_even).max(2.0 * self.expected_iterations()) as usize
    }
}
