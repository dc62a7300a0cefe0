//! The job service: a session for each context, and one pool of threads for them all.
//!
//! A worker reserves a [`Place`], gathers the job's buffers and submits it through [`Jobs`]. The job is then waiting,
//! running, and done until its outputs are collected. Places are few and go round the sessions in turn, which bounds
//! the pictures in flight and keeps the pool fair. A job that a device runs is waited for through a `Waiter` instead.
//!
//! No waker is called, and no job is run or dropped, while the service's lock is held.

mod helping;
mod jobs;
mod lists;
mod pool;
mod session;
#[cfg(test)]
mod tests;
mod waiter;

pub use jobs::{Jobs, Running};
pub use pool::{PoolLoad, Service};
pub use session::{Place, Session, Threading};
pub(crate) use waiter::{Waiter, Waiting};
