//! A count that one thread raises and others wait for.

use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::{Condvar, Mutex};

/// A few microseconds: about what it costs to sleep and be woken.
const SPINS: usize = 200;
const NOBODY_WAITS: usize = usize::MAX;

/// Whoever sees a count also sees all that was written before it was published.
#[derive(Debug)]
pub struct Progress {
    count: AtomicUsize,
    /// The lowest count that a sleeper waits for. Changed only under `sleepers`.
    wanted: AtomicUsize,
    sleepers: Mutex<()>,
    raised: Condvar,
}

impl Default for Progress {
    fn default() -> Self {
        Self::new()
    }
}

impl Progress {
    /// A count of zero.
    pub fn new() -> Self {
        let (count, wanted) = (AtomicUsize::new(0), AtomicUsize::new(NOBODY_WAITS));
        Self { count, wanted, sleepers: Mutex::new(()), raised: Condvar::new() }
    }

    /// Each side writes its own word and then reads the other's, in the one order of `SeqCst`. So either the publisher
    /// sees what is wanted, or the sleeper sees the count.
    #[inline]
    pub fn publish(&self, count: usize) {
        self.count.store(count, Ordering::SeqCst);
        if self.wanted.load(Ordering::SeqCst) <= count {
            let sleepers = self.sleepers.lock();
            self.wanted.store(NOBODY_WAITS, Ordering::SeqCst);
            drop(sleepers);
            self.raised.notify_all();
        }
    }

    /// The count, once it is at least `wanted`.
    #[inline]
    pub fn wait(&self, wanted: usize) -> usize {
        let count = self.count.load(Ordering::Acquire);
        if count >= wanted { count } else { self.spin_then_sleep(wanted) }
    }

    #[cold]
    fn spin_then_sleep(&self, wanted: usize) -> usize {
        for _ in 0..SPINS {
            std::hint::spin_loop();
            let count = self.count.load(Ordering::Acquire);
            if count >= wanted {
                return count;
            }
        }
        let mut sleepers = self.sleepers.lock();
        loop {
            self.wanted.fetch_min(wanted, Ordering::SeqCst);
            let count = self.count.load(Ordering::SeqCst);
            if count >= wanted {
                return count;
            }
            self.raised.wait(&mut sleepers);
        }
    }
}
