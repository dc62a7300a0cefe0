//! The program's memory: descriptors, addresses, and the handles that stand for either.

use std::collections::BTreeMap;
use std::ffi::c_void;
use std::fs::File;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::ptr::{NonNull, with_exposed_provenance_mut};

use mpp_core::{Buffer, BufferError};
use mpp_osal::fork::ProcessWide;
use nix::errno::Errno;
use nix::libc;

use crate::failure::{Failure, Result};

/// Where the program says that an image lies. That an address is its own is the C caller's promise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Location {
    Handle(u32),
    Physical,
    File(RawFd),
    Address(usize),
    Nowhere,
}

/// What two uses of the same memory have in common.
pub enum Identity {
    /// The device and the inode. A descriptor's number would not do, since programs pass duplicates.
    File(u64, u64),
    Addresses(Range<usize>),
}

impl Identity {
    pub fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::File(device, inode), Self::File(other, its_inode)) => (device, inode) == (other, its_inode),
            (Self::Addresses(one), Self::Addresses(other)) => one.start < other.end && other.start < one.end,
            _ => false,
        }
    }
}

struct Handles {
    /// A file's buffer keeps it open and mapped.
    imported: BTreeMap<u32, Buffer>,
    last: u32,
}

static HANDLES: ProcessWide<Handles> = ProcessWide::new(Handles { imported: BTreeMap::new(), last: 0 });

fn no_handle(handle: u32) -> Failure {
    Failure::invalid(format!("{handle} is no handle, or it has been released"))
}

pub fn release(handle: u32) -> Result<()> {
    HANDLES.with(|handles| handles.imported.remove(&handle)).map(drop).ok_or_else(|| no_handle(handle))
}

impl Location {
    /// The first of these that is given.
    pub fn new(handle: u32, physical: *mut c_void, fd: RawFd, address: *mut c_void) -> Self {
        match () {
            () if handle != 0 => Self::Handle(handle),
            () if !physical.is_null() => Self::Physical,
            () if fd > 0 => Self::File(fd),
            () if !address.is_null() => Self::Address(address.expose_provenance()),
            () => Self::Nowhere,
        }
    }

    /// Makes a handle for the first `size` bytes.
    pub fn import(self, size: usize) -> Result<u32> {
        let (buffer, _) = self.open(size)?;
        Ok(HANDLES.with(|handles| {
            loop {
                // `rga_info_t` holds a handle in an `int`.
                handles.last = handles.last % i32::MAX.cast_unsigned() + 1;
                if !handles.imported.contains_key(&handles.last) {
                    handles.imported.insert(handles.last, buffer);
                    return handles.last;
                }
            }
        }))
    }

    /// The first `size` bytes, if there are so many. Each call gives a buffer of its own, so that the program's threads
    /// can draw on different parts of one image at once.
    pub fn open(self, size: usize) -> Result<(Buffer, Identity)> {
        match self {
            Self::Handle(handle) => {
                let found = HANDLES.with(|handles| handles.imported.get(&handle).cloned());
                let imported = found.ok_or_else(|| no_handle(handle))?;
                if size > imported.size() {
                    return Err(BufferError::TooSmall { needed: size, size: imported.size() }.into());
                }
                match imported.fd() {
                    Some(fd) => open_file(fd.as_raw_fd(), size),
                    None => open_address(imported.as_ptr().expose_provenance(), size),
                }
            }
            Self::File(fd) => open_file(fd, size),
            Self::Address(address) => open_address(address, size),
            Self::Physical => Err(Failure::unsupported("a physical address")),
            Self::Nowhere => Err(Failure::invalid("it has no handle, descriptor or address")),
        }
    }
}

fn open_file(fd: RawFd, size: usize) -> Result<(Buffer, Identity)> {
    let failure = |error: std::io::Error| Failure::invalid(format!("cannot use descriptor {fd}: {error}"));
    // SAFETY: the kernel checks the descriptor.
    let duplicate = Errno::result(unsafe { libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 3) });
    // SAFETY: the kernel has just opened this descriptor for us.
    let file = duplicate.map(|fd| unsafe { File::from_raw_fd(fd) }).map_err(|error| failure(error.into()))?;
    let about = file.metadata().map_err(failure)?;
    // SAFETY: a C program leaves the pixels that it passes alone during the call, and does not shorten their file.
    Ok((unsafe { Buffer::import_uncounted(file.into(), size) }?, Identity::File(about.dev(), about.ino())))
}

fn open_address(address: usize, size: usize) -> Result<(Buffer, Identity)> {
    let range = address..address.saturating_add(size);
    let start = NonNull::new(with_exposed_provenance_mut(address)).filter(|_| is_mapped(range.clone()));
    let missing = || Failure::invalid(format!("{size} bytes are needed at {address:#x}, but not all are mapped"));
    // SAFETY: a C program passes an address that holds the image, and leaves the pixels alone during the call.
    Ok((unsafe { Buffer::from_raw(start.ok_or_else(missing)?, size) }?, Identity::Addresses(range)))
}

/// Maps in the pages of `span` at once. In a new mapping each first write is a fault, and those of a 1080p picture take
/// four times as long as this. Kernels before 5.14 refuse, which costs only speed.
pub fn prefault(buffer: &Buffer, span: Range<usize>) {
    let start = span.start / page_size() * page_size();
    // SAFETY: the advice leaves the contents alone.
    unsafe { libc::madvise(buffer.as_ptr().wrapping_add(start).cast(), span.end - start, libc::MADV_POPULATE_READ) };
}

fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// An address comes without a size, so this is all that can be checked: mincore(2) fails on a gap.
fn is_mapped(range: Range<usize>) -> bool {
    const PAGES: usize = 4096;
    let page = page_size();
    let mut residence = [0; PAGES];
    (range.start / page * page..range.end).step_by(PAGES * page).all(|start| {
        let len = (range.end - start).min(PAGES * page);
        // SAFETY: the kernel checks the range, and writes a byte for each of its pages.
        let outcome = unsafe { libc::mincore(with_exposed_provenance_mut(start), len, residence.as_mut_ptr()) };
        Errno::result(outcome) != Err(Errno::ENOMEM)
    })
}
