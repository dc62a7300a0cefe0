//! What the decoder takes on, and how many frames a sequence makes it hold.

use mpp_buffer::ChromaFormat;

use crate::StreamError;
use crate::h264::{Level, PicOrderCnt, Sps, profile};
use crate::nal::Buffering;
use crate::nal::limits::check;

/// The longest side in macroblocks at the highest level, `Sqrt(8 * MaxFS)`: A.3.1.
const MAX_SIDE: u64 = (8 * Level::HIGHEST.max_fs as u64).isqrt();

/// Checks a frame's size in macroblocks, and that of its references, against the highest level.
pub fn check_size(width: u64, height: u64, reference_frames: u8) -> Result<(), StreamError> {
    check("the picture's width in pixels", 16 * width, 16 * MAX_SIDE)?;
    check("the picture's height in pixels", 16 * height, 16 * MAX_SIDE)?;
    check("the picture's size in macroblocks", width * height, Level::HIGHEST.max_fs.into())?;
    let stored = width * height * u64::from(reference_frames);
    check("the size of the reference frames in macroblocks", stored, Level::HIGHEST.max_dpb_mbs.into())
}

/// Refuses the sample formats that no back end decodes.
pub fn check_sample_format(sps: &Sps) -> Result<(), StreamError> {
    let has_chroma = sps.chroma_format != ChromaFormat::Grey;
    let feature = if sps.bit_depth() > 10 {
        "more than 10 bits a sample"
    } else if has_chroma && sps.bit_depth_chroma_minus8 != sps.bit_depth_luma_minus8 {
        "different bit depths for luma and chroma"
    } else {
        return Ok(());
    };
    Err(StreamError::Unsupported { feature })
}

/// The least that `sps` allows: E.2.1, with its inferred values.
pub fn buffering(sps: &Sps) -> Buffering {
    let frames_at = |level: Level| (level.max_dpb_mbs / sps.frame_size_in_mbs()).min(16) as u8;
    let references = sps.max_num_ref_frames.max(1);
    let intra_profile = matches!(sps.profile_idc, 44 | 86 | 100 | 110 | 122 | 244) && sps.constraint_set(3);
    let (frames, reordered) = match sps.vui.as_ref().and_then(|vui| vui.bitstream_restriction) {
        _ if sps.pic_order_cnt == PicOrderCnt::Type2 => (references, 0),
        // Encoders that understate the buffer still keep to their count of reordered frames.
        Some(stated) => {
            let reordered = stated.max_num_reorder_frames;
            (stated.max_dec_frame_buffering.max(references + reordered), reordered)
        }
        None if intra_profile => (references, 0),
        None => (frames_at(level_of(sps)).max(references), 16),
    };
    Buffering { frames: frames.min(frames_at(Level::HIGHEST)), reordered, latency: None }
}

/// The stated level, or the highest if that one is unknown or too low for the picture.
fn level_of(sps: &Sps) -> Level {
    let is_1b = sps.level_idc == 11 && sps.constraint_set(3) && !profile::codes_chroma_format(sps.profile_idc);
    let stated = Level::from_idc(if is_1b { 9 } else { sps.level_idc });
    stated.filter(|level| level.max_fs >= sps.frame_size_in_mbs()).unwrap_or(Level::HIGHEST)
}
