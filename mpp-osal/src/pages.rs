//! Mappings that start on a huge page.

use std::io;
use std::num::NonZeroUsize;
use std::os::fd::BorrowedFd;
use std::ptr::NonNull;

use nix::errno::Errno;
use nix::sys::mman::{MapFlags, MmapAdvise, ProtFlags, madvise, mmap, mmap_anonymous, munmap};

const HUGE_PAGE: usize = 2 << 20;
const READ_WRITE: ProtFlags = ProtFlags::PROT_READ.union(ProtFlags::PROT_WRITE);

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    let size = unsafe { nix::libc::sysconf(nix::libc::_SC_PAGESIZE) };
    usize::try_from(size).unwrap_or(4096)
}

/// Whole pages of a mapping, which are unmapped on drop.
#[derive(Debug)]
pub(crate) struct Pages {
    start: NonNull<u8>,
    len: usize,
}

// SAFETY: the pages are owned, like a `Box<[u8]>`.
unsafe impl Send for Pages {}
// SAFETY: they are lent out only as a raw pointer.
unsafe impl Sync for Pages {}

impl Pages {
    /// At least `len` bytes that start on a huge page.
    pub fn reserve(len: usize) -> Option<Self> {
        let len = len.checked_next_multiple_of(HUGE_PAGE)?.checked_add(HUGE_PAGE)?;
        // SAFETY: the kernel chooses the address, so no mapping is replaced.
        let start = unsafe { mmap_anonymous(None, NonZeroUsize::new(len)?, READ_WRITE, MapFlags::MAP_PRIVATE) }.ok()?;
        // SAFETY: the advice leaves the contents alone. A kernel without huge pages refuses it, which costs only speed.
        let _ = unsafe { madvise(start, len, MmapAdvise::MADV_HUGEPAGE) };
        let mut pages = Self { start: start.cast(), len };
        drop(pages.cut(start.addr().get().wrapping_neg() % HUGE_PAGE));
        Some(pages)
    }

    /// Splits off the first `len` bytes, a whole number of pages, if there are so many.
    pub fn cut(&mut self, len: usize) -> Option<Self> {
        self.len = self.len.checked_sub(len)?;
        let first = Self { start: self.start, len };
        // SAFETY: the mapping holds `len` bytes.
        self.start = unsafe { self.start.add(len) };
        Some(first)
    }

    /// Maps `len` bytes of a file for reading and writing, if it can from the start of a huge page.
    pub fn of_file(file: BorrowedFd<'_>, len: usize) -> io::Result<Self> {
        let free_place = (len >= HUGE_PAGE).then(|| Self::reserve(len)).flatten().map(|room| room.start.addr());
        let size = NonZeroUsize::new(len).ok_or(Errno::EINVAL)?;
        // SAFETY: the address is only a hint, so no mapping is replaced.
        let start = unsafe { mmap(free_place, size, READ_WRITE, MapFlags::MAP_SHARED, file, 0) }?;
        Ok(Self { start: start.cast(), len })
    }

    /// Maps parts of a file side by side, for reading and writing. Each is an offset and a length in whole pages.
    pub fn of_parts(file: BorrowedFd<'_>, parts: &[(u32, usize)]) -> io::Result<Self> {
        let len = parts.iter().try_fold(0_usize, |sum, &(_, len)| sum.checked_add(len)).ok_or(Errno::ENOMEM)?;
        let size = |len| NonZeroUsize::new(len).ok_or(Errno::EINVAL);
        // SAFETY: the kernel chooses the address, so no mapping is replaced.
        let start = unsafe { mmap_anonymous(None, size(len)?, ProtFlags::PROT_NONE, MapFlags::MAP_PRIVATE) }?;
        let (pages, mut place) = (Self { start: start.cast(), len }, start.addr().get());
        for &(offset, len) in parts {
            let flags = MapFlags::MAP_SHARED | MapFlags::MAP_FIXED;
            // SAFETY: it replaces only pages of the mapping just made.
            unsafe { mmap(NonZeroUsize::new(place), size(len)?, READ_WRITE, flags, file, offset as _) }?;
            place += len;
        }
        Ok(pages)
    }

    /// The first byte.
    #[inline(always)]
    pub fn start(&self) -> NonNull<u8> {
        self.start
    }

    /// Gives a memfd all its memory now, in huge pages as far as they fit. By default it gets none, and a fault for each
    /// small page makes a picture's first use three times as dear. Kernels before 6.1 refuse, which costs only speed.
    pub fn fill_in(&self) {
        const MADV_POPULATE_WRITE: i32 = 23;
        const MADV_COLLAPSE: i32 = 25;
        let advise = |offset: usize, len: usize, advice: i32| {
            // SAFETY: the range lies in our mapping, and neither advice changes its contents.
            unsafe { nix::libc::madvise(self.start.as_ptr().add(offset).cast(), len, advice) };
        };
        for offset in (0..self.len / HUGE_PAGE).map(|number| number * HUGE_PAGE) {
            // A range that has no page at all is not collapsed.
            advise(offset, 1, MADV_POPULATE_WRITE);
            advise(offset, HUGE_PAGE, MADV_COLLAPSE);
        }
        advise(0, self.len, MADV_POPULATE_WRITE);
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
