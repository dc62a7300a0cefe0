//! The inverse transforms as sums of rows of the matrix.
//!
//! A pass spreads two neighbouring inputs over a vector, and multiplies them with their two rows of the matrix,
//! interleaved. That needs no transposition, and no work for the zeros that fill most of a block.

use mpp_buffer::PlaneMut;
use mpp_simd::*;
use mpp_video::Sample;

use super::{alternate, load_16, load_32, load_halves, load_words, store_32, store_rows, store_words};
use crate::kernels::transform::{Coefficients, TransformKernels};
use crate::kernels::{Depth, Values};
use crate::tables::{DST, dct};

/// For each pair of frequencies, vectors for eight samples each.
#[repr(align(64))]
pub(super) struct Matrix([[[i16; 16]; 4]; 16]);

impl Matrix {
    /// Samples are spread so that packing two neighbouring vectors puts them in order.
    pub(super) const fn new(size: usize, transposed: bool) -> Self {
        let (mut rows, mut index) = ([[[0; 16]; 4]; 16], 0);
        while index < size * size {
            let (frequency, x) = (index / size, index % size);
            let (vector, lane) = if size == 8 { (0, x) } else { (x / 16 * 2 + x / 4 % 2, x / 8 % 2 * 4 + x % 4) };
            rows[frequency / 2][vector][2 * lane + frequency % 2] =
                if transposed { dct(size, x, frequency) } else { dct(size, frequency, x) };
            index += 1;
        }
        Self(rows)
    }
}

static MATRICES: [Matrix; 3] = [Matrix::new(8, false), Matrix::new(16, false), Matrix::new(32, false)];

/// The DCT and the DST of four points, for each pair of frequencies, with the same in both halves.
pub(super) const fn small_matrices(transposed: bool) -> [[[i16; 16]; 2]; 2] {
    let (mut matrices, mut index) = ([[[0; 16]; 2]; 2], 0);
    while index < 32 {
        let (pair, lane) = (index / 16, index % 16);
        let (frequency, x) = (2 * pair + lane % 2, lane / 2 % 4);
        let (frequency, x) = if transposed { (x, frequency) } else { (frequency, x) };
        (matrices[0][pair][lane], matrices[1][pair][lane]) = (dct(4, frequency, x), DST[frequency][x]);
        index += 1;
    }
    matrices
}

static SMALL_MATRICES: [[[i16; 16]; 2]; 2] = small_matrices(false);

/// A shuffle that fills each half with two of its words, given for the low half and for the high one.
#[inline(always)]
fn spread<S: Cpu>(cpu: S, v: u8x32<S>, words: [[u8; 2]; 2]) -> i16x16<S> {
    let picks = std::array::from_fn(|at| 2 * words[at / 16][at / 2 % 2] + at as u8 % 2);
    cpu.shuffle_u8x32(v, u8x32::load_array(cpu, picks)).bitcast()
}

/// One pass over four lines, given the first and the second pair of inputs of lines 0 and 2, then of lines 1 and 3.
#[inline(always)]
fn small_pass<S: Cpu>(cpu: S, inputs: [[i16x16<S>; 2]; 2], matrix: &[[i16; 16]; 2], shift: u32) -> u8x32<S> {
    let mut sums = [i32x8::splat(cpu, 1 << (shift - 1)); 2];
    for (sum, inputs) in sums.iter_mut().zip(inputs) {
        for (input, row) in inputs.into_iter().zip(matrix) {
            *sum += cpu.dot_i16x16(input, i16x16::load_array_ref(cpu, row));
        }
    }
    cpu.pack_i32x8(sums[0] >> shift, sums[1] >> shift).bitcast()
}

#[inline(always)]
pub(super) fn transform_4x4<S: Cpu>(cpu: S, from: &Values, matrix: &[[i16; 16]; 2], shifts: [u32; 2], to: &mut Values) {
    let v = load_32(cpu, &from.0);
    let even = [spread(cpu, v, [[0, 1]; 2]), spread(cpu, v, [[2, 3]; 2])];
    let odd = [spread(cpu, v, [[4, 5]; 2]), spread(cpu, v, [[6, 7]; 2])];
    let (left, right) = small_pass(cpu, [even, odd], matrix, shifts[0]).split();
    let (left, right) = (left.combine(left), right.combine(right));
    let even = [spread(cpu, left, [[0, 4], [2, 6]]), spread(cpu, right, [[0, 4], [2, 6]])];
    let odd = [spread(cpu, left, [[1, 5], [3, 7]]), spread(cpu, right, [[1, 5], [3, 7]])];
    store_32(small_pass(cpu, [even, odd], matrix, shifts[1]), &mut to.0);
}

/// The four vectors of sums of `32 / N` lines, shifted. Pair `p` of line `l` is `pairs[first + l * line + p * pair]`.
#[inline(always)]
fn pass<S: Cpu, const N: usize>(
    cpu: S,
    (matrix, pairs): (&Matrix, &[[i16; 2]; 512]),
    [first, line, pair]: [usize; 3],
    count: usize,
    shift: u32,
) -> [i32x8<S>; 4] {
    let mut sums = [i32x8::splat(cpu, 1 << (shift - 1)); 4];
    for (index, row) in matrix.0[..N / 2].iter().enumerate().take(count) {
        for (vector, sum) in sums.iter_mut().enumerate() {
            let input = alternate(cpu, pairs[first + vector / (N / 8) * line + index * pair]);
            *sum += cpu.dot_i16x16(i16x16::load_array_ref(cpu, &row[vector % (N / 8)]), input);
        }
    }
    [sums[0] >> shift, sums[1] >> shift, sums[2] >> shift, sums[3] >> shift]
}

/// Two vectors of [`pass`] as words in order.
#[inline(always)]
fn pack<S: Cpu, const N: usize>(cpu: S, a: i32x8<S>, b: i32x8<S>) -> i16x16<S> {
    if N == 8 { a.saturating_narrow(b) } else { cpu.pack_i32x8(a, b) }
}

#[inline(always)]
pub(super) fn transform_by<S: Cpu, const N: usize>(
    cpu: S,
    from: Coefficients<'_>,
    matrix: &Matrix,
    shifts: [u32; 2],
    to: &mut Values,
    between: &mut Values,
) {
    let (column_pairs, row_pairs) = (from.columns.div_ceil(2).min(N / 2), from.rows.div_ceil(2).min(N / 2));
    let inputs = bytemuck::cast_ref(&from.values.0);
    // `between` gets each pair of columns interleaved, so that it holds the pairs of inputs of each row.
    for x in (0..2 * column_pairs).step_by((32 / N).max(2)) {
        let x = x % N;
        let sums = pass::<S, N>(cpu, (matrix, inputs), [x * N / 2, N / 2, 1], row_pairs, shifts[0]);
        let to = &mut between.0[x * N..];
        if N == 8 {
            for (pair, to) in to[..32].chunks_exact_mut(16).enumerate() {
                let packed: u8x32<S> = cpu.pack_i32x8(sums[2 * pair], sums[2 * pair + 1]).bitcast();
                store_32(cpu.unpack_u8x32::<2>(packed, cpu.unpack_u8x32::<8>(packed, packed)[1])[0], to);
            }
            continue;
        }
        let next = if N == 32 {
            pass::<S, N>(cpu, (matrix, inputs), [(x + 1) * N / 2, 0, 1], row_pairs, shifts[0])
        } else {
            sums
        };
        for part in 0..N / 16 {
            let second = if N == 32 { 2 * part } else { 2 };
            let left = cpu.pack_i32x8(sums[2 * part], sums[2 * part + 1]);
            let (low, high) = left.interleave(cpu.pack_i32x8(next[second], next[second + 1]));
            store_32(low.bitcast(), &mut to[32 * part..]);
            store_32(high.bitcast(), &mut to[32 * part + 16..]);
        }
    }
    let inputs = bytemuck::cast_ref(&between.0);
    for (index, to) in to.0[..N * N].as_chunks_mut::<32>().0.iter_mut().enumerate() {
        let sums = pass::<S, N>(cpu, (matrix, inputs), [index * (32 / N), 1, N], column_pairs, shifts[1]);
        store_32(pack::<S, N>(cpu, sums[0], sums[1]).bitcast(), to);
        store_32(pack::<S, N>(cpu, sums[2], sums[3]).bitcast(), &mut to[16..]);
    }
}

/// Vector `index` of a block's samples, in raster order.
#[inline(always)]
pub(super) fn load_block<S: Cpu, T: Sample, const N: usize, const W: usize>(
    cpu: S,
    from: Block<'_, T, W, N>,
    index: usize,
) -> i16x16<S> {
    match W {
        4 => {
            let (upper, lower) = (load_16(cpu, from.row(0)), load_16(cpu, from.row(2)));
            let (second, fourth) = (load_16(cpu, from.row(1)), load_16(cpu, from.row(3)));
            if T::WIDE {
                return cpu.unpack_u8x32::<8>(upper.combine(lower), second.combine(fourth))[0].bitcast();
            }
            let (upper, lower) = (cpu.unpack_u8x16::<4>(upper, second)[0], cpu.unpack_u8x16::<4>(lower, fourth)[0]);
            cpu.extend_u8x16(cpu.unpack_u8x16::<8>(upper, lower)[0])
        }
        8 => load_halves(cpu, from.run(0, 2 * index), from.run(0, 2 * index + 1)),
        _ => load_words(cpu, from.run::<16>(16 * index % W, 16 * index / W)),
    }
}

#[inline(always)]
fn reconstruct<S: Cpu, T: Sample, const N: usize, const W: usize>(
    cpu: S,
    mut to: BlockMut<'_, T, W, N>,
    prediction: Option<&Values>,
    residuals: Option<[&Values; 2]>,
    depth: Depth,
) {
    let in_row = (W / 16).max(1);
    for first in (0..N * W / 16).step_by(in_row) {
        for index in first..first + in_row {
            let mut sum = match prediction {
                Some(values) => load_32(cpu, &values.0[16 * index..]).bitcast(),
                None => load_block(cpu, to.as_block(), index),
            };
            if let Some([first, second]) = residuals {
                sum = sum.saturating_add(if W == N {
                    load_32(cpu, &first.0[16 * index..]).bitcast::<i16x16<S>>()
                } else {
                    let (cb, cr) = (load_16(cpu, &first.0[8 * index..]), load_16(cpu, &second.0[8 * index..]));
                    let [low, high] = cpu.unpack_u8x16::<2>(cb, cr);
                    low.combine(high).bitcast()
                });
            }
            match W {
                4 | 8 => store_rows(cpu, sum, depth, &mut to, 16 / W * index),
                _ => store_words(cpu, sum, depth, &mut to.row_mut(first / in_row)[16 * (index - first)..]),
            }
        }
    }
}

impl<S: Cpu> TransformKernels for Vector<S> {
    #[inline(always)]
    fn inverse_transform<const N: usize>(
        self,
        coefficients: Coefficients<'_>,
        depth: Depth,
        residual: &mut Values,
        between: &mut Values,
    ) {
        let (cpu, shift, Coefficients { values, columns, rows, .. }) = (self.0, 20 - depth.0, coefficients);
        if N == 4 {
            return transform_4x4(cpu, values, &SMALL_MATRICES[usize::from(coefficients.sine)], [7, shift], residual);
        }
        outlined!(cpu, |values, columns, rows, shift, residual, between| {
            let (from, matrix) =
                (Coefficients { values, columns, rows, sine: false }, &MATRICES[N.ilog2() as usize - 3]);
            transform_by::<S, N>(cpu, from, matrix, [7, shift], residual, between);
        });
    }

    #[inline(always)]
    fn reconstruct<T: Sample, const N: usize, const W: usize>(
        self,
        mut to: PlaneMut<'_, T>,
        prediction: Option<&Values>,
        residuals: Option<[&Values; 2]>,
        depth: Depth,
    ) {
        reconstruct::<S, T, N, W>(self.0, BlockMut::at(&mut to, 0, 0), prediction, residuals, depth);
    }
}
