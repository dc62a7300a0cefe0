//! What the environment says when a context gets its kind.

use std::num::NonZeroUsize;

use mpp_core::{BackendName, Capabilities};
use mpp_osal::env;

use crate::boundary::{Failure, Result};
use crate::constants::MPP_NOK;

pub struct Environment {
    backend: BackendName,
    /// `MPP_EXACT`: where our released behaviour differs from MPP's, the program wants MPP's.
    pub is_exact: bool,
}

impl Environment {
    /// Also applies `MPP_THREADS`.
    pub fn read() -> Result<Self> {
        let number = |name| env::number(name).map_err(|error| Failure::new(MPP_NOK, error));
        if let Some(threads) = number("MPP_THREADS")?.and_then(|threads| NonZeroUsize::new(threads as usize)) {
            mpp_core::set_pool_threads(threads);
        }
        let backend = env::text("MPP_BACKEND").map_or(Ok(BackendName::default()), |name| name.parse());
        let backend = backend.map_err(|error| Failure::new(MPP_NOK, error).about("MPP_BACKEND"))?;
        Ok(Self { backend, is_exact: number("MPP_EXACT")?.is_some_and(|switch| switch != 0) })
    }

    /// The chosen back end for the work that it can do, so that a transcoder runs with a back end that only encodes.
    pub fn backend_for(&self, is_capable: impl Fn(Capabilities) -> bool) -> BackendName {
        if is_capable(self.backend.capabilities()) {
            return self.backend;
        }
        log::debug!("the {} back end has no such context, so this one runs in software", self.backend);
        BackendName::default()
    }
}
