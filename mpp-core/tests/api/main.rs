//! The public API, as its users see it.

mod compose;
mod decoder;
mod encoder;
mod endurance;
mod jpeg;
mod planes;
mod processor;

use std::num::NonZeroUsize;

/// Runs `test` at several sizes of the process's pool. Tests that do not care about its size may run meanwhile.
pub fn with_pool_sizes(mut test: impl FnMut(usize)) {
    static RESIZING: mpp_osal::sync::Mutex<()> = mpp_osal::sync::Mutex::new(());
    let _alone = RESIZING.lock();
    for threads in [1, 5, 2] {
        mpp_core::set_pool_threads(NonZeroUsize::new(threads).unwrap());
        test(threads);
    }
}
