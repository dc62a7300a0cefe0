//! One frame's coded data, with what its headers say.

use std::ops::Range;

use bytes::Bytes;
use mpp_buffer::{AspectRatio, ChromaFormat, Colour, ContentLight, FieldOrder, MasteringDisplay};

use crate::{Coding, FrameRate};

pub(super) const START_CODE: [u8; 4] = [0, 0, 0, 1];

/// The coded data of one frame. In H.264 that is a frame picture, both fields of a pair, or a field that has no
/// partner. In H.265 it is one picture, with those of the other layers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccessUnit {
    /// Its NAL units, each after a four-byte start code.
    pub data: Bytes,
    /// Decoding can start here: it is an IDR, CRA or BLA picture, or it has a recovery point.
    pub key: bool,
    /// The width in pixels, after cropping.
    pub width: usize,
    /// The height in pixels, after cropping.
    pub height: usize,
    /// The presentation time of the input that its first slice started in.
    pub pts: Option<i64>,
    /// The decoding time of that input.
    pub dts: Option<i64>,
    /// The same as [`Self::record`] for H.264, and empty for other codings.
    pub avcc: Bytes,
    /// The kind of stream.
    pub coding: Coding,
    /// The avcC or hvcC record of the parameter sets in force, for lengths of four bytes.
    pub record: Bytes,
    /// At a recovery point, how many more frames a decoder that starts here needs until its pictures are right.
    /// H.264 counts reference frames, and H.265 steps of the order count.
    pub recovery_frames: Option<u32>,
    /// The picture order count. Between one [`Self::restarts_order`] and the next, frames are shown in its order.
    pub poc: i32,
    /// Order counts start again here: all earlier units are shown before this one and those that follow it.
    pub restarts_order: bool,
    /// The most frames that precede a frame in the stream and follow it on the screen. 16 if the stream does not say.
    pub reorder_depth: u8,
    /// False if a decoder that is given the same units puts out no frame for this one. That happens only in H.265:
    /// before the first key frame, for the pictures that lead it, and for those that the stream hides.
    pub shown: bool,
    /// The chroma sampling.
    pub chroma: ChromaFormat,
    /// Bits in each sample.
    pub bit_depth: u8,
    /// The shape of a pixel, if stated.
    pub aspect_ratio: Option<AspectRatio>,
    /// Range, primaries, transfer and matrix, as far as they are stated.
    pub colour: Colour,
    /// Where chroma samples sit, if stated: the location type of ITU-T H.273, from 0 to 5.
    pub chroma_location: Option<u8>,
    /// The stream's frame rate, if stated.
    pub frame_rate: Option<FrameRate>,
    /// Which field comes first.
    pub field_order: FieldOrder,
    /// The display that the video was graded on, if stated.
    pub mastering_display: Option<MasteringDisplay>,
    /// How bright the video gets, if stated.
    pub content_light: Option<ContentLight>,
}

impl AccessUnit {
    /// Its NAL units, without start codes.
    pub fn nal_units(&self) -> impl Iterator<Item = &[u8]> {
        self.unit_ranges().map(|range| &self.data[range])
    }

    /// Its NAL units, each after its length in four bytes: an MP4 sample that goes with [`Self::record`].
    pub fn to_length_prefixed(&self) -> Vec<u8> {
        self.length_prefixed(self.nal_units())
    }

    pub(crate) fn length_prefixed<'a>(&self, units: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
        let mut sample = Vec::with_capacity(self.data.len());
        for unit in units {
            sample.extend_from_slice(&(unit.len() as u32).to_be_bytes());
            sample.extend_from_slice(unit);
        }
        sample
    }

    fn unit_ranges(&self) -> impl Iterator<Item = Range<usize>> {
        let mut codes = memchr::memmem::find_iter(&self.data, &START_CODE).peekable();
        std::iter::from_fn(move || Some(codes.next()? + START_CODE.len()..*codes.peek().unwrap_or(&self.data.len())))
    }
}
