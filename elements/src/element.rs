//! One element: a family on one cell at one degree.

use crate::{
    Family, Isa, Pack,
    generated::Code,
    interpreter::interpret,
    matrices::packed_positions,
    tabulation::{MAX_ORDER, Tabulator},
    transformation::{Buffers, Congruence, Plan},
};
use std::{
    fmt,
    sync::{Arc, OnceLock},
};
use unisolve_compiler::{
    Cell, Trace,
    check::Smoothness,
    element::{ElementData, ProgramId, VaryingMatrix},
};

/// A finite element, ready to run: compiled if the macro generated it, interpreted otherwise. Clones share it.
#[derive(Clone)]
pub struct Element {
    family: Family,
    pub(crate) parts: Arc<Parts>,
}

pub(crate) struct Parts {
    data: ElementData,
    code: &'static [Option<Code>],
    plan: Option<Plan>,
    congruence: OnceLock<Option<Congruence>>,
    /// Where each entry of a symmetric matrix over the basis is stored.
    pub positions: Vec<u32>,
    /// By order of derivative.
    pub tabulators: [OnceLock<Tabulator>; MAX_ORDER + 1],
    /// The element of one component, if this is a vector of copies.
    pub scalar: Option<Element>,
}

impl Parts {
    pub fn new(
        data: ElementData,
        code: &'static [Option<Code>],
        scalar: Option<Element>,
    ) -> Arc<Self> {
        let plan = data
            .transformation
            .as_ref()
            .map(|m| Plan::new(&data, m, data.frame.len()));
        let copies = if scalar.is_some() {
            data.cell.dimension()
        } else {
            1
        };
        let positions = packed_positions(data.functionals.rows.len(), copies);
        Arc::new(Self {
            data,
            code,
            plan,
            congruence: OnceLock::new(),
            positions,
            tabulators: Default::default(),
            scalar,
        })
    }
}

/// Scratch space for kernels, and the instruction set that they use.
#[derive(Clone, Debug)]
pub struct Workspace {
    /// The instruction set.
    pub isa: Isa,
    slots: Vec<Pack>,
    pub(crate) weights: Vec<Pack>,
    pub(crate) product: Vec<Pack>,
    pub(crate) congruence: Buffers,
}

impl Workspace {
    /// Empty scratch space for `isa`.
    pub fn new(isa: Isa) -> Self {
        let empty = Vec::new;
        Self {
            isa,
            slots: empty(),
            weights: empty(),
            product: empty(),
            congruence: Default::default(),
        }
    }
}

impl Default for Workspace {
    fn default() -> Self {
        Self::new(Isa::best())
    }
}

/// The first `length` entries of a buffer that only ever grows.
#[inline]
pub(crate) fn at_least(buffer: &mut Vec<Pack>, length: usize) -> &mut [Pack] {
    if buffer.len() < length {
        buffer.resize(length, Pack::ZERO);
    }
    &mut buffer[..length]
}

impl Element {
    pub(crate) fn new(family: Family, parts: Arc<Parts>) -> Self {
        Self { family, parts }
    }

    /// The family.
    pub fn family(&self) -> &Family {
        &self.family
    }

    /// The cell.
    pub fn cell(&self) -> Cell {
        self.data().cell
    }

    /// The degree, as the family counts it.
    pub fn degree(&self) -> usize {
        self.data().degree
    }

    /// The number of degrees of freedom on one cell.
    pub fn dofs(&self) -> usize {
        self.data().functionals.rows.len()
    }

    /// Whether it runs on generated code, not on the interpreter.
    pub fn is_compiled(&self) -> bool {
        !self.parts.code.is_empty()
    }
}

/// The kernel interface is shared with the other unisolve crates but is no promise to users.
#[doc(hidden)]
impl Element {
    /// What the compiler derived.
    pub fn data(&self) -> &ElementData {
        &self.parts.data
    }

    /// The same element on the interpreter.
    pub fn interpreted(&self) -> Self {
        Self::new(
            self.family.clone(),
            Parts::new(
                self.data().clone(),
                &[],
                self.parts.scalar.as_ref().map(Self::interpreted),
            ),
        )
    }

    /// The number of frame functions.
    pub fn frame_size(&self) -> usize {
        self.data().frame.len()
    }

    /// The number of components of a function's value.
    pub fn components(&self) -> usize {
        self.data().shape.iter().product()
    }

    /// The highest total degree of a shape function.
    pub fn polynomial_degree(&self) -> usize {
        self.data()
            .frame
            .iter()
            .filter_map(|function| function.last())
            .map(|(mode, _)| mode.monomial.degree())
            .max()
            .unwrap_or(0)
    }

    /// How far `trace` is continuous between cells.
    pub fn smoothness(&self, trace: Trace) -> Smoothness {
        self.data()
            .continuity
            .iter()
            .find(|found| found.0 == trace)
            .map_or(Smoothness::None, |found| found.1)
    }

    /// Whether this is a vector of copies of a scalar element.
    pub fn is_vector_of_copies(&self) -> bool {
        self.parts.scalar.is_some()
    }

    /// Runs one of its programs on a batch.
    #[inline]
    pub fn run(
        &self,
        program: ProgramId,
        inputs: &[Pack],
        outputs: &mut [Pack],
        workspace: &mut Workspace,
    ) {
        match self.parts.code.get(program) {
            Some(Some(code)) => code(workspace.isa, inputs, outputs),
            _ => interpret(
                workspace.isa,
                &self.data().programs[program],
                inputs,
                outputs,
                &mut workspace.slots,
            ),
        }
    }

    pub(crate) fn code(&self) -> &'static [Option<Code>] {
        self.parts.code
    }

    pub(crate) fn transformation(&self) -> Option<(&VaryingMatrix, &Plan)> {
        self.data()
            .transformation
            .as_ref()
            .zip(self.parts.plan.as_ref())
    }

    /// Only kernels with a table need it, so it is planned on first use.
    #[inline]
    pub(crate) fn congruence(&self) -> Option<&Congruence> {
        self.parts
            .congruence
            .get_or_init(|| Congruence::new(self.data()))
            .as_ref()
    }
}

/// As files name it: `huang(0)` or `vector(lagrange(2))`.
impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.parts.scalar {
            Some(scalar) => write!(f, "vector({scalar})"),
            None => write!(f, "{}({})", self.family.name(), self.degree()),
        }
    }
}

impl fmt::Debug for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} on {}", self.cell().plural())
    }
}
