//! From RGB of three or four bytes to the planar and semi-planar forms of 4:2:0 and 4:2:2.
//!
//! Chroma comes from the sum of its pixels, and so is rounded only once.

use mpp_buffer::PixelFormat;
use mpp_simd::{Bytes, Cpu, CpuLevel, SimdBase, i16x16, i32x8, u8x32};

use super::matrix::Affine;
use super::packing::v_first;
use super::runs::{PLANAR, RUN, SEMI_PLANAR, byte_places, read_rgb, rgb_shuffle, write_chroma};
use crate::vectors::{repeated, runs, store, twice, with_vectors, word_pairs, zip_halves};
use crate::view::{View, ViewMut, swapped_if};

/// The fraction bits of a luma sum, and of a chroma sum over four pixels.
const LUMA_BITS: u32 = 22;
const CHROMA_BITS: u32 = 17;
/// Those that are left of either in a word.
const WORD_BITS: u32 = 6;

#[derive(Clone, Copy)]
pub(super) struct FromRgb {
    /// Where red, green, blue and green again are in a pixel.
    places: [usize; 4],
    /// Luma is `a * (p * R + q * G) + b * (r * B + s * G)`: two multiplications with the precision of large weights.
    small: [u8; 4],
    large: [i16; 2],
    /// For each of a pair, the weights of `R - G` and `B - G`. Green needs none, since grey has no chroma.
    chroma: [[i16; 2]; 2],
    /// Of luma and of chroma, with the half that rounds.
    offsets: [i16; 2],
}

/// The rows that share a row of chroma. Without a lower one, the upper counts twice.
struct Rows<'a> {
    pixels: [&'a [u8]; 2],
    luma: [&'a mut [u8]; 2],
    chroma: [&'a mut [u8]; 2],
}

/// Searches for the factors that come closest to the weights of red, green and blue.
fn factors(weights: [f64; 3]) -> ([u8; 4], [i16; 2]) {
    // Two small factors add up to at most this, so that their sum of bytes fits a word.
    const MOST: i32 = 128;
    let [red, green, blue] = weights.map(|weight| (weight * f64::from(1 << LUMA_BITS)) as i32);
    let (p, mut best) = (red / i32::from(i16::MAX) + 1, (i32::MAX, [0; 4], [0; 2]));
    let a = (red / p).max(1);
    let least_q = (green / a * 3 / 4).min(MOST - p - 7);
    for r in blue / i32::from(i16::MAX) + 1..MOST / 2 {
        let b = (blue / r).max(1);
        for q in least_q..least_q + 8 {
            let s = ((green - a * q + b / 2) / b).clamp(0, MOST - r);
            best = best.min(((green - a * q - b * s).abs(), [p, q, r, s], [a, b]));
        }
    }
    (best.1.map(|factor| factor as u8), best.2.map(|factor| factor as i16))
}

impl FromRgb {
    pub fn new(Affine { weights: [luma, u, v], offsets }: Affine, from: PixelFormat, to: PixelFormat) -> Self {
        let ([red, green, blue, _], (small, large)) = (byte_places(from).map(Option::unwrap_or_default), factors(luma));
        let fixed = |value: f64, bits: u32| (value * f64::from(1 << bits)).round() as i16;
        let chroma = <[_; 2]>::from(swapped_if(v_first(to), u, v));
        Self {
            places: [red, green, blue, green],
            small,
            large,
            chroma: chroma.map(|[red, _, blue]| [red, blue].map(|weight| fixed(weight, CHROMA_BITS - 2))),
            offsets: [offsets[0], offsets[1]].map(|offset| fixed(offset + 0.5, WORD_BITS)),
        }
    }

    pub fn run(&self, level: CpuLevel, source: View<'_>, target: ViewMut<'_>) {
        let (bytes, (width, height)) = (source.form.format.bits_per_pixel() / 8, source.size);
        let (down, is_planar) = (target.form.format.chroma().subsampling().1, target.form.format.planes() == 3);
        let shuffle = rgb_shuffle(bytes, &self.places.map(Some));
        let [mut luma, mut first, mut second] = target.planes.map(|plane| plane.into_rows());
        for y in (0..height).step_by(down) {
            let last = (y + down).min(height) - 1;
            let rows = &mut Rows {
                pixels: [y, last].map(|y| source.planes[0].row(y)),
                luma: [luma.next(), if last > y { luma.next() } else { None }].map(Option::unwrap_or_default),
                chroma: [first.next(), second.next()].map(Option::unwrap_or_default),
            };
            let done = match (bytes, is_planar) {
                _ if width < RUN => 0,
                (3, true) => with_vectors!(level, cpu => self.vectors::<_, 3, PLANAR>(cpu, &shuffle, rows), 0),
                (3, false) => with_vectors!(level, cpu => self.vectors::<_, 3, SEMI_PLANAR>(cpu, &shuffle, rows), 0),
                (_, true) => with_vectors!(level, cpu => self.vectors::<_, 4, PLANAR>(cpu, &shuffle, rows), 0),
                (_, false) => with_vectors!(level, cpu => self.vectors::<_, 4, SEMI_PLANAR>(cpu, &shuffle, rows), 0),
            };
            self.plain(bytes, rows, done..width);
        }
    }

    fn plain(&self, bytes: usize, rows: &mut Rows<'_>, columns: std::ops::Range<usize>) {
        let ([p, q, r, s], [a, b]) = (self.small.map(i32::from), self.large.map(i32::from));
        let byte = |sum: i32, offset: i16| ((sum + i32::from(offset)) >> WORD_BITS).clamp(0, 255) as u8;
        for left in columns.clone().step_by(2) {
            let mut sums = [0; 2];
            for (pixels, luma) in rows.pixels.iter().zip(&mut rows.luma) {
                for x in [left, (left + 1).min(columns.end - 1)] {
                    let component = |index: usize| i32::from(pixels[bytes * x + self.places[index]]);
                    let (red, green, blue) = (component(0), component(1), component(2));
                    sums = [sums[0] + red - green, sums[1] + blue - green];
                    if let Some(sample) = luma.get_mut(x) {
                        let sum = a * (p * red + q * green) + b * (r * blue + s * green);
                        *sample = byte(sum >> (LUMA_BITS - WORD_BITS), self.offsets[0]);
                    }
                }
            }
            let weigh = |[red, blue]: [i16; 2]| sums[0] * i32::from(red) + sums[1] * i32::from(blue);
            let pair = self.chroma.map(|weights| byte(weigh(weights) >> (CHROMA_BITS - WORD_BITS), self.offsets[1]));
            match &mut rows.chroma {
                [[], _] => {}
                [pairs, []] => [pairs[left], pairs[left + 1]] = pair,
                [first, second] => [first[left / 2], second[left / 2]] = pair,
            }
        }
    }

    #[inline(always)]
    fn vectors<S: Cpu, const BYTES: usize, const TO: u8>(
        self,
        cpu: S,
        shuffle: &[u8; 32],
        rows: &mut Rows<'_>,
    ) -> usize {
        let Rows { pixels: [upper, lower], luma: [upper_luma, lower_luma], chroma: [first, second] } = rows;
        let (upper, lower, upper_luma, lower_luma) = (*upper, *lower, &mut **upper_luma, &mut **lower_luma);
        let (first, second, width) = (&mut **first, &mut **second, upper_luma.len() & !1);
        let (shuffle, less_green) = (u8x32::load_array_ref(cpu, shuffle), repeated(cpu, [1, 255, 1, 255]).bitcast());
        let (small, large) = (repeated(cpu, self.small).bitcast(), word_pairs(cpu, self.large));
        let chroma: i16x16<S> = twice(cpu, bytemuck::cast([self.chroma; 2])).bitcast();
        let neighbours = twice(cpu, std::array::from_fn(|index| index as u8 ^ 4));
        for x in runs(width, RUN) {
            let (upper, lower) = (&upper[BYTES * x..][..BYTES * RUN], &lower[BYTES * x..][..BYTES * RUN]);
            macro_rules! eight {
                ($x:expr) => {{
                    let a = cpu.shuffle_u8x32(read_rgb::<S, BYTES>(cpu, upper, $x), shuffle);
                    let b = cpu.shuffle_u8x32(read_rgb::<S, BYTES>(cpu, lower, $x), shuffle);
                    let columns = cpu.multiply_add_u8x32(a, less_green) + cpu.multiply_add_u8x32(b, less_green);
                    let sums = columns + cpu.shuffle_u8x32(columns.bitcast(), neighbours).bitcast::<i16x16<S>>();
                    [
                        cpu.dot_i16x16(cpu.multiply_add_u8x32(a, small), large) >> (LUMA_BITS - WORD_BITS),
                        cpu.dot_i16x16(cpu.multiply_add_u8x32(b, small), large) >> (LUMA_BITS - WORD_BITS),
                        cpu.dot_i16x16(sums, chroma) >> (CHROMA_BITS - WORD_BITS),
                    ]
                }};
            }
            let (left, right) = (words(cpu, eight!(0), eight!(8)), words(cpu, eight!(16), eight!(24)));
            store(upper_luma, x, bytes(cpu, left[0], right[0], self.offsets[0]));
            if !lower_luma.is_empty() {
                store(lower_luma, x, bytes(cpu, left[1], right[1], self.offsets[0]));
            }
            if !first.is_empty() {
                write_chroma::<S, TO>(cpu, bytes(cpu, left[2], right[2], self.offsets[1]), [first, second], x);
            }
        }
        width
    }
}

#[inline(always)]
fn words<S: Cpu>(cpu: S, a: [i32x8<S>; 3], b: [i32x8<S>; 3]) -> [i16x16<S>; 3] {
    [cpu.pack_i32x8(a[0], b[0]), cpu.pack_i32x8(a[1], b[1]), cpu.pack_i32x8(a[2], b[2])]
}

#[inline(always)]
fn bytes<S: Cpu>(cpu: S, left: i16x16<S>, right: i16x16<S>, offset: i16) -> u8x32<S> {
    zip_halves::<S, 4>(cpu, cpu.pack_i16x16((left + offset) >> WORD_BITS, (right + offset) >> WORD_BITS))
}
