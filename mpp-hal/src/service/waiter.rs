//! Waiting for a device, which no thread of the pool may do.
//!
//! The V4L2, SOC and VEBOX back ends hand their waits to a [`Waiter`]. It runs one context's waits in order on a thread
//! of its own, whatever the context's `Threading`, and wakes the worker after each. Decoding and enhancing jobs keep
//! their permits meanwhile.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use mpp_osal::sync::Mutex;

use super::Permit;
use crate::{BackendError, catch_panic};

/// A device that takes longer than this over one job no longer keeps its permits from the other contexts.
const LATE: Duration = Duration::from_millis(100);

type Task = Box<dyn FnOnce() + Send>;

/// A back end's waits for its device. They run in order, on a thread that starts with the first and ends with this.
pub(crate) struct Waiter<T> {
    waker: Waker,
    thread: Option<Sender<Task>>,
    results: VecDeque<Receiver<Result<T, BackendError>>>,
    epoch: Arc<Epoch>,
}

/// The waits from one cancellation to the next.
#[derive(Default)]
struct Epoch {
    cancelled: AtomicBool,
    /// An entry for each job that has not ended.
    permits: Mutex<VecDeque<Option<Permit>>>,
}

/// What a wait can ask while it runs.
pub(crate) struct Waiting {
    epoch: Arc<Epoch>,
    since: Instant,
}

impl Waiting {
    /// How long one call to the device should block, so that a reset or a drop is not kept long.
    pub const POLL_INTERVAL: Duration = Duration::from_millis(10);

    /// How long it has run.
    pub fn elapsed(&self) -> Duration {
        self.since.elapsed()
    }

    /// Whether its result is still wanted. Ask before each call to the device.
    pub fn goes_on(&self) -> bool {
        if self.elapsed() > LATE {
            let late: Vec<_> = self.epoch.permits.lock().iter_mut().filter_map(Option::take).collect();
            late.into_iter().for_each(Permit::give_up_early);
        }
        !self.epoch.cancelled.load(Ordering::Relaxed)
    }
}

impl<T: Send + 'static> Waiter<T> {
    /// `waker` is the session's, and is called after each wait.
    pub fn new(waker: Waker) -> Self {
        Self { waker, thread: None, results: VecDeque::new(), epoch: Arc::default() }
    }

    /// Queues `wait`, which holds `permit` until it ends.
    pub fn submit(
        &mut self,
        permit: Option<Permit>,
        wait: impl FnOnce(&Waiting) -> Result<T, BackendError> + Send + 'static,
    ) -> Result<(), BackendError> {
        self.hold(permit);
        self.submit_part(true, wait).inspect_err(|_| drop(self.epoch.permits.lock().pop_back()))
    }

    /// Keeps the permit of a job whose waits come later. If the device is late, it is given up with the others.
    pub fn hold(&mut self, permit: Option<Permit>) {
        self.epoch.permits.lock().push_back(permit);
    }

    /// Queues one of the waits of a job that is [held](Self::hold). The end of its last frees the permit.
    pub fn submit_part(
        &mut self,
        is_last: bool,
        wait: impl FnOnce(&Waiting) -> Result<T, BackendError> + Send + 'static,
    ) -> Result<(), BackendError> {
        let thread = self.thread.take().map_or_else(spawn, Ok)?;
        let ((outbox, result), epoch, waker) = (bounded(1), Arc::clone(&self.epoch), self.waker.clone());
        let task = move || {
            let waiting = Waiting { epoch, since: Instant::now() };
            let result = catch_panic(|| wait(&waiting)).flatten();
            if is_last {
                waiting.epoch.permits.lock().pop_front();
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
    /// Tells the waits so far to stop, and gives up their permits. Later ones are not affected.
    pub fn cancel(&mut self) {
        let epoch = std::mem::take(&mut self.epoch);
        epoch.cancelled.store(true, Ordering::Relaxed);
        epoch.permits.lock().clear();
    }

    /// Drops all results, once every wait has let go of what it holds or `timeout` has run out.
    pub fn discard(&mut self, timeout: Duration) {
        if let Some(last) = std::mem::take(&mut self.results).back() {
            drop(last.recv_timeout(timeout));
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
