//! The primitives of the types that rely on atomics. With `--cfg loom`, unit tests get those of a model checker.

#[cfg(not(all(test, loom)))]
use std::sync as chosen;

pub(crate) use chosen::atomic::{AtomicUsize, fence};
pub(crate) use chosen::{Condvar, Mutex};
#[cfg(all(test, loom))]
use loom::sync as chosen;

#[cfg(all(test, loom))]
pub(crate) mod model {
    use std::sync::Arc;

    /// Plain memory. The checker fails any access that is not ordered after the last write, and any write that is not
    /// ordered after the reads.
    #[derive(Default)]
    pub struct Data(loom::cell::UnsafeCell<()>);

    impl Data {
        pub fn read(&self) {
            self.0.with(|_| {});
        }

        pub fn write(&self) {
            self.0.with_mut(|_| {});
        }
    }

    /// Runs the threads on one shared value, in every order with up to three pre-emptions. A deadlock fails.
    pub fn check<T: Default + 'static, const THREADS: usize>(threads: [fn(&T); THREADS]) {
        let mut checker = loom::model::Builder::new();
        checker.preemption_bound.get_or_insert(3);
        checker.check(move || {
            let shared = Arc::new(T::default());
            let start = |thread: fn(&T)| {
                let shared = Arc::clone(&shared);
                loom::thread::spawn(move || thread(&shared))
            };
            threads.map(start).into_iter().for_each(|thread| thread.join().unwrap());
        });
    }
}
