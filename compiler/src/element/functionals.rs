//! Turns `[[dofs]]` and `[[constraints]]` tables into functionals.

use super::probe::Probe;
use crate::{
    cell::{Cell, CellGeometry, CellTopology, Chart, Entity, Support},
    exact::{Combination, Echelon, Field as _, Matrix, Modular, Q, independent},
    ir::Separated,
    language::{Evaluator, Field, Function, Geometry, Site, Value},
    spec::{Block, Sampling, Spec},
    tensor::{Binary, Calculus, describe},
    text::{Error, Expr, Locate, Result},
};
use rustc_hash::FxHashMap;

pub(super) struct Builder<'a> {
    spec: &'a Spec,
    degree: usize,
    geometry: &'a Geometry<'a>,
    unknown: Field,
    symbolic: bool,
    rng: fastrand::Rng,
    pub sites: Vec<Support>,
    site_numbers: FxHashMap<Support, usize>,
}

/// Where the functionals of a table are taken.
struct Home<'a> {
    entity: Entity,
    chart: &'a Chart,
    /// On an inner facet, the subcells whose difference is taken.
    sides: Option<[usize; 2]>,
}

/// The share that one site has in the functionals on an entity or at a point.
struct Sample {
    site: usize,
    weight: Q,
    /// The quantities there, in the site's coordinates.
    quantities: Vec<Field>,
    /// Its number among the parts of the entity.
    part: usize,
    /// Where it lies in the entity, unless it is the entity.
    local: Option<Chart>,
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
            site_numbers: FxHashMap::default(),
        }
    }

    /// The degrees of freedom of `entity` with its vertices in the given order, each with the number of its table.
    pub fn dofs(
        &mut self,
        entity: Entity,
        vertices: &[usize],
    ) -> Result<Vec<(usize, Separated<Probe>)>> {
        let cell = self.geometry.cell;
        let chart = &cell.chart(cell.shape_of(entity), vertices);
        let mut all = Vec::new();
        for (number, block) in self
            .spec
            .dofs
            .iter()
            .enumerate()
            .filter(|(_, block)| block.is_on(cell, entity))
        {
            let functionals = self.block(
                block,
                &Home {
                    entity,
                    chart,
                    sides: None,
                },
            )?;
            all.extend(
                self.freeze(functionals, chart, true)
                    .into_iter()
                    .map(|functional| (number, functional)),
            );
        }
        Ok(all)
    }

    /// The constraints on `entity`. Those on inner facets count as the cell's.
    pub fn constraints(&mut self, entity: Entity) -> Result<Vec<Separated<Probe>>> {
        let cell = self.geometry.cell;
        let chart = &cell.chart_of(entity);
        let mut all = Vec::new();
        for block in &self.spec.constraints {
            let mut homes = Vec::from_iter(block.is_on(cell, entity).then_some(Home {
                entity,
                chart,
                sides: None,
            }));
            let mut interfaces = Vec::new();
            if block.on_inner_facets && entity == cell.interior() {
                interfaces = self.geometry.split.interfaces();
                if interfaces.is_empty() {
                    return Err(block
                        .place
                        .error("only a cell that is split has inner facets")
                        .help("add a key such as split = \"alfeld\""));
                }
            }
            homes.extend(interfaces.iter().map(|inner| Home {
                entity,
                chart: &inner.chart,
                sides: Some(inner.subcells),
            }));
            for home in homes {
                let functionals = self.block(block, &home)?;
                all.extend(self.freeze(functionals, home.chart, false));
            }
        }
        Ok(all)
    }

    fn block(&mut self, block: &Block, home: &Home) -> Result<Vec<Separated<Probe>>> {
        let part = self.geometry.part(home.chart);
        let mut on_entity = Evaluator::new(&part, Site::Test, self.degree, &self.spec.definitions);
        let (tests, places) = match &block.sampling {
            Sampling::Moments(None) => (None, vec![home.chart.clone()]),
            Sampling::Moments(Some(against)) => (
                Some((tests(&mut on_entity, &part, against, home.chart)?, against)),
                vec![home.chart.clone()],
            ),
            Sampling::Values(at) => (None, points(&mut on_entity, at.as_ref(), home.chart)?),
        };
        // An empty table says nothing, even if its quantity has no meaning on this cell.
        if places.is_empty() || tests.as_ref().is_some_and(|(tests, _)| tests.is_empty()) {
            return Ok(Vec::new());
        }
        let quantities = self.quantities(&block.quantity, home, &part)?;
        let mut functionals = Vec::new();
        for place in places {
            let samples = self.samples(&place, home.sides, &quantities)?;
            for (number, quantity) in quantities.iter().enumerate() {
                let Some((tests, against)) = &tests else {
                    for component in 0..quantity.entries.len() {
                        let integrands = samples
                            .iter()
                            .map(|sample| sample.quantities[number].entries[component].clone());
                        functionals.push(self.mean(&samples, integrands.collect()));
                    }
                    continue;
                };
                if let Some(test) = tests.iter().find(|test| test.shape != quantity.shape) {
                    let [moment, test] = [quantity, test].map(|field| describe(&field.shape));
                    return Err(against.place.error(format!(
                        "the moment is {moment}, but each member of this is {test}"
                    )));
                }
                functionals.extend(
                    self.moments(&samples, number, tests)
                        .map_err(|error| error.at(&against.place))?,
                );
            }
        }
        Ok(match tests.is_none() || self.unknown.shape.len() == 2 {
            true => self.without_repeats(functionals),
            false => functionals,
        })
    }

    /// The quantity of a table, or each member if it is a span.
    fn quantities(&self, expr: &Expr, home: &Home, part: &Geometry) -> Result<Vec<Field>> {
        let site = Site::Quantity {
            unknown: &self.unknown,
            part,
            entity: home.entity,
            position: self.geometry.position_from(&home.chart.centre()),
        };
        Evaluator::new(self.geometry, site, self.degree, &self.spec.definitions).read(
            expr,
            |value| {
                let members = value.members()?;
                let entries = || members.iter().flat_map(|member| &member.entries);
                let mut terms = entries().flat_map(|function| &function.terms);
                if terms.clone().next().is_none() && !members.is_empty()
                    || terms.any(|term| term.jet.is_none())
                {
                    return Err(Error::new(
                        "a functional must be linear in `u`, and not zero",
                    ));
                }
                if entries()
                    .flat_map(Function::monomials)
                    .any(|monomial| monomial.pole() > 0)
                {
                    return Err(Error::new("only `space` and `against` may divide by X[2]"));
                }
                Ok(members.to_vec())
            },
        )
    }

    /// The sites that make up an entity or a point. Each has one chart, in whatever order the entity is seen.
    fn samples(
        &mut self,
        place: &Chart,
        sides: Option<[usize; 2]>,
        quantities: &[Field],
    ) -> Result<Vec<Sample>> {
        let graph = self.geometry.graph;
        let mut samples = Vec::new();
        for (part, Support { chart, subcell }) in
            self.geometry.split.parts(place).into_iter().enumerate()
        {
            let local = (chart != *place).then(|| chart.within(place));
            let share = local.as_ref().map_or(Q::ONE, Chart::share);
            let mut substitution = chart.substitution();
            let weights = match sides {
                None => vec![(subcell, share)],
                Some([first, second]) => vec![(first, share.clone()), (second, -share)],
            };
            for (subcell, weight) in weights {
                let restricted = |quantity: &Field| {
                    quantity.map(|entry| {
                        Ok(entry
                            .formula_on(graph, subcell)
                            .substituted(&mut substitution))
                    })
                };
                samples.push(Sample {
                    quantities: quantities.iter().map(restricted).collect::<Result<_>>()?,
                    site: self.site(Support {
                        chart: chart.clone(),
                        subcell,
                    }),
                    weight,
                    part,
                    local: local.clone(),
                });
            }
        }
        Ok(samples)
    }

    fn site(&mut self, support: Support) -> usize {
        *self
            .site_numbers
            .entry(support)
            .or_insert_with_key(|support| {
                self.sites.push(support.clone());
                self.sites.len() - 1
            })
    }

    /// The mean of one of the quantities times each test function.
    fn moments(
        &self,
        samples: &[Sample],
        quantity: usize,
        tests: &[Field],
    ) -> Result<Vec<Separated<Probe>>> {
        let geometry = self.geometry;
        let mut substitutions: Vec<_> = samples
            .iter()
            .map(|sample| sample.local.as_ref().map(Chart::substitution))
            .collect();
        let mut moments = Vec::new();
        for test in tests {
            let mut integrands = Vec::new();
            for (sample, substitution) in samples.iter().zip(&mut substitutions) {
                let test = test.map(|entry| {
                    let formula = entry.formula_on(geometry.graph, sample.part);
                    Ok(match substitution {
                        Some(substitution) => formula.substituted(substitution),
                        None => formula,
                    })
                })?;
                integrands.extend(
                    sample.quantities[quantity]
                        .binary(geometry, Binary::Inner, &test)?
                        .entries,
                );
            }
            moments.push(self.mean(samples, integrands));
        }
        Ok(moments)
    }

    /// The functional with the given integrand on each sample.
    fn mean(&self, samples: &[Sample], integrands: Vec<Function>) -> Separated<Probe> {
        let mut pieces = Vec::new();
        for (Sample { site, weight, .. }, integrand) in samples.iter().zip(integrands) {
            for term in integrand.terms {
                let jet = term.jet.expect("the quantity is linear in the unknown");
                let factor = crate::ir::Scalar::from(term.factor).scaled(weight);
                pieces.push((
                    factor,
                    term.polynomial.rekeyed(|weight| {
                        Some(Probe {
                            site: *site,
                            jet,
                            weight,
                        })
                    }),
                ));
            }
        }
        Separated::new(self.geometry.graph, pieces)
    }

    /// Leaves out those that follow from earlier ones in the same way on every cell, as the components of a symmetric
    /// or traceless tensor do.
    fn without_repeats(&mut self, functionals: Vec<Separated<Probe>>) -> Vec<Separated<Probe>> {
        let d = self.geometry.dimension();
        let mut stacked = vec![Combination::default(); functionals.len()];
        for cell in 0..2 {
            let jacobian: Vec<Modular> =
                (0..d * d).map(|_| Modular::random(&mut self.rng)).collect();
            for (all, value) in stacked.iter_mut().zip(Separated::evaluate(
                self.geometry.graph,
                &functionals,
                &jacobian,
            )) {
                all.add_scaled(
                    &Modular::integer(1),
                    &value.rekeyed(|probe| Some((cell, probe))),
                );
            }
        }
        independent(&stacked)
            .into_iter()
            .map(|i| functionals[i].clone())
            .collect()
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
        let neighbour = chart.with_other_sides(&jacobian, |_| Modular::random(&mut self.rng));
        match recombination(&jacobian) {
            found @ Some(_) if !shared || found == recombination(&neighbour) => {
                frozen.into_iter().map(Separated::constant).collect()
            }
            _ => functionals,
        }
    }
}

/// A basis of the `against` space. It is chosen in the entity's canonical position, so that all agree on it.
fn tests(
    evaluator: &mut Evaluator,
    part: &Geometry,
    against: &Expr,
    chart: &Chart,
) -> Result<Vec<Field>> {
    let members = evaluator.read(against, |value| Ok(value.members()?.to_vec()))?;
    let separated: Vec<_> = members.iter().map(|member| part.separate(member)).collect();
    let values = Separated::evaluate(
        part.graph,
        &separated,
        chart.canonical_jacobian().map(Modular::rational).entries(),
    );
    Ok(independent(&values)
        .into_iter()
        .map(|i| members[i].clone())
        .collect())
}

/// The points that `at` names, or the centre, each as a chart of its own.
fn points(evaluator: &mut Evaluator, at: Option<&Expr>, chart: &Chart) -> Result<Vec<Chart>> {
    let centre = || Ok(vec![chart.cell.centre()]);
    let points = at.map_or_else(centre, |at| evaluator.read(at, Value::points))?;
    Ok(points
        .iter()
        .map(|s| Chart::in_order(Cell::Point, &[chart.point(s)]))
        .collect())
}
