//! Cell matrices from the generated kernels, for one cell or many.
//!
//! A kernel integrates s · D φᵢ : D φⱼ exactly over the reference cell, for eight cells at a time. A coefficient c
//! enters through s = c |det J|, and so costs nothing. Where J varies, a kernel of another kind integrates by quadrature.

use super::{
    geometry::Geometry,
    jacobians::{Inputs, are_affine},
    map::{CellMap, CellMaps},
};
use crate::{
    element::Element,
    engine::{Batched, PointKernel, Workspace},
    lanes::{Isa, LANES, Pack},
};
use nalgebra::DMatrix;
use std::{fmt, ops::Index, sync::Arc};
use unisolve_compiler::{
    Operator, OperatorSum,
    text::{Error, Result},
};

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
    /// The nodes of a batch of curved cells, by coordinate and then node.
    nodes: Vec<Pack>,
    workspace: Workspace,
    /// What it last computed. A call on one batch is so short that finding this again would show.
    terms: Terms,
    /// The geometry that those terms last had, with the kernel of each.
    curved: Option<(&'static Geometry, Vec<Arc<PointKernel>>)>,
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
#[derive(Clone, Default)]
struct Terms {
    sum: OperatorSum,
    all: Vec<(Operator, f64)>,
}

impl Terms {
    fn new(element: &Element, sum: OperatorSum) -> Result<Self> {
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
        }
        Ok(Self {
            sum,
            all: sum.terms().collect(),
        })
    }

    /// The kernel of each on cells that are not affine.
    fn point_kernels(
        &self,
        element: &Element,
        geometry: &Geometry,
    ) -> Result<Vec<Arc<PointKernel>>> {
        element.admit_varying_jacobian()?;
        let kernel = |&(operator, _): &(Operator, f64)| {
            geometry.kernel(element, operator).ok_or_else(|| {
                Error::new(format!(
                    "{element:?} has no kernel for `{}` on curved cells",
                    operator.name()
                ))
                .help("`basis_on` serves any integral")
            })
        };
        self.all.iter().map(kernel).collect()
    }

    /// Adds up the matrices that `write` gives for each term, by its position.
    #[inline(always)]
    fn sum(
        &self,
        matrix: &mut [Pack],
        spare: &mut [Pack],
        mut write: impl FnMut(usize, &mut [Pack]),
    ) {
        if self.all.is_empty() {
            return matrix.fill(Pack::ZERO);
        }
        write(0, matrix);
        for k in 1..self.all.len() {
            write(k, spare);
            for (sum, more) in matrix.iter_mut().zip(spare.iter()) {
                *sum = Pack::from_fn(|lane| sum.0[lane] + more.0[lane]);
            }
        }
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
    ///
    /// On a curved cell, D must be the value or the derivative that suits the mapping: grad, curl or div.
    pub fn cell_matrix(
        &self,
        operators: impl Into<OperatorSum>,
        cell: &CellMap,
    ) -> Result<DMatrix<f64>> {
        cell.admit(self)?;
        if let Some(map) = cell.varying() {
            let geometry = map.geometry();
            let nodes: Vec<[f64; 3]> = geometry
                .nodes()
                .iter()
                .map(|&node| map.apply(node))
                .collect();
            let mut buffer = CellMatrices::new(self, 1);
            self.cell_matrices(
                operators,
                &CellMaps::curved(cell.cell(), geometry.degree(), &nodes)?,
                &mut buffer,
            )?;
            return Ok(CellMatrix::new(self, &buffer.packs, 0).to_dense());
        }
        let mut workspace = Workspace::default();
        let mut packs = vec![Pack::ZERO; self.matrix_length()];
        let mut sum = DMatrix::zeros(self.dofs(), self.dofs());
        for (operator, coefficient) in Terms::new(self, operators.into())?.all {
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
            nodes: Vec::new(),
            workspace: Workspace::default(),
            terms: Terms::default(),
            curved: None,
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
        if operators != self.terms.sum {
            self.terms = Terms::new(element, operators)?;
            self.curved = None;
        }
        let length = count.div_ceil(LANES) * self.term.len();
        if self.packs.len() < length {
            self.packs.resize(length, Pack::ZERO);
        }
        let is_sound = match (cells.geometry, cells.cell.dimension()) {
            (Some(geometry), _) => self.fill_curved(geometry, cells.nodes)?,
            (None, 1) => self.fill::<1>(cells),
            (None, 2) => self.fill::<2>(cells),
            (None, _) => self.fill::<3>(cells),
        };
        if !is_sound {
            return Err(first_fault(cells));
        }
        self.len = count;
        Ok(())
    }

    /// Computes the matrices in `D` dimensions, and says whether all cells are sound.
    fn fill<const D: usize>(&mut self, cells: &CellMaps) -> bool {
        let Self {
            terms,
            element,
            packs,
            term,
            workspace,
            ..
        } = self;
        let CellMaps {
            cell,
            nodes: corners,
            ..
        } = *cells;
        if !are_affine::<D>(cell, corners) {
            return false;
        }
        let kernels = element.kernels();
        let batch_length = LANES * cell.vertex_count();
        let length = term.len();
        workspace.isa.vectorise(
            #[inline(always)]
            || {
                let mut inputs = Inputs::default();
                let mut margin = Inputs::FULL_MARGIN;
                for batch in 0..cells.len().div_ceil(LANES) {
                    let start = batch * batch_length;
                    inputs.gather::<D>(
                        workspace.isa,
                        cell,
                        &corners[start..corners.len().min(start + batch_length)],
                        &mut margin,
                    );
                    let density = *inputs.scale(D);
                    terms.sum(
                        &mut packs[batch * length..][..length],
                        term,
                        #[inline(always)]
                        |k, matrix| {
                            let (operator, coefficient) = terms.all[k];
                            *inputs.scale(D) = Pack::from_fn(|lane| coefficient * density.0[lane]);
                            kernels.matrix(operator, inputs.packs(D), matrix, workspace);
                        },
                    );
                }
                margin.0.iter().all(|&margin| margin > 0.0)
            },
        )
    }

    /// The same for cells whose Jacobian varies.
    fn fill_curved(&mut self, geometry: &'static Geometry, all_nodes: &[[f64; 3]]) -> Result<bool> {
        let Self {
            element,
            packs,
            term,
            nodes,
            workspace,
            terms,
            curved,
            ..
        } = self;
        let kernels = match curved {
            Some((known, kernels)) if std::ptr::eq(*known, geometry) => kernels,
            _ => {
                &mut curved
                    .insert((geometry, terms.point_kernels(element, geometry)?))
                    .1
            }
        };
        let d = geometry.cell().dimension();
        let each = geometry.nodes().len();
        let mut is_sound = d == 3
            || all_nodes
                .chunks(each)
                .all(|own| own.iter().all(|node| node[d..] == own[0][d..]));
        for (batch, matrix) in all_nodes
            .chunks(LANES * each)
            .zip(packs.chunks_mut(term.len()))
        {
            let mut cells = batch.chunks_exact(each);
            geometry.gather(
                std::array::from_fn(|_| cells.next().unwrap_or(batch)),
                nodes,
            );
            terms.sum(matrix, term, |k, matrix| {
                let margins = kernels[k].run(nodes, Pack::splat(terms.all[k].1), matrix, workspace);
                is_sound &= margins
                    .0
                    .iter()
                    .all(|margin| *margin > 0.0 && margin.is_finite());
            });
        }
        Ok(is_sound)
    }
}

/// The error for the first cell that has no map.
#[cold]
fn first_fault(cells: &CellMaps) -> Error {
    let fault = |(number, nodes): (usize, &[[f64; 3]])| {
        let map = match cells.geometry {
            Some(geometry) => CellMap::curved(cells.cell, geometry.degree(), nodes),
            None => CellMap::affine(cells.cell, nodes),
        };
        Some(map.err()?.within(format_args!("cell {number}")))
    };
    let found = cells
        .nodes
        .chunks(cells.nodes.len() / cells.len())
        .enumerate()
        .find_map(fault);
    found.unwrap_or_else(|| Error::new("a cell is flat at a point of the quadrature rule"))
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
