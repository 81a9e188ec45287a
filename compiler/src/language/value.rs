//! What a spec's expression can evaluate to.

use super::function::Function;
use crate::{
    cell::Entity,
    exact::{Polynomial, Q},
    ir::NodeId,
    tensor::{Tensor, describe},
    text::{Error, Result},
};

/// The most members that a span may have before it is reduced.
pub(super) const MAX_MEMBERS: usize = 5000;

/// A scalar, vector or tensor function.
pub(crate) type Field = Tensor<Function>;

#[derive(Clone, Debug)]
pub(crate) enum Value {
    /// One function; a number is a constant one.
    Field(Field),
    /// All linear combinations of the members, which have one shape and may be dependent.
    Span(Vec<Field>),
    Truth(bool),
    Entity(Entity),
    /// What a sum runs over.
    Sequence(Vec<Value>),
    /// Points of the current entity, in its coordinates.
    Points(Vec<Vec<Q>>),
}

impl Value {
    pub fn number(value: impl Into<Q>) -> Self {
        Self::Field(Tensor::scalar(Function::constant(&value.into().into())))
    }

    pub fn scalars(polynomials: &[Polynomial]) -> Self {
        Self::Span(
            polynomials
                .iter()
                .map(|p| Tensor::scalar(Function::polynomial(p)))
                .collect(),
        )
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = match self {
            Self::Field(field) => describe(&field.shape),
            Self::Span(_) => "a space".to_owned(),
            Self::Truth(_) => "a condition".to_owned(),
            Self::Entity(_) => "an entity".to_owned(),
            Self::Sequence(_) => "something to sum over".to_owned(),
            Self::Points(_) => "points".to_owned(),
        };
        Error::new(format!("expected {what}, found {found}"))
    }

    /// The members of a span, or the one function.
    pub fn members(&self) -> Result<&[Field]> {
        match self {
            Self::Field(field) => Ok(std::slice::from_ref(field)),
            Self::Span(members) => Ok(members),
            _ => Err(self.expected("a function or a space")),
        }
    }

    pub fn field(&self) -> Result<&Field> {
        match self {
            Self::Field(field) => Ok(field),
            _ => Err(self.expected("a single function")),
        }
    }

    pub fn rational(&self) -> Result<Q> {
        let Self::Field(field) = self else {
            return Err(self.expected("a number"));
        };
        let constant = field
            .as_scalar()?
            .as_constant()
            .filter(|constant| constant.node == NodeId::ONE);
        constant
            .map(|constant| constant.scale)
            .ok_or_else(|| Error::new("expected a number, found a function"))
    }

    pub fn integer(&self) -> Result<i64> {
        let value = self.rational()?;
        let whole = i16::try_from(value.numerator())
            .ok()
            .filter(|_| value.is_int());
        whole
            .map(i64::from)
            .ok_or_else(|| Error::new(format!("expected a small whole number, found {value}")))
    }

    /// A whole number from 0 to `most`.
    pub fn whole(&self, most: i64) -> Result<usize> {
        match self.integer()? {
            value if (0..=most).contains(&value) => Ok(value as usize),
            value => Err(Error::new(format!(
                "expected a whole number from 0 to {most}, found {value}"
            ))),
        }
    }

    pub fn points(&self) -> Result<Vec<Vec<Q>>> {
        match self {
            Self::Points(points) => Ok(points.clone()),
            _ => Err(self.expected("lattice(n) or points(...)")),
        }
    }

    pub fn truth(&self) -> Result<bool> {
        match self {
            Self::Truth(truth) => Ok(*truth),
            _ => Err(self.expected("a condition")),
        }
    }

    pub fn entity(&self) -> Result<Entity> {
        match self {
            Self::Entity(entity) => Ok(*entity),
            _ => Err(self.expected("an entity such as K or F")),
        }
    }

    /// The members as plain polynomials in the reference coordinates.
    pub fn polynomials(&self) -> Result<Vec<Polynomial>> {
        let plain = |member: &Field| {
            let error = || {
                Error::new("this must not depend on the cell's shape or on `u`")
                    .help("use X, lambda and bubble")
            };
            member.as_scalar()?.as_polynomial().ok_or_else(error)
        };
        self.members()?.iter().map(plain).collect()
    }

    /// Applies `f` to each member.
    pub fn map(&self, mut f: impl FnMut(&Field) -> Result<Field>) -> Result<Self> {
        match self {
            Self::Field(field) => f(field).map(Self::Field),
            _ => self
                .members()?
                .iter()
                .map(f)
                .collect::<Result<_>>()
                .map(Self::Span),
        }
    }

    /// Applies `f` to each pair of members.
    pub fn combine(
        &self,
        other: &Self,
        f: impl Fn(&Field, &Field) -> Result<Field>,
    ) -> Result<Self> {
        if let (Self::Field(a), Self::Field(b)) = (self, other) {
            return f(a, b).map(Self::Field);
        }
        let left = self.members()?;
        let right = other.members()?;
        limit_members(left.len() * right.len())?;
        left.iter()
            .flat_map(|a| right.iter().map(|b| f(a, b)))
            .collect::<Result<_>>()
            .map(Self::Span)
    }

    /// The sum of two spaces.
    pub fn join(self, other: &Self) -> Result<Self> {
        let mut members = if let Self::Span(members) = self {
            members
        } else {
            self.members()?.to_vec()
        };
        let more = other.members()?;
        if let (Some(a), Some(b)) = (members.first(), more.first())
            && a.shape != b.shape
        {
            let a = describe(&a.shape);
            let b = describe(&b.shape);
            return Err(Error::new(format!(
                "cannot add spaces of different shapes: {a} and {b}"
            )));
        }
        limit_members(members.len() + more.len())?;
        members.extend_from_slice(more);
        Ok(Self::Span(members))
    }
}

pub(super) fn limit_members(count: usize) -> Result<()> {
    if count > MAX_MEMBERS {
        return Err(Error::new(format!(
            "this space has more than the limit of {MAX_MEMBERS} members"
        )));
    }
    Ok(())
}
