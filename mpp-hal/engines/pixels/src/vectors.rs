//! Moves between rows and vectors, which the kernels share.
//!
//! A vector's operations take its two halves apart, so a kernel ends by putting its lanes back in order.

use mpp_buffer::Plane;
use mpp_simd::{Bytes, Cpu, SimdBase, SimdCombine, SimdSplit, i16x16, u8x32};

/// The index with which a shuffle gives zero.
pub(crate) const ZERO: u8 = 0x80;

/// How many bytes ahead a kernel that streams through memory asks for them.
pub(crate) const AHEAD: usize = 1024;

/// Evaluates `$body` with `$cpu` bound to the level's vector instructions, or else `$plain`. The body is a function of
/// its own, and must call only what is always inlined.
macro_rules! with_vectors {
    ($level:expr, $cpu:ident => $body:expr, $plain:expr) => {
        match $level {
            mpp_simd::CpuLevel::Scalar => $plain,
            #[cfg(target_arch = "x86_64")]
            mpp_simd::CpuLevel::Sse4(vector) => $crate::vectors::with_vectors!(@run vector, $cpu, $body),
            #[cfg(target_arch = "x86_64")]
            mpp_simd::CpuLevel::Avx2(vector) => $crate::vectors::with_vectors!(@run vector, $cpu, $body),
            #[cfg(target_arch = "aarch64")]
            mpp_simd::CpuLevel::Neon(vector) => $crate::vectors::with_vectors!(@run vector, $cpu, $body),
        }
    };
    (@run $vector:ident, $cpu:ident, $body:expr) => {
        mpp_simd::dispatch!(@run $vector, target, {
            let $cpu = target.0;
            $body
        })
    };
}
pub(crate) use with_vectors;

/// Where runs of `len` start that cover `total`, which is at least one run. The last may overlap the one before.
#[inline(always)]
pub(crate) fn runs(total: usize, len: usize) -> impl Iterator<Item = usize> {
    (0..total.div_ceil(len)).map(move |index| (index * len).min(total - len))
}

/// The same as at most two spans of runs, each its start and its count. A loop over [`chunks`] checks no bounds.
#[inline(always)]
pub(crate) fn spans(total: usize, len: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..1 + usize::from(!total.is_multiple_of(len)))
        .map(move |last| if last == 0 { (0, total / len) } else { (total - len, 1) })
}

/// `count` runs of `N` bytes from `at` on.
#[inline(always)]
pub(crate) fn chunks<const N: usize>(row: &[u8], at: usize, count: usize) -> &[[u8; N]] {
    &row[at..].as_chunks().0[..count]
}

#[inline(always)]
pub(crate) fn chunks_mut<const N: usize>(row: &mut [u8], at: usize, count: usize) -> &mut [[u8; N]] {
    &mut row[at..].as_chunks_mut().0[..count]
}

/// Asks for the cache lines that lie `distance` bytes after those of `run`.
#[inline(always)]
pub(crate) fn prefetch_after<const N: usize>(run: &[u8; N], distance: usize) {
    for line in 0..N.div_ceil(64) {
        mpp_simd::prefetch(Plane::new(run, N, N, 1), (distance + 64 * line).cast_signed(), 0);
    }
}

#[inline(always)]
pub(crate) fn run_at<const N: usize>(row: &[u8], at: usize) -> &[u8; N] {
    row[at..at + N].try_into().expect("the range has this length")
}

#[inline(always)]
pub(crate) fn run_at_mut<const N: usize>(row: &mut [u8], at: usize) -> &mut [u8; N] {
    (&mut row[at..at + N]).try_into().expect("the range has this length")
}

#[inline(always)]
pub(crate) fn load<S: Cpu>(cpu: S, row: &[u8], at: usize) -> u8x32<S> {
    u8x32::load_array_ref(cpu, run_at(row, at))
}

#[inline(always)]
pub(crate) fn load_halves<S: Cpu>(cpu: S, row: &[u8], low: usize, high: usize) -> u8x32<S> {
    cpu.load_pair::<16>(run_at(row, low), run_at(row, high))
}

#[inline(always)]
pub(crate) fn store<S: Cpu>(row: &mut [u8], at: usize, bytes: u8x32<S>) {
    *run_at_mut(row, at) = *bytes;
}

/// The same sixteen bytes in both halves.
#[inline(always)]
pub(crate) fn twice<S: Cpu>(cpu: S, bytes: [u8; 16]) -> u8x32<S> {
    cpu.load_pair(&bytes, &bytes)
}

/// The same four bytes in every place.
#[inline(always)]
pub(crate) fn repeated<S: Cpu>(cpu: S, bytes: [u8; 4]) -> u8x32<S> {
    mpp_simd::u32x8::splat(cpu, u32::from_le_bytes(bytes)).bitcast()
}

#[inline(always)]
pub(crate) fn word_pairs<S: Cpu>(cpu: S, words: [i16; 2]) -> i16x16<S> {
    repeated(cpu, bytemuck::cast(words)).bitcast()
}

/// The low halves of both, and their high halves.
#[inline(always)]
pub(crate) fn halves<S: Cpu>(a: u8x32<S>, b: u8x32<S>) -> [u8x32<S>; 2] {
    let (a, b) = (a.split(), b.split());
    [a.0.combine(b.0), a.1.combine(b.1)]
}

/// Interleaves the two halves in elements of `BYTES` bytes. After one pack it takes 8 to restore the order, and 4 after two.
#[inline(always)]
pub(crate) fn zip_halves<S: Cpu, const BYTES: usize>(cpu: S, bytes: u8x32<S>) -> u8x32<S> {
    let (low, high) = bytes.split();
    let [first, second] = cpu.unpack_u8x16::<BYTES>(low, high);
    first.combine(second)
}
