//! Operations on rows of samples. The plain forms serve 16-bit samples, the scalar level and the ends of rows.

use bytemuck::Pod;
use mpp_simd::{Cpu, CpuLevel, Scalar, SimdBase, Vector, dispatch, i16x16, u8x16};

use super::matrix::Matrix;

/// What a row is made of while it is worked on.
pub(crate) trait Sample: Pod + Into<u32> {
    fn truncate(value: u32) -> Self;

    /// `pairs` becomes `even[0], odd[0], even[1], ...`.
    fn interleave(level: CpuLevel, even: &[Self], odd: &[Self], pairs: &mut [Self]) {
        dispatch!(level, _target => interleave(even, odd, pairs));
    }

    fn deinterleave(level: CpuLevel, pairs: &[Self], even: &mut [Self], odd: &mut [Self]) {
        dispatch!(level, _target => deinterleave(pairs, even, odd));
    }

    /// `row` becomes its mean with `other`, rounded up.
    fn average(_: CpuLevel, row: &mut [Self], other: &[Self]) {
        average(row, other);
    }

    fn transform(level: CpuLevel, matrix: &Matrix, rows: [&mut [Self]; 3]) {
        dispatch!(level, _target => transform(*matrix, rows));
    }
}

#[inline(always)]
fn interleave<T: Copy>(even: &[T], odd: &[T], pairs: &mut [T]) {
    for ((pair, &even), &odd) in pairs.as_chunks_mut().0.iter_mut().zip(even).zip(odd) {
        *pair = [even, odd];
    }
}

#[inline(always)]
fn deinterleave<T: Copy>(pairs: &[T], even: &mut [T], odd: &mut [T]) {
    for ((&pair, even), odd) in pairs.as_chunks().0.iter().zip(even).zip(odd) {
        [*even, *odd] = pair;
    }
}

#[inline(always)]
fn average<T: Sample>(row: &mut [T], other: &[T]) {
    for (sample, &other) in row.iter_mut().zip(other) {
        *sample = T::truncate(((*sample).into() + other.into()).div_ceil(2));
    }
}

#[inline(always)]
fn transform<T: Sample>(matrix: Matrix, [first, second, third]: [&mut [T]; 3]) {
    for ((a, b), c) in first.iter_mut().zip(second).zip(third) {
        let inputs = [(*a).into(), (*b).into(), (*c).into()];
        let output = |row| T::truncate(matrix.apply(row, inputs));
        (*a, *b, *c) = (output(0), output(1), output(2));
    }
}

impl Sample for u16 {
    fn truncate(value: u32) -> Self {
        value as Self
    }
}

impl Sample for u8 {
    fn truncate(value: u32) -> Self {
        value as Self
    }

    fn interleave(level: CpuLevel, even: &[u8], odd: &[u8], pairs: &mut [u8]) {
        let done = dispatch!(level, target => target.interleave(even, odd, pairs));
        interleave(&even[done..], &odd[done..], &mut pairs[2 * done..]);
    }

    fn deinterleave(level: CpuLevel, pairs: &[u8], even: &mut [u8], odd: &mut [u8]) {
        let done = dispatch!(level, target => target.deinterleave(pairs, even, odd));
        deinterleave(&pairs[2 * done..], &mut even[done..], &mut odd[done..]);
    }

    fn average(level: CpuLevel, row: &mut [u8], other: &[u8]) {
        let done = dispatch!(level, target => target.average(row, other));
        average(&mut row[done..], &other[done..]);
    }

    fn transform(level: CpuLevel, matrix: &Matrix, mut rows: [&mut [u8]; 3]) {
        let done = dispatch!(level, target => target.transform(matrix, &mut rows));
        transform(*matrix, rows.map(|row| &mut row[done..]));
    }
}

/// Each does the whole vectors at the start of its rows, and returns how many samples or pairs those were.
trait WholeVectors: Sized {
    fn interleave(self, _even: &[u8], _odd: &[u8], _pairs: &mut [u8]) -> usize {
        0
    }

    fn deinterleave(self, _pairs: &[u8], _even: &mut [u8], _odd: &mut [u8]) -> usize {
        0
    }

    fn average(self, _row: &mut [u8], _other: &[u8]) -> usize {
        0
    }

    fn transform(self, _matrix: &Matrix, _rows: &mut [&mut [u8]; 3]) -> usize {
        0
    }
}

impl WholeVectors for Scalar {}

impl<S: Cpu> WholeVectors for Vector<S> {
    #[inline(always)]
    fn interleave(self, even: &[u8], odd: &[u8], pairs: &mut [u8]) -> usize {
        let (Self(cpu), even, odd) = (self, even.as_chunks::<16>().0, odd.as_chunks::<16>().0);
        let pairs = pairs.as_chunks_mut::<16>().0.as_chunks_mut::<2>().0;
        let count = pairs.len().min(even.len()).min(odd.len());
        for index in 0..count {
            let [low, high] = cpu.unpack_u8x16::<1>(cpu.load(&even[index]), cpu.load(&odd[index]));
            pairs[index] = [*low, *high];
        }
        16 * count
    }

    #[inline(always)]
    fn deinterleave(self, pairs: &[u8], even: &mut [u8], odd: &mut [u8]) -> usize {
        let (Self(cpu), even, odd) = (self, even.as_chunks_mut::<16>().0, odd.as_chunks_mut::<16>().0);
        let pairs = pairs.as_chunks::<16>().0.as_chunks::<2>().0;
        let count = pairs.len().min(even.len()).min(odd.len());
        for index in 0..count {
            let (first, second) = cpu.load(&pairs[index][0]).deinterleave(cpu.load(&pairs[index][1]));
            (even[index], odd[index]) = (*first, *second);
        }
        16 * count
    }

    #[inline(always)]
    fn average(self, row: &mut [u8], other: &[u8]) -> usize {
        let (Self(cpu), row, other) = (self, row.as_chunks_mut::<16>().0, other.as_chunks::<16>().0);
        let count = row.len().min(other.len());
        for index in 0..count {
            row[index] = *cpu.average_u8x16(cpu.load(&row[index]), cpu.load(&other[index]));
        }
        16 * count
    }

    #[inline(always)]
    fn transform(self, matrix: &Matrix, [first, second, third]: &mut [&mut [u8]; 3]) -> usize {
        let (Self(cpu), Matrix { weights, offsets, .. }) = (self, *matrix);
        let (first, second, third) = (first.as_chunks_mut().0, second.as_chunks_mut().0, third.as_chunks_mut().0);
        let count = first.len().min(second.len()).min(third.len());
        for index in 0..count {
            let inputs = [scaled(cpu, &first[index]), scaled(cpu, &second[index]), scaled(cpu, &third[index])];
            first[index] = *weighted_sum(cpu, inputs, weights[0], offsets[0]);
            second[index] = *weighted_sum(cpu, inputs, weights[1], offsets[1]);
            third[index] = *weighted_sum(cpu, inputs, weights[2], offsets[2]);
        }
        16 * count
    }
}

/// Shifted so that a rounding multiply, which drops 15 bits, drops as many as [`Matrix::apply`].
#[inline(always)]
fn scaled<S: Cpu>(cpu: S, samples: &[u8; 16]) -> i16x16<S> {
    cpu.extend_u8x16(cpu.load(samples)) << (15 - Matrix::PRODUCT_SHIFT)
}

#[inline(always)]
fn weighted_sum<S: Cpu>(cpu: S, inputs: [i16x16<S>; 3], weights: [i16; 3], offset: i32) -> u8x16<S> {
    let mut sum = i16x16::splat(cpu, offset as i16);
    for index in 0..3 {
        sum += cpu.multiply_round_i16x16(inputs[index], i16x16::splat(cpu, weights[index]));
    }
    cpu.clamp_to_u8x16(sum >> Matrix::SUM_SHIFT)
}
