//! The process's pool of threads, which all contexts share.

use std::num::NonZeroUsize;

use mpp_hal::{PoolLoad, Service};

/// Sets the size of the pool, at any time. It starts with a thread for each available core.
pub fn set_pool_threads(threads: NonZeroUsize) {
    Service::global().set_threads(threads);
}

/// The pool's size, and how many contexts and jobs it has.
pub fn pool_load() -> PoolLoad {
    Service::global().load()
}
