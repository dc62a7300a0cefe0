//! JPEG decoding into frames that the program supplies, with a task or in a packet's meta.

use mpp_core::{Buffer, Frame};

use crate::boundary::{Handle, Owned, Result, required};
use crate::constants::*;
use crate::objects::buffer::BufferRef;
use crate::objects::frame::CFrame;
use crate::objects::packet::CPacket;
use crate::objects::{Custody, Delivery};

/// A frame of the program's that waits for the picture of a packet.
pub struct OutputRequest {
    frame: Handle<CFrame>,
    /// The packet, if it comes back in the frame's meta.
    returned: Option<Handle<CPacket>>,
    custody: Custody,
    stamps: (i64, i64),
    is_empty: bool,
    eos: bool,
}

impl OutputRequest {
    pub fn new(packet: Handle<CPacket>, frame: Handle<CFrame>, returns_packet: bool) -> Result<Self> {
        packet.with(|own| Self {
            frame,
            returned: returns_packet.then_some(packet),
            custody: Custody::default(),
            stamps: (own.pts, own.dts),
            is_empty: own.length == 0,
            eos: own.is_eos() || own.length == 0,
        })
    }

    /// The request that is in a packet's meta, if there is one.
    pub fn in_meta_of(packet: Handle<CPacket>) -> Result<Option<Self>> {
        let peek =
            |own: &mut CPacket| own.meta.as_ref().map(|meta| meta.with(|meta| meta.peek(KEY_OUTPUT_FRAME))).transpose();
        let frame = packet.try_with(peek)?.flatten().and_then(Handle::non_null);
        frame.map(|frame| Self::new(packet, frame, true)).transpose()
    }

    pub fn buffer(&self) -> Result<Buffer> {
        let buffer = self.frame.try_with(|frame| required(frame.buffer.as_ref()).and_then(BufferRef::buffer));
        buffer.map_err(|failure| failure.about("the buffer of KEY_OUTPUT_FRAME"))
    }

    /// Once the put has succeeded, a packet and the frame in its meta are the library's until they come back.
    pub fn accepted(mut self) -> Self {
        if let Some(packet) = self.returned {
            let take = |own: &mut CPacket| {
                own.meta.as_ref().map(|meta| meta.with(|meta| meta.take::<Handle<CFrame>>(KEY_OUTPUT_FRAME)))
            };
            let _ = packet.with(take);
            self.custody = Custody { frame: Some(Owned::adopt(self.frame)), packet: Some(Owned::adopt(packet)) };
        }
        self
    }

    /// Fills in the frame. Without a picture, it is marked as failed.
    pub fn fulfil(self, picture: Option<&Frame>) -> Result<Delivery<CFrame>> {
        self.frame.try_with(|frame| {
            match picture {
                Some(picture) => frame.describe(picture),
                None => frame.errinfo = if self.is_empty { 0 } else { MPP_FRAME_ERR_UNKNOW },
            }
            ((frame.pts, frame.dts), frame.eos) = (self.stamps, self.eos.into());
            let Some(packet) = self.returned else { return Ok(()) };
            frame.meta.get_or_insert_default().with(|meta| meta.set(KEY_INPUT_PACKET, packet))
        })?;
        Ok(Delivery { handle: self.frame, custody: self.custody })
    }
}
