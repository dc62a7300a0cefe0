//! A count that one thread raises and others wait for.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::sync::{AtomicUsize, Condvar, Mutex, fence};

/// A few microseconds: about what it costs to sleep and be woken. The model has no need of them.
const SPINS: usize = if cfg!(all(test, loom)) { 1 } else { 200 };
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

    /// Each side writes its own word, passes a fence, and reads the other's. So either the publisher sees what is
    /// wanted, or the sleeper sees the count.
    #[inline]
    pub fn publish(&self, count: usize) {
        self.count.store(count, Release);
        fence(SeqCst);
        if self.wanted.load(Relaxed) <= count {
            let sleepers = self.sleepers.lock();
            self.wanted.store(NOBODY_WAITS, Relaxed);
            drop(sleepers);
            self.raised.notify_all();
        }
    }

    /// The count, once it is at least `wanted`.
    #[inline]
    pub fn wait(&self, wanted: usize) -> usize {
        let count = self.count.load(Acquire);
        if count >= wanted { count } else { self.spin_then_sleep(wanted) }
    }

    #[cold]
    fn spin_then_sleep(&self, wanted: usize) -> usize {
        for _ in 0..SPINS {
            std::hint::spin_loop();
            let count = self.count.load(Acquire);
            if count >= wanted {
                return count;
            }
        }
        let mut sleepers = self.sleepers.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            self.wanted.fetch_min(wanted, Relaxed);
            fence(SeqCst);
            let count = self.count.load(Acquire);
            if count >= wanted {
                return count;
            }
            sleepers = self.raised.wait(sleepers).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

#[cfg(all(test, loom))]
mod model {
    use super::Progress;
    use crate::sync::model::{Data, check};

    #[test]
    fn no_sleeper_is_forgotten_and_each_sees_the_rows_that_it_waited_for() {
        let publish = |(progress, rows): &(Progress, [Data; 2])| {
            for (number, row) in rows.iter().enumerate() {
                row.write();
                progress.publish(number + 1);
            }
        };
        fn read<const ROWS: usize>((progress, rows): &(Progress, [Data; 2])) {
            let published = progress.wait(ROWS);
            assert!(published >= ROWS);
            rows[..published].iter().for_each(Data::read);
        }
        check([publish, read::<1>, read::<2>]);
    }
}
