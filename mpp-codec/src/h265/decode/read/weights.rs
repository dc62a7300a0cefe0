//! `pred_weight_table()`: 7.3.6.3, ranges and derivations from 7.4.7.3.

use mpp_buffer::ChromaFormat;

use crate::SyntaxError;
use crate::bit_reader::BitReader;
use crate::h265::{PredWeightTable, SliceHeader, Sps, Weight};

/// Reads the table into `header`, unless it codes no weight, which comes to default weighting.
pub(super) fn read_weights(bits: &mut BitReader<'_>, header: &mut SliceHeader, sps: &Sps) -> Result<(), SyntaxError> {
    let has_chroma = sps.chroma_format != ChromaFormat::Grey;
    let luma = bits.ue("luma_log2_weight_denom", 0..=7i8)?;
    let chroma = if has_chroma { luma + bits.se("delta_chroma_log2_weight_denom", -luma..=7 - luma)? } else { luma };
    let log2_weight_denom = [luma as u8, chroma as u8];
    let neutral = [luma, chroma, chroma].map(|denominator| Weight { weight: 1 << denominator, offset: 0 });
    let mut weights = header.num_ref_idx_active.map(|length| vec![neutral; length.into()]);
    let mut any_coded = false;
    for list in &mut weights {
        let length = list.len() as u32;
        let luma_flags = bits.bits("luma_weight_flag", length)?;
        let chroma_flags = if has_chroma { bits.bits("chroma_weight_flag", length)? } else { 0 };
        any_coded |= luma_flags | chroma_flags != 0;
        for ([y, cb, cr], bit) in list.iter_mut().zip((0..length).rev()) {
            if luma_flags >> bit & 1 != 0 {
                let (half_range, shift) = offset_scale(sps, sps.bit_depth_luma);
                y.weight += bits.se("delta_luma_weight", -128..=127)?;
                y.offset = (bits.se("luma_offset", -half_range..=half_range - 1)? << shift) as i16;
            }
            for component in [cb, cr].into_iter().filter(|_| chroma_flags >> bit & 1 != 0) {
                let (half_range, shift) = offset_scale(sps, sps.bit_depth_chroma);
                component.weight += bits.se("delta_chroma_weight", -128..=127)?;
                let delta = bits.se("delta_chroma_offset", -4 * half_range..=4 * half_range - 1)?;
                let offset = half_range + delta - ((half_range * i32::from(component.weight)) >> chroma);
                component.offset = (offset.clamp(-half_range, half_range - 1) << shift) as i16;
            }
        }
    }
    header.log2_weight_denom = log2_weight_denom;
    header.pred_weight_table = any_coded.then_some(PredWeightTable { log2_weight_denom, weights });
    Ok(())
}

/// `WpOffsetHalfRange` and `WpOffsetBdShift` of a component of this depth.
fn offset_scale(sps: &Sps, bit_depth: u8) -> (i32, u8) {
    let coded_depth = if sps.range_extension.high_precision_offsets_enabled_flag { bit_depth } else { 8 };
    (1 << (coded_depth - 1), bit_depth - coded_depth)
}
