//! A flag that `poll` and `epoll` can wait for.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::sync::Mutex;

/// A descriptor that is readable while the flag is raised.
#[derive(Debug)]
pub struct ReadyFlag {
    counter: EventFd,
    raised: Mutex<bool>,
}

impl ReadyFlag {
    /// A lowered flag.
    pub fn new() -> io::Result<Self> {
        let counter = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
        Ok(Self { counter, raised: Mutex::new(false) })
    }

    /// Raises or lowers it. Only a change costs a system call.
    pub fn set(&self, raise: bool) {
        let mut raised = self.raised.lock();
        if std::mem::replace(&mut *raised, raise) != raise {
            // Either fails only if someone else has used the descriptor, and has left it as we want it: eventfd(2).
            let _ = if raise { self.counter.write(1).map(drop) } else { self.counter.read().map(drop) };
        }
    }
}

impl AsFd for ReadyFlag {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.counter.as_fd()
    }
}
