//! The way from a camera's thread to its reader.
//!
//! Sending never blocks: the client sends its keep-alives only when it has read all that the camera has sent.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};

use super::{Message, POLL_PERIOD};

const MOST_BYTES: usize = 32 << 20;
/// What a message counts for beside its data, which also bounds their number.
const MESSAGE_BYTES: usize = 4 << 10;

pub(super) struct Outbox(Sender<Message>, Arc<AtomicUsize>);
pub(super) struct Inbox(Receiver<Message>, Arc<AtomicUsize>);

pub(super) fn queue() -> (Outbox, Inbox) {
    let ((sender, receiver), bytes) = (channel(), Arc::default());
    (Outbox(sender, Arc::clone(&bytes)), Inbox(receiver, bytes))
}

fn weight(message: &Message) -> usize {
    MESSAGE_BYTES + if let Message::Received(received) = message { received.data.len() } else { 0 }
}

impl Outbox {
    /// The caller keeps to the bound.
    pub fn send(&self, message: Message) {
        self.1.fetch_add(weight(&message), Ordering::Relaxed);
        let _ = self.0.send(message);
    }

    pub fn is_full(&self) -> bool {
        self.1.load(Ordering::Relaxed) >= MOST_BYTES
    }

    pub fn is_half_empty(&self) -> bool {
        self.1.load(Ordering::Relaxed) <= MOST_BYTES / 2
    }

    pub async fn until_half_empty(&self) {
        while !self.is_half_empty() {
            tokio::time::sleep(POLL_PERIOD).await;
        }
    }
}

impl Inbox {
    /// Waits only for a moment.
    pub fn receive(&self) -> Result<Message, RecvTimeoutError> {
        let message = self.0.recv_timeout(POLL_PERIOD)?;
        self.1.fetch_sub(weight(&message), Ordering::Relaxed);
        Ok(message)
    }
}
