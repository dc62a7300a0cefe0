//! What can be told of NAL units from their first bytes: H.264 7.3.1, H.265 7.3.1.2, and ISO/IEC 14496-15.

use std::sync::LazyLock;

use memchr::memmem::Finder;
use mpp_core::Coding;

use crate::read::fields::{big, from};

pub const START_CODE: [u8; 4] = [0, 0, 0, 1];
pub static START_CODES: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(&START_CODE[1..]));
/// The `payloadType` of a recovery point, in both codings.
const RECOVERY_POINT: u8 = 6;

/// What a unit means for where pictures and decoding start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Delimiter,
    /// A sequence or video parameter set.
    Sequence,
    /// An SEI unit that may hold a recovery point.
    Recovery,
    /// A slice of an IDR or IRAP picture.
    RandomAccess {
        is_first: bool,
    },
    Slice {
        is_first: bool,
        is_intra: bool,
    },
    Other,
}

pub fn role(coding: Coding, unit: &[u8]) -> Role {
    let has_recovery = |messages: &[u8]| {
        // Each message is a type and a size. Those before a recovery point are short.
        let mut starts = std::iter::successors(Some(0), |&at| Some(at + 2 + usize::from(*messages.get(at + 1)?)));
        starts.any(|at| messages.get(at) == Some(&RECOVERY_POINT))
    };
    #[deny(clippy::wildcard_enum_match_arm)]
    match (coding, unit) {
        (Coding::H264, &[header, next, ..]) => match header & 0x1F {
            // A first macroblock of 0, and then a slice type of 2 or 7.
            1 | 2 => Role::Slice { is_first: next >= 0x80, is_intra: next >> 4 == 0xB || next == 0x88 },
            5 => Role::RandomAccess { is_first: next >= 0x80 },
            6 if has_recovery(&unit[1..]) => Role::Recovery,
            7 => Role::Sequence,
            9 => Role::Delimiter,
            _ => Role::Other,
        },
        // Only the base layer counts.
        (Coding::H265, &[header, 0..8, next, ..]) if header & 1 == 0 => match header >> 1 {
            0..=9 => Role::Slice { is_first: next >= 0x80, is_intra: false },
            16..=21 => Role::RandomAccess { is_first: next >= 0x80 },
            32 | 33 => Role::Sequence,
            35 => Role::Delimiter,
            39 if has_recovery(&unit[2..]) => Role::Recovery,
            _ => Role::Other,
        },
        _ => Role::Other,
    }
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
        Role::Recovery | Role::Other => false,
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
    let (at, _) = record_layout(coding)?;
    // Early writers of hvcC gave it version 0.
    let is_record = record.len() > at + 1 && record[0] <= 1 && after_start_code(record).is_none();
    is_record.then(|| usize::from(record[at] & 3) + 1)
}

/// Where a record has the size of its prefixes, and whether its lists of units have a count before them.
fn record_layout(coding: Coding) -> Option<(usize, bool)> {
    match coding {
        Coding::H264 => Some((4, false)),
        Coding::H265 => Some((21, true)),
        _ => None,
    }
}

/// Puts the parameter sets of `record` into an access unit in start-code form, after its delimiter if it has one.
pub fn with_parameter_sets(coding: Coding, record: &[u8], unit: &[u8]) -> Vec<u8> {
    let delimiter = split(unit).next().filter(|first| role(coding, first) == Role::Delimiter);
    let (before, after) =
        unit.split_at(delimiter.map_or(0, |delimiter| START_CODE.len() + delimiter.len()).min(unit.len()));
    let mut joined = before.to_vec();
    let Some((at, has_count)) = record_layout(coding) else { return unit.to_vec() };
    let mut rest = from(record, at + 1 + usize::from(has_count));
    for list in 0..if has_count { big(record, at + 1, 1) } else { 2 } {
        let (count, header) = match (has_count, list) {
            (true, _) => (big(rest, 1, 2), 3),
            (false, 0) => (big(rest, 0, 1) & 31, 1),
            (false, _) => (big(rest, 0, 1), 1),
        };
        rest = from(rest, header);
        for _ in 0..count {
            let Some((set, after)) = from(rest, 2).split_at_checked(big(rest, 0, 2) as usize) else { break };
            joined.extend(START_CODE.iter().chain(set));
            rest = after;
        }
    }
    joined.extend_from_slice(after);
    joined
}
