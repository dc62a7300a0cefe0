//! The kinds of coded stream.

use std::fmt;

use crate::h264::H264Parser;
use crate::jpeg::decode::JpegParser;
use crate::{Parser, ParserOptions};

/// A kind of coded stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coding {
    /// H.264, also called AVC.
    #[default]
    H264,
    /// JPEG files, and motion JPEG, which is one after another.
    Jpeg,
}

/// A parser of this kind of stream.
pub fn new_parser(coding: Coding, options: ParserOptions) -> Box<dyn Parser> {
    match coding {
        Coding::H264 => Box::new(H264Parser::new(options)),
        Coding::Jpeg => Box::new(JpegParser::new(options)),
    }
}

// Code asks a coding what it is and never compares it with one. No match here has a wildcard, so the compiler names
// each answer that a new coding must give.
impl Coding {
    /// Whether pictures may refer to others, as in H.264. If not, each is a file of its own, as in JPEG.
    pub const fn is_video(self) -> bool {
        match self {
            Self::H264 => true,
            Self::Jpeg => false,
        }
    }

    /// Its number in MPP's `MppCodingType`.
    pub const fn code(self) -> i32 {
        match self {
            Self::H264 => 7,
            Self::Jpeg => 8,
        }
    }

    /// What stands before the colon in the encoder's keys that are for this coding alone.
    #[doc(hidden)]
    pub const fn key_group(self) -> &'static str {
        match self {
            Self::H264 => "h264",
            Self::Jpeg => "jpeg",
        }
    }
}

impl fmt::Display for Coding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::H264 => "H.264",
            Self::Jpeg => "JPEG",
        })
    }
}
