//! The buffers of one thread, and the parallel loop over the batches of a patch.

use super::{
    batch::Batch,
    closures::Ahead,
    patch::{Member, Patch},
};
use crate::{Result, expr::Registers, interrupt::Interrupt};
use rayon::prelude::*;
use unisolve_elements::{LANES, Pack, Transformation, Workspace};

/// A patch is cut into about this many tasks, of at most this many batches each.
const TASKS: usize = 64;
/// A closure is called for up to this many batches at a time.
const BATCHES_AHEAD: usize = 64;

/// The buffers of one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    pub batch: Batch,
    pub workspace: Workspace,
    pub transformation: Transformation,
    /// What the last sampler gave, by output and then point.
    pub values: Vec<Pack>,
    /// The local result of a batch.
    pub local: Vec<Pack>,
    pub spare: Vec<Pack>,
    pub(super) registers: Registers,
    /// For each known function of a sampler, its jets by jet and then point.
    pub(super) jets: Vec<Vec<Pack>>,
    /// For each side whose cells are not affine, the derivatives of its map: by coordinate, derivative and point.
    pub(super) map_jets: [[Vec<Pack>; 3]; 2],
    pub(super) ahead: Ahead,
    /// The coefficients of a known function in the basis.
    pub(super) in_basis: Vec<Pack>,
    /// The same in the frame.
    pub(super) in_frame: Vec<Pack>,
}

impl Scratch {
    /// Gathers one of the batches of some members. They must be taken in turn, from 0.
    #[inline]
    pub fn gather(&mut self, patch: &Patch, members: &[Member], batch: usize) {
        Interrupt::poll();
        let rest = &members[batch * LANES..];
        self.ahead.batch = batch % BATCHES_AHEAD;
        if self.ahead.batch == 0 {
            self.ahead
                .reset(&rest[..rest.len().min(BATCHES_AHEAD * LANES)]);
        }
        self.batch.gather(patch, &rest[..rest.len().min(LANES)]);
    }
}

impl Patch {
    /// Runs `local` on every batch, in parallel. It leaves `width` values in `Scratch::local`; they are listed by member.
    pub fn map(
        &self,
        width: usize,
        local: impl Fn(&mut Scratch) -> Result<()> + Sync,
    ) -> Result<Vec<f64>> {
        let mut results = vec![0.0; self.members.len() * width];
        let stretch = LANES * (self.members.len() / (TASKS * LANES)).clamp(1, TASKS);
        let work = |scratch: &mut Scratch, (members, results): (&[Member], &mut [f64])| {
            for (batch, results) in results.chunks_mut(LANES * width).enumerate() {
                scratch.gather(self, members, batch);
                local(scratch)?;
                for (lane, of_member) in results.chunks_mut(width).enumerate() {
                    for (result, value) in of_member.iter_mut().zip(&scratch.local) {
                        *result = value.0[lane];
                    }
                }
            }
            Ok(())
        };
        let tasks = self
            .members
            .par_chunks(stretch)
            .zip(results.par_chunks_mut(stretch * width.max(1)));
        // The first fault in the mesh's order is reported, whichever thread meets it.
        let fault = tasks
            .map_init(Scratch::default, work)
            .find_first(Result::is_err);
        fault.unwrap_or(Ok(())).map(|()| results)
    }
}
