//! Runs of pixels in the usual formats, as vectors.

use std::array::from_fn;

use mpp_buffer::{Arrangement, PixelFormat};
use mpp_simd::{Bytes, Cpu, SimdSplit, u8x32};

use super::packing::chroma_leads;
use crate::vectors::{AHEAD, ZERO, chunks, chunks_mut, load, load_halves, prefetch_after, twice, zip_halves};

/// The pixels that a direct path takes at once.
pub(super) const RUN: usize = 32;

pub(super) const PLANAR: u8 = 0;
pub(super) const SEMI_PLANAR: u8 = 1;
pub(super) const PACKED: u8 = 2;

/// Evaluates `$body` with the constant `$name` set to the arrangement of `$format`.
macro_rules! with_arrangement {
    ($format:expr, $name:ident => $body:expr) => {
        match $crate::convert::runs::arrangement($format) {
            $crate::convert::runs::PLANAR => {
                const $name: u8 = $crate::convert::runs::PLANAR;
                $body
            }
            $crate::convert::runs::SEMI_PLANAR => {
                const $name: u8 = $crate::convert::runs::SEMI_PLANAR;
                $body
            }
            _ => {
                const $name: u8 = $crate::convert::runs::PACKED;
                $body
            }
        }
    };
}
pub(super) use with_arrangement;

pub(super) fn arrangement(format: PixelFormat) -> u8 {
    match format.arrangement() {
        Arrangement::Planar => PLANAR,
        Arrangement::SemiPlanar => SEMI_PLANAR,
        _ => PACKED,
    }
}

const EVEN_THEN_ODD: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];

/// Some runs of a row of 8-bit YUV that has a chroma sample for every two columns. An arrangement leaves empty what it
/// does not have.
#[derive(Clone, Copy, Default)]
pub(super) struct YuvRuns<'a, const ARRANGEMENT: u8> {
    luma: &'a [[u8; RUN]],
    pairs: &'a [[u8; RUN]],
    planes: [&'a [[u8; RUN / 2]]; 2],
    packed: &'a [[u8; 2 * RUN]],
}

/// The shuffle that [`YuvRuns::read`] needs for `format`.
#[inline(always)]
pub(super) fn luma_then_chroma<S: Cpu>(cpu: S, format: PixelFormat) -> u8x32<S> {
    twice(cpu, EVEN_THEN_ODD) ^ u8::from(chroma_leads(format))
}

impl<'a, const ARRANGEMENT: u8> YuvRuns<'a, ARRANGEMENT> {
    /// From the even column `x` on.
    #[inline(always)]
    pub fn new([main, first, second]: [&'a [u8]; 3], x: usize, count: usize) -> Self {
        let none = Self::default();
        match ARRANGEMENT {
            PLANAR => Self {
                luma: chunks(main, x, count),
                planes: [chunks(first, x / 2, count), chunks(second, x / 2, count)],
                ..none
            },
            SEMI_PLANAR => Self { luma: chunks(main, x, count), pairs: chunks(first, x, count), ..none },
            _ => Self { packed: chunks(main, 2 * x, count), ..none },
        }
    }

    /// Asks for the bytes some way after a run.
    #[inline(always)]
    pub fn prefetch(self, index: usize) {
        if ARRANGEMENT == PACKED {
            prefetch_after(&self.packed[index], AHEAD);
        }
    }

    /// The luma of a run, and its pairs of chroma in the format's order.
    #[inline(always)]
    pub fn read<S: Cpu>(self, cpu: S, index: usize, luma_then_chroma: u8x32<S>) -> [u8x32<S>; 2] {
        match ARRANGEMENT {
            PLANAR => {
                let (u, v) = (cpu.load(&self.planes[0][index]), cpu.load(&self.planes[1][index]));
                [load(cpu, &self.luma[index], 0), (cpu.extend_u8x16(u) | cpu.extend_u8x16(v) << 8).bitcast()]
            }
            SEMI_PLANAR => [load(cpu, &self.luma[index], 0), load(cpu, &self.pairs[index], 0)],
            _ => {
                let a = cpu.shuffle_u8x32(load_halves(cpu, &self.packed[index], 0, 32), luma_then_chroma);
                let b = cpu.shuffle_u8x32(load_halves(cpu, &self.packed[index], 16, 48), luma_then_chroma);
                cpu.unpack_u8x32::<8>(a, b)
            }
        }
    }

    /// Like [`Self::read`] for a packed format, with groups of four pixels dealt to the two halves in turn.
    #[inline(always)]
    pub fn read_dealt<S: Cpu>(self, cpu: S, index: usize, luma_then_chroma: u8x32<S>) -> [u8x32<S>; 2] {
        let a = cpu.shuffle_u8x32(zip_halves::<S, 8>(cpu, load(cpu, &self.packed[index], 0)), luma_then_chroma);
        let b = cpu.shuffle_u8x32(zip_halves::<S, 8>(cpu, load(cpu, &self.packed[index], 32)), luma_then_chroma);
        cpu.unpack_u8x32::<8>(a, b)
    }
}

/// Some runs of a row of chroma, in one plane or two.
pub(super) struct ChromaRuns<'a, const ARRANGEMENT: u8> {
    pairs: &'a mut [[u8; RUN]],
    planes: [&'a mut [[u8; RUN / 2]]; 2],
}

impl<'a, const ARRANGEMENT: u8> ChromaRuns<'a, ARRANGEMENT> {
    /// From the even column `x` on.
    #[inline(always)]
    pub fn new([first, second]: [&'a mut [u8]; 2], x: usize, count: usize) -> Self {
        match ARRANGEMENT {
            PLANAR => {
                Self { pairs: &mut [], planes: [chunks_mut(first, x / 2, count), chunks_mut(second, x / 2, count)] }
            }
            _ => Self { pairs: chunks_mut(first, x, count), planes: [&mut [], &mut []] },
        }
    }

    /// The shuffle of pairs that [`Self::write`] needs, with the two of each exchanged if `swaps`.
    #[inline(always)]
    pub fn order<S: Cpu>(cpu: S, swaps: bool) -> u8x32<S> {
        twice(cpu, if ARRANGEMENT == PLANAR { EVEN_THEN_ODD } else { from_fn(|index| index as u8) }) ^ u8::from(swaps)
    }

    #[inline(always)]
    pub fn write<S: Cpu>(&mut self, cpu: S, index: usize, pairs: u8x32<S>, order: u8x32<S>) {
        let ordered = cpu.shuffle_u8x32(pairs, order);
        if ARRANGEMENT == PLANAR {
            let (u, v) = zip_halves::<S, 8>(cpu, ordered).split();
            (self.planes[0][index], self.planes[1][index]) = (*u, *v);
        } else {
            self.pairs[index] = *ordered;
        }
    }

    /// Like [`Self::write`], for pairs of which groups of two have been dealt to the halves in turn.
    #[inline(always)]
    pub fn write_dealt<S: Cpu>(&mut self, cpu: S, index: usize, pairs: u8x32<S>, order: u8x32<S>) {
        let ordered = cpu.shuffle_u8x32(pairs, order);
        if ARRANGEMENT == PLANAR {
            let (low, high) = ordered.split();
            let [u, v] = cpu.unpack_u8x16::<2>(low, high);
            (self.planes[0][index], self.planes[1][index]) = (*u, *v);
        } else {
            self.pairs[index] = *zip_halves::<S, 4>(cpu, ordered);
        }
    }
}

/// Where red, green, blue and alpha are among the bytes of a pixel.
pub(super) fn byte_places(format: PixelFormat) -> [Option<usize>; 4] {
    format.components().unwrap_or_default().map(|component| component.map(|component| component.first))
}

/// The shuffle that gives each of eight pixels from [`read_rgb`] the bytes at `places`, or zeros. Each half of the result
/// starts with its four pixels.
pub(super) fn rgb_shuffle(bytes: usize, places: &[Option<usize>]) -> [u8; 32] {
    from_fn(|index| {
        let (pixel, place) = (index % 16 / places.len(), places[index % 16 % places.len()]);
        let start = if bytes == 3 && index >= 16 { 4 } else { 0 };
        place.filter(|_| pixel < 4).map_or(ZERO, |place| (start + pixel * bytes + place) as u8)
    })
}

/// Eight pixels of a run, from `x` on, for [`rgb_shuffle`].
#[inline(always)]
pub(super) fn read_rgb<S: Cpu, const IN: usize>(cpu: S, run: &[u8; IN], x: usize) -> u8x32<S> {
    if IN == 3 * RUN { load_halves(cpu, run, 3 * x, 3 * x + 8) } else { load(cpu, run, 4 * x) }
}
