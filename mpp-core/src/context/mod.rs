//! What every kind of context is made of: two task queues, and a worker between them.
//!
//! The worker has no thread. It is a step function, run by whichever thread causes an event: the caller that puts an
//! input or takes an output, or the pool thread that ends a job. A thread that frees a buffer only asks for a step.

mod descriptor;
mod futures;
mod input;
mod output;
mod ports;
mod side;
mod sleepers;
mod snapshot;
mod status;
mod supplied;
mod task_queue;
#[cfg(test)]
mod tests;
mod wait;
mod waiting_for;
mod watch;

use std::any::Any;
use std::sync::Arc;
use std::time::Instant;

pub use input::{InputPort, InputTask};
use mpp_buffer::{Buffer, Meta};
use mpp_hal::{BackendName, Session, Threading};
pub use output::{Outcome, OutputPort, OutputTask};
pub(crate) use ports::Ports;
pub use status::{Delay, ErrorCounts, Status};
pub(crate) use supplied::supply;
pub use wait::Timeout;
pub use waiting_for::WaitingFor;
pub use watch::{Events, Watch};

use crate::Error;

/// Other crates cannot name it, so [`ContextKind`] can grow.
pub trait Sealed {}

/// What goes into a kind of context and what comes out. Only this crate implements it.
pub trait ContextKind: Sealed + 'static {
    /// What the input port takes.
    type Input: Clone + Send;
    /// What the output port gives.
    type Output: Send;
}

/// An input, as the worker receives it.
pub(crate) struct Request<I> {
    pub input: I,
    /// The caller's tag, for the outputs that come of this input.
    pub tag: Option<u64>,
    /// The input goes back to the caller with its tag.
    returns: bool,
    /// A buffer of the caller's to put an output in.
    pub output: Option<Buffer>,
    /// The task's own meta.
    pub meta: Meta,
    /// The input ends a stream, and another may follow.
    pub drains: bool,
    put_at: Instant,
}

/// The part of a context that knows its job.
pub(crate) trait Worker<K: ContextKind>: Any + Send {
    /// Does all that can be done without waiting, and says what is needed next: [`WaitingFor::Work`] whenever a job is
    /// in flight or a permit was refused. An error stops the context until it is reset.
    fn step(&mut self, ports: &Ports<K>) -> Result<WaitingFor, Error>;

    /// Forgets the stream. No job is running, and the ports are emptied afterwards.
    fn reset(&mut self);

    /// What does its work now.
    fn backend(&self) -> BackendName;
}

/// How a context's queues behave.
pub(crate) struct QueueSettings<K: ContextKind> {
    pub input_tasks: usize,
    pub output_tasks: usize,
    pub threading: Threading,
    /// Whether an input is the stream's last.
    pub ends_stream: fn(&K::Input) -> bool,
}

/// Owns a worker of type `W` and its ports. Dropping it ends the jobs and frees all that it holds.
pub(crate) struct Context<K: ContextKind, W> {
    pub input: InputPort<K>,
    pub output: OutputPort<K>,
    worker: std::marker::PhantomData<fn() -> W>,
}

impl<K: ContextKind, W: Worker<K>> Context<K, W> {
    /// Opens a session and builds the worker on it.
    pub fn new(queues: QueueSettings<K>, worker: impl FnOnce(&Session) -> Result<W, Error>) -> Result<Self, Error> {
        let ports = Ports::open(queues, |session| Ok(Box::new(worker(session)?)))?;
        let (input, output) = (InputPort(Arc::clone(&ports)), OutputPort(ports));
        Ok(Self { input, output, worker: std::marker::PhantomData })
    }

    /// The queues, for their figures.
    pub fn ports(&self) -> &Ports<K> {
        &self.input.0
    }

    /// A function that asks for a step and runs none, so that it can be called under any lock of the caller's.
    pub fn step_signal(&self) -> impl Fn() + Send + Sync + 'static + use<K, W> {
        let ports = Arc::downgrade(&self.input.0);
        move || ports.upgrade().iter().for_each(|ports| ports.ask_for_step())
    }

    /// Reads or changes the worker between two steps, then steps it. It fails only in a child of `fork`.
    pub fn control<R>(&self, action: impl FnOnce(&mut W) -> R) -> Result<R, Error> {
        self.ports().with_worker(|worker| {
            action((worker as &mut dyn Any).downcast_mut().expect("a context keeps the worker that it was made with"))
        })
    }
}

impl<K: ContextKind, W> Drop for Context<K, W> {
    fn drop(&mut self) {
        if self.input.0.session.is_inherited() {
            // Threads that this process lacks may have been changing the worker and the queues, so they stay as they are.
            return std::mem::forget(self.input.clone());
        }
        self.input.0.close();
    }
}
