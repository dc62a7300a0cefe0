//! A way back to a buffer's memory that does not keep it in use.

use std::sync::Weak;

use crate::Buffer;
use crate::buffer::{Lease, Storage};
use crate::group::Membership;

/// A storage's latest time of use, which may be over.
#[derive(Debug, Clone, Default)]
pub(crate) struct LastUse {
    pub lease: Weak<Lease>,
    pub membership: Option<Membership>,
}

/// Names a piece of memory through all its reuses, as MPP's handles do.
#[derive(Debug, Clone)]
pub struct WeakBuffer(pub(crate) Weak<Storage>);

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
