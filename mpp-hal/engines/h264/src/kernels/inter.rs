//! Inter prediction of samples: 8.4.2.2 and 8.4.2.3.

use std::array::from_fn;

use mpp_buffer::Plane;
use mpp_simd::{Strip, StripMut};

use super::{Depth, Sample};

/// The weights of one block. Each pair serves even and odd samples, which in interleaved chroma are Cb and Cr.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weighting {
    /// For the first prediction and for the second, if there is one: -128 to 128.
    pub weights: [[i16; 2]; 2],
    /// Added at the end, already scaled to the bit depth.
    pub offset: [i16; 2],
    /// `logWD`: 0 to 7.
    pub log2_denominator: u8,
}

/// Kernels for blocks of width `W` (4, 8 or 16 samples) and an even height of up to 16.
pub trait InterKernels: Depth {
    /// Luma at a `fraction` of quarter samples (8.4.2.2.1). `source` starts two samples above and left of the block,
    /// and has five rows more. Its width `SW` is 24 for a `W` of 16, else 16.
    #[inline(always)]
    fn interpolate_luma<const W: usize, const SW: usize>(
        self,
        source: Strip<'_, Self::Sample, SW>,
        to: StripMut<'_, Self::Sample, W>,
        fraction: (usize, usize),
    ) {
        interpolate_luma(self, source, to, fraction);
    }

    /// Interleaved chroma at a `fraction` of eighth samples (8.4.2.2.2). `source` starts at the block, and has one row
    /// more. Its width `SW` is `W + 2`.
    #[inline(never)]
    fn interpolate_chroma<const W: usize, const SW: usize>(
        self,
        source: Strip<'_, Self::Sample, SW>,
        mut to: StripMut<'_, Self::Sample, W>,
        fraction: (usize, usize),
    ) {
        let (right, down) = (fraction.0 as i32, fraction.1 as i32);
        for y in 0..to.height() {
            let across = |row: &[Self::Sample; SW], x: usize| (8 - right) * row[x].into() + right * row[x + 2].into();
            let (upper, lower) = (source.row(y), source.row(y + 1));
            *to.row_mut(y) =
                from_fn(|x| Sample::wrap(((8 - down) * across(upper, x) + down * across(lower, x) + 32) >> 6));
        }
    }

    /// Copies the samples from `corner` on, repeating the plane's border where they lie outside (8-228, 8-229).
    /// `STEP` is 2 for interleaved chroma, else 1. The plane is at least 16 samples wide, and has a row.
    #[inline(never)]
    fn gather<const STEP: usize>(
        self,
        plane: Plane<'_, Self::Sample>,
        corner: (isize, isize),
        to: &mut [[Self::Sample; 32]],
    ) {
        let last = (plane.width() - STEP).cast_signed();
        let columns: [usize; 32] =
            from_fn(|x| (corner.0 + (x - x % STEP).cast_signed()).clamp(0, last).cast_unsigned() + x % STEP);
        for (y, row) in (corner.1..).zip(to) {
            let source = plane.row(y.max(0).cast_unsigned().min(plane.height() - 1));
            *row = columns.map(|x| source[x]);
        }
    }

    /// The default weighted prediction from two lists (8-273).
    #[inline(never)]
    fn average<const W: usize>(self, mut to: StripMut<'_, Self::Sample, W>, other: Strip<'_, Self::Sample, W>) {
        for y in 0..to.height() {
            let (first, second) = (to.row_mut(y), other.row(y));
            *first = from_fn(|x| Sample::wrap((first[x].into() + second[x].into() + 1) >> 1));
        }
    }

    /// Explicit weighted prediction from one list (8-274).
    #[inline(never)]
    fn weigh<const W: usize>(self, mut to: StripMut<'_, Self::Sample, W>, weighting: &Weighting) {
        let shift = weighting.log2_denominator;
        for y in 0..to.height() {
            for (x, sample) in to.row_mut(y).iter_mut().enumerate() {
                let scaled = (*sample).into() * i32::from(weighting.weights[0][x % 2]);
                *sample = self.clip(((scaled + (1 << shift >> 1)) >> shift) + i32::from(weighting.offset[x % 2]));
            }
        }
    }

    /// Weighted prediction from two lists (8-276).
    #[inline(always)]
    fn blend<const W: usize>(
        self,
        to: StripMut<'_, Self::Sample, W>,
        other: Strip<'_, Self::Sample, W>,
        weighting: &Weighting,
    ) {
        blend(self, to, other, weighting);
    }
}

#[inline(never)]
pub(super) fn blend<K: Depth, const W: usize>(
    depth: K,
    mut to: StripMut<'_, K::Sample, W>,
    other: Strip<'_, K::Sample, W>,
    weighting: &Weighting,
) {
    let shift = weighting.log2_denominator;
    for y in 0..to.height() {
        let (first, second) = (to.row_mut(y), other.row(y));
        *first = from_fn(|x| {
            let [w0, w1] = weighting.weights.map(|pair| i32::from(pair[x % 2]));
            let sum = first[x].into() * w0 + second[x].into() * w1;
            depth.clip(((sum + (1 << shift)) >> (shift + 1)) + i32::from(weighting.offset[x % 2]))
        });
    }
}

#[inline(always)]
fn six_taps<const W: usize>(tap: impl Fn(usize, usize) -> i32) -> [i32; W] {
    from_fn(|x| tap(x, 0) + tap(x, 5) - 5 * (tap(x, 1) + tap(x, 4)) + 20 * (tap(x, 2) + tap(x, 3)))
}

#[inline(never)]
fn interpolate_luma<K: Depth, const W: usize, const SW: usize>(
    depth: K,
    source: Strip<'_, K::Sample, SW>,
    mut to: StripMut<'_, K::Sample, W>,
    (right, down): (usize, usize),
) {
    let mut sums_across = [[0; W]; 21];
    if right != 0 {
        for (y, sums) in sums_across.iter_mut().enumerate().take(to.height() + 5) {
            let row = source.row(y);
            *sums = six_taps(|x, tap| row[x + tap].into());
        }
    }
    let round = |sums: [i32; W], shift: u32| sums.map(|sum| depth.clip((sum + (1 << (shift - 1))) >> shift));
    let mean = |a: [K::Sample; W], b: [K::Sample; W]| from_fn(|x| Sample::wrap((a[x].into() + b[x].into() + 1) >> 1));
    // A quarter position is the mean of the two nearest whole or half positions.
    let (column, row) = (2 + right / 3, 2 + down / 3);
    for y in 0..to.height() {
        let whole = || *source.block::<W, 1>(column, y + row).row(0);
        let across = || round(sums_across[y + row], 5);
        let downward = || {
            let rows = source.block::<W, 6>(column, y);
            round(six_taps(|x, tap| rows.row(tap)[x].into()), 5)
        };
        let centre = || round(six_taps(|x, tap| sums_across[y + tap][x]), 10);
        *to.row_mut(y) = match (right, down) {
            (0, 0) => whole(),
            (2, 0) => across(),
            (0, 2) => downward(),
            (2, 2) => centre(),
            (_, 0) => mean(whole(), across()),
            (0, _) => mean(whole(), downward()),
            (2, _) => mean(centre(), across()),
            (_, 2) => mean(centre(), downward()),
            _ => mean(across(), downward()),
        };
    }
}
