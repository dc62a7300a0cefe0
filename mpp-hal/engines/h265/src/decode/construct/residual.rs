//! From scaled coefficients to a residual: 8.6.2 and 8.6.4 to 8.6.6.

use crate::decode::plan::{Coefficient, Residual};
use crate::kernels::transform::Coefficients;
use crate::kernels::{Depth, Kernels, Values};

/// Fills `residual` for an `N` by `N` block. `zeros` is all zero before and after.
#[inline(always)]
pub fn make_residual<K: Kernels, const N: usize>(
    kernels: K,
    coefficients: &[Coefficient],
    tools: u8,
    depth: Depth,
    [residual, zeros, between]: [&mut Values; 3],
) {
    if tools > Residual::SINE {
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
    let block = Coefficients { values: zeros, columns, rows, sine: tools == Residual::SINE };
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
        let index = if tools & Residual::ROTATED != 0 { size * size - 1 - (y * size + x) } else { y * size + x };
        residual[index] = match tools & Residual::BYPASS {
            0 => saturate(((i32::from(value) << (5 + log2_size)) + (1 << (19 - depth.0))) >> (20 - depth.0)),
            _ => value,
        };
    }
    let (along, apart) = match tools & (Residual::SUMMED_ACROSS | Residual::SUMMED_DOWN) {
        0 => return,
        Residual::SUMMED_ACROSS => (1, size),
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
