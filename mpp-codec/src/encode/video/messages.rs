//! Writes SEI messages, which both codecs number and frame alike. Clause numbers are those of H.264.

use mpp_buffer::{ContentLight, MasteringDisplay};

use crate::BitWriter;
use crate::encode::{EncoderSettings, FrameTags, RateMode, UserDataSei};
use crate::nal::sei::{CONTENT_LIGHT, MASTERING_DISPLAY, RECOVERY_POINT, UNREGISTERED_USER_DATA};
use crate::nal::writer::write_unit;

const VERSION_UUID: [u8; 16] = 0x8f3a_61c2_5d07_4b9e_a4d1_73e8_2c56_90bf_u128.to_be_bytes();
const SETTINGS_UUID: [u8; 16] = 0x8f3a_61c2_5d07_4b9e_a4d1_73e8_2c56_90c0_u128.to_be_bytes();

/// Appends each message to `out` as a unit of its own.
pub(crate) struct SeiWriter<'a> {
    /// That of an SEI unit.
    pub header: &'a [u8],
    pub out: &'a mut Vec<u8>,
}

impl SeiWriter<'_> {
    /// `sei_message()`: 7.3.2.3.1.
    fn message(&mut self, payload_type: usize, parts: &[&[u8]]) {
        write_unit(self.out, self.header, |bits| {
            let (size, bytes): (usize, _) = (parts.iter().map(|part| part.len()).sum(), bits.bytes());
            bytes.push(payload_type as u8);
            bytes.extend(std::iter::repeat_n(0xff, size / 255));
            bytes.push((size % 255) as u8);
            parts.iter().for_each(|part| bytes.extend_from_slice(part));
        });
    }

    /// The messages that the caller has given a frame: D.1.7.
    pub fn user_data(&mut self, UserDataSei(messages): &UserDataSei) {
        messages.iter().for_each(|(uuid, payload)| self.message(UNREGISTERED_USER_DATA, &[uuid, payload]));
    }

    /// D.1.8. `write` writes the codec's own fields, whose length is odd, so alignment bits always follow.
    pub fn recovery_point(&mut self, write: impl FnOnce(&mut BitWriter)) {
        let mut bits = BitWriter::new();
        write(&mut bits);
        bits.trailing_bits();
        self.message(RECOVERY_POINT, &[bits.bytes()]);
    }

    /// The static metadata of HDR video, where frames have any: D.1.29 and D.1.31.
    pub fn grading(&mut self, tags: FrameTags) {
        if let Some(MasteringDisplay { primaries, white_point, max_luminance, min_luminance }) = tags.mastering_display
        {
            let points =
                [primaries[0], primaries[1], primaries[2], white_point].map(|point| point.map(u16::to_be_bytes));
            let luminances = [max_luminance, min_luminance].map(u32::to_be_bytes);
            self.message(MASTERING_DISPLAY, &[points.as_flattened().as_flattened(), luminances.as_flattened()]);
        }
        if let Some(ContentLight { max_content, max_frame_average }) = tags.content_light {
            self.message(CONTENT_LIGHT, &[&max_content.to_be_bytes(), &max_frame_average.to_be_bytes()]);
        }
    }

    /// Two user-data messages: the encoder's name, and its rate settings.
    pub fn info(&mut self, settings: &EncoderSettings) {
        let rate = match settings.rate.effective_mode() {
            RateMode::FixedQp => "fixed QP".to_owned(),
            RateMode::ConstantQuality => format!("constant quality {}", settings.rate.crf),
            mode => format!("{mode:?} {} bit/s", settings.target_bit_rate()),
        };
        let (name, rate) =
            (concat!("MPP in Rust ", env!("CARGO_PKG_VERSION")), format!("{rate}, GOP {}", settings.gop.length));
        self.message(UNREGISTERED_USER_DATA, &[&VERSION_UUID, name.as_bytes()]);
        self.message(UNREGISTERED_USER_DATA, &[&SETTINGS_UUID, rate.as_bytes()]);
    }
}
