//! The search for one partition's vector.

use std::hint::select_unpredictable;

use mpp_simd::outlined;
use mpp_video::each;

use super::vectors::Bounds;
use crate::encode::effort::SearchEffort;
use crate::encode::entropy::Rates;
use crate::encode::kernels::{Kernels, Pattern};
use crate::encode::macroblock::Vector;
use crate::encode::picture::SearchArea;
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
    pub area: SearchArea<'a>,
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
    select_unpredictable(before < after, -size, size)
}

impl<K: Kernels, const W: usize, const H: usize> Search<'_, K, W, H> {
    #[inline(always)]
    fn cost<const MEASURE: bool>(&self, vector: Vector) -> u32 {
        let differences = match MEASURE {
            WHOLE => self.kernels.sad::<W, H, 1>(self.pattern, self.area.whole(vector)),
            SATD => self.kernels.satd::<W, H, 2>(self.pattern, self.area.blend(vector)),
        };
        differences + self.price(vector)
    }

    /// What sending `vector` is worth in differences.
    #[inline(always)]
    pub fn price(&self, vector: Vector) -> u32 {
        self.price_at(vector.wide())
    }

    #[inline(always)]
    fn price_at(&self, [x, y]: [i32; 2]) -> u32 {
        let [from_x, from_y] = self.predicted.wide();
        ((self.rates.difference(x - from_x) + self.rates.difference(y - from_y)) * self.lambda) >> 16
    }

    /// The best of `best` and of those `vectors` that have a bit in `chosen`. They are in bounds.
    #[inline(always)]
    fn choose<const MEASURE: bool>(&self, best: Found, vectors: &[Vector], chosen: u64) -> Found {
        let search = self;
        outlined!(self.kernels, |search, best, vectors, chosen| {
            let mut best = best;
            for vector in Places(chosen).map(|index| vectors[index]) {
                let cost = search.cost::<MEASURE>(vector);
                best.vector = select_unpredictable(cost < best.cost, vector, best.vector);
                best.cost = best.cost.min(cost);
            }
            best
        })
    }

    /// Walks downhill by SATD, `stride` quarter samples at a time and at most `steps` times.
    #[inline(always)]
    fn descend(&self, mut best: Found, stride: i16, steps: u8) -> Found {
        let mut ahead = 0b1111_u64;
        for _ in 0..steps {
            let mut least = best.cost << 3;
            for index in Places(ahead & self.bounds.room(best.vector, stride)).map(|index| index % 4) {
                least = least.min(self.cost::<SATD>(best.vector + CROSS[index] * stride) << 3 | 4 | index as u32);
            }
            if least & 4 == 0 {
                break;
            }
            let way = least as usize & 3;
            ahead = 0b1111 ^ 1 << (way ^ 1);
            best = Found { vector: best.vector + CROSS[way] * stride, cost: least >> 3 };
        }
        best
    }

    /// Walks downhill in whole samples.
    #[inline(always)]
    fn settle(&self, start: Found) -> Coarse {
        let search = self;
        outlined!(self.kernels, |search, start| {
            let ([mut x, mut y], mut cost, mut offset) = (start.vector.wide(), start.cost, Vector::ZERO);
            let [[least_x, least_y], [most_x, most_y]] = search.bounds.corners().map(Vector::wide);
            for _ in 0..search.effort.whole_steps {
                // The reference's border is wider than the bounds need.
                let sads = search.kernels.sads_around::<W, H>(search.pattern, search.area.framed([x, y]));
                let room = [x > least_x, x < most_x, y > least_y, y < most_y];
                let around = each!(way in [0, 1, 2, 3] => {
                    let [right, down] = CROSS[way].wide();
                    select_unpredictable(room[way], sads[way] + search.price_at([x + 4 * right, y + 4 * down]), BARRED)
                });
                let keys = each!(way in [0, 1, 2, 3] => around[way] << 2 | way as u32);
                let least = keys[0].min(keys[1]).min(keys[2].min(keys[3]));
                if least >> 2 >= cost {
                    offset = Vector::new(low_point(around[0], cost, around[1]), low_point(around[2], cost, around[3]));
                    break;
                }
                let [right, down] = CROSS[least as usize & 3].wide();
                (x, y, cost) = (x + 4 * right, y + 4 * down, least >> 2);
            }
            let vector = Vector::new(x as i16, y as i16);
            Coarse { found: Found { vector, cost }, estimate: search.bounds.clamp(vector + offset) }
        })
    }

    /// The best vector in whole samples, from the predicted one and from `starts`, by SAD.
    #[inline(always)]
    pub fn coarse<const N: usize>(&self, starts: &[Vector; N]) -> Coarse {
        let vectors = each!(i in [0, 1, 2, 3, 4, 5, 6, 7] => *starts.get(i.wrapping_sub(1)).unwrap_or(&self.predicted));
        let (vectors, distinct) = self.kernels.distinct_starts::<N>(vectors, self.bounds.corners());
        self.settle(self.choose::<WHOLE>(Found::NONE, &vectors, distinct.into()))
    }

    /// The better of `coarse` and of a vector of whole samples.
    pub fn or_at(&self, coarse: Coarse, vector: Vector) -> Coarse {
        let found = self.choose::<WHOLE>(coarse.found, &[self.bounds.clamp(vector)], 1);
        if found.cost < coarse.found.cost { Coarse { found, estimate: found.vector } } else { coarse }
    }

    /// Looks further afield, round a `centre` in whole samples. Each macroblock, by its `index`, takes other probes, and
    /// passes on what it finds.
    pub fn explore(&self, near: Coarse, centre: Vector, index: usize, probes: usize) -> Coarse {
        let mut vectors = [Vector::ZERO; 64];
        for (probe, vector) in vectors[..probes].iter_mut().enumerate() {
            *vector = self.bounds.clamp(centre + SCATTER[(index * probes + probe) % SCATTER.len()]);
        }
        let start = self.choose::<WHOLE>(Found::NONE, &vectors, u64::MAX >> (64 - probes));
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
        let [a, b, c] = [self.bounds.clamp(first), self.bounds.clamp(self.predicted), self.bounds.clamp(second)];
        self.choose::<SATD>(Found::NONE, &[a, b, c], 1 | u64::from(b != a) << 1 | u64::from((c != a) & (c != b)) << 2)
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
                best = search.descend(best, stride, steps);
            }
            best
        })
    }
}
