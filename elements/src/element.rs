//! One element: a family on one cell at one degree.

use crate::{
    engine::{Batched, Kernels},
    family::Family,
};
use std::{fmt, ops::Range, sync::Arc};
use unisolve_compiler::{
    Cell, CellTopology, Entity, Mapping, Operator, Trace,
    element::Smoothness,
    text::{Error, Result, names},
};

/// A finite element, ready to run: compiled if the macro generated it, interpreted otherwise. Clones share it.
#[derive(Clone)]
pub struct Element {
    family: Family,
    kernels: Arc<Kernels>,
}

impl Family {
    /// The element on `cell` of the given degree.
    pub fn element(&self, cell: Cell, degree: usize) -> Result<Element> {
        Ok(Element {
            family: self.clone(),
            kernels: self.kernels(cell, degree)?,
        })
    }
}

impl Element {
    /// The family.
    pub fn family(&self) -> &Family {
        &self.family
    }

    /// The cell.
    #[inline]
    pub fn cell(&self) -> Cell {
        self.data().cell
    }

    /// The degree, as the family counts it.
    pub fn degree(&self) -> usize {
        self.data().degree
    }

    /// The highest total degree of a shape function. On a pyramid, x/z and y/z count as variables of their own.
    pub fn polynomial_degree(&self) -> usize {
        self.data().polynomial_degree()
    }

    /// The shape of a function's value: empty for a scalar, `[d]` for a vector, `[d, d]` for a matrix.
    pub fn value_shape(&self) -> &[usize] {
        &self.data().shape
    }

    /// How its functions are carried to a cell, by the name that specs use, such as `covariant`.
    pub fn mapping(&self) -> &'static str {
        names::of(&self.data().mapping, &Mapping::NAMES)
    }

    /// Whether a trace, by the name that specs use, is the same from both sides at every point of a facet.
    pub fn is_continuous(&self, trace: &str) -> Result<bool> {
        let trace = names::choose("trace", trace, &Trace::NAMES)?;
        Ok(self.smoothness(trace) == Smoothness::Full)
    }

    /// Whether it fits together with its neighbours only on boxes whose edges lie along the axes.
    pub fn needs_axis_parallel_cells(&self) -> bool {
        self.data().axis_parallel
    }

    /// Whether its functions have a formula of their own on each subcell of a split. Integrate them by
    /// [`Self::quadrature`].
    pub fn is_macro(&self) -> bool {
        self.data().subcells.len() > 1
    }

    /// The number of degrees of freedom on one cell.
    #[inline]
    pub fn dofs(&self) -> usize {
        self.kernels.dofs()
    }

    /// The degrees of freedom that sit on `entity`, not counting those on its boundary.
    pub fn dofs_on(&self, entity: Entity) -> Range<usize> {
        let before = |bound: fn(&Entity, &Entity) -> bool| {
            let entities = self
                .cell()
                .all_entities()
                .filter(|other| bound(other, &entity));
            entities
                .map(|other| self.data().entity_dofs[self.cell().shape_of(other)])
                .sum()
        };
        before(Entity::lt)..before(Entity::le)
    }

    /// The operators that have a kernel for their cell matrix. A spec's `kernels` key chooses them.
    pub fn operators(&self) -> impl Iterator<Item = Operator> {
        self.data().kernels.iter().map(|kernel| kernel.operator)
    }

    /// The floating-point operations that the matrix of `operator` takes on one cell, if it has a kernel.
    pub fn matrix_flops(&self, operator: Operator) -> Option<usize> {
        self.kernels.matrix_flops(operator)
    }

    /// Whether it runs on generated code, not on the interpreter.
    pub fn is_compiled(&self) -> bool {
        self.kernels.has_code()
    }

    /// The same element on the interpreter.
    pub fn interpreted(&self) -> Self {
        Self {
            family: self.family.clone(),
            kernels: self.kernels.without_code(),
        }
    }

    /// The vector element with this scalar one in each component.
    pub fn vector(&self) -> Result<Self> {
        if !self.value_shape().is_empty() {
            return Err(Error::new(format!(
                "`vector` takes a scalar element, which {self} is not"
            )));
        }
        Ok(Self {
            family: self.family.clone(),
            kernels: self.kernels.vector(self.cell().dimension()),
        })
    }

    /// Whether its basis on every cell is the image of one basis under its spec's mapping. Only such an element can be
    /// used where the Jacobian varies.
    pub fn is_piola_image(&self) -> bool {
        self.data().transformation.is_none()
    }

    /// Refuses an element that is no Piola image.
    pub(crate) fn admit_varying_jacobian(&self) -> Result<()> {
        match self.is_piola_image() {
            true => Ok(()),
            false => Err(Error::new(format!(
                "{self} is not a Piola image of its reference element, so it needs affine cells"
            ))),
        }
    }

    /// That of each component if this is a vector of copies, and otherwise itself.
    pub(crate) fn scalar(&self) -> Self {
        Self {
            family: self.family.clone(),
            kernels: self
                .kernels
                .scalar
                .as_ref()
                .unwrap_or(&self.kernels)
                .clone(),
        }
    }

    /// Refuses a cell of another shape.
    #[inline]
    pub(crate) fn admit(&self, cell: Cell) -> Result<()> {
        if cell == self.cell() {
            Ok(())
        } else {
            Err(Error::new(format!(
                "{self:?} cannot be used on {}",
                cell.plural()
            )))
        }
    }
}

/// What a mesh asks of an [`Element`]. It is no promise to users.
pub trait Placeable {
    /// The element of the same family and degree on cells of some shape, in a space of some dimension. A vector of
    /// copies has one for each Cartesian component.
    fn placed(&self, cell: Cell, space_dimension: usize) -> Result<Element>;
}

impl Placeable for Element {
    fn placed(&self, cell: Cell, space_dimension: usize) -> Result<Self> {
        let is_vector = self.is_vector_of_copies();
        if cell == self.cell() && (!is_vector || self.value_shape() == [space_dimension]) {
            return Ok(self.clone());
        }
        let mut element = self.family.element(cell, self.degree())?;
        if is_vector {
            element.kernels = element.kernels.vector(space_dimension);
        }
        Ok(if element.is_compiled() && !self.is_compiled() {
            element.interpreted()
        } else {
            element
        })
    }
}

impl Batched for Element {
    #[inline]
    fn kernels(&self) -> &Kernels {
        &self.kernels
    }
}

/// As files name it: `huang(0)` or `vector(lagrange(2))`.
impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = format_args!("{}({})", self.family.name(), self.degree());
        if self.is_vector_of_copies() {
            write!(f, "vector({name})")
        } else {
            f.write_fmt(name)
        }
    }
}

impl fmt::Debug for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} on {}", self.cell().plural())
    }
}
