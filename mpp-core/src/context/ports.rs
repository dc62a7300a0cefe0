//! The state that a context's threads share, the worker's two ports, and the running of steps.
//!
//! Dropping a buffer can take the lock, to ask for a step, so no input or output is ever dropped while the lock is held.

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, OnceLock, Weak};
use std::task::{Wake, Waker};
use std::time::Instant;

use mpp_hal::{BackendError, Service, Session, Threading, catch_panic};
use mpp_osal::ReadyFlag;
use mpp_osal::sync::{Condvar, Mutex, MutexGuard};

use super::side::Side;
use super::sleepers::Sleepers;
use super::snapshot::Watches;
use super::status::{Counters, Status};
use super::task_queue::TaskQueue;
use super::{ContextKind, QueueSettings, Request, WaitingFor, Worker};
use crate::{BackendName, Error};

/// A context's two task queues and its worker.
pub(crate) struct Ports<K: ContextKind> {
    pub(super) state: Mutex<State<K>>,
    pub(super) session: Session,
    pub(super) ends_stream: fn(&K::Input) -> bool,
    /// For each [`Side`].
    pub(super) flags: [OnceLock<ReadyFlag>; 2],
    input_changed: Condvar,
    output_changed: Condvar,
    worker_rests: Condvar,
}

pub(super) struct Delivery<O> {
    pub output: Result<O, Error>,
    pub tag: Option<u64>,
    pub input_put_at: Instant,
}

pub(super) struct State<K: ContextKind> {
    pub inputs: TaskQueue<Request<K::Input>>,
    /// The input of a drain that found no free task. It takes the next that comes free.
    pub overflow: Option<Request<K::Input>>,
    /// For each input task that the worker holds, oldest first: what goes back to the caller with it.
    held: VecDeque<Option<(u64, K::Input)>>,
    /// Tagged inputs that are done with. Each lies in a free input task.
    pub returned: VecDeque<(u64, K::Input)>,
    pub outputs: TaskQueue<Delivery<K::Output>>,
    pub input_ended: bool,
    pub output_ended: bool,
    pub failure: Option<Error>,
    pub resets: u64,
    pub steps: u64,
    pub counters: Counters,
    /// When the input that the worker took last was put in.
    latest_put: Instant,
    /// Callers whose wait ends when the context runs out of work.
    pub idle_watchers: usize,
    pub watches: Watches,
    pub sleepers: Sleepers,
    /// The context is about to be dropped, so no call may sleep for another's.
    pub refuses_waits: bool,
    /// Absent while some thread is using it.
    worker: Option<Box<dyn Worker<K>>>,
    /// Something has happened since the last step began.
    step_due: bool,
    last_need: WaitingFor,
}

impl<K: ContextKind> State<K> {
    pub fn is_ready(&self, side: Side) -> bool {
        self.failure.is_some()
            || match side {
                Side::Input => self.inputs.free() > 0,
                Side::Drained => self.inputs_pending() == 0,
                Side::Output => self.outputs.filled() > 0 || self.output_ended,
            }
    }

    pub fn inputs_pending(&self) -> usize {
        self.inputs.filled() + self.held.len()
    }

    pub fn waiting_for(&self) -> WaitingFor {
        if self.failure.is_some() {
            WaitingFor::Reset
        } else if self.worker.is_none() {
            WaitingFor::Work
        } else if self.output_ended {
            if self.outputs.filled() > 0 { WaitingFor::Output } else { WaitingFor::Reset }
        } else if self.step_due {
            WaitingFor::Work
        } else {
            self.last_need
        }
    }

    /// Whether a step has been asked for, and no thread has begun it.
    pub fn awaits_step(&self) -> bool {
        self.step_due && self.worker.is_some()
    }

    fn release_input(&mut self) {
        if let Some(returned) = self.held.pop_front() {
            self.returned.extend(returned);
            self.inputs.enqueue_free();
            self.admit_overflow();
        }
    }

    /// Queues the input that waits for a task, if there are both, and says whether there were.
    pub fn admit_overflow(&mut self) -> bool {
        let Some(request) = self.overflow.take_if(|_| self.inputs.free() > 0) else { return false };
        self.counters.inputs += 1;
        self.inputs.dequeue_free();
        self.inputs.enqueue_filled(request);
        true
    }

    /// Empties both queues, hands tagged inputs back, and gives the rest to be dropped.
    fn flush(&mut self) -> impl Sized + use<K> {
        let overflow = self.overflow.take();
        while !self.held.is_empty() {
            self.release_input();
        }
        let inputs = self.inputs.flush();
        self.returned.extend(inputs.iter().filter_map(Request::to_return));
        (inputs, overflow, self.outputs.flush())
    }
}

impl<I: Clone> Request<I> {
    fn to_return(&self) -> Option<(u64, I)> {
        self.tag.filter(|_| self.returns).map(|tag| (tag, self.input.clone()))
    }
}

/// Runs a step when the service or a device has news.
struct Stepper<K: ContextKind>(OnceLock<Weak<Ports<K>>>);

impl<K: ContextKind> Wake for Stepper<K> {
    fn wake(self: Arc<Self>) {
        if let Some(ports) = self.0.get().and_then(Weak::upgrade) {
            ports.step(&mut ports.state.lock());
        }
    }
}

/// The worker, taken out of the state. It goes back even if its user panics.
struct Borrowed<'a, K: ContextKind> {
    ports: &'a Ports<K>,
    worker: Option<Box<dyn Worker<K>>>,
}

impl<K: ContextKind> Drop for Borrowed<'_, K> {
    fn drop(&mut self) {
        let mut state = self.ports.state.lock();
        state.worker = self.worker.take();
        self.ports.step(&mut state);
    }
}

/// The worker's side of the queues.
impl<K: ContextKind> Ports<K> {
    /// Takes the next input. Its task stays held until [`Self::release_input`].
    pub fn dequeue_input(&self) -> Option<Request<K::Input>> {
        let mut state = self.state.lock();
        let request = state.inputs.dequeue_filled()?;
        state.held.push_back(request.to_return());
        state.latest_put = request.put_at;
        Some(request)
    }

    /// When the input that the worker took last was put in.
    pub fn latest_put(&self) -> Instant {
        self.state.lock().latest_put
    }

    /// Frees the oldest input task that the worker holds, if any. A tagged input goes back to the caller in it.
    pub fn release_input(&self) {
        self.state.lock().release_input();
    }

    /// Inputs that the worker has not taken or not finished with.
    pub fn inputs_pending(&self) -> usize {
        self.state.lock().inputs_pending()
    }

    /// Outputs that the caller has not taken yet.
    pub fn outputs_waiting(&self) -> usize {
        self.state.lock().outputs.filled()
    }

    /// How many outputs can be enqueued now. Only the worker makes this smaller.
    pub fn output_room(&self) -> usize {
        self.state.lock().outputs.free()
    }

    /// Delivers an output, or an error that concerns only this place in the stream. There must be room.
    pub fn enqueue_output(&self, output: Result<K::Output, Error>, tag: Option<u64>) {
        self.enqueue_earlier_output(output, tag, self.latest_put());
    }

    /// The same, for an output that came of an earlier input than the latest.
    pub fn enqueue_earlier_output(&self, output: Result<K::Output, Error>, tag: Option<u64>, input_put_at: Instant) {
        let mut state = self.state.lock();
        if let Err(error) = &output {
            state.counters.errors.count(error);
        }
        state.watches.arrived += 1;
        state.outputs.dequeue_free();
        state.outputs.enqueue_filled(Delivery { output, tag, input_put_at });
    }

    /// Says that the last output has been enqueued.
    pub fn end_stream(&self) {
        self.state.lock().output_ended = true;
    }
}

impl<K: ContextKind> Ports<K> {
    pub(super) fn open(
        queues: QueueSettings<K>,
        worker: impl FnOnce(&Session) -> Result<Box<dyn Worker<K>>, Error>,
    ) -> Result<Arc<Self>, Error> {
        let stepper = Arc::new(Stepper(OnceLock::new()));
        let session = Session::open(&Service::global(), queues.threading, Waker::from(Arc::clone(&stepper)))?;
        let worker = worker(&session)?;
        let state = State {
            inputs: TaskQueue::new(queues.input_tasks),
            overflow: None,
            held: VecDeque::new(),
            returned: VecDeque::new(),
            outputs: TaskQueue::new(queues.output_tasks),
            input_ended: false,
            output_ended: false,
            failure: None,
            resets: 0,
            steps: 0,
            counters: Counters::new(worker.backend()),
            latest_put: Instant::now(),
            idle_watchers: 0,
            watches: Watches::new(),
            sleepers: Sleepers::default(),
            refuses_waits: false,
            worker: Some(worker),
            step_due: false,
            last_need: WaitingFor::Input,
        };
        let ports = Arc::new(Self {
            state: Mutex::new(state),
            session,
            ends_stream: queues.ends_stream,
            flags: Default::default(),
            input_changed: Condvar::new(),
            output_changed: Condvar::new(),
            worker_rests: Condvar::new(),
        });
        stepper.0.get_or_init(|| Arc::downgrade(&ports));
        Ok(ports)
    }

    /// What the context needs in order to go on.
    pub fn waiting_for(&self) -> WaitingFor {
        self.enter().map_or(WaitingFor::Reset, |state| state.waiting_for())
    }

    /// The `Debug` form of a context or of one of its ports.
    pub fn describe(&self, name: &str, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct(name).field("waiting_for", &self.waiting_for()).finish_non_exhaustive()
    }

    /// The context's figures.
    pub fn status(&self) -> Status {
        let Ok(state) = self.enter() else {
            return Counters::new(BackendName::default()).status(WaitingFor::Reset, 0, 0);
        };
        state.counters.status(state.waiting_for(), state.inputs_pending(), state.outputs.filled())
    }

    /// Takes the lock for a call of the caller's. In a child of `fork` it may be held by a thread that is not there.
    pub(super) fn enter(&self) -> Result<MutexGuard<'_, State<K>>, Error> {
        if self.session.is_inherited() { Err(Error::Inherited) } else { Ok(self.state.lock()) }
    }

    /// Ends all jobs and waits, drops what is queued, and makes the context ready for a new stream.
    pub fn reset(&self) -> Result<(), Error> {
        self.with_worker(|worker| {
            self.session.cancel();
            if let Some(error @ Error::Backend(BackendError::Panicked(_))) = &self.state.lock().failure {
                return Err(error.clone());
            }
            worker.reset();
            let mut state = self.state.lock();
            let flushed = state.flush();
            (state.input_ended, state.output_ended, state.failure) = (false, false, None);
            state.resets += 1;
            state.steps += 1;
            self.wake_callers(&state);
            drop(state);
            drop(flushed);
            Ok(())
        })?
    }

    pub(super) fn refuse_waits(&self) {
        let Ok(mut state) = self.enter() else { return };
        state.refuses_waits = true;
        state.steps += 1;
        self.wake_callers(&state);
    }

    pub(super) fn close(&self) {
        let worker = self.take_worker();
        self.session.cancel();
        let mut state = self.state.lock();
        state.failure = Some(Error::Closed);
        let flushed = (state.flush(), std::mem::take(&mut state.returned));
        self.wake_callers(&state);
        self.wake_futures(&mut state);
        drop(state);
        drop((worker, flushed));
    }

    pub(super) fn with_worker<R>(&self, action: impl FnOnce(&mut dyn Worker<K>) -> R) -> Result<R, Error> {
        drop(self.enter()?);
        let mut borrowed = Borrowed { ports: self, worker: None };
        Ok(action(borrowed.worker.insert(self.take_worker()).as_mut()))
    }

    fn take_worker(&self) -> Box<dyn Worker<K>> {
        let mut state = self.state.lock();
        loop {
            match state.worker.take() {
                Some(worker) => return worker,
                None => self.worker_rests.wait(&mut state),
            }
        }
    }

    /// Leaves a step to the thread that has the worker, to the pool, or to a caller that waits.
    pub(super) fn ask_for_step(&self) {
        let Ok(mut state) = self.enter() else { return };
        if !std::mem::replace(&mut state.step_due, true) && state.awaits_step() {
            self.announce(&mut state);
            drop(state);
            self.session.wake_on_pool();
        }
    }

    /// Steps the worker until nothing new has happened. If another thread has it, that thread will.
    pub(super) fn step(&self, state: &mut MutexGuard<'_, State<K>>) {
        state.step_due = true;
        let Some(mut worker) = state.worker.take() else { return };
        while std::mem::take(&mut state.step_due) && state.failure.is_none() {
            let step = || catch_panic(|| worker.step(self))?.inspect_err(|error| log::debug!("stopped: {error}"));
            let outcome = MutexGuard::unlocked(state, step);
            state.counters.backend = worker.backend();
            match outcome {
                Ok(need) => state.last_need = need,
                Err(error) => {
                    state.counters.errors.count(&error);
                    state.failure = Some(error);
                    MutexGuard::unlocked(state, || self.session.abandon());
                }
            }
            if state.step_due {
                self.announce(state);
                // A waker may reset or drop the context, which needs the worker. Whoever takes it does the next step.
                state.worker = Some(worker);
                self.wake_futures(state);
                let Some(free) = state.worker.take() else { return };
                worker = free;
            }
        }
        state.worker = Some(worker);
        self.announce(state);
        self.worker_rests.notify_one();
        self.wake_futures(state);
    }

    /// Wakes only the callers that can now do something.
    fn announce(&self, state: &mut State<K>) {
        state.steps += 1;
        self.update_descriptors(state);
        self.announce_to_watches(state);
        let all = match state.waiting_for() {
            WaitingFor::Work => self.session.threading() != Threading::Pool,
            _ => state.idle_watchers > 0,
        };
        for side in [Side::Input, Side::Output] {
            if all || state.is_ready(side) {
                self.changed(side).notify_all();
            }
        }
    }

    fn wake_callers(&self, state: &State<K>) {
        self.update_descriptors(state);
        self.input_changed.notify_all();
        self.output_changed.notify_all();
    }

    pub(super) fn changed(&self, side: Side) -> &Condvar {
        match side {
            Side::Input | Side::Drained => &self.input_changed,
            Side::Output => &self.output_changed,
        }
    }
}
