//! Scaling lists: 7.3.2.1.1.1, with the fall-back rules of Table 7-2.

use crate::SyntaxError;
use crate::bit_reader::BitReader;
use crate::h264::ScalingLists;

/// Table 7-3: intra, then inter.
const DEFAULT_4X4: [[u8; 16]; 2] = [
    [6, 13, 13, 20, 20, 20, 28, 28, 28, 28, 32, 32, 32, 37, 37, 42],
    [10, 14, 14, 20, 20, 20, 24, 24, 24, 24, 27, 27, 27, 30, 30, 34],
];

/// Table 7-4: intra, then inter.
const DEFAULT_8X8: [[u8; 64]; 2] = [
    [
        6, 10, 10, 13, 11, 13, 16, 16, 16, 16, 18, 18, 18, 18, 18, 23, 23, 23, 23, 23, 23, 25, 25, 25, 25, 25, 25, 25,
        27, 27, 27, 27, 27, 27, 27, 27, 29, 29, 29, 29, 29, 29, 29, 31, 31, 31, 31, 31, 31, 33, 33, 33, 33, 33, 36, 36,
        36, 36, 38, 38, 38, 40, 40, 42,
    ],
    [
        9, 13, 13, 15, 13, 15, 17, 17, 17, 17, 19, 19, 19, 19, 19, 21, 21, 21, 21, 21, 21, 22, 22, 22, 22, 22, 22, 22,
        24, 24, 24, 24, 24, 24, 24, 24, 25, 25, 25, 25, 25, 25, 25, 27, 27, 27, 27, 27, 27, 28, 28, 28, 28, 28, 30, 30,
        30, 30, 32, 32, 32, 33, 33, 35,
    ],
];

/// Reads six 4x4 lists and `count_8x8` larger ones. Absent luma lists come from `sequence` (rule B), or else are the
/// defaults (rule A).
pub(super) fn read_scaling_lists(
    bits: &mut BitReader<'_>,
    count_8x8: usize,
    sequence: Option<&ScalingLists>,
) -> Result<ScalingLists, SyntaxError> {
    let mut lists = ScalingLists::FLAT;
    for index in 0..6 {
        let default = &DEFAULT_4X4[index / 3];
        lists.list_4x4[index] = read_list(bits, default)?.unwrap_or(match index {
            0 | 3 => sequence.map_or(*default, |lists| lists.list_4x4[index]),
            _ => lists.list_4x4[index - 1],
        });
    }
    for index in 0..6 {
        let default = &DEFAULT_8X8[index % 2];
        let coded = if index < count_8x8 { read_list(bits, default)? } else { None };
        lists.list_8x8[index] = coded.unwrap_or(match index {
            0 | 1 => sequence.map_or(*default, |lists| lists.list_8x8[index]),
            _ => lists.list_8x8[index - 2],
        });
    }
    Ok(lists)
}

fn read_list<const N: usize>(bits: &mut BitReader<'_>, default: &[u8; N]) -> Result<Option<[u8; N]>, SyntaxError> {
    bits.optional("scaling_list_present_flag", |bits| {
        let (mut list, mut last) = ([0; N], 8u8);
        for index in 0..N {
            match last.wrapping_add_signed(bits.se("delta_scale", i8::MIN..=i8::MAX)?) {
                0 if index == 0 => return Ok(*default),
                0 => break,
                next => last = next,
            }
            list[index..].fill(last);
        }
        Ok(list)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;

    #[test]
    fn absent_lists_fall_back_as_table_7_2_says() {
        let mut writer = BitWriter::new();
        for deltas in [&[][..], &[2, 1, -11], &[], &[-8], &[], &[], &[], &[12, -20]] {
            writer.flag(!deltas.is_empty());
            deltas.iter().for_each(|&delta| writer.se(delta));
        }
        writer.trailing_bits();
        let mut coded = [11; 16];
        coded[0] = 10;
        let [intra, inter] = DEFAULT_4X4;

        let rule_a = read_scaling_lists(&mut BitReader::new(writer.bytes()), 2, None).unwrap();
        assert_eq!(rule_a.list_4x4, [intra, coded, coded, inter, inter, inter]);
        assert_eq!(rule_a.list_8x8[..], [DEFAULT_8X8[0], [20; 64]].repeat(3));

        let rule_b = read_scaling_lists(&mut BitReader::new(writer.bytes()), 2, Some(&ScalingLists::FLAT)).unwrap();
        assert_eq!(rule_b.list_4x4, [[16; 16], coded, coded, inter, inter, inter]);
        assert_eq!(rule_b.list_8x8[..], [[16; 64], [20; 64]].repeat(3));
    }
}
