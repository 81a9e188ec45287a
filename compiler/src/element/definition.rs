//! A spec evaluated for one cell and degree: spanning functions and functionals, not yet dualised.

use super::{
    affine::{AffineCell, Shape},
    functionals::Builder,
    probe::Probe,
    product::Product,
};
use crate::{
    cell::{Cell, CellKind, CellTopology, Entity, PerShape, Split, Support},
    exact::{self, Combination, Matrix, Modular, Monomial},
    ir::{Graph, Separated},
    language::{Evaluator, Field, Geometry, Mode, Site},
    mapping::Mapping,
    spec::Spec,
    tensor::{Unary, describe},
    text::{Error, Locate, Result},
};
use std::collections::BTreeSet;

/// The most functionals that one cell may have.
pub const MAX_DOFS: usize = 1000;

/// The same for a product of elements on intervals.
const MAX_PRODUCT_DOFS: usize = 4096;

/// Where a degree of freedom comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dof {
    /// The entity that it sits on.
    pub entity: Entity,
    /// The number of its `[[dofs]]` table.
    pub block: usize,
}

/// The shape space and functionals of one element.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The cell.
    pub cell: Cell,
    /// The degree.
    pub degree: usize,
    /// The shape of a function's value.
    pub shape: Vec<usize>,
    /// The subcells, on each of which a shape function has one formula.
    pub split: Split,
    /// The operators that project a matrix on the values that the functions take, such as the symmetric ones.
    pub(crate) projection: &'static [Unary],
    pub(crate) axis_parallel: bool,
    /// The map under which the components below are stored.
    pub(crate) mapping: Mapping,
    pub(crate) graph: Graph,
    pub(crate) sites: Vec<Support>,
    /// They span the space before constraints, and may be dependent.
    pub(crate) generators: Vec<Separated<Mode>>,
    pub(crate) dofs: Vec<Dof>,
    pub(crate) functionals: Vec<Separated<Probe>>,
    pub(crate) constraints: Vec<Separated<Probe>>,
    /// Unless the cell can be sorted: for each symmetry, the functionals of the first edge or face of each shape
    /// with its vertices reordered.
    pub(crate) reordered: PerShape<Vec<Vec<Separated<Probe>>>>,
    /// The basis, if it is a product.
    pub(super) product: Option<Product>,
}

impl Definition {
    /// The element on every cell at once: pulled back by the spec's mapping, with the Jacobian as a symbol.
    ///
    /// A table of functionals that spans the same as a set that the mapping preserves is replaced by that set.
    pub fn symbolic(spec: &Spec, cell: Cell, degree: usize) -> Result<Self> {
        Self::new(spec, cell, degree, None, None)
    }

    /// The same, for comparison with a macro element: an element that has no split of its own takes the given one.
    pub fn symbolic_beside(spec: &Spec, cell: Cell, degree: usize, split: &Split) -> Result<Self> {
        Self::new(
            spec,
            cell,
            degree,
            None,
            spec.cuts.is_empty().then_some(split),
        )
    }

    /// The element exactly as written, on the one cell with the given Jacobian. No mapping is involved.
    pub fn on_cell(spec: &Spec, cell: Cell, degree: usize, jacobian: &Matrix) -> Result<Self> {
        Self::new(spec, cell, degree, Some(jacobian), None)
    }

    fn new(
        spec: &Spec,
        cell: Cell,
        degree: usize,
        jacobian: Option<&Matrix>,
        split: Option<&Split>,
    ) -> Result<Self> {
        spec.admit(cell, degree)?;
        let split = split.cloned().unwrap_or_else(|| spec.split(cell));
        let d = cell.dimension();
        // The last input is the factor by which a kernel scales its matrix.
        let graph = Graph::new(d * d + 1);
        let geometry = jacobian.map_or_else(
            || Geometry::symbolic(&graph, &split),
            |j| Geometry::fixed(&graph, &split, j),
        );
        let mut evaluator = Evaluator::new(&geometry, Site::Space, degree, &spec.definitions);
        let members = evaluator.read(&spec.space, |space| Ok(space.members()?.to_vec()))?;
        let shape = value_shape(spec, &members, d).map_err(|error| error.at(&spec.space.place))?;
        let mapping = if jacobian.is_some() {
            Mapping::Identity
        } else {
            spec.mapping
        };
        let projection = projection(&geometry, &members);
        let generators: Vec<_> = geometry
            .pull_back(mapping, members)
            .iter()
            .map(|field| geometry.separate(field))
            .collect();
        let too_many = |limit: usize| {
            spec.space.place.error(format!(
                "degree {degree} has more functionals than the limit of {limit} on a cell"
            ))
        };
        let may_be_product =
            cell.kind() == CellKind::Box && split.count() == 1 && spec.constraints.is_empty();
        let limit = if may_be_product {
            MAX_PRODUCT_DOFS
        } else {
            MAX_DOFS
        };

        let unknown = geometry
            .unknown(mapping, &shape)
            .chain(&geometry, projection)?;
        let mut builder = Builder::new(spec, degree, &geometry, unknown, jacobian.is_none());
        let mut dofs = Vec::new();
        let mut functionals = Vec::new();
        let mut constraints = Vec::new();
        for entity in cell.all_entities() {
            for (block, functional) in builder.dofs(entity, cell.vertices_of(entity))? {
                dofs.push(Dof { entity, block });
                functionals.push(functional);
            }
            constraints.extend(builder.constraints(entity)?);
            if functionals.len() + constraints.len() > limit {
                return Err(too_many(limit));
            }
        }
        let is_plain = split.count() == 1 && constraints.is_empty();
        let product = is_plain
            .then(|| Product::find(cell, &builder.sites, &generators, &functionals))
            .flatten();
        if product.is_none() && functionals.len() > MAX_DOFS {
            return Err(too_many(MAX_DOFS));
        }
        let mut reordered = PerShape::<Vec<_>>::default();
        let mut turning = cell.distinct_entities();
        turning.retain(|entity| {
            (1..d).contains(&entity.dimension) && !cell.can_be_sorted() && jacobian.is_none()
        });
        for entity in turning {
            for order in cell.shape_of(entity).symmetries() {
                let vertices: Vec<usize> =
                    order.iter().map(|&v| cell.vertices_of(entity)[v]).collect();
                reordered[cell.shape_of(entity)].push(
                    builder
                        .dofs(entity, &vertices)?
                        .into_iter()
                        .map(|dof| dof.1)
                        .collect(),
                );
            }
        }
        let sites = builder.sites;
        let definition = Self {
            cell,
            degree,
            shape,
            split,
            projection,
            axis_parallel: spec.axis_parallel,
            mapping,
            graph,
            product,
            sites,
            generators,
            dofs,
            functionals,
            constraints,
            reordered,
        };
        definition.check_apex(spec)?;
        let counts = definition.entity_dofs();
        let uneven = |e: &Entity| definition.dofs_on(*e).len() != counts[cell.shape_of(*e)];
        if let Some(entity) = cell.all_entities().find(uneven) {
            let message = format!(
                "every {} must have the same number of functionals",
                cell.entity_kind(entity.dimension)
            );
            return Err(spec.dofs[0].place.error(message));
        }
        Ok(definition)
    }

    /// Refuses an element that is too large for its basis to be written out.
    pub fn written_out(self) -> Result<Self> {
        if self.size() > MAX_DOFS {
            return Err(Error::new(format!(
                "degree {} on {} has {} functionals, and the checker and the exact basis have a limit of {MAX_DOFS}",
                self.degree,
                self.cell.plural(),
                self.size()
            )));
        }
        Ok(self)
    }

    /// The function with the given coefficients.
    pub fn function<F: exact::Field>(&self, modes: &Combination<Mode, F>) -> Shape<F> {
        Shape::from_modes(&self.shape, self.split.count(), modes)
    }

    /// The Cartesian form of functions that are given by their reference components.
    pub(crate) fn push_forward<F: exact::Field>(
        &self,
        cell: &AffineCell<F>,
        functions: &[Combination<Mode, F>],
    ) -> Vec<Shape<F>> {
        let piola = self.mapping.push_forward(cell, self.components());
        functions
            .iter()
            .map(|modes| self.function(modes).transformed(&piola))
            .collect()
    }

    /// A Jacobian with the given entries, as far as the element allows them not to be zero.
    pub(crate) fn jacobian<F: exact::Field>(&self, entries: &Matrix<F>) -> Matrix<F> {
        Matrix::from_fn(entries.rows(), entries.rows(), |i, j| {
            match self.axis_parallel && i != j {
                true => F::integer(0),
                false => entries[(i, j)].clone(),
            }
        })
    }

    /// A random Jacobian, which is the same for every element of one dimension.
    pub(crate) fn anywhere(&self) -> Matrix<Modular> {
        self.jacobian(&random_jacobian(self.cell.dimension()))
    }

    /// The monomials of the shape functions.
    pub(crate) fn monomials(&self) -> BTreeSet<Monomial> {
        let pieces = self
            .generators
            .iter()
            .flat_map(|generator| &generator.terms);
        pieces
            .flat_map(|(_, piece)| piece.iter().map(|(mode, _)| mode.monomial))
            .collect()
    }

    /// Whether a shape function divides by z.
    pub(crate) fn is_rational(&self) -> bool {
        self.monomials().iter().any(|monomial| monomial.pole() > 0)
    }

    /// Refuses what has no value at the apex of a pyramid.
    fn check_apex(&self, spec: &Spec) -> Result<()> {
        if self
            .monomials()
            .iter()
            .any(|monomial| monomial.signed_degree() < 0)
        {
            return Err(spec
                .space
                .place
                .error("a function of this space is unbounded at the apex of the pyramid"));
        }
        let mut probes = self
            .functionals
            .iter()
            .chain(&self.constraints)
            .flat_map(|functional| &functional.terms)
            .flat_map(|(_, piece)| piece.iter());
        if self.is_rational()
            && probes.any(|(probe, _)| {
                probe.jet.derivative != Monomial::ONE || probe.weight.signed_degree() < 0
            })
        {
            let message = "this space has rational functions, so its functionals can take neither derivatives nor unbounded weights";
            return Err(spec.space.place.error(message));
        }
        Ok(())
    }

    /// The number of degrees of freedom.
    pub fn size(&self) -> usize {
        self.dofs.len()
    }

    /// The number of components of a function's value.
    pub fn components(&self) -> usize {
        self.shape.iter().product()
    }

    /// The entity of degree of freedom `dof`, and the number of its `[[dofs]]` table.
    pub fn origin(&self, dof: usize) -> Dof {
        self.dofs[dof]
    }

    /// The degrees of freedom on `entity`.
    pub fn dofs_on(&self, entity: Entity) -> std::ops::Range<usize> {
        self.dofs.partition_point(|dof| dof.entity < entity)
            ..self.dofs.partition_point(|dof| dof.entity <= entity)
    }

    /// The number of degrees of freedom on one entity of each shape.
    pub fn entity_dofs(&self) -> PerShape<usize> {
        let mut counts = PerShape::default();
        for entity in self.cell.distinct_entities() {
            counts[self.cell.shape_of(entity)] = self.dofs_on(entity).len();
        }
        counts
    }

    /// One copy of a scalar element for each component of a vector, with the copies of a functional adjacent.
    pub fn vector(mut self) -> Result<Self> {
        if !self.shape.is_empty() {
            return Err(Error::new("`vector` takes a scalar element"));
        }
        let d = self.cell.dimension();
        let probes = |functionals: &[Separated<Probe>]| {
            let copy = |f: &Separated<Probe>, component| {
                f.rekeyed(|p| Probe {
                    jet: crate::Jet { component, ..p.jet },
                    ..p
                })
            };
            functionals
                .iter()
                .flat_map(|f| (0..d).map(move |component| copy(f, component)))
                .collect::<Vec<_>>()
        };
        let copies = |f: &Separated<Mode>| {
            (0..d)
                .map(|component| f.rekeyed(|mode| Mode { component, ..mode }))
                .collect::<Vec<_>>()
        };
        self.shape = vec![d];
        self.product = None;
        self.generators = self.generators.iter().flat_map(copies).collect();
        self.dofs = self.dofs.iter().flat_map(|dof| vec![*dof; d]).collect();
        self.functionals = probes(&self.functionals);
        self.constraints = probes(&self.constraints);
        self.reordered = self.reordered.map(|orders| {
            orders
                .iter()
                .map(|functionals| probes(functionals))
                .collect()
        });
        Ok(self)
    }
}

fn value_shape(spec: &Spec, members: &[Field], d: usize) -> Result<Vec<usize>> {
    let shape = members
        .first()
        .ok_or_else(|| Error::new("this space is empty"))?
        .shape
        .clone();
    if let Some(needed) = spec
        .mapping
        .value_shape(d)
        .filter(|needed| *needed != shape)
    {
        let (values, word) = match needed[..] {
            [_] => (format!("vectors of {d}"), "vector"),
            _ => (format!("{d}×{d} matrices"), "matrix"),
        };
        let message = format!(
            "this mapping needs {values}, but a member of the space is {}",
            describe(&shape)
        );
        return Err(Error::new(message).help(format!("use mapping = \"identity\", or {word}(...)")));
    }
    Ok(shape)
}

fn random_jacobian(d: usize) -> Matrix<Modular> {
    let mut rng = fastrand::Rng::with_seed(17);
    Matrix::from_fn(d, d, |_, _| Modular::random(&mut rng))
}

/// The strongest projection that leaves every member as it is.
fn projection(geometry: &Geometry, members: &[Field]) -> &'static [Unary] {
    let shape = &members[0].shape;
    if !matches!(shape[..], [m, n] if m == n && m > 1) {
        return &[];
    }
    let cell = AffineCell::new(random_jacobian(geometry.cell.dimension()));
    let separated: Vec<_> = members
        .iter()
        .map(|member| geometry.separate(member))
        .collect();
    let values = Separated::evaluate(geometry.graph, &separated, cell.jacobian.entries());
    let functions: Vec<_> = values
        .iter()
        .map(|modes| Shape::from_modes(shape, geometry.split.count(), modes))
        .collect();
    let all: [&[Unary]; 4] = [
        &[Unary::Skew],
        &[Unary::Sym, Unary::Dev],
        &[Unary::Sym],
        &[Unary::Dev],
    ];
    let keeps = |steps: &&[Unary]| functions.iter().all(|u| u.chain(&cell, steps) == *u);
    all.into_iter().find(keeps).unwrap_or(&[])
}
