//! Follows a spec's `[complex]` from family to family.

use crate::{
    element::Element,
    family::{Family, Specified},
};
use std::fmt;
use unisolve_compiler::{
    Cell, Reference, Spec, Split,
    check::{Member, Report, examine},
    element::Definition,
    text::{Error, Locate, Result},
};

/// An element that has been named but not yet built.
#[derive(Clone, Debug)]
pub struct Link {
    /// The family.
    pub family: Family,
    /// The degree.
    pub degree: usize,
    /// Whether there is a copy for each component.
    pub vector: bool,
}

impl Link {
    /// The element that `reference` names in the spec of this one.
    fn follow(&self, reference: &Reference, cell: Cell) -> Result<Self> {
        let follow = || {
            let family = self.family.neighbour(&reference.family)?;
            let degree = reference
                .degree
                .as_ref()
                .map(|degree| self.family.spec().integer(degree, cell, self.degree))
                .transpose()?;
            let degree = degree.map_or(Ok(*family.degrees_on(cell).start()), usize::try_from);
            let degree = degree.map_err(|_| {
                Error::new(format!("this degree is negative for k = {}", self.degree))
            })?;
            family.admit(cell, degree)?;
            Ok(Self {
                family,
                degree,
                vector: reference.vector,
            })
        };
        follow().map_err(|error: Error| error.at(&reference.place))
    }

    /// Builds the element.
    pub fn element(&self, cell: Cell) -> Result<Element> {
        let element = self.family.element(cell, self.degree)?;
        if self.vector {
            element.vector()
        } else {
            Ok(element)
        }
    }

    fn member(&self, split: &Split) -> Result<Member> {
        let spec = self.family.spec();
        let definition = Definition::symbolic_beside(spec, split.cell(), self.degree, split)?
            .written_out()?
            .unisolvent(spec)?;
        Ok(Member {
            name: self.to_string(),
            definition: if self.vector {
                definition.vector()?
            } else {
                definition
            },
        })
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = format!("{}({})", self.family.name(), self.degree);
        if self.vector {
            write!(f, "vector({name})")
        } else {
            f.write_str(&name)
        }
    }
}

/// The spaces on either side of an element, each list from the nearest outwards.
#[derive(Clone, Debug)]
pub struct Complex {
    /// Those before it.
    pub previous: Vec<Link>,
    /// Those after it.
    pub next: Vec<Link>,
}

#[derive(Clone, Copy)]
enum Direction {
    Previous,
    Next,
}

impl Direction {
    /// The spaces that `spec` names on this side, from the nearest outwards.
    fn neighbours(self, spec: &Spec, cell: Cell) -> Vec<&Reference> {
        match self {
            Self::Previous => spec.previous.on(cell).iter().rev().collect(),
            Self::Next => spec.next.on(cell).iter().collect(),
        }
    }
}

/// Follows a [`Family`]'s `[complex]`. It is no promise to users.
pub trait InComplex {
    /// The complex of one element: its own neighbours, then those of the outermost, and so on.
    fn complex(&self, cell: Cell, degree: usize) -> Result<Complex>;
}

impl InComplex for Family {
    fn complex(&self, cell: Cell, degree: usize) -> Result<Complex> {
        let walk = |direction: Direction| {
            let mut chain = vec![Link {
                family: self.clone(),
                degree,
                vector: false,
            }];
            loop {
                let outermost = chain[chain.len() - 1].clone();
                let references = direction.neighbours(outermost.family.spec(), cell);
                if references.is_empty() || outermost.vector {
                    return Ok(chain.split_off(1));
                }
                if chain.len() + references.len() > cell.dimension() + 1 {
                    let most = cell.dimension() + 1;
                    return Err(references[0].place.error(format!(
                        "a complex on {} has at most {most} spaces",
                        cell.plural()
                    )));
                }

                for reference in references {
                    chain.push(outermost.follow(reference, cell)?);
                }
            }
        };
        Ok(Complex {
            previous: walk(Direction::Previous)?,
            next: walk(Direction::Next)?,
        })
    }
}

impl Family {
    /// Runs the checker on one element and its complex. An element that fails a check is no error: the report says so.
    pub fn check(&self, cell: Cell, degree: usize) -> Result<Report> {
        self.admit(cell, degree)?;
        examine(self.spec(), cell, degree, || {
            let Complex { previous, next } = self.complex(cell, degree)?;
            let own = Link {
                family: self.clone(),
                degree,
                vector: false,
            };
            let links = previous.iter().rev().chain([&own]).chain(&next);
            let splits = links.clone().map(|link| link.family.spec().split(cell));
            let finest = splits.max_by_key(Split::count).expect("there is a link");
            links.map(|link| link.member(&finest)).collect()
        })
    }
}
