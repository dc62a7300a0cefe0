//! The kinds of coded stream.

use std::fmt;

use crate::h264::{H264, H264Parser, H264UnitReader};
use crate::h265::{H265, H265Parser, H265UnitReader};
use crate::jpeg::decode::JpegParser;
use crate::nal::{Syntax, UnitKind};
use crate::{Framing, Parser, ParserOptions, UnitReader};

/// A kind of coded stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coding {
    /// H.264, also called AVC.
    #[default]
    H264,
    /// JPEG files, and motion JPEG, which is one after another.
    Jpeg,
    /// H.265, also called HEVC.
    H265,
}

/// A parser of this kind of stream.
pub fn new_parser(coding: Coding, options: ParserOptions) -> Box<dyn Parser> {
    match coding {
        Coding::H264 => Box::new(H264Parser::new(options)),
        Coding::H265 => Box::new(H265Parser::new(options)),
        Coding::Jpeg => Box::new(JpegParser::new(options)),
    }
}

/// A reader of this kind of stream's access units, if it has NAL units.
pub fn new_unit_reader(coding: Coding, framing: Framing) -> Option<Box<dyn UnitReader>> {
    match coding {
        Coding::H264 => Some(Box::new(H264UnitReader::new(framing))),
        Coding::H265 => Some(Box::new(H265UnitReader::new(framing))),
        Coding::Jpeg => None,
    }
}

// Code asks a coding what it is and never compares it with one. No match here has a wildcard, so the compiler names
// each answer that a new coding must give.
impl Coding {
    /// Whether pictures may refer to others, as in H.264. If not, each is a file of its own, as in JPEG.
    pub const fn is_video(self) -> bool {
        match self {
            Self::H264 | Self::H265 => true,
            Self::Jpeg => false,
        }
    }

    /// Its number in MPP's `MppCodingType`.
    pub const fn code(self) -> i32 {
        match self {
            Self::H264 => 7,
            Self::H265 => 0x100_0004,
            Self::Jpeg => 8,
        }
    }

    /// What stands before the colon in the encoder's keys that are for this coding alone.
    #[doc(hidden)]
    pub const fn key_group(self) -> &'static str {
        match self {
            Self::H264 => "h264",
            Self::H265 => "h265",
            Self::Jpeg => "jpeg",
        }
    }

    /// Whether the software encoder takes samples of more than eight bits.
    #[doc(hidden)]
    pub const fn encodes_deep_samples(self) -> bool {
        match self {
            Self::H265 => true,
            Self::H264 | Self::Jpeg => false,
        }
    }

    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::H264 => "H.264",
            Self::H265 => "H.265",
            Self::Jpeg => "JPEG",
        }
    }

    /// Whether its set-up record is an avcC record.
    pub(crate) const fn has_avcc(self) -> bool {
        match self {
            Self::H264 => true,
            Self::H265 | Self::Jpeg => false,
        }
    }

    /// Whether a NAL unit is of a kind that the set-up record holds.
    pub(crate) fn is_parameter_set(self, unit: &[u8]) -> bool {
        let kind = match self {
            _ if unit.is_empty() => return false,
            Self::H264 => H264::kind(unit),
            Self::H265 => H265::kind(unit),
            Self::Jpeg => return false,
        };
        matches!(kind, UnitKind::VideoSet | UnitKind::SequenceSet | UnitKind::PictureSet)
    }
}

impl fmt::Display for Coding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
