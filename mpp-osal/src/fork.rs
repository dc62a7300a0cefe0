//! What keeps the library usable in a child of `fork`.
//!
//! A child has only the thread that forked. A lock that another thread held stays locked there for ever, and work that
//! it had begun is never finished. So a child gets a new service, and the contexts that it inherits check their
//! [`Process`] and give an error before they touch a lock. The few locks that belong to the whole process are
//! [`ProcessWide`] ones, which a fork waits for. The other locks of `mpp-core` and the crates below it come from
//! [`crate::sync`] and keep their state in themselves, so that one which stays locked affects no other.
//!
//! An inherited buffer, frame or group is safe to use only if no other thread was using it or its group at the fork,
//! which a busy context may have been.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Once, PoisonError, RwLock, RwLockWriteGuard};

use crate::sync::Mutex;

/// How many forks lie between the first process that used the library and this one.
static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// Shared by all who are using a [`ProcessWide`], and held alone by a thread while it forks.
static GATE: RwLock<()> = RwLock::new(());

thread_local!(static CLOSED_GATE: Cell<Option<ManuallyDrop<RwLockWriteGuard<'static, ()>>>> = const { Cell::new(None) });

extern "C" fn close_gate() {
    CLOSED_GATE.set(Some(ManuallyDrop::new(GATE.write().unwrap_or_else(PoisonError::into_inner))));
}

extern "C" fn open_gate() {
    drop(CLOSED_GATE.take().map(ManuallyDrop::into_inner));
}

extern "C" fn enter_child() {
    GENERATION.fetch_add(1, Ordering::Relaxed);
    open_gate();
}

fn watch_for_forks() {
    static WATCHING: Once = Once::new();
    WATCHING.call_once(|| {
        // SAFETY: the handlers use only atomics and a futex, which a child of a threaded process may.
        // The call fails only for lack of memory, and then only children suffer.
        unsafe { nix::libc::pthread_atfork(Some(close_gate), Some(open_gate), Some(enter_child)) };
    });
}

/// Tells the process that made something from the children that inherit it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Process(usize);

impl Process {
    /// The calling process.
    pub fn current() -> Self {
        watch_for_forks();
        Self(GENERATION.load(Ordering::Relaxed))
    }

    /// Whether this is the calling process, and not one that it was forked from. It costs no system call.
    #[inline]
    pub fn is_current(self) -> bool {
        self.0 == GENERATION.load(Ordering::Relaxed)
    }
}

/// The lock for a `static`. A fork waits until it is open, so a child finds it open and its value whole.
#[derive(Debug)]
pub struct ProcessWide<T>(Mutex<T>);

impl<T> ProcessWide<T> {
    /// An open lock.
    pub const fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    /// Locks the value for `action`, which must be brief and must use no other `ProcessWide`.
    pub fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        watch_for_forks();
        let _no_fork = GATE.read();
        action(&mut self.0.lock())
    }
}
