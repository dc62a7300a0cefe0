//! The ports' descriptors, for event loops.

use std::os::fd::{AsFd, BorrowedFd};

use mpp_hal::Threading;
use mpp_osal::ReadyFlag;

use super::ports::State;
use super::side::Side;
use super::{ContextKind, Ports};
use crate::Error;

impl<K: ContextKind> Ports<K> {
    /// Made on first use, so that other callers pay neither a descriptor nor system calls.
    pub(super) fn descriptor(&self, side: Side) -> Result<BorrowedFd<'_>, Error> {
        if self.session.threading() != Threading::Pool {
            return Err(Error::NoDescriptor("its jobs would not run during the wait; use Threading::Pool".into()));
        }
        let (state, place) = (self.enter()?, &self.flags[side as usize]);
        let flag = match place.get() {
            Some(flag) => flag,
            None => {
                let flag = ReadyFlag::new().map_err(|error| Error::NoDescriptor(error.to_string()))?;
                place.get_or_init(|| flag)
            }
        };
        self.update_descriptors(&state);
        Ok(flag.as_fd())
    }

    /// Call it under the lock, after whatever may have changed a port's readiness.
    pub(super) fn update_descriptors(&self, state: &State<K>) {
        for side in [Side::Input, Side::Output] {
            if let Some(flag) = self.flags[side as usize].get() {
                flag.set(state.is_ready(side));
            }
        }
    }
}
