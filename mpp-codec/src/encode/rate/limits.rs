//! The QPs that the settings allow.

use std::ops::RangeInclusive;

use crate::encode::{EncoderSettings, QpBounds, Quality, RateMode};

/// Under 10, bits buy nothing that can be seen.
const USUAL: RangeInclusive<u8> = 10..=51;

/// The bounds for one type of picture.
#[derive(Clone, Debug)]
pub(crate) struct QpLimits {
    /// For each macroblock.
    pub block: RangeInclusive<u8>,
    /// For the QP that the picture starts with.
    pub frame: RangeInclusive<u8>,
}

impl QpLimits {
    pub fn inter(settings: &EncoderSettings) -> Self {
        Self::new(settings, QpBounds::default(), settings.qp.inter_frame)
    }

    pub fn intra(settings: &EncoderSettings) -> Self {
        Self::new(settings, settings.qp.intra, settings.qp.intra_frame)
    }

    fn new(settings: &EncoderSettings, own: QpBounds, frame: QpBounds) -> Self {
        let lowest = match settings.rate.effective_mode() {
            RateMode::FixedQp => 0,
            _ => settings.qp.initial.map_or(*USUAL.start(), |initial| initial.min(*USUAL.start())),
        };
        let by_quality = settings.rate.effective_quality().and_then(Quality::qp_range);
        let block = by_quality.unwrap_or_else(|| own.or(&settings.qp.inter.or(&(lowest..=*USUAL.end()))));
        Self { frame: within(&frame.or(&block), &block), block }
    }
}

/// The part of `range` inside `outer`, or the nearest end of `outer` if there is none.
pub(super) fn within(range: &RangeInclusive<u8>, outer: &RangeInclusive<u8>) -> RangeInclusive<u8> {
    nearest((*range.start()).into(), outer)..=nearest((*range.end()).into(), outer)
}

/// The QP of `range` that is nearest to `qp`.
pub(super) fn nearest(qp: f64, range: &RangeInclusive<u8>) -> u8 {
    (qp.round() as u8).clamp(*range.start(), *range.end())
}
