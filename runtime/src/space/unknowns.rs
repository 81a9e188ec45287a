//! The unknowns of one field on this process, and how the ranks share them.
//!
//! Each rank finds constraints on its own cells and their ghosts. They are right for the nodes that it owns, around
//! which it has all cells. So it numbers the unknowns of those, and takes the other rows of u₀ and P from their owners.

use super::{constraints::Constraints, domain::Domain, numbering::Space};
use crate::{
    algebra::{Rows, Shared, row},
    cluster::{Layout, Ranks, Sharing, World},
};
use rustc_hash::FxHashMap;

/// The constraints of a field on the cells of this process.
#[derive(Clone)]
pub(crate) struct Unknowns {
    pub constraints: Constraints,
    pub sharing: Sharing,
}

/// The numbers among all ranks' unknowns of those that a rank's own rows have.
struct Numbers {
    /// By column of P.
    of_columns: Vec<Option<usize>>,
    /// The first that each rank owns, and the count of all.
    offsets: Vec<usize>,
}

impl Numbers {
    fn new(constraints: &Constraints, ranks: Ranks) -> Self {
        let Constraints {
            space,
            basis,
            floating,
            ..
        } = constraints;
        let mut is_reached = vec![false; basis.cols()];
        for dof in (0..space.dofs()).filter(|&dof| space.owners().owns(dof)) {
            row(basis, dof).for_each(|(column, _)| is_reached[column] = true);
        }
        // A floating unknown belongs to the first rank that reaches it, and comes after that rank's others.
        let inner = basis.cols() - floating;
        let reached =
            |columns: std::ops::Range<usize>| columns.filter(|&column| is_reached[column]);
        let own_floating: Vec<usize> = reached(inner..basis.cols())
            .map(|column| column - inner)
            .collect();
        let mut of_columns = vec![None; basis.cols()];
        let mut offsets = vec![0];
        for (count, pieces) in ranks.gather((reached(0..inner).count(), own_floating)) {
            let mut next = offsets[offsets.len() - 1] + count;
            for piece in pieces {
                if of_columns[inner + piece].is_none() {
                    of_columns[inner + piece] = Some(next);
                    next += 1;
                }
            }
            offsets.push(next);
        }
        for (number, column) in (offsets[ranks.own()]..).zip(reached(0..inner)) {
            of_columns[column] = Some(number);
        }
        Self {
            of_columns,
            offsets,
        }
    }
}

impl Unknowns {
    /// Those of the constraints that each rank has found.
    pub fn new(constraints: Constraints) -> Self {
        match constraints.space.domain().ranks() {
            Ranks::Shared(world) => Self::shared(constraints, world),
            Ranks::Alone => Self {
                constraints,
                sharing: Sharing::default(),
            },
        }
    }

    fn shared(found: Constraints, world: World) -> Self {
        let Numbers {
            of_columns,
            offsets,
        } = Numbers::new(&found, Ranks::Shared(world));
        let own_row = |dof: usize| {
            let entries = row(&found.basis, dof);
            entries.map(|(column, value)| (of_columns[column].expect("an own row has it"), value))
        };
        let told = found
            .space
            .owners()
            .ask(|dof| (found.lift[dof], own_row(dof).collect::<Vec<_>>()));
        let told: FxHashMap<usize, (f64, Vec<(usize, f64)>)> = told.into_iter().collect();

        // The unknowns here come in the order in which the rows reach them.
        let mut numbers = Vec::new();
        let mut positions: FxHashMap<usize, u32> = FxHashMap::default();
        let mut place = |(number, value): (usize, f64)| {
            let position = positions.entry(number).or_insert_with(|| {
                numbers.push(number);
                numbers.len() as u32 - 1
            });
            (*position, value)
        };
        let mut lift = found.lift.clone();
        let mut rows = Rows::default();
        let mut entries = Vec::new();
        for (dof, lift) in lift.iter_mut().enumerate() {
            match told.get(&dof) {
                Some((value, row)) => {
                    *lift = *value;
                    entries.extend(row.iter().copied().map(&mut place));
                }
                None => entries.extend(own_row(dof).map(&mut place)),
            }
            entries.sort_unstable_by_key(|&(position, _)| position);
            rows.push(entries.drain(..));
        }
        Self {
            constraints: Constraints {
                lift,
                basis: Rows::stack(numbers.len(), vec![rows]),
                floating: 0,
                ..found
            },
            sharing: Sharing::new(Layout::new(world, numbers, offsets)),
        }
    }

    /// That of vectors which hold one field after another.
    pub fn sharing_of_all(fields: &[Self]) -> Sharing {
        Sharing::concatenate(fields.iter().map(|field| &field.sharing))
    }

    pub fn space(&self) -> &Space {
        &self.constraints.space
    }

    pub fn domain(&self) -> &Domain {
        self.space().domain()
    }

    pub fn ranks(&self) -> Ranks {
        self.domain().ranks()
    }

    /// Their number on this process.
    pub fn count(&self) -> usize {
        self.constraints.unknowns()
    }

    /// Their number on the whole mesh.
    pub fn total(&self) -> usize {
        self.sharing.total(self.count())
    }

    pub fn is_shared(&self) -> bool {
        self.sharing.layout().is_some()
    }

    /// The layout of unknowns that ranks share.
    pub fn layout(&self) -> &std::rc::Rc<Layout> {
        self.sharing.layout().expect("ranks share these unknowns")
    }
}
