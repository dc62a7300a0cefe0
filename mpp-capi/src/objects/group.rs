//! `MppBufferGroup`, and the two ways in which a buffer comes to be: allocation and import.

use std::os::fd::BorrowedFd;
use std::ptr::NonNull;

use mpp_core::{Buffer, BufferError, BufferGroup, GroupLimits, MemoryKind};
use mpp_osal::HeapWishes;

use super::buffer::{BufferInfo, BufferRef, CBuffer};
use crate::boundary::{
    Code, Failure, Handle, InOut, Object, Out, Result, Text, required, status, value_or, warn_of_read_only_memory,
};
use crate::constants::*;

/// The type and the memory of the buffers that the library makes for its own output. They are cached, since only the
/// library writes them, and it synchronises each access.
pub const OWN_TYPE: i32 = MPP_BUFFER_TYPE_DRM;
pub const OWN_MEMORY: MemoryKind = MemoryKind::DmaHeap;

/// What MPP reports as unused in an internal group without a limit.
const UNUSED_WITHOUT_LIMIT: usize = 3;

#[derive(Clone)]
pub struct CGroup {
    pub group: BufferGroup,
    /// The `MppBufferType`, without flags.
    pub kind: i32,
}

impl Object for CGroup {
    const NAME: &str = "MppBufferGroup";
    const NULL_CODE: Code = MPP_NOK;
}

/// A copy, so that no lock is held while the group wakes a decoder.
pub fn group_of(handle: Handle<CGroup>) -> Result<CGroup> {
    handle.with(|group| group.clone())
}

/// An internal group on the heap that the flags of an `MppBufferType` choose.
fn on_heap(flags: i32) -> BufferGroup {
    BufferGroup::on_heap(HeapWishes {
        contiguous: flags & MPP_BUFFER_FLAGS_CONTIG != 0,
        dma32: flags & MPP_BUFFER_FLAGS_DMA32 != 0,
        uncached: flags & MPP_BUFFER_FLAGS_CACHABLE == 0,
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_group_get(out: Out<Handle<CGroup>>, flags: i32, mode: i32, _tag: Text, _caller: Text) -> Code {
    let kind = flags & MPP_BUFFER_TYPE_MASK;
    let make = || {
        let group = match (mode, kind) {
            (MPP_BUFFER_EXTERNAL, ..MPP_BUFFER_TYPE_BUTT) => BufferGroup::external(),
            (MPP_BUFFER_INTERNAL, MPP_BUFFER_TYPE_NORMAL) => BufferGroup::internal(MemoryKind::Heap),
            (MPP_BUFFER_INTERNAL, ..MPP_BUFFER_TYPE_BUTT) => on_heap(flags),
            _ => return Err(Failure::new(MPP_ERR_UNKNOW, format!("there is no group of type {kind} and mode {mode}"))),
        };
        Ok(Handle::new(CGroup { group, kind }))
    };
    status(|| out.fill(make))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_group_put(group: Handle<CGroup>) -> Code {
    status(|| {
        let used = group_of(group)?.group.stats().used;
        if used > 0 {
            log::debug!("a group was put with {used} buffers in use, which stay valid");
        }
        group.free()
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_group_clear(group: Handle<CGroup>) -> Code {
    status(|| group_of(group).map(|CGroup { group, .. }| group.clear()))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_group_unused(group: Handle<CGroup>) -> i32 {
    value_or(MPP_NOK, || {
        let group = group_of(group)?.group;
        let unused = match (group.kind(), group.limits().count) {
            (None, _) => group.stats().unused,
            (Some(_), Some(limit)) => limit.saturating_sub(group.stats().used),
            (Some(_), None) => UNUSED_WITHOUT_LIMIT,
        };
        Ok(unused as i32)
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_group_usage(group: Handle<CGroup>) -> usize {
    value_or(0, || Ok(group_of(group)?.group.stats().bytes))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_group_mode(group: Handle<CGroup>) -> i32 {
    value_or(MPP_BUFFER_MODE_BUTT, || {
        Ok(group_of(group)?.group.kind().map_or(MPP_BUFFER_EXTERNAL, |_| MPP_BUFFER_INTERNAL))
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_group_type(group: Handle<CGroup>) -> i32 {
    value_or(MPP_BUFFER_TYPE_BUTT, || Ok(group_of(group)?.kind))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_group_limit_config(group: Handle<CGroup>, size: usize, count: i32) -> Code {
    let limits = GroupLimits::new((size > 0).then_some(size), (count > 0).then_some(count as usize));
    status(|| group_of(group).map(|CGroup { group, .. }| group.set_limits(limits)))
}

fn allocate(group: Handle<CGroup>, size: usize) -> Result<BufferRef> {
    if size == 0 {
        return Err(Failure::new(MPP_ERR_UNKNOW, "a buffer cannot have a size of 0"));
    }
    let CGroup { group, kind } = match group.non_null() {
        Some(group) => group_of(group)?,
        // This group ends with the call, so its buffer is freed and not pooled.
        None => CGroup { group: on_heap(OWN_TYPE), kind: OWN_TYPE },
    };
    match group.get(size) {
        Err(error @ BufferError::Exhausted { .. }) => Err(Failure::routine(MPP_NOK, error)),
        buffer => BufferRef::new(&buffer?, kind),
    }
}

#[unsafe(no_mangle)]
extern "C" fn mpp_buffer_get_with_tag(
    group: Handle<CGroup>,
    out: Out<Handle<CBuffer>>,
    size: usize,
    _tag: Text,
    _caller: Text,
) -> Code {
    status(|| out.fill(|| allocate(group, size).map(BufferRef::release)))
}

/// # Safety
///
/// The memory or the descriptor in `info` must be what its type says.
unsafe fn wrap(info: &BufferInfo) -> Result<Buffer> {
    let kind = info.kind & MPP_BUFFER_TYPE_MASK;
    let buffer = match kind {
        // SAFETY: the program lends the memory for as long as the buffer lives.
        MPP_BUFFER_TYPE_NORMAL => unsafe { Buffer::from_raw(required(NonNull::new(info.address.0))?, info.size) }?,
        MPP_BUFFER_TYPE_BUTT.. => return Err(Failure::new(MPP_ERR_UNKNOW, format!("there is no buffer type {kind}"))),
        _ if info.fd < 0 => return Err(Failure::new(MPP_NOK, format!("{} is no descriptor", info.fd))),
        _ => {
            // SAFETY: the program keeps the descriptor open for the call.
            let copy = unsafe { BorrowedFd::borrow_raw(info.fd) }.try_clone_to_owned();
            let refusal = |error| Failure::new(MPP_NOK, format!("cannot duplicate descriptor {}: {error}", info.fd));
            // SAFETY: as with MPP, the program decides who uses the file when.
            unsafe { Buffer::import_uncounted(copy.map_err(refusal)?, info.size) }?
        }
    };
    CBuffer::handle_of(&buffer, kind).with(|object| {
        object.info.index = info.index;
        if kind == MPP_BUFFER_TYPE_EXT_DMA {
            object.info.fd = info.fd;
        }
    })?;
    Ok(buffer)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_buffer_import_with_tag(
    group: Handle<CGroup>,
    info: InOut<BufferInfo>,
    out: Out<Handle<CBuffer>>,
    _tag: Text,
    _caller: Text,
) -> Code {
    status(|| {
        let (info, group) = (info.get()?, group.non_null().map(group_of).transpose()?);
        let out = if out.is_null() && group.is_some() { None } else { Some(out.set(Handle::default())?) };
        let kind = info.kind & MPP_BUFFER_TYPE_MASK;
        if group.as_ref().is_some_and(|group| group.kind != kind || group.group.kind().is_some()) {
            return Err(Failure::new(MPP_ERR_UNKNOW, format!("the group is no external group of type {kind}")));
        }
        // SAFETY: the program vouches for `info`.
        let mut buffer = unsafe { wrap(info) }?;
        if out.is_none() && !buffer.is_writable() {
            warn_of_read_only_memory();
        }
        if let Some(CGroup { group, .. }) = group {
            buffer = group.import(buffer)?;
        }
        // Programs keep the duplicate's number to recognise the buffer by.
        if !matches!(kind, MPP_BUFFER_TYPE_NORMAL | MPP_BUFFER_TYPE_EXT_DMA) {
            info.fd = CBuffer::handle_of(&buffer, kind).with(|object| object.info.fd)?;
        }
        out.map_or(Ok(()), |out| BufferRef::new(&buffer, kind).map(|reference| *out = reference.release()))
    })
}
