//! From macroblock records and coefficients to samples, before the deblocking filter.

mod inter;
mod intra;
mod residual;
mod sources;

use mpp_buffer::{ChromaFormat, PlaneMut};
use mpp_codec::h264::PictureStructure;
use mpp_simd::{BlockMut, outlined};
use sources::Source;
pub(super) use sources::Sources;

use super::coefficients::{CoeffPlanes, Slot};
use super::lists::{Weights, field};
use super::macroblock::{Kind, Macroblock};
use super::plan::{Place, Plan};
use super::slice::PictureContext;
use crate::kernels::{Kernels, Sample};

/// The planes that macroblocks are constructed in, and what they are predicted from.
struct Canvas<'a, 'p, 's, T> {
    /// The rows of a frame or a field that are not yet published.
    planes: &'a mut [PlaneMut<'p, T>; 3],
    /// The first luma row of the macroblocks in `planes`.
    y: usize,
    /// The same row in the whole frame or field.
    picture_y: usize,
    structure: PictureStructure,
    chroma: ChromaFormat,
    coeff_stride: usize,
    sources: &'a [Source<'s, T>],
    weights: &'a Weights<'a>,
    scratch: &'a mut Scratch<T>,
}

/// Room for what is in between.
#[repr(C, align(64))]
struct Scratch<T> {
    /// A prediction that is not yet in the picture.
    prediction: [[T; 16]; 16],
    /// Reference samples from beyond the border.
    border: [[T; 32]; 21],
}

/// The second stage.
pub(super) struct Constructor<'a, T> {
    picture: PictureContext<'a>,
    pub sources: Sources<'a, T>,
    scratch: Scratch<T>,
}

impl<'a, T: Sample> Constructor<'a, T> {
    pub fn new(picture: PictureContext<'a>, sources: Sources<'a, T>) -> Self {
        Self { picture, sources, scratch: Scratch { prediction: Default::default(), border: Default::default() } }
    }

    pub fn construct_row<K: Kernels<Sample = T>>(
        &mut self,
        kernels: K,
        planes: &mut [PlaneMut<'_, T>; 3],
        Place { row, hidden }: Place,
        plan: &mut Plan<'_>,
    ) {
        let (picture, halves) = (self.picture, self.picture.halves());
        let (Some(records), y) = (&plan.records, 16 * halves * row - hidden) else { return };
        for stretch in &plan.stretches {
            let (mut column, end) = (stretch.columns.start, stretch.columns.end);
            while column < end {
                // Among pairs of one kind, the upper macroblocks need nothing of the lower ones, so they go first.
                let is_field = |column: usize| halves == 2 && records[2 * column + 2].is_field();
                let next = if halves == 2 { (column..end).find(|&x| is_field(x) != is_field(column)) } else { None };
                let next = next.unwrap_or(end);
                for half in 0..halves {
                    let lists = if is_field(column) { 1 + half } else { 0 };
                    let mut planes = planes.each_mut().map(|plane| match lists {
                        0 => plane.reborrow(),
                        _ => plane.reborrow().field(half == 1),
                    });
                    let (y, picture_y) =
                        if lists == 0 { (y + 16 * half, y + hidden + 16 * half) } else { (y / 2, 16 * row) };
                    let mut canvas = Canvas {
                        planes: &mut planes,
                        y,
                        picture_y,
                        structure: if lists == 0 { picture.coded.structure } else { field(half == 1) },
                        chroma: picture.chroma(),
                        coeff_stride: picture.coeff_stride(),
                        sources: &self.sources.0,
                        weights: stretch.slice.as_ref().map_or(&Weights::Default, |slice| &slice.lists[lists].weights),
                        scratch: &mut self.scratch,
                    };
                    let macroblocks = &records[halves * (column + 1) + half..halves * (next + 1)];
                    construct(
                        kernels,
                        &mut canvas,
                        column,
                        macroblocks,
                        halves,
                        &mut plan.coeffs[stretch.coded_before * picture.coeff_stride()..],
                    );
                }
                column = next;
            }
        }
        // The next picture may run on any workspace, so what stayed here would make damage depend on the threads.
        debug_assert!(
            plan.coeffs
                .iter()
                .take(records.len() * picture.coeff_stride())
                .all(|slot| *slot == bytemuck::Zeroable::zeroed())
        );
    }
}

/// Constructs every `step`-th of `macroblocks`, which lie side by side from `column` on.
#[inline(always)]
fn construct<K: Kernels>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    column: usize,
    macroblocks: &[Macroblock],
    step: usize,
    coeffs: &mut [Slot],
) {
    outlined!(kernels, |canvas, column, macroblocks, step, coeffs| {
        let (mut rest, mut next_x, stride) = (macroblocks, 16 * column, canvas.coeff_stride);
        while let Some(macroblock) = rest.first() {
            let (x, four) = (next_x, rest.first_chunk().filter(|_| next_x % 64 == 0 && step == 1));
            prefetch_own_rows(canvas, x);
            if let Some(ahead) = rest.get(2 * step) {
                inter::prefetch(canvas, x + 32, ahead);
            }
            if let Some(four) = four
                && inter::predict_still(canvas, x, four)
            {
                for (index, macroblock) in four.iter().enumerate() {
                    if macroblock.head.pattern != 0 {
                        let coeffs = CoeffPlanes::at(coeffs, macroblock.head.coded_index, stride);
                        add_residual(kernels, canvas, x + 16 * index, macroblock, coeffs);
                    }
                }
                (rest, next_x) = (&rest[4..], x + 64);
                continue;
            }
            (rest, next_x) = (rest.get(step..).unwrap_or_default(), x + 16);
            if macroblock.head.kind != Kind::Inter {
                let (canvas, coeffs) = (&mut *canvas, CoeffPlanes::at(coeffs, macroblock.head.coded_index, stride));
                outlined!(kernels, |canvas, x, macroblock, coeffs| intra::construct(
                    kernels, canvas, x, macroblock, coeffs
                ));
                continue;
            }
            inter::predict(kernels, canvas, x, macroblock);
            if macroblock.head.pattern != 0 {
                add_residual(
                    kernels,
                    canvas,
                    x,
                    macroblock,
                    CoeffPlanes::at(coeffs, macroblock.head.coded_index, stride),
                );
            }
        }
    });
}

/// Asks for the cache lines that will be written soon, since the processor does not follow so many rows by itself. Four
/// macroblocks of bytes share a line, or two of words, and each asks for its share of the rows.
#[inline(always)]
fn prefetch_own_rows<T: Sample>(canvas: &Canvas<'_, '_, '_, T>, x: usize) {
    let (rows, ahead) = (4 * size_of::<T>(), x.cast_signed() + 64);
    let first = canvas.y + x / 16 * rows % 16;
    let ask = |plane: usize, y: usize| mpp_simd::prefetch(canvas.planes[plane].as_plane(), ahead, y.cast_signed());
    (0..rows).for_each(|row| ask(0, first + row));
    if canvas.chroma == ChromaFormat::Yuv420 {
        (0..rows / 2).for_each(|row| ask(1, first / 2 + row));
    } else {
        (0..rows).for_each(|row| ask(1, first + row));
    }
}

#[inline(always)]
fn add_residual<K: Kernels>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    x: usize,
    macroblock: &Macroblock,
    coeffs: &mut CoeffPlanes,
) {
    let [luma, chroma, third] = canvas.planes;
    residual::add_luma(kernels, BlockMut::at(luma, x, canvas.y), macroblock, 0, coeffs.plane(0, K::Sample::WIDE));
    if canvas.chroma == ChromaFormat::Yuv444 {
        residual::add_luma(kernels, BlockMut::at(chroma, x, canvas.y), macroblock, 1, coeffs.plane(1, K::Sample::WIDE));
        residual::add_luma(kernels, BlockMut::at(third, x, canvas.y), macroblock, 2, coeffs.plane(2, K::Sample::WIDE));
    } else if macroblock.head.rows[1] != 0 {
        let (y, height) = if canvas.chroma == ChromaFormat::Yuv420 { (canvas.y / 2, 8) } else { (canvas.y, 16) };
        residual::add_chroma(
            kernels,
            mpp_simd::StripMut::at(chroma, x, y, height),
            macroblock,
            coeffs.plane(1, K::Sample::WIDE),
        );
    }
}
