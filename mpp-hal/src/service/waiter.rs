//! Waiting for a device, which no thread of the pool may do.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use mpp_osal::sync::Mutex;

use super::Place;
use crate::{BackendError, catch_panic};

/// A device that takes longer than this over one job no longer keeps its places from the other contexts.
const LATE: Duration = Duration::from_millis(100);

type Task = Box<dyn FnOnce() + Send>;

/// A back end's waits for its device. They run in order, on a thread that starts with the first and ends with this.
pub(crate) struct Waiter<T> {
    waker: Waker,
    thread: Option<Sender<Task>>,
    results: VecDeque<Receiver<Result<T, BackendError>>>,
    round: Arc<Round>,
}

/// The waits from one cancellation to the next.
#[derive(Default)]
struct Round {
    cancelled: AtomicBool,
    /// An entry for each job that has not ended.
    places: Mutex<VecDeque<Option<Place>>>,
}

/// What a wait can ask while it runs.
pub(crate) struct Waiting {
    round: Arc<Round>,
    since: Instant,
}

impl Waiting {
    /// How long one call to the device should block, so that a reset or a drop is not kept long.
    pub const TURN: Duration = Duration::from_millis(10);

    /// How long it has run.
    pub fn elapsed(&self) -> Duration {
        self.since.elapsed()
    }

    /// Whether its result is still wanted. Ask before each turn.
    pub fn goes_on(&self) -> bool {
        if self.elapsed() > LATE {
            let late: Vec<_> = self.round.places.lock().iter_mut().filter_map(Option::take).collect();
            late.into_iter().for_each(Place::give_up_early);
        }
        !self.round.cancelled.load(Ordering::Relaxed)
    }
}

impl<T: Send + 'static> Waiter<T> {
    /// `waker` is the session's, and is called after each wait.
    pub fn new(waker: Waker) -> Self {
        Self { waker, thread: None, results: VecDeque::new(), round: Arc::default() }
    }

    /// Queues `wait`, which holds `place` until it ends.
    pub fn submit(
        &mut self,
        place: Option<Place>,
        wait: impl FnOnce(&Waiting) -> Result<T, BackendError> + Send + 'static,
    ) -> Result<(), BackendError> {
        self.hold(place);
        self.submit_part(true, wait).inspect_err(|_| drop(self.round.places.lock().pop_back()))
    }

    /// Keeps the place of a job whose waits come later. If the device is late, it is given up with the others.
    pub fn hold(&mut self, place: Option<Place>) {
        self.round.places.lock().push_back(place);
    }

    /// Queues one of the waits of a job that is [held](Self::hold). The end of its last frees the place.
    pub fn submit_part(
        &mut self,
        is_last: bool,
        wait: impl FnOnce(&Waiting) -> Result<T, BackendError> + Send + 'static,
    ) -> Result<(), BackendError> {
        let thread = self.thread.take().map_or_else(spawn, Ok)?;
        let ((outbox, result), round, waker) = (bounded(1), Arc::clone(&self.round), self.waker.clone());
        let task = move || {
            let waiting = Waiting { round, since: Instant::now() };
            let result = catch_panic(|| wait(&waiting)).flatten();
            if is_last {
                waiting.round.places.lock().pop_front();
            }
            if outbox.send(result).is_ok() {
                waker.wake();
            }
        };
        self.thread.insert(thread).send(Box::new(task)).expect("the thread lasts as long as its channel");
        self.results.push_back(result);
        Ok(())
    }

    /// The result of the oldest wait, if it has ended.
    pub fn collect(&mut self) -> Result<Option<T>, BackendError> {
        let result = self.results.front().and_then(|result| result.try_recv().ok());
        result.inspect(|_| drop(self.results.pop_front())).transpose()
    }
}

impl<T> Waiter<T> {
    /// Tells the waits so far to stop, and gives up their places. Later ones are not affected.
    pub fn cancel(&mut self) {
        let round = std::mem::take(&mut self.round);
        round.cancelled.store(true, Ordering::Relaxed);
        round.places.lock().clear();
    }

    /// Drops all results, once every wait has let go of what it holds or `patience` has run out.
    pub fn discard(&mut self, patience: Duration) {
        if let Some(last) = std::mem::take(&mut self.results).back() {
            drop(last.recv_timeout(patience));
        }
    }

    /// Cancels and discards, for a device whose own time-out bounds every wait.
    pub fn clear(&mut self) {
        self.cancel();
        self.discard(Duration::MAX);
    }
}

impl<T> Drop for Waiter<T> {
    fn drop(&mut self) {
        self.clear();
    }
}

fn spawn() -> Result<Sender<Task>, BackendError> {
    let (tasks, queue) = unbounded::<Task>();
    let thread = mpp_osal::thread::spawn("mpp-device", move || queue.into_iter().for_each(|task| task()));
    thread.map(|_| tasks).map_err(|error| BackendError::NoThread(error.to_string()))
}
