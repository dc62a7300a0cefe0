//! The vector forms of the kernels, for 8-bit samples. A 256-bit vector mostly holds two rows or two edges.

mod edge;
pub(crate) mod inter;
pub(super) mod intra;
pub(crate) mod transform;

use mpp_simd::*;

/// `(a + 2 * b + c + 2) >> 2`.
#[inline(always)]
fn smooth<S: Cpu>(cpu: S, a: u8x16<S>, b: u8x16<S>, c: u8x16<S>) -> u8x16<S> {
    cpu.average_u8x16(cpu.average_down_u8x16(a, c), b)
}

/// `(v + (1 << (shift - 1))) >> shift`, with no overflow. `shift` is at least 1.
#[inline(always)]
fn round<S: Cpu>(cpu: S, v: i16x16<S>, shift: u32) -> i16x16<S> {
    cpu.multiply_round_i16x16(v, i16x16::splat(cpu, 1 << (15 - shift)))
}
