//! What each block of a small picture costs: alone, and predicted from one picture or two.

use mpp_osal::{Helpers, share_items};
use mpp_simd::{CpuLevel, dispatch};

use super::kernels::{Fine, Kernels, Patch};
use super::small::{REACH, Small, View};
use crate::encode::Motion;

/// The rows of blocks that one thread searches together. Bands do not read each other's results.
const BAND: usize = 4;
/// The longest vector in small samples.
const LONGEST: i32 = 500;
/// What intra prediction costs more than motion, for its mode.
const INTRA_PRICE: i32 = 24;
/// A block whose SAD is no higher than this is not searched further.
const GOOD_SAD: i32 = 64;
/// With a higher SAD than this, a search between neighbouring frames looks further afield.
const POOR_SAD: i32 = 400;
/// What a vector's SAD counts more if it is not the first that is tried.
const CHANGE_PRICE: i32 = 6;

/// How a block is best predicted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    /// In the earlier reference and in the later one.
    pub vectors: [Motion; 2],
    /// The SATD that is left, which is at most that of intra prediction.
    pub cost: u16,
    /// Which of the two references it uses. With neither, it is intra.
    pub uses: [bool; 2],
}

/// The threads and the instructions to search with.
#[derive(Clone, Copy)]
pub struct Means<'a> {
    pub level: CpuLevel,
    pub helpers: &'a dyn Helpers,
}

#[inline(always)]
fn mean(a: &Fine, b: &Fine) -> Fine {
    let mut mean = *a;
    for (mean, b) in mean.as_flattened_mut().iter_mut().zip(b.as_flattened()) {
        *mean = (*mean + b) >> 1;
    }
    mean
}

/// The SATD after the best of vertical prediction, horizontal prediction and their mean.
#[inline(always)]
fn intra_cost(kernels: impl Kernels, view: View<'_>) -> u16 {
    let (own, above, beside) = (kernels.widen(view.at([0, 0])), view.at([0, -1]), view.at([-1, 0]));
    let (top, mut vertical, mut horizontal) = (kernels.widen(above)[0], Fine::default(), Fine::default());
    for y in 0..4 {
        for half in 0..2 {
            vertical[y][8 * half..][..8].copy_from_slice(&top[..8]);
            horizontal[y][8 * half..][..8].fill(4 * i16::from(beside.row(y + 4 * half)[0]));
        }
    }
    let straight = kernels.satd(&own, &vertical).min(kernels.satd(&own, &horizontal));
    (straight.min(kernels.satd(&own, &mean(&vertical, &horizontal))) + INTRA_PRICE as u32) as u16
}

/// Finds the intra cost of each block.
pub fn intra_costs(means: Means<'_>, picture: &Small, costs: &mut [u16]) {
    share_items(means.helpers, costs.chunks_mut(BAND * picture.columns).enumerate(), |bands| {
        for (band, costs) in bands {
            dispatch!(means.level, kernels => for (row, costs) in (BAND * band..).zip(costs.chunks_mut(picture.columns)) {
                for (column, cost) in costs.iter_mut().enumerate() {
                    *cost = intra_cost(kernels, picture.seen_from(column, row));
                }
            });
        }
    });
}

/// The search for one block in one reference. Its places are in whole samples.
struct Search<'a, K> {
    kernels: K,
    own: Patch<'a>,
    reference: View<'a>,
    least: [i32; 2],
    most: [i32; 2],
}

/// The low point, in eighths, of a V through three costs of which the middle one is the least.
#[inline(always)]
fn low_point(before: i32, middle: i32, after: i32) -> i32 {
    (4 * (before - after) / (before.max(after) - middle).max(1)).clamp(-4, 4)
}

impl<K: Kernels> Search<'_, K> {
    #[inline(always)]
    fn inside(&self, [x, y]: [i32; 2]) -> [i32; 2] {
        [x.max(self.least[0]).min(self.most[0]), y.max(self.least[1]).min(self.most[1])]
    }

    #[inline(always)]
    fn nearest(&self, [x, y]: Motion) -> [i32; 2] {
        self.inside([(i32::from(x) + 4) >> 3, (i32::from(y) + 4) >> 3])
    }

    #[inline(always)]
    fn sad(&self, place: [i32; 2]) -> i32 {
        self.kernels.sad(self.own, self.reference.at(place)) as i32
    }

    /// The best vector near `starts`. With a `turn`, which differs from block to block, it may probe far away.
    #[inline(always)]
    fn run(&self, starts: [Motion; 5], turn: Option<usize>) -> Motion {
        let first = self.nearest(starts[0]);
        let (mut best, mut cost) = (first, self.sad(first));
        if cost <= GOOD_SAD && first == [0; 2] {
            return [0; 2];
        }
        let mut last = first;
        for start in &starts[1..] {
            let place = self.nearest(*start);
            if place != first && place != last {
                let sad = self.sad(place);
                if sad + CHANGE_PRICE < cost {
                    (best, cost) = (place, sad);
                }
                last = place;
            }
        }
        if let Some(turn) = turn.filter(|_| cost > POOR_SAD) {
            let (centre, reach) = (best, 2 << (turn % 4));
            for [x, y] in [[-2, 0], [2, 0], [-1, -1], [1, -1], [-1, 1], [1, 1]] {
                let place = self.inside([centre[0] + reach * x, centre[1] + reach * y]);
                let sad = self.sad(place);
                if sad + 4 * CHANGE_PRICE < cost {
                    (best, cost) = (place, sad);
                }
            }
        }
        for _ in 0..8 {
            let [x, y] = best;
            let around = [[x - 1, y], [x + 1, y], [x, y - 1], [x, y + 1]];
            let sads = [self.sad(around[0]), self.sad(around[1]), self.sad(around[2]), self.sad(around[3])];
            let least = (sads[0] << 2).min(sads[1] << 2 | 1).min(sads[2] << 2 | 2).min(sads[3] << 2 | 3);
            let next = around[least as usize & 3];
            if least >> 2 >= cost || self.inside(next) != next {
                let fractions = [low_point(sads[0], cost, sads[1]), low_point(sads[2], cost, sads[3])];
                return [(8 * x + fractions[0]) as i16, (8 * y + fractions[1]) as i16];
            }
            (best, cost) = (next, least >> 2);
        }
        [8 * best[0] as i16, 8 * best[1] as i16]
    }

    #[inline(always)]
    fn predict(&self, [x, y]: Motion) -> Fine {
        let patch = self.reference.at([i32::from(x >> 3), i32::from(y >> 3)]);
        if (x | y) & 7 == 0 { self.kernels.widen(patch) } else { self.kernels.interpolate(patch, [x & 7, y & 7]) }
    }
}

/// The vector in the earlier reference, to a sample of the frame, that most of the blocks that move have, if most have
/// one: Boyer and Moore's vote.
pub fn commonest(links: &[Link]) -> Motion {
    let (mut leader, mut lead) = ([0; 2], 0);
    for link in links.iter().filter(|link| link.uses[0]) {
        let [x, y] = link.vectors[0];
        if x.abs().max(y.abs()) < 16 {
            continue;
        } else if lead == 0 {
            (leader, lead) = ([x, y], 1);
        } else {
            lead += if x.abs_diff(leader[0]).max(y.abs_diff(leader[1])) <= 4 { 1 } else { -1 };
        }
    }
    leader
}

/// A picture, and those that it is predicted from.
pub struct Comparison<'a> {
    pub picture: &'a Small,
    pub intra: &'a [u16],
    pub earlier: &'a Small,
    pub later: Option<&'a Small>,
    /// For each reference, a vector that much of the picture may have.
    pub drifts: [Motion; 2],
    /// The vectors that the search starts from are only a guess.
    pub explores: bool,
}

impl Comparison<'_> {
    /// Finds each block's link, starting from the vectors that it holds.
    pub fn link(&self, means: Means<'_>, links: &mut [Link]) {
        share_items(means.helpers, links.chunks_mut(BAND * self.picture.columns).enumerate(), |bands| {
            for (band, links) in bands {
                dispatch!(means.level, kernels => self.link_band(kernels, BAND * band, links));
            }
        });
    }

    #[inline(always)]
    fn link_band<K: Kernels>(&self, kernels: K, first_row: usize, links: &mut [Link]) {
        let Small { columns, rows, .. } = *self.picture;
        for row in first_row..first_row + links.len() / columns {
            for column in 0..columns {
                let (at, patch) =
                    ((row - first_row) * columns + column, self.picture.seen_from(column, row).at([0; 2]));
                let least = [column, row].map(|at| (-8 * at as i32 - REACH).max(-LONGEST));
                let most = [columns - column, rows - row].map(|left| (8 * left as i32 - 8 + REACH).min(LONGEST));
                let (own, mut predictions) = (kernels.widen(patch), [Fine::default(); 2]);
                let mut link = Link { cost: self.intra[row * columns + column], ..Link::default() };
                for (list, reference) in [Some(self.earlier), self.later].into_iter().enumerate() {
                    let Some(reference) = reference else { break };
                    let search =
                        Search { kernels, own: patch, reference: reference.seen_from(column, row), least, most };
                    let near = [at, at.saturating_sub(1), at.checked_sub(columns).unwrap_or(at)];
                    let [own_start, left, above] = near.map(|at| links[at].vectors[list]);
                    let starts = [own_start, left, above, self.drifts[list], [0; 2]];
                    link.vectors[list] = search.run(starts, self.explores.then_some(column + row));
                    predictions[list] = search.predict(link.vectors[list]);
                    link.consider(kernels.satd(&own, &predictions[list]), [list == 0, list == 1]);
                }
                if self.later.is_some() {
                    link.consider(kernels.satd(&own, &mean(&predictions[0], &predictions[1])), [true; 2]);
                }
                links[at] = link;
            }
        }
    }
}

impl Link {
    #[inline(always)]
    fn consider(&mut self, cost: u32, uses: [bool; 2]) {
        if cost <= self.cost.into() {
            (self.cost, self.uses) = (cost as u16, uses);
        }
    }
}
