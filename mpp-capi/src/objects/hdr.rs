//! HDR video: a decoded frame's flag and dynamic metadata, and `rk_hdr_meta_com.h`, which writes a frame's metadata
//! into its buffer after the picture.

use mpp_core::{Frame, PictureInfo};

use super::buffer;
use super::frame::{CFrame, ContentLight, MasteringDisplay};
use crate::boundary::{Address, Handle, Result, required, status};
use crate::constants::*;

/// The sum of the letters "hdr".
const MAGIC: u16 = 318;
const HEADER_BYTES: usize = 32;

/// The ITU-T T.35 country and provider codes that open an HDR Vivid message.
const VIVID_CODES: [u8; 5] = [0x26, 0, 4, 0, 5];

/// The `HdrFormat` and the bytes of a picture's dynamic metadata.
fn dynamic_part(info: &PictureInfo) -> Option<(i32, Vec<u8>)> {
    let vivid = || info.registered_user_data.iter().find_map(|message| message.strip_prefix(&VIVID_CODES));
    let dolby = info.dolby_vision.as_ref().map(|payload| (DOLBY, [&[0, 0, 0, 1], &payload[..]].concat()));
    dolby.or_else(|| Some((HDRVIVID, vivid()?.to_vec())))
}

impl CFrame {
    /// Takes on the dynamic metadata of the frame that it describes, and flags its format if that is HDR video.
    pub fn mark_hdr(&mut self, frame: &Frame) {
        if let Some((format, bytes)) = frame.meta.get().and_then(dynamic_part) {
            let word = |chunk: &[u8]| u32::from_ne_bytes(std::array::from_fn(|at| chunk.get(at).copied().unwrap_or(0)));
            let header = [format.cast_unsigned(), bytes.len() as u32];
            let mut words: Vec<_> = header.into_iter().chain(bytes.chunks(4).map(word)).collect();
            self.dynamic_hdr = Address(words.as_mut_ptr().cast());
            self.own_dynamic_hdr = Some(words.into());
        }
        let has_transfer =
            matches!(self.transfer.cast_signed(), MPP_FRAME_TRC_SMPTEST2084 | MPP_FRAME_TRC_ARIB_STD_B67);
        if has_transfer || frame.meta.get::<mpp_core::MasteringDisplay>().is_some() || !self.dynamic_hdr.is_null() {
            self.format |= MPP_FRAME_HDR;
        }
    }
}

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
    let codec = [(MPP_VIDEO_CodingAVC, HDR_H264), (MPP_VIDEO_CodingHEVC, HDR_HEVC)]
        .into_iter()
        .find_map(|(coding, own)| (coding == codec).then_some(own))
        .unwrap_or(codec);
    status(|| frame.try_with(|frame| fill(frame, codec)));
}
