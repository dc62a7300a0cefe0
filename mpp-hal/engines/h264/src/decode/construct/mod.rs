//! From macroblock records and coefficients to samples, before the deblocking filter.

mod inter;
mod intra;
mod residual;
mod sources;

use mpp_buffer::{ChromaFormat, PlaneMut};
use mpp_codec::h264::PictureStructure;
use mpp_simd::{BlockMut, outlined};
pub(super) use sources::{Source, Sources};

use super::lists::Weights;
use super::macroblock::{Kind, Macroblock, Unit};
use crate::kernels::Kernels;

/// The planes that macroblocks are constructed in, and what they are predicted from.
pub(super) struct Canvas<'a, 'p, 's, T> {
    /// The rows of a frame or a field that are not yet published.
    pub planes: &'a mut [PlaneMut<'p, T>; 3],
    /// The first luma row of the macroblocks in `planes`.
    pub y: usize,
    /// The same row in the whole frame or field.
    pub picture_y: usize,
    pub structure: PictureStructure,
    pub chroma: ChromaFormat,
    pub sources: &'a [Source<'s, T>],
    pub weights: &'a Weights<'a>,
    pub scratch: &'a mut Scratch<T>,
}

/// Room for what is in between.
#[repr(C, align(64))]
pub(super) struct Scratch<T> {
    /// A prediction that is not yet in the picture.
    prediction: [[T; 16]; 16],
    /// Reference samples from beyond the border.
    border: [[T; 32]; 21],
}

impl<T: Copy + Default> Default for Scratch<T> {
    fn default() -> Self {
        Self { prediction: Default::default(), border: Default::default() }
    }
}

/// Constructs macroblocks that lie side by side, from `column` on.
#[inline(always)]
pub(super) fn construct<K: Kernels>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    column: usize,
    macroblocks: &[Macroblock],
    units: &mut [[Unit<K::Coefficient>; 3]],
) {
    outlined!(kernels, |canvas, column, macroblocks, units| {
        let mut predicted = false;
        for (index, macroblock) in macroblocks.iter().enumerate() {
            let x = 16 * (column + index);
            if let Some(ahead) = macroblocks.get(index + 2) {
                inter::prefetch(canvas, x + 32, ahead);
            }
            if index % 4 == 0 {
                predicted =
                    macroblocks[index..].first_chunk().is_some_and(|four| inter::predict_still(canvas, x, four));
            }
            if macroblock.head.kind != Kind::Inter {
                let (canvas, units) = (&mut *canvas, &mut units[usize::from(macroblock.head.unit)]);
                outlined!(kernels, |canvas, x, macroblock, units| intra::construct(
                    kernels, canvas, x, macroblock, units
                ));
                continue;
            }
            if !predicted {
                inter::predict(kernels, canvas, x, macroblock);
            }
            if macroblock.head.pattern != 0 {
                add_residual(kernels, canvas, x, macroblock, &mut units[usize::from(macroblock.head.unit)]);
            }
        }
    });
}

#[inline(always)]
fn add_residual<K: Kernels>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    x: usize,
    macroblock: &Macroblock,
    units: &mut [Unit<K::Coefficient>; 3],
) {
    let [luma, chroma, third] = canvas.planes;
    residual::add_luma(kernels, BlockMut::at(luma, x, canvas.y), macroblock, 0, &mut units[0]);
    if canvas.chroma == ChromaFormat::Yuv444 {
        residual::add_luma(kernels, BlockMut::at(chroma, x, canvas.y), macroblock, 1, &mut units[1]);
        residual::add_luma(kernels, BlockMut::at(third, x, canvas.y), macroblock, 2, &mut units[2]);
    } else if macroblock.head.rows[1] != 0 {
        let (y, height) = if canvas.chroma == ChromaFormat::Yuv420 { (canvas.y / 2, 8) } else { (canvas.y, 16) };
        residual::add_chroma(kernels, mpp_simd::StripMut::at(chroma, x, y, height), macroblock, &mut units[1]);
    }
}
