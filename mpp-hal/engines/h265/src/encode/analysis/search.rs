//! The motion search: whole samples by SAD, and then quarters by the SATD of the very prediction.

use mpp_video::Sample;

use super::inter::Ranked;
use super::{Analyser, Picture, Site, Vectors};
use crate::encode::rates::Rates;
use crate::encode::unit::Part;
use crate::motion::{Entry, Motion, Mv};
use crate::prediction::frontier::Block;
use crate::prediction::{Neighbourhood, Spatial};

/// The longest vector that is searched for, in quarter samples.
const RANGE: i16 = 4096;
/// The most steps of the walk to the best whole sample.
const MOST_STEPS: usize = 16;
/// A large block gets a wide search if its SAD for each sample is over so many times the price of a bit.
const WIDE_FROM: f32 = 0.7;
/// The distances of the wide search, in samples.
const RINGS: [i16; 5] = [3, 6, 12, 24, 48];

const CROSS: [Mv; 4] = [Mv::new(-4, 0), Mv::new(4, 0), Mv::new(0, -4), Mv::new(0, 4)];

/// The reference that is being searched, and what a vector to it is predicted from.
#[derive(Clone, Copy)]
struct Target {
    list: usize,
    entry: Entry,
    predictors: [Mv; 2],
}

impl Target {
    fn new(near: &Neighbourhood<'_>, block: Block, spatial: &Spatial, list: usize, entry: Entry) -> Self {
        let predictors = [false, true].map(|second| near.predict_vector(block, spatial, list, entry, second));
        Self { list, entry, predictors }
    }

    /// The better predictor, and the bits of the difference from it.
    #[inline(always)]
    fn price(&self, rates: &Rates, vector: Mv) -> (bool, f32) {
        let (first, second) =
            (rates.difference(vector.minus(self.predictors[0])), rates.difference(vector.minus(self.predictors[1])));
        if second < first { (true, second) } else { (false, first) }
    }

    /// `motion` with this list's prediction.
    #[inline(always)]
    fn added_to(&self, motion: Motion, vector: Mv) -> Motion {
        let own = Motion::single(self.list, self.entry, vector);
        if self.list == 0 { own.with_second_of(motion) } else { motion.with_second_of(own) }
    }

    fn code(&self, rates: &Rates, vector: Mv, mut part: Part) -> Part {
        let is_second = self.price(rates, vector).0;
        part.motion = self.added_to(part.motion, vector);
        (part.predictors[self.list], part.differences[self.list]) =
            (is_second, vector.minus(self.predictors[usize::from(is_second)]));
        part
    }
}

/// Where between its neighbours a SAD is least, in quarter samples, if it falls and rises alike.
#[inline(always)]
fn fraction(before: u32, own: u32, after: u32) -> i16 {
    let slope = before.max(after).saturating_sub(own).max(1) as f32;
    let quarters = 2.0 * (before as f32 - after as f32) / slope;
    ((quarters + 0.5_f32.copysign(quarters)) as i16).clamp(-2, 2)
}

impl<T> Picture<'_, T> {
    /// A motion coded by its own vectors.
    pub fn spelt_out(&self, near: &Neighbourhood<'_>, block: Block, spatial: &Spatial, motion: Motion) -> Part {
        (0..2).filter(|&list| motion.entry(list).is_used()).fold(Part::NONE, |part, list| {
            Target::new(near, block, spatial, list, motion.entry(list)).code(self.rates, motion.vector(list), part)
        })
    }
}

impl<T: Sample> Analyser<'_, T> {
    /// The best motion that the block can have by vectors of its own. `merged` is its best merge candidate.
    pub(super) fn search(&mut self, site: &Site, merged: Motion, vectors: &mut Vectors) -> Ranked {
        let (picture, lists, block) = (self.picture, self.picture.lists, site.block);
        let index = block.y / 16 * picture.job.columns() + block.x / 16;
        let guided = |list: usize| {
            picture.guide.map(|guide| Mv::new(guide.vectors(index)[list][0], guide.vectors(index)[list][1]))
        };
        let target = Target::new(&self.near, block, &site.spatial, 0, lists.entries[0][0]);
        let first = self.search_one(site, &target, merged, [vectors[0], guided(0), picture.scroll]);
        let nearest = first.part.motion.vector(0);
        vectors[0] = Some(nearest);

        // A B picture pairs the nearest reference with the later one. A P picture may search further back.
        let is_b = picture.job.future.is_some();
        let list = usize::from(is_b);
        let further = if is_b { 0..1 } else { 1..lists.lengths[0].min(picture.effort.references[site.level]) };
        let mut best = first;
        for entry in further.map(|index| lists.entries[list][index]) {
            let (other, slot) =
                (Target::new(&self.near, block, &site.spatial, list, entry), entry.slot() % vectors.len());
            let stretched = nearest.rescaled(lists.spans[0].distance, lists.spans[slot].distance);
            let second =
                self.search_one(site, &other, merged, [vectors[slot], Some(stretched), guided(1).filter(|_| is_b)]);
            let mut pair = [nearest, second.part.motion.vector(list)];
            (vectors[slot], best) = (Some(pair[1]), best.or(second));
            if is_b {
                let mut both = other.code(picture.rates, pair[1], first.part);
                best = best.or(self.rank(site, block, both));
                for round in 0..if best.part.motion == both.motion { picture.effort.joint_rounds } else { 0 } {
                    let target = [&other, &target][round % 2];
                    pair[target.list] = self.refine(site, target, both.motion, [Some(pair[target.list]), None], 1);
                    both = target.code(picture.rates, pair[target.list], both);
                    best = best.or(self.rank(site, block, both));
                }
            }
        }
        best
    }

    /// Searches one reference.
    fn search_one(&mut self, site: &Site, target: &Target, merged: Motion, hints: [Option<Mv>; 3]) -> Ranked {
        let uses = |list: &usize| merged.entry(*list).is_used() && merged.entry(*list).slot() == target.entry.slot();
        let merged = (0..2).find(uses).map(|list| merged.vector(list));
        let seeds = [
            merged,
            hints[0],
            Some(target.predictors[0]),
            Some(target.predictors[1]),
            hints[1],
            hints[2],
            Some(Mv::default()),
        ];
        let guess = self.search_whole(site, target, &seeds);
        // A neighbour's vector that lies so near is often the very one, and is cheap to code.
        let is_near = |seed: &Mv| seed.x.abs_diff(guess.x).max(seed.y.abs_diff(guess.y)) <= 2;
        let seed = seeds[..4].iter().flatten().copied().find(is_near);
        let vector = self.refine(
            site,
            target,
            Motion::NONE,
            [Some(guess), seed],
            self.picture.effort.quarter_rounds[site.level],
        );
        self.rank(site, site.block, target.code(self.picture.rates, vector, Part::NONE))
    }

    /// Finds the best whole sample, and guesses the fraction from the SADs around it.
    fn search_whole(&self, site: &Site, target: &Target, seeds: &[Option<Mv>; 7]) -> Mv {
        let (picture, block, source) = (self.picture, site.block, self.source(0, site.block));
        let (reference, furthest) = (&picture.references[target.entry.slot() % 4], self.furthest(site));
        let bounded = |vector: Mv| {
            Mv::new(vector.x.clamp(-RANGE, RANGE).min(furthest.x), vector.y.clamp(-RANGE, RANGE).min(furthest.y))
        };
        let weigh = |vector: Mv| {
            let sad = picture.tools.sad(&source, &reference.whole(0, block, vector));
            (sad as f32 + site.bit_price * target.price(picture.rates, vector).1, vector, sad)
        };
        let better = |best: (f32, Mv, u32), other: (f32, Mv, u32)| if other.0 < best.0 { other } else { best };
        let (mut best, mut tried, mut count) = ((f32::INFINITY, Mv::default(), 0), [Mv::default(); 10], 0);
        let earlier = if target.entry.slot() == 0 { self.earlier_vectors(block) } else { [None; 3] };
        for seed in seeds.iter().chain(&earlier).flatten().map(|seed| bounded(seed.plus(Mv::new(2, 2)))) {
            tried[count] = Mv::new(seed.x & !3, seed.y & !3);
            if !tried[..count].contains(&tried[count]) {
                (best, count) = (better(best, weigh(tried[count])), count + 1);
            }
        }
        let samples = (block.width * block.height) as f32;
        if best.2 as f32 > WIDE_FROM * site.bit_price * samples && site.level > 1 && target.entry.index() == 0 {
            let centre = best.1;
            for (index, ring) in RINGS.into_iter().enumerate() {
                for Mv { x, y } in CROSS {
                    let step = if index % 2 == 0 {
                        Mv::new(x * ring, y * ring)
                    } else {
                        Mv::new((x - y) * ring, (x + y) * ring)
                    };
                    best = better(best, weigh(bounded(centre.plus(step))));
                }
            }
        }
        let (mut sads, mut came_from) = ([0; 4], None);
        for _ in 0..MOST_STEPS {
            let (centre, mut goes_to) = (best, None);
            for (side, step) in CROSS.into_iter().enumerate().filter(|&(side, _)| Some(side) != came_from) {
                let other = weigh(bounded(centre.1.plus(step)));
                sads[side] = other.2;
                if other.0 < best.0 {
                    (best, goes_to) = (other, Some(side));
                }
            }
            let Some(side) = goes_to else { break };
            (sads[side ^ 1], came_from) = (centre.2, Some(side ^ 1));
        }
        bounded(best.1.plus(Mv::new(fraction(sads[0], best.2, sads[1]), fraction(sads[2], best.2, sads[3]))))
    }

    /// Walks in quarter samples from the better start, with the other list's prediction of `motion` if it has one.
    fn refine(&mut self, site: &Site, target: &Target, motion: Motion, starts: [Option<Mv>; 2], rounds: usize) -> Mv {
        let mut best = (f32::INFINITY, Mv::default());
        let mut improves = |best: &mut (f32, Mv), vector: Mv| {
            let motion = target.added_to(motion, vector);
            if !self.may_use(site, motion) {
                return false;
            }
            let cost = self.estimate(site.block, motion) + site.bit_price * target.price(self.picture.rates, vector).1;
            (cost < best.0).then(|| *best = (cost, vector)).is_some()
        };
        for start in starts.into_iter().flatten() {
            improves(&mut best, start);
        }
        for _ in 0..rounds {
            let start = best.1;
            for step in [Mv::new(1, 0), Mv::new(0, 1)] {
                let centre = best.1;
                if !improves(&mut best, centre.plus(step)) {
                    improves(&mut best, centre.minus(step));
                }
            }
            if best.1 == start {
                break;
            }
        }
        best.1
    }
}
