//! `rk_hdr_meta_com.h`: a frame's HDR metadata, written into its buffer after the picture.

use super::buffer;
use super::frame::{CFrame, ContentLight, MasteringDisplay};
use crate::boundary::{Handle, Result, required, status};
use crate::constants::*;

/// The sum of the letters "hdr".
const MAGIC: u16 = 318;
const HEADER_BYTES: usize = 32;

/// An `RkMetaHdrHeader` with its payload.
fn message(index: usize, total: usize, codec: i32, (format, payload): &(i32, Vec<u8>)) -> Vec<u8> {
    let (size, kind) = (HEADER_BYTES + payload.len(), if index == 0 { STATIC } else { DYNAMIC });
    let fields = [MAGIC, size as u16, total as u16, index as u16, 0, *format as u16, kind as u16, codec as u16];
    let mut bytes = fields.map(u16::to_ne_bytes).concat();
    bytes.resize(HEADER_BYTES, 0);
    [&bytes[..], payload].concat()
}

/// The `HdrFormat` and the `HdrStaticMeta`.
fn static_part(frame: &CFrame) -> (i32, Vec<u8>) {
    // H.264 D.2.29 suggests this order of the primaries.
    let MasteringDisplay { primaries: [green, blue, red], white_point, max_luminance, min_luminance } =
        frame.mastering_display;
    let ContentLight { brightest_pixel, brightest_frame } = frame.content_light;
    let mut words = vec![frame.matrix, frame.primaries, frame.transfer];
    words.extend([red, green, blue, white_point].concat().into_iter().map(u32::from));
    words.extend([min_luminance, max_luminance, brightest_pixel.into(), brightest_frame.into(), 0, 0, 0, 0]);
    let format = match frame.transfer.cast_signed() {
        MPP_FRAME_TRC_SMPTEST2084 => HDR10,
        MPP_FRAME_TRC_ARIB_STD_B67 => HLG,
        _ => HDR_NONE,
    };
    (format, words.into_iter().flat_map(u32::to_ne_bytes).collect())
}

fn fill(frame: &mut CFrame, codec: i32) -> Result<()> {
    let mut parts = vec![static_part(frame)];
    if !frame.dynamic_hdr.is_null() {
        // SAFETY: the program has given an `MppFrameHdrDynamicMeta`: a format, a size, and so many bytes.
        let [format, size] = unsafe { frame.dynamic_hdr.parameter().read::<[u32; 2]>() }?;
        // SAFETY: as above.
        let payload = unsafe { frame.dynamic_hdr.plus(size_of::<[u32; 2]>()).slice(size as usize) }?;
        parts.push((format.cast_signed(), payload.to_vec()));
    }
    let bytes: Vec<u8> =
        parts.iter().enumerate().flat_map(|(at, part)| message(at, parts.len(), codec, part)).collect();
    let target = required(frame.buffer.as_ref())?.buffer()?;
    let offset = frame.layout()?.size();
    // SAFETY: `bytes` is ours.
    unsafe { buffer::write(&target, offset, bytes.as_ptr(), bytes.len()) }?;
    frame.meta.get_or_insert_default().with(|meta| {
        meta.set(KEY_HDR_META_OFFSET, offset as i32);
        meta.set(KEY_HDR_META_SIZE, bytes.len() as i32);
    })
}

#[unsafe(no_mangle)]
extern "C" fn fill_hdr_meta_to_frame(frame: Handle<CFrame>, codec: i32) {
    // Later releases of MPP take an `MppCodingType` here.
    let codec = if codec == MPP_VIDEO_CodingAVC { HDR_H264 } else { codec };
    status(|| frame.try_with(|frame| fill(frame, codec)));
}
