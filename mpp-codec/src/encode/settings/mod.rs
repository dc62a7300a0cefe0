//! An encoder's typed settings, their string keys, and the check that they pass once.

mod check;
mod h264;
mod h265;
mod idle;
mod input;
mod jpeg;
mod key_table;
mod preset;
mod rate;
mod soc;
mod structure;
mod timing;

pub use check::Checked;
pub use h264::{H264Settings, HeaderMode, LoopFilter, Profile};
pub use h265::{H265Profile, H265Settings};
pub use input::{FrameTags, InputSettings, Palette, Rotation};
pub use jpeg::{FileLayout, FixedChroma, JpegSettings, Sampling};
pub use key_table::Key;
pub use preset::Preset;
pub use rate::{CapAction, DropMode, DropSettings, FrameCap, QpBounds, QpSettings, Quality, RateMode, RateSettings};
pub use soc::{Interlacing, SkipUnit, SocSettings, WindowSettings};
pub use structure::{GopSettings, RefreshAxis, RefreshSettings, SliceMode, SliceSettings};
pub use timing::TimingSettings;

use crate::Coding;
pub use crate::frame_rate::FrameRate;
pub use crate::keys::SettingError;

/// All that decides an encoder's stream. A field that is `None` is chosen by the encoder, or follows other fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EncoderSettings {
    /// The kind of stream. It cannot change while the encoder runs.
    pub coding: Coding,
    /// The effort of the software encoder.
    pub preset: Preset,
    /// The frames that go in, and what is done to them first.
    pub input: InputSettings,
    /// Frame rates and time stamps.
    pub timing: TimingSettings,
    /// The bit rate, and how it is held.
    pub rate: RateSettings,
    /// The quantiser.
    pub qp: QpSettings,
    /// Key frames and references.
    pub gop: GopSettings,
    /// How pictures are cut, and how they are handed out.
    pub slices: SliceSettings,
    /// What is particular to H.264.
    pub h264: H264Settings,
    /// What is particular to H.265.
    pub h265: H265Settings,
    /// What is particular to the SOC core.
    pub soc: SocSettings,
    /// What is particular to JPEG.
    pub jpeg: JpegSettings,
}

impl EncoderSettings {
    /// The defaults for NV12 frames of this size: 30 frames a second, VBR, and a key frame every 60. JPEG has a
    /// fixed quality instead.
    pub fn new(coding: Coding, width: usize, height: usize) -> Self {
        let mode = if coding.is_video() { RateMode::default() } else { RateMode::FixedQp };
        Self {
            coding,
            preset: Preset::default(),
            input: InputSettings::new(width, height),
            timing: TimingSettings::default(),
            rate: RateSettings { mode, ..RateSettings::default() },
            qp: QpSettings::default(),
            gop: GopSettings::default(),
            slices: SliceSettings::default(),
            h264: H264Settings::default(),
            h265: H265Settings::default(),
            soc: SocSettings::default(),
            jpeg: JpegSettings::default(),
        }
    }

    /// The rate that is aimed at, in bits a second: if none is set, an eighth of a bit for each pixel, or for JPEG one.
    pub fn target_bit_rate(&self) -> u32 {
        self.rate.target.unwrap_or_else(|| {
            let pixels = self.input.width as f64 * self.input.height as f64 * self.timing.output_rate().per_second();
            let bits = if self.coding.is_video() { pixels / 8.0 } else { pixels };
            let usual = (bits as u32).clamp(32_000, 200_000_000);
            usual.max(self.rate.min.unwrap_or(0)).min(self.rate.max.unwrap_or(u32::MAX))
        })
    }

    /// The highest rate: if none is set, a sixteenth over the target.
    pub fn max_bit_rate(&self) -> u32 {
        let target = self.target_bit_rate();
        self.rate.max.unwrap_or(target.saturating_add(target / 16))
    }

    /// The lowest rate: if none is set, the target in CBR and a sixteenth of it otherwise.
    pub fn min_bit_rate(&self) -> u32 {
        let share = if self.rate.mode == RateMode::Cbr { 1 } else { 16 };
        self.rate.min.unwrap_or(self.target_bit_rate() / share)
    }

    /// With fixed QP: that of intra pictures, then that of P pictures.
    #[doc(hidden)]
    pub fn fixed_qps(&self) -> Option<[u8; 2]> {
        (self.rate.effective_mode() == RateMode::FixedQp).then(|| super::rate::fixed_qps(self))
    }

    /// Whether frames are held.
    #[doc(hidden)]
    pub fn delays(&self) -> bool {
        self.gop.look_ahead > 0 && self.coding.is_video()
    }

    /// The rate at which the buffer model drains, if there is rate control.
    pub(crate) fn channel_bit_rate(&self) -> Option<u32> {
        match self.rate.effective_mode() {
            RateMode::FixedQp => None,
            RateMode::ConstantQuality => self.rate.max.or(self.rate.target),
            RateMode::Cbr => Some(self.target_bit_rate()),
            RateMode::Vbr | RateMode::Avbr => Some(self.max_bit_rate()),
        }
    }

    /// The length of the buffer in seconds, which is at least one frame.
    pub(crate) fn buffer_seconds(&self) -> f64 {
        (f64::from(self.rate.buffer_ms) / 1000.0).max(1.0 / self.timing.output_rate().per_second())
    }
}
