//! The weights with which source samples make each sample of a scaled row or column.

use mpp_osal::MemoryError;
use mpp_osal::scratch::filled;

/// The fraction bits of a weight.
pub(super) const WEIGHT_BITS: u32 = 14;

/// Two source samples, by position, and their weights.
#[derive(Clone, Copy)]
pub(super) struct TapPair {
    pub at: [u32; 2],
    pub weights: [i16; 2],
}

/// The same number of taps for each position of the result.
pub(super) struct Taps {
    pairs: Vec<TapPair>,
    each: usize,
}

/// One component along one axis.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub from: usize,
    pub to: usize,
    /// Where in its cell a sample lies: a half, except down a field.
    pub centre: f64,
    /// The position of the first sample, and the distance to the next, in the source and in the result.
    pub first: usize,
    pub step: usize,
}

/// Catmull and Rom's cubic.
fn cubic(distance: f64) -> f64 {
    match distance.abs() {
        x if x < 1.0 => (1.5 * x - 2.5) * x * x + 1.0,
        x if x < 2.0 => ((2.5 - 0.5 * x) * x - 4.0) * x + 2.0,
        _ => 0.0,
    }
}

impl Axis {
    /// To shrink, the kernel is widened by the same ratio, which removes what would alias.
    fn stretch(self) -> f64 {
        (self.from as f64 / self.to as f64).max(1.0)
    }

    /// The cubic has twice the taps of the triangle, which is too slow where the result has many samples.
    fn is_cubic(self) -> bool {
        self.from >= 2 * self.to
    }

    fn kernel(self, distance: f64) -> f64 {
        if self.is_cubic() { cubic(distance) } else { (1.0 - distance.abs()).max(0.0) }
    }

    fn pairs(self) -> usize {
        (self.stretch() * if self.is_cubic() { 2.0 } else { 1.0 }).ceil() as usize
    }

    fn fill(self, index: usize, pairs: &mut [TapPair]) {
        let middle = (index as f64 + self.centre) * self.from as f64 / self.to as f64 - self.centre;
        let start = middle.floor() + 1.0 - pairs.len() as f64;
        let weight = |tap: usize| self.kernel((start + tap as f64 - middle) / self.stretch());
        let unit = f64::from(1 << WEIGHT_BITS) / (0..2 * pairs.len()).map(weight).sum::<f64>();
        // The running sum is what is rounded, so that the weights add up to exactly one.
        let (mut exact, mut given) = (0.0, 0);
        for tap in 0..2 * pairs.len() {
            exact += weight(tap) * unit;
            let (pair, sum) = (&mut pairs[tap / 2], (exact + 0.5).floor() as i32);
            pair.weights[tap % 2] = (sum - std::mem::replace(&mut given, sum)) as i16;
            let source = ((start + tap as f64).max(0.0) as usize).min(self.from - 1);
            pair.at[tap % 2] = (self.first + source * self.step) as u32;
        }
    }
}

impl Taps {
    /// For `len` positions, which the components share. Past its end, a component repeats its last sample.
    pub fn new(components: &[Axis], len: usize) -> Result<Self, MemoryError> {
        let each = components.iter().map(|axis| axis.pairs()).max().unwrap_or(1);
        let mut pairs = filled(len * each, TapPair { at: [0; 2], weights: [0; 2] })?;
        for (position, pairs) in pairs.chunks_exact_mut(each).enumerate() {
            if let Some(axis) = components.iter().find(|axis| position % axis.step == axis.first) {
                axis.fill((position / axis.step).min(axis.to - 1), pairs);
            }
        }
        Ok(Self { pairs, each })
    }

    /// Those of `N` positions, if each has one pair, as in enlarging.
    #[inline(always)]
    pub fn single_pairs<const N: usize>(&self, start: usize) -> Option<&[TapPair; N]> {
        self.pairs[start..].first_chunk().filter(|_| self.each == 1)
    }

    #[inline(always)]
    pub fn of(&self, position: usize) -> &[TapPair] {
        &self.pairs[position * self.each..][..self.each]
    }
}
