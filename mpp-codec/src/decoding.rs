//! The one place that chooses among the codecs' parsers and readers. [`crate::encoding`] does that for the encoders.

use crate::h264::{H264, H264Parser, H264UnitReader};
use crate::h265::{H265, H265Parser, H265UnitReader};
use crate::jpeg::decode::JpegParser;
use crate::nal::{Syntax, UnitKind};
use crate::{AccessUnit, Coding, Framing, Parser, ParserOptions, UnitReader};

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

/// Whether a NAL unit is of a kind that an avcC or hvcC record holds.
fn is_parameter_set(coding: Coding, unit: &[u8]) -> bool {
    let kind = match coding {
        _ if unit.is_empty() => return false,
        Coding::H264 => H264::kind(unit),
        Coding::H265 => H265::kind(unit),
        Coding::Jpeg => return false,
    };
    matches!(kind, UnitKind::VideoSet | UnitKind::SequenceSet | UnitKind::PictureSet)
}

impl AccessUnit {
    /// Like [`Self::to_length_prefixed`], but without the kinds of parameter set that [`Self::record`] holds. An `hvc1`
    /// sample must have this form.
    pub fn to_length_prefixed_without_parameter_sets(&self) -> Vec<u8> {
        self.length_prefixed(self.nal_units().filter(|unit| !is_parameter_set(self.coding, unit)))
    }
}
