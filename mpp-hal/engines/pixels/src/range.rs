//! From limited range to full range: ITU-T H.273, 8.3.

use mpp_buffer::{Colour, ColourRange, Frame};
use mpp_simd::{CpuLevel, dispatch};

use crate::error::{PixelError, check_size};

/// `offset + (sample - zero) * 255 / span`, rounded, in 16-bit steps that the compiler turns into vectors.
#[inline(always)]
fn stretched<const ZERO: i16, const SPAN: i32, const OFFSET: i16>(sample: u8) -> u8 {
    let centred = i16::from(sample) - ZERO;
    let extra = (i32::from(centred << 6) * const { ((255 - SPAN) << 17) / SPAN + 1 }) >> 16;
    (OFFSET + centred + ((extra as i16 + 64) >> 7)).clamp(0, 255) as u8
}

/// Writes `source`, of limited range, to `target` in full range. Both have one size and one planar or semi-planar
/// 8-bit format.
pub fn expand_range(source: &Frame, target: &mut Frame) -> Result<(), PixelError> {
    let (input, mut output) = (source.read()?, target.write()?);
    let (format, given) = (input.layout().format(), output.layout().format());
    if format.bits_per_pixel() != 8 {
        return Err(PixelError::UnsupportedFormat { action: "expand the range of", format });
    } else if given != format {
        return Err(PixelError::WrongFormat { needed: format, given });
    }
    check_size((input.layout().width(), input.layout().height()), output.layout())?;
    for (index, (from, to)) in input.planes::<u8>().into_iter().zip(output.planes_mut::<u8>()).enumerate() {
        for (from, to) in from.rows().zip(to.into_rows()) {
            dispatch!(CpuLevel::current(), _target => expand_row(index == 0, from, to));
        }
    }
    target.colour = Colour { range: ColourRange::Full, ..source.colour };
    Ok(())
}

#[inline(always)]
fn expand_row(is_luma: bool, from: &[u8], to: &mut [u8]) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = if is_luma { stretched::<16, 219, 0>(from) } else { stretched::<128, 224, 128>(from) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_is_rounded_to_the_nearest() {
        for sample in 0..=u8::MAX {
            let exact = |zero: f64, span: f64, offset: f64| {
                (offset + (f64::from(sample) - zero) * 255.0 / span).clamp(0.0, 255.0)
            };
            assert!((f64::from(stretched::<16, 219, 0>(sample)) - exact(16.0, 219.0, 0.0)).abs() <= 0.5, "{sample}");
            assert!(
                (f64::from(stretched::<128, 224, 128>(sample)) - exact(128.0, 224.0, 128.0)).abs() <= 0.5,
                "{sample}"
            );
        }
    }
}
