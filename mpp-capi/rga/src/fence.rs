//! Fences: descriptors that become readable when work is done. Ours always is by the time that a call returns.

use std::os::fd::{IntoRawFd, OwnedFd, RawFd};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::libc::{POLLIN, POLLNVAL, poll, pollfd};
use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::constants::IM_STATUS_FAILED;
use crate::failure::{Failure, Result};

/// A device that takes longer for one picture has hung.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// Waits for `before`, if that is above 0, and does the work. If `after` is given, it gets a signalled fence.
pub fn between(before: RawFd, after: Option<&mut RawFd>, work: impl FnOnce() -> Result<()>) -> Result<()> {
    if before > 0 {
        wait(before)?;
    }
    work()?;
    if let Some(after) = after {
        let failure = |error| Failure::new(IM_STATUS_FAILED, format!("cannot make a fence: {error}"));
        *after = signalled().map_err(failure)?.into_raw_fd();
    }
    Ok(())
}

fn signalled() -> std::io::Result<OwnedFd> {
    // Programs take 0 for no fence. A duplicate is never below 3, even if standard input is closed.
    OwnedFd::from(EventFd::from_value_and_flags(1, EfdFlags::EFD_CLOEXEC)?).try_clone()
}

pub fn wait(fence: RawFd) -> Result<()> {
    let deadline = Instant::now() + LONGEST_WAIT;
    let problem = loop {
        let mut entry = pollfd { fd: fence, events: POLLIN, revents: 0 };
        let left = deadline.saturating_duration_since(Instant::now()).as_millis() as i32;
        // SAFETY: the entry is valid, and the kernel checks the descriptor.
        match Errno::result(unsafe { poll(&raw mut entry, 1, left) }) {
            Err(Errno::EINTR) => {}
            Err(error) => break format!("cannot be waited for: {error}"),
            Ok(0) => break format!("was not signalled within {LONGEST_WAIT:?}"),
            Ok(_) if entry.revents & POLLIN != 0 => return Ok(()),
            Ok(_) if entry.revents & POLLNVAL != 0 => break "is not open".into(),
            Ok(_) => break "has failed".into(),
        }
    };
    Err(Failure::new(IM_STATUS_FAILED, format!("the fence {fence} {problem}")))
}
