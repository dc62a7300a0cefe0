//! Chooses the sample adaptive offsets of a coding tree block, from its deblocked samples.

use mpp_buffer::Plane;
use mpp_video::Sample;

use super::analysis::{Picture, weight};
use super::unit::{Ctu, Unit};
use crate::filter::DIRECTIONS;
use crate::filter::plan::{Sao, SaoKind};
use crate::geometry::BAND;
use crate::tables::contexts::SAO_MERGE_FLAG;

/// For each component of a plane and each category: the samples, and the sum of their errors.
type Sums = [[[f32; 2]; 4]; 2];

/// For one band.
pub struct OffsetChooser<'a, T> {
    picture: &'a Picture<'a, T>,
    /// Of the band.
    source: [Plane<'a, T>; 2],
    /// Of the picture, down to the foot of the band.
    deblocked: [Plane<'a, T>; 2],
    band: usize,
    /// The bits that a unit of squared error is worth.
    weight: f32,
}

impl<'a, T: Sample> OffsetChooser<'a, T> {
    pub fn new(
        picture: &'a Picture<'a, T>,
        (source, deblocked): ([Plane<'a, T>; 2], [Plane<'a, T>; 2]),
        band: usize,
        qp: u8,
    ) -> Self {
        Self { picture, source, deblocked, band, weight: weight(picture, 16 * i32::from(qp)) }
    }

    /// The sums of each class of edges, over the samples that have all their neighbours.
    fn survey(&self, column: usize, plane: usize, is_sparse: bool) -> [Sums; 4] {
        let (own, step, first_row) = (self.deblocked[plane], 1 + plane, (self.band * BAND) >> plane);
        let (left, top) = ((column * BAND).max(step), first_row.max(1));
        let room = (own.width() - step).min(left + BAND).saturating_sub(left);
        let (width, height) = (room / 16 * 16, own.height() - 1 - top);
        let rows = |plane: Plane<'a, T>| if is_sparse { plane.field(false) } else { plane };
        let source = rows(self.source[plane].part(left, top - first_row, width, height));
        let mut classes = [Sums::default(); 4];
        for (sums, (across, down)) in classes.iter_mut().zip(DIRECTIONS) {
            let moved = |sign: isize| {
                let x = left.wrapping_add_signed(sign * across * step.cast_signed());
                rows(own.part(x, top.wrapping_add_signed(sign * down), width, height))
            };
            let found = self.picture.tools.edge_sums(source, moved(0), [moved(-1), moved(1)]);
            // In chroma, even columns are Cb and odd ones Cr.
            for (parity, found) in found.iter().enumerate() {
                for (sum, &value) in sums[parity & plane].as_flattened_mut().iter_mut().zip(found.as_flattened()) {
                    *sum += (value << u32::from(is_sparse)) as f32;
                }
            }
        }
        classes
    }

    /// What an offset adds to the cost of the error.
    fn change(&self, [count, sum]: [f32; 2], offset: i8) -> f32 {
        f32::from(offset) * (count * f32::from(offset) - 2.0 * sum) * self.weight
    }

    fn total_change(&self, sums: &[Sums; 4], sao: &Sao) -> f32 {
        let SaoKind::Edges(class) = sao.kind else { return 0.0 };
        let categories = sums[usize::from(class)].as_flattened().iter().zip(sao.offsets.as_flattened());
        categories.map(|(&sums, &offset)| self.change(sums, offset)).sum()
    }

    /// The best offsets of a plane's own, with what they add to the cost.
    fn best_offsets(&self, sums: &[Sums; 4], plane: usize) -> (Sao, f32) {
        let rates = self.picture.rates;
        let offset = |[count, sum]: [f32; 2], sign: i8| {
            // Valleys may only rise, and peaks fall: 7.4.9.3.2.
            let nearest = ((f32::from(sign) * sum / count.max(1.0) + 0.5) as u8).min(rates.syntax.most_offset() as u8);
            let cost = |size: &i8| self.change([count, sum], sign * size) + f32::from(*size);
            sign * (0..=nearest.cast_signed()).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0)
        };
        let of_class = |class: u8| {
            let offsets =
                sums[usize::from(class)].map(|sums| std::array::from_fn(|at| offset(sums[at], [1, -1][at / 2])));
            Sao { kind: SaoKind::Edges(class), offsets, ..Sao::OFF }
        };
        let priced = |sao: Sao| {
            (sao, self.total_change(sums, &sao) + rates.of(|syntax, till| syntax.offsets(till, &sao, plane)))
        };
        (0..4)
            .map(of_class)
            .map(priced)
            .fold(priced(Sao::OFF), |best, other| if other.1 < best.1 { other } else { best })
    }

    /// `beside` has the offsets of the blocks to the left and above, if they are in the slice.
    pub fn choose(&self, column: usize, units: &[Unit], beside: [Option<[Sao; 2]>; 2], ctu: &mut Ctu) {
        // What was copied has had its offsets.
        if units.iter().all(|unit| unit.is_skipped() && unit.parts[0].motion.vectors == 0) {
            let off = beside.iter().position(|&sao| sao == Some([Sao::OFF; 2]));
            return off.into_iter().for_each(|side| ctu.sao_merges[side] = true);
        }
        let (rates, mut sums, mut least) = (self.picture.rates, [[Sums::default(); 4]; 2], 0.0);
        for plane in (0..2).filter(|&plane| rates.syntax.has_offsets[plane]) {
            let counts = units.iter().flat_map(|unit| &unit.tree.groups).flat_map(|counts| &counts[plane..=2 * plane]);
            let groups: usize = counts.map(|&count| usize::from(count)).sum();
            // A plane that is only predicted gains next to nothing from offsets of its own.
            let is_new = |unit: &Unit| if plane == 0 { !unit.is_skipped() } else { unit.is_intra };
            if groups == 0 && !units.iter().any(is_new) {
                continue;
            }
            sums[plane] = self.survey(column, plane, groups < self.picture.effort.sparse_offsets_under);
            let (sao, cost) = self.best_offsets(&sums[plane], plane);
            (ctu.sao[plane], least) = (sao, least + cost);
        }
        let ([apart, merged], mut flags) = (rates.flag(SAO_MERGE_FLAG), 0.0);
        least += apart * beside.iter().flatten().count() as f32;
        for (side, sao) in beside.into_iter().enumerate().filter_map(|(side, sao)| Some((side, sao?))) {
            let cost = flags + merged + self.total_change(&sums[0], &sao[0]) + self.total_change(&sums[1], &sao[1]);
            if cost < least {
                (least, ctu.sao, ctu.sao_merges) = (cost, sao, [side == 0, side == 1]);
            }
            flags += apart;
        }
    }
}
