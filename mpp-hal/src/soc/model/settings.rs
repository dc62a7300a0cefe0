//! Reads the model's registers as settings of our own encoder.

use std::io;

use mpp_buffer::AspectRatio;
use mpp_codec::encode::{EncoderSettings, LoopFilter, Preset, QpBounds, RateMode};
use mpp_codec::{Appearance, Coding};

use super::register_file::Registers;
use super::scanner::intra_period;
use crate::soc::Video;
use crate::soc::register::Register;
use crate::soc::register_map::*;

/// A real core checks nothing. The model says what is wrong.
fn require<R: Register>(holds: bool, reason: &str) -> io::Result<()> {
    if holds { Ok(()) } else { Err(io::Error::other(format!("register {:02X}: {reason}", R::ABOUT.address))) }
}

/// What the model takes up only at an IDR picture.
#[derive(Clone)]
pub(super) struct Sequence {
    pub crop_top: usize,
    pub settings: EncoderSettings,
}

impl Sequence {
    pub fn read(registers: &Registers, video: &Video, kilobits: u32) -> io::Result<Self> {
        require::<ChromaIdc>(registers.get::<ChromaIdc>().idc == 1, "this build codes 4:2:0")?;
        require::<BitDepth>(registers.get::<BitDepth>().minus8 == 0, "this build codes 8 bits")?;
        require::<Interlace>(!registers.get::<Interlace>().forced, "this build is progressive")?;
        let (top, bottom) = (registers.get::<CropTop>().rows.into(), usize::from(registers.get::<CropBottom>().rows));
        require::<CropBottom>(top + bottom < video.height, "the crop leaves no rows")?;
        let mut settings = EncoderSettings::new(Coding::H264, video.width, video.height - top - bottom);
        (settings.preset, settings.timing.input, settings.input.colour) =
            (Preset::Fast, video.frame_rate, video.colour);
        if let Some(index) = registers.get::<AspectIdc>().idc.checked_sub(1) {
            let ratio = Appearance::SAMPLE_ASPECT_RATIOS.get(usize::from(index));
            require::<AspectIdc>(ratio.is_some(), "the codes over 16 are reserved")?;
            settings.input.aspect_ratio =
                ratio.map(|&(width, height)| AspectRatio { width: width.into(), height: height.into() });
        }
        let profile = settings.set("h264:profile", &registers.get::<ProfileIdc>().idc.to_string());
        require::<ProfileIdc>(profile.is_ok(), "the profiles are 66, 77, 100, 110 and 122")?;
        let (rows, h264) = (settings.input.height.div_ceil(16), &mut settings.h264);
        h264.level = Some(registers.get::<LevelIdc>().idc);
        h264.cabac = Some(registers.get::<Entropy>().cabac);
        h264.constrained_intra = registers.get::<ConstrainedIntra>().on;
        h264.loop_filter = if registers.get::<Deblocking>().off { LoopFilter::Off } else { LoopFilter::On };
        // A recovery point counts the pictures of a sweep in frame_num.
        h264.log2_max_frame_num_minus4 = (rows >= 128).then_some(8);
        settings.gop.length = intra_period(&registers.slots(), rows);
        settings.rate.mode = if kilobits == 0 { RateMode::FixedQp } else { RateMode::Cbr };
        Ok(Self { crop_top: top, settings })
    }

    /// The height in macroblocks.
    pub fn rows(&self) -> usize {
        self.settings.input.height.div_ceil(16)
    }

    /// Takes up what counts from the next picture.
    pub fn follow(&mut self, registers: &Registers, kilobits: u32) {
        let (EncoderSettings { rate, qp, .. }, options) = (&mut self.settings, registers.get::<RateOptions>());
        if kilobits > 0 {
            // The core is not known to pad.
            (rate.target, rate.min) = (Some(kilobits.saturating_mul(1000)), Some(1));
        }
        rate.max_intra_ratio = options.balance.then_some(options.intra_scale.max(1).into());
        let (IntraQpRange { min, max }, legal) = (registers.get(), |qp: u8| Some(qp.clamp(1, 51)));
        qp.intra = QpBounds { min: legal(min.min(max)), max: legal(max) };
        qp.inter = QpBounds { min: legal(registers.get::<MinQp>().qp), max: legal(51) };
        qp.intra_offset = Some(-registers.get::<IntraQpOffset>().offset.clamp(-8, 8));
    }
}

/// The QP of an intra macroblock in a picture whose inter macroblocks have, or would have, `inter_qp`.
pub(super) fn intra_qp(registers: &Registers, inter_qp: u8) -> u8 {
    let IntraQpRange { min, max } = registers.get();
    let adjusted = inter_qp.saturating_add_signed(registers.get::<IntraQpOffset>().offset).max(min).min(max);
    fixed_qps(registers)[0].unwrap_or(adjusted.min(51))
}

/// Intra, then inter.
pub(super) fn fixed_qps(registers: &Registers) -> [Option<u8>; 2] {
    let FixedQp { intra_fixed, intra, inter_fixed, inter } = registers.get();
    [(intra_fixed, intra), (inter_fixed, inter)].map(|(fixed, qp)| fixed.then_some((QP_ORIGIN + qp).clamp(0, 51) as u8))
}
