//! The meta that comes back with a packet.

use std::ops::Range;

use mpp_buffer::Frame;

/// What became of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureType {
    /// An IDR picture, or a JPEG file.
    Idr,
    /// An intra picture that is not IDR. Later pictures never reach behind it.
    Intra,
    /// A P picture.
    Predicted,
    /// A P picture that refers only to a long-term one, and that later pictures never reach behind.
    VirtualIntra,
    /// A tiny P picture that repeats its reference, because there were no bits for the frame.
    Skipped,
    /// Nothing, because there were no bits for the frame, or the device is paused.
    Dropped,
    /// Nothing, because the output's frame rate is lower than the input's.
    Thinned,
    /// A B picture, which refers to an earlier and a later one.
    Bipredicted,
}

/// How many macroblocks of each kind a picture has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockCounts {
    /// Intra.
    pub intra: u32,
    /// Predicted and not skipped.
    pub inter: u32,
    /// Skipped.
    pub skipped: u32,
}

/// In the meta of each frame's last packet.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PacketStats {
    /// What became of the frame.
    pub picture_type: PictureType,
    /// The QP that the picture started with. For JPEG, this and the mean are the quality.
    pub start_qp: u8,
    /// The mean QP of its macroblocks.
    pub average_qp: f32,
    /// Its temporal layer.
    pub layer: u8,
    /// Later pictures may refer to it.
    pub is_reference: bool,
    /// Its index, if it is kept as a long-term reference.
    pub long_term_index: Option<u8>,
    /// Its macroblocks by kind.
    pub blocks: BlockCounts,
    /// The squared error of Y, Cb and Cr, after [`WantSquaredError`](super::WantSquaredError).
    pub squared_error: Option<[u64; 3]>,
    /// How often it was coded again.
    pub reencodes: u8,
    /// The bytes of filler data that follow it.
    pub filler_bytes: usize,
    /// It is over its size limit or the rate's buffer overflows with it, although all that the settings allow was
    /// tried. After an overload, that holds for each picture until the buffer has drained.
    pub over_limit: bool,
}

impl PacketStats {
    /// The statistics of a frame of which nothing is in the stream.
    pub(crate) fn empty(picture_type: PictureType) -> Self {
        Self {
            picture_type,
            start_qp: 0,
            average_qp: 0.0,
            layer: 0,
            is_reference: false,
            long_term_index: None,
            blocks: BlockCounts::default(),
            squared_error: None,
            reencodes: 0,
            filler_bytes: 0,
            over_limit: false,
        }
    }
}

/// What the motion search found for a macroblock, or what a stream says of it. All zero in an intra picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MacroblockMotion {
    /// The sum of absolute luma differences from the reference, at the vector. A decoder does not know it, and gives 0.
    pub sad: u16,
    /// The vector in quarter samples: right, then down.
    pub vector: [i16; 2],
}

/// In a packet's meta, after [`WantMotion`](super::WantMotion): what moved. All is zero in an intra picture.
///
/// A decoder with `motion` set puts one in each frame's meta.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Motion {
    /// Macroblocks in a row.
    pub columns: usize,
    /// The macroblocks, row by row.
    pub blocks: Vec<MacroblockMotion>,
}

impl Motion {
    /// The share of the macroblocks, from 0 to 1, whose vector is at least so many pixels long.
    pub fn moving_share(&self, pixels: f64) -> f64 {
        let square =
            |block: &&MacroblockMotion| block.vector.map(f64::from).iter().map(|part| part * part).sum::<f64>();
        let moving = self.blocks.iter().filter(|block| square(block) >= 16.0 * pixels * pixels);
        moving.count() as f64 / self.blocks.len().max(1) as f64
    }
}

/// In a packet's meta, after [`WantReconstruction`](super::WantReconstruction): the picture as a decoder will show it.
/// It is in NV12, or for JPEG as it is sampled.
#[derive(Clone, Debug)]
pub struct Reconstruction(pub Frame);

/// In the meta of a packet that holds one slice of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partition {
    /// It starts the picture, and has the headers.
    pub first: bool,
    /// It ends the picture.
    pub last: bool,
}

/// A NAL unit in a packet.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// Its `nal_unit_type`.
    pub unit_type: u8,
    /// Where it is, with its start code, which has four bytes if software wrote it.
    pub bytes: Range<usize>,
}

/// In a packet's meta, if the settings ask: its NAL units.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segments(pub Vec<Segment>);

impl Segments {
    /// The NAL units of an Annex B stream. A device's start codes may lack their first zero.
    /// `unit_type` reads the first byte of a unit.
    pub(crate) fn of(stream: &[u8], unit_type: fn(u8) -> u8) -> Self {
        let codes = memchr::memmem::find_iter(stream, &[0, 0, 1]);
        let mut units: Vec<Segment> = Vec::new();
        for (code, header) in codes.filter_map(|code| Some((code, stream.get(code + 3)?))) {
            let start = code - usize::from(stream[..code].ends_with(&[0]));
            if let Some(last) = units.last_mut() {
                last.bytes.end = start;
            }
            units.push(Segment { unit_type: unit_type(*header), bytes: start..stream.len() });
        }
        Self(units)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_start_at_codes_of_either_length() {
        let Segments(units) = Segments::of(&[0, 0, 0, 1, 0x67, 9, 0, 0, 1, 0x65, 9, 0, 0, 1], |byte| byte & 31);
        assert_eq!(units, [Segment { unit_type: 7, bytes: 0..6 }, Segment { unit_type: 5, bytes: 6..14 }]);
    }
}
