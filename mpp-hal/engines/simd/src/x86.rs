//! [`Cpu`] on x86-64.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{
    Avx2, Sse4_2, i8x16, i8x32, i16x8, i16x16, i32x4, i32x8, u8x16, u8x32, u16x8, u16x16, u64x2, u64x4,
};

use crate::ops::intrinsic_operations;
use crate::{BytePairs, Cpu, Kernel};

/// What both levels share.
macro_rules! common_items {
    ($token:ident, $method:ident) => {
        #[inline(always)]
        fn call<K: Kernel, A, B, C, D, E, F, R>(
            self,
            _: K,
            with: (A, B, C, D, E, F),
            body: impl FnOnce(A, B, C, D, E, F) -> R,
        ) -> R {
            // SAFETY: the token proves exactly the features of the method that is named after it.
            unsafe { K::$method(body, with.0, with.1, with.2, with.3, with.4, with.5) }
        }

        intrinsic_operations! { $token:
            average_u8x16(a: u8x16, b: u8x16) -> u8x16 = _mm_avg_epu8(a, b);
            sad_u8x16(a: u8x16, b: u8x16) -> u64x2 = _mm_sad_epu8(a, b);
            pack_i16x8(a: i16x8, b: i16x8) -> u8x16 = _mm_packus_epi16(a, b);
            pack_signed_i16x8(a: i16x8, b: i16x8) -> i8x16 = _mm_packs_epi16(a, b);
            pack_i32x4(a: i32x4, b: i32x4) -> i16x8 = _mm_packs_epi32(a, b);
            multiply_high_u16x8(a: u16x8, b: u16x8) -> u16x8 = _mm_mulhi_epu16(a, b);
            multiply_add_u8x16(a: u8x16, b: i8x16) -> i16x8 = _mm_maddubs_epi16(a, b);
            multiply_round_i16x8(a: i16x8, b: i16x8) -> i16x8 = _mm_mulhrs_epi16(a, b);
            shuffle_u8x16(a: u8x16, b: u8x16) -> u8x16 = _mm_shuffle_epi8(a, b);
        }
    };
}

impl Cpu for Sse4_2 {
    common_items!(Sse4_2, sse4);
}

fearless_simd::kernel!(
    #[inline(always)]
    fn unpack_avx2<const BYTES: usize>(token: Avx2, a: __m256i, b: __m256i) -> (__m256i, __m256i) {
        match BYTES {
            1 => (_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)),
            2 => (_mm256_unpacklo_epi16(a, b), _mm256_unpackhi_epi16(a, b)),
            4 => (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b)),
            _ => (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b)),
        }
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn extend_avx2(token: Avx2, v: __m128i) -> __m256i {
        _mm256_cvtepu8_epi16(v)
    }
);

const fn pair_indices(first: usize, second: usize) -> [u8; 32] {
    let mut indices = [0; 32];
    let mut i = 0;
    while i < 32 {
        indices[i] = (i % 16 / 2 + if i % 2 == 0 { first } else { second }) as u8;
        i += 1;
    }
    indices
}

impl Cpu for Avx2 {
    const EXTENDED: bool = true;

    common_items!(Avx2, avx2);

    intrinsic_operations! { Avx2:
        average_u8x32(a: u8x32, b: u8x32) -> u8x32 = _mm256_avg_epu8(a, b);
        sad_u8x32(a: u8x32, b: u8x32) -> u64x4 = _mm256_sad_epu8(a, b);
        pack_i16x16(a: i16x16, b: i16x16) -> u8x32 = _mm256_packus_epi16(a, b);
        pack_signed_i16x16(a: i16x16, b: i16x16) -> i8x32 = _mm256_packs_epi16(a, b);
        pack_i32x8(a: i32x8, b: i32x8) -> i16x16 = _mm256_packs_epi32(a, b);
        multiply_add_u8x32(a: u8x32, b: i8x32) -> i16x16 = _mm256_maddubs_epi16(a, b);
        multiply_round_i16x16(a: i16x16, b: i16x16) -> i16x16 = _mm256_mulhrs_epi16(a, b);
        multiply_high_u16x16(a: u16x16, b: u16x16) -> u16x16 = _mm256_mulhi_epu16(a, b);
        shuffle_u8x32(a: u8x32, b: u8x32) -> u8x32 = _mm256_shuffle_epi8(a, b);
    }

    #[inline(always)]
    fn unpack_u8x32<const BYTES: usize>(self, a: u8x32<Self>, b: u8x32<Self>) -> [u8x32<Self>; 2] {
        let (low, high) = unpack_avx2::<BYTES>(self, a.into(), b.into());
        [low.simd_into(self), high.simd_into(self)]
    }

    #[inline(always)]
    fn byte_pairs_u8x32<const A: usize, const B: usize>(self, v: u8x32<Self>) -> BytePairs<Self> {
        BytePairs(self.shuffle_u8x32(v, u8x32::load_array(self, const { pair_indices(A, B) })))
    }

    #[inline(always)]
    fn extend_u8x16(self, v: u8x16<Self>) -> i16x16<Self> {
        extend_avx2(self, v.into()).simd_into(self)
    }
}
