//! The units that hold no picture: SEI messages and filler.

use super::header_writer::write_unit;
use crate::BitWriter;
use crate::encode::{EncoderSettings, Filler, RateMode, UserDataSei};
use crate::h264::NalType;

const USER_DATA_UNREGISTERED: u32 = 5;
const RECOVERY_POINT: u32 = 6;
const VERSION_UUID: [u8; 16] = 0x8f3a_61c2_5d07_4b9e_a4d1_73e8_2c56_90bf_u128.to_be_bytes();
const SETTINGS_UUID: [u8; 16] = 0x8f3a_61c2_5d07_4b9e_a4d1_73e8_2c56_90c0_u128.to_be_bytes();

/// A unit with one `sei_message()`: 7.3.2.3.1.
fn write_message(out: &mut Vec<u8>, payload_type: u32, parts: &[&[u8]]) {
    write_unit(out, 0, NalType::SEI, |bits| {
        let size: usize = parts.iter().map(|part| part.len()).sum();
        bits.put(8, payload_type);
        let bytes = bits.bytes();
        bytes.extend(std::iter::repeat_n(0xff, size / 255));
        bytes.push((size % 255) as u8);
        parts.iter().for_each(|part| bytes.extend_from_slice(part));
    });
}

/// D.1.7.
fn write_user_data(out: &mut Vec<u8>, uuid: &[u8; 16], payload: &[u8]) {
    write_message(out, USER_DATA_UNREGISTERED, &[uuid, payload]);
}

/// The messages that the caller has given a frame.
pub(super) fn write_user_messages(out: &mut Vec<u8>, UserDataSei(messages): &UserDataSei) {
    messages.iter().for_each(|(uuid, payload)| write_user_data(out, uuid, payload));
}

/// D.1.8: a decoder that starts here is exact once `frame_num` has grown by `recovery_frame_cnt`.
pub fn write_recovery_point(out: &mut Vec<u8>, recovery_frame_cnt: u32) {
    let mut bits = BitWriter::new();
    bits.ue(recovery_frame_cnt);
    bits.flag(true); // exact_match_flag
    bits.flag(false); // broken_link_flag
    bits.put(2, 0); // changing_slice_group_idc
    // The length is odd, so the payload always ends with alignment bits.
    bits.trailing_bits();
    write_message(out, RECOVERY_POINT, &[bits.bytes()]);
}

/// Two user-data messages: the encoder's name, and its rate settings.
pub(crate) fn info_messages(settings: &EncoderSettings) -> Vec<u8> {
    let rate = match settings.rate.effective_mode() {
        RateMode::FixedQp => "fixed QP".to_owned(),
        RateMode::ConstantQuality => format!("constant quality {}", settings.rate.crf),
        mode => format!("{mode:?} {} bit/s", settings.target_bit_rate()),
    };
    let mut out = Vec::new();
    write_user_data(&mut out, &VERSION_UUID, concat!("MPP in Rust ", env!("CARGO_PKG_VERSION")).as_bytes());
    write_user_data(&mut out, &SETTINGS_UUID, format!("{rate}, GOP {}", settings.gop.length).as_bytes());
    out
}

/// `filler_data_rbsp()`, 7.3.2.7, in a unit of `bytes` in all, or nothing if that is too few.
pub(super) fn filler(bytes: usize) -> Option<Filler> {
    const HEADER: &[u8] = &[0, 0, 0, 1, NalType::FILLER.0];
    (bytes > HEADER.len()).then_some(Filler { header: HEADER, bytes })
}
