//! Cell matrices from the generated kernels, for one cell or many.
//!
//! A kernel integrates s · D φᵢ : D φⱼ exactly over the reference cell, for eight cells at a time. A coefficient c
//! enters through s = c |det J|, and so costs nothing.

use super::{
    jacobians::{Inputs, are_affine},
    map::{CellMap, CellMaps},
};
use crate::{
    element::Element,
    engine::{Batched, Workspace},
    lanes::{Isa, LANES, Pack},
};
use nalgebra::DMatrix;
use std::{fmt, ops::Index};
use unisolve_compiler::{
    OPERATOR_COUNT, Operator, OperatorSum,
    text::{Error, Result},
};

/// A wide load must wait for the narrow stores just before it, so this many batches are gathered ahead.
const AHEAD: usize = 8;

/// Room for the matrices of some cells, which [`Element::cell_matrices`] fills again and again.
///
/// They are stored as the kernels write them, and read through [`CellMatrix`]. Speed is best when the capacity is a
/// multiple of eight and the buffer stays in the cache: 64 cells suit a small element, and 8 a large one.
#[derive(Clone)]
pub struct CellMatrices {
    element: Element,
    capacity: usize,
    len: usize,
    /// By batch: the upper triangle and a zero.
    packs: Vec<Pack>,
    /// One more term of a sum.
    term: Vec<Pack>,
    inputs: Box<[Inputs; AHEAD]>,
    workspace: Workspace,
}

/// The matrix of one cell in a [`CellMatrices`]. `matrix[(i, j)]` is an entry, and panics outside the matrix.
#[derive(Clone, Copy)]
pub struct CellMatrix<'a> {
    size: usize,
    positions: &'a [u32],
    packs: &'a [Pack],
    lane: usize,
}

/// The terms of a sum, each known to have a kernel.
struct Terms {
    all: [(Operator, f64); OPERATOR_COUNT],
    count: usize,
}

impl Terms {
    #[inline]
    fn new(element: &Element, sum: OperatorSum) -> Result<Self> {
        let mut terms = Self {
            all: [(Operator::Value, 0.0); OPERATOR_COUNT],
            count: 0,
        };
        for (operator, coefficient) in sum.terms() {
            if element.kernels().kernel(operator).is_none() {
                return Err(no_kernel(element, operator));
            }
            if !coefficient.is_finite() {
                return Err(Error::new(format!(
                    "the coefficient of `{}` is {coefficient}",
                    operator.name()
                )));
            }
            terms.all[terms.count] = (operator, coefficient);
            terms.count += 1;
        }
        Ok(terms)
    }

    #[inline(always)]
    fn as_slice(&self) -> &[(Operator, f64)] {
        &self.all[..self.count]
    }
}

fn no_kernel(element: &Element, operator: Operator) -> Error {
    let names: Vec<&str> = element.operators().map(Operator::name).collect();
    Error::new(format!(
        "{element:?} has no kernel for `{}`",
        operator.name()
    ))
    .help(format!(
        "it has: {}",
        if names.is_empty() {
            "none".to_owned()
        } else {
            names.join(", ")
        }
    ))
    .help("a spec's `kernels` key chooses them, and `basis_on` serves any other integral")
}

impl Element {
    /// The matrix of ∫ D φᵢ : D φⱼ on one cell, for an [`Operator`] D or an [`OperatorSum`].
    pub fn cell_matrix(
        &self,
        operators: impl Into<OperatorSum>,
        cell: &CellMap,
    ) -> Result<DMatrix<f64>> {
        self.admit(cell.cell())?;
        let mut workspace = Workspace::default();
        let mut packs = vec![Pack::ZERO; self.matrix_length()];
        let mut sum = DMatrix::zeros(self.dofs(), self.dofs());
        for &(operator, coefficient) in Terms::new(self, operators.into())?.as_slice() {
            self.matrix(
                operator,
                &cell.linear().inputs(coefficient),
                &mut packs,
                &mut workspace,
            );
            sum += CellMatrix::new(self, &packs, 0).to_dense();
        }
        Ok(sum)
    }

    /// The same on many cells, with SIMD. Once a buffer has served these operators, nothing is allocated.
    ///
    /// The buffer must be this element's, with room for all cells. After an error it is empty.
    #[inline]
    pub fn cell_matrices(
        &self,
        operators: impl Into<OperatorSum>,
        cells: &CellMaps,
        buffer: &mut CellMatrices,
    ) -> Result<()> {
        buffer.compute(self, operators.into(), cells)
    }
}

impl CellMatrices {
    /// An empty buffer for the matrices of `element` on up to `capacity` cells.
    pub fn new(element: &Element, capacity: usize) -> Self {
        Self {
            element: element.clone(),
            capacity,
            len: 0,
            packs: Vec::new(),
            term: vec![Pack::ZERO; element.matrix_length()],
            inputs: Box::default(),
            workspace: Workspace::default(),
        }
    }

    /// The same buffer, to be filled one cell at a time. This shows what SIMD gains.
    pub fn without_simd(mut self) -> Self {
        self.workspace.isa = Isa::SCALAR;
        self
    }

    /// The number of cells that it can hold.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The number of cells that it holds.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it holds no cell.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The matrix of one cell, if it holds that many.
    #[inline]
    pub fn get(&self, cell: usize) -> Option<CellMatrix<'_>> {
        (cell < self.len).then(|| {
            CellMatrix::new(
                &self.element,
                &self.packs[cell / LANES * self.term.len()..],
                cell % LANES,
            )
        })
    }

    /// The matrices, in the order of the cells.
    pub fn iter(&self) -> impl Iterator<Item = CellMatrix<'_>> {
        (0..self.len).map_while(|cell| self.get(cell))
    }

    fn compute(
        &mut self,
        element: &Element,
        operators: OperatorSum,
        cells: &CellMaps,
    ) -> Result<()> {
        self.len = 0;
        element.admit(cells.cell)?;
        if !std::ptr::eq(element.kernels(), self.element.kernels()) {
            return Err(Error::new(format!(
                "this buffer was made for another element than {element:?}"
            ))
            .help("pass `CellMatrices::new` this element, or a clone of it"));
        }
        let count = cells.len();
        if count > self.capacity {
            return Err(Error::new(format!(
                "the buffer has room for {} cells, not {count}",
                self.capacity
            )));
        }
        let terms = Terms::new(element, operators)?;
        let length = count.div_ceil(LANES) * self.term.len();
        if self.packs.len() < length {
            self.packs.resize(length, Pack::ZERO);
        }
        let is_sound = match cells.cell.dimension() {
            1 => self.fill::<1>(&terms, cells),
            2 => self.fill::<2>(&terms, cells),
            _ => self.fill::<3>(&terms, cells),
        };
        if !is_sound {
            return Err(first_fault(cells));
        }
        self.len = count;
        Ok(())
    }

    /// Computes the matrices in `D` dimensions, and says whether all cells are sound.
    fn fill<const D: usize>(&mut self, terms: &Terms, cells: &CellMaps) -> bool {
        let Self {
            element,
            packs,
            term,
            inputs,
            workspace,
            ..
        } = self;
        let CellMaps { cell, corners } = *cells;
        if !are_affine::<D>(cell, corners) {
            return false;
        }
        let kernels = element.kernels();
        let batch_length = LANES * cell.vertex_count();
        let mut matrices = packs.chunks_mut(term.len());
        let mut is_sound = true;
        for block in corners.chunks(AHEAD * batch_length) {
            let mut gathered = 0;
            for batch in block.chunks(batch_length) {
                inputs[gathered].gather::<D>(cell, batch);
                gathered += 1;
            }
            workspace.isa.vectorise(
                #[inline(always)]
                || {
                    for (inputs, matrix) in inputs[..gathered].iter_mut().zip(&mut matrices) {
                        for margin in inputs.measure::<D>().0 {
                            is_sound &= margin > 0.0;
                        }
                        let density = *inputs.scale(D);
                        if terms.count == 0 {
                            matrix.fill(Pack::ZERO);
                        }
                        for (k, &(operator, coefficient)) in terms.as_slice().iter().enumerate() {
                            *inputs.scale(D) = Pack::from_fn(|lane| coefficient * density.0[lane]);
                            if k == 0 {
                                kernels.matrix(operator, inputs.packs(D), matrix, workspace);
                                continue;
                            }
                            kernels.matrix(operator, inputs.packs(D), term, workspace);
                            for (sum, more) in matrix.iter_mut().zip(term.iter()) {
                                *sum = Pack::from_fn(|lane| sum.0[lane] + more.0[lane]);
                            }
                        }
                    }
                },
            );
        }
        is_sound
    }
}

/// The error for the first cell that has no affine map.
#[cold]
fn first_fault(cells: &CellMaps) -> Error {
    let mut numbered = cells.corners.chunks(cells.cell.vertex_count()).enumerate();
    numbered
        .find_map(|(number, corners)| {
            Some(
                CellMap::affine(cells.cell, corners)
                    .err()?
                    .within(format_args!("cell {number}")),
            )
        })
        .expect("one cell is judged as many are")
}

impl<'a> CellMatrix<'a> {
    #[inline]
    fn new(element: &'a Element, packs: &'a [Pack], lane: usize) -> Self {
        Self {
            size: element.dofs(),
            positions: element.matrix_positions(),
            packs,
            lane,
        }
    }

    /// The number of rows and of columns.
    pub fn size(&self) -> usize {
        self.size
    }

    /// A copy.
    pub fn to_dense(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.size, self.size, |i, j| self[(i, j)])
    }
}

impl Index<(usize, usize)> for CellMatrix<'_> {
    type Output = f64;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        assert!(
            i.max(j) < self.size,
            "entry ({i}, {j}) is outside a matrix of size {}",
            self.size
        );
        &self.packs[self.positions[i * self.size + j] as usize].0[self.lane]
    }
}

impl fmt::Debug for CellMatrices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} of up to {} matrices of {:?}",
            self.len, self.capacity, self.element
        )
    }
}

impl fmt::Debug for CellMatrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.to_dense(), f)
    }
}
