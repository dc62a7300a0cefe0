//! Reference-counted memory, lent out under a run-time check.

use std::any::Any;
use std::ops::{Deref, DerefMut};
use std::os::fd::{BorrowedFd, OwnedFd};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use mpp_osal::sync::Mutex;
use mpp_osal::{Access, Memory, MemoryKind};

use crate::group::Membership;
use crate::users::Users;
use crate::{BufferError, Layout};

/// The part of a buffer that a group keeps for reuse.
#[derive(Debug)]
pub(crate) struct Storage {
    pub(crate) memory: Memory,
    /// Shared with the other buffers on the same file.
    pub(crate) users: Arc<Users>,
    pub(crate) last_use: Mutex<LastUse>,
    /// Its group is to free it, not to keep it.
    pub(crate) discarded: AtomicBool,
    index: Mutex<Option<usize>>,
    attachment: OnceLock<Box<dyn Any + Send + Sync>>,
}

/// One time of use of a storage, from the first handle to the last.
#[derive(Debug)]
pub(crate) struct Lease {
    /// Shared only so that `drop` can pass it on.
    pub(crate) storage: Arc<Storage>,
    membership: Option<Membership>,
}

/// A storage's latest time of use, which may be over.
#[derive(Debug, Clone, Default)]
pub(crate) struct LastUse {
    pub lease: Weak<Lease>,
    pub membership: Option<Membership>,
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(membership) = self.membership.take() {
            membership.give_back(Arc::clone(&self.storage));
        }
    }
}

/// A handle to memory. Clones share it; when the last is dropped, it goes back to its group or is freed.
///
/// There may be many readers or one writer at a time. Asking for more is an error, never a wait. All buffers of this
/// process that lie in one file count as one.
#[derive(Debug, Clone)]
pub struct Buffer(pub(crate) Arc<Lease>);

impl Buffer {
    /// Allocates `size` bytes of zeros that belong to no group.
    pub fn new(kind: MemoryKind, size: usize) -> Result<Self, BufferError> {
        Ok(Self::loose(Memory::allocate(kind, size)?))
    }

    /// Like [`import_unchecked`](Self::import_unchecked), whose rule holds here too, though the compiler cannot ask
    /// for it. A memfd that allows seals is sealed, so that nobody can ever shorten it.
    #[deprecated = "what others do to the file can cause undefined behaviour; use `import_unchecked`"]
    pub fn import(fd: OwnedFd, size: usize) -> Result<Self, BufferError> {
        Ok(Self::loose(Memory::seal_and_import(fd, size)?))
    }

    /// Maps the first `size` bytes of a dma-buf, a memfd or another file. The buffer belongs to no group.
    ///
    /// A file may be imported any number of times. Its buffers share one mapping, if that is long enough, and one count
    /// of readers and writers. Only dma-bufs before Linux 5.3 cannot be recognised, and count as different files.
    ///
    /// # Safety
    ///
    /// [`read`](Self::read) and [`write`](Self::write) see only this process's buffers. Whoever uses the file in
    /// another way (a process, a device, a descriptor or a mapping) must not shorten it while the buffer lives, write
    /// to it while the buffer is being read, or use it while the buffer is being written.
    pub unsafe fn import_unchecked(fd: OwnedFd, size: usize) -> Result<Self, BufferError> {
        Ok(Self::loose(Memory::import(fd, size)?))
    }

    /// For C programs, which keep their imports of one file apart by themselves.
    ///
    /// # Safety
    ///
    /// As for [`import_unchecked`](Self::import_unchecked), with other buffers among those that are not seen.
    #[doc(hidden)]
    pub unsafe fn import_uncounted(fd: OwnedFd, size: usize) -> Result<Self, BufferError> {
        Ok(Self::lease(Storage::with_users(Memory::import(fd, size)?, Arc::default()), None))
    }

    /// Borrows the bytes of `owner` for reading only, with no copy. The buffer belongs to no group.
    ///
    /// The owner is dropped when the buffer is freed, by the thread that lets go of it last.
    ///
    /// ```
    /// # use mpp_buffer::{Buffer, BufferError};
    /// let buffer = Buffer::from_owner(std::sync::Arc::<[u8]>::from([1, 2, 3]))?;
    /// assert_eq!(*buffer.read()?, [1, 2, 3]);
    /// assert!(!buffer.is_writable());
    /// # Ok::<(), BufferError>(())
    /// ```
    pub fn from_owner(owner: impl AsRef<[u8]> + Send + 'static) -> Result<Self, BufferError> {
        Ok(Self::loose(Memory::from_owner(owner)?))
    }

    /// Like [`from_owner`](Self::from_owner), but the bytes can be written too.
    pub fn from_owner_mut(owner: impl AsMut<[u8]> + Send + 'static) -> Result<Self, BufferError> {
        Ok(Self::loose(Memory::from_owner_mut(owner)?))
    }

    /// Uses memory that stays the caller's, such as a camera's mapped buffer. The buffer belongs to no group.
    ///
    /// # Safety
    ///
    /// The `size` bytes at `start` must be initialised, and valid for reading and writing from any thread until the
    /// buffer is freed. Nothing else may write them while the buffer is being read, or use them while it is written.
    pub unsafe fn from_raw(start: NonNull<u8>, size: usize) -> Result<Self, BufferError> {
        // SAFETY: the caller's promise covers it.
        Ok(Self::loose(unsafe { Memory::lent(start, size) }?))
    }

    pub(crate) fn loose(memory: Memory) -> Self {
        Self::lease(Storage::new(memory), None)
    }

    pub(crate) fn membership(&self) -> Option<&Membership> {
        self.0.membership.as_ref()
    }

    pub(crate) fn lease(storage: Arc<Storage>, membership: Option<Membership>) -> Self {
        let lease = Arc::new(Lease { storage, membership: membership.clone() });
        *lease.storage.last_use.lock() = LastUse { lease: Arc::downgrade(&lease), membership };
        Self(lease)
    }

    /// The storage of a buffer that has no other handle and no group.
    pub(crate) fn into_storage(self) -> Result<Arc<Storage>, BufferError> {
        let lease = Arc::into_inner(self.0).filter(|lease| lease.membership.is_none());
        lease.map(|lease| Arc::clone(&lease.storage)).ok_or(BufferError::NotLoose)
    }

    #[inline]
    fn memory(&self) -> &Memory {
        &self.0.storage.memory
    }

    pub(crate) fn users(&self) -> &Users {
        &self.0.storage.users
    }

    /// The size in bytes that the memory was created with. A reused buffer may be larger than was asked for.
    #[inline]
    pub fn size(&self) -> usize {
        self.memory().size()
    }

    /// The descriptor with which a device or another process can map the memory. Heap memory has none.
    ///
    /// The checks of [`read`](Self::read) and [`write`](Self::write) cannot see what is done through it. Nobody may
    /// write through it while the buffer is being read or written: that is undefined behaviour, even in safe code.
    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.memory().fd()
    }

    /// The first byte, aligned to 64 unless the memory is the caller's. Access through it is not checked.
    #[inline]
    pub fn as_ptr(&self) -> *mut u8 {
        self.memory().as_ptr()
    }

    /// The owner's number for this memory, which survives reuse.
    pub fn index(&self) -> Option<usize> {
        *self.0.storage.index.lock()
    }

    /// Sets the [`index`](Self::index).
    pub fn set_index(&self, index: Option<usize>) {
        *self.0.storage.index.lock() = index;
    }

    /// A value that stays with the memory through reuse and is dropped with it, such as a display's name for it.
    ///
    /// The first call makes it. There is only one, so asking for another type gives `None`.
    #[doc(hidden)]
    pub fn attachment<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> Option<&T> {
        self.0.storage.attachment.get_or_init(|| Box::new(make())).downcast_ref()
    }

    /// False for an imported file that was open for reading only, and after [`from_owner`](Self::from_owner).
    pub fn is_writable(&self) -> bool {
        self.memory().is_writable()
    }

    /// Whether it is a dma-buf that the CPU is not known to cache, and so may be slow to read.
    #[doc(hidden)]
    pub fn is_uncached(&self) -> bool {
        self.memory().is_uncached()
    }

    /// Has the memory freed when its last handle is dropped, instead of going back to its group.
    #[doc(hidden)]
    pub fn discard(&self) {
        self.0.storage.discarded.store(true, Ordering::Relaxed);
    }

    /// Makes a device's writes to a dma-buf visible through [`as_ptr`](Self::as_ptr). The guards do this themselves.
    pub fn begin_access(&self, access: Access) {
        self.memory().begin_access(access);
    }

    /// Ends what [`begin_access`](Self::begin_access) began, and makes the CPU's writes visible to devices.
    pub fn end_access(&self, access: Access) {
        self.memory().end_access(access);
    }

    /// How many handles and guards share the memory.
    pub fn ref_count(&self) -> usize {
        Arc::strong_count(&self.0)
    }

    /// Whether both are handles to one buffer.
    pub fn same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Lends the bytes for reading, unless they are being written.
    pub fn read(&self) -> Result<ReadGuard, BufferError> {
        self.users().begin_read()?;
        self.memory().begin_access(Access::Read);
        Ok(ReadGuard(self.clone()))
    }

    /// Lends the bytes for writing, unless they are being read or written.
    pub fn write(&self) -> Result<WriteGuard, BufferError> {
        if !self.is_writable() {
            return Err(BufferError::ReadOnly);
        }
        self.users().begin_write()?;
        self.memory().begin_access(Access::Write);
        Ok(WriteGuard { buffer: self.clone(), readers_after: 0 })
    }

    /// Whether this is the only handle, and it can be written now.
    pub(crate) fn is_exclusive(&self) -> bool {
        self.ref_count() == 1 && self.is_writable() && self.users().is_idle()
    }

    /// A copy of the first `size` bytes, in memory of the same kind.
    pub(crate) fn duplicate(&self, size: usize) -> Result<Self, BufferError> {
        let bytes = self.read()?;
        let copy = match self.membership().and_then(Membership::boundless_group) {
            Some(group) => group.get(size)?,
            None => Self::new(self.memory().kind(), size)?,
        };
        copy.write()?[..size].copy_from_slice(&bytes[..size]);
        Ok(copy)
    }

    pub(crate) fn check_suits(&self, layout: Layout) -> Result<(), BufferError> {
        // Allocated and mapped memory is aligned, and `from_raw` has always taken any address.
        if self.memory().has_owner() && layout.format().has_wide_samples() && self.as_ptr().addr() % 2 == 1 {
            return Err(BufferError::OddAddress { format: layout.format() });
        }
        self.check_holds(layout.size())
    }

    pub(crate) fn check_holds(&self, needed: usize) -> Result<(), BufferError> {
        if needed > self.size() { Err(BufferError::TooSmall { needed, size: self.size() }) } else { Ok(()) }
    }
}

impl Storage {
    pub(crate) fn new(memory: Memory) -> Arc<Self> {
        let users = memory.companion();
        Self::with_users(memory, users)
    }

    fn with_users(memory: Memory, users: Arc<Users>) -> Arc<Self> {
        let (last_use, index) = (Mutex::default(), Mutex::new(None));
        Arc::new(Self {
            memory,
            users,
            last_use,
            discarded: AtomicBool::new(false),
            index,
            attachment: OnceLock::new(),
        })
    }
}

/// A buffer's bytes, which nobody can write while this lives. It keeps the buffer alive.
#[derive(Debug)]
pub struct ReadGuard(Buffer);

impl Deref for ReadGuard {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: the memory is initialised and kept alive by the handle, and a counted reader rules out a writer.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr(), self.0.size()) }
    }
}

impl AsRef<[u8]> for ReadGuard {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl Drop for ReadGuard {
    fn drop(&mut self) {
        self.0.memory().end_access(Access::Read);
        self.0.users().end_read();
    }
}

/// A buffer's bytes, which nobody else can read or write while this lives. It keeps the buffer alive.
#[derive(Debug)]
pub struct WriteGuard {
    buffer: Buffer,
    readers_after: usize,
}

impl WriteGuard {
    /// Becomes a reader, with no moment at which another writer could step in.
    pub(crate) fn downgrade(mut self) -> ReadGuard {
        let buffer = self.buffer.clone();
        self.readers_after = 1;
        drop(self);
        buffer.memory().begin_access(Access::Read);
        ReadGuard(buffer)
    }
}

impl Deref for WriteGuard {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: the memory is initialised and kept alive by the handle, and this guard is its only user.
        unsafe { std::slice::from_raw_parts(self.buffer.as_ptr(), self.buffer.size()) }
    }
}

impl DerefMut for WriteGuard {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as for `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.buffer.as_ptr(), self.buffer.size()) }
    }
}

impl Drop for WriteGuard {
    fn drop(&mut self) {
        self.buffer.memory().end_access(Access::Write);
        self.buffer.users().end_write(self.readers_after);
    }
}
