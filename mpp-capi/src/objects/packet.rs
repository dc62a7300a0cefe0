//! `MppPacket`: a window on memory that is the program's, a buffer's or its own.

use std::ptr;
use std::sync::Arc;

use mpp_core::encode::{Partition, Segments};
use mpp_core::{Access, Packet};

use super::buffer::{BufferRef, CBuffer};
use super::meta::{CMeta, MetaRef};
use super::{accessors, check_span, deinit};
use crate::boundary::{Address, Code, Handle, InOut, Object, Out, Result, required, status, value_or};

const FLAG_EOS: u32 = 1;
const FLAG_EXTRA_DATA: u32 = 2;
const FLAG_OWNS_MEMORY: u32 = 4;

/// An `MppPktSeg`.
#[repr(C)]
struct CSegment {
    index: i32,
    unit_type: i32,
    offset: u32,
    length: u32,
    next: Address,
}

#[derive(Default)]
pub struct CPacket {
    data: Address,
    size: usize,
    position: Address,
    pub length: usize,
    pub pts: i64,
    pub dts: i64,
    flags: u32,
    pub partition: Option<Partition>,
    segments: Vec<CSegment>,
    /// Keeps what `data` points to, if that is the library's memory. It is used only through `data`.
    memory: Option<Arc<Vec<u8>>>,
    pub buffer: Option<BufferRef>,
    pub meta: Option<MetaRef>,
}

impl Object for CPacket {
    const NAME: &str = "MppPacket";
}

impl CPacket {
    fn over(data: Address, size: usize) -> Self {
        Self { data, size, position: data, length: size, ..Self::default() }
    }

    pub fn owning(mut memory: Vec<u8>) -> Self {
        let whole = Self::over(Address(memory.as_mut_ptr()), memory.len());
        Self { flags: FLAG_OWNS_MEMORY, memory: Some(Arc::new(memory)), ..whole }
    }

    pub fn in_buffer(buffer: BufferRef) -> Result<Self> {
        let info = buffer.handle().with(|buffer| buffer.info)?;
        Ok(Self { buffer: Some(buffer), ..Self::over(info.address, info.size) })
    }

    /// Another packet on the same bytes, which keeps them alive unless they are the program's.
    pub fn alias(&self) -> Result<Self> {
        let Self { data, size, position, length, pts, dts, flags, .. } = *self;
        let buffer = self.buffer.as_ref().map(|buffer| BufferRef::share(buffer.handle())).transpose()?;
        let (flags, memory) = (flags & !FLAG_OWNS_MEMORY, self.memory.clone());
        Ok(Self { data, size, position, length, pts, dts, flags, memory, buffer, ..Self::default() })
    }

    /// Takes on all that an [`alias`](Self::alias) of this packet has since been given.
    pub fn become_alias(&mut self, alias: Self) {
        let flags = alias.flags | self.flags & FLAG_OWNS_MEMORY;
        *self = Self { flags, meta: self.meta.take(), ..alias };
    }

    pub fn is_eos(&self) -> bool {
        self.flags & FLAG_EOS != 0
    }

    pub fn set_eos(&mut self, eos: bool) {
        self.flags = self.flags & !FLAG_EOS | u32::from(eos);
    }

    /// Runs `action` as the CPU's access to the packet's buffer, if it has one.
    fn access<R>(&self, access: Access, action: impl FnOnce() -> Result<R>) -> Result<R> {
        let Some(buffer) = self.buffer.as_ref().map(BufferRef::buffer).transpose()? else { return action() };
        if access == Access::Write && !buffer.is_writable() {
            return Err(mpp_core::BufferError::ReadOnly.into());
        }
        buffer.begin_access(access);
        let outcome = action();
        buffer.end_access(access);
        outcome
    }

    fn copy_bytes(&self) -> Result<Vec<u8>> {
        self.access(Access::Read, || {
            // SAFETY: the program vouches for the position and the length that it has given the packet.
            let (bytes, mut copy) = (unsafe { self.position.slice(self.length) }?, Vec::new());
            mpp_osal::scratch::reserve(&mut copy, bytes.len()).map_err(mpp_core::BufferError::from)?;
            copy.extend_from_slice(bytes);
            Ok(copy)
        })
    }

    /// A copy for the core.
    pub fn to_packet(&self) -> Result<Packet> {
        let mut packet = Packet::new(self.copy_bytes()?);
        (packet.pts, packet.dts) = (self.pts, self.dts);
        (packet.eos, packet.extra_data) = (self.is_eos(), self.flags & FLAG_EXTRA_DATA != 0);
        Ok(packet)
    }

    /// The bytes from the position to the end of the memory.
    pub fn capacity(&self) -> usize {
        self.position.offset_from(self.data).map_or(0, |offset| self.size.saturating_sub(offset))
    }

    /// Writes after the packet's bytes, and counts them in.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        check_span(self.length, bytes.len(), self.capacity())?;
        let end = self.position.plus(self.length);
        // SAFETY: the span lies inside the memory that the packet was given.
        self.access(Access::Write, || unsafe { end.copy_from(bytes.as_ptr(), bytes.len()) })?;
        self.length += bytes.len();
        Ok(())
    }

    /// Moves the position past the packet's bytes.
    pub fn skip(&mut self) {
        (self.position, self.length) = (self.position.plus(self.length), 0);
    }

    /// Lists NAL units that start `start` bytes after the position.
    pub fn set_segments(&mut self, segments: Option<&Segments>, start: usize) {
        let units = segments.iter().flat_map(|segments| &segments.0).zip(0..);
        let list = units.map(|(unit, index)| {
            let (offset, length) = ((start + unit.bytes.start) as u32, unit.bytes.len() as u32);
            CSegment { index, unit_type: unit.unit_type.into(), offset, length, next: Address::default() }
        });
        self.segments = list.collect();
        let mut next = Address::default();
        for segment in self.segments.iter_mut().rev() {
            segment.next = next;
            next = Address(ptr::from_mut(segment).cast());
        }
    }

    fn copy(&self) -> Result<Self> {
        let mut copy = match self.buffer {
            Some(_) => self.alias()?,
            None => Self::owning(self.copy_bytes()?),
        };
        (copy.pts, copy.dts, copy.partition) = (self.pts, self.dts, self.partition);
        copy.flags |= self.flags & !FLAG_OWNS_MEMORY;
        copy.meta = self.meta.as_ref().map(MetaRef::share).transpose()?;
        Ok(copy)
    }

    fn set_position(&mut self, position: Address) {
        let within = position.offset_from(self.position).and_then(|step| self.length.checked_sub(step));
        self.position = position;
        self.length = within.unwrap_or_else(|| self.capacity());
    }
}

accessors!(CPacket {
    data: Address => mpp_packet_get_data, mpp_packet_set_data;
    size: usize => mpp_packet_get_size, mpp_packet_set_size;
    length: usize => mpp_packet_get_length, mpp_packet_set_length;
    pts: i64 => mpp_packet_get_pts, mpp_packet_set_pts;
    dts: i64 => mpp_packet_get_dts, mpp_packet_set_dts;
    flags: u32 => mpp_packet_get_flag, mpp_packet_set_flag;
});

macro_rules! getters {
    ($($name:ident -> $type:ty: |$packet:ident| $value:expr;)+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name(packet: Handle<CPacket>) -> $type {
            value_or(Default::default(), || packet.with(|$packet| $value))
        }
    )+};
}

getters! {
    mpp_packet_get_pos -> Address: |packet| packet.position;
    mpp_packet_get_eos -> u32: |packet| packet.is_eos().into();
    mpp_packet_get_buffer -> Handle<CBuffer>: |packet| packet.buffer.as_ref().map(BufferRef::handle).unwrap_or_default();
    mpp_packet_has_meta -> i32: |packet| packet.meta.is_some().into();
    mpp_packet_get_meta -> Handle<CMeta>: |packet| packet.meta.get_or_insert_default().handle();
    mpp_packet_is_partition -> u32: |packet| packet.partition.is_some().into();
    mpp_packet_is_soi -> u32: |packet| packet.partition.is_some_and(|part| part.first).into();
    mpp_packet_is_eoi -> u32: |packet| packet.partition.is_some_and(|part| part.last).into();
    mpp_packet_get_segment_nb -> u32: |packet| packet.segments.len() as u32;
    mpp_packet_get_segment_info -> *const CSegment: |packet| packet.segments.first().map_or(ptr::null(), ptr::from_ref);
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_new(out: Out<Handle<CPacket>>) -> Code {
    status(|| out.fill(|| Ok(Handle::new(CPacket::default()))))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_init(out: Out<Handle<CPacket>>, data: Address, size: usize) -> Code {
    status(|| out.fill(|| Ok(Handle::new(CPacket::over(data, size)))))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_init_with_buffer(out: Out<Handle<CPacket>>, buffer: Handle<CBuffer>) -> Code {
    let make = || CPacket::in_buffer(BufferRef::share(required(buffer.non_null())?)?);
    status(|| out.fill(|| make().map(Handle::new)))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_copy_init(out: Out<Handle<CPacket>>, source: Handle<CPacket>) -> Code {
    status(|| out.fill(|| source.try_with(|source| source.copy()).map(Handle::new)))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_deinit(packet: InOut<Handle<CPacket>>) -> Code {
    status(|| deinit(packet))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_set_pos(packet: Handle<CPacket>, position: Address) {
    status(|| packet.with(|packet| packet.set_position(position)));
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_set_eos(packet: Handle<CPacket>) -> Code {
    status(|| packet.with(|packet| packet.set_eos(true)))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_clr_eos(packet: Handle<CPacket>) -> Code {
    status(|| packet.with(|packet| packet.set_eos(false)))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_set_extra_data(packet: Handle<CPacket>) -> Code {
    status(|| packet.with(|packet| packet.flags |= FLAG_EXTRA_DATA))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_packet_set_buffer(packet: Handle<CPacket>, buffer: Handle<CBuffer>) {
    status(|| {
        let buffer = buffer.non_null().map(BufferRef::share).transpose()?;
        packet.with(|packet| packet.buffer = buffer)
    });
}

/// Runs `action` on the place of `count` bytes at `offset` in the packet's memory.
fn with_span(
    packet: Handle<CPacket>,
    access: Access,
    (offset, count): (usize, usize),
    action: impl FnOnce(Address) -> Result<()>,
) -> Result<()> {
    packet.try_with(|packet| {
        check_span(offset, count, packet.size)?;
        packet.access(access, || action(packet.data.plus(offset)))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_packet_read(packet: Handle<CPacket>, offset: usize, data: Address, size: usize) -> Code {
    // SAFETY: the span was checked, and the program vouches for `data`.
    status(|| with_span(packet, Access::Read, (offset, size), |span| unsafe { data.copy_from(span.0, size) }))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_packet_write(packet: Handle<CPacket>, offset: usize, data: *const u8, size: usize) -> Code {
    // SAFETY: the span was checked, and the program vouches for `data`.
    status(|| with_span(packet, Access::Write, (offset, size), |span| unsafe { span.copy_from(data, size) }))
}
