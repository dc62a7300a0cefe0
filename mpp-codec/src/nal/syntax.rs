//! What the shared stages need to know of a codec's NAL units.

use std::fmt::Debug;

use bytes::Bytes;

use super::Record;
use crate::bit_reader::BitReader;
use crate::{Coding, StreamError, SyntaxError};

/// What a NAL unit is to the base layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitKind {
    /// A slice with a header of its own.
    Slice {
        /// Its picture is a random access point.
        key: bool,
    },
    VideoSet,
    SequenceSet,
    PictureSet,
    /// SEI messages about the next picture.
    Messages,
    /// Any other unit that may open an access unit.
    Opening,
    EndOfSequence,
    /// Any other unit that stays with the picture before it.
    Trailing,
}

/// The syntax of one codec. Payloads named `rbsp` have no header and no emulation prevention bytes.
pub trait Syntax: Debug + Default + Send + Sync {
    type Sps: Debug + Default + Send + Sync;
    type Pps: Debug + Default + Send + Sync;

    const CODING: Coding;
    /// The bytes of a NAL unit's header.
    const HEADER_BYTES: usize;
    /// A picture parameter set always follows its sequence parameter set, and so can be checked as it comes.
    const SETS_COME_IN_ORDER: bool;
    /// Why a stream that has a sequence parameter set gave no picture.
    const NO_START: &'static str;

    /// Classes a unit of at least one byte by its type, whether or not the rest of its header is valid.
    fn kind(unit: &[u8]) -> UnitKind;

    /// Whether a unit's header is whole and legal.
    fn has_valid_header(unit: &[u8]) -> bool;

    /// A hint for an error message, if the unit is typical of another codec.
    fn other_codec_hint(unit: &[u8]) -> Option<&'static str>;

    /// Reads an avcC or hvcC record.
    fn read_record(record: Bytes) -> Result<Record, SyntaxError>;

    fn read_sps_id(rbsp: &[u8]) -> Result<u8, SyntaxError>;

    fn read_sps(rbsp: &[u8]) -> Result<Self::Sps, StreamError>;

    /// The number of a picture parameter set, and that of its sequence parameter set.
    fn read_pps_ids(rbsp: &[u8]) -> Result<(u8, u8), SyntaxError>;

    fn read_pps(rbsp: &[u8], sps: &Self::Sps) -> Result<Self::Pps, SyntaxError>;

    /// The first element of a recovery point message.
    fn read_recovery_count(bits: &mut BitReader<'_>) -> Result<i32, SyntaxError>;
}
