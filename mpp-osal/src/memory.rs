//! One allocation, from any of the allocators, mapped into this process.

use std::any::Any;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::ptr::NonNull;
use std::sync::Arc;

use nix::fcntl::{FcntlArg, OFlag, SealFlag, fcntl};
use nix::sys::memfd::{MFdFlags, memfd_create};

use crate::MemoryError;
use crate::dma::{self, Access};
use crate::dma_heaps::{Caching, HeapFlags};
use crate::files::{KnownFile, Mapping};
use crate::heap::HeapBlock;
use crate::owner::Owner;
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

fn system<E: Into<io::Error>>(action: &'static str, size: usize) -> impl Fn(E) -> MemoryError {
    move |error| MemoryError::System { action, size, errno: error.into().raw_os_error().unwrap_or(nix::libc::EINVAL) }
}

/// What keeps the bytes alive.
#[derive(Debug)]
enum Backing {
    Heap {
        _block: HeapBlock,
    },
    /// The file comes last, so that it is forgotten before it is closed.
    File {
        known: Arc<KnownFile>,
        _mapping: Arc<Mapping>,
        file: File,
        is_dma_buf: bool,
    },
    Owned {
        _owner: Owner,
        /// The same bytes, if they are a driver's and it can export them.
        dma_buf: Option<Arc<OwnedFd>>,
        caching: Caching,
    },
    Lent,
}

impl Backing {
    fn owned(owner: Owner) -> Self {
        Self::Owned { _owner: owner, dma_buf: None, caching: Caching::Cached }
    }
}

#[derive(Debug)]
struct Start(*mut u8);

// SAFETY: any thread may use the memory of each backing, and only a raw pointer is given out.
unsafe impl Send for Start {}
// SAFETY: as above.
unsafe impl Sync for Start {}

/// Initialised bytes that stay at one address, aligned to [`ALIGNMENT`](crate::ALIGNMENT) unless they are borrowed.
///
/// It lends only a raw pointer: `mpp-buffer` decides who may read and write.
#[derive(Debug)]
pub struct Memory {
    start: Start,
    size: usize,
    writable: bool,
    backing: Backing,
}

impl Memory {
    fn new(start: *mut u8, size: usize, writable: bool, backing: Backing) -> Result<Self, MemoryError> {
        if size == 0 { Err(MemoryError::ZeroSize) } else { Ok(Self { start: Start(start), size, writable, backing }) }
    }

    /// Allocates `size` bytes of zeros.
    pub fn allocate(kind: MemoryKind, size: usize) -> Result<Self, MemoryError> {
        Self::allocate_with(kind, HeapFlags::default(), size)
    }

    /// Like [`allocate`](Self::allocate). A dma-buf comes from the heap that best matches `heap_flags`.
    pub fn allocate_with(kind: MemoryKind, heap_flags: HeapFlags, size: usize) -> Result<Self, MemoryError> {
        if size == 0 {
            return Err(MemoryError::ZeroSize);
        }
        if kind == MemoryKind::Heap {
            let block = HeapBlock::zeroed(size)?;
            return Self::new(block.start().as_ptr(), size, true, Backing::Heap { _block: block });
        }
        let len = size.checked_next_multiple_of(page_size()).ok_or(MemoryError::OutOfMemory { size })?;
        if let Some((heap, caching)) = (kind == MemoryKind::DmaHeap).then(|| heap_flags.open()).flatten() {
            return Self::map(dma::allocate(&heap, len).map_err(system("allocate", size))?, size, Some(caching));
        }
        let (file, pages) = memfd(len).map_err(system("create", size))?;
        let (known, _) = KnownFile::find(&file.metadata().map_err(system("create", size))?);
        let mapping = known.offer(Mapping::of_own(pages, len));
        Self::new(mapping.start(), size, true, Backing::File { known, _mapping: mapping, file, is_dma_buf: false })
    }

    /// Maps the first `size` bytes of a dma-buf, a memfd or another file, which may be open for reading only. A file
    /// that other `Memory` has mapped is not mapped again, so its pages need not be faulted in anew.
    ///
    /// Whoever else holds the file must not shorten it, and must agree with this process on when each may write.
    pub fn import(fd: OwnedFd, size: usize) -> Result<Self, MemoryError> {
        Self::map(fd, size, None)
    }

    fn map(fd: OwnedFd, size: usize, caching: Option<Caching>) -> Result<Self, MemoryError> {
        if size == 0 {
            return Err(MemoryError::ZeroSize);
        }
        let mut file = File::from(fd);
        let about = file.metadata().map_err(system("import", size))?;
        let is_dma_buf = [false, true].into_iter().all(|end| dma::sync(file.as_fd(), Access::Read, end).is_ok());
        // Seeking is the documented way to size a dma-buf, but would move the offset of any other file.
        let available = if is_dma_buf { file.seek(SeekFrom::End(0)) } else { Ok(about.len()) };
        let available = available.map_err(system("import", size))?;
        if available < size as u64 {
            return Err(MemoryError::FileTooShort { size, available });
        }
        let flags = OFlag::from_bits_retain(fcntl(&file, FcntlArg::F_GETFL).map_err(system("map", size))?);
        let writable = flags & OFlag::O_ACCMODE != OFlag::O_RDONLY;
        let (known, latest) = KnownFile::find(&about);
        if is_dma_buf {
            known.caching.get_or_init(|| caching.unwrap_or_else(|| Caching::of_import(file.as_fd())));
        }
        let mapping = match latest.filter(|mapping| mapping.covers(size, writable)) {
            Some(mapping) => mapping,
            None => known.offer(Mapping::new(&file, size, writable).map_err(system("map", size))?),
        };
        Self::new(mapping.start(), size, writable, Backing::File { known, _mapping: mapping, file, is_dma_buf })
    }

    /// Like [`import`](Self::import), but first forbids for good that the file be shortened, if it allows seals.
    pub fn seal_and_import(fd: OwnedFd, size: usize) -> Result<Self, MemoryError> {
        let _ = forbid_shrinking(fd.as_fd());
        Self::import(fd, size)
    }

    /// Keeps `owner`, and uses its bytes for reading only.
    pub fn from_owner(owner: impl AsRef<[u8]> + Send + 'static) -> Result<Self, MemoryError> {
        let (owner, bytes) = Owner::new(owner, |owner| NonNull::from((*owner).as_ref()));
        Self::new(bytes.as_ptr().cast(), bytes.len(), false, Backing::owned(owner))
    }

    /// Keeps `owner`, and uses its bytes.
    pub fn from_owner_mut(owner: impl AsMut<[u8]> + Send + 'static) -> Result<Self, MemoryError> {
        let (owner, bytes) = Owner::new(owner, |owner| NonNull::from((*owner).as_mut()));
        Self::new(bytes.as_ptr().cast(), bytes.len(), true, Backing::owned(owner))
    }

    /// The same for a driver's buffer, whose cache the driver has seen to.
    pub(crate) fn from_driver(
        owner: impl AsMut<[u8]> + Send + 'static,
        dma_buf: Option<Arc<OwnedFd>>,
        caching: Caching,
    ) -> Result<Self, MemoryError> {
        let (owner, bytes) = Owner::new(owner, |owner| NonNull::from((*owner).as_mut()));
        Self::new(bytes.as_ptr().cast(), bytes.len(), true, Backing::Owned { _owner: owner, dma_buf, caching })
    }

    /// Uses memory that stays its owner's.
    ///
    /// # Safety
    ///
    /// The `size` bytes at `start` must be initialised, and any thread may read and write them while the result lives.
    pub unsafe fn lent(start: NonNull<u8>, size: usize) -> Result<Self, MemoryError> {
        Self::new(start.as_ptr(), size, true, Backing::Lent)
    }

    /// One value for all `Memory` on the same file, made when it is first asked for. Other memory gets a new one.
    pub fn companion<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let Backing::File { known, .. } = &self.backing else { return Arc::default() };
        let companion = known.companion.get_or_init(|| Arc::new(T::default()));
        Arc::clone(companion).downcast().expect("a file's companion has one type")
    }

    /// The kind that can take this memory's place.
    pub fn kind(&self) -> MemoryKind {
        match self.backing {
            Backing::File { is_dma_buf: true, .. } => MemoryKind::DmaHeap,
            Backing::File { .. } => MemoryKind::Memfd,
            Backing::Heap { .. } | Backing::Owned { .. } | Backing::Lent => MemoryKind::Heap,
        }
    }

    fn caching(&self) -> Caching {
        match &self.backing {
            Backing::File { known, .. } => known.caching.get().copied().unwrap_or(Caching::Cached),
            Backing::Owned { caching, .. } => *caching,
            Backing::Heap { .. } | Backing::Lent => Caching::Cached,
        }
    }

    /// Whether it is a dma-buf that the CPU is not known to cache, and so may be slow to read.
    pub fn is_uncached(&self) -> bool {
        self.caching() == Caching::Uncached
    }

    /// Whether it keeps a value whose bytes it uses.
    pub fn has_owner(&self) -> bool {
        matches!(self.backing, Backing::Owned { .. })
    }

    /// False for a file that was open for reading only, and for bytes that were lent so.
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
        self.start.0
    }

    /// The file behind the memory. Heap memory has none.
    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        match &self.backing {
            Backing::File { file, .. } => Some(file.as_fd()),
            Backing::Owned { dma_buf, .. } => dma_buf.as_deref().map(AsFd::as_fd),
            Backing::Heap { .. } | Backing::Lent => None,
        }
    }

    /// Makes a device's writes visible before the CPU touches a dma-buf. Other memory needs nothing.
    pub fn begin_access(&self, access: Access) {
        if self.caching() == Caching::CachedAsFallback {
            // The start of an access may discard cache lines, so any that its user has written go out first.
            self.sync(Access::Write, true);
        }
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

/// If anybody shortened a mapped file, our next access would be a fault.
fn forbid_shrinking(file: BorrowedFd<'_>) -> nix::Result<()> {
    fcntl(file, FcntlArg::F_ADD_SEALS(SealFlag::F_SEAL_SHRINK)).map(drop)
}

fn memfd(len: usize) -> io::Result<(File, Pages)> {
    let file = File::from(memfd_create(c"mpp-buffer", MFdFlags::MFD_CLOEXEC | MFdFlags::MFD_ALLOW_SEALING)?);
    file.set_len(len as u64)?;
    forbid_shrinking(file.as_fd())?;
    let pages = Pages::of_file(file.as_fd(), len)?;
    if len <= MOST_FILLED_IN {
        pages.fill_in();
    }
    Ok((file, pages))
}
