//! `mpp_lock.h`: the lock with which Rockchip's demos count frames.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::boundary::{Out, Text, status};

/// A `spinlock_t`. MPP keeps figures for debugging behind the lock.
#[repr(C)]
#[derive(Default)]
struct Spinlock {
    is_held: AtomicU32,
    _figures: [u32; 5],
}

#[unsafe(no_mangle)]
extern "C" fn mpp_spinlock_init(lock: Out<Spinlock>) {
    status(|| lock.set(Spinlock::default()).map(drop));
}

/// A lock owns nothing.
#[unsafe(no_mangle)]
extern "C" fn mpp_spinlock_deinit(_lock: Option<&Spinlock>, _name: Text) {}

#[unsafe(no_mangle)]
extern "C" fn mpp_spinlock_trylock(lock: Option<&Spinlock>) -> bool {
    lock.is_some_and(|lock| lock.is_held.swap(1, Ordering::Acquire) == 0)
}

#[unsafe(no_mangle)]
extern "C" fn mpp_spinlock_lock(lock: Option<&Spinlock>) {
    while lock.is_some() && !mpp_spinlock_trylock(lock) {
        std::thread::yield_now();
    }
}

#[unsafe(no_mangle)]
extern "C" fn mpp_spinlock_unlock(lock: Option<&Spinlock>) {
    lock.inspect(|lock| lock.is_held.store(0, Ordering::Release));
}
