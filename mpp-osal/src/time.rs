//! Waiting with a time-out.

use std::time::{Duration, Instant};

use parking_lot::{Condvar, MutexGuard};

/// The moment at which a wait gives up, if there is one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    /// Waits for as long as it takes.
    pub const NEVER: Self = Self(None);

    /// Gives up after `timeout`. A time beyond the clock's range is never reached.
    pub fn after(timeout: Duration) -> Self {
        Self(Instant::now().checked_add(timeout))
    }

    /// Waits for one notification. Returns `false`, without waiting, once the deadline has passed.
    pub fn wait<T>(self, condition: &Condvar, guard: &mut MutexGuard<'_, T>) -> bool {
        match self.0 {
            Some(end) if Instant::now() >= end => return false,
            Some(end) => drop(condition.wait_until(guard, end)),
            None => condition.wait(guard),
        }
        true
    }
}
