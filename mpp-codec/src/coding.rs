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

impl Coding {
    /// Whether no picture ever refers to another, so that each can be decoded straight into the form that goes out.
    #[doc(hidden)]
    pub fn has_only_stills(self) -> bool {
        self == Self::Jpeg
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
