//! Turns `[[dofs]]` and `[[constraints]]` tables into functionals.

use super::{
    probe::{Mode, Probe},
    separated::Separated,
};
use crate::{
    cell::{Cell, CellGeometry, CellTopology, Chart, Entity},
    exact::{Combination, Echelon, Field as _, Matrix, Modular, Q, Substitution},
    ir::Graph,
    language::{Evaluator, Field, Function, Geometry, Site, Value},
    spec::{Block, Sampling, Spec},
    tensor::{Binary, Calculus, describe},
    text::{Error, Expr, Locate, Result},
};

pub(super) struct Builder<'a> {
    spec: &'a Spec,
    degree: usize,
    geometry: &'a Geometry<'a>,
    unknown: Field,
    symbolic: bool,
    rng: fastrand::Rng,
    pub sites: Vec<Chart>,
}

impl<'a> Builder<'a> {
    pub fn new(
        spec: &'a Spec,
        degree: usize,
        geometry: &'a Geometry<'a>,
        unknown: Field,
        symbolic: bool,
    ) -> Self {
        Self {
            spec,
            degree,
            geometry,
            unknown,
            symbolic,
            rng: fastrand::Rng::with_seed(7),
            sites: Vec::new(),
        }
    }

    /// The degrees of freedom of `entity` with its vertices in the given order, each with the number of its table.
    pub fn dofs(
        &mut self,
        entity: Entity,
        vertices: &[usize],
    ) -> Result<Vec<(usize, Separated<Probe>)>> {
        let chart = self
            .geometry
            .cell
            .chart(self.geometry.cell.shape_of(entity), vertices);
        let mut all = Vec::new();
        for (number, block) in self.spec.dofs.iter().enumerate() {
            let functionals = self.block(block, entity, &chart)?;
            all.extend(
                self.freeze(functionals, &chart, true)
                    .into_iter()
                    .map(|functional| (number, functional)),
            );
        }
        Ok(all)
    }

    pub fn constraints(&mut self, entity: Entity) -> Result<Vec<Separated<Probe>>> {
        let chart = self.geometry.cell.chart_of(entity);
        let mut all = Vec::new();
        for block in &self.spec.constraints {
            let functionals = self.block(block, entity, &chart)?;
            all.extend(self.freeze(functionals, &chart, false));
        }
        Ok(all)
    }

    fn block(
        &mut self,
        block: &Block,
        entity: Entity,
        chart: &Chart,
    ) -> Result<Vec<Separated<Probe>>> {
        let geometry = self.geometry;
        let cell = self.geometry.cell;
        if !block
            .on
            .iter()
            .any(|kind| kind.dimension(cell) == Some(entity.dimension))
        {
            return Ok(Vec::new());
        }
        let part = geometry.part(chart);
        let mut on_entity = Evaluator::new(&part, Site::Test, self.degree, &self.spec.definitions);
        let (tests, places) = match &block.sampling {
            Sampling::Moments(None) => (None, vec![chart.clone()]),
            Sampling::Moments(Some(against)) => (
                Some((self.tests(&mut on_entity, against, chart)?, against)),
                vec![chart.clone()],
            ),
            Sampling::Values(at) => (None, points(&mut on_entity, at.as_ref(), chart)?),
        };
        // An empty table says nothing, even if its quantity has no meaning on this cell.
        if places.is_empty() || tests.as_ref().is_some_and(|(tests, _)| tests.is_empty()) {
            return Ok(Vec::new());
        }
        let quantity = self.quantity(&block.quantity, entity, chart, &part)?;
        let mut functionals = Vec::new();
        for place in places {
            let mut substitution = Substitution::new(&place.origin, &place.tangents);
            let restricted =
                quantity.map(|function| Ok(function.substituted(&mut substitution)))?;
            let site = self.site(place);
            let Some((tests, against)) = &tests else {
                // The components of a symmetric tensor count once.
                for functional in restricted
                    .entries
                    .iter()
                    .map(|entry| self.mean(site, entry))
                {
                    if !functional.terms.is_empty() && !functionals.contains(&functional) {
                        functionals.push(functional);
                    }
                }
                continue;
            };
            for test in tests {
                if test.shape != quantity.shape {
                    let moment = describe(&quantity.shape);
                    let test = describe(&test.shape);
                    return Err(against.place.error(format!(
                        "the moment is {moment}, but each member of this is {test}"
                    )));
                }
                let integrand = restricted
                    .binary(geometry, Binary::Inner, test)
                    .map_err(|error| error.at(&against.place))?;
                functionals.push(self.mean(site, &integrand.entries[0]));
            }
        }
        Ok(functionals)
    }

    fn quantity(
        &self,
        expr: &Expr,
        entity: Entity,
        chart: &Chart,
        part: &Geometry,
    ) -> Result<Field> {
        let centre = chart.point(&part.centre());
        let site = Site::Quantity {
            unknown: &self.unknown,
            part,
            entity,
            position: self.geometry.position_from(&centre),
        };
        Evaluator::new(self.geometry, site, self.degree, &self.spec.definitions).read(
            expr,
            |value| {
                let field = value.field()?;
                let mut terms = field.entries.iter().flat_map(|function| &function.terms);
                if terms.clone().next().is_none() || terms.any(|term| term.jet.is_none()) {
                    return Err(Error::new(
                        "a functional must be linear in `u`, and not zero",
                    ));
                }
                let mut monomials = field.entries.iter().flat_map(Function::monomials);
                if monomials.any(|monomial| monomial.pole() > 0) {
                    return Err(Error::new("only `space` and `against` may divide by X[2]"));
                }
                Ok(field.clone())
            },
        )
    }

    /// A basis of the `against` space. It is chosen in the entity's canonical position, so that all agree on it.
    fn tests(
        &self,
        evaluator: &mut Evaluator,
        against: &Expr,
        chart: &Chart,
    ) -> Result<Vec<Field>> {
        let members = evaluator.read(against, |value| Ok(value.members()?.to_vec()))?;
        let graph = self.geometry.graph;
        let separated: Vec<_> = members
            .iter()
            .map(|member| separate(graph, member))
            .collect();
        let values = Separated::evaluate(
            graph,
            &separated,
            chart.canonical_jacobian().map(Modular::rational).entries(),
        );
        Ok(crate::exact::independent(&values)
            .into_iter()
            .map(|i| members[i].clone())
            .collect())
    }

    fn site(&mut self, chart: Chart) -> usize {
        self.sites
            .iter()
            .position(|known| *known == chart)
            .unwrap_or_else(|| {
                self.sites.push(chart);
                self.sites.len() - 1
            })
    }

    fn mean(&self, site: usize, integrand: &Function) -> Separated<Probe> {
        let terms = integrand.terms.iter().map(|term| {
            let jet = term.jet.expect("the quantity is linear in the unknown");
            (
                term.factor.into(),
                term.polynomial
                    .rekeyed(|weight| Some(Probe { site, jet, weight })),
            )
        });
        Separated::new(self.geometry.graph, terms)
    }

    /// Only the span of an entity's functionals matters. If they are A(J) times their values in the canonical
    /// position, those values serve instead. Where neighbours share them, A may depend on the entity alone.
    fn freeze(
        &mut self,
        functionals: Vec<Separated<Probe>>,
        chart: &Chart,
        shared: bool,
    ) -> Vec<Separated<Probe>> {
        if !self.symbolic || functionals.iter().all(Separated::is_constant) {
            return functionals;
        }
        let graph = self.geometry.graph;
        let d = self.geometry.dimension();
        let frozen = Separated::evaluate(graph, &functionals, chart.canonical_jacobian().entries());
        let span =
            Echelon::tracking().with(&frozen.iter().map(Combination::convert).collect::<Vec<_>>());
        let recombination = |jacobian: &Matrix<Modular>| -> Option<Vec<_>> {
            Separated::evaluate(graph, &functionals, jacobian.entries())
                .iter()
                .map(|value| span.express(value))
                .collect()
        };
        let jacobian = Matrix::from_fn(d, d, |_, _| Modular::random(&mut self.rng));
        let neighbour = chart.with_other_sides(&jacobian, || Modular::random(&mut self.rng));
        match recombination(&jacobian) {
            found @ Some(_) if !shared || found == recombination(&neighbour) => {
                frozen.into_iter().map(Separated::constant).collect()
            }
            _ => functionals,
        }
    }
}

/// The points that `at` names, or the centre, each as a site of its own.
fn points(evaluator: &mut Evaluator, at: Option<&Expr>, chart: &Chart) -> Result<Vec<Chart>> {
    let read = |value: &Value| match value {
        Value::Points(points) => Ok(points.clone()),
        _ => Err(value.expected("lattice(n) or points(...)")),
    };
    let centre = || Ok(vec![chart.cell.centre()]);
    let points: Vec<Vec<Q>> = at.map_or_else(centre, |at| evaluator.read(at, read))?;
    let no_tangents = Matrix::from_fn(chart.origin.len(), 0, |_, _| Q::ZERO);
    Ok(points
        .iter()
        .map(|s| Chart {
            cell: Cell::Point,
            origin: chart.point(s),
            tangents: no_tangents.clone(),
        })
        .collect())
}

/// A function as Σ g(J) · piece.
pub(super) fn separate(graph: &Graph, field: &Field) -> Separated<Mode> {
    let terms = field
        .entries
        .iter()
        .enumerate()
        .flat_map(|(component, function)| {
            let mode = move |monomial| {
                Some(Mode {
                    monomial,
                    component,
                })
            };
            function
                .terms
                .iter()
                .map(move |term| (term.factor.into(), term.polynomial.rekeyed(mode)))
        });
    Separated::new(graph, terms)
}
