//! Residuals: transformed (8.5.12 and 8.5.13), or with the transform bypassed (8.5.15).

use mpp_simd::{BlockMut, StripMut, outlined};

use crate::deblock::Traits;
use crate::decode::coefficients::Coeffs;
use crate::decode::entropy::set_bits;
use crate::decode::macroblock::{Kind, Macroblock};
use crate::kernels::{Coefficient, Kernels, NxnMode, WholeMode, position};

/// The residual of a macroblock's plane.
pub(super) type Residual = [[i16; 16]; 16];

fn is_lossless(macroblock: &Macroblock) -> bool {
    macroblock.facts.traits.contains(Traits::LOSSLESS)
}

/// Adds the coded rows of a luma plane, or of a chroma plane of 4:4:4.
#[inline(always)]
pub(super) fn add_luma<K: Kernels>(
    kernels: K,
    to: BlockMut<'_, K::Sample, 16, 16>,
    macroblock: &Macroblock,
    plane: usize,
    coeffs: &mut Coeffs,
) {
    let rows = u32::from(macroblock.head.rows[plane]);
    outlined!(kernels, |to, macroblock, rows, coeffs| {
        let mut to = to;
        if is_lossless(macroblock) {
            add_bypassed(kernels, to.strip(0, 0, 16), &bypass::<K::Coefficient>(macroblock, coeffs, false));
        } else if macroblock.head.large != 0 {
            for half in set_bits(rows & 0b0101).map(|row| row / 2 % 2) {
                kernels.add_rows(to.part(0, 8 * half), &kernels.inverse_8x8(&mut coeffs.of().as_chunks_mut().0[half]));
            }
        } else {
            for row in set_bits(rows).map(|row| row % 4) {
                kernels.add_rows(
                    to.part(0, 4 * row),
                    &kernels.inverse_4x4::<false>(&mut coeffs.of().as_chunks_mut().0[row]),
                );
            }
        }
    });
}

/// Adds all rows of interleaved chroma.
#[inline(always)]
pub(super) fn add_chroma<K: Kernels>(
    kernels: K,
    to: StripMut<'_, K::Sample, 16>,
    macroblock: &Macroblock,
    coeffs: &mut Coeffs,
) {
    outlined!(kernels, |to, macroblock, coeffs| {
        if is_lossless(macroblock) {
            return add_bypassed(kernels, to, &bypass::<K::Coefficient>(macroblock, coeffs, true));
        }
        let mut to = to;
        for coefficients in coeffs.of().as_chunks_mut().0 {
            let Some(rows) = to.take() else { break };
            kernels.add_rows(rows, &kernels.inverse_4x4::<true>(coefficients));
        }
    });
}

/// The residual of all blocks of an `IntraNxn` macroblock.
#[inline(always)]
pub(super) fn of_blocks<K: Kernels>(kernels: K, macroblock: &Macroblock, coeffs: &mut Coeffs, to: &mut Residual) {
    if is_lossless(macroblock) {
        *to = bypass::<K::Coefficient>(macroblock, coeffs, false);
    } else if macroblock.head.large != 0 {
        for (rows, coefficients) in to.as_chunks_mut().0.iter_mut().zip(coeffs.of().as_chunks_mut().0) {
            *rows = kernels.inverse_8x8(coefficients);
        }
    } else {
        for (rows, coefficients) in to.as_chunks_mut().0.iter_mut().zip(coeffs.of().as_chunks_mut().0) {
            *rows = kernels.inverse_4x4::<false>(coefficients);
        }
    }
}

#[inline(always)]
fn add_bypassed<K: Kernels>(kernels: K, mut to: StripMut<'_, K::Sample, 16>, residual: &Residual) {
    for residual in residual.as_chunks::<2>().0 {
        let Some(rows) = to.take() else { break };
        kernels.add_rows(rows, residual);
    }
}

/// The levels are the residual, summed along the direction of a vertical or a horizontal intra prediction.
#[cold]
fn bypass<C: Coefficient>(macroblock: &Macroblock, coeffs: &mut Coeffs, interleaved: bool) -> Residual {
    let head = &macroblock.head;
    let mut residual = [[0_i16; 16]; 16];
    for (x, y) in (0..256).map(|index| (index % 16, index / 16)) {
        let place = if interleaved {
            position::of_chroma(x % 2, y / 4 * 2 + x / 8) + position::in_4x4(y % 4, x / 2 % 4)
        } else if head.large != 0 {
            position::of_8x8(y / 8 * 2 + x / 8) + position::in_8x8(y % 8, x % 8)
        } else {
            position::of_4x4(y / 4 * 4 + x / 4) + position::in_4x4(y % 4, x % 4)
        };
        let (mode, size) = match (head.kind, interleaved) {
            (Kind::Inter, _) => (WholeMode::Dc, 16),
            (_, true) => (head.chroma_mode, 16),
            (Kind::Intra16x16, _) => (head.luma_mode, 16),
            _ => {
                let mode = match NxnMode(macroblock.modes[y / 4 * 4 + x / 4].cast_unsigned()) {
                    NxnMode::VERTICAL => WholeMode::Vertical,
                    NxnMode::HORIZONTAL => WholeMode::Horizontal,
                    _ => WholeMode::Dc,
                };
                (mode, if head.large != 0 { 8 } else { 4 })
            }
        };
        let step = 1 + usize::from(interleaved);
        let before = match mode {
            WholeMode::Vertical if y % size > 0 => residual[y - 1][x],
            WholeMode::Horizontal if x % size >= step => residual[y][x - step],
            _ => 0,
        };
        residual[y][x] = before.wrapping_add(std::mem::take(&mut coeffs.of::<C>()[usize::from(place)]).into() as i16);
    }
    residual
}
