//! Waiting with a time-out.

use std::time::{Duration, Instant};

use crate::sync::{Condvar, MutexGuard};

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

    /// Whether the moment has come.
    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|end| Instant::now() >= end)
    }

    /// Waits for one notification. Returns `false`, without waiting, once the deadline has passed.
    pub fn wait<T>(self, condition: &Condvar, guard: &mut MutexGuard<'_, T>) -> bool {
        match self.0 {
            _ if self.has_passed() => return false,
            Some(end) => condition.wait_for(guard, end.saturating_duration_since(Instant::now())),
            None => condition.wait(guard),
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sync::Mutex;

    #[test]
    fn a_wait_that_nobody_ends_gives_up_at_the_deadline() {
        let (lock, condition) = (Mutex::new(()), Condvar::new());
        let deadline = Deadline::after(Duration::from_millis(2));
        while deadline.wait(&condition, &mut lock.lock()) {}
        assert!(deadline.has_passed());
        assert_eq!(Deadline::after(Duration::MAX), Deadline::NEVER);
    }
}
