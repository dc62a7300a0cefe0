//! Differences of blocks, in columns of 16 or 8 samples.

use mpp_buffer::Plane;
use mpp_simd::*;
use mpp_video::{Sample, each};

use super::transform::load_block;
use super::{alternate, load_16, load_32, load_halves, load_words};
use crate::kernels::measure::{EdgeSums, MOST_ERROR, MeasureKernels};
use crate::kernels::{Depth, Values};

/// The sum of the absolute or of the squared differences.
#[inline(always)]
fn total<S: Cpu, T: Sample, const SQUARED: bool>(cpu: S, a: Plane<'_, T>, b: Plane<'_, T>) -> u32 {
    let (height, mut sums) = (a.height(), i32x8::splat(cpu, 0));
    macro_rules! add {
        ($difference:expr) => {{
            let v: i16x16<S> = $difference;
            sums += if SQUARED { cpu.squares_i16x16(v) } else { cpu.add_neighbours_i16x16(v.abs()) };
        }};
    }
    if a.width() == 8 {
        let (mut a, mut b) = (Strip::<T, 8>::at(a, 0, 0, height), Strip::<T, 8>::at(b, 0, 0, height));
        while let (Some(a), Some(b)) = (a.take::<4>(), b.take::<4>()) {
            each!(y in [0, 2] => add!(load_halves(cpu, a.row(y), a.row(y + 1)) - load_halves(cpu, b.row(y), b.row(y + 1))));
        }
    }
    for x in 0..a.width() / 16 {
        let (mut a, mut b) = (Strip::<T, 16>::at(a, 16 * x, 0, height), Strip::<T, 16>::at(b, 16 * x, 0, height));
        while let (Some(a), Some(b)) = (a.take::<4>(), b.take::<4>()) {
            each!(y in [0, 1, 2, 3] => add!(load_words(cpu, a.row(y)) - load_words(cpu, b.row(y))));
        }
    }
    sums.reduce_sum().cast_unsigned()
}

/// The SAD of the column of `W` bytes at `x`.
#[inline(always)]
fn byte_distance<S: Cpu, T: Sample, const W: usize>(cpu: S, a: Plane<'_, T>, b: Plane<'_, T>, x: usize) -> u64x2<S> {
    let (mut b, mut a) = (Strip::<T, W>::at(b, x, 0, a.height()), Strip::<T, W>::at(a, x, 0, a.height()));
    let mut sums = Distances::zero(cpu);
    while let (Some(a), Some(b)) = (a.take::<4>(), b.take::<4>()) {
        each!(y in [0, 2] => if W == 32 {
            sums = cpu.add_distances(sums, load_32(cpu, a.row(y)), load_32(cpu, b.row(y)));
            sums = cpu.add_distances(sums, load_32(cpu, a.row(y + 1)), load_32(cpu, b.row(y + 1)));
        } else {
            let own = load_16(cpu, a.row(y)).combine(load_16(cpu, a.row(y + 1)));
            sums = cpu.add_distances(sums, own, load_16(cpu, b.row(y)).combine(load_16(cpu, b.row(y + 1))));
        });
    }
    cpu.total_distances(sums)
}

#[inline(always)]
fn hadamard_4<S: Cpu>([a, b, c, d]: [i16x16<S>; 4]) -> [i16x16<S>; 4] {
    let (a, b, c, d) = (a + b, a - b, c + d, c - d);
    [a + c, a - c, b + d, b - d]
}

/// Adds two results of [`Cpu::hadamard_across`]. Those of bytes are small enough to be added as words.
#[inline(always)]
fn widened_sum<S: Cpu, T: Sample>(cpu: S, a: i16x16<S>, b: i16x16<S>) -> i32x8<S> {
    if T::WIDE { cpu.add_neighbours_i16x16(a) + cpu.add_neighbours_i16x16(b) } else { cpu.add_neighbours_i16x16(a + b) }
}

/// [`Cpu::hadamard_across`] over all sixteen lanes of each of the two.
#[inline(always)]
fn hadamard_16<S: Cpu>(cpu: S, a: i16x16<S>, b: i16x16<S>) -> i16x16<S> {
    let (low, high) = (a.split().0.combine(b.split().0), a.split().1.combine(b.split().1));
    cpu.hadamard_across(low + high, low - high)
}

/// For the first four vectors of a block: all ones where a sample has others to its right and below.
const fn cell_masks(size: usize) -> [[i16; 16]; 4] {
    let (mut masks, mut at) = ([[0; 16]; 4], 0);
    while at < 64 {
        masks[at / 16][at % 16] = -((at % size < size - 1 && at < size * (size - 1)) as i16);
        at += 1;
    }
    masks
}

impl<S: Cpu> MeasureKernels for Vector<S> {
    #[inline(always)]
    fn sad<T: Sample>(self, a: Plane<'_, T>, b: Plane<'_, T>) -> u32 {
        let cpu = self.0;
        let sums = match a.width() {
            _ if T::WIDE => return total::<S, T, false>(cpu, a, b),
            8 => byte_distance::<S, T, 8>(cpu, a, b, 0),
            16 => byte_distance::<S, T, 16>(cpu, a, b, 0),
            32 => byte_distance::<S, T, 32>(cpu, a, b, 0),
            _ => byte_distance::<S, T, 32>(cpu, a, b, 0) + byte_distance::<S, T, 32>(cpu, a, b, 32),
        };
        sums.reduce_sum() as u32
    }

    #[inline(always)]
    fn squared_error<T: Sample>(self, a: Plane<'_, T>, b: Plane<'_, T>) -> u32 {
        let (cpu, height) = (self.0, a.height());
        if T::WIDE || a.width() < 16 || !height.is_multiple_of(8) {
            return total::<S, T, true>(cpu, a, b);
        }
        let mut sums = u32x4::splat(cpu, 0);
        for x in 0..a.width() / 16 {
            let (mut a, mut b) = (Strip::<T, 16>::at(a, 16 * x, 0, height), Strip::<T, 16>::at(b, 16 * x, 0, height));
            while let (Some(a), Some(b)) = (a.take::<8>(), b.take::<8>()) {
                sums += cpu.squared_distances(each!(y in [0, 2, 4, 6] => {
                    each!(side in [0, 1] => load_16(cpu, [a, b][side].row(y)).combine(load_16(cpu, [a, b][side].row(y + 1))))
                }));
            }
        }
        sums.reduce_sum()
    }

    #[inline(always)]
    fn satd<T: Sample>(self, a: Plane<'_, T>, b: Plane<'_, T>) -> u32 {
        let (cpu, height) = (self.0, a.height());
        let mut sums = i32x8::splat(cpu, 0);
        if a.width() == 4 {
            let v = load_block::<S, T, 4, 4>(cpu, Block::at(a, 0, 0), 0)
                - load_block::<S, T, 4, 4>(cpu, Block::at(b, 0, 0), 0);
            let sizes = hadamard_16(cpu, v, i16x16::splat(cpu, 0));
            return cpu.add_neighbours_i16x16(sizes).reduce_sum().cast_unsigned();
        } else if a.width() == 8 {
            let (mut a, mut b) = (Strip::<T, 8>::at(a, 0, 0, height), Strip::<T, 8>::at(b, 0, 0, height));
            while let (Some(a), Some(b)) = (a.take::<8>(), b.take::<8>()) {
                let v = hadamard_4(each!(y in [0, 2, 4, 6] => {
                    load_halves(cpu, a.row(y), a.row(y + 1)) - load_halves(cpu, b.row(y), b.row(y + 1))
                }));
                sums += widened_sum::<S, T>(cpu, hadamard_16(cpu, v[0], v[1]), hadamard_16(cpu, v[2], v[3]));
            }
        }
        for x in 0..a.width() / 16 {
            let (mut a, mut b) = (Strip::<T, 16>::at(a, 16 * x, 0, height), Strip::<T, 16>::at(b, 16 * x, 0, height));
            while let (Some(a), Some(b)) = (a.take::<8>(), b.take::<8>()) {
                let [upper, lower] = each!(top in [0, 4] => hadamard_4(each!(y in [0, 1, 2, 3] => {
                    load_words(cpu, a.row(top + y)) - load_words(cpu, b.row(top + y))
                })));
                let v = each!(y in [0, 1, 2, 3] => cpu.hadamard_across(upper[y] + lower[y], upper[y] - lower[y]));
                sums += widened_sum::<S, T>(cpu, v[0], v[1]) + widened_sum::<S, T>(cpu, v[2], v[3]);
            }
        }
        sums.reduce_sum().cast_unsigned() / 2
    }

    #[inline(always)]
    fn gradients<const N: usize>(self, block: &Values, depth: Depth) -> [i32; 3] {
        let (cpu, mut sums) = (self.0, [i32x8::splat(self.0, 0); 3]);
        for index in 0..if N > 8 { (N / 2 - 1) * (N / 16) } else { N * N / 16 } {
            let first = if N > 8 { 16 * index + 16 * index / N * N } else { 16 * index };
            let inside = const { cell_masks(N) }[if N > 8 { index % (N / 16).max(1) } else { index } % 4];
            let [a, b, c, d] =
                each!(at in [0, 1, N, N + 1] => load_32(cpu, &block.0[first + at..]).bitcast::<i16x16<S>>());
            let (falling, rising, inside) = (d - a, b - c, i16x16::load_array(cpu, inside));
            let (x, y) =
                (((falling + rising) >> (depth.0 - 8)) & inside, ((falling - rising) >> (depth.0 - 8)) & inside);
            sums = [sums[0] + cpu.dot_i16x16(x, x), sums[1] + cpu.dot_i16x16(x, y), sums[2] + cpu.dot_i16x16(y, y)];
        }
        each!(at in [0, 1, 2] => sums[at].reduce_sum())
    }

    #[inline(always)]
    fn edge_sums<T: Sample>(self, source: Plane<'_, T>, own: Plane<'_, T>, beside: [Plane<'_, T>; 2]) -> EdgeSums {
        let (cpu, height) = (self.0, own.height());
        let mut totals = [[[i32x8::splat(cpu, 0); 2]; 4]; 2];
        for x in 0..own.width() / 16 {
            let strips = each!(at in [0, 1, 2, 3] => Strip::<T, 16>::at([source, own, beside[0], beside[1]][at], 16 * x, 0, height));
            let mut sums = [[i16x16::splat(cpu, 0); 2]; 4];
            for y in 0..height {
                let [source, own, a, b] = each!(at in [0, 1, 2, 3] => load_words(cpu, strips[at].row(y)));
                let below = own.simd_lt(a).to_vector() + own.simd_lt(b).to_vector();
                let signs: i16x16<S> = below - (own.simd_gt(a).to_vector() + own.simd_gt(b).to_vector());
                let error = if T::WIDE { (source - own).min(MOST_ERROR).max(-MOST_ERROR) } else { source - own };
                each!(category in [0, 1, 2, 3] => {
                    let is_in: i16x16<S> = signs.simd_eq([-2, -1, 1, 2][category]).to_vector();
                    sums[category] = [sums[category][0] - is_in, sums[category][1] + (error & is_in)];
                });
            }
            for (totals, lanes) in totals.iter_mut().zip([[1, 0], [0, 1]]) {
                for (total, &sum) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                    *total += cpu.dot_i16x16(sum, alternate(cpu, lanes));
                }
            }
        }
        let mut sums = EdgeSums::default();
        for (sum, total) in
            sums.as_flattened_mut().as_flattened_mut().iter_mut().zip(totals.as_flattened().as_flattened())
        {
            *sum = total.reduce_sum();
        }
        sums
    }
}
