//! One element's data and code, and the operations on batches that the unisolve crates build on.
//!
//! These work with the *frame*: fixed polynomials ψ on the reference cell, of which the basis on the cell with the
//! Jacobian J is φ = P(J) M(J) ψ. P is the Piola map, and M is the identity for most elements.

use super::{
    congruence::Congruence,
    interpreter::apply_table,
    packed::{packed_positions, triangle_length},
    plan::Plan,
    point_kernel::PointKernel,
    runner::Runner,
    tabulator::Tabulator,
    workspace::Workspace,
};
use crate::{
    generated::Code,
    lanes::{Isa, LANES, Pack, at_least},
};
use std::{
    collections::HashMap,
    sync::{Arc, Mutex, OnceLock},
};
use unisolve_compiler::{
    Jet, Operator, Trace,
    element::{ElementData, Kernel, ProgramId, Smoothness},
    exact::Monomial,
};

/// The highest derivative that can be tabulated.
pub(crate) const MAX_ORDER: usize = 15;

/// By operator and geometric degree.
type PointKernels = HashMap<(Operator, usize), Option<Arc<PointKernel>>>;

/// What runs one element.
pub struct Kernels {
    data: ElementData,
    pub(super) code: &'static [Option<Code>],
    /// How M is applied to vectors.
    pub(super) plan: Option<Plan>,
    /// How M is applied to cell matrices. Only kernels with a table need it, so it is planned on first use.
    congruence: OnceLock<Option<Congruence>>,
    /// Where each entry of a symmetric matrix over the basis is stored.
    positions: Vec<u32>,
    /// By order of derivative.
    tabulators: [OnceLock<Tabulator>; MAX_ORDER + 1],
    /// Those for cells whose Jacobian varies, as far as they have been asked for.
    pub(crate) point_kernels: Mutex<PointKernels>,
    /// Those of one component, if this is a vector of copies.
    pub(crate) scalar: Option<Arc<Kernels>>,
}

impl Kernels {
    pub(crate) fn new(
        data: ElementData,
        code: &'static [Option<Code>],
        scalar: Option<Arc<Self>>,
    ) -> Arc<Self> {
        let plan = data
            .transformation
            .as_ref()
            .map(|m| Plan::new(&data, m, data.frame.functions.len()));
        let copies = scalar.as_ref().map_or(1, |_| data.shape[0]);
        Arc::new(Self {
            positions: packed_positions(data.functionals.rows.len(), copies),
            data,
            code,
            plan,
            congruence: OnceLock::new(),
            tabulators: Default::default(),
            point_kernels: Mutex::default(),
            scalar,
        })
    }

    /// The same with no generated code.
    pub(crate) fn without_code(&self) -> Arc<Self> {
        Self::new(
            self.data.clone(),
            &[],
            self.scalar.as_deref().map(Self::without_code),
        )
    }

    pub(crate) fn has_code(&self) -> bool {
        !self.code.is_empty()
    }

    #[inline]
    pub(crate) fn dofs(&self) -> usize {
        self.data.functionals.rows.len()
    }

    /// The kernel of `operator`, which a vector of copies leaves to its scalar.
    #[inline]
    pub(crate) fn kernel(&self, operator: Operator) -> Option<&Kernel> {
        self.data
            .kernels
            .iter()
            .find(|kernel| kernel.operator == operator)
    }

    /// The floating-point operations that one cell's matrix takes.
    pub(crate) fn matrix_flops(&self, operator: Operator) -> Option<usize> {
        let kernel = self.kernel(operator)?;
        let own = self.scalar_or_self();
        let with_table = kernel.table.as_ref().map_or(0, |table| {
            2 * table.non_zeros()
                + own
                    .congruence()
                    .map_or(0, |congruence| congruence.flops(&own.data))
        });
        Some(own.data.programs[kernel.program].flops() + with_table)
    }

    #[inline]
    fn scalar_or_self(&self) -> &Self {
        self.scalar.as_deref().unwrap_or(self)
    }

    #[inline]
    fn congruence(&self) -> Option<&Congruence> {
        self.congruence
            .get_or_init(|| Congruence::new(&self.data))
            .as_ref()
    }

    #[inline]
    pub(super) fn runner<'a>(&'a self, isa: Isa, slots: &'a mut Vec<Pack>) -> Runner<'a> {
        Runner {
            isa,
            programs: &self.data.programs,
            code: self.code,
            slots,
        }
    }
}

/// An element's operations on batches of eight cells or points. They are no promise to users.
pub trait Batched {
    /// What runs the element.
    fn kernels(&self) -> &Kernels;

    /// What the compiler derived.
    #[inline]
    fn data(&self) -> &ElementData {
        &self.kernels().data
    }

    /// The number of frame functions.
    #[inline]
    fn frame_size(&self) -> usize {
        self.data().frame.functions.len()
    }

    /// The number of components of a function's value.
    #[inline]
    fn components(&self) -> usize {
        self.data().shape.iter().product()
    }

    /// How far `trace` is continuous between cells.
    fn smoothness(&self, trace: Trace) -> Smoothness {
        let found = self
            .data()
            .continuity
            .iter()
            .find(|(known, _)| *known == trace);
        found.map_or(Smoothness::None, |&(_, smoothness)| smoothness)
    }

    /// Whether this is a vector of copies of a scalar element.
    fn is_vector_of_copies(&self) -> bool {
        self.kernels().scalar.is_some()
    }

    /// Runs one of its programs.
    #[inline]
    fn run(
        &self,
        program: ProgramId,
        inputs: &[Pack],
        outputs: &mut [Pack],
        workspace: &mut Workspace,
    ) {
        self.kernels()
            .runner(workspace.isa, &mut workspace.slots)
            .run(program, inputs, outputs);
    }

    /// Where [`Self::matrix`] puts entry (i, j), at `i * dofs + j`.
    #[inline]
    fn matrix_positions(&self) -> &[u32] {
        &self.kernels().positions
    }

    /// The length of the buffer for [`Self::matrix`]. Its last entry is never written, and must be zero.
    #[inline]
    fn matrix_length(&self) -> usize {
        triangle_length(self.kernels().scalar_or_self().dofs()) + 1
    }

    /// The matrices of s · D û : D v̂ integrated over the reference cell. `inputs` holds J by rows and then s,
    /// which is |det J| times any constant coefficient.
    #[inline]
    fn matrix(
        &self,
        operator: Operator,
        inputs: &[Pack],
        matrix: &mut [Pack],
        workspace: &mut Workspace,
    ) {
        let own = self.kernels().scalar_or_self();
        let kernel = own.kernel(operator).expect("the operator has a kernel");
        let isa = workspace.isa;
        let mut runner = own.runner(isa, &mut workspace.slots);
        let Some(table) = &kernel.table else {
            return runner.run(kernel.program, inputs, matrix);
        };
        let weights = at_least(&mut workspace.weights, table.columns);
        runner.run(kernel.program, inputs, weights);
        let on_frame = |triangle: &mut [Pack]| apply_table(isa, table, weights, triangle);
        match own.congruence() {
            Some(congruence) => congruence.apply(
                &mut runner,
                inputs,
                on_frame,
                matrix,
                &mut workspace.congruence,
            ),
            None => on_frame(matrix),
        }
    }

    /// The number of values that [`Self::tabulate`] gives.
    fn tabulation_length(&self, order: usize) -> usize {
        Monomial::count_up_to(self.data().cell.dimension(), order)
            * self.frame_size()
            * self.components()
    }

    /// All derivatives of the frame up to `order` at a batch of points: by derivative, then function, then component.
    #[inline]
    fn tabulate(
        &self,
        order: usize,
        point: &[Pack],
        values: &mut [Pack],
        workspace: &mut Workspace,
    ) {
        let data = self.data();
        if let Some(&Some(program)) = data.tabulation.get(order) {
            return self.run(program, point, values, workspace);
        }
        let tabulator =
            self.kernels().tabulators[order].get_or_init(|| Tabulator::new(data, order));
        tabulator.run(workspace.isa, point, values, &mut workspace.weights);
    }

    /// The given jets of the frame: by jet, then point, then frame function.
    fn jets_at(&self, jets: &[Jet], points: &[[f64; 3]]) -> Vec<f64> {
        let d = self.data().cell.dimension();
        let size = self.frame_size();
        let components = self.components();
        let order = jets
            .iter()
            .map(|jet| jet.derivative.degree())
            .max()
            .unwrap_or(0);
        let mut values = vec![Pack::ZERO; self.tabulation_length(order)];
        let mut workspace = Workspace::default();
        let mut result = vec![0.0; jets.len() * points.len() * size];
        for (batch, members) in points.chunks(LANES).enumerate() {
            self.tabulate(
                order,
                &Pack::coordinates(members),
                &mut values,
                &mut workspace,
            );
            for (jet, rows) in jets.iter().zip(result.chunks_mut(points.len() * size)) {
                let functions =
                    values[jet.derivative.position(d) * size * components..].chunks(components);
                for (lane, row) in rows
                    .chunks_mut(size)
                    .skip(batch * LANES)
                    .take(LANES)
                    .enumerate()
                {
                    for (entry, function) in row.iter_mut().zip(functions.clone()) {
                        *entry = function[jet.component].0[lane];
                    }
                }
            }
        }
        result
    }
}

impl Batched for Kernels {
    #[inline]
    fn kernels(&self) -> &Kernels {
        self
    }
}
