//! From RGB of three or four bytes to the planar and semi-planar forms of 4:2:0 and 4:2:2.
//!
//! Chroma comes from the differences of red and blue from green, in which the rounding of two rows' mean cancels out.

use std::array::from_fn;
use std::ops::Range;

use mpp_buffer::PixelFormat;
use mpp_simd::{Bytes, Cpu, CpuLevel, SimdBase, i16x16, i32x8, u8x32, u32x8};

use super::matrix::Affine;
use super::packing::v_first;
use super::runs::{ChromaRuns, PLANAR, RUN, SEMI_PLANAR, byte_places, read_rgb, rgb_shuffle};
use crate::vectors::{
    AHEAD, chunks, chunks_mut, prefetch_after, repeated, spans, twice, with_vectors, word_pairs, zip_halves,
};
use crate::view::{View, ViewMut, swapped_if};

/// The fraction bits of luma in the high word of its sum.
const LUMA_BITS: i32 = 5;
/// Those of chroma in a word.
const CHROMA_BITS: i32 = 6;
/// What a difference from green is multiplied by, so that the sum of two is their mean in a word.
const DIFFERENCE_UNIT: i8 = 1 << (CHROMA_BITS - 1);

#[derive(Clone, Copy)]
pub(super) struct FromRgb {
    /// Where red, green and blue are in a pixel.
    places: [usize; 3],
    /// For luma, each byte of a pixel has a small factor, and each pair of bytes a large one: two multiplications that
    /// need no shuffle, with the precision of large weights.
    small: [u8; 4],
    large: [i16; 2],
    black: u8,
    /// For each of a pair, the weights of `R - G` and `B - G`. Green needs none, since grey has no chroma.
    chroma: [[i16; 2]; 2],
}

/// The rows that share a row of chroma. Without a lower one, the upper counts twice. An empty row is left out.
struct Rows<'a> {
    pixels: [&'a [u8]; 2],
    luma: [&'a mut [u8]; 2],
    chroma: [&'a mut [u8]; 2],
}

/// The two small factors and the large one that come closest to two weights.
fn factors(weights: [f64; 2]) -> ([u8; 2], i16) {
    let [first, second] = weights.map(|weight| (weight * f64::from(1 << (16 + LUMA_BITS))) as i32);
    let with_total = |total: i32| {
        let large = ((first + second + total / 2) / total).max(1);
        let small = (first + large / 2) / large;
        let error = (first - small * large).abs() + (second - (total - small) * large).abs();
        Some((error, [small, total - small].map(|small| small as u8), i16::try_from(large).ok()?))
    };
    // With a larger total, the sum of two bytes would not fit a word.
    (1..128).filter_map(with_total).min().map_or(([0; 2], 0), |(_, small, large)| (small, large))
}

impl FromRgb {
    pub fn new(Affine { weights: [luma, u, v], offsets }: Affine, from: PixelFormat, to: PixelFormat) -> Self {
        let [red, green, blue, _] = byte_places(from).map(Option::unwrap_or_default);
        let (places, mut by_byte) = ([red, green, blue], [0.0; 4]);
        places.into_iter().zip(luma).for_each(|(place, weight)| by_byte[place] = weight);
        let (([p, q], a), ([r, s], b)) = (factors([by_byte[0], by_byte[1]]), factors([by_byte[2], by_byte[3]]));
        let chroma = <[_; 2]>::from(swapped_if(v_first(to), u, v));
        Self {
            places,
            small: [p, q, r, s],
            large: [a, b],
            black: offsets[0].round() as u8,
            chroma: chroma.map(|[red, _, blue]| [red, blue].map(|weight| (weight * 32768.0).round() as i16)),
        }
    }

    pub fn run(&self, level: CpuLevel, source: View<'_>, target: ViewMut<'_>) {
        let (bytes, (width, height)) = (source.form.format.bits_per_pixel() / 8, source.size);
        let (down, is_planar) = (target.form.format.chroma().subsampling().1, target.form.format.planes() == 3);
        let [red, green, blue] = self.places;
        let shuffles = &[
            rgb_shuffle(3, &[Some(0), Some(1), Some(2), None]),
            // Each half's pixels come in the order 0, 2, 1, 3, so that neighbours lie eight bytes apart.
            from_fn(|at| (at << 1 & 8 | at >> 1 & 4 | [red, green, blue, green][at % 4]) as u8),
            // It exchanges words. As a constant, the compiler would make two shuffles of it.
            from_fn(|at| (at % 16) as u8 ^ 2),
        ];
        let [mut luma, mut first, mut second] = target.planes.map(|plane| plane.into_rows());
        for y in (0..height).step_by(down) {
            let last = (y + down).min(height) - 1;
            let rows = &mut Rows {
                pixels: [y, last].map(|y| source.planes[0].row(y)),
                luma: [luma.next(), if last > y { luma.next() } else { None }].map(Option::unwrap_or_default),
                chroma: [first.next(), second.next()].map(Option::unwrap_or_default),
            };
            macro_rules! vectors {
                ($bytes:literal, $to:ident) => {
                    with_vectors!(level, cpu => self.vectors::<_, { $bytes * RUN }, $to>(cpu, shuffles, rows), 0)
                };
            }
            let done = match (bytes, is_planar) {
                _ if width < RUN => 0,
                (3, true) => vectors!(3, PLANAR),
                (3, false) => vectors!(3, SEMI_PLANAR),
                (_, true) => vectors!(4, PLANAR),
                (_, false) => vectors!(4, SEMI_PLANAR),
            };
            self.plain(bytes, rows, done..width);
        }
    }

    fn plain(&self, bytes: usize, rows: &mut Rows<'_>, columns: Range<usize>) {
        let rounded = |word: i32, bits: i32| (word + (1 << (bits - 1))) >> bits;
        let weights: [i32; 4] = from_fn(|at| i32::from(self.small[at]) * i32::from(self.large[at / 2]));
        for (pixels, luma) in rows.pixels.iter().zip(&mut rows.luma) {
            for (sample, pixel) in luma.iter_mut().zip(pixels.chunks_exact(bytes)).skip(columns.start) {
                let sum = pixel.iter().zip(weights).map(|(&byte, weight)| i32::from(byte) * weight).sum();
                *sample = rounded(sum, 16 + LUMA_BITS).min(255) as u8 + self.black;
            }
        }
        for left in columns.clone().step_by(2) {
            let mean = |at: usize| (i32::from(rows.pixels[0][at]) + i32::from(rows.pixels[1][at]) + 1) >> 1;
            let [red, green, blue] =
                self.places.map(|at| mean(bytes * left + at) + mean(bytes * (left + 1).min(columns.end - 1) + at));
            let term = |sum: i32, weight: i16| rounded(sum * i32::from(DIFFERENCE_UNIT) * i32::from(weight), 15);
            let pair = self.chroma.map(|weights| term(red - green, weights[0]) + term(blue - green, weights[1]));
            let pair = pair.map(|word| (rounded(word, CHROMA_BITS) + 128).clamp(0, 255) as u8);
            match &mut rows.chroma {
                [[], _] => {}
                [pairs, []] => [pairs[left], pairs[left + 1]] = pair,
                [first, second] => [first[left / 2], second[left / 2]] = pair,
            }
        }
    }

    /// `IN` is the bytes of a run of the source. Gives the columns that it did, which are all but an odd last one.
    #[inline(always)]
    fn vectors<S: Cpu, const IN: usize, const TO: u8>(
        self,
        cpu: S,
        shuffles: &[[u8; 32]; 3],
        rows: &mut Rows<'_>,
    ) -> usize {
        let Rows { pixels: [upper, lower], luma: [upper_luma, lower_luma], chroma: [first, second] } = rows;
        let (upper, lower, upper_luma, lower_luma) = (*upper, *lower, &mut **upper_luma, &mut **lower_luma);
        let (first, second, width) = (&mut **first, &mut **second, upper_luma.len() & !1);
        let (to_four_bytes, beside_green) = (u8x32::load_array(cpu, shuffles[0]), u8x32::load_array(cpu, shuffles[1]));
        let exchange = u8x32::load_array(cpu, shuffles[2]);
        let less_green = repeated(cpu, bytemuck::cast([[DIFFERENCE_UNIT, -DIFFERENCE_UNIT]; 2])).bitcast();
        let (small, large) = (repeated(cpu, self.small).bitcast(), word_pairs(cpu, self.large));
        let [[first_red, first_blue], [second_red, second_blue]] = self.chroma;
        let (straight, crossed) =
            (word_pairs(cpu, [first_red, second_blue]), word_pairs(cpu, [first_blue, second_red]));
        let (has_lower, has_chroma) = (!lower_luma.is_empty(), !first.is_empty());
        for (x, count) in spans(width, RUN) {
            let (upper, lower) = (chunks::<IN>(upper, IN / RUN * x, count), chunks::<IN>(lower, IN / RUN * x, count));
            let mut lower_luma = if has_lower { Some(chunks_mut::<RUN>(lower_luma, x, count)) } else { None };
            let mut pairs = if has_chroma { Some(ChromaRuns::<TO>::new([first, second], x, count)) } else { None };
            for (index, upper_luma) in chunks_mut::<RUN>(upper_luma, x, count).iter_mut().enumerate() {
                prefetch_after(&upper[index], AHEAD);
                prefetch_after(&lower[index], AHEAD);
                // The luma of each row, and the differences of each column.
                macro_rules! eight {
                    ($x:expr) => {{
                        let (mut a, mut b) = (read_rgb(cpu, &upper[index], $x), read_rgb(cpu, &lower[index], $x));
                        if IN == 3 * RUN {
                            (a, b) = (cpu.shuffle_u8x32(a, to_four_bytes), cpu.shuffle_u8x32(b, to_four_bytes));
                        }
                        let means = cpu.shuffle_u8x32(cpu.average_u8x32(a, b), beside_green);
                        let a = cpu.dot_i16x16(cpu.multiply_add_u8x32(a, small), large);
                        let b = cpu.dot_i16x16(cpu.multiply_add_u8x32(b, small), large);
                        (a, b, cpu.multiply_add_u8x32(means, less_green))
                    }};
                }
                // The luma of each row, and the pairs of chroma, as words.
                macro_rules! sixteen {
                    ($x:expr) => {{
                        let (left, right) = (eight!($x), eight!($x + 8));
                        let [even, odd] = cpu.unpack_u8x32::<8>(left.2.bitcast(), right.2.bitcast());
                        let sums = even.bitcast::<i16x16<S>>() + odd.bitcast::<i16x16<S>>();
                        let others =
                            cpu.multiply_round_i16x16(cpu.shuffle_u8x32(sums.bitcast(), exchange).bitcast(), crossed);
                        let pairs = cpu.multiply_round_i16x16(sums, straight) + others;
                        [high_words(left.0, right.0), high_words(left.1, right.1), pairs]
                    }};
                }
                let (left, right) = (sixteen!(0), sixteen!(16));
                let (lower, chroma) = (luma_bytes(cpu, left[1], right[1]), chroma_bytes(cpu, left[2], right[2]));
                *upper_luma = *(luma_bytes(cpu, left[0], right[0]) + self.black);
                if let Some(lower_luma) = &mut lower_luma {
                    lower_luma[index] = *(lower + self.black);
                }
                if let Some(pairs) = &mut pairs {
                    pairs.write_dealt(cpu, index, chroma);
                }
            }
        }
        width
    }
}

/// The high words of both, in turn.
#[inline(always)]
fn high_words<S: Cpu>(a: i32x8<S>, b: i32x8<S>) -> i16x16<S> {
    ((a.bitcast::<u32x8<S>>() >> 16) | (b.bitcast::<u32x8<S>>() & 0xFFFF_0000)).bitcast()
}

#[inline(always)]
fn luma_bytes<S: Cpu>(cpu: S, left: i16x16<S>, right: i16x16<S>) -> u8x32<S> {
    let order = twice(cpu, [0, 2, 4, 6, 1, 3, 5, 7, 8, 10, 12, 14, 9, 11, 13, 15]);
    zip_halves::<S, 4>(cpu, cpu.shuffle_u8x32(cpu.round_pack_i16x16::<LUMA_BITS>(left, right), order))
}

#[inline(always)]
fn chroma_bytes<S: Cpu>(cpu: S, left: i16x16<S>, right: i16x16<S>) -> u8x32<S> {
    let unit = i16x16::splat(cpu, 1 << (15 - CHROMA_BITS));
    let signed = cpu.pack_signed_i16x16(cpu.multiply_round_i16x16(left, unit), cpu.multiply_round_i16x16(right, unit));
    signed.bitcast::<u8x32<S>>() ^ 0x80
}
