//! Vectors of samples: 32 of 8 bits, or 16 of the [`DEEP_BITS`] that all deeper ones are filtered with.
//!
//! Whatever a filter measures and remembers, it takes from the highest eight bits. So thresholds, statistics and
//! history mean the same at every depth, and only the last step, which makes the samples, has two forms.

use mpp_simd::lanes::{Bytes, Lanes, WIDTH, Words};

pub(crate) const DEEP_BITS: u32 = 12;
/// One code of an 8-bit sample, in a deep one.
pub(crate) const CODE: i16 = 1 << (DEEP_BITS - 8);

/// The operations that have the same meaning at both depths. [`Bytes`] describes them.
pub(crate) trait Samples<L: Lanes>: Copy {
    type Array;

    fn load(lanes: L, array: &Self::Array) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn distance(self, other: Self) -> Self;
    fn average(self, other: Self) -> Self;
    fn is_zero(self) -> bool;
    /// `then` where `self <= limit`, and `otherwise` elsewhere.
    fn if_at_most(self, limit: Self, then: Self, otherwise: Self) -> Self;
}

/// Each line gives a method and its form for words.
macro_rules! implement {
    ($($name:ident = |$a:ident, $b:ident| $words:expr;)+) => {
        impl<L: Lanes> Samples<L> for Bytes<L> {
            type Array = [u8; WIDTH];

            #[inline(always)]
            fn load(lanes: L, array: &Self::Array) -> Self {
                Bytes::load(lanes, array)
            }

            $(#[inline(always)]
            fn $name(self, other: Self) -> Self {
                Bytes::$name(self, other)
            })+

            #[inline(always)]
            fn is_zero(self) -> bool {
                Bytes::is_zero(self)
            }

            #[inline(always)]
            fn if_at_most(self, limit: Self, then: Self, otherwise: Self) -> Self {
                self.at_most(limit).select(then, otherwise)
            }
        }

        impl<L: Lanes> Samples<L> for Words<L> {
            type Array = [i16; 16];

            #[inline(always)]
            fn load(lanes: L, array: &Self::Array) -> Self {
                Words::load(lanes, array)
            }

            $(#[inline(always)]
            fn $name(self, other: Self) -> Self {
                let ($a, $b) = (self, other);
                $words
            })+

            #[inline(always)]
            fn is_zero(self) -> bool {
                self.bytes().is_zero()
            }

            #[inline(always)]
            fn if_at_most(self, limit: Self, then: Self, otherwise: Self) -> Self {
                ((limit - self) >> 15).bytes().select(otherwise.bytes(), then.bytes()).words()
            }
        }
    };
}

implement! {
    min = |a, b| Words::min(a, b);
    max = |a, b| Words::max(a, b);
    plus = |a, b| a + b;
    minus = |a, b| a.max(b) - b;
    distance = |a, b| a.max(b) - a.min(b);
    average = |a, b| a + b - ((a + b) >> 1);
}

/// The words that two columns share, for each column of one half of their 32.
#[inline(always)]
pub(crate) fn for_each_column<L: Lanes>(lanes: L, shared: &[i16; 16], half: usize) -> Words<L> {
    const DOUBLED: [u8; WIDTH] =
        [0, 1, 0, 1, 2, 3, 2, 3, 4, 5, 4, 5, 6, 7, 6, 7, 8, 9, 8, 9, 10, 11, 10, 11, 12, 13, 12, 13, 14, 15, 14, 15];
    let own = shared.as_chunks::<8>().0[half % 2];
    Words::load(lanes, &bytemuck::cast([own, own])).bytes().look_up(Bytes::load(lanes, &DOUBLED)).words()
}
