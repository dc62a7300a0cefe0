//! Inverse transforms on all the blocks that lie side by side in a macroblock.

use mpp_simd::*;

use super::round;
use crate::kernels::TransformKernels;
use crate::kernels::transform::{butterfly_4, butterfly_8};

/// Loads `N` vectors and leaves zeros.
#[inline(always)]
fn take<S: Cpu, const N: usize>(cpu: S, from: &mut [i16]) -> [i16x16<S>; N] {
    let mut vectors = [i16x16::splat(cpu, 0); N];
    let (columns, _) = from.as_chunks_mut::<16>();
    for i in 0..N {
        vectors[i] = i16x16::load_array(cpu, std::mem::take(&mut columns[i]));
    }
    vectors
}

/// Transposes in elements of `BYTES` bytes.
#[inline(always)]
pub(crate) fn transpose<S: Cpu, const BYTES: usize, const N: usize>(
    cpu: S,
    mut words: [i16x16<S>; N],
) -> [i16x16<S>; N] {
    let mut bytes = [u8x32::splat(cpu, 0); N];
    for i in 0..N {
        bytes[i] = words[i].bitcast();
    }
    bytes = riffle::<S, BYTES, N>(cpu, riffle::<S, BYTES, N>(cpu, bytes));
    if N == 8 {
        bytes = riffle::<S, BYTES, N>(cpu, bytes);
    }
    for i in 0..N {
        words[i] = bytes[i].bitcast();
    }
    words
}

#[inline(always)]
fn rounded<S: Cpu, const N: usize>(cpu: S, rows: [i16x16<S>; N]) -> [[i16; 16]; N] {
    let mut residual = [[0; 16]; N];
    for i in 0..N {
        residual[i] = *round(cpu, rows[i], 6);
    }
    residual
}

#[inline(always)]
fn sum<S: Cpu>(cpu: S, prediction: &[u8; 16], residual: i16x16<S>) -> i16x16<S> {
    cpu.extend_u8x16(cpu.load(prediction)).saturating_add(residual)
}

/// Eight residuals from row `y` on.
#[inline(always)]
pub(crate) fn eight<S: Cpu, const N: usize>(cpu: S, residual: Block<'_, i16, N, N>, y: usize) -> i16x8<S> {
    if N == 8 {
        return i16x8::load_array_ref(cpu, residual.run(0, y));
    }
    u64x2::load_array(cpu, [bytemuck::cast(*residual.run::<4>(0, y)), bytemuck::cast(*residual.run::<4>(0, y + 1))])
        .bitcast()
}

impl<S: Cpu> TransformKernels for Vector<S> {
    #[inline(always)]
    fn inverse_4x4<const INTERLEAVED: bool>(self, from: &mut [i16; 64]) -> [[i16; 16]; 4] {
        let cpu = self.0;
        let columns = butterfly_4(take(cpu, from));
        let rows = if INTERLEAVED { transpose::<S, 4, 4>(cpu, columns) } else { transpose::<S, 2, 4>(cpu, columns) };
        rounded(cpu, butterfly_4(rows))
    }

    #[inline(always)]
    fn inverse_8x8(self, from: &mut [i16; 128]) -> [[i16; 16]; 8] {
        let cpu = self.0;
        rounded(cpu, butterfly_8(transpose::<S, 2, 8>(cpu, butterfly_8(take(cpu, from)))))
    }

    #[inline(always)]
    fn add_rows<const H: usize>(self, mut to: BlockMut<'_, u8, 16, H>, residual: &[[i16; 16]; H]) {
        let cpu = self.0;
        for pair in 0..H / 2 {
            let y = 2 * pair;
            let upper = sum(cpu, to.row(y), i16x16::load_array_ref(cpu, &residual[y]));
            let lower = sum(cpu, to.row(y + 1), i16x16::load_array_ref(cpu, &residual[y + 1]));
            let (left, right) = cpu.pack_i16x16(upper, lower).split();
            let rows = cpu.unpack_u8x16::<8>(left, right);
            (*to.row_mut(y), *to.row_mut(y + 1)) = (*rows[0], *rows[1]);
        }
    }

    #[inline(always)]
    fn construct<const N: usize>(
        self,
        mut to: BlockMut<'_, u8, N, N>,
        prediction: &[[u8; N]; N],
        residual: Block<'_, i16, N, N>,
    ) {
        let (cpu, rows) = (self.0, 16 / N);
        let (parts, _) = prediction.as_flattened().as_chunks::<16>();
        for (index, part) in parts.iter().enumerate() {
            let y = index * rows;
            let residual = eight(cpu, residual, y).combine(eight(cpu, residual, y + rows / 2));
            let samples = cpu.clamp_to_u8x16(sum(cpu, part, residual));
            for row in 0..rows {
                cpu.store(samples, row, to.row_mut(y + row));
            }
        }
    }
}
