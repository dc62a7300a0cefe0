//! The start of `vui_parameters()`, which both codecs code alike: E.1.1, ranges from E.2.1.

use mpp_buffer::{Colour, ColourRange};

use crate::bit_reader::BitReader;
use crate::{BitWriter, FrameProperties, SyntaxError};

/// The shape and colour of a sequence's samples. An `Option` stands for a presence flag and what it guards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Appearance {
    /// A sample's width and height, from `aspect_ratio_idc` or as coded.
    pub sample_aspect_ratio: Option<(u16, u16)>,
    /// Whether the edges may be hidden.
    pub overscan_appropriate_flag: Option<bool>,
    /// Range and colour.
    pub video_signal_type: Option<VideoSignalType>,
    /// `chroma_sample_loc_type_top_field` and `chroma_sample_loc_type_bottom_field`.
    pub chroma_sample_loc_type: Option<[u8; 2]>,
}

impl Appearance {
    /// The ratios of `aspect_ratio_idc` 1 to 16: Table E-1.
    #[rustfmt::skip]
    pub const SAMPLE_ASPECT_RATIOS: [(u16, u16); 16] = [
        (1, 1), (12, 11), (10, 11), (16, 11), (40, 33), (24, 11), (20, 11), (32, 11),
        (80, 33), (18, 11), (15, 11), (64, 33), (160, 99), (4, 3), (3, 2), (2, 1),
    ];
    /// The `aspect_ratio_idc` after which the ratio is coded.
    pub const EXTENDED_SAR: u8 = 255;

    /// Reads the groups of elements that precede the first fault.
    pub(crate) fn read(&mut self, bits: &mut BitReader<'_>) -> Result<(), SyntaxError> {
        self.sample_aspect_ratio = bits.optional("aspect_ratio_info_present_flag", read_aspect_ratio)?.flatten();
        self.overscan_appropriate_flag =
            bits.optional("overscan_info_present_flag", |bits| bits.flag("overscan_appropriate_flag"))?;
        self.video_signal_type = bits.optional("video_signal_type_present_flag", read_signal_type)?;
        self.chroma_sample_loc_type = bits.optional("chroma_loc_info_present_flag", |bits| {
            let top = bits.ue("chroma_sample_loc_type_top_field", 0..=5)?;
            Ok([top, bits.ue("chroma_sample_loc_type_bottom_field", 0..=5)?])
        })?;
        Ok(())
    }

    pub(crate) fn write(&self, bits: &mut BitWriter) {
        bits.optional(self.sample_aspect_ratio, |bits, ratio| {
            if let Some(index) = Self::SAMPLE_ASPECT_RATIOS.iter().position(|&listed| listed == ratio) {
                bits.put(8, index as u32 + 1);
            } else {
                bits.put(8, Self::EXTENDED_SAR.into());
                bits.put(16, ratio.0.into());
                bits.put(16, ratio.1.into());
            }
        });
        bits.optional(self.overscan_appropriate_flag, BitWriter::flag);
        bits.optional(self.video_signal_type, |bits, signal| {
            bits.put(3, signal.video_format.into());
            bits.flag(signal.colour.range == ColourRange::Full);
            bits.optional(signal.colour_description(), |bits, colour| {
                colour.into_iter().for_each(|code| bits.put(8, code.into()));
            });
        });
        bits.optional(self.chroma_sample_loc_type, |bits, types| {
            types.into_iter().for_each(|kind| bits.ue(kind.into()))
        });
    }

    /// What it says of each frame.
    pub(crate) fn properties(&self) -> FrameProperties {
        FrameProperties {
            sample_aspect_ratio: self.sample_aspect_ratio,
            colour: self.video_signal_type.map(|signal| signal.colour).unwrap_or_default(),
            chroma_location: self.chroma_sample_loc_type.map(|[top, _]| top),
            ..FrameProperties::default()
        }
    }
}

/// What follows `video_signal_type_present_flag`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VideoSignalType {
    /// Table E-2.
    pub video_format: u8,
    /// `video_full_range_flag`, and the colour description, all of which is unspecified if it is absent.
    pub colour: Colour,
}

impl VideoSignalType {
    /// The `video_format` that says nothing.
    pub const UNSPECIFIED_FORMAT: u8 = 5;

    /// Primaries, transfer and matrix, if one of them is specified.
    pub fn colour_description(self) -> Option<[u8; 3]> {
        let codes = [self.colour.primaries, self.colour.transfer, self.colour.matrix];
        (codes != [Colour::UNSPECIFIED; 3]).then_some(codes)
    }
}

fn read_aspect_ratio(bits: &mut BitReader<'_>) -> Result<Option<(u16, u16)>, SyntaxError> {
    Ok(match bits.byte("aspect_ratio_idc", 8)? {
        0 => None,
        Appearance::EXTENDED_SAR => {
            let (width, height) = (bits.bits("sar_width", 16)? as u16, bits.bits("sar_height", 16)? as u16);
            (width != 0 && height != 0).then_some((width, height))
        }
        idc => Appearance::SAMPLE_ASPECT_RATIOS.get(usize::from(idc) - 1).copied(),
    })
}

fn read_signal_type(bits: &mut BitReader<'_>) -> Result<VideoSignalType, SyntaxError> {
    let video_format = bits.byte("video_format", 3)?;
    let range = if bits.flag("video_full_range_flag")? { ColourRange::Full } else { ColourRange::Limited };
    let mut colour = Colour { range, ..Colour::default() };
    if bits.flag("colour_description_present_flag")? {
        colour.primaries = bits.byte("colour_primaries", 8)?;
        colour.transfer = bits.byte("transfer_characteristics", 8)?;
        colour.matrix = bits.byte("matrix_coefficients", 8)?;
    }
    Ok(VideoSignalType { video_format, colour })
}
