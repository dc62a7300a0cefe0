//! The waits that all kinds of context make.

use std::time::{Duration, Instant};

use mpp_core::{ContextKind, Error, OutputPort, Timeout};
use mpp_osal::sync::{Condvar, MutexGuard};
use mpp_osal::time::Deadline;

use crate::boundary::Result;

/// One time-out, spread over several waits.
pub struct TimeBudget(Timeout, Instant);

impl TimeBudget {
    pub fn new(timeout: Timeout) -> Self {
        Self(timeout, Instant::now())
    }

    /// The time-out for the next wait.
    pub fn left(&self) -> Timeout {
        match self.0 {
            Timeout::After(duration) => Timeout::After(duration.saturating_sub(self.1.elapsed())),
            other => other,
        }
    }
}

/// Slows a call that can only come back empty, such as a get after the end of the stream. It looks for nothing: if the
/// call returned at once a program's loop would spin, and if it blocked the program would hang.
pub fn pause(timeout: Timeout) {
    const LONGEST: Duration = Duration::from_millis(10);
    match timeout {
        Timeout::After(duration) => std::thread::sleep(duration.min(LONGEST)),
        Timeout::Block => std::thread::sleep(LONGEST),
        _ => {}
    }
}

/// Waits until the port has something to give, and says whether it has. The end of the stream is no error.
pub fn has_output<K: ContextKind>(port: &OutputPort<K>, timeout: Timeout) -> Result<bool> {
    match port.poll(timeout) {
        Err(Error::Ended) => {
            pause(timeout);
            Ok(false)
        }
        outcome => Ok(outcome?),
    }
}

/// Waits for another thread to end a condition, if the time-out is one that allows for other threads.
pub fn wait_while<T>(
    changed: &Condvar,
    state: &mut MutexGuard<'_, T>,
    timeout: Timeout,
    mut condition: impl FnMut(&mut T) -> bool,
) {
    let deadline = match timeout {
        Timeout::Block => Deadline::NEVER,
        Timeout::After(duration) => Deadline::after(duration),
        _ => return,
    };
    while condition(state) && deadline.wait(changed, state) {}
}
