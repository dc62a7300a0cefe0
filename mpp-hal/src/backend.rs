//! The trait that every back end implements.

use crate::{BackendError, Permit};

/// One context's use of an engine or a device. No method waits: they run inside the worker's step.
pub trait Backend: Send {
    /// A complete piece of work, with its buffers in hand.
    type Job;
    /// What a job yields, zero or more times.
    type Output;

    /// Translates `job` into the device's language and queues it. Jobs start in the order given.
    fn start(&mut self, permit: Permit, job: Self::Job) -> Result<(), BackendError>;

    /// The next output in job order, if it is there yet. The session's waker is called when one arrives.
    fn collect(&mut self) -> Result<Option<Self::Output>, BackendError>;

    /// Forgets all jobs, outputs and pictures. The session has been cancelled first, so no job is running.
    fn reset(&mut self);
}
