//! H.264 in containers.

use super::{Binding, Role, take_units};

pub static BINDING: Binding = Binding {
    role,
    length_size_at: 4,
    read_record,
    delimiter: |_| vec![9, 0xF0],
    record_box: b"avcC",
    entry: b"avc1",
    in_band_entry: b"avc3",
    may_repeat_sets: true,
    stream_type: 0x1B,
};

/// H.264, table 7-1.
fn role(unit: &[u8]) -> Role {
    let Some((header, rest)) = unit.split_first() else { return Role::Other };
    match (header & 0x1F, rest) {
        // A first macroblock of 0, and then a slice type of 2 or 7.
        (1 | 2, &[next, ..]) => Role::Slice { is_first: next >= 0x80, is_intra: next >> 4 == 0xB || next == 0x88 },
        (5, &[next, ..]) => Role::RandomAccess { is_first: next >= 0x80 },
        (6, _) => Role::of_messages(rest),
        (7, _) => Role::Sequence,
        (8, _) => Role::PictureSet,
        (9, _) => Role::Delimiter,
        (10 | 11, _) => Role::End,
        (12, _) => Role::Filler,
        _ => Role::Other,
    }
}

/// ISO/IEC 14496-15, 5.3.3.1: the sequence parameter sets, and then those of pictures.
fn read_record<'a>(record: &'a [u8], units: &mut Vec<&'a [u8]>) -> Option<()> {
    let mut rest = record.get(5..)?;
    [0x1F, 0xFF].into_iter().try_for_each(|count_bits| {
        let count = rest.split_off_first()? & count_bits;
        take_units(&mut rest, count.into(), units)
    })
}
