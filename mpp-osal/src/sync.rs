//! The standard library's locks, with no poisoning and with guards that can be opened for a while.
//!
//! They keep all their state in themselves, so a new one works in a child of `fork`. Those of `parking_lot` would not:
//! they queue sleepers in one table for the process, where a child finds threads that it does not have.

use std::ops::{Deref, DerefMut};
use std::sync::PoisonError;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// A lock that can still be taken after a holder has panicked.
#[derive(Debug, Default)]
pub struct Mutex<T>(std::sync::Mutex<T>);

/// Holds a [`Mutex`] until it is dropped.
#[must_use = "the lock opens when this is dropped"]
pub struct MutexGuard<'a, T> {
    mutex: &'a Mutex<T>,
    /// Absent only while the guard is lent to a function of this module.
    held: Option<std::sync::MutexGuard<'a, T>>,
}

impl<T> Mutex<T> {
    /// An open lock.
    pub const fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    /// Waits for the lock and takes it.
    #[inline]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        MutexGuard { mutex: self, held: Some(self.0.lock().unwrap_or_else(PoisonError::into_inner)) }
    }

    /// The value, which nobody else can reach.
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// The value, without its lock.
    pub fn into_inner(self) -> T {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> MutexGuard<'_, T> {
    /// Opens the lock for the length of `action`.
    pub fn unlocked<R>(guard: &mut Self, action: impl FnOnce() -> R) -> R {
        guard.held = None;
        let result = action();
        *guard = guard.mutex.lock();
        result
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.held.as_ref().expect("the lock is held")
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.held.as_mut().expect("the lock is held")
    }
}

/// A condition variable whose notifications cost no system call while nobody waits. A wait may end for no reason.
#[derive(Debug, Default)]
pub struct Condvar {
    condition: std::sync::Condvar,
    /// Raised under the waiter's lock, so whoever changes the condition afterwards sees it.
    waiters: AtomicUsize,
}

impl Condvar {
    /// One that nobody waits for.
    pub const fn new() -> Self {
        Self { condition: std::sync::Condvar::new(), waiters: AtomicUsize::new(0) }
    }

    /// Wakes a waiter, if there is one.
    pub fn notify_one(&self) {
        if self.waiters.load(Ordering::Relaxed) > 0 {
            self.condition.notify_one();
        }
    }

    /// Wakes all waiters.
    pub fn notify_all(&self) {
        if self.waiters.load(Ordering::Relaxed) > 0 {
            self.condition.notify_all();
        }
    }

    /// Opens the lock and sleeps until a notification.
    pub fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        self.sleep(guard, |held| self.condition.wait(held).unwrap_or_else(PoisonError::into_inner));
    }

    /// Like [`Self::wait`], for at most `timeout`.
    pub fn wait_for<T>(&self, guard: &mut MutexGuard<'_, T>, timeout: Duration) {
        self.sleep(guard, |held| self.condition.wait_timeout(held, timeout).unwrap_or_else(PoisonError::into_inner).0);
    }

    /// Sleeps for as long as `condition` holds.
    pub fn wait_while<T>(&self, guard: &mut MutexGuard<'_, T>, mut condition: impl FnMut(&mut T) -> bool) {
        while condition(guard) {
            self.wait(guard);
        }
    }

    fn sleep<'a, T>(
        &self,
        guard: &mut MutexGuard<'a, T>,
        wait: impl FnOnce(std::sync::MutexGuard<'a, T>) -> std::sync::MutexGuard<'a, T>,
    ) {
        self.waiters.fetch_add(1, Ordering::Relaxed);
        guard.held = guard.held.take().map(wait);
        self.waiters.fetch_sub(1, Ordering::Relaxed);
    }
}
