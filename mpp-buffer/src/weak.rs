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
        let storage = self.0.upgrade()?;
        let in_use = || storage.last_use.lock().lease.upgrade().map(Buffer);
        let membership = storage.last_use.lock().membership.clone();
        // The group may lend it to another thread between the first two looks.
        in_use().or_else(|| membership?.take_back(&storage)).or_else(in_use)
    }
}
