//! The names that the spec language defines, and how each of its functions is called.

use crate::{
    cell::CellKind,
    spec::Entities,
    tensor::{Binary, Unary},
    text::{Error, Result, names},
};

/// A function of the spec language.
#[derive(Clone, Copy, Debug)]
pub(super) enum Builtin {
    Space(Degree),
    Of(Property),
    Unary(Unary),
    Binary(Binary),
    Vector,
    Span,
    Sum,
    Monomials,
    Orthogonal,
    If,
    Axis,
    Points,
    Grid(Grid),
    Matrix,
    Identity,
    Range,
    Piecewise,
    Subspace,
    Derivatives,
    Koszul,
    Poincare,
    Legendre,
    Bernstein,
}

/// A pattern of points inside an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Grid {
    /// Evenly spaced.
    Lattice,
    /// The same in each subcell.
    Nodes,
    Lobatto,
    Gauss,
    Radau,
}

/// How the degree of a space of polynomials is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Degree {
    /// P(k).
    Total,
    /// Q(k), which is P(k) on a simplex.
    EachVariable,
    /// H(k): homogeneous about the barycentre.
    Exactly,
}

/// What can be asked of an entity.
#[derive(Clone, Copy, Debug)]
pub(super) enum Property {
    Bubble,
    Lambda,
    Tangents,
    Normal,
    Normals,
    Dimension,
    Hat,
}

/// A function with its name.
#[derive(Clone, Copy, Debug)]
pub(super) struct Word {
    name: &'static str,
    /// Its arguments in a typical call.
    example: &'static str,
    pub meaning: Builtin,
}

const WORDS: [Word; 33] = [
    Word::new("P", "k", Builtin::Space(Degree::Total)),
    Word::new("Q", "k", Builtin::Space(Degree::EachVariable)),
    Word::new("H", "k", Builtin::Space(Degree::Exactly)),
    Word::new("vector", "P(k)", Builtin::Vector),
    Word::new("span", "f, g", Builtin::Span),
    Word::new("sum", "F in faces, ...", Builtin::Sum),
    Word::new("monomials", "a in Q(k), a[0] < k", Builtin::Monomials),
    Word::new(
        "orthogonal",
        "P(k), to = P(k - 1), weight = bubble(K)",
        Builtin::Orthogonal,
    ),
    Word::new("if", "d == 3, a, b", Builtin::If),
    Word::new("bubble", "F", Builtin::Of(Property::Bubble)),
    Word::new("lambda", "F", Builtin::Of(Property::Lambda)),
    Word::new("tangents", "F", Builtin::Of(Property::Tangents)),
    Word::new("normal", "F", Builtin::Of(Property::Normal)),
    Word::new("axis", "0", Builtin::Axis),
    Word::new("dim", "F", Builtin::Of(Property::Dimension)),
    Word::new("normals", "F", Builtin::Of(Property::Normals)),
    Word::new("hat", "K", Builtin::Of(Property::Hat)),
    Word::new("lattice", "k", Builtin::Grid(Grid::Lattice)),
    Word::new("nodes", "k", Builtin::Grid(Grid::Nodes)),
    Word::new("lobatto", "k", Builtin::Grid(Grid::Lobatto)),
    Word::new("gauss", "k + 1", Builtin::Grid(Grid::Gauss)),
    Word::new("radau", "k + 1", Builtin::Grid(Grid::Radau)),
    Word::new("matrix", "P(k)", Builtin::Matrix),
    Word::new("identity", "d", Builtin::Identity),
    Word::new("range", "1, k", Builtin::Range),
    Word::new("piecewise", "P(k)", Builtin::Piecewise),
    Word::new(
        "subspace",
        "piecewise(vector(P(2))), continuous(u), div(u) in P(0)",
        Builtin::Subspace,
    ),
    Word::new("derivatives", "u, 1, k", Builtin::Derivatives),
    Word::new("koszul", "vector(H(k)), 2", Builtin::Koszul),
    Word::new("poincare", "vector(P(k)), 2", Builtin::Poincare),
    Word::new("legendre", "k, X[0]", Builtin::Legendre),
    Word::new("bernstein", "k", Builtin::Bernstein),
    Word::new("points", "[1/3, 1/3]", Builtin::Points),
];

impl Word {
    const fn new(name: &'static str, example: &'static str, meaning: Builtin) -> Self {
        Self {
            name,
            example,
            meaning,
        }
    }

    /// The function that `typed` names.
    pub fn find(typed: &str) -> Result<Self> {
        let unary =
            Unary::NAMES.map(|(name, operator)| Self::new(name, "a", Builtin::Unary(operator)));
        let binary = Binary::NAMES
            .map(|(name, operator)| Self::new(name, "a, b", Builtin::Binary(operator)));
        let mut words = WORDS.into_iter().chain(unary).chain(binary);
        let known = words.clone().map(|word| word.name);
        names::resolve(typed, known.clone())
            .and_then(|name| words.find(|word| word.name == name))
            .ok_or_else(|| names::unknown("function", typed, known))
    }

    /// The error for a call whose arguments do not fit.
    pub fn misused(self) -> Error {
        let Self { name, example, .. } = self;
        Error::new(format!("wrong arguments for `{name}`"))
            .help(format!("it is called like {name}({example})"))
    }
}

/// A name that the language defines.
#[derive(Clone, Copy, Debug)]
pub(super) enum Keyword {
    Degree,
    Dimension,
    Is(CellKind),
    Axes,
    Position,
    Coordinates,
    Unknown,
    Tangent,
    Normal,
    Cell,
    Entity,
    All(Entities),
}

impl Keyword {
    /// They differ by letter case.
    pub const NAMES: [(&'static str, Self); 18] = [
        ("k", Self::Degree),
        ("d", Self::Dimension),
        ("x", Self::Position),
        ("X", Self::Coordinates),
        ("u", Self::Unknown),
        ("t", Self::Tangent),
        ("n", Self::Normal),
        ("K", Self::Cell),
        ("F", Self::Entity),
        ("e", Self::Entity),
        ("simplex", Self::Is(CellKind::Simplex)),
        ("prism", Self::Is(CellKind::Prism)),
        ("pyramid", Self::Is(CellKind::Pyramid)),
        ("axes", Self::Axes),
        ("vertices", Self::All(Entities::Proper(0))),
        ("edges", Self::All(Entities::Proper(1))),
        ("faces", Self::All(Entities::Proper(2))),
        ("facets", Self::All(Entities::Facets)),
    ];
}
