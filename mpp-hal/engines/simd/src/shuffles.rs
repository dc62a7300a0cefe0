//! Moves of lanes between vectors.

use crate::*;

/// Interleaves the first half of `vectors` with the second, in elements of `BYTES` bytes.
///
/// Numbering each element of a 128-bit half by vector and then by place, this rotates the number's bits left by one. So
/// `log2(N)` of these make a transposition.
#[inline(always)]
pub fn riffle<S: Cpu, const BYTES: usize, const N: usize>(cpu: S, vectors: [u8x32<S>; N]) -> [u8x32<S>; N] {
    let mut out = vectors;
    for i in 0..N / 2 {
        [out[2 * i], out[2 * i + 1]] = cpu.unpack_u8x32::<BYTES>(vectors[i], vectors[i + N / 2]);
    }
    out
}

/// The high half of `a` and the low half of `b`.
#[inline(always)]
pub fn straddle<S: Cpu>(a: u8x32<S>, b: u8x32<S>) -> u8x32<S> {
    a.split().1.combine(b.split().0)
}
