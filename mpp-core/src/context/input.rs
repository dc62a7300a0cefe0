//! The caller's end of the input queue.

use std::fmt;
use std::os::fd::BorrowedFd;
use std::sync::Arc;
use std::time::Instant;

use mpp_buffer::{Buffer, Meta};

use super::ports::State;
use super::side::Side;
use super::wait::Waited;
use super::{ContextKind, Ports, Request, Timeout, Watch};
use crate::{Error, Rejected};

/// Where a context's inputs go in. A clone can move to another thread; it does not keep the context alive.
pub struct InputPort<K: ContextKind>(pub(super) Arc<Ports<K>>);

/// One slot of an input port. Dropping it unused hands the slot back.
#[must_use = "a task does nothing until it is enqueued"]
pub struct InputTask<K: ContextKind> {
    slot: Slot<K>,
    returned: Option<(u64, K::Input)>,
    tag: Option<u64>,
    returns: bool,
    output: Option<Buffer>,
    pub(crate) meta: Meta,
}

struct Slot<K: ContextKind> {
    ports: Arc<Ports<K>>,
    filled: bool,
}

impl<K: ContextKind> Clone for InputPort<K> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K: ContextKind> InputPort<K> {
    /// Waits until a task can be dequeued, and says whether one can.
    pub fn poll(&self, timeout: Timeout) -> Result<bool, Error> {
        let mut state = self.0.enter()?;
        self.0.wait(&mut state, Side::Input, timeout);
        state.failure.clone().map_or(Ok(state.inputs.free() > 0), Err)
    }

    /// Waits until the context has finished with every input, so that their memory can be reused, and says whether it
    /// has. That may need outputs to be taken.
    pub fn drain(&self, timeout: Timeout) -> Result<bool, Error> {
        let mut state = self.0.enter()?;
        self.0.wait(&mut state, Side::Drained, timeout);
        state.failure.clone().map_or(Ok(state.inputs_pending() == 0), Err)
    }

    /// A descriptor for `epoll` or an async runtime, readable while a task can be dequeued or the context has failed.
    /// Only wait on it: never read it. The context must run on the pool.
    pub fn descriptor(&self) -> Result<BorrowedFd<'_>, Error> {
        self.0.descriptor(Side::Input)
    }

    /// Makes a watch that returns whenever the context has finished with an input, even one that gives no output.
    pub fn watch(&self) -> Watch<K> {
        self.0.watch(Side::Input)
    }

    /// Makes each watch of this port return, now or from its next wait, so that its thread can see news of your own.
    pub fn wake_watches(&self) {
        self.0.wake_watches(Side::Input);
    }

    /// Ends the waits at both ports, as a reset does, and all later ones but those with [`Timeout::WhileBusy`]. It is for
    /// an owner that cannot drop the context while other threads are in its calls.
    #[doc(hidden)]
    pub fn refuse_waits(&self) {
        self.0.refuse_waits();
    }

    /// Queues an input that ends a stream and lets another follow. One such input can wait behind a full queue.
    pub(crate) fn put_draining(&self, input: K::Input) -> Result<(), Rejected<K::Input>> {
        let Ok(mut state) = self.0.enter() else { return Err(Rejected::new(input, Error::Inherited)) };
        if let Some(error) = refusal(&state).or(state.overflow.is_some().then_some(Error::Full)) {
            return Err(Rejected::new(input, error));
        }
        state.overflow = Some(Request {
            input,
            tag: None,
            returns: false,
            output: None,
            meta: Meta::default(),
            drains: true,
            put_at: Instant::now(),
        });
        state.admit_overflow();
        self.0.step(&mut state);
        Ok(())
    }

    /// A free task, if there is one. Those that bring back a tagged input come first. Never waits.
    pub fn dequeue(&self) -> Result<Option<InputTask<K>>, Error> {
        self.take_task(&mut *self.0.enter()?)
    }

    /// Simple mode: poll, dequeue and enqueue in one.
    pub(crate) fn put(&self, input: K::Input, timeout: Timeout) -> Result<(), Rejected<K::Input>> {
        let Ok(mut state) = self.0.enter() else { return Err(Rejected::new(input, Error::Inherited)) };
        let task = match refusal(&state) {
            Some(error) => Err(error),
            None if self.0.wait(&mut state, Side::Input, timeout) == Waited::Reset => Err(Error::Interrupted),
            None => self.take_task(&mut state).and_then(|task| task.ok_or(Error::Full)),
        };
        drop(state);
        match task {
            Ok(task) => task.enqueue(input),
            Err(error) => Err(Rejected::new(input, error)),
        }
    }

    fn take_task(&self, state: &mut State<K>) -> Result<Option<InputTask<K>>, Error> {
        if let Some(error) = &state.failure {
            return Err(error.clone());
        }
        if state.inputs.free() == 0 {
            return Ok(None);
        }
        state.inputs.dequeue_free();
        self.0.update_descriptors(state);
        let slot = Slot { ports: Arc::clone(&self.0), filled: false };
        Ok(Some(InputTask {
            slot,
            returned: state.returned.pop_front(),
            tag: None,
            returns: false,
            output: None,
            meta: Meta::default(),
        }))
    }
}

fn refusal<K: ContextKind>(state: &State<K>) -> Option<Error> {
    state.failure.clone().or(state.input_ended.then_some(Error::Ended))
}

impl<K: ContextKind> InputTask<K> {
    /// The tagged input that last travelled in this slot, and its tag. The context has finished with it.
    pub fn take_returned(&mut self) -> Option<(u64, K::Input)> {
        self.returned.take()
    }

    /// Marks the input. Outputs that come of it carry the tag, and the input itself comes back in a later task.
    pub fn with_tag(self, tag: u64) -> Self {
        Self { tag: Some(tag), returns: true, ..self }
    }

    /// Like [`Self::with_tag`], but the input does not come back: it is dropped when the context has finished with it.
    pub fn with_output_tag(self, tag: u64) -> Self {
        Self { tag: Some(tag), returns: false, ..self }
    }

    /// Supplies the buffer that an output will be written to.
    pub fn with_output(self, buffer: Buffer) -> Self {
        Self { output: Some(buffer), ..self }
    }

    /// Takes the task and the input, so a task cannot go in empty, twice or to another port. Never waits.
    pub fn enqueue(self, input: K::Input) -> Result<(), Rejected<K::Input>> {
        let Self { mut slot, tag, returns, output, meta, returned } = self;
        drop(returned);
        let Ok(mut state) = slot.ports.enter() else { return Err(Rejected::new(input, Error::Inherited)) };
        if let Some(error) = refusal(&state) {
            return Err(Rejected::new(input, error));
        }
        slot.filled = true;
        state.input_ended = (slot.ports.ends_stream)(&input);
        state.counters.inputs += 1;
        state.inputs.enqueue_filled(Request {
            input,
            tag,
            returns,
            output,
            meta,
            drains: false,
            put_at: Instant::now(),
        });
        slot.ports.step(&mut state);
        Ok(())
    }
}

impl<K: ContextKind> Drop for Slot<K> {
    fn drop(&mut self) {
        if !self.filled
            && let Ok(mut state) = self.ports.enter()
        {
            state.inputs.cancel();
            let has_new_input = state.admit_overflow();
            self.ports.update_descriptors(&state);
            self.ports.changed(Side::Input).notify_all();
            self.ports.wake_futures(&mut state);
            drop(state);
            if has_new_input {
                self.ports.ask_for_step();
            }
        }
    }
}

impl<K: ContextKind> fmt::Debug for InputPort<K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.describe("InputPort", formatter)
    }
}

impl<K: ContextKind> fmt::Debug for InputTask<K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("InputTask").field("tag", &self.tag).finish_non_exhaustive()
    }
}
