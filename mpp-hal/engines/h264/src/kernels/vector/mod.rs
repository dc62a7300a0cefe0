//! The vector forms of the kernels, for 8-bit samples. A 256-bit vector mostly holds two rows or two edges.

mod edge;
pub(crate) mod inter;
mod intra;
pub(crate) mod transform;

use mpp_simd::*;

/// Interleaves the first half of `vectors` with the second, in elements of `BYTES` bytes.
///
/// Numbering each element of a 128-bit half by vector and then by place, this rotates the number's bits left by one. So
/// `log2(N)` of these make a transposition.
#[inline(always)]
pub(crate) fn riffle<S: Cpu, const BYTES: usize, const N: usize>(cpu: S, vectors: [u8x32<S>; N]) -> [u8x32<S>; N] {
    let mut out = vectors;
    for i in 0..N / 2 {
        [out[2 * i], out[2 * i + 1]] = cpu.unpack_u8x32::<BYTES>(vectors[i], vectors[i + N / 2]);
    }
    out
}

/// The high half of `a` and the low half of `b`.
#[inline(always)]
fn straddle<S: Cpu>(a: u8x32<S>, b: u8x32<S>) -> u8x32<S> {
    a.split().1.combine(b.split().0)
}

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
