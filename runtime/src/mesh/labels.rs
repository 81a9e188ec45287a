//! Finds the members of a group by its label, which is its name or its number.

use super::{
    data::Mesh,
    group::{Group, Members},
};
use unisolve_compiler::text::{Error, Result, names};

impl Mesh {
    /// The groups of cells and of facets.
    pub fn groups(&self) -> impl Iterator<Item = &Group> {
        self.0.groups.iter().map(|members| &members.group)
    }

    pub(crate) fn groups_of(&self, dimension: usize) -> impl Iterator<Item = &Members> + Clone {
        self.0
            .groups
            .iter()
            .filter(move |members| members.group.dimension == dimension)
    }

    /// The cells of the group with the given name or number.
    pub(crate) fn region(&self, label: &str) -> Result<Vec<u32>> {
        self.members(self.dimension(), "region", label)
    }

    /// The facets of the group with the given name or number. Unless a group has the name, "boundary" is all of it.
    pub(crate) fn facet_group(&self, label: &str) -> Result<Vec<u32>> {
        let found = self.members(self.dimension() - 1, "boundary group", label);
        found.or_else(|error| {
            if names::same(label, "boundary") {
                Ok(self.boundary_facets())
            } else {
                Err(error)
            }
        })
    }

    fn members(&self, dimension: usize, kind: &str, label: &str) -> Result<Vec<u32>> {
        let candidates = self.groups_of(dimension);
        let known = candidates
            .clone()
            .filter_map(|members| members.group.name.as_deref());
        let name = names::resolve(label, known.clone());
        let number = label.trim().parse::<f64>().ok();
        let matches = |group: &Group| {
            if name.is_some() {
                group.name.as_deref() == name
            } else {
                Some(group.number as f64) == number
            }
        };
        let mut found: Vec<u32> = candidates
            .clone()
            .filter(|m| matches(&m.group))
            .flat_map(|m| m.members.iter().copied())
            .collect();
        found.sort_unstable();
        found.dedup();
        if candidates.clone().any(|members| matches(&members.group)) {
            return Ok(found);
        }
        let listed: Vec<String> = candidates
            .map(|members| members.group.to_string())
            .collect();
        let error = Error::new(format!("the mesh has no {kind} `{label}`"));
        let error = names::nearest(label, known).map_or(error.clone(), |nearest| {
            error.help(format!("did you mean `{nearest}`?"))
        });
        let error = error.help(if listed.is_empty() {
            format!("it has no {kind}s at all")
        } else {
            format!("its {kind}s are {}", listed.join(", "))
        });
        if dimension < self.dimension() && self.region(label).is_ok() {
            return Err(error.help(format!(
                "`{label}` is a region, a group of cells of this {}D mesh. If the domain has a dimension more, \
                 give it a physical group: Gmsh saves only the cells of those",
                self.dimension()
            )));
        }
        Err(error)
    }
}
