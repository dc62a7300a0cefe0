//! Zeroed, aligned memory of this process, whose allocation may fail without aborting.
//!
//! Large blocks are cut side by side from address space that is backed by huge pages. A picture then costs one or two
//! page faults instead of hundreds, and only the last huge page is partly unused. Each block unmaps its own pages.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::num::NonZeroUsize;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::Pod;
use nix::sys::mman::{MapFlags, MmapAdvise, ProtFlags, madvise, mmap_anonymous, munmap};
use parking_lot::Mutex;

use crate::MemoryError;

/// Every allocation starts on a multiple of this many bytes: a cache line, and the widest vector.
pub const ALIGNMENT: usize = 64;

const SMALLEST_MAPPED: usize = 64 << 10;
const HUGE_PAGE: usize = 2 << 20;
const RESERVATION: usize = 32 << 20;

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    let size = unsafe { nix::libc::sysconf(nix::libc::_SC_PAGESIZE) };
    usize::try_from(size).unwrap_or(4096)
}

/// Whole pages of an anonymous mapping that nothing else refers to.
#[derive(Debug)]
struct Pages {
    start: NonNull<u8>,
    len: usize,
}

// SAFETY: the pages are owned, like a `Box<[u8]>`.
unsafe impl Send for Pages {}

impl Pages {
    /// At least `len` bytes that start on a huge page.
    fn reserve(len: usize) -> Option<Self> {
        let len = len.checked_next_multiple_of(HUGE_PAGE)?.checked_add(HUGE_PAGE)?;
        let protection = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
        // SAFETY: the kernel chooses the address, so no mapping is replaced.
        let start = unsafe { mmap_anonymous(None, NonZeroUsize::new(len)?, protection, MapFlags::MAP_PRIVATE) }.ok()?;
        // SAFETY: the advice leaves the contents alone. A kernel without huge pages refuses it, which costs only speed.
        let _ = unsafe { madvise(start, len, MmapAdvise::MADV_HUGEPAGE) };
        let mut pages = Self { start: start.cast(), len };
        drop(pages.cut(start.addr().get().wrapping_neg() % HUGE_PAGE));
        Some(pages)
    }

    /// Splits off the first `len` bytes, a whole number of pages, if there are so many.
    fn cut(&mut self, len: usize) -> Option<Self> {
        self.len = self.len.checked_sub(len)?;
        let first = Self { start: self.start, len };
        // SAFETY: the mapping holds `len` bytes.
        self.start = unsafe { self.start.add(len) };
        Some(first)
    }

    fn allocate(size: usize) -> Option<Self> {
        static UNUSED: Mutex<Option<Pages>> = Mutex::new(None);
        let len = size.checked_next_multiple_of(page_size())?;
        let mut unused = UNUSED.lock();
        let cut = unused.as_mut().and_then(|pages| pages.cut(len));
        cut.or_else(|| unused.insert(Self::reserve(len.max(RESERVATION))?).cut(len))
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the pages are ours alone, and nothing borrows them any more.
        if let Some(Err(error)) = (self.len > 0).then(|| unsafe { munmap(self.start.cast(), self.len) }) {
            log::warn!("cannot unmap {} bytes: {error}", self.len);
        }
    }
}

#[derive(Debug)]
enum Source {
    Mapped(Pages),
    Allocator(NonNull<u8>, Layout),
}

/// Bytes that start as zero and are aligned to [`ALIGNMENT`].
#[derive(Debug)]
pub(crate) struct HeapBlock(Source);

// SAFETY: the block is owned, and lends out only a raw pointer.
unsafe impl Send for HeapBlock {}
// SAFETY: as above.
unsafe impl Sync for HeapBlock {}

thread_local!(static ALLOCATIONS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });

/// How many heap buffers and [`HeapSlice`]s this thread has asked for. A steady stream should add none.
pub fn heap_allocations() -> u64 {
    ALLOCATIONS.get()
}

impl HeapBlock {
    pub(crate) fn zeroed(size: usize) -> Result<Self, MemoryError> {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        let source = Layout::from_size_align(size.max(1), ALIGNMENT).ok().and_then(|layout| {
            if size >= SMALLEST_MAPPED {
                return Pages::allocate(size).map(Source::Mapped);
            }
            // SAFETY: the layout's size is not zero.
            NonNull::new(unsafe { alloc::alloc_zeroed(layout) }).map(|start| Source::Allocator(start, layout))
        });
        source.map(Self).ok_or(MemoryError::OutOfMemory { size })
    }

    pub(crate) fn start(&self) -> NonNull<u8> {
        match self.0 {
            Source::Mapped(Pages { start, .. }) | Source::Allocator(start, _) => start,
        }
    }
}

impl Drop for HeapBlock {
    fn drop(&mut self) {
        if let Source::Allocator(start, layout) = self.0 {
            // SAFETY: `zeroed` allocated it with this layout.
            unsafe { alloc::dealloc(start.as_ptr(), layout) };
        }
    }
}

/// Like a `Box<[T]>` of zeros, for tables that are sized by the input: allocation may fail, and faults in few pages.
#[derive(Debug)]
pub struct HeapSlice<T> {
    block: HeapBlock,
    len: usize,
    items: PhantomData<T>,
}

impl<T: Pod> HeapSlice<T> {
    /// Allocates `len` items, aligned to [`ALIGNMENT`].
    pub fn zeroed(len: usize) -> Result<Self, MemoryError> {
        const { assert!(align_of::<T>() <= ALIGNMENT) };
        Ok(Self { block: HeapBlock::zeroed(len.saturating_mul(size_of::<T>()))?, len, items: PhantomData })
    }
}

impl<T: Pod> Deref for HeapSlice<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the block is aligned and holds `len` items, and any bytes are a valid `T`.
        unsafe { std::slice::from_raw_parts(self.block.start().cast().as_ptr(), self.len) }
    }
}

impl<T: Pod> DerefMut for HeapSlice<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`, and `&mut self` is the only way to the block.
        unsafe { std::slice::from_raw_parts_mut(self.block.start().cast().as_ptr(), self.len) }
    }
}
