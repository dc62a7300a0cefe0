//! Chooses the NAL units of an access unit that go into a file.

use mpp_core::{AccessUnit, Coding};

pub(crate) const START_CODE: [u8; 4] = [0, 0, 0, 1];
const FILLER_PAYLOAD: u8 = 3;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Slice,
    ParameterSet,
    Delimiter,
    Filler,
    Other,
}

/// H.264 table 7-1, and H.265 table 7-1.
fn role(coding: Coding, unit: &[u8]) -> Role {
    let messages = |header_bytes| if is_filler_message(unit, header_bytes) { Role::Filler } else { Role::Other };
    let Some(&header) = unit.first() else { return Role::Filler };
    match coding {
        Coding::H264 => match header & 31 {
            1..=5 => Role::Slice,
            6 => messages(1),
            7 | 8 => Role::ParameterSet,
            9 => Role::Delimiter,
            12 => Role::Filler,
            _ => Role::Other,
        },
        Coding::H265 => match header >> 1 & 63 {
            ..=31 => Role::Slice,
            32..=34 => Role::ParameterSet,
            35 => Role::Delimiter,
            38 => Role::Filler,
            39 | 40 => messages(2),
            _ => Role::Other,
        },
        _ => Role::Other,
    }
}

/// Whether an SEI unit holds one message, of filler: but for the end of its size, all of that is 0xFF.
fn is_filler_message(unit: &[u8], header_bytes: usize) -> bool {
    matches!(unit.get(header_bytes..), Some([FILLER_PAYLOAD, rest @ .., 0x80]) if rest.iter().filter(|&&byte| byte != 0xFF).count() == 1)
}

/// An access unit delimiter that allows every type of slice.
pub(super) fn delimiter(unit: &AccessUnit) -> Vec<u8> {
    match unit.coding {
        Coding::H264 => vec![9, 0xF0],
        _ => {
            // It has the temporal id of its picture: H.265 7.4.2.2.
            let slice = unit.nal_units().find(|nal| role(unit.coding, nal) == Role::Slice);
            vec![35 << 1, slice.and_then(|slice| slice.get(1)).map_or(1, |byte| byte & 7), 0x50]
        }
    }
}

/// The units in an avcC or hvcC record: ISO/IEC 14496-15, 5.3.3.1 and 8.3.3.1.
pub(crate) fn parameter_sets(coding: Coding, record: &[u8]) -> Vec<&[u8]> {
    let mut sets = Vec::new();
    let mut read = || {
        let is_avc = matches!(coding, Coding::H264);
        let (arrays, mut rest) = if is_avc { (2, record.get(5..)?) } else { (*record.get(22)?, record.get(23..)?) };
        for array in 0..arrays {
            let count = match *rest.split_off(..if is_avc { 1 } else { 3 })? {
                [count] if array == 0 => u16::from(count & 31),
                [count] => count.into(),
                [.., high, low] => u16::from_be_bytes([high, low]),
                [] => 0,
            };
            for _ in 0..count {
                let length = u16::from_be_bytes(*rest.split_off(..2)?.first_chunk()?);
                sets.push(rest.split_off(..usize::from(length))?);
            }
        }
        Some(())
    };
    read();
    sets
}

/// Gives each NAL unit to `put`, but for delimiters and filler. The parameter sets in force come first if
/// `with_sets`, and are left out otherwise.
pub(super) fn for_each_unit(unit: &AccessUnit, with_sets: bool, mut put: impl FnMut(&[u8])) {
    let sets = || parameter_sets(unit.coding, &unit.record);
    if with_sets {
        sets().into_iter().for_each(&mut put);
    }
    let mut has_started = false;
    for nal in unit.nal_units() {
        match role(unit.coding, nal) {
            Role::Delimiter | Role::Filler => {}
            Role::ParameterSet if !has_started && sets().contains(&nal) => {}
            role => {
                has_started |= role == Role::Slice;
                put(nal);
            }
        }
    }
}

/// Writes access units with start codes, so that decoding can start at each key frame.
#[derive(Debug, Default)]
pub(super) struct AnnexB {
    /// The parameter sets that were last written.
    record: mpp_core::Bytes,
}

impl AnnexB {
    pub fn append(&mut self, unit: &AccessUnit, out: &mut Vec<u8>) {
        let is_new = self.record != unit.record;
        if is_new {
            self.record = unit.record.clone();
        }
        for_each_unit(unit, unit.key || is_new, |nal| {
            out.extend(START_CODE);
            out.extend_from_slice(nal);
        });
    }
}
