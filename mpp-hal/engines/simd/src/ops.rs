//! The operations that codecs need and `fearless_simd` lacks.
//!
//! A 256-bit operation works on its two 128-bit halves apart, as x86 does. Levels with narrow registers therefore get
//! it as two operations and no shuffle. A default body is what suits x86; NEON replaces those that it does better.

use fearless_simd::prelude::*;
use fearless_simd::{
    i8x16, i8x32, i16x8, i16x16, i32x4, i32x8, u8x16, u8x32, u16x8, u16x16, u32x4, u32x8, u64x2, u64x4,
};

use crate::Kernel;

macro_rules! paired_operations {
    ($($(#[$doc:meta])* $narrow:ident($a:ident, $b:ident) -> $out:ident, $wide:ident($wa:ident, $wb:ident) -> $wout:ident;)*) => {$(
        $(#[$doc])*
        fn $narrow(self, a: $a<Self>, b: $b<Self>) -> $out<Self>;

        #[doc = concat!("[`Self::", stringify!($narrow), "`] on each half.")]
        #[inline(always)]
        fn $wide(self, a: $wa<Self>, b: $wb<Self>) -> $wout<Self> {
            let ((a_low, a_high), (b_low, b_high)) = (a.split(), b.split());
            self.$narrow(a_low, b_low).combine(self.$narrow(a_high, b_high))
        }
    )*};
}

/// Sixteen pairs of bytes, in the order in which the level multiplies them best.
#[derive(Clone, Copy)]
pub struct BytePairs<S: Simd>(pub(crate) u8x32<S>);

impl<S: Simd> BytePairs<S> {
    /// Its bytes, to be kept in memory.
    #[inline(always)]
    pub fn to_bytes(self) -> u8x32<S> {
        self.0
    }

    /// Undoes [`Self::to_bytes`].
    #[inline(always)]
    pub fn from_bytes(bytes: u8x32<S>) -> Self {
        Self(bytes)
    }
}

/// Running sums of absolute differences, in the lanes in which the level adds them best.
#[derive(Clone, Copy)]
pub struct Distances<S: Simd>(pub(crate) u64x4<S>);

impl<S: Simd> Distances<S> {
    /// Sums of nothing.
    #[inline(always)]
    pub fn zero(cpu: S) -> Self {
        Self(u64x4::splat(cpu, 0))
    }
}

/// A vector instruction set.
pub trait Cpu: Simd {
    /// See [`Target::EXTENDED`](crate::Target::EXTENDED).
    const EXTENDED: bool = false;

    /// Whether [`Self::dot_i16x16`] is one instruction. If not, it is quickest on lanes that were just interleaved.
    const MULTIPLIES_NEIGHBOURS: bool = true;

    /// Use [`outlined!`](crate::outlined).
    #[doc(hidden)]
    #[inline(always)]
    fn call<K: Kernel, A, B, C, D, E, F, R>(
        self,
        _: K,
        with: (A, B, C, D, E, F),
        body: impl FnOnce(A, B, C, D, E, F) -> R,
    ) -> R {
        K::plain(body, with.0, with.1, with.2, with.3, with.4, with.5)
    }

    paired_operations! {
        /// `(a + b + 1) >> 1`.
        average_u8x16(u8x16, u8x16) -> u8x16, average_u8x32(u8x32, u8x32) -> u8x32;
        /// The sum of absolute differences of each eight bytes.
        sad_u8x16(u8x16, u8x16) -> u64x2, sad_u8x32(u8x32, u8x32) -> u64x4;
        /// The lanes of `a` and then of `b`, clamped to 0..=255.
        pack_i16x8(i16x8, i16x8) -> u8x16, pack_i16x16(i16x16, i16x16) -> u8x32;
        /// The lanes of `a` and then of `b`, clamped to `i8`.
        pack_signed_i16x8(i16x8, i16x8) -> i8x16, pack_signed_i16x16(i16x16, i16x16) -> i8x32;
        /// The lanes of `a` and then of `b`, clamped to `i16`.
        pack_i32x4(i32x4, i32x4) -> i16x8, pack_i32x8(i32x8, i32x8) -> i16x16;
        /// `a[2i] * b[2i] + a[2i + 1] * b[2i + 1]`, which must fit `i16`.
        multiply_add_u8x16(u8x16, i8x16) -> i16x8, multiply_add_u8x32(u8x32, i8x32) -> i16x16;
        /// `(a * b + 0x4000) >> 15`. Both must not be `i16::MIN` at once.
        multiply_round_i16x8(i16x8, i16x8) -> i16x8, multiply_round_i16x16(i16x16, i16x16) -> i16x16;
        /// `(a * b) >> 16`.
        multiply_high_u16x8(u16x8, u16x8) -> u16x8, multiply_high_u16x16(u16x16, u16x16) -> u16x16;
        /// `a[b[i]]`, or zero where `b[i]` has its top bit set. Other indices must be below 16.
        shuffle_u8x16(u8x16, u8x16) -> u8x16, shuffle_u8x32(u8x32, u8x32) -> u8x32;
    }

    /// Interleaves elements of `BYTES` bytes (1, 2, 4 or 8): the low halves of `a` and `b`, and their high halves.
    #[inline(always)]
    fn unpack_u8x16<const BYTES: usize>(self, a: u8x16<Self>, b: u8x16<Self>) -> [u8x16<Self>; 2] {
        macro_rules! as_lanes {
            ($lanes:ident) => {{
                let (a, b): ($lanes<Self>, $lanes<Self>) = (a.bitcast(), b.bitcast());
                [a.zip_low(b).bitcast(), a.zip_high(b).bitcast()]
            }};
        }
        match BYTES {
            1 => as_lanes!(u8x16),
            2 => as_lanes!(u16x8),
            4 => as_lanes!(u32x4),
            _ => as_lanes!(u64x2),
        }
    }

    /// [`Self::unpack_u8x16`] on each half.
    #[inline(always)]
    fn unpack_u8x32<const BYTES: usize>(self, a: u8x32<Self>, b: u8x32<Self>) -> [u8x32<Self>; 2] {
        let ((a_low, a_high), (b_low, b_high)) = (a.split(), b.split());
        let (low, high) = (self.unpack_u8x16::<BYTES>(a_low, b_low), self.unpack_u8x16::<BYTES>(a_high, b_high));
        [low[0].combine(high[0]), low[1].combine(high[1])]
    }

    /// The bytes of `a`, each with its partner in `b`: from the first eight of each half, then from the last eight.
    #[inline(always)]
    fn pair_u8x32(self, a: u8x32<Self>, b: u8x32<Self>) -> [BytePairs<Self>; 2] {
        let [low, high] = self.unpack_u8x32::<1>(a, b);
        [BytePairs(low), BytePairs(high)]
    }

    /// In each half, the eight pairs `v[A + i], v[B + i]`: two taps of a filter. `A` and `B` are at most 8.
    #[inline(always)]
    fn byte_pairs_u8x32<const A: usize, const B: usize>(self, v: u8x32<Self>) -> BytePairs<Self> {
        let zero = u8x32::splat(self, 0);
        self.pair_u8x32(v.slide_within_blocks::<A>(zero), v.slide_within_blocks::<B>(zero))[0]
    }

    /// `FIRST * a + SECOND * b` for each pair, which must fit `i16`.
    #[inline(always)]
    fn weigh_pairs<const FIRST: i8, const SECOND: i8>(self, pairs: BytePairs<Self>) -> i16x16<Self> {
        let factors = i16::from_le_bytes([FIRST.cast_unsigned(), SECOND.cast_unsigned()]);
        self.multiply_add_u8x32(pairs.0, i16x16::splat(self, factors).bitcast())
    }

    /// [`Self::weigh_pairs`] with the low and the high byte of `weights`, which are below 128.
    #[inline(always)]
    fn mix_pairs(self, pairs: BytePairs<Self>, weights: i16) -> i16x16<Self> {
        self.multiply_add_u8x32(pairs.0, i16x16::splat(self, weights).bitcast())
    }

    /// [`Self::weigh_pairs`] with two taps of a filter. The first is at most 0 if `RISING`, else at least 0, and the
    /// second has the other sign.
    #[inline(always)]
    fn filter_pairs<const RISING: bool>(self, pairs: BytePairs<Self>, taps: [i8; 2]) -> i16x16<Self> {
        self.multiply_add_u8x32(pairs.0, i16x16::splat(self, bytemuck::cast(taps)).bitcast())
    }

    /// `v[2i] + v[2i + 1]`.
    #[inline(always)]
    fn add_neighbours_u8x32(self, v: u8x32<Self>) -> i16x16<Self> {
        self.multiply_add_u8x32(v, i8x32::splat(self, 1))
    }

    /// In each half, four parts of the sum of its squares.
    #[inline(always)]
    fn squares_i16x16(self, v: i16x16<Self>) -> i32x8<Self> {
        v.pairwise_dot_product(v)
    }

    /// `a[2i] * b[2i] + a[2i + 1] * b[2i + 1]`, wrapping. It is quickest where `b` is constant and `a` is used again.
    #[inline(always)]
    fn dot_i16x16(self, a: i16x16<Self>, b: i16x16<Self>) -> i32x8<Self> {
        a.pairwise_dot_product(b)
    }

    /// [`Self::pack_i16x16`] after rounding away `SHIFT` bits, 1 to 8.
    #[inline(always)]
    fn round_pack_i16x16<const SHIFT: i32>(self, a: i16x16<Self>, b: i16x16<Self>) -> u8x32<Self> {
        let unit = i16x16::splat(self, 1 << (15 - SHIFT));
        self.pack_i16x16(self.multiply_round_i16x16(a, unit), self.multiply_round_i16x16(b, unit))
    }

    /// `(a + b) >> 1`.
    #[inline(always)]
    fn average_down_u8x16(self, a: u8x16<Self>, b: u8x16<Self>) -> u8x16<Self> {
        self.average_u8x16(a, b) - ((a ^ b) & 1)
    }

    /// `(a + b) >> 1`.
    #[inline(always)]
    fn average_down_u8x32(self, a: u8x32<Self>, b: u8x32<Self>) -> u8x32<Self> {
        self.average_u8x32(a, b) - ((a ^ b) & 1)
    }

    /// `|a - b|`.
    #[inline(always)]
    fn distance_u8x32(self, a: u8x32<Self>, b: u8x32<Self>) -> u8x32<Self> {
        a.saturating_sub(b) | b.saturating_sub(a)
    }

    /// Adds [`Self::sad_u8x32`] to `sums`, at most 64 times.
    #[inline(always)]
    fn add_distances(self, sums: Distances<Self>, a: u8x32<Self>, b: u8x32<Self>) -> Distances<Self> {
        Distances(sums.0 + self.sad_u8x32(a, b))
    }

    /// The sums for the first and for the last eight bytes of both halves together.
    #[inline(always)]
    fn total_distances(self, sums: Distances<Self>) -> u64x2<Self> {
        let (low, high) = sums.0.split();
        low + high
    }

    /// [`Self::total_distances`] of four at once: all their first sums, and all their second.
    #[inline(always)]
    fn total_four_distances(self, [a, b, c, d]: [Distances<Self>; 4]) -> [u32x4<Self>; 2] {
        let (first, last) = (Distances(a.0 | b.0 << 32), Distances(c.0 | d.0 << 32));
        let [left, right] =
            self.unpack_u8x16::<8>(self.total_distances(first).bitcast(), self.total_distances(last).bitcast());
        [left.bitcast(), right.bitcast()]
    }

    /// The sum of the squared differences of each pair of vectors: two parts for the first eight bytes of all their
    /// halves, and two for the last eight.
    #[inline(always)]
    fn squared_distances<const N: usize>(self, pairs: [[u8x32<Self>; 2]; N]) -> u32x4<Self> {
        let mut sums = [i32x8::splat(self, 0); 2];
        for [a, b] in pairs {
            let [first, last] = self.pair_u8x32(a, b);
            sums[0] += self.squares_i16x16(self.weigh_pairs::<1, -1>(first));
            sums[1] += self.squares_i16x16(self.weigh_pairs::<1, -1>(last));
        }
        let [low, high] = self.unpack_u8x32::<8>(sums[0].bitcast(), sums[1].bitcast());
        let (low, high) = (low.bitcast::<u32x8<Self>>() + high.bitcast::<u32x8<Self>>()).split();
        low + high
    }

    /// The bytes that [`Self::shuffle_u8x32`] picks from up to eight vectors. Each byte must be picked from one at most,
    /// and the picks must be constant.
    #[inline(always)]
    fn gather_u8x32<const N: usize>(self, sources: &[u8x32<Self>; N], picks: &[[u8; 32]; N]) -> u8x32<Self> {
        let mut bytes = u8x32::splat(self, 0);
        // Unrolled, so that shuffles which pick nothing fold away.
        macro_rules! pick_from {
            ($($index:literal)+) => {$(
                if let (Some(&source), Some(&picks)) = (sources.get($index), picks.get($index)) {
                    bytes |= self.shuffle_u8x32(source, u8x32::load_array(self, picks));
                }
            )+};
        }
        pick_from!(0 1 2 3 4 5 6 7);
        bytes
    }

    /// `v[2i] + v[2i + 1]`.
    #[inline(always)]
    fn add_neighbours_i16x16(self, v: i16x16<Self>) -> i32x8<Self> {
        v.pairwise_dot_product(i16x16::splat(self, 1))
    }

    /// The sums and the differences of the pairs in the first eight bytes of each half. Their order is the level's own,
    /// but those of each four bytes stay neighbours.
    #[inline(always)]
    fn butterflies_of_eight(self, v: u8x32<Self>) -> i16x16<Self> {
        let signs = u64x4::load_array(self, [0x0101_0101_0101_0101, 0xff01_ff01_ff01_ff01, 0, 0]).split().0;
        self.multiply_add_u8x32(self.unpack_u8x32::<8>(v, v)[0], signs.combine(signs).bitcast())
    }

    /// Adds to `sums` the larger size of each two neighbours in `a + b` and in `a - b`, which is half of what one more
    /// stage of a Hadamard transform would leave. All that is added to one pair of lanes must fit sixteen bits.
    #[inline(always)]
    fn add_larger_sizes(self, sums: Distances<Self>, a: i16x16<Self>, b: i16x16<Self>) -> Distances<Self> {
        let mut sums: i16x16<Self> = sums.0.bitcast();
        for sizes in [(a + b).abs(), (a - b).abs()] {
            sums += sizes.max((sizes.bitcast::<u32x8<Self>>() >> 16).bitcast::<i16x16<Self>>());
        }
        Distances(sums.bitcast())
    }

    /// All that [`Self::add_larger_sizes`] has added.
    #[inline(always)]
    fn total_larger_sizes(self, sums: Distances<Self>) -> u32 {
        (sums.0.bitcast::<u32x8<Self>>() & 0xffff).reduce_sum()
    }

    /// Half the sum of the absolute Hadamard transform over the eight lanes of each half of `a` and of `b`, in parts.
    #[inline(always)]
    fn hadamard_across(self, mut a: i16x16<Self>, mut b: i16x16<Self>) -> i16x16<Self> {
        for stage in 0..3 {
            let [low, high] = self.unpack_u8x32::<2>(a.bitcast(), b.bitcast());
            (a, b) = (low.bitcast(), high.bitcast());
            if stage < 2 {
                (a, b) = (a + b, a - b);
            }
        }
        a.abs().max(b.abs())
    }

    /// A bit for each byte of four vectors, where each is 0 or 255: for their low halves, and for their high halves.
    #[inline(always)]
    fn bits_of_halves(self, masks: [u8x32<Self>; 4]) -> [u64; 2] {
        const LOW: u64 = 0x0000_ffff_0000_ffff;
        let even = self.bits_u8x32(masks[0]) | self.bits_u8x32(masks[2]) << 32;
        let odd = self.bits_u8x32(masks[1]) | self.bits_u8x32(masks[3]) << 32;
        [even & LOW | (odd & LOW) << 16, even >> 16 & LOW | odd & !LOW]
    }

    /// A bit for each byte, where each is 0 or 255.
    #[inline(always)]
    fn bits_u8x32(self, mask: u8x32<Self>) -> u64 {
        mask.bitcast::<i8x32<Self>>().simd_lt(0).to_bitmask()
    }

    /// Sixteen bytes as words, in order.
    #[inline(always)]
    fn extend_u8x16(self, v: u8x16<Self>) -> i16x16<Self> {
        let (low, high) = v.widen();
        low.combine(high).bitcast()
    }

    /// Sixteen words clamped to 0..=255, in order.
    #[inline(always)]
    fn clamp_to_u8x16(self, v: i16x16<Self>) -> u8x16<Self> {
        let (low, high) = v.split();
        self.pack_i16x8(low, high)
    }

    /// The first 16 bytes of `bytes`; where `N` is 4 or 8, those bytes and then zeros.
    #[inline(always)]
    fn load<const N: usize>(self, bytes: &[u8; N]) -> u8x16<Self> {
        if let Some(whole) = bytes.first_chunk::<16>() {
            u8x16::load_array_ref(self, whole)
        } else if let Some(&half) = bytes.first_chunk::<8>() {
            u64x2::load_array(self, [u64::from_ne_bytes(half), 0]).bitcast()
        } else {
            let quarter = bytes.first_chunk::<4>().expect("a load takes at least four bytes");
            u32x4::load_array(self, [u32::from_ne_bytes(*quarter), 0, 0, 0]).bitcast()
        }
    }

    /// [`Self::load`] for each half.
    #[inline(always)]
    fn load_pair<const N: usize>(self, low: &[u8; N], high: &[u8; N]) -> u8x32<Self> {
        self.load(low).combine(self.load(high))
    }

    /// Stores the `index`-th group of `N` bytes of `v`; `N` is 2, 4, 8 or 16.
    #[inline(always)]
    fn store<const N: usize>(self, v: u8x16<Self>, index: usize, to: &mut [u8; N]) {
        match N {
            2 => to.copy_from_slice(&v.bitcast::<u16x8<Self>>()[index].to_ne_bytes()),
            4 => to.copy_from_slice(&v.bitcast::<u32x4<Self>>()[index].to_ne_bytes()),
            8 => to.copy_from_slice(&v.bitcast::<u64x2<Self>>()[index].to_ne_bytes()),
            _ => to.copy_from_slice(&*v),
        }
    }
}

/// Implements two-operand methods of [`Cpu`] with intrinsics. In a body, `a` and `b` are the raw registers.
macro_rules! intrinsic_operations {
    ($token:ident: $($name:ident($a:ident: $ta:ident, $b:ident: $tb:ident) -> $out:ident = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, a: $ta<Self>, b: $tb<Self>) -> $out<Self> {
            fearless_simd::kernel!(
                #[inline(always)]
                fn kernel(token: $token, $a: $ta<$token>, $b: $tb<$token>) -> $out<$token> {
                    let ($a, $b) = ($a.into(), $b.into());
                    $body.simd_into(token)
                }
            );
            kernel(self, a, b)
        }
    )*};
}
pub(crate) use intrinsic_operations;

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use bytemuck::cast;

    use super::*;
    use crate::{CpuLevel, Scalar, Vector, dispatch};

    trait Check: Sized {
        fn check(self, _: [u8; 32], _: [u8; 32]) {}
    }

    impl Check for Scalar {}

    fn shuffle_plain(table: [u8; 16], indices: [u8; 16]) -> [u8; 16] {
        indices.map(|index| if index < 0x80 { table[usize::from(index & 15)] } else { 0 })
    }

    /// The sum of the sizes of the Hadamard transform.
    fn hadamard_sum(values: impl Iterator<Item = i32> + Clone) -> u32 {
        let signed = |row: usize, (at, value): (usize, i32)| {
            if (row & at).count_ones().is_multiple_of(2) { value } else { -value }
        };
        let coefficient = |row| values.clone().enumerate().map(|entry| signed(row, entry)).sum::<i32>();
        (0..values.clone().count()).map(|row| coefficient(row).unsigned_abs()).sum()
    }

    /// Lane `i` of the result of packing each half of `a` and `b`.
    fn packed<T: Copy, const N: usize>(a: [T; N], b: [T; N], i: usize) -> T {
        let half = N / 2;
        [a, b][i / half % 2][i / N * half + i % half]
    }

    impl<S: Cpu> Check for Vector<S> {
        fn check(self, a: [u8; 32], b: [u8; 32]) {
            let s = self.0;
            let (va, vb) = (u8x32::load_array(s, a), u8x32::load_array(s, b));
            let (wa, wb): ([i16; 16], [i16; 16]) = (cast(a), cast(b));
            let product = |i: usize| i32::from(a[i]) * i32::from(b[i] as i8);
            let to_word = |value: i32| value.clamp(-32768, 32767) as i16;
            let average = from_fn(|i| (u16::from(a[i]) + u16::from(b[i])).div_ceil(2) as u8);
            assert_eq!(*s.average_u8x32(va, vb), average);
            let sad = from_fn(|i| (8 * i..8 * i + 8).map(|at| u64::from(a[at].abs_diff(b[at]))).sum::<u64>());
            assert_eq!(*s.sad_u8x32(va, vb), sad);
            assert_eq!(*s.pack_i16x16(va.bitcast(), vb.bitcast()), from_fn(|i| packed(wa, wb, i).clamp(0, 255) as u8));
            let signed = from_fn(|i| packed(wa, wb, i).clamp(-128, 127) as i8);
            assert_eq!(*s.pack_signed_i16x16(va.bitcast(), vb.bitcast()), signed);
            let words = from_fn(|i| to_word(packed::<i32, 8>(cast(a), cast(b), i)));
            assert_eq!(*s.pack_i32x8(va.bitcast(), vb.bitcast()), words);
            for (i, &sum) in s.multiply_add_u8x32(va, vb.bitcast()).iter().enumerate() {
                assert!(i16::try_from(product(2 * i) + product(2 * i + 1)).ok().is_none_or(|exact| exact == sum));
            }
            let odd = vb.bitcast::<i16x16<S>>() | 1;
            let rounded = from_fn(|i| ((i32::from(wa[i]) * i32::from(wb[i] | 1) + 0x4000) >> 15) as i16);
            assert_eq!(*s.multiply_round_i16x16(va.bitcast(), odd), rounded);
            let high = from_fn(|i| ((u32::from(wa[i] as u16) * u32::from(wb[i] as u16)) >> 16) as u16);
            assert_eq!(*s.multiply_high_u16x16(va.bitcast(), vb.bitcast()), high);
            let (tables, indices): ([[u8; 16]; 2], [[u8; 16]; 2]) = (cast(a), cast(*(vb & 0x8F)));
            let shuffled = [shuffle_plain(tables[0], indices[0]), shuffle_plain(tables[1], indices[1])];
            assert_eq!(*s.shuffle_u8x32(va, vb & 0x8F), cast::<_, [u8; 32]>(shuffled));
            let word = |bytes: [u8; 32], i: usize, from: usize| i16::from(bytes[i / 8 * 16 + i % 8 + from]);
            let taps = s.byte_pairs_u8x32::<1, 4>(va);
            assert_eq!(*s.weigh_pairs::<-5, 20>(taps), from_fn(|i| 20 * word(a, i, 4) - 5 * word(a, i, 1)));
            for (pairs, from) in s.pair_u8x32(va, vb).into_iter().zip([0, 8]) {
                assert_eq!(*s.weigh_pairs::<1, -1>(pairs), from_fn(|i| word(a, i, from) - word(b, i, from)));
                let (first, second) = (|i| word(a, i, from), |i| word(b, i, from));
                assert_eq!(*s.filter_pairs::<true>(pairs, [-10, 58]), from_fn(|i| 58 * second(i) - 10 * first(i)));
                assert_eq!(*s.filter_pairs::<false>(pairs, [17, -5]), from_fn(|i| 17 * first(i) - 5 * second(i)));
                assert_eq!(*s.mix_pairs(pairs, 0x017F), from_fn(|i| 127 * word(a, i, from) + word(b, i, from)));
            }
            let long = |i: usize| i32::from(wa[i]) * i32::from(wb[i]);
            assert_eq!(
                *s.dot_i16x16(va.bitcast(), vb.bitcast()),
                from_fn(|i| long(2 * i).wrapping_add(long(2 * i + 1)))
            );
            assert_eq!(*s.add_neighbours_u8x32(va), from_fn(|i| i16::from(a[2 * i]) + i16::from(a[2 * i + 1])));
            let squares = s.squares_i16x16(va.bitcast::<i16x16<S>>() >> 3);
            for (parts, words) in squares.chunks(4).zip(wa.chunks(8)) {
                assert_eq!(parts.iter().sum::<i32>(), words.iter().map(|&word| i32::from(word >> 3).pow(2)).sum());
            }
            let narrowed = from_fn(|i| ((i32::from(packed(wa, wb, i)) + 32) >> 6).clamp(0, 255) as u8);
            assert_eq!(*s.round_pack_i16x16::<6>(va.bitcast(), vb.bitcast()), narrowed);
            let floor: [u8; 32] = from_fn(|i| a[i].midpoint(b[i]));
            assert_eq!(*s.average_down_u8x32(va, vb), floor);
            assert_eq!(*s.average_down_u8x16(s.load(&a), s.load(&b)), floor[..16]);
            assert_eq!(*s.distance_u8x32(va, vb), from_fn(|i| a[i].abs_diff(b[i])));
            let sums = (0..64).fold(Distances::zero(s), |sums, _| s.add_distances(sums, va, vb));
            assert_eq!(*s.total_distances(sums), [0, 1].map(|side| 64 * (sad[side] + sad[2 + side])));
            let four =
                s.total_four_distances([sums, Distances::zero(s), s.add_distances(Distances::zero(s), va, vb), sums]);
            assert_eq!(
                four.map(|v| *v),
                [0, 1].map(|side| [64, 0, 1, 64].map(|n| n * (sad[side] + sad[2 + side]) as u32))
            );
            let squared =
                |side: usize| (0..32).filter(move |i| i / 8 % 2 == side).map(|i| u32::from(a[i].abs_diff(b[i])).pow(2));
            let parts = s.squared_distances([[va, vb], [va, va], [vb, va]]);
            assert_eq!([parts[0] + parts[1], parts[2] + parts[3]], [0, 1].map(|side| 2 * squared(side).sum::<u32>()));
            let from_first = b.map(|byte| if byte < 100 { byte % 16 } else { 0x80 });
            let from_last = b.map(|byte| if byte > 130 { byte % 16 } else { 0x80 });
            let nothing = [0x80; 32];
            let gathered = s.gather_u8x32(&[va, vb, vb, va, vb], &[from_first, nothing, nothing, nothing, from_last]);
            let [first, last] = [from_first, from_last].map(|picks| u8x32::load_array(s, picks));
            assert_eq!(*gathered, *(s.shuffle_u8x32(va, first) | s.shuffle_u8x32(vb, last)));
            let neighbours = from_fn(|i| i32::from(wa[2 * i]) + i32::from(wa[2 * i + 1]));
            assert_eq!(*s.add_neighbours_i16x16(va.bitcast()), neighbours);
            let (x, y) = (s.butterflies_of_eight(va), s.butterflies_of_eight(vb));
            let fours =
                [0, 4, 16, 20].map(|at| hadamard_sum(a[at..at + 4].iter().chain(&b[at..at + 4]).map(|&v| v.into())));
            assert_eq!(2 * s.total_larger_sizes(s.add_larger_sizes(Distances::zero(s), x, y)), fours.iter().sum());
            for (half, parts) in s.hadamard_across(x, y).chunks(8).enumerate() {
                let [own, other] = [*x, *y].map(|words| hadamard_sum(words[8 * half..][..8].iter().map(|&v| v.into())));
                assert_eq!(parts.iter().map(|&part| 2 * part as u32).sum::<u32>(), own + other);
            }
            let masks =
                [(a, 1), (b, 1), (a, 128), (b, 128)].map(|(v, bit)| v.map(|x| if x & bit > 0 { 255 } else { 0 }));
            let bit = |vector: usize, lane: usize| u64::from(masks[vector][lane] & 1_u8);
            assert_eq!(s.bits_u8x32(u8x32::load_array(s, masks[0])), (0..32).map(|i| bit(0, i) << i).sum());
            let halves = [0, 16].map(|half| (0..64).map(|i| bit(i / 16, half + i % 16) << i).sum());
            assert_eq!(s.bits_of_halves(masks.map(|mask| u8x32::load_array(s, mask))), halves);
            let unpacked = |size: usize, part: usize| -> [u8; 32] {
                from_fn(|i| [a, b][i / size % 2][i / 16 * 16 + 8 * part + i % 16 / (2 * size) * size + i % size])
            };
            for part in 0..2 {
                assert_eq!(*s.unpack_u8x32::<1>(va, vb)[part], unpacked(1, part));
                assert_eq!(*s.unpack_u8x32::<2>(va, vb)[part], unpacked(2, part));
                assert_eq!(*s.unpack_u8x32::<4>(va, vb)[part], unpacked(4, part));
                assert_eq!(*s.unpack_u8x32::<8>(va, vb)[part], unpacked(8, part));
            }
            assert_eq!(*s.clamp_to_u8x16(s.extend_u8x16(s.load(&a))), a[..16]);
        }
    }

    #[test]
    fn operations_match_their_definitions_at_every_level() {
        let mut dice = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let [a, b] = from_fn(|_| from_fn(|_| [0, 255, 128, dice.u8(..), dice.u8(..)][dice.usize(..5)]));
            for level in CpuLevel::supported() {
                dispatch!(level, target => target.check(a, b));
            }
        }
    }
}
