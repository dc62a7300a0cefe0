//! What a context keeps of the futures that wait for it.

use std::task::Waker;

use super::side::Side;

/// The futures that sleep at a context's ports.
#[derive(Default)]
pub(super) struct Sleepers {
    pub list: Vec<(Ticket, Waker)>,
    pub issued: u64,
}

/// What one future waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Ticket {
    pub number: u64,
    pub side: Side,
    pub resets: u64,
}

impl Sleepers {
    pub fn remove(&mut self, ticket: Ticket) -> Option<Waker> {
        let place = self.list.iter().position(|(own, _)| *own == ticket)?;
        Some(self.list.swap_remove(place).1)
    }
}
