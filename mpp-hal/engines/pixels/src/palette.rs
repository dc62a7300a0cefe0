//! The on-screen display: palette pictures drawn over a frame.

use bytemuck::Pod;
use mpp_buffer::{Frame, PixelFormat, PixelsMut, Plane, PlaneMut};
use mpp_osal::Helpers;
use mpp_osal::scratch::{try_share_items, zeroed};

use crate::PixelError;

/// Threads share a region in bands of this many rows.
const BAND: usize = 64;

/// One region of an on-screen display.
#[derive(Debug, Clone, Copy)]
pub struct Indexed<'a> {
    /// The column of the visible picture where it starts.
    pub left: usize,
    /// The row where it starts.
    pub top: usize,
    /// A palette index for each pixel.
    pub indices: Plane<'a>,
}

/// Draws `overlay` on an NV12, NV16, NV24 or grey frame, or on NV12 of ten bits. A palette entry is Y, U, V and
/// alpha, of which 255 is opaque. What reaches past the picture is left out.
pub fn draw_indexed(
    target: &mut Frame,
    palette: &[[u8; 4]; 256],
    overlay: Indexed<'_>,
    helpers: &dyn Helpers,
) -> Result<(), PixelError> {
    let mut pixels = target.write()?;
    match pixels.layout().format() {
        PixelFormat::Nv12 | PixelFormat::Nv16 | PixelFormat::Nv24 | PixelFormat::Grey => {
            draw::<u8>(&mut pixels, palette, overlay, helpers)
        }
        PixelFormat::Nv12_10 => draw::<u16>(&mut pixels, palette, overlay, helpers),
        format => Err(PixelError::UnsupportedFormat { action: "draw on", format }),
    }
}

fn draw<T: Pod + Send + Into<u32> + TryFrom<u32>>(
    pixels: &mut PixelsMut,
    palette: &[[u8; 4]; 256],
    overlay: Indexed<'_>,
    helpers: &dyn Helpers,
) -> Result<(), PixelError> {
    let (layout, Indexed { left, top, indices }) = (pixels.layout(), overlay);
    let deeper = layout.format().bit_depth() - 8;
    let width = indices.width().min(layout.width().saturating_sub(left));
    let height = indices.height().min(layout.height().saturating_sub(top));
    if width == 0 || height == 0 {
        return Ok(());
    }
    let [luma, chroma, _] = pixels.planes_mut::<T>();
    let (across, down) = layout.format().chroma().subsampling();
    let (halved, weight) = (across.ilog2(), (4 / (across * down)) as u32);
    let chroma = chroma.into_bands(BAND / down).map(|band| band.1).chain(std::iter::repeat_with(PlaneMut::default));
    let bands = luma.into_bands(BAND).zip(chroma).take((top + height).div_ceil(BAND)).skip(top / BAND);
    Ok(try_share_items(helpers, bands, |bands| {
        // For each chroma sample: U times alpha, V times alpha, and alpha, summed over four pixels' worth.
        let mut sums = zeroed::<[u32; 3]>((left % across + width).div_ceil(across))?;
        for ((first, mut luma), mut chroma) in bands {
            for y in top.max(first)..(top + height).min(first + BAND) {
                let samples = &mut luma.row_mut(y - first)[left..left + width];
                for (x, (sample, &index)) in samples.iter_mut().zip(indices.row(y - top)).enumerate() {
                    let [value, u, v, alpha] = palette[usize::from(index)].map(u32::from);
                    if alpha > 0 {
                        let [value, u, v] = [value, u, v].map(|component| component << deeper);
                        *sample = mix::<T, 255>(*sample, value * alpha, alpha);
                        let (sum, alpha) = (&mut sums[((left + x) >> halved) - (left >> halved)], alpha * weight);
                        *sum = [sum[0] + u * alpha, sum[1] + v * alpha, sum[2] + alpha];
                    }
                }
                if chroma.height() > 0 && (y % down == down - 1 || y + 1 == top + height) {
                    let pairs = &mut chroma.row_mut((y - first) / down).as_chunks_mut().0[left / across..];
                    for (pair, sum) in pairs.iter_mut().zip(&mut sums) {
                        let ([old_u, old_v], [u, v, alpha]) = (*pair, std::mem::take(sum));
                        *pair = [mix::<T, { 4 * 255 }>(old_u, u, alpha), mix::<T, { 4 * 255 }>(old_v, v, alpha)];
                    }
                }
            }
        }
        Ok(())
    })?)
}

#[inline(always)]
fn mix<T: Pod + Into<u32> + TryFrom<u32>, const OPAQUE: u32>(under: T, premultiplied: u32, alpha: u32) -> T {
    T::try_from((under.into() * (OPAQUE - alpha) + premultiplied + OPAQUE / 2) / OPAQUE).unwrap_or(under)
}
