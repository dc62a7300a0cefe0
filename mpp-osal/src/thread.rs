//! Named threads.

use std::any::Any;
use std::io;
use std::mem::MaybeUninit;
use std::num::NonZeroUsize;
use std::thread::{Builder, JoinHandle};

use nix::libc;

/// As much as a main thread has. Without optimisation, one kernel's frame can take over half of Rust's usual 2 MiB.
const STACK_BYTES: usize = 8 << 20;

/// The signals that a thread's own faults raise, and the one that profilers sample it with.
const OWN_SIGNALS: [i32; 8] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGILL,
    libc::SIGTRAP,
    libc::SIGSYS,
    libc::SIGABRT,
    libc::SIGPROF,
];

/// Starts a thread that leaves the process's signals to the program's threads, so that `sigwait` and `signalfd` get
/// them. Linux shows the first 15 bytes of its name.
pub fn spawn<T: Send + 'static>(name: &str, body: impl FnOnce() -> T + Send + 'static) -> io::Result<JoinHandle<T>> {
    // A thread inherits its creator's mask. If it set its own, a signal could reach it first.
    let _blocked = BlockedSignals::new();
    Builder::new().name(name.to_owned()).stack_size(STACK_BYTES).spawn(body)
}

/// Blocks all but [`OWN_SIGNALS`] in this thread while it lives. It holds the mask from before.
struct BlockedSignals(libc::sigset_t);

impl BlockedSignals {
    /// `None` under Miri, which has no signals.
    fn new() -> Option<Self> {
        let (mut blocked, mut before) = (MaybeUninit::zeroed(), MaybeUninit::zeroed());
        // SAFETY: zeros are a valid set, and both pointers are to sets. With valid arguments none of the calls fails.
        (!cfg!(miri)).then(|| unsafe {
            libc::sigfillset(blocked.as_mut_ptr());
            for signal in OWN_SIGNALS {
                libc::sigdelset(blocked.as_mut_ptr(), signal);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, blocked.as_ptr(), before.as_mut_ptr());
            Self(before.assume_init())
        })
    }
}

impl Drop for BlockedSignals {
    fn drop(&mut self) {
        // SAFETY: the set is valid, and the old mask is not asked for.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
    }
}

/// The cores that this process may use, after its affinity mask and control group.
pub fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

/// The message of a panic that was caught.
pub fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let formatted = || payload.downcast_ref::<String>().map(String::as_str);
    payload.downcast_ref::<&str>().copied().or_else(formatted).unwrap_or("a panic without a message")
}
