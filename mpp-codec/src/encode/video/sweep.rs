//! The schedule of intra refresh.

use std::ops::Range;

use crate::encode::{EncoderSettings, Refresh, RefreshAxis, SettingError};

/// Deblocking spreads what is not yet clean three samples into what is; a chroma sample makes that four.
const DEBLOCKING_REACH: usize = 4;

/// How the band of intra macroblocks moves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sweep {
    axis: RefreshAxis,
    /// The rows or columns of the picture.
    units: usize,
    per_picture: usize,
    /// How many pictures it takes.
    pub pictures: u32,
    /// Pictures from one start to the next.
    period: u32,
}

impl Sweep {
    pub fn new(settings: &EncoderSettings) -> Result<Option<Self>, SettingError> {
        let (refresh, gop) = (settings.gop.refresh, settings.gop.length);
        if !refresh.enabled {
            return Ok(None);
        }
        let (width, height) = settings.input.coded_size();
        let units = if refresh.axis == RefreshAxis::Rows { height } else { width }.div_ceil(16) as u32;
        let least = if gop == 0 { 1 } else { units.div_ceil(gop) };
        let per_picture = refresh.per_picture.unwrap_or(least);
        let too_slow = format!("a sweep would outlast the GOP; use at least {least}, or a longer rc:gop");
        settings.require(per_picture >= least, "rc:refresh_num", too_slow)?;
        let pictures = units.div_ceil(per_picture);
        let (units, per_picture) = (units as usize, per_picture as usize);
        Ok(Some(Self { axis: refresh.axis, units, per_picture, pictures, period: gop.max(pictures) }))
    }

    /// Whether a sweep starts at the picture that is `position` after an IDR picture.
    pub fn starts_at(&self, position: u32) -> bool {
        position > 0 && position.is_multiple_of(self.period)
    }

    /// That picture's part of a sweep, if it has one. The IDR picture stands in for the first sweep.
    pub fn at(&self, position: u32) -> Option<Refresh> {
        let step = position % self.period;
        let done = step as usize * self.per_picture;
        (position >= self.period && step < self.pictures)
            .then(|| Refresh::adding(self.axis, done..(done + self.per_picture).min(self.units)))
    }
}

impl Refresh {
    /// The step that makes these rows or columns clean, when all before them are.
    pub fn adding(axis: RefreshAxis, fresh: Range<usize>) -> Self {
        Self {
            axis,
            // The last row or column of the previous band lay beside what was not clean, and is coded again.
            band: fresh.start.saturating_sub(1)..fresh.end,
            clean_samples: (16 * fresh.start).saturating_sub(DEBLOCKING_REACH),
        }
    }
}
