//! Whole-row arithmetic that is written once for every level, the scalar one included.
//!
//! A filter that treats all samples alike needs no plain twin of its own: each operation here has one. As on x86, the
//! operations that move lanes work on the two halves of a value apart.

use std::array::from_fn;
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

use bytemuck::cast;
use fearless_simd::prelude::{Bytes as _, *};
use fearless_simd::{f32x8, i8x32, i16x16, i32x8, u8x32};

use crate::{Cpu, Scalar, Target, Vector};

/// The bytes in one value.
pub const WIDTH: usize = 32;

/// Thirty-two unsigned bytes. `+` and `-` wrap.
#[derive(Clone, Copy)]
pub struct Bytes<L: Lanes>(L::Raw);

/// Sixteen signed words. `+`, `-` and `*` wrap.
#[derive(Clone, Copy)]
pub struct Words<L: Lanes>(L::Raw);

/// Eight signed 32-bit sums. `+` wraps.
#[derive(Clone, Copy)]
pub struct Longs<L: Lanes>(L::Raw);

/// Each line gives a name, the lane types of its operands, then its plain form for lane `i`, and its vector form.
macro_rules! operations {
    ($($name:ident($plain_a:ty, $plain_b:ty; $vector_a:ident, $vector_b:ident) -> $out:ty =
        |$a:ident, $b:ident, $i:ident| $plain:expr, |$cpu:pat_param| $vector:expr;)*) => {
        /// A CPU level at which [`Bytes`], [`Words`] and [`Longs`] can be used. The methods are theirs to call.
        #[allow(missing_docs, reason = "the methods of the three types describe them")]
        pub trait Lanes: Target {
            type Raw: Copy;
            fn load(self, bytes: &[u8; WIDTH]) -> Self::Raw;
            fn store(raw: Self::Raw) -> [u8; WIDTH];
            fn repeat(self, bits: i32) -> Self::Raw;
            fn is_zero(raw: Self::Raw) -> bool;
            fn pair_sums(raw: Self::Raw) -> Self::Raw;
            fn zip<const SIZE: usize>(a: Self::Raw, b: Self::Raw) -> [Self::Raw; 2];
            fn shift_words_left(raw: Self::Raw, bits: u32) -> Self::Raw;
            fn shift_words_right(raw: Self::Raw, bits: u32) -> Self::Raw;
            fn shift_longs_right(raw: Self::Raw, bits: u32) -> Self::Raw;
            $(fn $name(a: Self::Raw, b: Self::Raw) -> Self::Raw;)*
        }

        impl Lanes for Scalar {
            type Raw = [u8; WIDTH];

            fn load(self, bytes: &[u8; WIDTH]) -> Self::Raw {
                *bytes
            }

            fn store(raw: Self::Raw) -> [u8; WIDTH] {
                raw
            }

            fn repeat(self, bits: i32) -> Self::Raw {
                cast([bits; 8])
            }

            fn is_zero(raw: Self::Raw) -> bool {
                raw == [0; WIDTH]
            }

            fn pair_sums(raw: Self::Raw) -> Self::Raw {
                Self::weigh_bytes(raw, [1; WIDTH])
            }

            fn zip<const SIZE: usize>(a: Self::Raw, b: Self::Raw) -> [Self::Raw; 2] {
                let source = |i: usize| i / 16 * 16 + i % 16 / (2 * SIZE) * SIZE + i % SIZE;
                [0, 8].map(|part| from_fn(|i| [&a, &b][i / SIZE % 2][source(i) + part]))
            }

            fn shift_words_left(raw: Self::Raw, bits: u32) -> Self::Raw {
                cast(cast::<_, [i16; 16]>(raw).map(|word| word << bits))
            }

            fn shift_words_right(raw: Self::Raw, bits: u32) -> Self::Raw {
                cast(cast::<_, [i16; 16]>(raw).map(|word| word >> bits))
            }

            fn shift_longs_right(raw: Self::Raw, bits: u32) -> Self::Raw {
                cast(cast::<_, [i32; 8]>(raw).map(|long| long >> bits))
            }

            $(fn $name(a: Self::Raw, b: Self::Raw) -> Self::Raw {
                let $a: [$plain_a; WIDTH / size_of::<$plain_a>()] = cast(a);
                let $b: [$plain_b; WIDTH / size_of::<$plain_b>()] = cast(b);
                cast::<[$out; WIDTH / size_of::<$out>()], _>(from_fn(|$i| $plain))
            })*
        }

        impl<S: Cpu> Lanes for Vector<S> {
            type Raw = u8x32<S>;

            #[inline(always)]
            fn load(self, bytes: &[u8; WIDTH]) -> Self::Raw {
                u8x32::load_array_ref(self.0, bytes)
            }

            #[inline(always)]
            fn store(raw: Self::Raw) -> [u8; WIDTH] {
                raw.to_array()
            }

            #[inline(always)]
            fn repeat(self, bits: i32) -> Self::Raw {
                i32x8::splat(self.0, bits).bitcast()
            }

            #[inline(always)]
            fn is_zero(raw: Self::Raw) -> bool {
                raw.simd_eq(0).all_true()
            }

            #[inline(always)]
            fn pair_sums(raw: Self::Raw) -> Self::Raw {
                raw.simd.add_neighbours_u8x32(raw).bitcast()
            }

            #[inline(always)]
            fn zip<const SIZE: usize>(a: Self::Raw, b: Self::Raw) -> [Self::Raw; 2] {
                a.simd.unpack_u8x32::<SIZE>(a, b)
            }

            #[inline(always)]
            fn shift_words_left(raw: Self::Raw, bits: u32) -> Self::Raw {
                (raw.bitcast::<i16x16<S>>() << bits).bitcast()
            }

            #[inline(always)]
            fn shift_words_right(raw: Self::Raw, bits: u32) -> Self::Raw {
                (raw.bitcast::<i16x16<S>>() >> bits).bitcast()
            }

            #[inline(always)]
            fn shift_longs_right(raw: Self::Raw, bits: u32) -> Self::Raw {
                (raw.bitcast::<i32x8<S>>() >> bits).bitcast()
            }

            $(#[inline(always)]
            fn $name(a: Self::Raw, b: Self::Raw) -> Self::Raw {
                let $cpu = a.simd;
                let ($a, $b): ($vector_a<S>, $vector_b<S>) = (a.bitcast(), b.bitcast());
                $vector.bitcast()
            })*
        }
    };
}

operations! {
    and(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i] & b[i], |_| a & b;
    or(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i] | b[i], |_| a | b;
    xor(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i] ^ b[i], |_| a ^ b;
    add_bytes(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i].wrapping_add(b[i]), |_| a + b;
    subtract_bytes(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i].wrapping_sub(b[i]), |_| a - b;
    plus(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i].saturating_add(b[i]), |_| a.saturating_add(b);
    minus(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i].saturating_sub(b[i]), |_| a.saturating_sub(b);
    distance(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i].abs_diff(b[i]), |cpu| cpu.distance_u8x32(a, b);
    min_bytes(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i].min(b[i]), |_| a.min(b);
    max_bytes(u8, u8; u8x32, u8x32) -> u8 = |a, b, i| a[i].max(b[i]), |_| a.max(b);
    equals(u8, u8; u8x32, u8x32) -> i8 = |a, b, i| -i8::from(a[i] == b[i]), |_| a.simd_eq(b).to_vector();
    average(u8, u8; u8x32, u8x32) -> u8 =
        |a, b, i| (u16::from(a[i]) + u16::from(b[i])).div_ceil(2) as u8, |cpu| cpu.average_u8x32(a, b);
    look_up(u8, u8; u8x32, u8x32) -> u8 =
        |a, b, i| a[i / 16 * 16 + usize::from(b[i] & 15)], |cpu| cpu.shuffle_u8x32(a, b);
    weigh_bytes(u8, i8; u8x32, i8x32) -> i16 = |a, b, i| {
        let product = |at: usize| i16::from(a[at]) * i16::from(b[at]);
        product(2 * i) + product(2 * i + 1)
    }, |cpu| cpu.multiply_add_u8x32(a, b);
    add_words(i16, i16; i16x16, i16x16) -> i16 = |a, b, i| a[i].wrapping_add(b[i]), |_| a + b;
    subtract_words(i16, i16; i16x16, i16x16) -> i16 = |a, b, i| a[i].wrapping_sub(b[i]), |_| a - b;
    multiply(i16, i16; i16x16, i16x16) -> i16 = |a, b, i| a[i].wrapping_mul(b[i]), |_| a * b;
    min_words(i16, i16; i16x16, i16x16) -> i16 = |a, b, i| a[i].min(b[i]), |_| a.min(b);
    max_words(i16, i16; i16x16, i16x16) -> i16 = |a, b, i| a[i].max(b[i]), |_| a.max(b);
    scale(i16, i16; i16x16, i16x16) -> i16 =
        |a, b, i| ((i32::from(a[i]) * i32::from(b[i]) + 0x4000) >> 15) as i16, |cpu| cpu.multiply_round_i16x16(a, b);
    pack_words(i16, i16; i16x16, i16x16) -> u8 =
        |a, b, i| [a, b][i / 8 % 2][i / 16 * 8 + i % 8].clamp(0, 255) as u8, |cpu| cpu.pack_i16x16(a, b);
    weigh_words(i16, i16; i16x16, i16x16) -> i32 = |a, b, i| {
        let product = |at: usize| i32::from(a[at]) * i32::from(b[at]);
        product(2 * i).wrapping_add(product(2 * i + 1))
    }, |cpu| cpu.dot_i16x16(a, b);
    add_longs(i32, i32; i32x8, i32x8) -> i32 = |a, b, i| a[i].wrapping_add(b[i]), |_| a + b;
    pack_longs(i32, i32; i32x8, i32x8) -> i16 =
        |a, b, i| [a, b][i / 4 % 2][i / 8 * 4 + i % 4].clamp(-32768, 32767) as i16, |cpu| cpu.pack_i32x8(a, b);
    divide(i32, i32; i32x8, i32x8) -> i32 = |a, b, i| (a[i] as f32 / b[i] as f32) as i32,
        |_| (a.to_float::<f32x8<S>>() / b.to_float::<f32x8<S>>()).to_int::<i32x8<S>>();
}

macro_rules! methods {
    ($type:ident: $($(#[$doc:meta])+ $name:ident -> $out:ident = $raw:ident;)*) => {
        impl<L: Lanes> $type<L> {$(
            $(#[$doc])+
            #[inline(always)]
            pub fn $name(self, other: Self) -> $out<L> {
                $out(L::$raw(self.0, other.0))
            }
        )*}
    };
}

macro_rules! operators {
    ($($type:ident: $trait:ident $name:ident($other:ty) = $raw:ident $(.$field:tt)?;)*) => {$(
        impl<L: Lanes> $trait<$other> for $type<L> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: $other) -> Self {
                Self(L::$raw(self.0, other$(.$field)?))
            }
        }
    )*};
}

methods! { Bytes:
    /// The sum, at most 255.
    plus -> Bytes = plus;
    /// The difference, at least 0.
    minus -> Bytes = minus;
    /// The absolute difference.
    distance -> Bytes = distance;
    /// The smaller.
    min -> Bytes = min_bytes;
    /// The larger.
    max -> Bytes = max_bytes;
    /// 255 where they are equal, else 0.
    equals -> Bytes = equals;
    /// The mean, rounded up.
    average -> Bytes = average;
    /// In each half, the lanes that `other` names. Indices must be below 16.
    look_up -> Bytes = look_up;
    /// The sum of each pair of lanes, weighted by the signed bytes of `other`. It must fit a word.
    weigh -> Words = weigh_bytes;
}

methods! { Words:
    /// The smaller.
    min -> Words = min_words;
    /// The larger.
    max -> Words = max_words;
    /// The product over 32768, rounded. Both must not be -32768.
    scale -> Words = scale;
    /// In each half, the lanes of both, clamped to bytes. It undoes [`Bytes::zip`] and [`Bytes::weigh`].
    pack -> Bytes = pack_words;
    /// The sum of each pair of lanes, weighted by `other`.
    weigh -> Longs = weigh_words;
}

methods! { Longs:
    /// In each half, the lanes of both, clamped to words.
    pack -> Words = pack_longs;
    /// The quotient in `f32`, cut to a whole number. `other` must be positive.
    over -> Longs = divide;
}

operators! {
    Bytes: Add add(Self) = add_bytes.0;
    Bytes: Sub sub(Self) = subtract_bytes.0;
    Bytes: BitAnd bitand(Self) = and.0;
    Bytes: BitOr bitor(Self) = or.0;
    Bytes: BitXor bitxor(Self) = xor.0;
    Words: Add add(Self) = add_words.0;
    Words: Sub sub(Self) = subtract_words.0;
    Words: Mul mul(Self) = multiply.0;
    Words: Shl shl(u32) = shift_words_left;
    Words: Shr shr(u32) = shift_words_right;
    Longs: Add add(Self) = add_longs.0;
    Longs: Shr shr(u32) = shift_longs_right;
}

impl<L: Lanes> Bytes<L> {
    /// Reads memory.
    #[inline(always)]
    pub fn load(lanes: L, bytes: &[u8; WIDTH]) -> Self {
        Self(lanes.load(bytes))
    }

    /// Reads `row` from `start`, with zeros beyond its end.
    #[inline(always)]
    pub fn load_from(lanes: L, row: &[u8], start: usize) -> Self {
        #[cold]
        fn padded(row: &[u8], start: usize) -> [u8; WIDTH] {
            let (mut bytes, rest) = ([0; WIDTH], row.get(start..).unwrap_or_default());
            bytes[..rest.len()].copy_from_slice(rest);
            bytes
        }
        match row.get(start..start + WIDTH).and_then(<[u8]>::first_chunk) {
            Some(bytes) => Self::load(lanes, bytes),
            None => Self::load(lanes, &padded(row, start)),
        }
    }

    /// The same in every lane.
    #[inline(always)]
    pub fn splat(lanes: L, value: u8) -> Self {
        Self::pairs(lanes, value, value)
    }

    /// `even` and `odd` in turn.
    #[inline(always)]
    pub fn pairs(lanes: L, even: u8, odd: u8) -> Self {
        Self(lanes.repeat(i32::from_ne_bytes([even, odd, even, odd])))
    }

    /// The lanes.
    #[inline(always)]
    pub fn array(self) -> [u8; WIDTH] {
        L::store(self.0)
    }

    /// The same bits.
    #[inline(always)]
    pub fn words(self) -> Words<L> {
        Words(self.0)
    }

    /// Whether every lane is 0.
    #[inline(always)]
    pub fn is_zero(self) -> bool {
        L::is_zero(self.0)
    }

    /// The sum of each pair of lanes.
    #[inline(always)]
    pub fn pair_sums(self) -> Words<L> {
        Words(L::pair_sums(self.0))
    }

    /// 255 where `self <= other`, else 0.
    #[inline(always)]
    pub fn at_most(self, other: Self) -> Self {
        self.min(other).equals(self)
    }

    /// `set` where `self` is 255, and `clear` where it is 0.
    #[inline(always)]
    pub fn select(self, set: Self, clear: Self) -> Self {
        clear ^ ((set ^ clear) & self)
    }

    /// Lanes of both in turn: from the first quarter of each half, then from the second.
    #[inline(always)]
    pub fn zip(self, other: Self) -> [Self; 2] {
        let [low, high] = L::zip::<1>(self.0, other.0);
        [Self(low), Self(high)]
    }
}

impl<L: Lanes> Words<L> {
    /// Reads memory.
    #[inline(always)]
    pub fn load(lanes: L, words: &[i16; 16]) -> Self {
        Self(lanes.load(bytemuck::cast_ref(words)))
    }

    /// The same in every lane.
    #[inline(always)]
    pub fn splat(lanes: L, value: i16) -> Self {
        Self::pairs(lanes, [value; 2])
    }

    /// The two in turn.
    #[inline(always)]
    pub fn pairs(lanes: L, pair: [i16; 2]) -> Self {
        Self(lanes.repeat(cast(pair)))
    }

    /// The lanes.
    #[inline(always)]
    pub fn array(self) -> [i16; 16] {
        cast(L::store(self.0))
    }

    /// The same bits.
    #[inline(always)]
    pub fn bytes(self) -> Bytes<L> {
        Bytes(self.0)
    }

    /// The same bits.
    #[inline(always)]
    pub fn longs(self) -> Longs<L> {
        Longs(self.0)
    }

    /// Like [`Bytes::zip`], for groups of `SIZE` bytes: 2, 4 or 8.
    #[inline(always)]
    pub fn zip<const SIZE: usize>(self, other: Self) -> [Self; 2] {
        let [low, high] = L::zip::<SIZE>(self.0, other.0);
        [Self(low), Self(high)]
    }
}

impl<L: Lanes> Longs<L> {
    /// The same in every lane.
    #[inline(always)]
    pub fn splat(lanes: L, value: i32) -> Self {
        Self(lanes.repeat(value))
    }

    /// The lanes.
    #[inline(always)]
    pub fn array(self) -> [i32; 8] {
        cast(L::store(self.0))
    }

    /// The same bits.
    #[inline(always)]
    pub fn words(self) -> Words<L> {
        Words(self.0)
    }
}
