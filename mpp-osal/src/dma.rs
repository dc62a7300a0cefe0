//! The kernel's dma-heap and dma-buf interfaces: `linux/dma-heap.h` and `linux/dma-buf.h`.

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use nix::errno::Errno;
use nix::fcntl::OFlag;

/// What the CPU does to memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Only reads.
    Read,
    /// Writes, and may read.
    Write,
}

#[repr(C)]
struct AllocationData {
    len: u64,
    fd: u32,
    fd_flags: u32,
    heap_flags: u64,
}

mod ioctl {
    nix::ioctl_readwrite!(allocate, b'H', 0, super::AllocationData);
    nix::ioctl_write_ptr!(sync, b'b', 0, u64);
}

pub(crate) fn allocate(heap: &File, len: usize) -> io::Result<OwnedFd> {
    let fd_flags = (OFlag::O_RDWR | OFlag::O_CLOEXEC).bits().cast_unsigned();
    let mut data = AllocationData { len: len as u64, fd: 0, fd_flags, heap_flags: 0 };
    // SAFETY: `data` is the structure that this request takes.
    unsafe { ioctl::allocate(heap.as_raw_fd(), &raw mut data) }?;
    // SAFETY: the kernel has just opened this descriptor for us.
    Ok(unsafe { OwnedFd::from_raw_fd(data.fd as RawFd) })
}

/// Starts or ends a time of CPU access. Fails with `ENOTTY` if the file is no dma-buf.
pub(crate) fn sync(fd: BorrowedFd<'_>, access: Access, end: bool) -> nix::Result<()> {
    const READ: u64 = 1;
    const WRITE: u64 = 2;
    const END: u64 = 4;
    let flags = READ | if access == Access::Write { WRITE } else { 0 } | if end { END } else { 0 };
    loop {
        // SAFETY: `struct dma_buf_sync` is one 64-bit word, which the kernel only reads.
        match unsafe { ioctl::sync(fd.as_raw_fd(), &raw const flags) } {
            Err(Errno::EINTR | Errno::EAGAIN) => {}
            result => return result.map(drop),
        }
    }
}
