//! The job service: a session for each context, and one pool of threads for them all.
//!
//! A worker reserves a [`Permit`], gathers the job's buffers and submits it through [`Jobs`]. The job is then waiting,
//! running, and done until its outputs are collected. A job that a device runs is waited for through a `Waiter`
//! instead.
//!
//! There are two permits for each thread, which bounds the pictures in flight across all contexts. A session that is
//! alone may hold one more than there are threads. Busy sessions split that number, down to one each. A session that is
//! refused joins a queue and gets a free permit in its turn, so a heavy channel cannot starve a light one. Sessions
//! whose callers run their jobs take none of these common permits, since such a job may wait for a caller that never
//! comes.
//!
//! No waker is called, and no job is run or dropped, while the service's lock is held.

mod helping;
mod jobs;
mod pool;
mod scheduler;
mod session;
#[cfg(test)]
mod tests;
mod threading;
mod waiter;

pub use jobs::{Jobs, Running};
pub use pool::{PoolLoad, Service};
pub use session::{Permit, Session};
pub use threading::Threading;
pub(crate) use waiter::{Waiter, Waiting};
