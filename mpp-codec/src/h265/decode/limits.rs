//! What the decoder takes on, and how many pictures a sequence makes it hold.

use crate::StreamError;
use crate::h265::{DecodeJob, Sps};
use crate::nal::Buffering;
use crate::nal::limits::check;

/// `MaxLumaPs` of level 6.2: Table A.8.
const MAX_LUMA_SAMPLES: u64 = 35_651_584;
/// The longest side, `Sqrt(8 * MaxLumaPs)`: A.4.1.
const MAX_SIDE: u64 = (8 * MAX_LUMA_SAMPLES).isqrt();
/// The buffer holds six of the largest pictures: A.4.2.
const MAX_BUFFERED_SAMPLES: u64 = 6 * MAX_LUMA_SAMPLES;

/// Checks a picture's size against the highest level.
pub fn check_size(width: u32, height: u32) -> Result<(), StreamError> {
    check("the picture's width in pixels", width.into(), MAX_SIDE)?;
    check("the picture's height in pixels", height.into(), MAX_SIDE)?;
    check("the picture's size in pixels", u64::from(width) * u64::from(height), MAX_LUMA_SAMPLES)
}

fn luma_samples(sps: &Sps) -> u64 {
    u64::from(sps.pic_width_in_luma_samples) * u64::from(sps.pic_height_in_luma_samples)
}

/// Checks the stated size of the decoded picture buffer against the highest level.
pub fn check_buffer(sps: &Sps) -> Result<(), StreamError> {
    let stored = luma_samples(sps) * (u64::from(sps.sps_max_dec_pic_buffering_minus1) + 1);
    check("the size of the decoded picture buffer in pixels", stored, MAX_BUFFERED_SAMPLES)
}

/// How many of the sequence's pictures the buffer of the highest level holds.
pub fn max_pictures(sps: &Sps) -> u8 {
    (MAX_BUFFERED_SAMPLES / luma_samples(sps)).min(DecodeJob::MAX_REFERENCES as u64) as u8
}

/// Refuses the tools that no back end decodes.
pub fn check_tools(sps: &Sps) -> Result<(), StreamError> {
    let refusals = [
        (sps.range_extension.extended_precision_processing_flag, "extended precision processing"),
        (sps.bit_depth() > 12, "more than 12 bits a sample"),
        (sps.range_extension.cabac_bypass_alignment_enabled_flag, "CABAC bypass alignment"),
        (sps.sps_scc_extension_flag, "screen content coding"),
        (sps.separate_colour_plane_flag, "separate colour planes"),
    ];
    refusals
        .into_iter()
        .find(|&(used, _)| used)
        .map_or(Ok(()), |(_, feature)| Err(StreamError::Unsupported { feature }))
}

/// The conditions of C.5.2.2 for a picture that keeps so many `references`.
pub fn buffering(sps: &Sps, references: usize) -> Buffering {
    let (stated, reordered) = (sps.sps_max_dec_pic_buffering_minus1, sps.sps_max_num_reorder_pics);
    // A buffer too small for the references is understated, and would put pictures out before their turn.
    let frames =
        if references > stated.into() { (references as u8 + reordered).min(max_pictures(sps)) } else { stated };
    let latency = sps.sps_max_latency_increase_plus1.checked_sub(1).map(|more| more.saturating_add(reordered.into()));
    Buffering { frames, reordered, latency }
}
