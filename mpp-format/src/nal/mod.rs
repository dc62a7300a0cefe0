//! What readers and writers need to know of the codings that have NAL units.

mod h264;
mod h265;

use std::sync::LazyLock;

use memchr::memmem::Finder;
use mpp_core::{Bytes, Coding, Packet};

use crate::fields::big;

pub const START_CODE: [u8; 4] = [0, 0, 0, 1];
pub static START_CODES: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(&START_CODE[1..]));
/// Values of `payloadType`, in both codings.
const FILLER_PAYLOAD: u8 = 3;
const RECOVERY_POINT: u8 = 6;

/// How one coding goes into containers: ISO/IEC 14496-15, and ITU-T H.222.0.
#[derive(Debug)]
pub struct Binding {
    role: fn(&[u8]) -> Role,
    /// Where a record has `lengthSizeMinusOne`.
    length_size_at: usize,
    /// Adds the units of a record to a list, as far as they are whole.
    read_record: for<'a> fn(&'a [u8], &mut Vec<&'a [u8]>) -> Option<()>,
    /// An access unit delimiter that allows every type of slice, for the picture of this slice.
    pub delimiter: fn(&[u8]) -> Vec<u8>,
    /// The MP4 box that holds the record.
    pub record_box: &'static [u8; 4],
    /// The sample entry whose record has every parameter set, and the one whose samples may bring others.
    pub entry: &'static [u8; 4],
    pub in_band_entry: &'static [u8; 4],
    /// Samples of [`Self::entry`] may repeat the parameter sets.
    pub may_repeat_sets: bool,
    pub stream_type: u8,
}

impl Binding {
    /// `None` for a coding that has no NAL units.
    pub fn of(coding: Coding) -> Option<&'static Self> {
        // Clippy then names this place when there is a new coding.
        #[deny(clippy::wildcard_enum_match_arm)]
        match coding {
            Coding::H264 => Some(&h264::BINDING),
            Coding::H265 => Some(&h265::BINDING),
            Coding::Jpeg => None,
            _ => None,
        }
    }
}

/// What a unit means for where pictures and decoding start, and for whether a file needs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Delimiter,
    /// A sequence or video parameter set.
    Sequence,
    PictureSet,
    /// An SEI unit that may hold a recovery point.
    Recovery,
    /// Any other SEI unit.
    Messages,
    /// A slice of an IDR or IRAP picture.
    RandomAccess {
        is_first: bool,
    },
    Slice {
        is_first: bool,
        is_intra: bool,
    },
    /// The end of a sequence or of the stream.
    End,
    Filler,
    Other,
}

impl Role {
    pub fn is_slice(self) -> bool {
        matches!(self, Self::RandomAccess { .. } | Self::Slice { .. })
    }

    /// That of an SEI unit with this payload.
    fn of_messages(messages: &[u8]) -> Self {
        // Each message is a type and a size. Those before a recovery point are short.
        let mut starts = std::iter::successors(Some(0), |&at| Some(at + 2 + usize::from(*messages.get(at + 1)?)));
        match messages {
            // One message, of filler: but for the end of its size, all of that is 0xFF.
            [FILLER_PAYLOAD, rest @ .., 0x80] if rest.iter().filter(|&&byte| byte != 0xFF).count() == 1 => Self::Filler,
            _ if starts.any(|at| messages.get(at) == Some(&RECOVERY_POINT)) => Self::Recovery,
            _ => Self::Messages,
        }
    }
}

pub fn role(coding: Coding, unit: &[u8]) -> Role {
    Binding::of(coding).map_or(Role::Other, |binding| (binding.role)(unit))
}

/// What follows the start code that `bytes` begin with.
pub fn after_start_code(bytes: &[u8]) -> Option<&[u8]> {
    let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
    bytes[zeros..].strip_prefix(&[1]).filter(|_| zeros >= 2)
}

/// Whether `bytes` begin with a unit that no earlier picture can include.
pub fn starts_picture(coding: Coding, bytes: &[u8]) -> bool {
    after_start_code(bytes).is_some_and(|unit| match role(coding, unit) {
        Role::Delimiter | Role::Sequence => true,
        Role::RandomAccess { is_first } | Role::Slice { is_first, .. } => is_first,
        _ => false,
    })
}

/// The units between start codes, and any before the first.
pub fn split(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    let units = START_CODES.find_iter(bytes).chain([bytes.len()]).map(move |end| {
        let unit = &bytes[std::mem::replace(&mut start, end + 3)..end];
        &unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
    });
    units.filter(|unit| !unit.is_empty())
}

/// The coding whose first parameter set `unit` starts like, which takes six bytes to tell.
pub fn coding_of_parameter_set(unit: &[u8]) -> Option<Coding> {
    match unit {
        // A sequence parameter set and its profile.
        [0x27 | 0x47 | 0x67, 44 | 66 | 77 | 88 | 100 | 110 | 122 | 144 | 244, ..] => Some(Coding::H264),
        // A video parameter set and its reserved bits.
        [0x40, 0x01, _, _, 0xFF, 0xFF, ..] => Some(Coding::H265),
        _ => None,
    }
}

/// The bytes in each length prefix, if `record` is an avcC or hvcC record.
pub fn prefix_bytes(coding: Coding, record: &[u8]) -> Option<usize> {
    let at = Binding::of(coding)?.length_size_at;
    // Early writers of hvcC gave it version 0.
    let is_record = record.len() > at + 1 && record[0] <= 1 && after_start_code(record).is_none();
    is_record.then(|| usize::from(record[at] & 3) + 1)
}

/// The record, for packets whose lengths have the size that `other` states.
pub fn with_length_size_of(coding: Coding, record: &[u8], other: &[u8]) -> Bytes {
    let mut record = record.to_vec();
    if let Some(at) = Binding::of(coding).map(|binding| binding.length_size_at)
        && let Some((byte, own)) = record.get_mut(at).zip(other.get(at))
    {
        *byte = *byte & !3 | own & 3;
    }
    record.into()
}

/// The units in an avcC or hvcC record.
pub fn parameter_sets(coding: Coding, record: &[u8]) -> Vec<&[u8]> {
    let mut sets = Vec::new();
    Binding::of(coding).and_then(|binding| (binding.read_record)(record, &mut sets));
    sets
}

/// Takes `count` units, each after its length in two bytes, from the start of `rest`.
fn take_units<'a>(rest: &mut &'a [u8], count: u64, units: &mut Vec<&'a [u8]>) -> Option<()> {
    (0..count).try_for_each(|_| {
        let length = big(rest.split_off(..2)?, 0, 2) as usize;
        rest.split_off(..length).map(|unit| units.push(unit))
    })
}

/// Puts the parameter sets of `record` into an access unit in start-code form, after its delimiter if it has one.
pub fn with_parameter_sets(coding: Coding, record: &[u8], unit: &[u8]) -> Bytes {
    let sets: Vec<_> = parameter_sets(coding, record).into_iter().flat_map(|set| [&START_CODE, set]).collect();
    with_leading_units(coding, &sets.concat(), unit).into()
}

/// The same for units that have their start codes.
pub fn with_leading_units(coding: Coding, units: &[u8], picture: &[u8]) -> Vec<u8> {
    let delimiter = split(picture).next().filter(|first| role(coding, first) == Role::Delimiter);
    let at = delimiter.map_or(0, |delimiter| START_CODE.len() + delimiter.len()).min(picture.len());
    [&picture[..at], units, &picture[at..]].concat()
}

/// The packet that gives a record to a decoder, or to a reader of access units.
pub fn extra_data_packet(record: &Bytes) -> Packet {
    let mut packet = Packet::new(record.clone());
    packet.extra_data = true;
    packet
}
