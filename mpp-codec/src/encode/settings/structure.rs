//! Settings of key frames, references and slices.

use crate::encode::ReferencePattern;
use crate::encode::look_ahead::MOST_B_FRAMES;

/// Key frames and references.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GopSettings {
    /// Pictures from one key frame to the next: 1 for all intra, 0 for only the first.
    pub length: u32,
    /// Which pictures refer to which.
    pub pattern: ReferencePattern,
    /// How many long-term pictures the caller may mark, with indices from 0.
    pub long_term_frames: u8,
    /// Intra refresh in place of all IDR pictures but the first.
    pub refresh: RefreshSettings,
    /// How many frames the encoder may hold, for B pictures and to plan ahead: up to 250. With 0 there is no delay.
    pub look_ahead: u8,
    /// The most B pictures in a row, which needs look-ahead. With `None`, there are as many as the look-ahead and the
    /// profile allow, up to 7.
    pub b_frames: Option<u8>,
    /// With look-ahead, a scene cut becomes a key frame, from which `length` counts anew.
    pub keys_at_cuts: bool,
}

impl GopSettings {
    /// The longest run of B pictures, if the codec's profile has them. A GOP ends with a P picture.
    pub(crate) fn most_b_frames(&self) -> usize {
        let in_gop = if self.length == 0 { usize::MAX } else { self.length.saturating_sub(2) as usize };
        self.b_frames.map_or(MOST_B_FRAMES, usize::from).min(self.look_ahead.into()).min(in_gop)
    }
}

impl Default for GopSettings {
    fn default() -> Self {
        Self {
            length: 60,
            pattern: Default::default(),
            long_term_frames: 0,
            refresh: Default::default(),
            look_ahead: 0,
            b_frames: None,
            keys_at_cuts: true,
        }
    }
}

/// The shape of the band that intra refresh moves over the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RefreshAxis {
    /// Rows of macroblocks, from the top down.
    #[default]
    Rows,
    /// Columns of macroblocks, from left to right.
    Columns,
}

/// A band of intra macroblocks that sweeps the picture at the start of each GOP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RefreshSettings {
    /// Whether there is one.
    pub enabled: bool,
    /// Its shape.
    pub axis: RefreshAxis,
    /// The rows or columns of macroblocks that each picture adds: otherwise the fewest that fit the GOP.
    pub per_picture: Option<u32>,
}

/// What a slice's size is counted in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SliceMode {
    /// A picture is one slice.
    #[default]
    Whole = 0,
    /// Bytes, with the start code. Only a slice of a single macroblock or coding tree unit can be longer.
    Bytes = 1,
    /// Macroblocks, or in H.265 coding tree units, which have 64x64 samples unless `h265:lcu_size` is set.
    Macroblocks = 2,
}

/// How pictures are cut, and how they are handed out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SliceSettings {
    /// The unit of `size`.
    pub mode: SliceMode,
    /// The size of a slice.
    pub size: u32,
    /// Each slice is a packet, handed out as soon as it is finished. No picture is coded twice.
    pub low_delay: bool,
    /// Packets carry [`Segments`](crate::encode::Segments).
    pub list_segments: bool,
}

impl SliceSettings {
    /// Whether pictures are handed out in parts.
    #[doc(hidden)]
    pub fn in_parts(&self) -> bool {
        self.low_delay && self.mode != SliceMode::Whole
    }
}
