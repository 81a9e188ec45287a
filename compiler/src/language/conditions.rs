//! Linear conditions on a function, and the members of a space that meet them.
//!
//! The members are found once, on the reference cell, and carried to all cells by whichever mapping preserves the
//! conditions. A random cell, modulo a prime, shows whether one does.

use super::{function::Jet, geometry::Geometry, modes::Mode, value::Field};
use crate::{
    cell::Chart,
    exact::{self, Combination, Echelon, Matrix, Modular, Monomial, Polynomial, Q, rank},
    ir::{Parts, Separated},
    mapping::Mapping,
    tensor::Calculus,
    text::{Error, Result},
};

/// A term of a differential operator: a monomial times a jet of the function adds to one component of the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Tap {
    jet: Jet,
    monomial: Monomial,
    subcell: Option<usize>,
    target: usize,
}

/// What is asked of a quantity.
pub(super) enum Demand {
    /// It lies in the span of these.
    Within(Vec<Separated<Mode>>),
    /// Its derivatives up to an order are the same from two subcells, on a facet or at a point.
    Agrees {
        place: Chart,
        subcells: [usize; 2],
        order: usize,
    },
    /// Its mean over the cell is zero.
    HasNoMean,
}

/// A demand on a linear expression in `u`.
pub(super) struct Condition {
    quantity: Separated<Tap>,
    demand: Demand,
}

/// What a function leaves of all conditions, by condition.
type Residual<F> = Combination<(usize, Mode), F>;

/// The residuals of some functions. One that lies in the span of `allowed` meets the conditions.
struct Residuals<F> {
    allowed: Vec<Residual<F>>,
    of_functions: Vec<Residual<F>>,
}

fn image<F: exact::Field>(
    operator: &Combination<Tap, F>,
    function: &Combination<Mode, F>,
) -> Combination<Mode, F> {
    let term = |(tap, factor): &(Tap, F), (mode, value): &(Mode, F)| {
        if tap.jet.component != mode.component
            || tap.subcell.is_some_and(|only| only != mode.subcell)
        {
            return None;
        }
        let (count, monomial) = mode.monomial.derivative(tap.jet.derivative)?;
        let mode = Mode {
            monomial: monomial.times(tap.monomial),
            component: tap.target,
            ..*mode
        };
        Some((mode, factor.times(value).times(&F::integer(count))))
    };
    operator
        .iter()
        .flat_map(|tap| function.iter().filter_map(move |mode| term(tap, mode)))
        .collect()
}

impl Condition {
    /// `quantity` is written in the Cartesian components of the unknown.
    pub fn new(geometry: &Geometry, quantity: &Field, demand: Demand) -> Result<Self> {
        let mut taps = Vec::new();
        for (target, function) in quantity.entries.iter().enumerate() {
            for term in &function.terms {
                let jet = term
                    .jet
                    .ok_or_else(|| Error::new("a condition must be linear in `u`"))?;
                let tap = |monomial| {
                    Some(Tap {
                        jet,
                        monomial,
                        subcell: term.subcell,
                        target,
                    })
                };
                taps.push((term.factor.into(), term.polynomial.rekeyed(tap)));
            }
        }
        Ok(Self {
            quantity: Separated::new(geometry.graph, taps),
            demand,
        })
    }

    /// What must vanish of each function.
    fn residuals<F: exact::Field>(
        &self,
        geometry: &Geometry,
        jacobian: &[F],
        functions: &[Combination<Mode, F>],
    ) -> Vec<Combination<Mode, F>> {
        let operator = &Separated::evaluate(
            geometry.graph,
            std::slice::from_ref(&self.quantity),
            jacobian,
        )[0];
        let images = functions.iter().map(|function| image(operator, function));
        match &self.demand {
            Demand::Within(_) => images.collect(),
            Demand::Agrees {
                place,
                subcells,
                order,
            } => {
                let derivatives = Monomial::up_to(geometry.cell.dimension(), *order);
                let mut on_place = place.substitution();
                let jumps = |image: Combination<Mode, F>| {
                    let mut terms = Vec::new();
                    for (mode, value) in image
                        .iter()
                        .filter(|(mode, _)| subcells.contains(&mode.subcell))
                    {
                        let value = if mode.subcell == subcells[0] {
                            value.clone()
                        } else {
                            value.negated()
                        };
                        // The place of the subcell in a mode tells the derivatives apart.
                        for (subcell, &derivative) in derivatives.iter().enumerate() {
                            let jump = on_place.apply(
                                &Polynomial::unit(mode.monomial)
                                    .derivative(derivative)
                                    .scaled(&value),
                            );
                            terms.extend(jump.iter().map(|(monomial, c)| {
                                (
                                    Mode {
                                        monomial: *monomial,
                                        subcell,
                                        ..*mode
                                    },
                                    c.clone(),
                                )
                            }));
                        }
                    }
                    terms.into_iter().collect()
                };
                images.map(jumps).collect()
            }
            Demand::HasNoMean => {
                let images: Vec<_> = images.collect();
                let mut monomials: Vec<Monomial> = images
                    .iter()
                    .flat_map(Combination::iter)
                    .map(|term| term.0.monomial)
                    .collect();
                monomials.sort();
                monomials.dedup();
                let subcells = geometry.split.subcells.iter();
                let means: Vec<Matrix<F>> = subcells
                    .map(|subcell| subcell.mean_products(&[Monomial::ONE], &monomials))
                    .collect();
                let term = |(mode, value): &(Mode, F)| {
                    let mean = &means[mode.subcell]
                        [(0, monomials.partition_point(|&other| other < mode.monomial))];
                    (
                        Mode {
                            monomial: Monomial::ONE,
                            subcell: 0,
                            ..*mode
                        },
                        value.times(mean),
                    )
                };
                images
                    .iter()
                    .map(|image| image.iter().map(term).collect())
                    .collect()
            }
        }
    }
}

impl Geometry<'_> {
    /// A basis of the members of a span that meet the conditions.
    pub(super) fn subspace(
        &self,
        members: &[Field],
        conditions: &[Condition],
    ) -> Result<Vec<Field>> {
        let Some(shape) = members.first().map(|member| &member.shape) else {
            return Ok(Vec::new());
        };
        self.spend(members.len() * (8 * members.len() + 40 * conditions.len()))?;
        let d = self.dimension();
        let mut rng = fastrand::Rng::with_seed(29);
        let anywhere: Vec<Modular> = (0..d * d).map(|_| Modular::random(&mut rng)).collect();
        // The dimension of the span of some functions, and that of the part which meets the conditions.
        let dimensions = |fields: &[Field]| {
            let separated: Vec<_> = fields.iter().map(|field| self.separate(field)).collect();
            let functions = Separated::evaluate(self.graph, &separated, &anywhere);
            let Residuals {
                allowed,
                of_functions,
            } = self.residuals(conditions, &anywhere, &functions);
            let whole = rank(&functions);
            [
                whole,
                whole + rank(&allowed) - rank(&[allowed, of_functions].concat()),
            ]
        };
        let [_, wanted] = dimensions(members);
        let fits = |mapping: &Mapping| {
            *mapping == Mapping::Identity
                || self.cell.dimension() == d && mapping.value_shape(d).as_ref() == Some(shape)
        };
        let mappings = Mapping::NAMES
            .into_iter()
            .map(|(_, mapping)| mapping)
            .filter(fits);
        let mut candidates = mappings.map(|mapping| self.carried(mapping, members, conditions));
        candidates
            .find(|found| dimensions(found) == [wanted; 2])
            .ok_or_else(|| {
                Error::new("no mapping carries this subspace from one cell to another").help(
                    "state the conditions that depend on the cell's angles as [[constraints]]",
                )
            })
    }

    fn residuals<F: exact::Field>(
        &self,
        conditions: &[Condition],
        jacobian: &[F],
        functions: &[Combination<Mode, F>],
    ) -> Residuals<F> {
        let mut allowed = Vec::new();
        let mut of_functions = vec![Residual::default(); functions.len()];
        for (number, condition) in conditions.iter().enumerate() {
            let numbered =
                |residual: &Combination<Mode, F>| residual.rekeyed(|mode| Some((number, mode)));
            if let Demand::Within(space) = &condition.demand {
                allowed.extend(
                    Separated::evaluate(self.graph, space, jacobian)
                        .iter()
                        .map(numbered),
                );
            }
            for (all, own) in of_functions
                .iter_mut()
                .zip(condition.residuals(self, jacobian, functions))
            {
                all.add_scaled(&F::integer(1), &numbered(&own));
            }
        }
        Residuals {
            allowed,
            of_functions,
        }
    }

    /// The subspace, if `mapping` preserves the conditions. A member that moves with the cell is corrected piece by piece.
    fn carried(&self, mapping: Mapping, members: &[Field], conditions: &[Condition]) -> Vec<Field> {
        let d = self.dimension();
        let pulled_back: Vec<_> = self
            .pull_back(mapping, members.to_vec())
            .iter()
            .map(|field| self.separate(field))
            .collect();
        let Parts { core, moving } = Separated::span(self.graph, &pulled_back, d);
        let reference = Matrix::<Q>::identity(d);
        let Residuals {
            allowed,
            of_functions,
        } = self.residuals(conditions, reference.entries(), &core);
        let mut span = Echelon::tracking().with(&allowed);
        let corrected = |function: &Combination<Mode>, recipe: Combination<usize>| {
            let mut function = function.clone();
            function.add_scaled(
                &Q::NEG_ONE,
                &recipe.rekeyed(|i| i.checked_sub(allowed.len())).of(&core),
            );
            function
        };
        let mut found = Vec::new();
        for (function, residual) in core.iter().zip(&of_functions) {
            found.extend(
                span.insert(residual)
                    .map(|recipe| Separated::constant(corrected(function, recipe))),
            );
        }
        for function in moving {
            let pieces = Separated::all_pieces(std::slice::from_ref(&function));
            let residuals = self
                .residuals(conditions, reference.entries(), &pieces)
                .of_functions;
            let terms = function.terms.iter().zip(&residuals);
            let terms = terms.map(|((factor, piece), residual)| {
                Some((*factor, corrected(piece, span.express(residual)?)))
            });
            found.extend(
                terms
                    .collect::<Option<_>>()
                    .map(|terms| Separated { terms }),
            );
        }
        self.push_forward(
            mapping,
            found
                .iter()
                .map(|modes| self.assemble(&members[0].shape, modes))
                .collect(),
        )
    }
}
