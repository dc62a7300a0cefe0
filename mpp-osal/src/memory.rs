//! One allocation, from any of the allocators, mapped into this process.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::ptr::NonNull;

use memmap2::{MmapOptions, MmapRaw};
use nix::fcntl::{FcntlArg, OFlag, SealFlag, fcntl};
use nix::sys::memfd::{MFdFlags, memfd_create};

use crate::dma;
use crate::heap::HeapBlock;
use crate::pages::{Pages, page_size};

/// More than an 8K picture. A larger memfd gets its memory only as it is used.
const MOST_FILLED_IN: usize = 64 << 20;

/// Where memory comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum MemoryKind {
    /// Private memory of this process. It is the fastest, and has no file descriptor.
    #[default]
    Heap,
    /// An anonymous file of whole pages, which other processes can map.
    Memfd,
    /// A dma-buf from the system heap, which devices can use too. Without that heap, a memfd.
    DmaHeap,
}

/// What the CPU does to memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Only reads.
    Read,
    /// Writes, and may read.
    Write,
}

/// Why memory could not be had.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum MemoryError {
    #[error("a buffer cannot have a size of 0")]
    ZeroSize,
    #[error("out of memory: {size} bytes could not be allocated")]
    OutOfMemory { size: usize },
    #[error("the imported file holds {available} bytes but {size} are needed; check the size that was given")]
    FileTooShort { size: usize, available: u64 },
    #[error("cannot {action} a buffer of {size} bytes: {}", io::Error::from_raw_os_error(*errno))]
    System { action: &'static str, size: usize, errno: i32 },
}

fn system<E: Into<io::Error>>(action: &'static str, size: usize) -> impl Fn(E) -> MemoryError {
    move |error| MemoryError::System { action, size, errno: error.into().raw_os_error().unwrap_or(nix::libc::EINVAL) }
}

#[derive(Debug)]
enum Backing {
    Heap(HeapBlock),
    Memfd(File, Pages),
    File { file: File, mapping: MmapRaw, is_dma_buf: bool },
    Lent(Lent),
}

/// The start of memory that somebody else owns.
#[derive(Debug)]
struct Lent(NonNull<u8>);

// SAFETY: the lender has promised that any thread may use the memory, and only a raw pointer is given out.
unsafe impl Send for Lent {}
// SAFETY: as above.
unsafe impl Sync for Lent {}

/// Initialised bytes that stay at one address, aligned to [`ALIGNMENT`](crate::ALIGNMENT) unless they are lent.
///
/// It lends only a raw pointer: `mpp-buffer` decides who may read and write.
#[derive(Debug)]
pub struct Memory {
    backing: Backing,
    size: usize,
    writable: bool,
}

impl Memory {
    /// Allocates `size` bytes of zeros.
    pub fn allocate(kind: MemoryKind, size: usize) -> Result<Self, MemoryError> {
        if size == 0 {
            return Err(MemoryError::ZeroSize);
        }
        if kind == MemoryKind::Heap {
            return Ok(Self { backing: Backing::Heap(HeapBlock::zeroed(size)?), size, writable: true });
        }
        let len = size.checked_next_multiple_of(page_size()).ok_or(MemoryError::OutOfMemory { size })?;
        match (kind == MemoryKind::DmaHeap).then(dma::open_heap).flatten() {
            Some(heap) => Self::map(dma::allocate(&heap, len).map_err(system("allocate", size))?.into(), size, true),
            None => Ok(Self { backing: memfd(len).map_err(system("create", size))?, size, writable: true }),
        }
    }

    /// Maps the first `size` bytes of a dma-buf, a memfd or another file, which may be open for reading only.
    ///
    /// Whoever else holds the file must not shorten it, and must agree with this process on when each may write.
    pub fn import(fd: OwnedFd, size: usize) -> Result<Self, MemoryError> {
        if size == 0 {
            return Err(MemoryError::ZeroSize);
        }
        let mut file = File::from(fd);
        let is_dma_buf = [false, true].into_iter().all(|end| dma::sync(file.as_fd(), Access::Read, end).is_ok());
        // Seeking is the documented way to size a dma-buf, but would move the offset of any other file.
        let available = if is_dma_buf { file.seek(SeekFrom::End(0)) } else { file.metadata().map(|about| about.len()) };
        let available = available.map_err(system("import", size))?;
        if available < size as u64 {
            return Err(MemoryError::FileTooShort { size, available });
        }
        Self::map(file, size, is_dma_buf)
    }

    fn map(file: File, size: usize, is_dma_buf: bool) -> Result<Self, MemoryError> {
        let flags = OFlag::from_bits_retain(fcntl(&file, FcntlArg::F_GETFL).map_err(system("map", size))?);
        let writable = flags & OFlag::O_ACCMODE != OFlag::O_RDONLY;
        let map = if writable { MmapOptions::map_raw } else { MmapOptions::map_raw_read_only };
        let mapping = map(MmapOptions::new().len(size), &file).map_err(system("map", size))?;
        Ok(Self { backing: Backing::File { file, mapping, is_dma_buf }, size, writable })
    }

    /// Uses memory that stays its owner's.
    ///
    /// # Safety
    ///
    /// The `size` bytes at `start` must be initialised, and any thread may read and write them while the result lives.
    pub unsafe fn lent(start: NonNull<u8>, size: usize) -> Result<Self, MemoryError> {
        if size == 0 {
            return Err(MemoryError::ZeroSize);
        }
        Ok(Self { backing: Backing::Lent(Lent(start)), size, writable: true })
    }

    /// False for a file that was open for reading only.
    pub fn is_writable(&self) -> bool {
        self.writable
    }

    /// The size that was asked for, in bytes.
    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    /// The first byte.
    #[inline]
    pub fn as_ptr(&self) -> *mut u8 {
        match &self.backing {
            Backing::Heap(block) => block.start().as_ptr(),
            Backing::Memfd(_, pages) => pages.start().as_ptr(),
            Backing::File { mapping, .. } => mapping.as_mut_ptr(),
            Backing::Lent(Lent(start)) => start.as_ptr(),
        }
    }

    /// The file behind the memory. Heap memory has none.
    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        match &self.backing {
            Backing::Heap(_) | Backing::Lent(_) => None,
            Backing::Memfd(file, _) | Backing::File { file, .. } => Some(file.as_fd()),
        }
    }

    /// Makes a device's writes visible before the CPU touches a dma-buf. Other memory needs nothing.
    pub fn begin_access(&self, access: Access) {
        self.sync(access, false);
    }

    /// Ends what [`begin_access`](Self::begin_access) began, and makes the CPU's writes visible to devices.
    pub fn end_access(&self, access: Access) {
        self.sync(access, true);
    }

    fn sync(&self, access: Access, end: bool) {
        if let Backing::File { file, is_dma_buf: true, .. } = &self.backing
            && let Err(error) = dma::sync(file.as_fd(), access, end)
        {
            log::warn!("cannot synchronise a dma-buf: {error}");
        }
    }
}

fn memfd(len: usize) -> io::Result<Backing> {
    let file = File::from(memfd_create(c"mpp-buffer", MFdFlags::MFD_CLOEXEC | MFdFlags::MFD_ALLOW_SEALING)?);
    file.set_len(len as u64)?;
    // If another process shortened the file, our next access would be a fault.
    fcntl(&file, FcntlArg::F_ADD_SEALS(SealFlag::F_SEAL_SHRINK))?;
    let pages = Pages::of_file(file.as_fd(), len)?;
    if len <= MOST_FILLED_IN {
        pages.fill_in();
    }
    Ok(Backing::Memfd(file, pages))
}
