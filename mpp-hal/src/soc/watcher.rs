//! The thread that waits for a real core, which no thread of the pool may do.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;
use std::time::Duration;

use crossbeam_channel::{Sender, unbounded};
use mpp_osal::sync::Mutex;

use super::channel::{Channel, Flight, Progress};
use crate::{BackendError, EncodeOutput, catch_panic};

/// A reset or a drop waits for at most this long.
const ONE_WAIT: Duration = Duration::from_millis(10);

/// The end of one wait.
#[derive(Default)]
struct Outcome {
    unwanted: AtomicBool,
    result: Mutex<Option<Result<EncodeOutput, BackendError>>>,
}

/// One channel's thread, which ends when this is dropped.
pub(super) struct Watcher {
    flights: Sender<(Box<Flight>, Arc<Outcome>)>,
    current: Arc<Outcome>,
}

impl Watcher {
    pub fn spawn(channel: Arc<Mutex<Channel>>, waker: Waker) -> Result<Self, BackendError> {
        let (flights, queue) = unbounded::<(_, Arc<Outcome>)>();
        let channel = Arc::downgrade(&channel);
        let body = move || {
            for (flight, outcome) in queue {
                let Some(channel) = channel.upgrade() else { return };
                *outcome.result.lock() = catch_panic(|| wait(&channel, flight, &outcome)).flatten().transpose();
                drop(channel);
                waker.wake_by_ref();
            }
        };
        mpp_osal::thread::spawn("mpp-soc-wait", body).map_err(|error| BackendError::NoThread(error.to_string()))?;
        Ok(Self { flights, current: Arc::default() })
    }

    pub fn watch(&mut self, flight: Box<Flight>) {
        self.current = Arc::default();
        self.flights.send((flight, Arc::clone(&self.current))).expect("the thread lasts as long as the channel");
    }

    pub fn collect(&mut self) -> Result<Option<EncodeOutput>, BackendError> {
        self.current.result.lock().take().transpose()
    }

    /// Once the channel's lock has been had after this, the thread leaves the channel alone.
    pub fn cancel(&mut self) {
        std::mem::take(&mut self.current).unwanted.store(true, Ordering::Relaxed);
    }
}

fn wait(
    channel: &Mutex<Channel>,
    mut flight: Box<Flight>,
    outcome: &Outcome,
) -> Result<Option<EncodeOutput>, BackendError> {
    let mut channel = channel.lock();
    while !outcome.unwanted.load(Ordering::Relaxed) {
        match channel.receive(flight, ONE_WAIT)? {
            Progress::Done(output) => return Ok(Some(output)),
            Progress::Waiting(same) => flight = same,
        }
    }
    Ok(None)
}
