//! From levels to a residual: 8.6.2 to 8.6.6.

use mpp_codec::h265::ScalingLists;
use mpp_simd::rarely;

use crate::kernels::transform::Coefficients;
use crate::kernels::{Depth, Kernels, Values};
use crate::tables::LEVEL_SCALES;

/// The transform is the DST.
pub const SINE: u8 = 1;
/// The coefficients are scaled, but not transformed.
pub const TRANSFORM_SKIP: u8 = 2;
/// The coefficients are the residual.
pub const BYPASS: u8 = 4;
pub const ROTATED: u8 = 8;
/// Each value is a difference from the one to its left.
pub const SUMMED_ACROSS: u8 = 16;
/// Each value is a difference from the one above.
pub const SUMMED_DOWN: u8 = 32;

/// A scaled coefficient that is not zero.
#[derive(Clone, Copy, Debug, Default, bytemuck::Zeroable)]
#[repr(align(4))]
pub struct Coefficient {
    /// The block's side times its column, plus its row.
    pub position: u16,
    pub value: i16,
}

/// How levels become coefficients: 8.6.3.
#[derive(Clone, Copy)]
pub struct Scaling<'a> {
    /// With a flat matrix's 16 in it, unless there is a matrix.
    pub factor: i64,
    pub shift: u32,
    /// In raster order, with the value for the first coefficient.
    matrix: Option<(&'a [u8], u8)>,
}

impl<'a> Scaling<'a> {
    /// That of a lossless block.
    pub const NONE: Self = Self { factor: 2, shift: 1, matrix: None };

    /// `qp` is `qP`, and `id` is `matrixId`.
    #[inline(always)]
    pub fn new(qp: u32, depth: Depth, log2_size: u32, lists: Option<&'a ScalingLists>, id: usize) -> Self {
        let (factor, shift) = (i64::from(LEVEL_SCALES[qp as usize % 6]) << (qp / 6), depth.0 + log2_size - 5);
        let Some(lists) = lists else { return Self { factor: 16 * factor, shift, matrix: None } };
        let size = log2_size as usize;
        let matrix: &[u8] = if size == 2 { &lists.matrices_4x4[id] } else { &lists.matrices_8x8[size - 3][id] };
        Self { factor, shift, matrix: Some((matrix, if size < 4 { matrix[0] } else { lists.dc[size - 4][id] })) }
    }

    /// What the matrix multiplies the factor by at a [`Coefficient::position`], if there is one.
    #[inline(always)]
    pub fn weight(&self, position: u16, log2_size: u32) -> Option<u8> {
        let (matrix, first) = self.matrix?;
        let (log2_side, coarser) = (log2_size.min(3), log2_size.saturating_sub(3));
        let (x, y) = (position >> log2_size >> coarser, (position & ((1 << log2_size) - 1)) >> coarser);
        Some(if position == 0 { first } else { matrix[usize::from(y << log2_side | x)] })
    }

    #[inline(always)]
    pub fn scale(&self, level: i32, position: u16, log2_size: u32) -> Coefficient {
        let factor = self.weight(position, log2_size).map_or(self.factor, |weight| self.factor * i64::from(weight));
        let mut value = (i64::from(level) * factor + (1 << (self.shift - 1))) >> self.shift;
        if i64::from(value as i16) != value {
            rarely();
            value = value.clamp(-32768, 32767);
        }
        Coefficient { position, value: value as i16 }
    }
}

/// Fills `residual` for an `N` by `N` block. `zeros` is all zero before and after.
#[inline(always)]
pub fn make_residual<K: Kernels, const N: usize>(
    kernels: K,
    coefficients: &[Coefficient],
    tools: u8,
    depth: Depth,
    [residual, zeros, between]: [&mut Values; 3],
) {
    if tools > SINE {
        return without_transform(coefficients, N, tools, depth, residual);
    }
    match coefficients {
        [] => return residual.0[..N * N].fill(0),
        [Coefficient { position: 0, value }] if N > 4 => {
            let shift = 14 - depth.0;
            return residual.0[..N * N].fill(((((i32::from(*value) + 1) >> 1) + (1 << (shift - 1))) >> shift) as i16);
        }
        _ => {}
    }
    let (mut last, mut all) = (0, 0);
    for coefficient in coefficients {
        let position = usize::from(coefficient.position) % (N * N);
        zeros.0[position] = coefficient.value;
        (last, all) = (position.max(last), position | all);
    }
    let (columns, rows) = (last / N + 1, all % N + 1);
    let block = Coefficients { values: zeros, columns, rows, sine: tools == SINE };
    kernels.inverse_transform::<N>(block, depth, residual, between);
    if N <= 16 {
        zeros.0[..N * N].fill(0);
    } else {
        coefficients.iter().for_each(|coefficient| zeros.0[usize::from(coefficient.position) % (N * N)] = 0);
    }
}

fn saturate(value: i32) -> i16 {
    value.clamp(-32768, 32767) as i16
}

#[inline(never)]
fn without_transform(coefficients: &[Coefficient], size: usize, tools: u8, depth: Depth, residual: &mut Values) {
    let (residual, log2_size) = (&mut residual.0[..size * size], size.ilog2());
    residual.fill(0);
    for &Coefficient { position, value } in coefficients {
        let (x, y) = (usize::from(position) >> log2_size, usize::from(position) & (size - 1));
        let index = if tools & ROTATED != 0 { size * size - 1 - (y * size + x) } else { y * size + x };
        residual[index] = match tools & BYPASS {
            0 => saturate(((i32::from(value) << (5 + log2_size)) + (1 << (19 - depth.0))) >> (20 - depth.0)),
            _ => value,
        };
    }
    let (along, apart) = match tools & (SUMMED_ACROSS | SUMMED_DOWN) {
        0 => return,
        SUMMED_ACROSS => (1, size),
        _ => (size, 1),
    };
    for line in 0..size {
        let mut sum = 0;
        for value in residual[line * apart..].iter_mut().step_by(along).take(size) {
            sum += i32::from(*value);
            *value = saturate(sum);
        }
    }
}

/// Adds `eighths` of the luma residual to a chroma one.
#[inline(never)]
pub fn add_luma_share([luma, chroma, _]: &mut [Values; 3], size: usize, eighths: i8, depths: [Depth; 2]) {
    for (chroma, &luma) in chroma.0[..size * size].iter_mut().zip(&luma.0) {
        let share = (i32::from(eighths) * ((i32::from(luma) << depths[1].0) >> depths[0].0)) >> 3;
        *chroma = saturate(i32::from(*chroma) + share);
    }
}
