//! The first pass of scaling: one row of the result, from the source rows around it.

use mpp_simd::lanes::{Bytes, Lanes, Longs, WIDTH, Words};

use super::taps::WEIGHT_BITS;

/// The fraction bits that 8-bit samples have between the passes.
pub(super) const SPARE_BITS: u32 = 6;
/// With at most so many pairs, weights of [`SPARE_BITS`] are fine enough, and sums fit words.
const FEW_PAIRS: usize = 4;
const SHIFT: u32 = WEIGHT_BITS - SPARE_BITS;

/// Two rows and their weights.
pub(super) type Pair<'a> = ([&'a [u8]; 2], [i16; 2]);

/// Turns unsigned words into signed ones, and back.
#[inline(always)]
pub(super) fn flipped<L: Lanes>(lanes: L, words: Bytes<L>) -> Bytes<L> {
    words ^ Words::splat(lanes, i16::MIN).bytes()
}

/// Samples are words if `WIDE`, else bytes.
#[inline(always)]
pub(super) fn down<L: Lanes, const WIDE: bool>(lanes: L, pairs: &mut [Pair<'_>], row: &mut [[i16; 16]]) {
    let (whole, each) = (pairs[0].0[0].len() / WIDTH, if WIDE { 1 } else { 2 });
    if !WIDE && pairs.len() <= FEW_PAIRS {
        coarsen(pairs);
    }
    // The last, short vector has a loop of its own, since a call that pads it would make the other spill its sums.
    let (row, tail) = row.split_at_mut(each * whole);
    for (index, result) in row.chunks_exact_mut(each).enumerate() {
        vector::<L, WIDE, true>(lanes, pairs, index, result);
    }
    if !tail.is_empty() {
        vector::<L, WIDE, false>(lanes, pairs, whole, tail);
    }
}

/// Rounds the running sum, so that the weights still add up to one. Both bytes of a pair go in both its words.
fn coarsen(pairs: &mut [Pair<'_>]) {
    let (mut exact, mut given) = (1 << (SHIFT - 1), 0);
    for (_, weights) in pairs {
        let bytes = weights.map(|weight| {
            exact += i32::from(weight);
            ((exact >> SHIFT) - std::mem::replace(&mut given, exact >> SHIFT)) as u8
        });
        *weights = [i16::from_le_bytes(bytes); 2];
    }
}

#[inline(always)]
fn load<L: Lanes, const WHOLE: bool>(lanes: L, row: &[u8], index: usize) -> Bytes<L> {
    if WHOLE { Bytes::load(lanes, &row.as_chunks().0[index]) } else { Bytes::load_from(lanes, row, WIDTH * index) }
}

#[inline(always)]
fn vector<L: Lanes, const WIDE: bool, const WHOLE: bool>(
    lanes: L,
    pairs: &[Pair<'_>],
    index: usize,
    result: &mut [[i16; 16]],
) {
    macro_rules! for_pairs {
        (|$first:ident, $second:ident, $weights:ident| $body:block) => {
            for &([first, second], weights) in pairs {
                let ($first, $second) = (load::<L, WHOLE>(lanes, first, index), load::<L, WHOLE>(lanes, second, index));
                let $weights = Words::pairs(lanes, weights);
                $body
            }
        };
    }
    if WIDE {
        let mut sums = [Longs::splat(lanes, 1 << (WEIGHT_BITS - 1)); 2];
        for_pairs!(|first, second, weights| {
            let [low, high] = flipped(lanes, first).words().zip::<2>(flipped(lanes, second).words());
            sums = [sums[0] + low.weigh(weights), sums[1] + high.weigh(weights)];
        });
        result[0] = (sums[0] >> WEIGHT_BITS).pack(sums[1] >> WEIGHT_BITS).array();
    } else if pairs.len() <= FEW_PAIRS {
        let mut sums = [Words::splat(lanes, 0); 2];
        for_pairs!(|first, second, weights| {
            let [low, high] = first.zip(second);
            sums = [sums[0] + low.weigh(weights.bytes()), sums[1] + high.weigh(weights.bytes())];
        });
        (result[0], result[1]) = (sums[0].array(), sums[1].array());
    } else {
        let (zero, mut sums) = (Bytes::splat(lanes, 0), [Longs::splat(lanes, 1 << (SHIFT - 1)); 4]);
        for_pairs!(|first, second, weights| {
            let [low, high] = first.zip(second);
            let ([a, b], [c, d]) = (low.zip(zero), high.zip(zero));
            sums[0] = sums[0] + a.words().weigh(weights);
            sums[1] = sums[1] + b.words().weigh(weights);
            sums[2] = sums[2] + c.words().weigh(weights);
            sums[3] = sums[3] + d.words().weigh(weights);
        });
        result[0] = (sums[0] >> SHIFT).pack(sums[1] >> SHIFT).array();
        result[1] = (sums[2] >> SHIFT).pack(sums[3] >> SHIFT).array();
    }
}
