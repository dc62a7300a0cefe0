//! From RGB of three or four bytes to the planar and semi-planar forms of 4:2:0 and 4:2:2.
//!
//! Chroma is a multiple of blue or red less luma (ITU-T H.273, 8.3), so it needs only the sums of those over its pixels.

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

#[derive(Clone, Copy)]
pub(super) struct FromRgb {
    /// For luma, each byte of a pixel has a small factor, and each pair of bytes a large one: two multiplications that
    /// need no shuffle, with the precision of large weights.
    small: [u8; 4],
    large: [i16; 2],
    black: u8,
    /// Where red and blue are in a pixel, the lower place first. One is in each pair of bytes.
    places: [usize; 2],
    chroma: ChromaWeights,
    /// Whether the target has its chroma in the other order.
    swaps: bool,
}

/// From the sums of four pixels to chroma: `(unit * colour - luma * luma's sum) * differences`, where the last two
/// factors have 15 fraction bits.
#[derive(Clone, Copy)]
struct ChromaWeights {
    unit: u8,
    luma: i16,
    differences: [i16; 2],
}

impl ChromaWeights {
    /// `white` is the luma of a white of 1, and `gains` are the chroma of a difference of 1 from luma. The last product
    /// also drops the fraction, which leaves its weights few bits, so this takes the unit with which they round best.
    fn new(white: f64, gains: [f64; 2]) -> Self {
        let luma_unit = white * f64::from(1 << LUMA_BITS);
        let exact = |unit: u8| gains.map(|gain| gain * 32768.0 / f64::from(4 * unit));
        let error = |unit: u8| {
            let worst = exact(unit).map(|weight| (weight.round() / weight - 1.0).abs()).into_iter().fold(0.0, f64::max);
            128.0 * worst + 0.1 / f64::from(unit)
        };
        let units = (1..32).filter(|&unit| f64::from(unit) < luma_unit);
        let unit = units.min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(1);
        let luma = (f64::from(unit) / luma_unit * 32768.0).round() as i16;
        Self { unit, luma, differences: exact(unit).map(|weight| weight.round() as i16) }
    }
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
        let mut by_byte = [0.0; 4];
        [red, green, blue].into_iter().zip(luma).for_each(|(place, weight)| by_byte[place] = weight);
        let (([p, q], a), ([r, s], b)) = (factors([by_byte[0], by_byte[1]]), factors([by_byte[2], by_byte[3]]));
        // Green reaches chroma only through luma.
        let white: f64 = luma.iter().sum();
        let [blue_gain, red_gain] = [u, v].map(|weights| -weights[1] / luma[1] * white);
        Self {
            small: [p, q, r, s],
            large: [a, b],
            black: offsets[0].round() as u8,
            places: swapped_if(red < blue, blue, red).into(),
            chroma: ChromaWeights::new(white, swapped_if(red < blue, blue_gain, red_gain).into()),
            swaps: v_first(to) != (red < blue),
        }
    }

    pub fn run(&self, level: CpuLevel, source: View<'_>, target: ViewMut<'_>) {
        let (bytes, (width, height)) = (source.form.format.bits_per_pixel() / 8, source.size);
        let (down, is_planar) = (target.form.format.chroma().subsampling().1, target.form.format.planes() == 3);
        let shuffles = &[
            rgb_shuffle(3, &[Some(0), Some(1), Some(2), None]),
            // Each sum of luma goes twice to where its sums of colours are: in the first sixteen pixels, and in the next.
            from_fn(|at| [0, 4, 2, 6][at % 16 / 4] + at as u8 % 2),
            from_fn(|at| [8, 12, 10, 14][at % 16 / 4] + at as u8 % 2),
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
                _ if width < RUN || rows.chroma[0].is_empty() => 0,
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
        let luma_word = |row: &[u8], x: usize| {
            row[bytes * x..][..bytes].iter().zip(weights).map(|(&byte, weight)| i32::from(byte) * weight).sum::<i32>()
                >> 16
        };
        for (pixels, luma) in rows.pixels.iter().zip(&mut rows.luma) {
            for (x, sample) in luma.iter_mut().enumerate().skip(columns.start) {
                *sample = rounded(luma_word(pixels, x), LUMA_BITS).min(255) as u8 + self.black;
            }
        }
        let ChromaWeights { unit, luma, differences } = self.chroma;
        for left in columns.clone().step_by(2) {
            let right = (left + 1).min(columns.end - 1);
            let sum = |of: &dyn Fn(&[u8], usize) -> i32| {
                rows.pixels.iter().map(|row| of(row, left) + of(row, right)).sum::<i32>()
            };
            let luma = rounded(sum(&luma_word) * i32::from(luma), 15);
            let pair = [0, 1].map(|at| {
                let difference = i32::from(unit) * sum(&|row, x| i32::from(row[bytes * x + self.places[at]])) - luma;
                (rounded(difference * i32::from(differences[at]), 15) + 128).clamp(0, 255) as u8
            });
            let pair: [u8; 2] = swapped_if(self.swaps, pair[0], pair[1]).into();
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
        let to_four_bytes = u8x32::load_array(cpu, shuffles[0]);
        let spread = [u8x32::load_array(cpu, shuffles[1]), u8x32::load_array(cpu, shuffles[2])];
        let (small, large) = (repeated(cpu, self.small).bitcast(), word_pairs(cpu, self.large));
        let mut units = [0; 4];
        (units[self.places[0]], units[self.places[1]]) = (self.chroma.unit, self.chroma.unit);
        let (units, luma_weight) = (repeated(cpu, units).bitcast(), i16x16::splat(cpu, self.chroma.luma));
        let (differences, order) = (word_pairs(cpu, self.chroma.differences), ChromaRuns::<TO>::order(cpu, self.swaps));
        let has_lower = !lower_luma.is_empty();
        for (x, count) in spans(width, RUN) {
            let (upper, lower) = (chunks::<IN>(upper, IN / RUN * x, count), chunks::<IN>(lower, IN / RUN * x, count));
            let mut lower_luma = if has_lower { Some(chunks_mut::<RUN>(lower_luma, x, count)) } else { None };
            let mut pairs = ChromaRuns::<TO>::new([first, second], x, count);
            for (index, upper_luma) in chunks_mut::<RUN>(upper_luma, x, count).iter_mut().enumerate() {
                prefetch_after(&upper[index], AHEAD);
                prefetch_after(&lower[index], AHEAD);
                // The luma of each row, and the red and blue of each column.
                macro_rules! eight {
                    ($x:expr) => {{
                        let (mut a, mut b) = (read_rgb(cpu, &upper[index], $x), read_rgb(cpu, &lower[index], $x));
                        if IN == 3 * RUN {
                            (a, b) = (cpu.shuffle_u8x32(a, to_four_bytes), cpu.shuffle_u8x32(b, to_four_bytes));
                        }
                        let colours = cpu.multiply_add_u8x32(a, units) + cpu.multiply_add_u8x32(b, units);
                        let a = cpu.dot_i16x16(cpu.multiply_add_u8x32(a, small), large);
                        let b = cpu.dot_i16x16(cpu.multiply_add_u8x32(b, small), large);
                        (a, b, colours)
                    }};
                }
                // The luma of each row, and the sums of red and blue, as words.
                macro_rules! sixteen {
                    ($x:expr) => {{
                        let (left, right) = (eight!($x), eight!($x + 8));
                        [high_words(left.0, right.0), high_words(left.1, right.1), neighbour_sums(cpu, left.2, right.2)]
                    }};
                }
                let (left, right) = (sixteen!(0), sixteen!(16));
                let luma = neighbour_sums(cpu, left[0] + left[1], right[0] + right[1]);
                let luma = cpu.multiply_round_i16x16(luma, luma_weight).bitcast();
                let first = left[2] - cpu.shuffle_u8x32(luma, spread[0]).bitcast::<i16x16<S>>();
                let second = right[2] - cpu.shuffle_u8x32(luma, spread[1]).bitcast::<i16x16<S>>();
                let first = cpu.multiply_round_i16x16(first, differences);
                let signed = cpu.pack_signed_i16x16(first, cpu.multiply_round_i16x16(second, differences));
                pairs.write_dealt(cpu, index, signed.bitcast::<u8x32<S>>() ^ 0x80, order);
                *upper_luma = *(luma_bytes(cpu, left[0], right[0]) + self.black);
                if let Some(lower_luma) = &mut lower_luma {
                    lower_luma[index] = *(luma_bytes(cpu, left[1], right[1]) + self.black);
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

/// Takes each two words for a pixel, and adds neighbours. Each half has two sums from `a`, and then two from `b`.
#[inline(always)]
fn neighbour_sums<S: Cpu>(cpu: S, a: i16x16<S>, b: i16x16<S>) -> i16x16<S> {
    let [low, high] = cpu.unpack_u8x32::<4>(a.bitcast(), b.bitcast());
    let [even, odd] = cpu.unpack_u8x32::<4>(low, high);
    even.bitcast::<i16x16<S>>() + odd.bitcast::<i16x16<S>>()
}
