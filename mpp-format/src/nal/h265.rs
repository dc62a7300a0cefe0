//! H.265 in containers.

use super::{Binding, Role, take_units};
use crate::fields::big;

pub static BINDING: Binding = Binding {
    role,
    length_size_at: 21,
    read_record,
    // It has the temporal id of its picture: H.265 7.4.2.2.
    delimiter: |slice| vec![35 << 1, slice.get(1).map_or(1, |byte| byte & 7), 0x50],
    record_box: b"hvcC",
    entry: b"hvc1",
    in_band_entry: b"hev1",
    may_repeat_sets: false,
    stream_type: 0x24,
};

/// H.265, table 7-1. Only the base layer counts.
fn role(unit: &[u8]) -> Role {
    let Some((&[header, 0..8], rest)) = unit.split_first_chunk() else { return Role::Other };
    match (header >> 1, rest) {
        _ if header & 1 == 1 => Role::Other,
        (0..=9, &[next, ..]) => Role::Slice { is_first: next >= 0x80, is_intra: false },
        (16..=21, &[next, ..]) => Role::RandomAccess { is_first: next >= 0x80 },
        (32 | 33, _) => Role::Sequence,
        (34, _) => Role::PictureSet,
        (35, _) => Role::Delimiter,
        (36 | 37, _) => Role::End,
        (38, _) => Role::Filler,
        (39 | 40, _) => Role::of_messages(rest),
        _ => Role::Other,
    }
}

/// ISO/IEC 14496-15, 8.3.3.1: a list for each type of unit.
fn read_record<'a>(record: &'a [u8], units: &mut Vec<&'a [u8]>) -> Option<()> {
    let (&lists, mut rest) = record.get(22..)?.split_first()?;
    (0..lists).try_for_each(|_| {
        let count = big(rest.split_off(..3)?, 1, 2);
        take_units(&mut rest, count, units)
    })
}
