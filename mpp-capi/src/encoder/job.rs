//! A frame on its way through the encoder, and the `MppPacket`s that it becomes.

use mpp_core::encode::{MacroblockMotion, Motion, PacketStats, Partition, PictureType};
use mpp_core::{BufferGroup, Packet};

use crate::boundary::{Failure, Handle, Owned, Result};
use crate::constants::*;
use crate::objects::buffer::{self, BufferRef};
use crate::objects::frame::CFrame;
use crate::objects::group::OWN_TYPE;
use crate::objects::meta::Entries;
use crate::objects::packet::CPacket;
use crate::objects::{Custody, Delivery};

/// How a frame was put in, which decides who frees it and its packet if the packet is never taken.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// By a blocking put. The frame stays the program's.
    Lent,
    /// By a put that does not block. The frame is the library's until its packet brings it back.
    Kept,
    /// In a task. Both stay the program's.
    Task,
}

pub struct Job {
    frame: Handle<CFrame>,
    origin: Origin,
    /// The packet that the program supplied.
    supplied: Option<Handle<CPacket>>,
    custody: Custody,
    /// The memory that the frame's packets share, positioned where the next one starts.
    target: Option<CPacket>,
    usual_size: usize,
    motion: Option<BufferRef>,
    stamps: (i64, i64),
    /// The core may reorder it, and then works out its `dts`.
    is_delayed: bool,
    is_key: bool,
}

/// A packet that waits for the program.
pub struct Finished {
    pub packet: Delivery<CPacket>,
    _motion: Option<BufferRef>,
    pub ends_frame: bool,
}

/// Whether a packet of the core's is its frame's last.
pub fn ends_frame(coded: &Packet) -> bool {
    coded.meta.get::<Partition>().is_none_or(|part| part.last)
}

impl Job {
    /// `usual_size` is that of the buffer to make if the program has supplied no packet.
    pub fn new(
        handle: Handle<CFrame>,
        frame: &CFrame,
        origin: Origin,
        meta: &mut Entries,
        usual_size: usize,
    ) -> Result<Self> {
        let supplied = meta.take::<Handle<CPacket>>(KEY_OUTPUT_PACKET).and_then(Handle::non_null);
        let motion = meta.peek(KEY_MOTION_INFO).and_then(Handle::non_null).map(BufferRef::share).transpose()?;
        let mut target = supplied.map(|packet| packet.try_with(|packet| packet.alias())).transpose()?;
        // A packet starts as long as its buffer, and not every program sets that to 0.
        if let Some(target) = target.as_mut().filter(|target| target.length >= target.capacity()) {
            target.length = 0;
        }
        Ok(Self {
            frame: handle,
            origin,
            supplied,
            custody: Custody::default(),
            target,
            usual_size,
            motion,
            stamps: (frame.pts, frame.dts),
            is_delayed: false,
            is_key: false,
        })
    }

    /// Takes over what is the library's once the put has succeeded.
    pub fn accepted(mut self, is_delayed: bool) -> Self {
        self.is_delayed = is_delayed;
        self.custody.frame = (self.origin == Origin::Kept).then(|| Owned::adopt(self.frame));
        self.custody.packet = self.supplied.filter(|_| self.origin != Origin::Task).map(Owned::adopt);
        self
    }

    /// A packet on the target that holds `coded`. It is empty if that does not fit.
    fn write(&mut self, coded: &Packet, buffers: &BufferGroup, on_failure: impl FnOnce(Failure)) -> Result<CPacket> {
        let too_small = |target: &CPacket| self.supplied.is_none() && target.capacity() < coded.len();
        let target = match self.target.take().filter(|target| !too_small(target)) {
            Some(target) => self.target.insert(target),
            None => {
                let buffer = BufferRef::new(&buffers.get(self.usual_size.max(coded.len()))?, OWN_TYPE)?;
                let target = self.target.insert(CPacket::in_buffer(buffer)?);
                target.length = 0;
                target
            }
        };
        let start = target.length;
        let outcome = target.append(coded.data());
        let mut packet = target.alias()?;
        match outcome {
            Ok(()) => packet.set_segments(coded.meta.get(), start),
            Err(failure) => on_failure(failure.about("KEY_OUTPUT_PACKET is too small")),
        }
        target.skip();
        Ok(packet)
    }

    /// Turns the core's next packet into the program's. A frame's last has the `bit_rate` of the last second.
    pub fn take(
        &mut self,
        coded: &Packet,
        buffers: &BufferGroup,
        says_intra: bool,
        eos: bool,
        bit_rate: Option<i32>,
        on_failure: impl FnOnce(Failure),
    ) -> Result<Finished> {
        let mut packet = self.write(coded, buffers, on_failure)?;
        (packet.pts, packet.dts) = self.stamps;
        if self.is_delayed && !coded.is_empty() {
            packet.dts = coded.dts;
        }
        packet.partition = coded.meta.get::<Partition>().copied();
        let ends_frame = ends_frame(coded);
        packet.set_eos(eos);
        self.is_key |= coded.key;
        let (handle, packet) = match self.supplied.filter(|_| ends_frame) {
            Some(supplied) => {
                supplied.with(|supplied| supplied.become_alias(packet))?;
                (supplied, self.custody.packet.take())
            }
            None => {
                let packet = Owned::new(packet);
                (packet.handle(), Some(packet))
            }
        };
        handle.try_with(|packet| {
            packet.meta.get_or_insert_default().with(|meta| {
                if says_intra {
                    meta.set(KEY_OUTPUT_INTRA, i32::from(self.is_key));
                }
                if let Some(bit_rate) = bit_rate {
                    self.describe(coded, bit_rate, meta);
                }
            })
        })?;
        let custody = Custody { frame: self.custody.frame.take_if(|_| ends_frame), packet };
        Ok(Finished { packet: Delivery { handle, custody }, _motion: self.motion.take_if(|_| ends_frame), ends_frame })
    }

    /// The meta of a frame's last packet.
    fn describe(&self, coded: &Packet, bit_rate: i32, meta: &mut Entries) {
        if self.origin == Origin::Kept {
            meta.set(KEY_INPUT_FRAME, self.frame);
        }
        if let Some(buffer) = &self.motion {
            meta.set(KEY_MOTION_INFO, buffer.handle());
            if let Some(Err(failure)) = coded.meta.get().map(|motion| write_motion(motion, buffer)) {
                failure.log("KEY_MOTION_INFO was not written");
            }
        }
        let Some(stats) = coded.meta.get::<PacketStats>().filter(|_| !coded.is_empty()) else { return };
        meta.set(KEY_ENC_BPS_RT, bit_rate);
        meta.set(KEY_ENC_AVERAGE_QP, stats.average_qp.round() as i32);
        meta.set(KEY_ENC_START_QP, i32::from(stats.start_qp));
        meta.set(KEY_TEMPORAL_ID, i32::from(stats.layer));
        meta.set(KEY_OUTPUT_PSKIP, i32::from(stats.picture_type == PictureType::Skipped));
        meta.set(KEY_LVL16_INTER_NUM, (stats.blocks.inter + stats.blocks.skipped) as i32);
        meta.set(KEY_LVL16_INTRA_NUM, stats.blocks.intra as i32);
        if let Some(index) = stats.long_term_index {
            meta.set(KEY_LONG_REF_IDX, i32::from(index));
        }
        if let Some(planes) = stats.squared_error {
            meta.set(KEY_ENC_SSE, planes.iter().sum::<u64>() as i64);
        }
    }
}

/// An `MppEncMDBlkInfo`: 15 bits of SAD, then 9 and 8 of the vector in whole pixels.
fn block_info(MacroblockMotion { sad, vector, .. }: &MacroblockMotion) -> [u8; 4] {
    let field = |quarters: i16, bits: u32| {
        let limit = 1 << (bits - 1);
        (i32::from(quarters) / 4).clamp(-limit, limit - 1).cast_unsigned() & ((1 << bits) - 1)
    };
    (u32::from(*sad).min(0x7fff) | field(vector[0], 9) << 15 | field(vector[1], 8) << 24).to_ne_bytes()
}

/// Rows are padded to 16 macroblocks as documented, or to 4 in a buffer that is sized as Rockchip's demo sizes it.
fn write_motion(motion: &Motion, target: &BufferRef) -> Result<()> {
    let (target, rows) = (target.buffer()?, motion.blocks.chunks(motion.columns));
    let [documented, narrow] = [16, 4].map(|unit| 4 * motion.columns.next_multiple_of(unit));
    let stride = if documented * rows.len() <= target.size() { documented } else { narrow };
    let padded = |row: &[MacroblockMotion]| {
        let mut bytes: Vec<u8> = row.iter().flat_map(block_info).collect();
        bytes.resize(stride, 0);
        bytes
    };
    let bytes: Vec<u8> = rows.flat_map(padded).collect();
    // SAFETY: `bytes` is ours.
    unsafe { buffer::write(&target, 0, bytes.as_ptr(), bytes.len()) }
}
