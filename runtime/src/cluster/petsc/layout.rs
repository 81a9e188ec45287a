//! The unknowns that a rank's cells touch, and who owns each.

use super::{
    ffi::{self, Index},
    world::{Handle, World},
};
use std::{ops::Range, rc::Rc};

/// A *local* vector has an entry for each unknown of this rank's cells; an *owned* one only for those that it owns.
pub(crate) struct Layout {
    pub world: World,
    /// The number of each local unknown among all.
    pub numbers: Vec<usize>,
    /// The first number that each rank owns, and the count of all.
    offsets: Vec<usize>,
    /// For the argument and for the value of a map.
    pub(super) vectors: [Handle; 2],
    links: Handle,
}

impl Layout {
    pub fn new(world: World, numbers: Vec<usize>, offsets: Vec<usize>) -> Rc<Self> {
        let total = world.index(offsets[world.size()]) as usize;
        assert!(numbers.iter().all(|&number| number < total));
        let owned = world.index(offsets[world.rank() + 1] - offsets[world.rank()]);
        // SAFETY: it only writes the new object.
        let vectors =
            [(); 2].map(|()| world.create(|out| unsafe { ffi::unisolve_vector(owned, out) }));
        let indices: Vec<Index> = numbers.iter().map(|&number| number as Index).collect();
        // SAFETY: the count is that of `indices`, which are copied and all lie within the vector.
        let links = world.create(|out| unsafe {
            ffi::unisolve_links(vectors[0].0, indices.len() as Index, indices.as_ptr(), out)
        });
        Rc::new(Self {
            world,
            numbers,
            offsets,
            vectors,
            links,
        })
    }

    /// The unknowns of several fields, one field after another on each rank.
    pub fn concatenate(fields: &[&Rc<Self>]) -> Rc<Self> {
        let world = fields[0].world;
        let offsets: Vec<usize> = (0..=world.size())
            .map(|rank| fields.iter().map(|field| field.offsets[rank]).sum())
            .collect();
        let renumber = |at: usize, number: usize| {
            let rank = fields[at].owner(number);
            let before: usize = fields[..at]
                .iter()
                .map(|field| field.range_of(rank).len())
                .sum();
            offsets[rank] + before + number - fields[at].offsets[rank]
        };
        let numbers = (0..fields.len())
            .flat_map(|at| fields[at].numbers.iter().map(move |&n| renumber(at, n)));
        Self::new(world, numbers.collect(), offsets.clone())
    }

    /// The unknowns of all ranks.
    pub fn total(&self) -> usize {
        self.offsets[self.world.size()]
    }

    pub(super) fn owner(&self, number: usize) -> usize {
        self.offsets.partition_point(|&offset| offset <= number) - 1
    }

    pub(super) fn range_of(&self, rank: usize) -> Range<usize> {
        self.offsets[rank]..self.offsets[rank + 1]
    }

    /// The numbers that this rank owns.
    pub fn owned(&self) -> Range<usize> {
        self.range_of(self.world.rank())
    }

    /// Adds up the ranks' local shares of a load at the owners.
    pub fn collect(&self, local: &[f64]) -> Vec<f64> {
        assert_eq!(local.len(), self.numbers.len());
        let mut owned = vec![0.0; self.owned().len()];
        // SAFETY: both have the lengths that the links were made for.
        self.world.call(|| unsafe {
            ffi::unisolve_collect(self.links.0, local.as_ptr(), owned.as_mut_ptr())
        });
        owned
    }

    /// Copies the owners' values to every rank that has the unknown.
    pub fn spread(&self, owned: &[f64]) -> Vec<f64> {
        assert_eq!(owned.len(), self.owned().len());
        let mut local = vec![0.0; self.numbers.len()];
        // SAFETY: both have the lengths that the links were made for.
        self.world.call(|| unsafe {
            ffi::unisolve_spread(self.links.0, owned.as_ptr(), local.as_mut_ptr())
        });
        local
    }

    /// The position of each local unknown among the owned ones, if it is one.
    fn positions(&self) -> impl Iterator<Item = Option<usize>> {
        self.numbers.iter().map(|number| {
            self.owned()
                .contains(number)
                .then(|| number - self.owned().start)
        })
    }

    /// The owned entries of a local vector.
    pub fn pick(&self, local: &[f64]) -> Vec<f64> {
        let mut owned = vec![0.0; self.owned().len()];
        self.positions()
            .zip(local)
            .for_each(|(at, &value)| at.into_iter().for_each(|at| owned[at] = value));
        owned
    }

    /// Applies a matrix on owned vectors to a local function, which gives a local load.
    pub fn locally(&self, x: &[f64], multiply: impl FnOnce(&[f64], &mut [f64])) -> Vec<f64> {
        let mut y = vec![0.0; self.owned().len()];
        multiply(&self.pick(x), &mut y);
        self.pad(&y)
    }

    /// Local shares that add up to an owned vector: each owner has the whole.
    pub fn pad(&self, owned: &[f64]) -> Vec<f64> {
        self.positions()
            .map(|at| at.map_or(0.0, |at| owned[at]))
            .collect()
    }
}
