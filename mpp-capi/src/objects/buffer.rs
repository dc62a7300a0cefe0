//! `MppBuffer`. A piece of memory has one handle for life, so programs can recognise it when it comes round again.

use std::os::fd::AsRawFd;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};

use mpp_core::{Access, Buffer, BufferError, WeakBuffer};

use super::check_span;
use crate::boundary::{Address, Code, Failure, Handle, Object, Out, Owned, Result, Text, status, value_or};
use crate::constants::*;

static BYTES_NOW: AtomicUsize = AtomicUsize::new(0);
static BYTES_AT_PEAK: AtomicUsize = AtomicUsize::new(0);

/// An `MppBufferInfo`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct BufferInfo {
    pub kind: i32,
    pub size: usize,
    pub address: Address,
    pub device_handle: Address,
    pub fd: i32,
    pub index: i32,
}

pub struct CBuffer {
    pub info: BufferInfo,
    offset: usize,
    references: usize,
    /// Keeps the memory from its group while there are references.
    held: Option<Buffer>,
    memory: WeakBuffer,
}

impl Object for CBuffer {
    const NAME: &str = "MppBuffer";
    const NULL_CODE: Code = MPP_ERR_UNKNOW;

    /// Programs ask for the size or descriptor of a frame's buffer without looking whether it has one.
    fn null() -> Failure {
        Failure::routine(Self::NULL_CODE, "the MppBuffer is null")
    }
}

impl CBuffer {
    fn new(buffer: &Buffer, kind: i32) -> Self {
        let (size, fd) = (buffer.size(), buffer.fd().map_or(-1, |fd| fd.as_raw_fd()));
        BYTES_AT_PEAK.fetch_max(BYTES_NOW.fetch_add(size, Ordering::Relaxed) + size, Ordering::Relaxed);
        let (kind, address) = (kind & MPP_BUFFER_TYPE_MASK, Address(buffer.as_ptr()));
        let info = BufferInfo { kind, size, address, device_handle: Address::default(), fd, index: -1 };
        Self { info, offset: 0, references: 0, held: None, memory: buffer.downgrade() }
    }

    /// The handle of this memory, which is made on first use.
    pub fn handle_of(buffer: &Buffer, kind: i32) -> Handle<Self> {
        buffer.attachment(|| Owned::new(Self::new(buffer, kind))).map(Owned::handle).unwrap_or_default()
    }

    pub fn held(&self) -> Result<&Buffer> {
        self.held.as_ref().ok_or_else(|| Failure::new(MPP_NOK, "the MppBuffer has no reference left"))
    }
}

impl Drop for CBuffer {
    fn drop(&mut self) {
        BYTES_NOW.fetch_sub(self.info.size, Ordering::Relaxed);
    }
}

/// One of the references that MPP counts.
pub struct BufferRef(Handle<CBuffer>);

impl BufferRef {
    /// `kind` is the `MppBufferType` for memory that has no handle yet.
    pub fn new(buffer: &Buffer, kind: i32) -> Result<Self> {
        let handle = CBuffer::handle_of(buffer, kind);
        handle.with(|object| {
            object.references += 1;
            object.held.get_or_insert_with(|| buffer.clone());
            Self(handle)
        })
    }

    /// Another reference. As with MPP, a buffer that had none comes back out of its group.
    pub fn share(handle: Handle<CBuffer>) -> Result<Self> {
        // A group frees buffers under its own lock, so it is asked outside this one's.
        let (memory, kind) = handle.with(|object| (object.memory.clone(), object.info.kind))?;
        Self::new(&memory.upgrade().ok_or_else(|| Failure::new(MPP_NOK, "the MppBuffer is being freed"))?, kind)
    }

    pub fn handle(&self) -> Handle<CBuffer> {
        self.0
    }

    /// Passes the reference to the program.
    pub fn release(mut self) -> Handle<CBuffer> {
        std::mem::take(&mut self.0)
    }

    pub fn buffer(&self) -> Result<Buffer> {
        buffer_of(self.0)
    }
}

impl Drop for BufferRef {
    fn drop(&mut self) {
        if let Some(Err(failure)) = self.0.non_null().map(put) {
            failure.log("a buffer was put too often");
        }
    }
}

pub fn buffer_of(handle: Handle<CBuffer>) -> Result<Buffer> {
    handle.try_with(|object| object.held().cloned())
}

fn put(handle: Handle<CBuffer>) -> Result<()> {
    // The memory is let go outside the lock, since that may free this very object or wake a decoder.
    let last = handle.try_with(|object| {
        object.held()?;
        object.references -= 1;
        Ok(object.held.take_if(|_| object.references == 0))
    });
    last.map(drop)
}

/// Copies `count` bytes into a buffer, without the checks that keep Rust's readers and writers apart.
///
/// # Safety
///
/// `source` must be null, or readable for `count` bytes.
pub unsafe fn write(buffer: &Buffer, offset: usize, source: *const u8, count: usize) -> Result<()> {
    check_span(offset, count, buffer.size())?;
    if !buffer.is_writable() {
        return Err(BufferError::ReadOnly.into());
    }
    buffer.begin_access(Access::Write);
    // SAFETY: the span was checked, and the caller vouches for the source.
    let outcome = unsafe { Address(buffer.as_ptr()).plus(offset).copy_from(source, count) };
    buffer.end_access(Access::Write);
    outcome
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_put_with_caller(buffer: Handle<CBuffer>, _caller: Text) -> Code {
    status(|| put(buffer))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_inc_ref_with_caller(buffer: Handle<CBuffer>, _caller: Text) -> Code {
    status(|| BufferRef::share(buffer).map(BufferRef::release).map(drop))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_discard_with_caller(buffer: Handle<CBuffer>, _caller: Text) -> Code {
    // One that waits in its group has had its last put, and goes with this reference.
    status(|| BufferRef::share(buffer)?.buffer().map(|buffer| buffer.discard()))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_info_get_with_caller(buffer: Handle<CBuffer>, info: Out<BufferInfo>, _caller: Text) -> Code {
    status(|| info.set(buffer.with(|buffer| buffer.info)?).map(drop))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_buffer_read_with_caller(
    buffer: Handle<CBuffer>,
    offset: usize,
    data: Address,
    size: usize,
    _caller: Text,
) -> Code {
    status(|| {
        let bytes = buffer_of(buffer)?.read()?;
        check_span(offset, size, bytes.len())?;
        // SAFETY: the span was checked, and the program vouches for `data`.
        unsafe { data.copy_from(bytes[offset..].as_ptr(), size) }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_buffer_write_with_caller(
    buffer: Handle<CBuffer>,
    offset: usize,
    data: *const u8,
    size: usize,
    _caller: Text,
) -> Code {
    // SAFETY: the program vouches for `data`.
    status(|| unsafe { write(&buffer_of(buffer)?, offset, data, size) })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_get_ptr_with_caller(buffer: Handle<CBuffer>, _caller: Text) -> Address {
    value_or(Address::default(), || buffer.with(|buffer| buffer.info.address))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_get_fd_with_caller(buffer: Handle<CBuffer>, _caller: Text) -> i32 {
    value_or(-1, || buffer.with(|buffer| buffer.info.fd))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_get_size_with_caller(buffer: Handle<CBuffer>, _caller: Text) -> usize {
    value_or(0, || buffer.with(|buffer| buffer.info.size))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_get_index_with_caller(buffer: Handle<CBuffer>, _caller: Text) -> i32 {
    value_or(-1, || buffer.with(|buffer| buffer.info.index))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_set_index_with_caller(buffer: Handle<CBuffer>, index: i32, _caller: Text) -> Code {
    status(|| buffer.with(|buffer| buffer.info.index = index))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_get_offset_with_caller(buffer: Handle<CBuffer>, _caller: Text) -> usize {
    value_or(0, || buffer.with(|buffer| buffer.offset))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_set_offset_with_caller(buffer: Handle<CBuffer>, offset: usize, _caller: Text) -> Code {
    if offset != 0 {
        static SAID: Once = Once::new();
        SAID.call_once(|| log::warn!("a buffer's offset has no effect here; use a frame's offset_x and offset_y"));
    }
    status(|| buffer.with(|buffer| buffer.offset = offset))
}

/// The kernel's call covers a whole dma-buf, so a part only has to lie inside it.
fn sync(buffer: Handle<CBuffer>, read_only: i32, part: [u32; 2], call: fn(&Buffer, Access)) -> Result<()> {
    let buffer = buffer_of(buffer)?;
    check_span(part[0] as usize, part[1] as usize, buffer.size())?;
    call(&buffer, if read_only == 0 { Access::Write } else { Access::Read });
    Ok(())
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_sync_begin_f(buffer: Handle<CBuffer>, read_only: i32, _caller: Text) -> Code {
    status(|| sync(buffer, read_only, [0; 2], Buffer::begin_access))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_sync_end_f(buffer: Handle<CBuffer>, read_only: i32, _caller: Text) -> Code {
    status(|| sync(buffer, read_only, [0; 2], Buffer::end_access))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_sync_partial_begin_f(
    buffer: Handle<CBuffer>,
    read_only: i32,
    offset: u32,
    length: u32,
    _caller: Text,
) -> Code {
    status(|| sync(buffer, read_only, [offset, length], Buffer::begin_access))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_sync_partial_end_f(
    buffer: Handle<CBuffer>,
    read_only: i32,
    offset: u32,
    length: u32,
    _caller: Text,
) -> Code {
    status(|| sync(buffer, read_only, [offset, length], Buffer::end_access))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_total_now() -> u32 {
    BYTES_NOW.load(Ordering::Relaxed).try_into().unwrap_or(u32::MAX)
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_total_max() -> u32 {
    BYTES_AT_PEAK.load(Ordering::Relaxed).try_into().unwrap_or(u32::MAX)
}
