//! The waits that all kinds of context make.

use std::time::Duration;

use mpp_core::{ContextKind, Error, OutputPort, Timeout};
use mpp_osal::sync::{Condvar, MutexGuard};
use mpp_osal::time::Deadline;

use crate::boundary::Result;

/// Stands in for a wait that nothing but another call of the program's could end, so that a loop does not spin.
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
