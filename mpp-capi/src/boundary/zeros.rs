//! The addresses that handles are taken from.
//!
//! MPP's handles are pointers, and some programs read through them. Ours point into one mapping of zeros, so that such
//! a read finds null pointers. It cannot be written, and so it takes no memory.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::OnceLock;

use nix::sys::mman::{MapFlags, ProtFlags, mmap_anonymous};

/// From one handle to the next, so that each is aligned as a pointer.
pub const STEP: usize = 8;
/// A stale handle is known as such until about this many others have been made.
pub const HANDLES: usize = 8 << 20;
/// More than any structure of MPP's takes, so that even the last handle has zeros behind it.
const TAIL: usize = 64 << 10;

static START: OnceLock<usize> = OnceLock::new();

/// Where handles lie. Panics if the process has no address space left.
pub fn addresses() -> Range<usize> {
    let start = *START.get_or_init(|| {
        const SIZE: NonZeroUsize = NonZeroUsize::new(HANDLES * STEP + TAIL).unwrap();
        // SAFETY: the kernel chooses the address, so no mapping is replaced.
        let zeros = unsafe { mmap_anonymous(None, SIZE, ProtFlags::PROT_READ, MapFlags::MAP_PRIVATE) };
        zeros.expect("handles need 64 MiB of address space").addr().get()
    });
    start..start + HANDLES * STEP
}

/// Whether an address is a handle, or lies behind one.
pub fn contain(address: usize) -> bool {
    START.get().is_some_and(|&start| (start..start + HANDLES * STEP + TAIL).contains(&address))
}
