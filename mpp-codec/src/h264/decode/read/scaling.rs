//! Scaling lists: 7.3.2.1.1.1, with the fall-back rules of Table 7-2.

use crate::SyntaxError;
use crate::bit_reader::BitReader;
use crate::h264::ScalingLists;

/// Reads six 4x4 lists and `count_8x8` larger ones. Absent luma lists come from `sequence` (rule B), or else are the
/// defaults (rule A).
pub(super) fn read_scaling_lists(
    bits: &mut BitReader<'_>,
    count_8x8: usize,
    sequence: Option<&ScalingLists>,
) -> Result<ScalingLists, SyntaxError> {
    let mut lists = ScalingLists::FLAT;
    for index in 0..6 {
        let default = &ScalingLists::DEFAULT.list_4x4[index];
        lists.list_4x4[index] = read_list(bits, default)?.unwrap_or(match index {
            0 | 3 => sequence.map_or(*default, |lists| lists.list_4x4[index]),
            _ => lists.list_4x4[index - 1],
        });
    }
    for index in 0..6 {
        let default = &ScalingLists::DEFAULT.list_8x8[index];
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
        let [intra, .., inter] = ScalingLists::DEFAULT.list_4x4;

        let rule_a = read_scaling_lists(&mut BitReader::new(writer.bytes()), 2, None).unwrap();
        assert_eq!(rule_a.list_4x4, [intra, coded, coded, inter, inter, inter]);
        assert_eq!(rule_a.list_8x8[..], [ScalingLists::DEFAULT.list_8x8[0], [20; 64]].repeat(3));

        let rule_b = read_scaling_lists(&mut BitReader::new(writer.bytes()), 2, Some(&ScalingLists::FLAT)).unwrap();
        assert_eq!(rule_b.list_4x4, [[16; 16], coded, coded, inter, inter, inter]);
        assert_eq!(rule_b.list_8x8[..], [[16; 64], [20; 64]].repeat(3));
    }
}
