//! `st_ref_pic_set()` (7.3.7, 7.4.8) and the long-term entries of 7.3.6.1.

use super::read_index;
use crate::SyntaxError;
use crate::bit_reader::{BitReader, in_range};
use crate::h265::{DecodeJob, LongTermEntry, SetPrediction, ShortTermEntry, ShortTermSet, Sps};

const MOST: u8 = DecodeJob::MAX_REFERENCES as u8;
/// How far order counts may differ within a sequence: 8.3.1.
const MAX_DELTA: i32 = i16::MAX as i32;

/// Reads the set that follows the `earlier` ones, in a sequence parameter set or else in a slice header.
pub(super) fn read_short_term_set(
    bits: &mut BitReader<'_>,
    earlier: &[ShortTermSet],
    in_slice: bool,
) -> Result<ShortTermSet, SyntaxError> {
    let set = if !earlier.is_empty() && bits.flag("inter_ref_pic_set_prediction_flag")? {
        let last = earlier.len() as u8 - 1;
        let distance = if in_slice { bits.ue("delta_idx_minus1", 0..=last)? } else { 0 };
        read_predicted(bits, &earlier[usize::from(last - distance)], distance)?
    } else {
        ShortTermSet { entries: read_explicit(bits)?, prediction: None }
    };
    in_range("NumDeltaPocs", set.entries.len() as i64, 0..=MOST)?;
    for entry in &set.entries {
        in_range("DeltaPocS0 or DeltaPocS1", entry.delta_poc.into(), -MAX_DELTA..=MAX_DELTA)?;
    }
    Ok(set)
}

fn read_explicit(bits: &mut BitReader<'_>) -> Result<Vec<ShortTermEntry>, SyntaxError> {
    let counts = [bits.ue("num_negative_pics", 0..=MOST)?, bits.ue("num_positive_pics", 0..=MOST)?];
    let mut entries = Vec::with_capacity((counts[0] + counts[1]).into());
    for (count, sign) in counts.into_iter().zip([-1, 1]) {
        let mut delta_poc = 0;
        for _ in 0..count {
            delta_poc += sign * (bits.ue("delta_poc_s0_minus1 or delta_poc_s1_minus1", 0..=MAX_DELTA)? + 1);
            entries.push(ShortTermEntry { delta_poc, used_by_curr_pic: bits.flag("used_by_curr_pic_flag")? });
        }
    }
    Ok(entries)
}

fn read_predicted(
    bits: &mut BitReader<'_>,
    model: &ShortTermSet,
    delta_idx_minus1: u8,
) -> Result<ShortTermSet, SyntaxError> {
    let sign = if bits.flag("delta_rps_sign")? { -1 } else { 1 };
    let shift = sign * (bits.ue("abs_delta_rps_minus1", 0..=MAX_DELTA)? + 1);
    let mut entries = Vec::with_capacity(model.entries.len() + 1);
    let model_entries = model.entries.len() as u8;
    let mut coded = SetPrediction { delta_idx_minus1, model_entries, delta_rps: shift, ..SetPrediction::default() };
    // The last candidate is the picture that the model belongs to.
    for (bit, delta_poc) in model.entries.iter().map(|entry| entry.delta_poc + shift).chain([shift]).enumerate() {
        let used_by_curr_pic = bits.flag("used_by_curr_pic_flag")?;
        let use_delta = used_by_curr_pic || bits.flag("use_delta_flag")?;
        coded.used_by_curr_pic_flags |= u32::from(used_by_curr_pic) << bit;
        coded.use_delta_flags |= u32::from(use_delta) << bit;
        if use_delta && delta_poc != 0 {
            entries.push(ShortTermEntry { delta_poc, used_by_curr_pic });
        }
    }
    // Equations 7-61 and 7-62 come to this order.
    entries.sort_by_key(|entry| (entry.delta_poc > 0, entry.delta_poc.abs()));
    Ok(ShortTermSet { entries, prediction: Some(coded) })
}

/// The low bits of a long-term picture's order count, and whether it is used.
pub(super) fn read_long_term_entry(bits: &mut BitReader<'_>, sps: &Sps) -> Result<LongTermEntry, SyntaxError> {
    Ok(LongTermEntry {
        poc_lsb: bits.bits("poc_lsb_lt", sps.log2_max_pic_order_cnt_lsb.into())? as u16,
        used_by_curr_pic: bits.flag("used_by_curr_pic_lt_flag")?,
        delta_poc_msb_cycle: None,
    })
}

/// A slice header's long-term pictures.
pub(super) fn read_long_term_set(bits: &mut BitReader<'_>, sps: &Sps) -> Result<Vec<LongTermEntry>, SyntaxError> {
    let Some(candidates) = &sps.long_term_ref_pics else { return Ok(Vec::new()) };
    let chosen = if candidates.is_empty() { 0 } else { bits.ue("num_long_term_sps", 0..=MOST)? };
    let coded = bits.ue("num_long_term_pics", 0..=MOST)?;
    let mut entries = Vec::new();
    for (count, from_sps) in [(chosen, true), (coded, false)] {
        let mut cycle = 0u32;
        for _ in 0..count {
            let entry = match from_sps {
                true => candidates[read_index(bits, "lt_idx_sps", candidates.len())?],
                false => read_long_term_entry(bits, sps)?,
            };
            let delta_poc_msb_cycle = bits.optional("delta_poc_msb_present_flag", |bits| {
                cycle = cycle.wrapping_add(bits.ue("delta_poc_msb_cycle_lt", 0..=1 << 28)?);
                Ok(cycle)
            })?;
            entries.push(LongTermEntry { delta_poc_msb_cycle, ..entry });
        }
    }
    Ok(entries)
}
