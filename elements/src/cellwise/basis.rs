//! The basis on a physical cell, and its derivatives, at given points.
//!
//! The generated code tabulates the frame ψ on the reference cell. The basis is φ = P(J) M(J) ψ, where M combines
//! functions and the Piola map P combines components; the chain rule then gives the derivatives by x.

use super::{
    chain_rule::InTermsOf,
    components::{Components, Stencil},
    map::CellMap,
};
use crate::{
    element::Element,
    engine::{Batched, MAX_ORDER, Side, Transformation, Workspace},
    lanes::{LANES, Pack},
};
use nalgebra::Matrix3;
use std::{fmt, sync::OnceLock};
use unisolve_compiler::{
    Jet, OPERATOR_COUNT, Operator,
    exact::Monomial,
    text::{Error, Result},
};

/// The derivatives to be tabulated. Each choice includes the lower ones and the values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Derivatives {
    /// Values alone.
    None,
    /// For grad, curl and div.
    First,
    /// For the Hessian and grad curl.
    Second,
    /// All up to this order, which is at most 15.
    UpTo(usize),
}

impl Derivatives {
    fn order(self) -> usize {
        match self {
            Self::None => 0,
            Self::First => 1,
            Self::Second => 2,
            Self::UpTo(order) => order,
        }
    }
}

/// An element's basis functions on one cell, and their derivatives by x, at some points.
///
/// Each view takes the number of a point and of a degree of freedom. It is an error if there is no such point or
/// function, if the operator does not apply, or if the derivatives that it needs were not tabulated.
#[derive(Clone)]
pub struct Basis {
    element: Element,
    order: usize,
    point_count: usize,
    layout: Layout,
    values: Vec<Pack>,
    /// By operator.
    stencils: [OnceLock<Result<Stencil>>; OPERATOR_COUNT],
    workspace: Workspace,
    transformation: Transformation,
    /// The frame at one batch of points.
    frame: Vec<Pack>,
    /// One derivative of the basis at that batch, in reference components.
    functions: Vec<Pack>,
}

/// Values are stored by batch of points, then derivative, then function, then component.
#[derive(Clone, Copy)]
struct Layout {
    dimension: usize,
    /// The packs of one function.
    function: usize,
    /// The packs of one derivative.
    derivative: usize,
    /// The packs of one batch.
    batch: usize,
}

impl Layout {
    /// Where a jet is, from the start of its function.
    fn offset(self, jet: Jet) -> usize {
        jet.derivative.position(self.dimension) * self.derivative + jet.component
    }

    /// The terms at a batch of points, by reference derivative. Zeros are kept, so that each derivative has some.
    fn chain_rule(
        self,
        element: &Element,
        order: usize,
        cell: &CellMap,
        points: &[[f64; 3]],
    ) -> Vec<Term> {
        let components = |derivative| {
            (0..self.function).map(move |component| Jet {
                derivative,
                component,
            })
        };
        let jets: Vec<Jet> = Monomial::up_to(self.dimension, order)
            .into_iter()
            .flat_map(components)
            .collect();
        let distinct = if cell.varying().is_some() {
            points
        } else {
            &points[..1]
        };
        let expand = |&point: &[f64; 3]| {
            cell.expand(element.data().mapping, InTermsOf::Reference, &jets, point)
        };
        let at_points: Vec<_> = distinct.iter().map(expand).collect();
        let mut terms = Vec::new();
        for (k, &physical) in jets.iter().enumerate() {
            terms.extend(
                at_points[0][k]
                    .iter()
                    .enumerate()
                    .map(|(position, (reference, _))| Term {
                        derivative: reference.derivative.position(self.dimension),
                        component: reference.component,
                        target: self.offset(physical),
                        factor: Pack::from_fn(|lane| {
                            at_points[lane.min(distinct.len() - 1)][k][position].1
                        }),
                    }),
            );
        }
        terms.sort_by_key(|term| term.derivative);
        terms
    }
}

/// A term of the chain rule for every function: `factor` times a reference jet adds to a physical one.
struct Term {
    /// The reference derivative.
    derivative: usize,
    /// The reference component.
    component: usize,
    /// The offset of the physical jet.
    target: usize,
    /// At each point of a batch.
    factor: Pack,
}

impl Element {
    /// The basis on `cell`, at the images of the given points of the reference cell.
    pub fn basis_on(
        &self,
        cell: &CellMap,
        points: &[[f64; 3]],
        derivatives: Derivatives,
    ) -> Result<Basis> {
        let order = derivatives.order();
        if order > MAX_ORDER {
            return Err(Error::new(format!(
                "derivatives can be tabulated up to order {MAX_ORDER}, not {order}"
            )));
        }
        let dimension = self.cell().dimension();
        let derivative = self.dofs() * self.components();
        let mut basis = Basis {
            element: self.clone(),
            order,
            point_count: 0,
            layout: Layout {
                dimension,
                function: self.components(),
                derivative,
                batch: Monomial::count_up_to(dimension, order) * derivative,
            },
            values: Vec::new(),
            stencils: Default::default(),
            workspace: Workspace::default(),
            transformation: Transformation::default(),
            frame: Vec::new(),
            functions: Vec::new(),
        };
        basis.update(cell, points)?;
        Ok(basis)
    }
}

impl Basis {
    /// Tabulates again in the same storage, on another cell or at other points.
    pub fn update(&mut self, cell: &CellMap, points: &[[f64; 3]]) -> Result<()> {
        cell.admit(&self.element)?;
        // Without an early exit, this loop is vectorised.
        if !points
            .as_flattened()
            .iter()
            .fold(true, |all, x| all & x.is_finite())
        {
            return Err(Error::new(
                "a point at which the basis is asked for is not finite",
            ));
        }
        self.point_count = points.len();
        self.values
            .resize(points.len().div_ceil(LANES) * self.layout.batch, Pack::ZERO);
        let is_translation =
            cell.varying().is_none() && cell.linear().matrix == Matrix3::identity();
        if is_translation && self.element.data().transformation.is_none() {
            self.tabulate_frame(points);
        } else {
            self.tabulate_mapped(cell, points);
        }
        Ok(())
    }

    /// For when the frame is the basis.
    fn tabulate_frame(&mut self, points: &[[f64; 3]]) {
        for (points, values) in points
            .chunks(LANES)
            .zip(self.values.chunks_mut(self.layout.batch))
        {
            self.element.tabulate(
                self.order,
                &Pack::coordinates(points),
                values,
                &mut self.workspace,
            );
        }
    }

    fn tabulate_mapped(&mut self, cell: &CellMap, points: &[[f64; 3]]) {
        let mut terms = Vec::new();
        let layout = self.layout;
        let Self {
            element,
            workspace,
            transformation,
            frame,
            functions,
            ..
        } = self;
        let components = self.layout.function;
        transformation.update(element, &cell.linear().inputs(1.0), workspace);
        frame.resize(element.tabulation_length(self.order), Pack::ZERO);
        self.values.fill(Pack::ZERO);
        for (points, values) in points
            .chunks(LANES)
            .zip(self.values.chunks_mut(self.layout.batch))
        {
            if terms.is_empty() || cell.varying().is_some() {
                terms = layout.chain_rule(element, self.order, cell, points);
            }
            element.tabulate(self.order, &Pack::coordinates(points), frame, workspace);
            let frames = frame.chunks(element.frame_size() * components);
            for (frame, terms) in frames.zip(terms.chunk_by(|a, b| a.derivative == b.derivative)) {
                functions.clear();
                functions.extend_from_slice(frame);
                transformation.apply(element, Side::Rows, components, functions, workspace);
                workspace.isa.vectorise(
                    #[inline(always)]
                    || {
                        for term in terms {
                            for dof in 0..element.dofs() {
                                let start = dof * components;
                                values[start + term.target]
                                    .add_product(&term.factor, &functions[start + term.component]);
                            }
                        }
                    },
                );
            }
        }
    }

    /// The number of points.
    pub fn point_count(&self) -> usize {
        self.point_count
    }

    /// The number of functions.
    pub fn dofs(&self) -> usize {
        self.element.dofs()
    }

    /// D φ for any operator D, whether or not the element has a kernel for its matrix.
    #[inline]
    pub fn apply(&self, operator: Operator, point: usize, dof: usize) -> Result<Components<'_>> {
        self.view(operator, Monomial::ONE, point, dof)
    }

    /// φ.
    #[inline]
    pub fn value(&self, point: usize, dof: usize) -> Result<Components<'_>> {
        self.apply(Operator::Value, point, dof)
    }

    /// grad φ.
    #[inline]
    pub fn grad(&self, point: usize, dof: usize) -> Result<Components<'_>> {
        self.apply(Operator::Grad, point, dof)
    }

    /// curl φ. In the plane, that of a vector is a scalar, and that of a scalar is (∂φ/∂y, −∂φ/∂x).
    #[inline]
    pub fn curl(&self, point: usize, dof: usize) -> Result<Components<'_>> {
        self.apply(Operator::Curl, point, dof)
    }

    /// div φ.
    #[inline]
    pub fn div(&self, point: usize, dof: usize) -> Result<Components<'_>> {
        self.apply(Operator::Div, point, dof)
    }

    /// grad grad φ.
    #[inline]
    pub fn hessian(&self, point: usize, dof: usize) -> Result<Components<'_>> {
        self.apply(Operator::Hessian, point, dof)
    }

    /// grad curl φ.
    #[inline]
    pub fn grad_curl(&self, point: usize, dof: usize) -> Result<Components<'_>> {
        self.apply(Operator::GradCurl, point, dof)
    }

    /// The partial derivative of φ with the given orders in x, y and z.
    pub fn partial(&self, orders: [usize; 3], point: usize, dof: usize) -> Result<Components<'_>> {
        let (own, spare) = orders.split_at(self.layout.dimension);
        if own.iter().any(|&order| order > self.order) || spare.iter().any(|&order| order > 0) {
            return Err(Error::new(format!(
                "the derivative {orders:?} is not in {self:?}"
            )));
        }
        self.view(Operator::Value, Monomial::new(orders), point, dof)
    }

    /// `operator`, or else the value's `partial` derivative.
    #[inline]
    fn view(
        &self,
        operator: Operator,
        partial: Monomial,
        point: usize,
        dof: usize,
    ) -> Result<Components<'_>> {
        let layout = self.layout;
        let stencil = self.stencils[operator as usize].get_or_init(|| {
            Stencil::new(
                operator,
                layout.dimension,
                self.element.value_shape(),
                |jet| layout.offset(jet),
            )
        });
        let stencil = stencil.as_ref().map_err(Error::clone)?;
        let order = stencil.order + partial.degree();
        if order > self.order {
            return Err(
                Error::new(format!("derivatives of order {order} are not in {self:?}"))
                    .help("ask `basis_on` for more `Derivatives`"),
            );
        }
        if point >= self.point_count || dof >= self.dofs() {
            return Err(Error::new(format!(
                "function {dof} at point {point} is not in {self:?}"
            )));
        }
        let start = point / LANES * layout.batch
            + partial.position(layout.dimension) * layout.derivative
            + dof * layout.function;
        Ok(stencil.view(&self.values[start..], point % LANES))
    }
}

impl fmt::Debug for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the {} functions of {:?}, tabulated at {} points up to order {}",
            self.dofs(),
            self.element,
            self.point_count,
            self.order
        )
    }
}
