//! The two ways in which an `MppBuffer` comes to be: a group allocates it, or the program's memory is imported.

use std::os::fd::BorrowedFd;
use std::ptr::NonNull;

use mpp_core::{Buffer, BufferError};

use super::buffer::{BufferInfo, BufferRef, CBuffer};
use super::group::{CGroup, OWN_TYPE, group_of, on_heap};
use crate::boundary::{Code, Failure, Handle, InOut, Out, Result, Text, required, status, warn_of_read_only_memory};
use crate::constants::*;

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
