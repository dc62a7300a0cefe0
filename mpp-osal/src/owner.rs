//! A value that is kept only for the bytes that it has lent.

use std::fmt;
use std::ptr::NonNull;

/// It is held by a raw pointer, since moving a `Box` would invalidate pointers to bytes inside the value.
pub(crate) struct Owner(NonNull<dyn Send>);

// SAFETY: the value is `Send`.
unsafe impl Send for Owner {}
// SAFETY: a shared `Owner` gives no access to the value.
unsafe impl Sync for Owner {}

impl Owner {
    /// Asks `value` for its bytes, once. It is not touched again until it is dropped, so they stay borrowed till then.
    pub fn new<T: Send + 'static>(value: T, lend: impl FnOnce(&mut T) -> NonNull<[u8]>) -> (Self, NonNull<[u8]>) {
        let mut value = NonNull::from(Box::leak(Box::new(value)));
        let owner = Self(value);
        // SAFETY: the value is alive, and nothing else refers to it.
        (owner, lend(unsafe { value.as_mut() }))
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a `Box`, and the bytes are no longer in use.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

impl fmt::Debug for Owner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Owner")
    }
}
