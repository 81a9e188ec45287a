//! Numbers and bytes between all ranks, and the partition of a graph that they hold in parts.

use super::{
    ffi::{self, Index},
    world::World,
};
use crate::algebra::pieces;

impl World {
    fn reduce(self, values: &mut [f64], largest: bool) {
        let count = values.len().try_into().expect("they are few");
        // SAFETY: the count is that of the slice.
        self.call(|| unsafe { ffi::unisolve_reduce(values.as_mut_ptr(), count, largest.into()) });
    }

    /// Replaces each number by its sum over all ranks.
    pub(crate) fn add_up(self, numbers: &mut [f64]) {
        self.reduce(numbers, false);
    }

    /// The sum over all ranks.
    pub(crate) fn sum(self, mut value: f64) -> f64 {
        self.add_up(std::slice::from_mut(&mut value));
        value
    }

    /// The largest value on any rank.
    pub(crate) fn max(self, mut value: f64) -> f64 {
        self.reduce(std::slice::from_mut(&mut value), true);
        value
    }

    /// The value on each rank.
    pub fn gather(self, value: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.size()];
        values[self.rank()] = value;
        self.add_up(&mut values);
        values
    }

    /// The bytes of each rank, which must be few.
    pub(crate) fn gather_bytes(self, own: &[u8]) -> Vec<Vec<u8>> {
        let lengths = self.gather(own.len() as f64);
        let total = i32::try_from(lengths.iter().sum::<f64>() as i64).expect("they are few");
        let lengths: Vec<i32> = lengths.into_iter().map(|length| length as i32).collect();
        let next_start = |end: &mut i32, length: &i32| Some(std::mem::replace(end, *end + length));
        let starts: Vec<i32> = lengths.iter().scan(0, next_start).collect();
        let mut all = vec![0; total as usize];
        // SAFETY: there is a start and a length for each rank, within `all`, and this rank's length is that of `own`.
        self.call(|| unsafe {
            ffi::unisolve_gather(
                own.as_ptr(),
                own.len() as i32,
                all.as_mut_ptr(),
                lengths.as_ptr(),
                starts.as_ptr(),
            )
        });
        let of_ranks = pieces(&mut all, lengths.iter().map(|&length| length as usize));
        of_ranks.into_iter().map(|bytes| bytes.to_vec()).collect()
    }

    /// From the bytes for each rank to those from each rank. Only those that are not empty are sent.
    pub(crate) fn exchange_bytes(self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        assert_eq!(outgoing.len(), self.size());
        let sent: Vec<u64> = outgoing.iter().map(|bytes| bytes.len() as u64).collect();
        let mut awaited = vec![0; self.size()];
        // SAFETY: both have an entry for each rank.
        self.call(|| unsafe {
            ffi::unisolve_announce_lengths(sent.as_ptr(), awaited.as_mut_ptr())
        });
        let mut incoming: Vec<Vec<u8>> = awaited
            .iter()
            .map(|&length| vec![0; length as usize])
            .collect();
        let sources: Vec<*const u8> = outgoing.iter().map(|bytes| bytes.as_ptr()).collect();
        let targets: Vec<*mut u8> = incoming
            .iter_mut()
            .map(|bytes| bytes.as_mut_ptr())
            .collect();
        // SAFETY: each rank has a buffer of the stated length both ways, and the call returns when all are complete.
        self.call(|| unsafe {
            ffi::unisolve_exchange(
                sources.as_ptr(),
                sent.as_ptr(),
                targets.as_ptr(),
                awaited.as_ptr(),
            )
        });
        incoming
    }

    /// A rank for each of this one's vertices of a graph, so that few edges join different ranks.
    ///
    /// The `all` vertices are numbered rank by rank, and `rows` lists the neighbours of this rank's.
    pub(crate) fn partition(
        self,
        all: usize,
        rows: impl Iterator<Item = Vec<usize>>,
    ) -> Vec<usize> {
        let mut starts = vec![0];
        let mut edges = Vec::new();
        let total = self.index(all);
        for mut others in rows {
            others.sort_unstable();
            others.dedup();
            assert!(others.last().is_none_or(|&last| last < all));
            edges.extend(others.into_iter().map(|other| other as Index));
            starts.push(self.index(edges.len()));
        }
        let mut ranks = vec![0; starts.len() - 1];
        let own = self.index(ranks.len());
        // SAFETY: `starts` delimits `own` rows within `edges`, and `ranks` has an entry for each.
        self.call(|| unsafe {
            ffi::unisolve_partition(
                own,
                total,
                starts.as_ptr(),
                edges.as_ptr(),
                ranks.as_mut_ptr(),
            )
        });
        ranks.into_iter().map(|rank| rank as usize).collect()
    }
}
