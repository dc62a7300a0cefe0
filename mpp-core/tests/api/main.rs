//! The public API, as its users see it.

mod compose;
mod decoder;
mod encoder;
mod endurance;
mod futures;
mod jpeg;
mod planes;
mod processor;

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use mpp_core::WaitingFor;

/// What a context needs once it rests. The thread that ran its last job may still be in a step, which shows as work.
pub fn at_rest(waiting_for: impl Fn() -> WaitingFor) -> WaitingFor {
    let start = Instant::now();
    loop {
        let need = waiting_for();
        if need != WaitingFor::Work || start.elapsed() > Duration::from_secs(60) {
            return need;
        }
        std::thread::yield_now();
    }
}

/// Runs `test` at several sizes of the process's pool. Tests that do not care about its size may run meanwhile.
pub fn with_pool_sizes(mut test: impl FnMut(usize)) {
    static RESIZING: mpp_osal::sync::Mutex<()> = mpp_osal::sync::Mutex::new(());
    let _alone = RESIZING.lock();
    for threads in [1, 5, 2] {
        mpp_core::set_pool_threads(NonZeroUsize::new(threads).unwrap());
        test(threads);
    }
}
