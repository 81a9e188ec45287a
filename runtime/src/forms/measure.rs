//! The domains of integration.

use crate::{
    Error, Result,
    expr::Over,
    mesh::{
        Mesh,
        geometry::{Point, show},
    },
    space::{Domain, Home},
};
use unisolve_compiler::text::{Expr, ExprKind};
use unisolve_elements::prelude::*;

/// Where an integral is taken: over the given cells or facets, which ascend, or over all.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Measure {
    Cells(Option<Vec<u32>>),
    Boundary(Option<Vec<u32>>),
    Inner(Option<Vec<u32>>),
    /// At a point of a reference cell, in one cell or, if another rank has that, in none.
    Point(Option<u32>, Point),
}

impl Measure {
    /// The value at a point. Between cells, it is that in one of them.
    pub(super) fn at(domain: &Domain, coordinates: &[f64]) -> Result<Self> {
        let point = std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0));
        match domain.locate(point) {
            Some(Home::Here(cell, reference)) => Ok(Self::Point(Some(cell as u32), reference)),
            Some(Home::Elsewhere) => Ok(Self::Point(None, [0.0; 3])),
            None => Err(Error::new(format!(
                "the point {} is outside the mesh",
                show(point, coordinates.len())
            ))),
        }
    }
    /// Over the groups that `labels` name, or over everything if there are none.
    pub(super) fn new(mesh: &Mesh, over: Over, labels: &[&Expr]) -> Result<Self> {
        if over == Over::InnerFacets && mesh.branches() {
            return Err(Error::new(
                "`dS` needs two cells at each inner facet, but this mesh branches",
            ));
        }
        let mut members = Vec::new();
        for label in labels {
            let (ExprKind::Name(_) | ExprKind::Number(_)) = label.kind else {
                let error = label.place.error("expected the name or number of a group");
                return Err(error.help("write `_` for a space or a hyphen in a name"));
            };
            let found = match over {
                Over::Cells | Over::Point => mesh.region(label.place.text()),
                Over::Boundary | Over::InnerFacets => mesh.facet_group(label.place.text()),
            };
            members.extend(found.map_err(|error| error.at(&label.place))?);
        }
        if over == Over::InnerFacets {
            // Both facets of a seam name one inner facet.
            members
                .iter_mut()
                .for_each(|facet| *facet = mesh.partner(*facet).min(*facet));
        }
        members.sort_unstable();
        members.dedup();
        let is_stray = |&member: &u32| match over {
            Over::Cells | Over::Point => false,
            Over::Boundary => !mesh.is_on_boundary(member),
            Over::InnerFacets => mesh.is_on_boundary(member),
        };
        if members.iter().any(is_stray) {
            return Err(Error::new(
                "`ds` integrates over the boundary and `dS` over inner facets, and this group has facets of the other kind",
            ));
        }
        let members = (!labels.is_empty()).then_some(members);
        Ok(match over {
            Over::Cells => Self::Cells(members),
            Over::Boundary => Self::Boundary(members),
            Over::InnerFacets => Self::Inner(members),
            Over::Point => unreachable!("a point is no group"),
        })
    }

    pub fn over(&self) -> Over {
        match self {
            Self::Cells(_) => Over::Cells,
            Self::Boundary(_) => Over::Boundary,
            Self::Inner(_) => Over::InnerFacets,
            Self::Point(..) => Over::Point,
        }
    }
}
