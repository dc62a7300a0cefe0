//! Back ends and the shared job service of MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod backend;
mod error;
mod service;

pub use backend::{Backend, BackendName, Capabilities};
pub use error::{HalError, catch_panic};
pub use service::{Jobs, Place, Running, Service, ServiceLoad, Session, Threading};
