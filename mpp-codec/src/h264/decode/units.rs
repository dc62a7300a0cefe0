//! H.264's NAL units, as the stages that it shares with H.265 see them.

use bytes::Bytes;

use super::{H264, avcc, read};
use crate::bit_reader::BitReader;
use crate::h264::{NalHeader, NalType, Pps, Sps};
use crate::nal::{Record, Syntax, UnitKind};
use crate::{Coding, StreamError, SyntaxError};

/// The header of a unit that is known to have a valid one.
pub fn header_of(unit: &[u8]) -> NalHeader {
    NalHeader::from_byte(unit[0]).unwrap_or_default()
}

impl Syntax for H264 {
    type Sps = Sps;
    type Pps = Pps;

    const CODING: Coding = Coding::H264;
    const HEADER_BYTES: usize = 1;
    const SETS_COME_IN_ORDER: bool = true;
    const NO_START: &'static str = "no slice fits its parameter sets";

    /// 7.4.1.2.3.
    fn kind(unit: &[u8]) -> UnitKind {
        match NalType(unit[0] & 31) {
            NalType::SLICE | NalType::PARTITION_A => UnitKind::Slice { key: false },
            NalType::IDR_SLICE => UnitKind::Slice { key: true },
            NalType::SPS => UnitKind::SequenceSet,
            NalType::PPS => UnitKind::PictureSet,
            NalType::SEI => UnitKind::Messages,
            NalType::DELIMITER | NalType(13..=18) => UnitKind::Opening,
            NalType::END_OF_SEQUENCE | NalType::END_OF_STREAM => UnitKind::EndOfSequence,
            _ => UnitKind::Trailing,
        }
    }

    fn has_valid_header(unit: &[u8]) -> bool {
        NalHeader::from_byte(unit[0]).is_some()
    }

    fn other_codec_hint(unit: &[u8]) -> Option<&'static str> {
        // The header of a video parameter set.
        unit.starts_with(&[0x40, 0x01]).then_some("it looks like H.265")
    }

    fn read_record(record: Bytes) -> Result<Record, SyntaxError> {
        avcc::read(record).ok_or(SyntaxError::Truncated { element: "the avcC record" })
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
        bits.ue("recovery_frame_cnt", 0..=u16::MAX.into())
    }
}
