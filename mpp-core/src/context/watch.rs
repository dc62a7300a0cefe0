//! Waiting for a context's events without taking anything from it.

use std::fmt;
use std::sync::Arc;

use super::ports::State;
use super::side::Side;
use super::snapshot::{Snapshot, Watches};
use super::{ContextKind, Ports, Timeout, WaitingFor};
use crate::Error;

/// Waits for the events of one port. None is missed: a wait returns at once for whatever has happened since the last
/// one, or since the watch was made. It does not keep the context alive.
///
/// Each port has an event of its own: the context has finished with an input, or an output has arrived. A watch of
/// either also returns when the context runs out of work, fails or is reset, and when the port's `wake_watches` is called.
///
/// ```
/// use mpp_core::{Coding, Decoder, DecoderConfig, Packet, Timeout};
///
/// let decoder = Decoder::new(DecoderConfig::new(Coding::H264))?;
/// let mut watch = decoder.input().watch();
/// // An access unit delimiter gives no frame, but the watch still tells when it has been read.
/// decoder.put_packet(Packet::new(vec![0, 0, 0, 1, 9, 0x10]), Timeout::Block)?;
/// assert_eq!(watch.wait(Timeout::Block)?.map(|events| events.inputs_consumed), Some(1));
/// # Ok::<(), mpp_core::Error>(())
/// ```
pub struct Watch<K: ContextKind> {
    ports: Arc<Ports<K>>,
    side: Side,
    seen: Snapshot,
}

/// What has happened since a [`Watch`] last returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Events {
    /// Inputs that the context has finished with, or has dropped in a reset. They are consumed in order.
    pub inputs_consumed: u64,
    /// Outputs that have reached the output port, marks and errors included.
    pub outputs_arrived: u64,
    /// Whether the context has been reset.
    pub reset: bool,
}

impl<K: ContextKind> State<K> {
    fn snapshot(&self) -> Snapshot {
        let Watches { arrived, wakes, .. } = self.watches;
        let consumed = self.counters.inputs - self.inputs_pending() as u64;
        Snapshot { consumed, arrived, resets: self.resets, wakes, waiting_for: self.waiting_for() }
    }
}

impl<K: ContextKind> Ports<K> {
    pub(super) fn watch(self: &Arc<Self>, side: Side) -> Watch<K> {
        Watch { ports: Arc::clone(self), side, seen: self.enter().map_or(Snapshot::START, |state| state.snapshot()) }
    }

    pub(super) fn wake_watches(&self, side: Side) {
        let Ok(mut state) = self.enter() else { return };
        state.watches.wakes[side as usize] += 1;
        self.announce_to_watches(&mut state);
    }

    /// Wakes the watches that may have news.
    pub(super) fn announce_to_watches(&self, state: &mut State<K>) {
        let now = state.snapshot();
        let earlier = std::mem::replace(&mut state.watches.announced, now);
        for side in [Side::Input, Side::Output] {
            let may_be_news = now.waiting_for != WaitingFor::Work || now.has_own_event(earlier, side);
            if may_be_news && state.watches.waiting[side as usize] > 0 {
                self.changed(side).notify_all();
            }
        }
    }
}

impl<K: ContextKind> Watch<K> {
    /// The events since the last call, or `None` if the time-out passes without one that concerns this port.
    ///
    /// It fails only if the context has been dropped or is [inherited](Error::Inherited). A context that has failed
    /// shows as [`WaitingFor::Reset`], and its ports give the error.
    pub fn wait(&mut self, timeout: Timeout) -> Result<Option<Events>, Error> {
        let (side, seen, mut state) = (self.side, self.seen, self.ports.enter()?);
        let is_closed = |state: &State<K>| matches!(state.failure, Some(Error::Closed));
        state.watches.waiting[side as usize] += 1;
        self.ports
            .wait_until(&mut state, side, timeout, |state| is_closed(state) || state.snapshot().is_news(seen, side));
        state.watches.waiting[side as usize] -= 1;
        let now = state.snapshot();
        if is_closed(&state) {
            return Err(Error::Closed);
        }
        if !now.is_news(seen, side) {
            return Ok(None);
        }
        self.seen = now;
        Ok(Some(Events {
            inputs_consumed: now.consumed - seen.consumed,
            outputs_arrived: now.arrived - seen.arrived,
            reset: now.resets != seen.resets,
        }))
    }

    /// What the context needed when this watch was made or last gave events. If that was [`WaitingFor::Work`], the next
    /// wait ends when the work does.
    pub fn waiting_for(&self) -> WaitingFor {
        self.seen.waiting_for
    }
}

impl<K: ContextKind> fmt::Debug for Watch<K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ports.describe("Watch", formatter)
    }
}
