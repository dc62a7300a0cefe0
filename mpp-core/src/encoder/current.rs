//! A frame on its way through the encoder, and the packets that it becomes.

use std::time::Instant;

use mpp_buffer::{Buffer, BufferError, BufferGroup, Frame, Meta, Packet, Pixels};
use mpp_codec::encode::{EncoderSettings, Finished, FrameError, Osd, Partition, Plan, Reconstruction};
use mpp_codec::encoding::PictureJob;
use mpp_hal::EncodeWork;
use mpp_osal::scratch::reserve;

use crate::Error;
use crate::context::Request;

/// Where a frame's packets belong, for the caller.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub tag: Option<u64>,
    pub put_at: Instant,
}

pub(super) struct Current {
    pub origin: Origin,
    /// Its picture is the encoder's own, already turned and drawn on, and its input task has been released.
    pub is_held: bool,
    /// Without its meta.
    frame: Frame,
    meta: Meta,
    /// Keeps writers away, so that a second try sees the same pixels.
    _reading: Option<Pixels>,
    output: Option<Buffer>,
    /// Decoding can start at the picture of the last job.
    key: bool,
    /// The bytes that have been handed out in parts.
    pub sent: usize,
}

impl Current {
    /// Takes a request, unless its memory cannot be used.
    pub fn new(request: Request<Frame>, origin: Origin, settings: &EncoderSettings) -> Result<Self, Error> {
        let Request { input: mut frame, output, meta, .. } = request;
        frame.meta.merge(meta);
        if output.is_some() && settings.slices.in_parts() {
            return Err(
                FrameError("its slices cannot share one output buffer; give none in low-delay mode".into()).into()
            );
        }
        let _reading = frame.buffer().map(|_| frame.read()).transpose()?;
        Ok(Self { origin, is_held: false, frame, meta: Meta::default(), _reading, output, key: false, sent: 0 })
    }

    /// The frame, with its meta until the first job.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    pub fn work(&mut self, plan: Plan<PictureJob>, settings: &EncoderSettings) -> EncodeWork {
        self.meta.merge(std::mem::take(&mut self.frame.meta));
        self.key = plan.key;
        let (mut input, mut osd) = (settings.input.clone(), self.meta.get::<Osd>().cloned().unwrap_or_default());
        if self.is_held {
            (input.width, input.height) = input.coded_size();
            (input.rotation, input.mirror, input.flip, osd) = Default::default();
        }
        EncodeWork { plan, frame: self.frame.clone(), input, osd, in_parts: settings.slices.in_parts() }
    }

    /// Lets go of the caller's picture, and keeps the one that was `prepared` from it. Where the two are the same, that
    /// takes a copy: a camera or a decoder has too few buffers to wait for the look-ahead.
    pub fn hold(&mut self, prepared: Frame, copies: &BufferGroup) -> Result<(), BufferError> {
        let (buffer, layout) = prepared.buffer().zip(prepared.layout()).ok_or(BufferError::NoPixels)?;
        let mut buffer = buffer.clone();
        if self.frame.buffer().is_some_and(|callers| callers.same_as(&buffer)) {
            let copy = copies.get(layout.size())?;
            copy.write()?[..layout.size()].copy_from_slice(&buffer.read()?[..layout.size()]);
            buffer = copy;
        }
        self.frame = std::mem::take(&mut self.frame).with_picture(buffer, layout)?;
        (self.frame.colour, self._reading, self.is_held) = (prepared.colour, None, true);
        Ok(())
    }

    fn stamped(&self, mut packet: Packet) -> Packet {
        (packet.pts, packet.dts) = (self.frame.pts, self.frame.dts);
        packet.key = self.key && self.sent == 0 && !packet.is_empty();
        packet
    }

    /// The packet of a slice that is not the last.
    pub fn part(&mut self, bytes: Vec<u8>) -> Packet {
        let mut packet = self.stamped(Packet::new(bytes));
        packet.meta.insert(Partition { first: self.sent == 0, last: false });
        self.sent += packet.len();
        packet
    }

    /// The frame's last packet, which has its meta. The pixels are let go before anybody can see it.
    pub fn last_packet(mut self, bytes: Vec<u8>) -> Result<Packet, BufferError> {
        let packet = match self.output.take() {
            None => Packet::new(bytes),
            Some(buffer) => {
                let too_small = BufferError::TooSmall { needed: bytes.len(), size: buffer.size() };
                buffer.write()?.get_mut(..bytes.len()).ok_or(too_small)?.copy_from_slice(&bytes);
                Packet::from_buffer(buffer, 0..bytes.len())?
            }
        };
        let mut packet = self.stamped(packet);
        packet.end_of_picture = !packet.is_empty();
        packet.meta = self.meta;
        packet.meta.merge(self.frame.meta);
        Ok(packet)
    }

    /// Like [`last_packet`](Self::last_packet), with what the controller and the back end have found.
    pub fn finish(mut self, finished: Finished, coded: Coded, in_parts: bool) -> Result<Packet, BufferError> {
        let Coded { mut bytes, reconstruction } = if finished.coded { coded } else { Coded::default() };
        if let Some(filler) = finished.filler {
            reserve(&mut bytes, filler.bytes)?;
            filler.append_to(&mut bytes);
        }
        let first = self.sent == 0;
        self.key = finished.key;
        self.frame.dts = finished.dts.unwrap_or(self.frame.dts);
        let mut packet = self.last_packet(bytes)?;
        packet.meta.insert(finished.stats);
        if let Some(motion) = finished.motion {
            packet.meta.insert(motion);
        }
        if let Some(info) = finished.jpeg {
            packet.meta.insert(info);
        }
        if let Some(mut frame) = reconstruction {
            (frame.pts, frame.dts) = (packet.pts, packet.dts);
            packet.meta.insert(Reconstruction(*frame));
        }
        if in_parts && finished.coded {
            packet.meta.insert(Partition { first, last: true });
        }
        Ok(packet)
    }
}

/// What is left of a job's output once the controller has the figures.
#[derive(Default)]
pub(super) struct Coded {
    pub bytes: Vec<u8>,
    pub reconstruction: Option<Box<Frame>>,
}
