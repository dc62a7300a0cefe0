//! The vector forms of the kernels for samples of 9 and 10 bits. A vector holds a row of 16 samples, or two of 8.

mod edge;
mod inter;
mod intra;
mod transform;

use mpp_simd::*;

use super::Deep;

/// `N` samples, 4 or 8, and then zeros.
#[inline(always)]
fn load_half<S: Cpu, const N: usize>(cpu: S, from: &[u16; N]) -> i16x8<S> {
    match (from.first_chunk::<8>(), from.first_chunk::<4>()) {
        (Some(eight), _) => u16x8::load_array_ref(cpu, eight).bitcast(),
        (None, four) => u64x2::load_array(cpu, [four.map_or(0, |&four| bytemuck::cast(four)), 0]).bitcast(),
    }
}

/// Stores the first `N` lanes, 4 or 8.
#[inline(always)]
fn store_half<S: Cpu, const N: usize>(v: i16x8<S>, to: &mut [u16; N]) {
    match N {
        4 => to.copy_from_slice(&bytemuck::cast::<_, [u16; 4]>(v.bitcast::<u64x2<S>>()[0])),
        _ => v.bitcast::<u16x8<S>>().store_slice(to),
    }
}

#[inline(always)]
fn load_row<S: Cpu>(cpu: S, from: &[u16]) -> i16x16<S> {
    u16x16::from_slice(cpu, &from[..16]).bitcast()
}

#[inline(always)]
fn store_row<S: Cpu>(v: i16x16<S>, to: &mut [u16]) {
    v.bitcast::<u16x16<S>>().store_slice(&mut to[..16]);
}

/// `(a + b + 1) >> 1`.
#[inline(always)]
fn mean<S: Cpu>(a: i16x16<S>, b: i16x16<S>) -> i16x16<S> {
    (a + b + 1) >> 1
}

impl<S: Cpu> Deep<Vector<S>> {
    #[inline(always)]
    fn cpu(self) -> S {
        self.target.0
    }

    /// `Clip1` of each lane.
    #[inline(always)]
    fn clip_lanes(self, v: i16x16<S>) -> i16x16<S> {
        v.max(0).min((256_i16 << (self.extra_bits & 3)) - 1)
    }
}
