//! The choice of lists, partitions and vectors in a B picture.

use mpp_simd::{Block, BlockMut, outlined};

use super::direct::{average, copy_quadrant};
use super::search::{CROSS, Found, Search};
use super::vectors::{Bounds, Field};
use super::{Errors, ModeDecision, Site};
use crate::encode::kernels::{Kernels, Pattern};
use crate::encode::macroblock::{Coding, Kind, Luma, Macroblock, Part, Tile, Vector};
use crate::encode::picture::Reference;

/// A cost that loses against all others.
const NO_COST: u32 = u32::MAX / 256;

/// About the bits of `mb_type` or `sub_mb_type` with one list and with both.
const ONE_WAY_BITS: i32 = 3;
const BOTH_WAYS_BITS: i32 = 4;
/// About the bits that say that a macroblock is split.
const SPLIT_BITS: i32 = 4;

/// How one partition is predicted, and its cost in the search.
#[derive(Clone, Copy)]
struct Choice {
    /// Also in a list that is not used, for later searches to start from.
    vectors: [Vector; 2],
    used: [bool; 2],
    is_direct: bool,
    cost: u32,
}

/// A partitioning, with each partition's choice at all its quadrants.
#[derive(Clone, Copy)]
struct Split {
    kind: Kind,
    choices: [Choice; 4],
    cost: u32,
}

/// What the searches of one macroblock share.
struct Setting<'a> {
    references: [&'a Reference<'a>; 2],
    fields: [Field; 2],
    bounds: Bounds,
    /// The macroblock as it would be skipped, and its prediction.
    direct: Option<(Macroblock, Tile)>,
}

impl Choice {
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        if other.cost < self.cost { other } else { self }
    }

    #[inline(always)]
    fn motion(&self, list: usize) -> (i8, Vector) {
        if self.used[list] { (0, self.vectors[list]) } else { (Macroblock::NO_REFERENCE, Vector::ZERO) }
    }
}

impl<K: Kernels> Site<'_, K> {
    /// The SATD of the mean of the top left corners of two predictions.
    #[inline(always)]
    fn satd_of_mean<const W: usize, const H: usize>(&self, pattern: &Pattern, first: &Luma, second: &Luma) -> u32 {
        let kernels = self.kernels;
        outlined!(kernels, |pattern, first, second| {
            kernels.satd::<W, H, 2>(pattern, [Block::of(first).part(0, 0), Block::of(second).part(0, 0)])
        })
    }

    /// The best of each list alone and of both, whose vectors may then take `steps` to suit each other.
    #[inline(always)]
    fn pair<const W: usize, const H: usize>(
        &self,
        searches: &[Search<'_, K, W, H>; 2],
        found: [Found; 2],
        steps: u8,
    ) -> Choice {
        outlined!(self.kernels, |searches, found, steps| {
            let (kernels, pattern, mut vectors) = (self.kernels, searches[0].pattern, found.map(|found| found.vector));
            let alone = |list: usize| {
                let cost = found[list].cost + self.search_cost(ONE_WAY_BITS as u32);
                Choice { vectors, used: [list == 0, list == 1], is_direct: false, cost }
            };
            let one_way = alone(0).or(alone(1));
            let mut samples = [[[0; 16]; 16]; 2];
            for list in 0..2 {
                kernels.mean::<W, H>(
                    searches[list].area.blend(vectors[list]),
                    BlockMut::of(&mut samples[list]).part(0, 0),
                );
            }
            let mut prices = [searches[0].price(vectors[0]), searches[1].price(vectors[1])];
            let fixed = self.search_cost(BOTH_WAYS_BITS as u32);
            let mut cost = self.satd_of_mean::<W, H>(pattern, &samples[0], &samples[1]) + prices[0] + prices[1] + fixed;
            if 16 * cost < self.picture.effort.both_ways.joint_margin * one_way.cost {
                let (mut trial, mut rests) = ([[0; 16]; 16], 0);
                for turn in 0..2 * usize::from(steps) {
                    let (list, other) = (turn % 2, 1 - turn % 2);
                    let (search, centre) = (&searches[list], vectors[list]);
                    let [left, right, up, down] = CROSS;
                    for vector in [centre + left, centre + right, centre + up, centre + down, search.predicted] {
                        if vector == centre || !search.bounds.contains(vector) {
                            continue;
                        }
                        kernels.mean::<W, H>(search.area.blend(vector), BlockMut::of(&mut trial).part(0, 0));
                        let price = search.price(vector);
                        let moved =
                            self.satd_of_mean::<W, H>(pattern, &trial, &samples[other]) + price + prices[other] + fixed;
                        if moved < cost {
                            (cost, prices[list], vectors[list], samples[list]) = (moved, price, vector, trial);
                        }
                    }
                    rests = if vectors[list] == centre { rests + 1 } else { 0 };
                    if rests == 2 {
                        break;
                    }
                }
            }
            one_way.or(Choice { vectors, used: [true; 2], is_direct: false, cost })
        })
    }

    /// [`pair`](Self::pair) for all of a macroblock without half-sample planes.
    #[inline(always)]
    fn pair_estimates(
        &self,
        setting: &Setting<'_>,
        searches: &[Search<'_, K, 16, 16>; 2],
        vectors: [Vector; 2],
    ) -> Choice {
        outlined!(self.kernels, |setting, searches, vectors| {
            let mut samples = [[[0; 16]; 16]; 2];
            for list in 0..2 {
                setting.references[list].interpolate(self.kernels, self.at, vectors[list], &mut samples[list]);
            }
            let prices = [searches[0].price(vectors[0]), searches[1].price(vectors[1])];
            let choice = |first: usize, second: usize, price: u32| {
                let cost = self.satd_of_mean::<16, 16>(searches[0].pattern, &samples[first], &samples[second]) + price;
                Choice {
                    vectors,
                    used: [first == 0, second == 1],
                    is_direct: false,
                    cost: cost + self.search_cost(ONE_WAY_BITS as u32),
                }
            };
            choice(0, 0, prices[0]).or(choice(1, 1, prices[1])).or(choice(0, 1, prices[0] + prices[1]))
        })
    }

    #[inline(always)]
    fn searches<'s, const W: usize, const H: usize>(
        &'s self,
        setting: &Setting<'s>,
        fields: &[Field; 2],
        pattern: &'s Pattern,
        part: Part,
    ) -> [Search<'s, K, W, H>; 2] {
        let [earlier, later] = setting.references;
        [
            self.search_in(earlier, pattern, part, fields[0].predict(part, 0), setting.bounds),
            self.search_in(later, pattern, part, fields[1].predict(part, 0), setting.bounds),
        ]
    }

    /// The best motion for all of the macroblock.
    #[inline(always)]
    fn choose_whole(&self, setting: &Setting<'_>, pattern: &Pattern) -> Choice {
        let (effort, searches) =
            (self.picture.effort, self.searches::<16, 16>(setting, &setting.fields, pattern, Part::WHOLE));
        let seeds = self.picture.guide.map_or([[0; 2]; 2], |guide| guide.vectors(self.index));
        let (mut found, mut mirrored) = ([Found::NONE; 2], Vector::ZERO);
        for (list, search) in searches.iter().enumerate() {
            let [a, b, c] = self.near.vectors(list);
            let coarse = search.coarse(&[seeds[list].into(), a, b, c, mirrored, Vector::ZERO]);
            found[list] = if effort.half_planes {
                search.refine(coarse, search.predicted)
            } else {
                Found { vector: coarse.estimate, cost: 0 }
            };
            mirrored = found[list].vector * -1;
        }
        if effort.half_planes {
            self.pair(&searches, found, effort.both_ways.joint_steps)
        } else {
            self.pair_estimates(setting, &searches, found.map(|found| found.vector))
        }
    }

    /// Direct prediction of the quadrant that `pattern` holds.
    #[inline(always)]
    fn direct_quadrant(&self, (macroblock, samples): &(Macroblock, Tile), pattern: &Pattern, part: Part) -> Choice {
        let ([x, y], at, mut corner) = (part.place([0; 2]), part.first(), [[0; 16]; 16]);
        for (corner, row) in corner.iter_mut().zip(&samples.luma[y..y + 8]) {
            corner[..8].copy_from_slice(&row[x..x + 8]);
        }
        Choice {
            vectors: [macroblock.vectors[0][at], macroblock.vectors[1][at]],
            used: [macroblock.references[0][at] == 0, macroblock.references[1][at] == 0],
            is_direct: true,
            cost: self.satd_of_mean::<8, 8>(pattern, &corner, &corner) + self.search_cost(1),
        }
    }

    /// Searches each partition of `kind`, starting from the vectors of `guide`. Gives up at `limit`.
    #[inline(always)]
    fn choose_parts<const W: usize, const H: usize>(
        &self,
        kind: Kind,
        setting: &Setting<'_>,
        guide: &[Choice; 4],
        limit: u32,
    ) -> Split {
        outlined!(self.kernels, |kind, setting, guide, limit| {
            let (mut fields, mut pattern, effort) = (setting.fields, Pattern::EMPTY, &self.picture.effort.both_ways);
            let bits = if W == H { SPLIT_BITS } else { SPLIT_BITS - ONE_WAY_BITS };
            let mut split = Split { kind, choices: *guide, cost: self.search_cost(bits as u32) };
            for &part in kind.parts() {
                let ([x, y], first, last) = (part.place([0; 2]), &guide[part.first()], &guide[part.last()]);
                self.prepare::<W, H>(Block::of(&self.source.luma).part(x, y), &mut pattern);
                let mut choice = match &setting.direct {
                    Some(direct) if W == H => self.direct_quadrant(direct, &pattern, part),
                    _ => Choice { cost: NO_COST, ..*first },
                };
                if choice.cost > self.search_cost(effort.good_quadrant) {
                    let (searches, mut found) =
                        (self.searches::<W, H>(setting, &fields, &pattern, part), [Found::NONE; 2]);
                    for (list, search) in searches.iter().enumerate() {
                        let (start, [a, b, _]) = (first.vectors[list], fields[list].nearby(part));
                        found[list] = if W == H {
                            search.refine(search.coarse(&[start, a, b]), start)
                        } else {
                            search.polish(start, last.vectors[list])
                        };
                    }
                    choice = choice.or(self.pair(&searches, found, effort.joint_steps / 2));
                }
                for (list, field) in fields.iter_mut().enumerate() {
                    field.set(part, choice.motion(list).0, choice.motion(list).1);
                }
                part.fill(&mut split.choices, choice);
                split.cost += choice.cost;
                if split.cost > limit {
                    return Split { cost: NO_COST, ..split };
                }
            }
            split
        })
    }

    /// The best motion with more than one partition, if it costs less than `limit`.
    #[inline(always)]
    fn choose_split(&self, setting: &Setting<'_>, whole: Choice, limit: u32) -> Option<Split> {
        let effort = &self.picture.effort.split;
        let mut best = self.choose_parts::<8, 8>(
            Kind::Quadrants,
            setting,
            &[whole; 4],
            limit + self.search_cost(effort.allowance),
        );
        if best.cost == NO_COST {
            return None;
        }
        let guide = best.choices;
        let apart = |a: usize, b: usize| {
            let distance = |list: usize| {
                let difference = guide[a].vectors[list] - guide[b].vectors[list];
                i32::from(difference.x).abs()
                    + i32::from(difference.y).abs()
                    + 4 * i32::from(guide[a].used[list] != guide[b].used[list])
            };
            distance(0) + distance(1)
        };
        let halves = if apart(0, 1) + apart(2, 3) <= apart(0, 2) + apart(1, 3) {
            self.choose_parts::<16, 8>(Kind::Wide, setting, &guide, best.cost)
        } else {
            self.choose_parts::<8, 16>(Kind::Tall, setting, &guide, best.cost)
        };
        if halves.cost < best.cost {
            best = halves;
        }
        (16 * best.cost < effort.rival_margin * limit).then_some(best)
    }

    /// Gives `trial` this motion and its prediction.
    #[inline(always)]
    fn adopt_split(&self, setting: &Setting<'_>, split: &Split, trial: &mut Coding) {
        let (mut fields, mut second) = (setting.fields, Tile::BLACK);
        let any_pair = split.choices.iter().any(|choice| choice.used == [true; 2] && !choice.is_direct);
        (trial.macroblock, trial.prediction.direct) = (self.record(split.kind), 0);
        for &part in split.kind.parts() {
            let choice = &split.choices[part.first()];
            for (list, field) in fields.iter_mut().enumerate() {
                let (reference, vector) = choice.motion(list);
                if choice.used[list] && !choice.is_direct {
                    let difference = vector - field.predict(part, 0);
                    trial.prediction.differences[list][part.first()] = difference;
                    part.fill(&mut trial.macroblock.difference_sizes[list], difference.sizes());
                }
                field.set(part, reference, vector);
                part.fill(&mut trial.macroblock.references[list], reference);
                part.fill(&mut trial.macroblock.vectors[list], vector);
            }
            // Where another partition needs a mean, one with a single prediction gives it twice.
            let lists = [usize::from(!choice.used[0]), usize::from(choice.used[1])];
            for (list, out) in lists.into_iter().zip([&mut trial.samples, &mut second]).take(1 + usize::from(any_pair))
            {
                match &setting.direct {
                    Some((_, samples)) if choice.is_direct => copy_quadrant(samples, part, out),
                    _ if part == Part::WHOLE => self.predict_whole(setting.references[list], choice.vectors[list], out),
                    _ => self.predict_part(setting.references[list], part, choice.vectors[list], out),
                }
            }
            trial.prediction.direct |= u8::from(choice.is_direct) << part.first();
        }
        if any_pair {
            average(self.kernels, &mut trial.samples, &second);
        }
    }

    #[inline(always)]
    fn enter_split(&self, setting: &Setting<'_>, split: &Split, decision: &mut ModeDecision<'_>) {
        outlined!(self.kernels, |setting, split, decision| {
            self.adopt_split(setting, split, decision.trial);
            self.enter_predicted(&self.errors(&decision.trial.samples), decision);
        })
    }

    /// Enters the promising inter codings against a macroblock that is `skipped` with these errors. Returns the 16x16
    /// vector in list 0, and the least search cost.
    #[inline(always)]
    pub(super) fn try_both_ways(
        &self,
        future: &Reference<'_>,
        pattern: &Pattern,
        skipped: Option<&Errors>,
        decision: &mut ModeDecision<'_>,
    ) -> (Vector, u32) {
        outlined!(self.kernels, |future, pattern, skipped, decision| {
            let effort = &self.picture.effort.both_ways;
            let setting = Setting {
                references: [&self.picture.references[0], future],
                fields: [Field::new(&self.near, 0), Field::new(&self.near, 1)],
                bounds: self.bounds(),
                direct: skipped.map(|_| (decision.best.macroblock, decision.best.samples)),
            };
            let direct_cost = match &setting.direct {
                Some((_, samples)) => self.satd_of_mean::<16, 16>(pattern, &samples.luma, &samples.luma),
                None => NO_COST,
            };
            let whole =
                (direct_cost > self.search_cost(effort.good_direct)).then(|| self.choose_whole(&setting, pattern));
            let least = whole.map_or(direct_cost, |whole| whole.cost.min(direct_cost));
            let is_rival = |cost: u32| 16 * cost <= effort.rival_margin * least;
            if let Some(((macroblock, samples), errors)) =
                setting.direct.as_ref().zip(skipped).filter(|_| is_rival(direct_cost))
            {
                decision.trial.macroblock = Macroblock { kind: Kind::Direct, is_still: false, ..*macroblock };
                decision.trial.samples = *samples;
                self.enter_predicted(errors, decision);
            }
            let Some(whole) = whole else { return (decision.best.macroblock.vectors[0][0], least) };
            if is_rival(whole.cost) {
                self.enter_split(
                    &setting,
                    &Split { kind: Kind::Whole, choices: [whole; 4], cost: whole.cost },
                    decision,
                );
            }
            let threshold = if decision.best.macroblock.pattern & 15 != 0 { effort.split } else { effort.split_plain };
            if self.picture.effort.half_planes
                && least > self.split_cost(threshold)
                && let Some(split) = self.choose_split(&setting, whole, least)
            {
                self.enter_split(&setting, &split, decision);
                return (whole.vectors[0], least.min(split.cost));
            }
            (whole.vectors[0], least)
        })
    }
}
