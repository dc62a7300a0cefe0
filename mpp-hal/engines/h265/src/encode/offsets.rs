//! Chooses the sample adaptive offsets of a coding tree block, from its deblocked samples.

use mpp_buffer::Plane;
use mpp_video::Sample;

use super::analysis::{Picture, weight};
use super::unit::{Ctu, Unit};
use crate::filter::DIRECTIONS;
use crate::filter::plan::{Sao, SaoKind};
use crate::tables::contexts::SAO_MERGE_FLAG;

/// For each component of a plane and each category: the samples, and the sum of their errors.
type Sums = [[[f32; 2]; 4]; 2];

/// The source of a row, and its deblocked samples below any that were carried from the row above.
type RowPlanes<'a, T> = ([Plane<'a, T>; 2], [Plane<'a, T>; 2]);

/// What a coding tree block would do on its own.
#[derive(Clone, Copy)]
pub struct Proposal {
    /// All of it was copied from a picture that has had its offsets. The other fields then mean nothing.
    is_copied: bool,
    /// Of luma and of chroma, for each class of edges.
    sums: [[Sums; 4]; 2],
    sao: [Sao; 2],
    cost: f32,
}

impl Proposal {
    pub const NONE: Self = Self { is_copied: false, sums: [[[[[0.0; 2]; 4]; 2]; 4]; 2], sao: [Sao::OFF; 2], cost: 0.0 };
}

/// For one row.
pub struct OffsetChooser<'a, T> {
    picture: &'a Picture<'a, T>,
    /// The bits that a unit of squared error is worth.
    weight: f32,
}

impl<'a, T: Sample> OffsetChooser<'a, T> {
    pub fn new(picture: &'a Picture<'a, T>, qp: u8) -> Self {
        Self { picture, weight: weight(picture, 16 * i32::from(qp)) }
    }

    /// The sums of each class of edges, over the samples that have all their neighbours.
    fn survey<'b>(
        &self,
        (source, deblocked): &RowPlanes<'b, T>,
        column: usize,
        plane: usize,
        is_sparse: bool,
    ) -> [Sums; 4] {
        let (source, own, step, size) = (source[plane], deblocked[plane], 1 + plane, self.picture.geometry.ctb_size());
        let first_row = own.height() - source.height();
        let (left, top) = ((column * size).max(step), first_row.max(1));
        let room = (own.width() - step).min(left + size).saturating_sub(left);
        let (width, height) = (room / 16 * 16, own.height() - 1 - top);
        let rows = |plane: Plane<'b, T>| if is_sparse { plane.field(false) } else { plane };
        let source = rows(source.part(left, top - first_row, width, height));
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
        let bits = |sao: &Sao| rates.of(|syntax, counter| syntax.offsets(counter, sao, plane));
        // Each step of an offset costs a bit, which moves the best one towards zero by this over the count.
        let (toll, most) = (0.5 / self.weight, rates.syntax.most_offset() as f32);
        let mut best = (Sao::OFF, bits(&Sao::OFF));
        for class in 0..4 {
            let mut sao = Sao { kind: SaoKind::Edges(class), ..Sao::OFF };
            let categories = sao.offsets.as_flattened_mut().iter_mut().zip(sums[usize::from(class)].as_flattened());
            for (index, (offset, &[count, sum])) in categories.enumerate() {
                // Valleys may only rise, and peaks fall: 7.4.9.3.2.
                let sign = if index % 4 < 2 { 1 } else { -1 };
                let lower = ((f32::from(sign) * sum - toll) / count.max(1.0)).clamp(0.0, most - 1.0) as i8;
                let cost = |size: i8| self.change([count, sum], sign * size) + f32::from(size);
                *offset = sign * (lower + i8::from(cost(lower + 1) < cost(lower)));
            }
            let cost = self.total_change(sums, &sao) + bits(&sao);
            if cost < best.1 {
                best = (sao, cost);
            }
        }
        best
    }

    /// For the block in a row's `column`, which has these units.
    pub fn propose(&self, samples: &RowPlanes<'_, T>, column: usize, units: &[Unit], proposal: &mut Proposal) {
        if units.iter().all(|unit| unit.is_skipped() && unit.parts[0].motion.vectors == 0) {
            proposal.is_copied = true;
            return;
        }
        *proposal = Proposal::NONE;
        for plane in (0..2).filter(|&plane| self.picture.rates.syntax.has_offsets[plane]) {
            let counts = units.iter().flat_map(|unit| &unit.tree.groups).flat_map(|counts| &counts[plane..=2 * plane]);
            let groups: usize = counts.map(|&count| usize::from(count)).sum();
            // A plane that is only predicted gains next to nothing from offsets of its own.
            let is_new = |unit: &Unit| if plane == 0 { !unit.is_skipped() } else { unit.is_intra };
            if groups == 0 && !units.iter().any(is_new) {
                continue;
            }
            proposal.sums[plane] =
                self.survey(samples, column, plane, groups < self.picture.effort.sparse_offsets_under);
            let (sao, cost) = self.best_offsets(&proposal.sums[plane], plane);
            (proposal.sao[plane], proposal.cost) = (sao, proposal.cost + cost);
        }
    }

    /// `beside` has the offsets of the blocks to the left and above, if they are in the slice.
    pub fn choose(&self, proposal: &Proposal, beside: [Option<&[Sao; 2]>; 2], ctu: &mut Ctu) {
        if proposal.is_copied {
            let off = beside.iter().position(|&sao| sao == Some(&[Sao::OFF; 2]));
            return off.into_iter().for_each(|side| ctu.sao_merges[side] = true);
        }
        let ([apart, merged], sums, mut flags) = (self.picture.rates.flag(SAO_MERGE_FLAG), &proposal.sums, 0.0);
        let mut least = proposal.cost + apart * beside.iter().flatten().count() as f32;
        ctu.sao = proposal.sao;
        for (side, sao) in beside.into_iter().enumerate().filter_map(|(side, sao)| Some((side, sao?))) {
            let cost = flags + merged + self.total_change(&sums[0], &sao[0]) + self.total_change(&sums[1], &sao[1]);
            if cost < least {
                (least, ctu.sao, ctu.sao_merges) = (cost, *sao, [side == 0, side == 1]);
            }
            flags += apart;
        }
    }
}
