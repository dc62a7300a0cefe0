//! H.265's NAL units, as the stages that it shares with H.264 see them.

use bytes::Bytes;

use super::{H265, hvcc, read};
use crate::bit_reader::BitReader;
use crate::h265::{NalHeader, NalType, Pps, Sps};
use crate::nal::{Record, Syntax, UnitKind};
use crate::{Coding, StreamError, SyntaxError};

/// The header of a unit that is known to have a valid one.
pub fn header_of(unit: &[u8]) -> NalHeader {
    NalHeader::read(unit).unwrap_or_default()
}

impl Syntax for H265 {
    type Sps = Sps;
    type Pps = Pps;

    const CODING: Coding = Coding::H265;
    const HEADER_BYTES: usize = 2;
    const SETS_COME_IN_ORDER: bool = false;
    const NO_START: &'static str = "it has no key frame or recovery point that fits its parameter sets";

    /// 7.4.2.4.4.
    fn kind(unit: &[u8]) -> UnitKind {
        let is_base = NalHeader::read(unit).is_none_or(|nal| nal.nuh_layer_id == 0);
        match NalType(unit[0] >> 1 & 63) {
            kind if is_base && kind.is_slice() => UnitKind::Slice { key: kind.is_irap() },
            NalType::VPS if is_base => UnitKind::VideoSet,
            NalType::SPS if is_base => UnitKind::SequenceSet,
            NalType::PPS if is_base => UnitKind::PictureSet,
            NalType::PREFIX_SEI if is_base => UnitKind::Messages,
            NalType::END_OF_SEQUENCE | NalType::END_OF_BITSTREAM if is_base => UnitKind::EndOfSequence,
            NalType(32..=35 | 39 | 41..=44 | 48..=55) => UnitKind::Opening,
            _ => UnitKind::Trailing,
        }
    }

    fn has_valid_header(unit: &[u8]) -> bool {
        NalHeader::read(unit).is_some()
    }

    fn other_codec_hint(unit: &[u8]) -> Option<&'static str> {
        // The header of a sequence parameter set, and its profile.
        matches!(unit, [0x27 | 0x47 | 0x67, 66 | 77 | 88 | 100 | 110 | 122 | 244, ..]).then_some("it looks like H.264")
    }

    fn read_record(record: Bytes) -> Result<Record, SyntaxError> {
        hvcc::read(record).ok_or(SyntaxError::Truncated { element: "the hvcC record" })
    }

    fn read_sps_id(rbsp: &[u8]) -> Result<u8, SyntaxError> {
        read::read_sps_id(rbsp)
    }

    fn read_sps(rbsp: &[u8]) -> Result<Sps, StreamError> {
        read::read_sps(rbsp)
    }

    fn read_pps_ids(rbsp: &[u8]) -> Result<(u8, u8), SyntaxError> {
        read::read_pps_ids(&mut BitReader::new(rbsp))
    }

    fn read_pps(rbsp: &[u8], sps: &Sps) -> Result<Pps, SyntaxError> {
        read::read_pps(rbsp, sps)
    }

    fn read_recovery_count(bits: &mut BitReader<'_>) -> Result<i32, SyntaxError> {
        bits.se("recovery_poc_cnt", i16::MIN.into()..=i16::MAX.into())
    }
}
