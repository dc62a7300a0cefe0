//! What a context keeps for its watches, and how they tell that something has happened.

use super::WaitingFor;
use super::side::Side;

/// Where a context stands at one moment. The counts only grow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Snapshot {
    pub consumed: u64,
    pub arrived: u64,
    pub resets: u64,
    pub wakes: [u64; 2],
    pub waiting_for: WaitingFor,
}

impl Snapshot {
    pub const START: Self = Self { consumed: 0, arrived: 0, resets: 0, wakes: [0; 2], waiting_for: WaitingFor::Reset };

    pub fn has_own_event(self, earlier: Self, side: Side) -> bool {
        let own = |at: Self| (if side == Side::Input { at.consumed } else { at.arrived }, at.wakes[side as usize]);
        own(self) != own(earlier) || self.resets != earlier.resets
    }

    pub fn is_news(self, earlier: Self, side: Side) -> bool {
        let work = |at: Self| (at.consumed, at.arrived, at.waiting_for);
        self.has_own_event(earlier, side) || (self.waiting_for != WaitingFor::Work && work(self) != work(earlier))
    }
}

/// What a context keeps for its watches. The arrays have an entry for each port.
pub(super) struct Watches {
    /// The outputs that have been enqueued.
    pub arrived: u64,
    pub wakes: [u64; 2],
    pub waiting: [usize; 2],
    pub announced: Snapshot,
}

impl Watches {
    pub fn new() -> Self {
        Self { arrived: 0, wakes: [0; 2], waiting: [0; 2], announced: Snapshot::START }
    }
}
