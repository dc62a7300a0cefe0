//! Checks a frame and its meta before it is coded.

use mpp_buffer::Frame;

use super::{EncoderSettings, FrameQp, Osd, OsdRegion, RegionQp, Roi, RoiRegion};

const MAX_ROI_REGIONS: usize = 8;

/// Why a frame cannot be coded as it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the frame was not coded: {0}")]
pub struct FrameError(#[doc(hidden)] pub String);

impl FrameError {
    pub(crate) fn unless(holds: bool, reason: impl FnOnce() -> String) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self(reason())) }
    }

    /// Checks a frame's picture and meta against the settings.
    pub(crate) fn check(frame: &Frame, settings: &EncoderSettings) -> Result<(), Self> {
        let input = &settings.input;
        let layout = frame.layout().ok_or_else(|| Self("it has no pixels".into()))?;
        let (format, width, height) = (layout.format(), layout.width(), layout.height());
        Self::unless((width, height) == (input.width, input.height), || {
            format!(
                "it is {width}x{height} but the encoder is set to {}x{}; change that first",
                input.width, input.height
            )
        })?;
        // Only a coding or a device that has more bits lets such a format be set.
        let depth_suits = format.is_rgb()
            || format.bit_depth() == 8
            || format == input.format
            || (input.format.bit_depth() > 8 || settings.h265.profile.is_some())
                && settings.coding.encodes_deep_samples();
        Self::unless(depth_suits, || format!("{format} has more than 8 bits"))?;
        Self::unless(!format.is_rgb() || input.converts_rgb(), || {
            format!("RGB cannot be converted with matrix {}; change prep:colorspace", input.colour.matrix)
        })?;
        if let Some(&FrameQp(qp)) = frame.meta.get() {
            Self::unless(qp <= 51, || format!("its QP is {qp}, outside 0 to 51"))?;
        }
        if let Some(Roi(regions)) = frame.meta.get() {
            Self::check_roi(regions, input.coded_size())?;
        }
        // Any number of OSD regions can be drawn, anywhere. One that lacks pixels cannot, and the frame must not go out
        // without it, since it may be a privacy mask.
        for OsdRegion { area, indices } in frame.meta.get().map_or(&[][..], |Osd(regions)| regions) {
            let (given, needed) = (indices.len(), area.width.saturating_mul(area.height));
            Self::unless(given >= needed, || format!("the OSD region {area} has {given} indices, not {needed}"))?;
        }
        Ok(())
    }

    fn check_roi(regions: &[RoiRegion], (width, height): (usize, usize)) -> Result<(), Self> {
        let count = regions.len();
        Self::unless(count <= MAX_ROI_REGIONS, || {
            format!("it has {count} ROI regions; the most is {MAX_ROI_REGIONS}")
        })?;
        let fits = |start: usize, length, side: usize| {
            length > 0 && start.checked_add(length).is_some_and(|end| end <= side.next_multiple_of(16))
        };
        for RoiRegion { area, qp, .. } in regions {
            let inside = fits(area.left, area.width, width) && fits(area.top, area.height, height);
            Self::unless(inside, || format!("the ROI region {area} is empty or outside {width}x{height}"))?;
            let legal = matches!(qp, RegionQp::Absolute(0..=51) | RegionQp::Relative(-51..=51));
            Self::unless(legal, || format!("an ROI's QP is {qp:?}; the most is 51 either way"))?;
        }
        Ok(())
    }
}
