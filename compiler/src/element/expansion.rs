//! The frame in floating point, as sums of *atoms*.
//!
//! At low degrees the atoms are monomials. At high ones their sums would cancel most digits, so the atoms are
//! orthogonal polynomials, or the products that a basis on a box is made of, and come from a recurrence.

use super::{definition::Definition, product::Product};
use crate::{
    cell::{Cell, CellGeometry, CellKind, CellTopology, Orthogonal, OrthogonalNodes},
    exact::{Combination, Matrix, Monomial, Polynomial, Q, Substitution, to_f64},
    ir::Recurrence,
    language::Mode,
};
use dashu_base::BitTest;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// From this degree on, a space that is about as large as the polynomials is not left to monomials.
const HIGH_DEGREE: usize = 6;
/// A product up to this size is derived like any other element, and gets unrolled code.
const SMALL_PRODUCT: usize = 64;

/// A multiple of an atom, in one component of a function.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Coefficient {
    /// The number of the atom.
    pub atom: usize,
    /// The component.
    pub component: usize,
    /// The multiple.
    pub value: f64,
}

/// What the frame is made of.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Atoms {
    /// Monomials that are zero outside one subcell.
    Monomials {
        /// For each subcell, the point from which its variables are measured.
        centres: Vec<[f64; 3]>,
        /// The subcell and the monomial of each atom.
        list: Vec<(usize, Monomial)>,
    },
    /// The nodes of a recurrence.
    Recurrence(Recurrence),
}

/// The functions of a frame.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Expansion {
    /// What they are made of.
    pub atoms: Atoms,
    /// The terms of each.
    pub functions: Vec<Vec<Coefficient>>,
}

pub(super) fn padded(vector: &[Q]) -> [f64; 3] {
    std::array::from_fn(|i| vector.get(i).map_or(0.0, to_f64))
}

impl Definition {
    fn has_high_degree(&self) -> bool {
        let d = self.cell.dimension();
        self.size() >= Monomial::count_up_to(d, HIGH_DEGREE) * self.components().min(d)
            && self
                .monomials()
                .iter()
                .any(|&monomial| self.cell.rule_degree(monomial) >= HIGH_DEGREE)
            && self.split.count() == 1
            && self.cell.kind() != CellKind::Pyramid
    }

    /// Its basis as a product, if writing that out would take long: it is large, or its points are irrational.
    pub(super) fn large_product(&self) -> Option<&Product> {
        let is_long = |coefficient: &Q| coefficient.denominator().bit_len() > 40;
        self.product.as_ref().filter(|product| {
            self.size() > SMALL_PRODUCT
                || self.has_high_degree()
                || product.lines.iter().flatten().any(is_long)
        })
    }
}

impl Expansion {
    /// That of some functions of an element.
    pub(super) fn new(definition: &Definition, functions: &[Combination<Mode>]) -> Self {
        match definition.has_high_degree() {
            true => Self::orthogonal(definition, functions),
            false => Self::in_monomials(definition, functions),
        }
    }

    fn in_monomials(definition: &Definition, functions: &[Combination<Mode>]) -> Self {
        let d = definition.cell.dimension();
        // Monomials about the barycentre cancel far less. About the origin, where a simplex's facets meet, most drop out.
        let is_low = functions
            .iter()
            .flat_map(Combination::iter)
            .all(|(mode, _)| mode.monomial.degree() <= 3);
        let at_origin = is_low && definition.split.count() == 1 || definition.is_rational();
        let subcells = definition.split.subcells.iter();
        let centres: Vec<Vec<Q>> = subcells
            .map(|subcell| {
                if at_origin {
                    vec![Q::ZERO; d]
                } else {
                    subcell.centre()
                }
            })
            .collect();
        let mut centrings: Vec<_> = centres
            .iter()
            .map(|centre| Substitution::new(centre, &Matrix::identity(d)))
            .collect();
        let centred = |modes| {
            let mut function = definition.function(modes);
            for (formula, centring) in function.formulas.iter_mut().zip(&mut centrings) {
                *formula = formula.substituted(centring);
            }
            function.modes()
        };
        let functions: Vec<Combination<Mode>> = functions.iter().map(centred).collect();
        let used: BTreeSet<_> = functions
            .iter()
            .flat_map(Combination::iter)
            .map(|(mode, _)| (mode.subcell, mode.monomial))
            .collect();
        let list = Vec::from_iter(used);
        let coefficient = |(mode, value): &(Mode, Q)| Coefficient {
            atom: list.partition_point(|&atom| atom < (mode.subcell, mode.monomial)),
            component: mode.component,
            value: to_f64(value),
        };
        Self {
            functions: functions
                .iter()
                .map(|function| function.iter().map(coefficient).collect())
                .collect(),
            atoms: Atoms::Monomials {
                centres: centres.iter().map(|centre| padded(centre)).collect(),
                list,
            },
        }
    }

    fn orthogonal(definition: &Definition, functions: &[Combination<Mode>]) -> Self {
        let entries = |modes| definition.function(modes).formulas.remove(0).entries;
        let sums = Orthogonal::new(definition.cell)
            .expand(&functions.iter().flat_map(entries).collect::<Vec<_>>());
        let mut nodes = OrthogonalNodes::new(definition.cell);
        let function = |components: &[Combination<Monomial>]| {
            let mut terms = Vec::new();
            for (component, sum) in components.iter().enumerate() {
                terms.extend(sum.iter().map(|(index, value)| Coefficient {
                    atom: nodes.node(0, *index),
                    component,
                    value: to_f64(value),
                }));
            }
            terms
        };
        Self {
            functions: sums.chunks(definition.components()).map(function).collect(),
            atoms: Atoms::Recurrence(nodes.recurrence),
        }
    }

    /// Each function is one atom. Those that begin with the same lines share that part of the work.
    pub(super) fn of_product(cell: Cell, product: &Product) -> Self {
        let polynomial = |line: &Vec<Q>| -> Polynomial {
            line.iter()
                .enumerate()
                .map(|(power, c)| (Monomial::along(0, power), c.clone()))
                .collect()
        };
        // Along its first axis, the orthogonal polynomials of a box are Legendre's.
        let line_cell = if cell == Cell::Interval {
            cell
        } else {
            Cell::Quadrilateral
        };
        let lines = Orthogonal::new(line_cell)
            .expand(&product.lines.iter().map(polynomial).collect::<Vec<_>>());
        let mut nodes = OrthogonalNodes::new(cell);
        let mut known = BTreeMap::new();
        let mut functions = Vec::new();
        for function in &product.functions {
            let mut atom = 0;
            for (axis, &line) in function.lines.iter().enumerate() {
                atom = *known.entry((atom, line)).or_insert_with(|| {
                    let term = |(index, value): &(Monomial, Q)| {
                        (
                            to_f64(value).into(),
                            nodes.node(atom, Monomial::along(axis, index.degree())),
                        )
                    };
                    let terms = lines[line].iter().map(term).collect();
                    nodes.recurrence.push(terms)
                });
            }
            functions.push(vec![Coefficient {
                atom,
                component: function.component,
                value: to_f64(&function.scale),
            }]);
        }
        Self {
            functions,
            atoms: Atoms::Recurrence(nodes.recurrence),
        }
    }
}
