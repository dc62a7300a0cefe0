//! [`Cpu`] on aarch64.

use std::arch::aarch64::*;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use fearless_simd::prelude::*;
use fearless_simd::{Neon, i8x16, i16x8, i16x16, i32x4, i32x8, u8x16, u8x32, u16x8, u16x16, u32x4, u64x2};

use crate::ops::intrinsic_operations;
use crate::{BytePairs, Cpu, Distances};

/// Evaluates `$body` with each name bound to the raw register of its vector's low half, and again for the high half.
macro_rules! on_halves {
    ($cpu:expr, |$($name:ident),+| -> $half:ident $body:block) => {{
        $(let $name = $name.split();)+
        let low: $half<Neon> = { $(let $name = $name.0.into();)+ $body }.simd_into($cpu);
        let high: $half<Neon> = { $(let $name = $name.1.into();)+ $body }.simd_into($cpu);
        low.combine(high)
    }};
}

fearless_simd::kernel!(
    /// The first bytes of the pairs are the low eight of `pairs`. The signs must be constant, so that they fold away.
    #[inline(always)]
    fn weigh(token: Neon, pairs: u8x32<Neon>, sizes: [u8; 2], negative: [bool; 2]) -> i16x16<Neon> {
        on_halves!(token, |pairs| -> i16x8 {
            let first = vreinterpretq_s16_u16(vmull_u8(vget_low_u8(pairs), vdup_n_u8(sizes[0])));
            let second = vreinterpretq_s16_u16(vmull_high_u8(pairs, vdupq_n_u8(sizes[1])));
            let first = if negative[0] { vnegq_s16(first) } else { first };
            if negative[1] { vsubq_s16(first, second) } else { vaddq_s16(first, second) }
        })
    }
);

fearless_simd::kernel!(
    /// With even and odd lanes apart, the products accumulate as they are made. The compiler shares the shuffles, does
    /// them beforehand on constants, and cancels them against an interleaving.
    #[inline(always)]
    fn dot(token: Neon, a: i16x16<Neon>, b: i16x16<Neon>) -> i32x8<Neon> {
        on_halves!(token, |a, b| -> i32x4 {
            let even = vmull_s16(vget_low_s16(vuzp1q_s16(a, a)), vget_low_s16(vuzp1q_s16(b, b)));
            vmlal_s16(even, vget_low_s16(vuzp2q_s16(a, a)), vget_low_s16(vuzp2q_s16(b, b)))
        })
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn add_neighbours(token: Neon, v: u8x32<Neon>) -> i16x16<Neon> {
        on_halves!(token, |v| -> i16x8 { vreinterpretq_s16_u16(vpaddlq_u8(v)) })
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn squares(token: Neon, v: i16x16<Neon>) -> i32x8<Neon> {
        on_halves!(token, |v| -> i32x4 { vmlal_high_s16(vmull_s16(vget_low_s16(v), vget_low_s16(v)), v, v) })
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn round_pack<const SHIFT: i32>(token: Neon, a: i16x16<Neon>, b: i16x16<Neon>) -> u8x32<Neon> {
        on_halves!(token, |a, b| -> u8x16 { vqrshrun_high_n_s16::<SHIFT>(vqrshrun_n_s16::<SHIFT>(a), b) })
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn distance(token: Neon, a: u8x32<Neon>, b: u8x32<Neon>) -> u8x32<Neon> {
        on_halves!(token, |a, b| -> u8x16 { vabdq_u8(a, b) })
    }
);

fearless_simd::kernel!(
    /// Each word sums two columns.
    #[inline(always)]
    fn add_distances(token: Neon, sums: u16x16<Neon>, a: u8x32<Neon>, b: u8x32<Neon>) -> u16x16<Neon> {
        on_halves!(token, |sums, a, b| -> u16x8 { vpadalq_u8(sums, vabdq_u8(a, b)) })
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn total_distances(token: Neon, sums: u16x16<Neon>) -> u64x2<Neon> {
        let (low, high) = sums.split();
        vpaddlq_u32(vpaddlq_u16((low + high).into())).simd_into(token)
    }
);

fearless_simd::kernel!(
    /// The sums of neighbouring bytes of both halves.
    #[inline(always)]
    fn fold(token: Neon, v: u8x32<Neon>) -> u8x16<Neon> {
        let (low, high) = v.split();
        vpaddq_u8(low.into(), high.into()).simd_into(token)
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn total_four_distances(token: Neon, sums: [u16x16<Neon>; 4]) -> [u32x4<Neon>; 2] {
        let parts = |sums: u16x16<Neon>| vpaddlq_u16((sums.split().0 + sums.split().1).into());
        let (first, last) = (vpaddq_u32(parts(sums[0]), parts(sums[1])), vpaddq_u32(parts(sums[2]), parts(sums[3])));
        [vuzp1q_u32(first, last).simd_into(token), vuzp2q_u32(first, last).simd_into(token)]
    }
);

/// Whether the CPU has `udot`, as the Cortex-A55 and A76 have and the A53 and A72 have not. A level of its own would
/// double the code for the sake of a few operations, so those ask here.
static HAS_DOT_PRODUCTS: AtomicBool = AtomicBool::new(false);

/// Lets the operations use what the CPU has beyond NEON.
pub(crate) fn detect_extensions() {
    HAS_DOT_PRODUCTS.store(std::arch::is_aarch64_feature_detected!("dotprod"), Relaxed);
}

/// Adds the squares of each four bytes to a lane of `sums`.
///
/// # Safety
///
/// The CPU must have the dot-product extension.
#[inline(always)]
unsafe fn add_squares(mut sums: uint32x4_t, bytes: uint8x16_t) -> uint32x4_t {
    // SAFETY: the instruction touches only these registers. Its intrinsic is not stable yet.
    unsafe {
        std::arch::asm!(
            ".arch_extension dotprod",
            "udot {sums:v}.4s, {bytes:v}.16b, {bytes:v}.16b",
            sums = inout(vreg) sums,
            bytes = in(vreg) bytes,
            options(nomem, nostack, preserves_flags),
        );
    }
    sums
}

fearless_simd::kernel!(
    #[inline(always)]
    fn squared_distances<const N: usize>(token: Neon, pairs: [[u8x32<Neon>; 2]; N], may_dot: bool) -> u32x4<Neon> {
        let (mut first, mut second) = (vdupq_n_u32(0), vdupq_n_u32(0));
        if may_dot && HAS_DOT_PRODUCTS.load(Relaxed) {
            for [a, b] in pairs {
                let (low, high) = distance(token, a, b).split();
                // SAFETY: the flag is set only on a CPU that has the extension.
                (first, second) = unsafe { (add_squares(first, low.into()), add_squares(second, high.into())) };
            }
            return vaddq_u32(first, second).simd_into(token);
        }
        for [a, b] in pairs {
            let (low, high) = distance(token, a, b).split();
            for half in [low.into(), high.into()] {
                first = vpadalq_u16(first, vmull_u8(vget_low_u8(half), vget_low_u8(half)));
                second = vpadalq_u16(second, vmull_high_u8(half, half));
            }
        }
        vpaddq_u32(first, second).simd_into(token)
    }
);

fearless_simd::kernel!(
    /// A look-up takes up to four registers. Indices past them give zero, or leave what an earlier one gave.
    #[inline(always)]
    fn look_up<const N: usize>(token: Neon, tables: [u8x16<Neon>; N], indices: u8x16<Neon>) -> u8x16<Neon> {
        let (table, indices) = (|index: usize| tables[index.min(N - 1)].into(), indices.into());
        let (four, rest) = (uint8x16x4_t(table(0), table(1), table(2), table(3)), vsubq_u8(indices, vdupq_n_u8(64)));
        match N {
            ..=2 => vqtbl2q_u8(uint8x16x2_t(table(0), table(1)), indices),
            3 => vqtbl3q_u8(uint8x16x3_t(table(0), table(1), table(2)), indices),
            4 => vqtbl4q_u8(four, indices),
            5 | 6 => vqtbx2q_u8(vqtbl4q_u8(four, indices), uint8x16x2_t(table(4), table(5)), rest),
            _ => vqtbx4q_u8(vqtbl4q_u8(four, indices), uint8x16x4_t(table(4), table(5), table(6), table(7)), rest),
        }
        .simd_into(token)
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn add_neighbouring_words(token: Neon, v: i16x16<Neon>) -> i32x8<Neon> {
        on_halves!(token, |v| -> i32x4 { vpaddlq_s16(v) })
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn add_larger_sizes(token: Neon, sums: i16x16<Neon>, a: i16x16<Neon>, b: i16x16<Neon>) -> i16x16<Neon> {
        on_halves!(token, |sums, a, b| -> i16x8 {
            vaddq_s16(sums, vpmaxq_s16(vabsq_s16(vaddq_s16(a, b)), vabdq_s16(a, b)))
        })
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn total_words(_token: Neon, sums: u16x16<Neon>) -> u32 {
        vaddvq_u32(vpadalq_u16(vpaddlq_u16(sums.split().0.into()), sums.split().1.into()))
    }
);

fearless_simd::kernel!(
    /// Each stage works on neighbours.
    #[inline(always)]
    fn hadamard_across(token: Neon, a: i16x16<Neon>, b: i16x16<Neon>) -> i16x16<Neon> {
        on_halves!(token, |a, b| -> i16x8 {
            let (even, odd) = (vuzp1q_s16(a, b), vuzp2q_s16(a, b));
            let (sums, differences) = (vaddq_s16(even, odd), vsubq_s16(even, odd));
            let (even, odd) = (vuzp1q_s16(sums, differences), vuzp2q_s16(sums, differences));
            vpmaxq_s16(vabsq_s16(vaddq_s16(even, odd)), vabdq_s16(even, odd))
        })
    }
);

/// What a byte of a mask is worth. Three [`fold`]s then add up each eight.
const PLACES: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

/// A byte for each four bytes of `masks`.
#[inline(always)]
fn nibbles(cpu: Neon, masks: [u8x16<Neon>; 4]) -> u8x16<Neon> {
    let places = cpu.load_pair(&PLACES, &PLACES);
    fold(cpu, fold(cpu, masks[0].combine(masks[1]) & places).combine(fold(cpu, masks[2].combine(masks[3]) & places)))
}

impl Cpu for Neon {
    const MULTIPLIES_NEIGHBOURS: bool = false;

    intrinsic_operations! { Neon:
        average_u8x16(a: u8x16, b: u8x16) -> u8x16 = vrhaddq_u8(a, b);
        sad_u8x16(a: u8x16, b: u8x16) -> u64x2 = vpaddlq_u32(vpaddlq_u16(vpaddlq_u8(vabdq_u8(a, b))));
        pack_i16x8(a: i16x8, b: i16x8) -> u8x16 = vqmovun_high_s16(vqmovun_s16(a), b);
        pack_signed_i16x8(a: i16x8, b: i16x8) -> i8x16 = vqmovn_high_s16(vqmovn_s16(a), b);
        pack_i32x4(a: i32x4, b: i32x4) -> i16x8 = vqmovn_high_s32(vqmovn_s32(a), b);
        multiply_add_u8x16(a: u8x16, b: i8x16) -> i16x8 = {
            let (a, b) = (vreinterpretq_u16_u8(a), vreinterpretq_s16_s8(b));
            let even = vreinterpretq_s16_u16(vandq_u16(a, vdupq_n_u16(255)));
            let odd = vreinterpretq_s16_u16(vshrq_n_u16::<8>(a));
            vmlaq_s16(vmulq_s16(even, vshrq_n_s16::<8>(vshlq_n_s16::<8>(b))), odd, vshrq_n_s16::<8>(b))
        };
        multiply_round_i16x8(a: i16x8, b: i16x8) -> i16x8 = vqrdmulhq_s16(a, b);
        multiply_high_u16x8(a: u16x8, b: u16x8) -> u16x8 = {
            let (low, high) = (vmull_u16(vget_low_u16(a), vget_low_u16(b)), vmull_high_u16(a, b));
            vuzp2q_u16(vreinterpretq_u16_u32(low), vreinterpretq_u16_u32(high))
        };
        shuffle_u8x16(a: u8x16, b: u8x16) -> u8x16 = vqtbl1q_u8(a, b);
        average_down_u8x16(a: u8x16, b: u8x16) -> u8x16 = vhaddq_u8(a, b);
    }

    #[inline(always)]
    fn pair_u8x32(self, a: u8x32<Self>, b: u8x32<Self>) -> [BytePairs<Self>; 2] {
        let [low, high] = self.unpack_u8x32::<8>(a, b);
        [BytePairs(low), BytePairs(high)]
    }

    #[inline(always)]
    fn weigh_pairs<const FIRST: i8, const SECOND: i8>(self, pairs: BytePairs<Self>) -> i16x16<Self> {
        weigh(self, pairs.0, [FIRST.unsigned_abs(), SECOND.unsigned_abs()], [FIRST < 0, SECOND < 0])
    }

    #[inline(always)]
    fn mix_pairs(self, pairs: BytePairs<Self>, weights: i16) -> i16x16<Self> {
        weigh(self, pairs.0, weights.to_le_bytes(), [false; 2])
    }

    #[inline(always)]
    fn filter_pairs<const RISING: bool>(self, pairs: BytePairs<Self>, taps: [i8; 2]) -> i16x16<Self> {
        weigh(self, pairs.0, [taps[0].unsigned_abs(), taps[1].unsigned_abs()], [RISING, !RISING])
    }

    #[inline(always)]
    fn add_neighbours_u8x32(self, v: u8x32<Self>) -> i16x16<Self> {
        add_neighbours(self, v)
    }

    #[inline(always)]
    fn squares_i16x16(self, v: i16x16<Self>) -> i32x8<Self> {
        squares(self, v)
    }

    #[inline(always)]
    fn dot_i16x16(self, a: i16x16<Self>, b: i16x16<Self>) -> i32x8<Self> {
        dot(self, a, b)
    }

    #[inline(always)]
    fn round_pack_i16x16<const SHIFT: i32>(self, a: i16x16<Self>, b: i16x16<Self>) -> u8x32<Self> {
        round_pack::<SHIFT>(self, a, b)
    }

    #[inline(always)]
    fn average_down_u8x32(self, a: u8x32<Self>, b: u8x32<Self>) -> u8x32<Self> {
        let (a, b) = (a.split(), b.split());
        self.average_down_u8x16(a.0, b.0).combine(self.average_down_u8x16(a.1, b.1))
    }

    #[inline(always)]
    fn distance_u8x32(self, a: u8x32<Self>, b: u8x32<Self>) -> u8x32<Self> {
        distance(self, a, b)
    }

    #[inline(always)]
    fn add_distances(self, sums: Distances<Self>, a: u8x32<Self>, b: u8x32<Self>) -> Distances<Self> {
        Distances(add_distances(self, sums.0.bitcast(), a, b).bitcast())
    }

    #[inline(always)]
    fn total_distances(self, sums: Distances<Self>) -> u64x2<Self> {
        total_distances(self, sums.0.bitcast())
    }

    #[inline(always)]
    fn total_four_distances(self, [a, b, c, d]: [Distances<Self>; 4]) -> [u32x4<Self>; 2] {
        total_four_distances(self, [a.0.bitcast(), b.0.bitcast(), c.0.bitcast(), d.0.bitcast()])
    }

    #[inline(always)]
    fn squared_distances<const N: usize>(self, pairs: [[u8x32<Self>; 2]; N]) -> u32x4<Self> {
        squared_distances(self, pairs, true)
    }

    #[inline(always)]
    fn gather_u8x32<const N: usize>(self, sources: &[u8x32<Self>; N], picks: &[[u8; 32]; N]) -> u8x32<Self> {
        let (mut indices, mut halves) = (u8x32::splat(self, 0x80), [[u8x16::splat(self, 0); N]; 2]);
        for index in 0..N {
            indices = indices.min(u8x32::load_array(self, picks[index]) + 16 * index as u8);
            (halves[0][index], halves[1][index]) = sources[index].split();
        }
        look_up(self, halves[0], indices.split().0).combine(look_up(self, halves[1], indices.split().1))
    }

    #[inline(always)]
    fn add_neighbours_i16x16(self, v: i16x16<Self>) -> i32x8<Self> {
        add_neighbouring_words(self, v)
    }

    #[inline(always)]
    fn butterflies_of_eight(self, v: u8x32<Self>) -> i16x16<Self> {
        let bytes = self.unpack_u8x16::<8>(v.split().0, v.split().1)[0];
        let pairs: u16x8<Self> = bytes.bitcast();
        self.add_neighbours_u8x32(bytes.combine(bytes))
            .split()
            .0
            .combine(((pairs & 255) - (pairs >> 8)).bitcast::<i16x8<Self>>())
    }

    #[inline(always)]
    fn add_larger_sizes(self, sums: Distances<Self>, a: i16x16<Self>, b: i16x16<Self>) -> Distances<Self> {
        Distances(add_larger_sizes(self, sums.0.bitcast(), a, b).bitcast())
    }

    #[inline(always)]
    fn total_larger_sizes(self, sums: Distances<Self>) -> u32 {
        total_words(self, sums.0.bitcast())
    }

    #[inline(always)]
    fn hadamard_across(self, a: i16x16<Self>, b: i16x16<Self>) -> i16x16<Self> {
        hadamard_across(self, a, b)
    }

    #[inline(always)]
    fn bits_of_halves(self, masks: [u8x32<Self>; 4]) -> [u64; 2] {
        let (a, b, c, d) = (masks[0].split(), masks[1].split(), masks[2].split(), masks[3].split());
        let both = nibbles(self, [a.0, b.0, c.0, d.0]).combine(nibbles(self, [a.1, b.1, c.1, d.1]));
        *fold(self, both).bitcast::<u64x2<Self>>()
    }

    #[inline(always)]
    fn bits_u8x32(self, mask: u8x32<Self>) -> u64 {
        let twos = fold(self, mask & self.load_pair(&PLACES, &PLACES));
        let fours = fold(self, twos.combine(twos));
        fold(self, fours.combine(fours)).bitcast::<u32x4<Self>>()[0].into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{CpuLevel, Vector};

    #[test]
    fn squared_distances_are_the_same_without_dot_products() {
        let Some(&CpuLevel::Neon(Vector(cpu))) = CpuLevel::supported().last() else { panic!("aarch64 has NEON") };
        let mut dice = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut vector =
                |()| u8x32::load_array(cpu, std::array::from_fn(|_| [0, 255, dice.u8(..)][dice.usize(..3)]));
            let pairs = [[(); 2]; 4].map(|pair| pair.map(&mut vector));
            let [with, without] = [true, false].map(|may_dot| *squared_distances(cpu, pairs, may_dot));
            assert_eq!([with[0] + with[1], with[2] + with[3]], [without[0] + without[1], without[2] + without[3]]);
        }
    }
}
