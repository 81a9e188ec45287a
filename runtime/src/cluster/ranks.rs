//! What the processes that share a solve do together: sums, messages, and agreeing on errors.

use super::petsc::World;
use crate::{Error, Result};
use serde::{Serialize, de::DeserializeOwned};
use std::collections::{BTreeMap, BTreeSet};

/// What can be sent to another rank.
pub(crate) trait Message: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Message for T {}

fn encoded(message: &impl Message) -> Vec<u8> {
    postcard::to_allocvec(message).expect("a message is plain data")
}

fn decoded<T: Message>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks take the same steps")
}

/// The processes that share a solve. One process alone is the trivial case, and needs no MPI.
///
/// All must call a method together, except for [`Self::count`] and [`Self::own`].
#[derive(Clone, Copy, Debug)]
pub(crate) enum Ranks {
    Alone,
    Shared(World),
}

impl Ranks {
    pub fn count(self) -> usize {
        match self {
            Self::Alone => 1,
            Self::Shared(world) => world.size(),
        }
    }

    /// The number of this process.
    pub fn own(self) -> usize {
        match self {
            Self::Alone => 0,
            Self::Shared(world) => world.rank(),
        }
    }

    /// Replaces each number by its sum over the ranks.
    pub fn add_up(self, numbers: &mut [f64]) {
        if let Self::Shared(world) = self {
            world.add_up(numbers);
        }
    }

    /// The sum of each rank's `own` value.
    pub fn sum(self, mut own: f64) -> f64 {
        self.add_up(std::slice::from_mut(&mut own));
        own
    }

    /// The same for a count.
    pub fn total(self, own: usize) -> usize {
        self.sum(own as f64) as usize
    }

    /// The largest of each rank's `own` value.
    pub fn max(self, own: f64) -> f64 {
        match self {
            Self::Alone => own,
            Self::Shared(world) => world.max(own),
        }
    }

    /// Waits until all ranks have come here.
    pub fn meet(self) {
        self.sum(0.0);
    }

    pub fn any(self, own: bool) -> bool {
        self.total(own.into()) > 0
    }

    pub fn all(self, own: bool) -> bool {
        !self.any(!own)
    }

    /// Each rank's `own` value, in their order.
    pub fn gather<T: Message>(self, own: T) -> Vec<T> {
        match self {
            Self::Alone => vec![own],
            Self::Shared(world) => {
                let all = world.gather_bytes(&encoded(&own));
                all.iter().map(|bytes| decoded(bytes)).collect()
            }
        }
    }

    /// The union of each rank's `own` set.
    pub fn union<T: Message + Ord>(self, own: BTreeSet<T>) -> BTreeSet<T> {
        self.gather(own).into_iter().flatten().collect()
    }

    /// Sends messages to the ranks that they are listed under, and lists those that arrive under their senders.
    pub fn exchange<T: Message>(
        self,
        outgoing: impl IntoIterator<Item = (usize, T)>,
    ) -> BTreeMap<usize, T> {
        let Self::Shared(world) = self else {
            return outgoing.into_iter().collect();
        };
        let mut bytes = vec![Vec::new(); world.size()];
        for (rank, message) in outgoing {
            bytes[rank] = encoded(&message);
        }
        let arrived = world.exchange_bytes(bytes).into_iter().enumerate();
        arrived
            .filter(|(_, bytes)| !bytes.is_empty())
            .map(|(rank, bytes)| (rank, decoded(&bytes)))
            .collect()
    }

    /// The outcome of work that each rank has done alone. If any has failed, all get the error of the first that has.
    pub fn agree<T>(self, outcome: Result<T>) -> Result<T> {
        if !self.any(outcome.is_err()) {
            return outcome;
        }
        let own = outcome.as_ref().err();
        let all =
            self.gather(own.map(|error| (error.message().to_owned(), error.advice().to_vec())));
        match all.into_iter().flatten().next() {
            Some((message, advice)) if own.is_none_or(|own| own.message() != message) => {
                Err(advice.into_iter().fold(Error::new(message), Error::help))
            }
            _ => outcome,
        }
    }

    /// Whether an error that this rank has met is one that all have, so that they may try something else together.
    pub fn have_all_failed(self) -> bool {
        match self {
            Self::Alone => true,
            Self::Shared(world) => world.have_all_failed(),
        }
    }

    /// Moves an error that all ranks have met, and so can recover from, inside. One of some ranks alone ends the run.
    pub fn recover<T>(self, outcome: Result<T>) -> Result<Result<T>> {
        match outcome {
            Err(error) if !self.have_all_failed() => Err(error),
            outcome => Ok(outcome),
        }
    }
}
