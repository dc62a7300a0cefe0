//! What a driver says of its pictures, as a frame's tags.

use mpp_buffer::{AspectRatio, Colour, ColourRange, FieldOrder, PixelFormat};
use mpp_osal::v4l2::Format;
use mpp_osal::v4l2::sys::*;

use super::choice::{Device, buffers_per_frame};

#[derive(Clone, Copy, Debug)]
pub(super) struct Tags {
    pub colour: Colour,
    pub aspect_ratio: Option<AspectRatio>,
    /// Lone fields show their order only as they come.
    pub field_order: FieldOrder,
}

impl Tags {
    /// `pixels` is `None` for JPEG.
    pub fn of(device: &Device, format: &Format, pixels: Option<PixelFormat>) -> Self {
        let is_ntsc =
            || device.node.standard().is_ok_and(|flags| flags != 0 && flags & u64::from(V4L2_STD_625_50) == 0);
        let field_order = match format.field {
            V4L2_FIELD_INTERLACED if is_ntsc() => FieldOrder::BottomFirst,
            V4L2_FIELD_INTERLACED | V4L2_FIELD_INTERLACED_TB | V4L2_FIELD_SEQ_TB => FieldOrder::TopFirst,
            V4L2_FIELD_INTERLACED_BT | V4L2_FIELD_SEQ_BT => FieldOrder::BottomFirst,
            _ => FieldOrder::Progressive,
        };
        let colour = colour(format, pixels.is_some_and(PixelFormat::is_rgb));
        Self { colour, aspect_ratio: aspect_ratio(device, format), field_order }
    }
}

/// V4L2's enumerations as the numbers of H.273, tables 2 to 4. Where one is 0, the colour space decides.
fn colour(format: &Format, is_rgb: bool) -> Colour {
    const UNSPECIFIED: u8 = Colour::UNSPECIFIED;
    let (primaries, transfer, matrix) = match format.colorspace {
        V4L2_COLORSPACE_SMPTE170M => (6, 6, 6),
        V4L2_COLORSPACE_SMPTE240M => (7, 7, 7),
        V4L2_COLORSPACE_REC709 => (1, 1, 1),
        V4L2_COLORSPACE_470_SYSTEM_M => (4, 6, 6),
        V4L2_COLORSPACE_470_SYSTEM_BG => (5, 6, 5),
        V4L2_COLORSPACE_JPEG | V4L2_COLORSPACE_SRGB => (1, 13, 6),
        // H.273 has no number for its primaries.
        V4L2_COLORSPACE_OPRGB => (UNSPECIFIED, 4, 6),
        V4L2_COLORSPACE_BT2020 => (9, 1, 9),
        V4L2_COLORSPACE_RAW => (UNSPECIFIED, 8, 6),
        V4L2_COLORSPACE_DCI_P3 => (11, 17, 1),
        _ => (UNSPECIFIED, UNSPECIFIED, UNSPECIFIED),
    };
    let transfer = match format.transfer {
        // 1 and 6 are the same function.
        V4L2_XFER_FUNC_709 if transfer != 6 => 1,
        V4L2_XFER_FUNC_SRGB => 13,
        V4L2_XFER_FUNC_OPRGB => 4,
        V4L2_XFER_FUNC_SMPTE240M => 7,
        V4L2_XFER_FUNC_NONE => 8,
        V4L2_XFER_FUNC_DCI_P3 => 17,
        V4L2_XFER_FUNC_SMPTE2084 => 16,
        _ => transfer,
    };
    let is_xvycc = !is_rgb && matches!(format.encoding, V4L2_YCBCR_ENC_XV601 | V4L2_YCBCR_ENC_XV709);
    let transfer = if is_xvycc && matches!(transfer, 1 | 6) { 11 } else { transfer };
    let matrix = match format.encoding {
        _ if is_rgb => Colour::IDENTITY,
        // So are 5 and 6.
        V4L2_YCBCR_ENC_601 | V4L2_YCBCR_ENC_XV601 | V4L2_YCBCR_ENC_SYCC if matrix != 5 => 6,
        V4L2_YCBCR_ENC_709 | V4L2_YCBCR_ENC_XV709 => 1,
        V4L2_YCBCR_ENC_BT2020 => 9,
        V4L2_YCBCR_ENC_BT2020_CONST_LUM => 10,
        V4L2_YCBCR_ENC_SMPTE240M => 7,
        _ => matrix,
    };
    let is_full = match format.quantization {
        V4L2_QUANTIZATION_DEFAULT => is_rgb || format.colorspace == V4L2_COLORSPACE_JPEG,
        quantization => quantization == V4L2_QUANTIZATION_FULL_RANGE,
    };
    Colour { range: if is_full { ColourRange::Full } else { ColourRange::Limited }, primaries, transfer, matrix }
}

/// The driver states the shape before scaling, and scales the rectangle that it crops to the one that it composes.
fn aspect_ratio(Device { node, kind }: &Device, format: &Format) -> Option<AspectRatio> {
    let limits = node.crop_limits(*kind).ok()?;
    let crop = node.selection(*kind, V4L2_SEL_TGT_CROP).unwrap_or(limits.defrect);
    let compose = node.selection(*kind, V4L2_SEL_TGT_COMPOSE).map_or(format.size, |rect| (rect.width, rect.height));
    let product = |factors: [u32; 3]| factors.into_iter().map(u128::from).product();
    let rows = compose.1.saturating_mul(buffers_per_frame(format));
    in_small_terms(
        product([limits.pixelaspect.denominator, crop.width, rows]),
        product([limits.pixelaspect.numerator, crop.height, compose.0]),
    )
}

/// The nearest convergent whose terms fit the 16 bits that streams have for them. Scalers round their sizes, so what is
/// within half a percent of square is square.
fn in_small_terms(mut over: u128, mut under: u128) -> Option<AspectRatio> {
    if over.abs_diff(under) * 200 < under {
        return Some(AspectRatio { width: 1, height: 1 });
    }
    let (mut before, mut best) = ((0, 1), (1, 0));
    while let Some(whole) = over.checked_div(under) {
        let next = (whole * best.0 + before.0, whole * best.1 + before.1);
        if next.0.max(next.1) > u16::MAX.into() {
            break;
        }
        (before, best, over, under) = (best, next, under, over % under);
    }
    (best.0.min(best.1) > 0).then_some(AspectRatio { width: best.0 as u32, height: best.1 as u32 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_gets_small_terms() {
        let terms = |(over, under)| in_small_terms(over, under).map(|ratio| (ratio.width, ratio.height));
        let given = [(59 * 720, 54 * 720), (4056 * 1440, 3040 * 1920), (3_000_001, 2_000_000), (0, 1), (1, 0), (0, 0)];
        assert_eq!(given.map(terms), [Some((59, 54)), Some((1, 1)), Some((3, 2)), None, None, None]);
    }
}
