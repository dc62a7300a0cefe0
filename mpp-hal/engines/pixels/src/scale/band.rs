//! Scales sixteen rows: down the columns first, then, with rows and columns exchanged, along the rows.
//!
//! The exchange makes both passes sums of whole vectors, whatever the ratio and however components interleave.

use bytemuck::{cast, cast_slice_mut};
use mpp_buffer::{Plane, PlaneMut};
use mpp_osal::MemoryError;
use mpp_osal::scratch::{reserve, resize};
use mpp_simd::BlockMut;
use mpp_simd::lanes::{Lanes, Longs, WIDTH, Words};

use super::down::{Pair, SPARE_BITS, down, flipped};
use super::taps::{TapPair, WEIGHT_BITS};
use super::{PlaneTaps, Window};

pub(super) const ROWS: usize = 16;

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Band {
    /// The first pass's result, row after row. Of 32 bytes, columns 0 to 7 and 16 to 23 come before the others.
    rows: Vec<[i16; 16]>,
    columns: Vec<[i16; ROWS]>,
}

/// Exchanges rows and columns in each half.
#[inline(always)]
fn transposed<L: Lanes>(v: [Words<L>; 8]) -> [Words<L>; 8] {
    let ([a0, a1], [a2, a3]) = (v[0].zip::<2>(v[1]), v[2].zip::<2>(v[3]));
    let ([a4, a5], [a6, a7]) = (v[4].zip::<2>(v[5]), v[6].zip::<2>(v[7]));
    let ([b0, b1], [b2, b3], [b4, b5], [b6, b7]) = (a0.zip::<4>(a2), a1.zip::<4>(a3), a4.zip::<4>(a6), a5.zip::<4>(a7));
    let ([c0, c1], [c2, c3], [c4, c5], [c6, c7]) = (b0.zip::<8>(b4), b1.zip::<8>(b5), b2.zip::<8>(b6), b3.zip::<8>(b7));
    [c0, c1, c2, c3, c4, c5, c6, c7]
}

/// Stores the part of a tile that lies inside `target`.
#[inline(never)]
fn store_edge(tile: [[[u8; 16]; 2]; 8], target: &mut PlaneMut<'_>, start: usize) {
    let count = (target.width() - start).min(16);
    for y in 0..target.height() {
        target.row_mut(y)[start..][..count].copy_from_slice(&tile[y % 8][y / 8][..count]);
    }
}

/// The vectors of words that hold a row of `source`.
#[inline(always)]
fn vectors(source: Plane<'_>, wide: bool) -> usize {
    source.width().div_ceil(WIDTH) * if wide { 1 } else { 2 }
}

impl Band {
    /// Makes room for [`scale`](Self::scale), which then allocates nothing. Gives that for one row's source rows.
    pub fn reserve<'a>(&mut self, taps: &PlaneTaps, source: Plane<'a>) -> Result<Vec<Pair<'a>>, MemoryError> {
        let (needed, mut pairs) = (ROWS * vectors(source, taps.depth > 8), Vec::new());
        if self.columns.len() < needed {
            resize(&mut self.rows, needed, [0; 16])?;
            resize(&mut self.columns, needed, [0; ROWS])?;
        }
        reserve(&mut pairs, taps.down.pairs()).map(|()| pairs)
    }

    /// Makes `target`, the rows of the result from `top` on. Samples are words if `WIDE`, else bytes.
    #[inline(always)]
    pub fn scale<'a, L: Lanes, const WIDE: bool>(
        &mut self,
        lanes: L,
        taps: &PlaneTaps,
        source: Window<'a>,
        pairs: &mut Vec<Pair<'a>>,
        (top, target): (usize, PlaneMut<'_>),
    ) {
        let vectors = vectors(source.plane, WIDE);
        for (y, row) in (top..top + target.height()).zip(self.rows.chunks_exact_mut(vectors)) {
            pairs.clear();
            pairs.extend(taps.down.of(y).iter().map(|pair| (pair.at.map(|at| source.row(at)), pair.weights)));
            down::<L, WIDE>(lanes, pairs, row);
        }
        for index in 0..vectors {
            let (first, apart) = if WIDE { (16 * index, 8) } else { (32 * (index / 2) + 8 * (index % 2), 16) };
            let columns = &mut cast_slice_mut::<_, [[i16; 8]; 2]>(&mut self.columns)[first..][..apart + 8];
            for (half, rows) in self.rows.chunks_exact(8 * vectors).enumerate().take(2) {
                let mut tile = [Words::splat(lanes, 0); 8];
                for (y, words) in tile.iter_mut().enumerate() {
                    *words = Words::load(lanes, &rows[y * vectors + index]);
                }
                for (x, words) in transposed(tile).iter().enumerate() {
                    [columns[x][half], columns[apart + x][half]] = cast(words.array());
                }
            }
        }
        self.across::<L, WIDE>(lanes, taps, target);
    }

    #[inline(always)]
    fn across<L: Lanes, const WIDE: bool>(&self, lanes: L, taps: &PlaneTaps, mut target: PlaneMut<'_>) {
        let (width, height) = (target.width(), target.height());
        let largest = Words::splat(lanes, ((1 << taps.depth) - 1 + i32::from(i16::MIN)) as i16);
        for start in (0..width).step_by(16) {
            let mut tile = [[[0; 16]; 2]; 8];
            if WIDE {
                for (to, words) in tile.iter_mut().zip(self.eight(lanes, taps, start / 2, WEIGHT_BITS)) {
                    *to = cast(flipped(lanes, words.min(largest).bytes()).array());
                }
            } else {
                let left = self.eight(lanes, taps, start, WEIGHT_BITS + SPARE_BITS);
                let right = self.eight(lanes, taps, start + 8, WEIGHT_BITS + SPARE_BITS);
                for y in 0..8 {
                    tile[y] = cast(left[y].pack(right[y]).array());
                }
            }
            if height == ROWS && start + 16 <= width {
                let mut block = BlockMut::<u8, 16, ROWS>::at(&mut target, start, 0);
                for (y, [upper, lower]) in tile.into_iter().enumerate() {
                    *block.row_mut(y) = upper;
                    *block.row_mut(y + 8) = lower;
                }
            } else {
                store_edge(tile, &mut target, start);
            }
        }
    }

    /// Eight columns of the result, as rows: 0 to 7 in the low halves, and 8 to 15 in the high ones.
    #[inline(always)]
    fn eight<L: Lanes>(&self, lanes: L, taps: &PlaneTaps, start: usize, shift: u32) -> [Words<L>; 8] {
        let mut tile = [Words::splat(lanes, 0); 8];
        if let Some(pairs) = taps.across.single_pairs::<8>(start) {
            for (column, &pair) in tile.iter_mut().zip(pairs) {
                *column = self.column(lanes, &[pair], shift);
            }
        } else {
            for (x, column) in tile.iter_mut().enumerate() {
                *column = self.column(lanes, taps.across.of(start + x), shift);
            }
        }
        transposed(tile)
    }

    #[inline(always)]
    fn column<L: Lanes>(&self, lanes: L, pairs: &[TapPair], shift: u32) -> Words<L> {
        let mut sums = [Longs::splat(lanes, 1 << (shift - 1)); 2];
        for pair in pairs {
            let (first, second) = (&self.columns[pair.at[0] as usize], &self.columns[pair.at[1] as usize]);
            let [low, high] = Words::load(lanes, first).zip::<2>(Words::load(lanes, second));
            let weights = Words::pairs(lanes, pair.weights);
            sums = [sums[0] + low.weigh(weights), sums[1] + high.weigh(weights)];
        }
        (sums[0] >> shift).pack(sums[1] >> shift)
    }
}
