//! Named threads.

use std::any::Any;
use std::io;
use std::num::NonZeroUsize;
use std::thread::{Builder, JoinHandle};

/// As much as a main thread has. Without optimisation, one kernel's frame can take over half of Rust's usual 2 MiB.
const STACK_BYTES: usize = 8 << 20;

/// Starts a thread. Linux shows the first 15 bytes of its name.
pub fn spawn<T: Send + 'static>(name: &str, body: impl FnOnce() -> T + Send + 'static) -> io::Result<JoinHandle<T>> {
    Builder::new().name(name.to_owned()).stack_size(STACK_BYTES).spawn(body)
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
