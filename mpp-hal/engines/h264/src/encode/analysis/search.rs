//! The search for one partition's vector.

use std::hint::select_unpredictable;

use mpp_simd::outlined;

use super::vectors::Bounds;
use crate::encode::effort::SearchEffort;
use crate::encode::entropy::Rates;
use crate::encode::kernels::{Kernels, Pattern};
use crate::encode::macroblock::Vector;
use crate::encode::picture::Outlook;
use crate::encode::residual::Places;

/// A vector, and the sum of the differences that it leaves and of its price.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub vector: Vector,
    pub cost: u32,
}

impl Found {
    pub const NONE: Self = Self { vector: Vector::ZERO, cost: BARRED };
}

/// The best vector in whole samples.
#[derive(Clone, Copy, Debug)]
pub struct Coarse {
    pub found: Found,
    /// Where between the samples the costs round it point to.
    pub estimate: Vector,
}

/// A partition of `W` by `H` samples in one reference.
pub struct Search<'a, K, const W: usize, const H: usize> {
    pub kernels: K,
    pub pattern: &'a Pattern,
    pub outlook: Outlook<'a>,
    pub predicted: Vector,
    pub bounds: Bounds,
    pub rates: &'a Rates,
    /// What one bit is worth in differences, times 256.
    pub lambda: u32,
    pub effort: &'a SearchEffort,
}

/// Left, right, up and down: each is opposite to its index with the low bit flipped.
pub const CROSS: [Vector; 4] = [Vector::new(-1, 0), Vector::new(1, 0), Vector::new(0, -1), Vector::new(0, 1)];

/// Offsets of 3 to 64 whole samples, dense near the centre. Each turns by the golden angle from the one before, and
/// lengths follow another irrational step, so any run of them is spread evenly. Motion is more often sideways.
static SCATTER: [Vector; 256] = {
    let (mut offsets, mut index) = ([Vector::ZERO; 256], 0);
    let (mut x, mut y) = (1.0_f64, 0.0_f64);
    while index < 256 {
        let share = (index * 106 % 256) as f64 / 256.0;
        let length = 3.0 + share * (13.0 + 48.0 * share * share);
        offsets[index] = Vector::new(4 * (length * x) as i16, 4 * (0.6 * length * y) as i16);
        (x, y) = (-0.737_369 * x - 0.675_490 * y, 0.675_490 * x - 0.737_369 * y);
        index += 1;
    }
    offsets
};

/// What measures a prediction: SAD at whole samples, or SATD at any.
const WHOLE: bool = false;
const SATD: bool = true;

/// The cost of a vector that is out of bounds.
const BARRED: u32 = u32::MAX / 64;

/// The low point, in quarters, of a V through three costs of which the middle one is the least.
#[inline(always)]
fn low_point(before: u32, middle: u32, after: u32) -> i16 {
    let (lean, depth) = (before.abs_diff(after), before.max(after).saturating_sub(middle));
    let size = i16::from(4 * lean > depth) + i16::from(8 * lean > 7 * depth);
    if before < after { -size } else { size }
}

impl<K: Kernels, const W: usize, const H: usize> Search<'_, K, W, H> {
    #[inline(always)]
    fn cost<const MEASURE: bool>(&self, vector: Vector) -> u32 {
        let differences = match MEASURE {
            WHOLE => self.kernels.sad::<W, H, 1>(self.pattern, self.outlook.whole(vector)),
            SATD => self.kernels.satd::<W, H, 2>(self.pattern, self.outlook.blend(vector)),
        };
        differences + self.price(vector)
    }

    /// What sending `vector` is worth in differences.
    #[inline(always)]
    pub fn price(&self, vector: Vector) -> u32 {
        let difference = vector - self.predicted;
        ((self.rates.difference(difference.x) + self.rates.difference(difference.y)) * self.lambda) >> 16
    }

    /// The best of `best` and of `vectors`, which are in bounds.
    #[inline(always)]
    fn choose<const MEASURE: bool>(&self, best: Found, vectors: &[Vector]) -> Found {
        let search = self;
        outlined!(self.kernels, |search, best, vectors| {
            let mut best = best;
            for &vector in vectors {
                let cost = search.cost::<MEASURE>(vector);
                best.vector = select_unpredictable(cost < best.cost, vector, best.vector);
                best.cost = best.cost.min(cost);
            }
            best
        })
    }

    /// Walks downhill by `stride` quarter samples, at most `steps` times. Also returns the last costs round the walk.
    #[inline(always)]
    fn descend<const MEASURE: bool>(&self, mut best: Found, stride: i16, steps: u8) -> (Found, [u32; 4]) {
        let (mut around, mut ahead) = ([BARRED; 4], 0b1111_u64);
        for _ in 0..steps {
            let mut least = best.cost << 3;
            for index in Places(ahead & self.bounds.room(best.vector, stride)).map(|index| index % 4) {
                around[index] = self.cost::<MEASURE>(best.vector + CROSS[index] * stride);
                least = least.min(around[index] << 3 | 4 | index as u32);
            }
            if least & 4 == 0 {
                break;
            }
            let way = least as usize & 3;
            (around, ahead) = ([BARRED; 4], 0b1111 ^ 1 << (way ^ 1));
            around[way ^ 1] = best.cost;
            best = Found { vector: best.vector + CROSS[way] * stride, cost: least >> 3 };
        }
        (best, around)
    }

    #[inline(always)]
    fn settle(&self, start: Found) -> Coarse {
        let search = self;
        outlined!(self.kernels, |search, start| {
            let (found, [left, right, up, down]) = search.descend::<WHOLE>(start, 4, search.effort.whole_steps);
            let offset = Vector::new(low_point(left, found.cost, right), low_point(up, found.cost, down));
            Coarse { found, estimate: search.bounds.clamp(found.vector + offset) }
        })
    }

    /// The best vector in whole samples, from the predicted one and from `starts`, by SAD.
    #[inline(always)]
    pub fn coarse<const N: usize>(&self, starts: &[Vector; N]) -> Coarse {
        let mut list = Distinct::<8>::new(self.bounds.clamp(self.predicted.rounded()));
        for start in starts {
            list.add(self.bounds.clamp(start.rounded()));
        }
        self.settle(self.choose::<WHOLE>(Found::NONE, list.vectors()))
    }

    /// The better of `coarse` and of a vector of whole samples.
    pub fn or_at(&self, coarse: Coarse, vector: Vector) -> Coarse {
        let found = self.choose::<WHOLE>(coarse.found, &[self.bounds.clamp(vector)]);
        if found.cost < coarse.found.cost { Coarse { found, estimate: found.vector } } else { coarse }
    }

    /// Looks further afield. Each macroblock, by its `index`, takes other probes, and passes on what it finds.
    pub fn explore(&self, near: Coarse, index: usize, probes: usize) -> Coarse {
        let mut vectors = [Vector::ZERO; 64];
        for (probe, vector) in vectors[..probes].iter_mut().enumerate() {
            *vector = self.bounds.clamp(near.found.vector + SCATTER[(index * probes + probe) % SCATTER.len()]);
        }
        let start = self.choose::<WHOLE>(Found::NONE, &vectors[..probes]);
        if 4 * start.cost > 5 * near.found.cost {
            return near;
        }
        let far = self.settle(start);
        if far.found.cost < near.found.cost { far } else { near }
    }

    /// Takes a result of [`coarse`](Self::coarse) to quarter samples. `hint` is a likely vector.
    #[inline(always)]
    pub fn refine(&self, coarse: Coarse, hint: Vector) -> Found {
        self.polish(coarse.estimate, hint)
    }

    /// The best of two vectors and the predicted one.
    #[inline(always)]
    fn best_of(&self, first: Vector, second: Vector) -> Found {
        let mut list = Distinct::<4>::new(self.bounds.clamp(first));
        list.add(self.bounds.clamp(self.predicted));
        list.add(self.bounds.clamp(second));
        self.choose::<SATD>(Found::NONE, list.vectors())
    }

    /// The better of `vector` and the predicted one.
    #[inline(always)]
    pub fn either(&self, vector: Vector) -> Found {
        self.best_of(vector, vector)
    }

    /// Walks downhill in fractions of a sample from the best of two vectors and the predicted one, by SATD.
    #[inline(always)]
    pub fn polish(&self, first: Vector, second: Vector) -> Found {
        let (search, start) = (self, self.best_of(first, second));
        outlined!(self.kernels, |search, start| {
            let mut best = start;
            for (stride, steps) in [(2, search.effort.half_steps), (1, search.effort.quarter_steps)] {
                best = search.descend::<SATD>(best, stride, steps).0;
            }
            best
        })
    }
}

/// Up to `N` different vectors, gathered with no branch.
struct Distinct<const N: usize> {
    vectors: [Vector; N],
    count: usize,
    /// All that were offered. Their places are constants, so they stay in registers.
    offered: [Vector; N],
    offers: usize,
}

impl<const N: usize> Distinct<N> {
    #[inline(always)]
    fn new(first: Vector) -> Self {
        Self { vectors: [first; N], count: 1, offered: [first; N], offers: 1 }
    }

    #[inline(always)]
    fn add(&mut self, vector: Vector) {
        let known = self.offered.iter().fold(false, |known, &other| known | (other == vector));
        (self.offered[self.offers], self.vectors[self.count % N]) = (vector, vector);
        self.offers += 1;
        self.count += usize::from(!known);
    }

    #[inline(always)]
    fn vectors(&self) -> &[Vector] {
        &self.vectors[..self.count]
    }
}
