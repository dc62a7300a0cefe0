//! Put and get as futures, which need no particular runtime.
//!
//! A future holds nothing of the stream while it waits. It puts or gets in the same poll in which it ends, so dropping
//! it loses nothing.

use std::future::poll_fn;
use std::task::Poll;

use mpp_codec::encode::SettingError;
use mpp_hal::Threading;
use mpp_osal::sync::MutexGuard;

use super::ports::State;
use super::side::Side;
use super::sleepers::Ticket;
use super::{ContextKind, InputPort, OutputPort, Ports, Timeout};
use crate::Error;

impl Ticket {
    fn is_due<K: ContextKind>(self, state: &State<K>) -> bool {
        state.resets != self.resets || state.is_ready(self.side)
    }
}

impl<K: ContextKind> Ports<K> {
    /// Wakes the futures that can go on. A waker is the caller's code, and may drop frames, so it runs without the lock.
    pub(super) fn wake_futures(&self, state: &mut MutexGuard<'_, State<K>>) {
        if state.sleepers.list.is_empty() {
            return;
        }
        let mut list = std::mem::take(&mut state.sleepers.list);
        let due: Vec<_> = list.extract_if(.., |(ticket, _)| ticket.is_due(state)).collect();
        state.sleepers.list = list;
        if !due.is_empty() {
            MutexGuard::unlocked(state, || due.into_iter().for_each(|(_, waker)| waker.wake()));
        }
    }
}

/// One call's wait. Dropping it forgets its waker.
struct Wait<'a, K: ContextKind>(&'a Ports<K>, Ticket);

impl<'a, K: ContextKind> Wait<'a, K> {
    fn new(ports: &'a Ports<K>, side: Side) -> Result<Self, Error> {
        let threading = ports.session.threading();
        if threading != Threading::Pool {
            let reason = "its jobs would not run while a future waits; use Threading::Pool";
            return Err(SettingError::new("threading", format!("{threading:?}"), reason).into());
        }
        let mut state = ports.enter()?;
        state.sleepers.issued += 1;
        Ok(Self(ports, Ticket { number: state.sleepers.issued, side, resets: state.resets }))
    }

    async fn until_ready(&self) -> Result<(), Error> {
        let Self(ports, ticket) = *self;
        poll_fn(|context| {
            // Both wakers outlive the lock.
            let (waker, _earlier);
            waker = context.waker().clone();
            let mut state = ports.enter()?;
            _earlier = state.sleepers.remove(ticket);
            if ticket.is_due(&state) {
                return Poll::Ready(if state.resets == ticket.resets { Ok(()) } else { Err(Error::Interrupted) });
            }
            state.sleepers.list.push((ticket, waker));
            Poll::Pending
        })
        .await
    }
}

impl<K: ContextKind> Drop for Wait<'_, K> {
    fn drop(&mut self) {
        drop(self.0.enter().map(|mut state| state.sleepers.remove(self.1)));
    }
}

impl<K: ContextKind> InputPort<K> {
    /// Waits for room, and queues a clone of the input, which shares its bytes. It works under any async runtime.
    ///
    /// It is safe to cancel: a future that is dropped before it ends has queued nothing, and the input is still yours.
    /// A reset during the wait gives [`Error::Interrupted`]. The context must have [`Threading::Pool`].
    pub async fn put_async(&self, input: &K::Input) -> Result<(), Error> {
        let wait = Wait::new(&self.0, Side::Input)?;
        loop {
            match self.put(input.clone(), Timeout::NoWait) {
                Err(rejected) if rejected.is_full() => {}
                outcome => return Ok(outcome?),
            }
            wait.until_ready().await?;
        }
    }
}

impl<K: ContextKind> OutputPort<K> {
    /// Waits for the next output, under any async runtime. The errors are those of simple mode.
    ///
    /// It is safe to cancel: a future that is dropped before it ends has taken nothing. A reset during the wait gives
    /// [`Error::Interrupted`]. The context must have [`Threading::Pool`].
    ///
    /// Dropping the context ends the wait of either future with `Error::Closed`. The pool does the coding, but a put or
    /// a get may parse headers on the runtime's thread. An executor that runs its tasks inside `wake` must not reset or
    /// drop an encoder there while the encoder gives out slices, since that would wait for the very job that called the
    /// waker.
    pub async fn get_async(&self) -> Result<K::Output, Error> {
        let wait = Wait::new(&self.0, Side::Output)?;
        loop {
            if let Some(output) = self.get(Timeout::NoWait)? {
                return Ok(output);
            }
            wait.until_ready().await?;
        }
    }
}
