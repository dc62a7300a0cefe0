//! Jobs on their way through the service, and their outputs.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use mpp_osal::Helpers;
use mpp_osal::sync::Mutex;

use super::{Permit, Service, Session};
use crate::{BackendError, catch_panic};

/// A back end's jobs that have not been collected. They may end in any order; outputs come in the order of submission.
pub struct Jobs<T>(VecDeque<Arc<Mutex<Outbox<T>>>>);

struct Outbox<T> {
    outputs: VecDeque<Result<T, BackendError>>,
    done: Option<Done>,
}

/// Counts a job on the service's done list for as long as it lives.
struct Done(Arc<Service>);

impl Done {
    fn new(service: &Arc<Service>) -> Self {
        service.done.fetch_add(1, Ordering::Relaxed);
        Self(Arc::clone(service))
    }
}

impl Drop for Done {
    fn drop(&mut self) {
        self.0.done.fetch_sub(1, Ordering::Relaxed);
    }
}

/// What a job can do while it runs.
pub struct Running<T> {
    session: Session,
    outbox: Arc<Mutex<Outbox<T>>>,
}

impl<T> Running<T> {
    /// The idle threads, which can join in the job's parallel parts.
    pub fn helpers(&self) -> &dyn Helpers {
        &self.session
    }

    /// Hands over an output ahead of the job's last one.
    pub fn emit(&self, output: T) {
        self.outbox.lock().outputs.push_back(Ok(output));
        self.session.waker().wake_by_ref();
    }
}

impl<T> Default for Jobs<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T: Send + 'static> Jobs<T> {
    /// Queues `job`, whose result is its last output. It may wait only for jobs submitted earlier in its session.
    pub fn submit(
        &mut self,
        permit: Permit,
        job: impl FnOnce(&Running<T>) -> Result<T, BackendError> + Send + 'static,
    ) {
        let outbox = Arc::new(Mutex::new(Outbox { outputs: VecDeque::new(), done: None }));
        self.0.push_back(Arc::clone(&outbox));
        permit.fill(|session| {
            Box::new(move || {
                let running = Running { session, outbox };
                let result = catch_panic(|| job(&running)).flatten();
                let mut outbox = running.outbox.lock();
                outbox.outputs.push_back(result);
                outbox.done = Some(Done::new(running.session.service()));
            })
        });
    }

    /// The oldest job's next output, if it is there yet. A panic in the job comes as [`BackendError::Panicked`].
    pub fn collect(&mut self) -> Result<Option<T>, BackendError> {
        let Some(oldest) = self.0.front() else { return Ok(None) };
        let mut outbox = oldest.lock();
        let output = outbox.outputs.pop_front();
        let exhausted = outbox.done.is_some() && outbox.outputs.is_empty();
        drop(outbox);
        if exhausted {
            self.0.pop_front();
        }
        output.transpose()
    }

    /// Whether every job has ended and been collected.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Forgets all jobs and their outputs. Cancel the session first.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}
