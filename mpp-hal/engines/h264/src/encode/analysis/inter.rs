//! The choice of partitions, references and vectors.

use mpp_codec::encode::Weights;
use mpp_simd::{Block, BlockMut, StripMut, outlined};
use mpp_video::encode::Fade;

use super::search::{Coarse, Found, Search};
use super::vectors::{Bounds, Field};
use super::{Errors, ModeDecision, Room, Site};
use crate::encode::kernels::{Kernels, Pattern};
use crate::encode::macroblock::{Kind, Luma, Part, Tile, Vector};
use crate::encode::picture::{MOST_REFERENCES, Reference};
use crate::kernels::Weighting;

/// The motion of a macroblock by quadrant, and its cost in the search.
#[derive(Clone, Copy)]
struct Motion {
    kind: Kind,
    vectors: [Vector; 4],
    references: [i8; 4],
    cost: u32,
}

impl Motion {
    const NONE: Self =
        Self { kind: Kind::Absent, vectors: [Vector::ZERO; 4], references: [0; 4], cost: u32::MAX / 256 };

    fn whole(reference: i8, found: Found) -> Self {
        Self { kind: Kind::Whole, vectors: [found.vector; 4], references: [reference; 4], cost: found.cost }
    }
}

/// Applies weights to a macroblock.
#[inline(always)]
fn weigh(kernels: impl Kernels, weights: &Weights, tile: &mut Tile) {
    let of = |components: [usize; 2]| Weighting {
        weights: [components.map(|component| weights.scales[component].into()), [0; 2]],
        offset: components.map(|component| weights.offsets[component].into()),
        log2_denominator: weights.shift,
    };
    kernels.weigh(StripMut::of(&mut tile.luma), &of([0, 0]));
    kernels.weigh(StripMut::of(&mut tile.chroma), &of([1, 2]));
}

impl<K: Kernels> Site<'_, K> {
    #[inline(always)]
    fn predict<const W: usize, const H: usize>(
        &self,
        reference: &Reference<'_>,
        part: Part,
        vector: Vector,
        out: &mut Tile,
    ) {
        let (kernels, at, [x, y]) = (self.kernels, part.place(self.at), part.place([0; 2]));
        kernels.mean::<W, H>(reference.seen_from(at).blend(vector), BlockMut::of(&mut out.luma).part(x, y));
        reference.predict_chroma::<K, W>(kernels, at, vector, BlockMut::of(&mut out.chroma).strip(x, y / 2, H / 2));
    }

    /// Predicts a partition from half-sample planes.
    #[inline(always)]
    pub(super) fn predict_part(&self, reference: &Reference<'_>, part: Part, vector: Vector, out: &mut Tile) {
        let site = self;
        outlined!(self.kernels, |site, reference, part, vector, out| match (part.width, part.height) {
            (2, 2) => site.predict::<16, 16>(reference, part, vector, out),
            (2, _) => site.predict::<16, 8>(reference, part, vector, out),
            (_, 2) => site.predict::<8, 16>(reference, part, vector, out),
            _ => site.predict::<8, 8>(reference, part, vector, out),
        });
    }

    /// Predicts all of the macroblock, without weights.
    #[inline(always)]
    pub(super) fn predict_whole(&self, reference: &Reference<'_>, vector: Vector, out: &mut Tile) {
        let site = self;
        outlined!(self.kernels, |site, reference, vector, out| {
            let kernels = site.kernels;
            if site.picture.effort.half_planes {
                kernels.mean::<16, 16>(reference.seen_from(site.at).blend(vector), BlockMut::of(&mut out.luma));
            } else {
                reference.interpolate(kernels, site.at, vector, &mut out.luma);
            }
            reference.predict_chroma::<K, 16>(kernels, site.at, vector, StripMut::of(&mut out.chroma));
        });
    }

    #[inline(always)]
    pub(super) fn apply_fade(&self, prediction: &mut Tile) {
        if let Some(Fade { weights, .. }) = self.picture.fade {
            let kernels = self.kernels;
            outlined!(kernels, |weights, prediction| weigh(kernels, weights, prediction));
        }
    }

    #[inline(always)]
    pub(super) fn bounds(&self) -> Bounds {
        Bounds::new(self.picture.job, self.at[0] / 16, self.at[1] / 16)
    }

    /// What `bits` are worth in the search.
    #[inline(always)]
    pub(super) fn search_cost(&self, bits: u32) -> u32 {
        (bits * self.tuning.lambda) >> 8
    }

    /// The search cost over which partitions are tried, if that is worth `bits` beside others that are split.
    #[inline(always)]
    pub(super) fn split_cost(&self, bits: u32) -> u32 {
        let is_lone = !self.near.any(|other| matches!(other.kind, Kind::Wide | Kind::Tall | Kind::Quadrants));
        self.search_cost(bits + if is_lone { self.picture.effort.split.lone_extra } else { 0 })
    }

    fn reference_cost(&self, reference: i8) -> u32 {
        self.search_cost(if reference == 0 { 0 } else { 1 + reference as u32 })
    }

    #[inline(always)]
    pub(super) fn prepare<const W: usize, const H: usize>(&self, source: Block<'_, u8, W, H>, pattern: &mut Pattern) {
        let kernels = self.kernels;
        outlined!(kernels, |source, pattern| kernels.prepare(source, pattern));
    }

    #[inline(always)]
    pub(super) fn search<'s, const W: usize, const H: usize>(
        &'s self,
        pattern: &'s Pattern,
        (field, bounds): (&Field, Bounds),
        part: Part,
        reference: i8,
    ) -> Search<'s, K, W, H> {
        self.search_in(
            &self.picture.references[reference as usize],
            pattern,
            part,
            field.predict(part, reference),
            bounds,
        )
    }

    #[inline(always)]
    pub(super) fn search_in<'s, const W: usize, const H: usize>(
        &'s self,
        reference: &'s Reference<'s>,
        pattern: &'s Pattern,
        part: Part,
        predicted: Vector,
        bounds: Bounds,
    ) -> Search<'s, K, W, H> {
        Search {
            kernels: self.kernels,
            pattern,
            area: reference.seen_from(part.place(self.at)),
            predicted,
            bounds,
            rates: self.picture.rates,
            lambda: self.tuning.lambda,
            effort: if W * H == 256 { &self.picture.effort.whole } else { &self.picture.effort.parts },
        }
    }

    /// The best 16x16 vector of whole samples in the first reference.
    #[inline(always)]
    pub(super) fn search_first(&self, search: &Search<'_, K, 16, 16>) -> Coarse {
        let (traces, effort) = (self.picture.references[0].traces, self.picture.effort);
        let earlier = |offset: usize| traces.get(self.index + offset).map_or(Vector::ZERO, |trace| trace.vector);
        let [a, b, c] = self.near.vectors(0);
        let [d, e, f] = match &self.picture.guide {
            None => [earlier(0), self.picture.pan, earlier(self.picture.job.columns())],
            Some(guide) => {
                let seed =
                    |offset: usize| Vector::from(guide.vectors((self.index + offset).min(guide.blocks() - 1))[0]);
                [seed(0), seed(1), seed(self.picture.job.columns())]
            }
        };
        let mut coarse = search.coarse(&[a, b, c, d, e, f, Vector::ZERO]);
        if let Some(scroll) = self.picture.scroll {
            coarse = search.or_at(coarse, scroll);
        }
        if coarse.found.cost > self.search_cost(effort.poor) {
            let centre = if self.index.is_multiple_of(2) || self.picture.guide.is_some() {
                coarse.found.vector
            } else {
                self.picture.pan.rounded()
            };
            return search.explore(coarse, centre, self.index, effort.probes);
        }
        coarse
    }

    /// The best 16x16 motion, and the vector in each reference.
    #[inline(always)]
    fn search_whole(&self, pattern: &Pattern, around: (&Field, Bounds)) -> (Motion, [Vector; MOST_REFERENCES]) {
        let (references, effort) = (self.picture.references, self.picture.effort);
        let search = self.search::<16, 16>(pattern, around, Part::WHOLE, 0);
        let coarse = self.search_first(&search);
        let nearest = search.refine(coarse, search.predicted);
        let (mut best, mut vectors) = (Motion::whole(0, nearest), [nearest.vector; MOST_REFERENCES]);
        for (index, reference) in (0..).zip(references).skip(1) {
            let scale =
                |value: i16| (i64::from(value) * reference.distance / references[0].distance).clamp(-8000, 8000) as i16;
            let scaled = Vector::new(scale(nearest.vector.x), scale(nearest.vector.y));
            let search = self.search::<16, 16>(pattern, around, Part::WHOLE, index);
            let rough = search.coarse(&[scaled, nearest.vector, Vector::ZERO]);
            let promising = 16 * rough.found.cost < effort.reference_margin * coarse.found.cost;
            let mut found =
                if promising { search.refine(rough, scaled) } else { Found { cost: Found::NONE.cost, ..rough.found } };
            (vectors[index as usize], found.cost) = (found.vector, found.cost + self.reference_cost(index));
            if found.cost < best.cost {
                best = Motion::whole(index, found);
            }
        }
        (best, vectors)
    }

    /// Searches each partition of `kind`, starting from the motion of `guide`. Gives up at `limit`.
    #[inline(always)]
    fn search_parts<const W: usize, const H: usize>(
        &self,
        (kind, luma, easy): (Kind, &Luma, [bool; 4]),
        (field, bounds): (&Field, Bounds),
        (guide, wholes): (&Motion, &[Vector; MOST_REFERENCES]),
        (limit, pattern): (u32, &mut Pattern),
    ) -> Motion {
        outlined!(self.kernels, |luma, field, guide, wholes, limit, pattern| {
            let (mut field, effort) = (*field, self.picture.effort);
            let cost = self.search_cost(if kind == Kind::Quadrants { 6 } else { 2 });
            let mut motion = Motion { kind, cost, ..*guide };
            for &part in kind.parts() {
                let [x, y] = part.place([0; 2]);
                self.prepare::<W, H>(Block::of(luma).part(x, y), pattern);
                let guides = [part.first(), part.last()];
                let mut wanted = guides.iter().fold(0_u8, |wanted, &index| wanted | 1 << guide.references[index]);
                if kind == Kind::Quadrants && effort.split.mixed_references {
                    wanted = 2 * wanted - 1;
                }
                let mut best = (0, Found { vector: Vector::ZERO, cost: u32::MAX });
                for reference in (0..MOST_REFERENCES as i8).filter(|reference| wanted >> reference & 1 != 0) {
                    let search = self.search::<W, H>(pattern, (&field, bounds), part, reference);
                    let whole = wholes[reference as usize];
                    let [first, last] = guides
                        .map(|index| if guide.references[index] == reference { guide.vectors[index] } else { whole });
                    let mut found = if guides.iter().all(|&index| easy[index]) {
                        search.either(first)
                    } else if kind == Kind::Quadrants {
                        let [a, b, _] = field.nearby(part);
                        search.refine(search.coarse(&[first, a, b]), first)
                    } else {
                        search.polish(first, last)
                    };
                    found.cost += self.reference_cost(reference);
                    if found.cost < best.1.cost {
                        best = (reference, found);
                    }
                }
                field.set(part, best.0, best.1.vector);
                part.fill(&mut motion.references, best.0);
                part.fill(&mut motion.vectors, best.1.vector);
                motion.cost += best.1.cost;
                if motion.cost > limit {
                    return Motion::NONE;
                }
            }
            motion
        })
    }

    /// Enters the promising inter codings. Returns the 16x16 vector in the first reference, and the least search cost.
    #[inline(always)]
    pub(super) fn try_inter(&self, luma: &Luma, pattern: &Pattern, decision: &mut ModeDecision<'_>) -> (Vector, u32) {
        outlined!(self.kernels, |luma, pattern, decision| {
            let (field, effort) = (Field::new(&self.near, 0), self.picture.effort);
            let around = (&field, self.bounds());
            let (whole, vectors) = self.search_whole(pattern, around);
            let errors = self.enter_inter(&whole, &field, decision);
            let easy = errors.quadrants.map(|error| self.tuning.weight.cost(error) < effort.split.easy_error);
            let threshold =
                if decision.best.macroblock.pattern & 15 != 0 { effort.split.least } else { effort.split.least_plain };
            if whole.cost <= self.split_cost(threshold) {
                return (vectors[0], whole.cost);
            }
            let limit = whole.cost + self.search_cost(effort.split.allowance);
            let quadrants = self.search_parts::<8, 8>(
                (Kind::Quadrants, luma, easy),
                around,
                (&whole, &vectors),
                (limit, &mut decision.room.part),
            );
            if quadrants.kind == Kind::Absent {
                return (vectors[0], whole.cost);
            }
            let limit = whole.cost.min(quadrants.cost) * effort.split.rival_margin / 16;
            let apart = |a: usize, b: usize| {
                let difference = quadrants.vectors[a] - quadrants.vectors[b];
                i32::from(difference.x).abs() + i32::from(difference.y).abs()
            };
            let (across, down) = (apart(0, 1) + apart(2, 3), apart(0, 2) + apart(1, 3));
            let mut rivals = [quadrants, Motion::NONE, Motion::NONE];
            if effort.split.both_halves || across <= down {
                rivals[1] = self.search_parts::<16, 8>(
                    (Kind::Wide, luma, easy),
                    around,
                    (&quadrants, &vectors),
                    (limit, &mut decision.room.part),
                );
            }
            if effort.split.both_halves || across > down {
                rivals[2] = self.search_parts::<8, 16>(
                    (Kind::Tall, luma, easy),
                    around,
                    (&quadrants, &vectors),
                    (limit, &mut decision.room.part),
                );
            }
            rivals.sort_by_key(|rival| rival.cost);
            let least = whole.cost.min(rivals[0].cost);
            for rival in rivals
                .iter()
                .take(effort.split.rivals)
                .filter(|rival| 16 * rival.cost <= least * effort.split.rival_margin)
            {
                self.enter_inter(rival, &field, decision);
            }
            (vectors[0], least)
        })
    }

    /// Predicts, and enters the result.
    #[inline(always)]
    fn enter_inter(&self, motion: &Motion, field: &Field, decision: &mut ModeDecision<'_>) -> Errors {
        outlined!(self.kernels, |motion, field, decision| {
            let (trial, mut field) = (&mut *decision.trial, *field);
            trial.macroblock = self.record_forward(motion.kind, motion.references, motion.vectors);
            for &part in motion.kind.parts() {
                let (reference, vector) = (motion.references[part.first()], motion.vectors[part.first()]);
                let difference = vector - field.predict(part, reference);
                field.set(part, reference, vector);
                trial.prediction.differences[0][part.first()] = difference;
                part.fill(&mut trial.macroblock.difference_sizes[0], difference.sizes());
                self.predict_part(&self.picture.references[reference as usize], part, vector, &mut trial.samples);
            }
            self.apply_fade(&mut trial.samples);
            let errors = self.errors(&trial.samples);
            self.enter_predicted(&errors, decision);
            errors
        })
    }

    /// Chooses the levels and the transform of a trial that has its motion and its prediction, and enters it.
    #[inline(always)]
    pub(super) fn enter_predicted(&self, errors: &Errors, decision: &mut ModeDecision<'_>) {
        outlined!(self.kernels, |errors, decision| {
            let (trial, effort) = (&mut *decision.trial, self.picture.effort);
            let Room { spectra, levels, .. } = &mut *decision.room;
            let mut large = self.picture.job.tools.transform_8x8;
            let mut luma = self.inter_luma(large, &trial.samples, errors, (spectra, &mut trial.residual.luma));
            let is_lone = || !self.near.any(|other| (other.pattern & 15 != 0) & !other.transform_8x8);
            if large
                && luma.cost <= -effort.small_transform
                && (luma.cost <= -effort.lone_small_transform || !is_lone())
            {
                let small = self.inter_luma(false, &trial.samples, errors, (spectra, levels));
                if small.cost < luma.cost {
                    (luma, large, trial.residual.luma) = (small, false, *levels);
                }
            }
            let chroma = self.chroma(false, &trial.samples.chroma, errors.chroma, &mut trial.residual);
            trial.macroblock.transform_8x8 = large && luma.pattern != 0;
            trial.macroblock.error = errors.luma();
            let (weight, error) = (self.tuning.weight, trial.macroblock.error);
            self.enter(decision, luma.plus(weight.cost(error)), chroma.plus(weight.cost(errors.chroma)));
        })
    }

    /// The luma SAD at a vector in the first reference.
    pub(super) fn sad_at(&self, vector: Vector) -> u16 {
        let mut prediction = Tile::BLACK;
        self.predict_whole(&self.picture.references[0], vector, &mut prediction);
        let pairs = self.source.luma.as_flattened().iter().zip(prediction.luma.as_flattened());
        pairs.map(|(a, b)| u32::from(a.abs_diff(*b))).sum::<u32>() as u16
    }
}
