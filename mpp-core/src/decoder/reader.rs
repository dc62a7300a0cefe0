//! Reads a stream's structure without decoding it.

use std::collections::VecDeque;

use mpp_buffer::Packet;
use mpp_codec::h264::H264UnitReader;
use mpp_codec::{AccessUnit, Coding, Framing, Input, Stamp, StreamError, UnitReader};

/// Cuts an H.264 or H.265 stream into access units, with their key flags, order counts, picture size and set-up
/// record, as a recorder needs.
///
/// It takes packets as a [`Decoder`](crate::Decoder) does, but reads only headers, on the calling thread.
#[derive(Debug)]
pub struct AccessUnitReader {
    reader: Box<dyn UnitReader>,
    unread: VecDeque<Packet>,
}

impl AccessUnitReader {
    /// A reader of H.264 packets that are cut as `framing` says.
    pub fn new(framing: Framing) -> Self {
        Self { reader: Box::new(H264UnitReader::new(framing)), unread: VecDeque::new() }
    }

    /// Makes a reader of this coding's packets, which are cut as `framing` says. JPEG has no access units, and is
    /// refused.
    pub fn for_coding(coding: Coding, framing: Framing) -> Result<Self, StreamError> {
        let refusal = StreamError::NoPictures { codec: "H.264 or H.265", reason: "its coding has no access units" };
        Ok(Self { reader: mpp_codec::new_unit_reader(coding, framing).ok_or(refusal)?, unread: VecDeque::new() })
    }

    /// Takes a packet, and gives the access units that it completes. Any that are not taken come with the next packet.
    ///
    /// An error stands for a part of the stream that was skipped.
    pub fn read(&mut self, packet: Packet) -> impl Iterator<Item = Result<AccessUnit, StreamError>> {
        self.unread.push_back(packet);
        std::iter::from_fn(|| {
            loop {
                match self.reader.next_unit().transpose() {
                    None => self.reader.push(parser_input(&self.unread.pop_front()?, None)),
                    unit => return unit,
                }
            }
        })
    }
}

pub(super) fn parser_input(packet: &Packet, tag: Option<u64>) -> Input {
    Input {
        data: packet.bytes(),
        stamp: Stamp { pts: Some(packet.pts), dts: Some(packet.dts), tag },
        extra_data: packet.extra_data,
        end_of_picture: packet.end_of_picture,
        end_of_stream: packet.eos,
    }
}
