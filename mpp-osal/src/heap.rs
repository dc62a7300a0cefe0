//! Zeroed, aligned memory of this process, whose allocation may fail without aborting.
//!
//! Large blocks are cut side by side from address space that is backed by huge pages. A picture then costs one or two
//! page faults instead of hundreds, and only the last huge page is partly unused. Each block unmaps its own pages.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::Pod;

use crate::MemoryError;
use crate::fork::ProcessWide;
use crate::pages::{Pages, page_size};

/// Every allocation starts on a multiple of this many bytes: a cache line, and the widest vector.
pub const ALIGNMENT: usize = 64;

const SMALLEST_MAPPED: usize = 64 << 10;
const RESERVATION: usize = 32 << 20;

fn cut_pages(size: usize) -> Option<Pages> {
    static UNUSED: ProcessWide<Option<Pages>> = ProcessWide::new(None);
    let len = size.checked_next_multiple_of(page_size())?;
    UNUSED.with(|unused| {
        let cut = unused.as_mut().and_then(|pages| pages.cut(len));
        cut.or_else(|| unused.insert(Pages::reserve(len.max(RESERVATION))?).cut(len))
    })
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
                return cut_pages(size).map(Source::Mapped);
            }
            // SAFETY: the layout's size is not zero.
            NonNull::new(unsafe { alloc::alloc_zeroed(layout) }).map(|start| Source::Allocator(start, layout))
        });
        source.map(Self).ok_or(MemoryError::OutOfMemory { size })
    }

    #[inline(always)]
    pub(crate) fn start(&self) -> NonNull<u8> {
        match &self.0 {
            Source::Mapped(pages) => pages.start(),
            Source::Allocator(start, _) => *start,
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
