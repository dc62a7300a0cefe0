//! The search for one partition's vector.

use mpp_simd::outlined;

use super::vectors::Bounds;
use crate::encode::effort::SearchEffort;
use crate::encode::entropy::Rates;
use crate::encode::kernels::{Kernels, Pattern};
use crate::encode::macroblock::Vector;
use crate::encode::picture::Reference;

/// A vector, and the sum of the differences that it leaves and of its price.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub vector: Vector,
    pub cost: u32,
}

/// A partition of `W` by `H` samples in one reference.
pub struct Search<'a, K, const W: usize, const H: usize> {
    pub kernels: K,
    pub pattern: &'a Pattern,
    pub reference: &'a Reference<'a>,
    /// The partition's place in the picture.
    pub at: [usize; 2],
    pub predicted: Vector,
    pub bounds: Bounds,
    pub rates: &'a Rates,
    /// What one bit is worth in differences, times 256.
    pub lambda: u32,
    pub effort: &'a SearchEffort,
}

/// Left, right, up and down: each is opposite to its index with the low bit flipped.
const CROSS: [Vector; 4] = [Vector::new(-1, 0), Vector::new(1, 0), Vector::new(0, -1), Vector::new(0, 1)];

/// What measures a prediction: SAD at whole samples, SAD at any, or SATD at any.
const WHOLE: u8 = 0;
const SAD: u8 = 1;
const SATD: u8 = 2;

impl<K: Kernels, const W: usize, const H: usize> Search<'_, K, W, H> {
    #[inline(always)]
    fn cost<const MEASURE: u8>(&self, vector: Vector) -> u32 {
        let (kernels, search) = (self.kernels, self);
        let differences = match MEASURE {
            WHOLE => kernels.sad::<W, H, 1>(self.pattern, [self.reference.whole(self.at, vector)]),
            SAD => outlined!(kernels, |search, vector| {
                kernels.sad::<W, H, 2>(search.pattern, search.reference.blend(search.at, vector))
            }),
            _ => outlined!(kernels, |search, vector| {
                kernels.satd::<W, H, 2>(search.pattern, search.reference.blend(search.at, vector))
            }),
        };
        let difference = vector - self.predicted;
        differences
            + (((self.rates.difference(difference.x) + self.rates.difference(difference.y)) * self.lambda) >> 16)
    }

    #[inline(always)]
    fn consider<const MEASURE: u8>(&self, vector: Vector, best: &mut Found) {
        let cost = self.cost::<MEASURE>(vector);
        *best = std::hint::select_unpredictable(cost < best.cost, Found { vector, cost }, *best);
    }

    /// Walks downhill by `stride` quarter samples, at most `steps` times.
    #[inline(always)]
    fn descend<const MEASURE: u8>(&self, best: &mut Found, stride: i16, steps: u8) {
        let mut back = CROSS.len();
        for _ in 0..steps {
            let inside = self.bounds.surrounds(best.vector, stride);
            let mut least = best.cost << 3;
            for (index, step) in CROSS.into_iter().enumerate() {
                let vector = best.vector + step * stride;
                if index != back && (inside || self.bounds.contains(vector)) {
                    least = least.min(self.cost::<MEASURE>(vector) << 3 | 4 | index as u32);
                }
            }
            if least & 4 == 0 {
                break;
            }
            *best = Found { vector: best.vector + CROSS[least as usize & 3] * stride, cost: least >> 3 };
            back = least as usize & 3 ^ 1;
        }
    }

    /// The best vector in whole samples, from the predicted one and from `starts`, by SAD.
    #[inline(always)]
    pub fn coarse(&self, starts: &[Vector]) -> Found {
        let search = self;
        outlined!(self.kernels, |search, starts| {
            let first = search.bounds.clamp(search.predicted.rounded());
            let (mut best, mut previous) = (Found { vector: first, cost: search.cost::<WHOLE>(first) }, first);
            for start in starts {
                let vector = search.bounds.clamp(start.rounded());
                if vector != first && vector != previous && vector != best.vector {
                    search.consider::<WHOLE>(vector, &mut best);
                }
                previous = vector;
            }
            let poor = best.cost > (search.effort.poor * search.lambda) >> 8;
            let mut stride = if poor { search.effort.widest_stride * 4 } else { 4 };
            while stride >= 4 {
                search.descend::<WHOLE>(&mut best, stride, search.effort.whole_steps);
                stride /= 2;
            }
            best
        })
    }

    /// Takes a result of [`coarse`](Self::coarse) to quarter samples. `hint` is a likely vector.
    #[inline(always)]
    pub fn refine(&self, coarse: Found, hint: Vector) -> Found {
        let search = self;
        outlined!(self.kernels, |search, coarse, hint| {
            let (mut best, effort) = (coarse, search.effort);
            let predicted = search.bounds.clamp(search.predicted);
            if predicted != coarse.vector {
                search.consider::<SAD>(predicted, &mut best);
            }
            if hint != predicted && hint != coarse.vector {
                search.consider::<SAD>(search.bounds.clamp(hint), &mut best);
            }
            if best.vector == coarse.vector || effort.always_half {
                search.descend::<SAD>(&mut best, 2, effort.half_steps);
            }
            if effort.satd {
                best.cost = search.cost::<SATD>(best.vector);
                if best.vector != predicted {
                    search.consider::<SATD>(predicted, &mut best);
                }
                search.descend::<SATD>(&mut best, 1, effort.quarter_steps);
            } else {
                search.descend::<SAD>(&mut best, 1, effort.quarter_steps);
            }
            best
        })
    }
}
