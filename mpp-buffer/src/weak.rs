//! A way back to a buffer's memory that does not keep it in use.

use std::sync::{Arc, Weak};

use crate::Buffer;
use crate::buffer::{LastUse, Storage};

/// Names a piece of memory through all its reuses, as MPP's handles do.
#[derive(Debug, Clone)]
pub struct WeakBuffer(Weak<Storage>);

impl Buffer {
    /// A name for the memory that outlasts this use of it.
    #[doc(hidden)]
    pub fn downgrade(&self) -> WeakBuffer {
        WeakBuffer(Arc::downgrade(&self.0.storage))
    }
}

impl WeakBuffer {
    /// A handle beside those of the memory's present users. If it has none, its group lends it anew.
    pub fn upgrade(&self) -> Option<Buffer> {
        loop {
            let storage = self.0.upgrade()?;
            let LastUse { lease, membership } = storage.last_use.lock().clone();
            if let Some(buffer) = lease.upgrade().map(Buffer).or_else(|| membership?.take_back(&storage)) {
                return Some(buffer);
            }
            // Another thread is giving it back, lending it or freeing it.
            drop(storage);
            std::thread::yield_now();
        }
    }
}
