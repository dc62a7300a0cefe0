//! Quantisation tables, and how a quality scales them.

use super::tables::{CHROMA_STEPS, LUMA_STEPS};

/// The quality that leaves tables as they are.
pub(super) const UNSCALED: u8 = 50;

/// In a frame's meta: code it as JPEG of this quality, from 1 to 100, whatever the settings would choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameQuality(pub u8);

/// The steps from 1 to 255 that divide each component's coefficients, row by row (not in zigzag order).
///
/// In a frame's meta, they are used for that frame alone: as they are, unless it has a [`FrameQuality`] too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QuantTables {
    /// For Y.
    pub luma: [u8; 64],
    /// For Cb.
    pub cb: [u8; 64],
    /// For Cr. Where it equals Cb's, the file holds it once.
    pub cr: [u8; 64],
}

impl Default for QuantTables {
    /// Tables K.1 and K.2 of T.81.
    fn default() -> Self {
        Self { luma: LUMA_STEPS, cb: CHROMA_STEPS, cr: CHROMA_STEPS }
    }
}

impl QuantTables {
    pub(crate) fn each(&self) -> [&[u8; 64]; 3] {
        [&self.luma, &self.cb, &self.cr]
    }

    /// The tables at a quality from 1 to 100, on libjpeg's scale.
    pub fn scaled(&self, quality: u8) -> Self {
        let percent = percent(quality);
        let scale = |table: &[u8; 64]| table.map(|step| ((u32::from(step) * percent + 50) / 100).clamp(1, 255) as u8);
        let [luma, cb, cr] = self.each().map(scale);
        Self { luma, cb, cr }
    }
}

/// What a quality multiplies the steps by.
pub(super) fn percent(quality: u8) -> u32 {
    match u32::from(quality.clamp(1, 100)) {
        low @ ..50 => 5000 / low,
        high => 200 - 2 * high,
    }
}
