//! Runs of pixels in the usual formats, as vectors.

use std::array::from_fn;

use mpp_buffer::{Arrangement, PixelFormat};
use mpp_simd::{Cpu, SimdSplit, u8x32};

use super::packing::chroma_leads;
use crate::vectors::{ZERO, halves, load, load_halves, run_at, run_at_mut, store, twice, zip_halves};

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

/// Reads 8-bit YUV that has a chroma sample for every two columns.
#[derive(Clone, Copy)]
pub(super) struct YuvReader<S: Cpu> {
    cpu: S,
    luma_then_chroma: u8x32<S>,
}

impl<S: Cpu> YuvReader<S> {
    #[inline(always)]
    pub fn new(cpu: S, format: PixelFormat) -> Self {
        let order = EVEN_THEN_ODD.map(|index| index ^ u8::from(chroma_leads(format)));
        Self { cpu, luma_then_chroma: twice(cpu, order) }
    }

    /// The luma of a run that starts at the even column `x`, and its pairs of chroma in the format's order.
    #[inline(always)]
    pub fn read<const ARRANGEMENT: u8>(self, [main, first, second]: [&[u8]; 3], x: usize) -> [u8x32<S>; 2] {
        let cpu = self.cpu;
        match ARRANGEMENT {
            PLANAR => {
                let chroma = cpu.load_pair::<16>(run_at(first, x / 2), run_at(second, x / 2));
                [load(cpu, main, x), zip_halves::<S, 1>(cpu, chroma)]
            }
            SEMI_PLANAR => [load(cpu, main, x), load(cpu, first, x)],
            _ => {
                let run = run_at::<{ 2 * RUN }>(main, 2 * x);
                let a = cpu.shuffle_u8x32(load_halves(cpu, run, 0, 32), self.luma_then_chroma);
                let b = cpu.shuffle_u8x32(load_halves(cpu, run, 16, 48), self.luma_then_chroma);
                cpu.unpack_u8x32::<8>(a, b)
            }
        }
    }
}

/// Writes the pairs of chroma of a run to one plane or two.
#[inline(always)]
pub(super) fn write_chroma<S: Cpu, const ARRANGEMENT: u8>(cpu: S, pairs: u8x32<S>, rows: [&mut [u8]; 2], x: usize) {
    let [first, second] = rows;
    if ARRANGEMENT == PLANAR {
        let (u, v) = zip_halves::<S, 8>(cpu, cpu.shuffle_u8x32(pairs, twice(cpu, EVEN_THEN_ODD))).split();
        (*run_at_mut(first, x / 2), *run_at_mut(second, x / 2)) = (*u, *v);
    } else {
        store(first, x, pairs);
    }
}

/// Writes a run of a packed format, whose bytes come from `even` and `odd` in turn.
#[inline(always)]
pub(super) fn write_packed<S: Cpu>(cpu: S, even: u8x32<S>, odd: u8x32<S>, row: &mut [u8], x: usize) {
    let [low, high] = cpu.unpack_u8x32::<1>(even, odd);
    let ([first, second], run) = (halves(low, high), run_at_mut::<{ 2 * RUN }>(row, 2 * x));
    store(run, 0, first);
    store(run, 32, second);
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

/// The eight pixels from `x` on, for [`rgb_shuffle`].
#[inline(always)]
pub(super) fn read_rgb<S: Cpu, const BYTES: usize>(cpu: S, row: &[u8], x: usize) -> u8x32<S> {
    if BYTES == 3 { load_halves(cpu, row, 3 * x, 3 * x + 8) } else { load(cpu, row, 4 * x) }
}
