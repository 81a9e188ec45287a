//! The buffers of one thread, and the parallel loop over the batches of a patch.

use super::{
    batch::Batch,
    patch::{Member, Patch},
};
use crate::{Result, expr::Registers};
use rayon::prelude::*;
use unisolve_elements::{LANES, Pack, Transformation, Workspace};

/// A patch is cut into about this many tasks, of at most this many batches each.
const TASKS: usize = 64;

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
    /// The coefficients of a known function in the basis.
    pub(super) in_basis: Vec<Pack>,
    /// The same in the frame.
    pub(super) in_frame: Vec<Pack>,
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
            for (members, results) in members.chunks(LANES).zip(results.chunks_mut(LANES * width)) {
                scratch.batch.gather(self, members);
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
