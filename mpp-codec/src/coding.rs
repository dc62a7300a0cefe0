//! The kinds of coded stream.

use std::fmt;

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
}

impl fmt::Display for Coding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
