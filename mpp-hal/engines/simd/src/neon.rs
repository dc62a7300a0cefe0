//! [`Cpu`] on aarch64.

use std::arch::aarch64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Neon, i8x16, i16x8, i32x4, u8x16, u16x8, u64x2};

use crate::Cpu;
use crate::ops::intrinsic_operations;

impl Cpu for Neon {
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
            vqaddq_s16(vmulq_s16(even, vshrq_n_s16::<8>(vshlq_n_s16::<8>(b))), vmulq_s16(odd, vshrq_n_s16::<8>(b)))
        };
        multiply_round_i16x8(a: i16x8, b: i16x8) -> i16x8 = vqrdmulhq_s16(a, b);
        multiply_high_u16x8(a: u16x8, b: u16x8) -> u16x8 = {
            let (low, high) = (vmull_u16(vget_low_u16(a), vget_low_u16(b)), vmull_high_u16(a, b));
            vuzp2q_u16(vreinterpretq_u16_u32(low), vreinterpretq_u16_u32(high))
        };
        shuffle_u8x16(a: u8x16, b: u8x16) -> u8x16 = vqtbl1q_u8(a, b);
        distance_u8x16(a: u8x16, b: u8x16) -> u8x16 = vabdq_u8(a, b);
    }
}
