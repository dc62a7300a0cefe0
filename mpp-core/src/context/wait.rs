//! How callers wait.

use std::time::Duration;

use mpp_hal::Threading;
use mpp_osal::sync::MutexGuard;
use mpp_osal::time::Deadline;

use super::ports::State;
use super::side::Side;
use super::{ContextKind, Ports, WaitingFor};

/// How long a call may wait. Every wait also ends when the context is reset or dropped, or fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timeout {
    /// Not at all.
    NoWait,
    /// At most this long.
    /// With `Shared` or `Caller` threading, the call also finishes the job that it is running.
    After(Duration),
    /// As long as the context is at work, but not once it needs something from the caller. A single thread that both
    /// puts and gets can never stall with this.
    WhileBusy,
    /// Until the call can succeed.
    Block,
}

impl From<Duration> for Timeout {
    fn from(duration: Duration) -> Self {
        Self::After(duration)
    }
}

/// How a wait ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Waited {
    /// The port has a task, or an error to report.
    Ready,
    TimedOut,
    Reset,
}

impl<K: ContextKind> Ports<K> {
    /// Waits for one of the caller's ports. Where the context's threading says so, runs its jobs meanwhile.
    pub(super) fn wait(&self, state: &mut MutexGuard<'_, State<K>>, side: Side, timeout: Timeout) -> Waited {
        self.wait_until(state, side, timeout, |state| state.is_ready(side))
    }

    /// The same, for any condition whose changes are announced at that port.
    pub(super) fn wait_until(
        &self,
        state: &mut MutexGuard<'_, State<K>>,
        side: Side,
        timeout: Timeout,
        is_ready: impl Fn(&State<K>) -> bool,
    ) -> Waited {
        let resets = state.resets;
        let deadline = match timeout {
            Timeout::After(duration) => Deadline::after(duration),
            Timeout::NoWait => Deadline::after(Duration::ZERO),
            Timeout::WhileBusy | Timeout::Block => Deadline::NEVER,
        };
        let mut expired = false;
        loop {
            if state.resets != resets || (state.refuses_waits && timeout != Timeout::WhileBusy) {
                return Waited::Reset;
            }
            if is_ready(state) {
                return Waited::Ready;
            }
            if expired || (timeout == Timeout::WhileBusy && state.waiting_for() != WaitingFor::Work) {
                return Waited::TimedOut;
            }
            let (steps, lends_thread) = (state.steps, self.lends_thread(side, timeout));
            if lends_thread && state.awaits_step() {
                self.step(state);
                continue;
            }
            let worked = lends_thread && MutexGuard::unlocked(state, || self.session.run_one());
            if worked || state.steps != steps {
                expired = deadline.has_passed();
                continue;
            }
            // The lock may have been open, so the checks above are made again under it.
            if is_ready(state) {
                continue;
            }
            let watching = usize::from(timeout == Timeout::WhileBusy);
            state.idle_watchers += watching;
            expired = !deadline.wait(self.changed(side), state);
            state.idle_watchers -= watching;
        }
    }

    /// A look at the output port must make progress if nothing else will. Otherwise only a real wait runs jobs.
    fn lends_thread(&self, side: Side, timeout: Timeout) -> bool {
        self.session.threading() != Threading::Pool
            && (timeout != Timeout::NoWait || (side == Side::Output && !self.session.runs_in_background()))
    }
}
