//! `MppBufferGroup`.

use mpp_core::{BufferGroup, GroupLimits, MemoryKind};
use mpp_osal::HeapFlags;

use crate::boundary::{Code, Failure, Handle, Object, Out, Result, Text, status, value_or};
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
pub(super) fn on_heap(flags: i32) -> BufferGroup {
    BufferGroup::on_heap(HeapFlags {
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
