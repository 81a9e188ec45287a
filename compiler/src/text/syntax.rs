//! The tree of an expression, in specs, weak forms and data alike.

use super::source::Place;
use crate::exact::Q;
use std::cmp::Ordering;

/// A parsed expression.
#[derive(Clone, Debug)]
pub struct Expr {
    /// What it is.
    pub kind: ExprKind,
    /// Where it was written.
    pub place: Place,
}

/// The forms of an expression.
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A literal, exactly.
    Number(Q),
    /// A variable.
    Name(String),
    /// `[a, b, c]`.
    List(Vec<Expr>),
    /// `-a`.
    Negate(Box<Expr>),
    /// `a ^ b`.
    Power(Box<Expr>, Box<Expr>),
    /// `a[i]`.
    Index(Box<Expr>, Box<Expr>),
    /// `a + b - c`, left to right. It is flat so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Infix, Expr)>),
    /// `f(a, key = b, i in c)`, with the place of the name.
    Call(String, Place, Vec<Argument>),
}

/// A binary operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    /// `or`.
    Or,
    /// `and`.
    And,
    /// `<`, `==` and the like.
    Compare(Comparison),
    /// `+`.
    Add,
    /// `-`.
    Subtract,
    /// `*`.
    Multiply,
    /// `/`.
    Divide,
    /// `·`: the dot product of vectors, or the product with a scalar.
    Dot,
    /// `×`: the cross product of vectors, or the product with a scalar.
    Cross,
}

/// A comparison, as its truth for less, equal and greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Comparison(pub(super) [bool; 3]);

impl Comparison {
    /// `<`.
    pub const LESS: Self = Self([true, false, false]);

    /// `==`.
    pub const EQUAL: Self = Self([false, true, false]);

    /// Whether it holds between operands in the given order.
    pub fn holds(self, order: Ordering) -> bool {
        self.0[(order as i8 + 1) as usize]
    }
}

/// An argument of a call.
#[derive(Clone, Debug)]
pub struct Argument {
    /// How it is passed.
    pub role: Role,
    /// What is passed.
    pub value: Expr,
}

impl Argument {
    /// What is passed, if that is all that was written.
    pub fn plain(&self) -> Option<&Expr> {
        matches!(self.role, Role::Positional).then_some(&self.value)
    }
}

/// The ways to pass an argument.
#[derive(Clone, Debug)]
pub enum Role {
    /// `value`.
    Positional,
    /// `name = value`.
    Named(String),
    /// `name in value`.
    Binding(String),
    /// `expression in value`, where the expression is more than a name.
    Member(Box<Expr>),
}
