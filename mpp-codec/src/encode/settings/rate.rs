//! Settings of rate control: the bit rate, and the bounds of the quantiser.

use std::ops::RangeInclusive;

/// How bits are spent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RateMode {
    /// Steady quality, at the target on average and between the bounds.
    #[default]
    Vbr = 0,
    /// The target, through a buffer of limited length.
    Cbr = 1,
    /// One QP, whatever it costs.
    FixedQp = 2,
    /// As VBR, but the rate falls while the scene is still.
    Avbr = 3,
    /// The quality of [`RateSettings::crf`], whatever it costs. If a highest rate or else a target is set, it is a cap.
    ConstantQuality = 16,
}

/// A level of quality for VBR and AVBR. Its range of QPs replaces the QP bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// QP 31 to 51.
    Worst = 0,
    /// QP 28 to 46.
    Worse = 1,
    /// QP 24 to 42.
    Medium = 2,
    /// QP 20 to 39.
    Better = 3,
    /// QP 16 to 35.
    Best = 4,
    /// The same as [`RateMode::FixedQp`].
    ConstantQp = 5,
}

impl Quality {
    pub(crate) fn qp_range(self) -> Option<RangeInclusive<u8>> {
        [31..=51, 28..=46, 24..=42, 20..=39, 16..=35].into_iter().nth(self as usize)
    }
}

/// The bit rate, and how it is held. Rates are in bits a second.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RateSettings {
    /// The mode.
    pub mode: RateMode,
    /// The level of quality in VBR and AVBR.
    pub quality: Option<Quality>,
    /// The quality of [`RateMode::ConstantQuality`], from 1 to 51 on about x264's scale. Lower is better.
    pub crf: f32,
    /// The rate to aim at.
    pub target: Option<u32>,
    /// The lowest rate. CBR holds it with filler data where the picture cannot fill it.
    pub min: Option<u32>,
    /// The highest rate.
    pub max: Option<u32>,
    /// The longest that bits may wait for the channel. Anything shorter than a frame means one frame.
    pub buffer_ms: u32,
    /// The time over which the rate is measured.
    pub window_seconds: u32,
    /// How often a picture that misses its size may be coded again.
    pub max_reencodes: u8,
    /// The least that an intra picture is given, in P pictures.
    pub min_intra_ratio: Option<u32>,
    /// The most that an intra picture is given, in P pictures.
    pub max_intra_ratio: Option<u32>,
    /// The size of an intra picture in sixteenths of a P picture, as assumed until one has been coded.
    pub initial_intra_ratio: u32,
    /// The camera is fixed, so intra pictures are worth more bits.
    pub surveillance: bool,
    /// What happens when the QP cannot keep the rate down.
    pub drop: DropSettings,
    /// Limits on the size of one picture.
    pub cap: FrameCap,
}

impl Default for RateSettings {
    fn default() -> Self {
        Self {
            mode: RateMode::default(),
            quality: None,
            crf: 23.0,
            target: None,
            min: None,
            max: None,
            buffer_ms: 1000,
            window_seconds: 2,
            max_reencodes: 2,
            min_intra_ratio: None,
            max_intra_ratio: None,
            initial_intra_ratio: 160,
            surveillance: false,
            drop: DropSettings::default(),
            cap: FrameCap::default(),
        }
    }
}

impl RateSettings {
    /// The level of quality, in the modes that have one.
    pub(crate) fn effective_quality(&self) -> Option<Quality> {
        self.quality.filter(|_| matches!(self.mode, RateMode::Vbr | RateMode::Avbr))
    }

    /// The mode, given that one level of quality stands for fixed QP.
    pub fn effective_mode(&self) -> RateMode {
        if self.effective_quality() == Some(Quality::ConstantQp) { RateMode::FixedQp } else { self.mode }
    }
}

/// What becomes of a picture for which the channel has no room.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DropMode {
    /// It is sent all the same.
    #[default]
    Off = 0,
    /// It gives an empty packet.
    Drop = 1,
    /// A tiny picture repeats the last one.
    Skip = 2,
}

/// Dropping, which keeps every window of time under the highest rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DropSettings {
    /// What is done.
    pub mode: DropMode,
    /// By how many per cent the highest rate may be passed first.
    pub threshold: u32,
    /// The most frames that are dropped or skipped in a row.
    pub max_run: Option<u32>,
}

/// What becomes of a picture over its size limit. An intra picture is always coded again, never lost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CapAction {
    /// There are no limits.
    #[default]
    Off = 0,
    /// It gives an empty packet.
    Drop = 1,
    /// It is coded again with a higher QP.
    Reencode = 2,
    /// A tiny picture repeats the last one.
    Skip = 3,
}

/// Limits on the size of one picture, with its headers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameCap {
    /// What is done.
    pub action: CapAction,
    /// The most bits in an intra picture.
    pub intra_bits: Option<u32>,
    /// The most bits in a P picture.
    pub inter_bits: Option<u32>,
    /// The QP may pass its bounds and its step to keep the limit.
    pub overrides_qp: bool,
}

/// The ends of a range of QPs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct QpBounds {
    /// The lowest.
    pub min: Option<u8>,
    /// The highest.
    pub max: Option<u8>,
}

impl QpBounds {
    /// The range, with the ends that are not set taken from `usual` as far as the others allow.
    #[doc(hidden)]
    pub fn or(self, usual: &RangeInclusive<u8>) -> RangeInclusive<u8> {
        let min = self.min.unwrap_or(*usual.start().min(&self.max.unwrap_or(u8::MAX)));
        min..=self.max.unwrap_or(min.max(*usual.end()))
    }
}

/// The quantiser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct QpSettings {
    /// The first picture's QP, which is otherwise estimated. With fixed QP, that of all P pictures: otherwise 26.
    pub initial: Option<u8>,
    /// The bounds for macroblocks of P pictures: otherwise 10 to 51.
    pub inter: QpBounds,
    /// The bounds for macroblocks of intra pictures: otherwise those of P pictures.
    pub intra: QpBounds,
    /// Narrower bounds for the QP that a P picture starts with.
    pub inter_frame: QpBounds,
    /// Narrower bounds for the QP that an intra picture starts with.
    pub intra_frame: QpBounds,
    /// The most that the QP changes from one picture to the next.
    pub step: Option<u8>,
    /// How much lower the QP of intra pictures is. Otherwise it follows the scene, or is 0 with fixed QP.
    pub intra_offset: Option<i8>,
    /// How much lower the QP of smart P's virtual intra pictures is.
    pub virtual_intra_offset: i8,
    /// Shrinks the intra offset, so that quality does not pulse at key frames.
    pub debreath: bool,
    /// By how many 35ths it shrinks.
    pub debreath_strength: u8,
    /// Whether `layer_offsets` count.
    pub use_layer_offsets: bool,
    /// What each temporal layer adds to the QP.
    pub layer_offsets: [i8; 4],
}
