//! The caller's end of the output queue.

use std::fmt;
use std::os::fd::BorrowedFd;
use std::sync::Arc;

use super::ports::State;
use super::side::Side;
use super::{ContextKind, Ports, Timeout, Watch};
use crate::Error;

/// Where a context's outputs come out. A clone can move to another thread; it does not keep the context alive.
pub struct OutputPort<K: ContextKind>(pub(super) Arc<Ports<K>>);

/// One slot of an output port, with an output in it. Dropping it drops the output and hands the slot back.
///
/// Handing the slot back is a call on the context, which may drop inputs: see [`Threading`](crate::Threading).
pub struct OutputTask<K: ContextKind> {
    output: K::Output,
    tag: Option<u64>,
    slot: Slot<K>,
}

/// What comes next at an output port, from [`OutputPort::take`].
#[non_exhaustive]
pub enum Outcome<K: ContextKind> {
    /// The task of the next output.
    Output(OutputTask<K>),
    /// An error that concerns only this place in the stream. The context goes on without a reset.
    #[non_exhaustive]
    Skipped {
        /// What went wrong.
        error: Error,
        /// The tag of the input, if the error is known to be that of a tagged one.
        tag: Option<u64>,
    },
}

struct Slot<K: ContextKind>(Arc<Ports<K>>);

impl<K: ContextKind> Clone for OutputPort<K> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K: ContextKind> OutputPort<K> {
    /// Waits until [`Self::dequeue`] has something to give, and says whether it has.
    pub fn poll(&self, timeout: Timeout) -> Result<bool, Error> {
        let mut state = self.0.enter()?;
        self.0.wait(&mut state, Side::Output, timeout);
        if state.outputs.filled() > 0 {
            return Ok(true);
        }
        why_no_more(&state).map_or(Ok(false), Err)
    }

    /// A descriptor for `epoll` or an async runtime, readable while [`Self::dequeue`] has an output or an error to give.
    /// Only wait on it: never read it. The context must run on the pool.
    pub fn descriptor(&self) -> Result<BorrowedFd<'_>, Error> {
        self.0.descriptor(Side::Output)
    }

    /// Makes a watch that returns whenever an output has arrived. It leaves the output in the port.
    pub fn watch(&self) -> Watch<K> {
        self.0.watch(Side::Output)
    }

    /// Makes each watch of this port return, now or from its next wait, so that its thread can see news of your own.
    pub fn wake_watches(&self) {
        self.0.wake_watches(Side::Output);
    }

    /// The next output's task, if there is one. Never waits for another thread.
    ///
    /// Errors come in their place among the outputs. After the last output it is [`Error::Ended`].
    pub fn dequeue(&self) -> Result<Option<OutputTask<K>>, Error> {
        self.take_task(Timeout::NoWait)
    }

    /// Simple mode: poll, dequeue and enqueue in one.
    pub(crate) fn get(&self, timeout: Timeout) -> Result<Option<K::Output>, Error> {
        Ok(self.take_task(timeout)?.map(OutputTask::enqueue))
    }

    fn take_task(&self, timeout: Timeout) -> Result<Option<OutputTask<K>>, Error> {
        match self.take(timeout)? {
            None => Ok(None),
            Some(Outcome::Output(task)) => Ok(Some(task)),
            Some(Outcome::Skipped { error, .. }) => Err(error),
        }
    }

    /// Poll and dequeue in one, for a caller that must tell the errors that pass from those that last. An
    /// [`Error::Buffer`], for example, can be either.
    ///
    /// One that passes comes as [`Outcome::Skipped`]. After an `Err`, nothing more comes until the context is reset.
    pub fn take(&self, timeout: Timeout) -> Result<Option<Outcome<K>>, Error> {
        let mut state = self.0.enter()?;
        self.0.wait(&mut state, Side::Output, timeout);
        let Some(delivery) = state.outputs.dequeue_filled() else {
            return why_no_more(&state).map_or(Ok(None), Err);
        };
        if delivery.output.is_ok() {
            state.counters.count_output(delivery.input_put_at);
        }
        self.0.update_descriptors(&state);
        drop(state);
        let slot = Slot(Arc::clone(&self.0));
        Ok(Some(match delivery.output {
            Ok(output) => Outcome::Output(OutputTask { output, tag: delivery.tag, slot }),
            Err(error) => Outcome::Skipped { error, tag: delivery.tag },
        }))
    }
}

fn why_no_more<K: ContextKind>(state: &State<K>) -> Option<Error> {
    state.failure.clone().or(state.output_ended.then_some(Error::Ended))
}

impl<K: ContextKind> OutputTask<K> {
    /// The output.
    pub fn output(&self) -> &K::Output {
        &self.output
    }

    /// The tag of the input that the output came of.
    pub fn tag(&self) -> Option<u64> {
        self.tag
    }

    /// Hands the slot back to the context, and the output over to the caller.
    pub fn enqueue(self) -> K::Output {
        drop(self.slot);
        self.output
    }
}

impl<K: ContextKind> Drop for Slot<K> {
    fn drop(&mut self) {
        let Ok(mut state) = self.0.enter() else { return };
        state.outputs.enqueue_free();
        self.0.step(&mut state);
    }
}

impl<K: ContextKind> fmt::Debug for OutputPort<K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.describe("OutputPort", formatter)
    }
}

impl<K: ContextKind> fmt::Debug for OutputTask<K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("OutputTask").field("tag", &self.tag).finish_non_exhaustive()
    }
}

impl<K: ContextKind> fmt::Debug for Outcome<K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Output(task) => formatter.debug_tuple("Output").field(task).finish(),
            Self::Skipped { error, tag } => {
                formatter.debug_struct("Skipped").field("error", error).field("tag", tag).finish()
            }
        }
    }
}
