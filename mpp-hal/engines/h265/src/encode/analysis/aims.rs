//! The QP of a block, what its errors are worth, and what regions and intra refresh ask of it.

use mpp_buffer::MemoryError;
use mpp_codec::encode::RefreshAxis;
use mpp_osal::scratch::filled;
use mpp_simd::dispatch;
use mpp_video::Sample;
use mpp_video::encode::log2;
use mpp_video::encode::{Tile, Tiles};

use super::{Analyser, Picture};
use crate::geometry::Geometry;
use crate::prediction::frontier::Block;

/// A change of QP costs bits, so none is made for fewer steps than this.
const LEAST_CHANGE: f32 = 1.5;

/// The bits that a unit of squared error is worth at a QP in sixteenths.
pub fn weight<T>(picture: &Picture<'_, T>, sixteenths: i32) -> f32 {
    /// `2^(-i / 48)`.
    static FRACTIONS: [f32; 48] = {
        let (mut table, mut index) = ([1.0; 48], 1);
        while index < 48 {
            table[index] = table[index - 1] * 0.985_663_2;
            index += 1;
        }
        table
    };
    let steps = sixteenths.max(0).cast_unsigned() + 96 * (picture.depth.0 - 8);
    16.0 * FRACTIONS[steps as usize % 48] / ((1 << (steps / 48)) as f32 * picture.lambda)
}

/// What is asked of a block. It can be one unit only if that is the same for all its macroblocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rule {
    pub must_be_intra: bool,
    /// It lies before the band of intra refresh.
    pub is_clean: bool,
    region_qp: Option<u8>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Aim {
    pub qp: u8,
    /// The bits that a unit of squared error is worth.
    pub weight: f32,
    pub rule: Rule,
}

/// Those of the macroblocks of a row of coding tree units.
#[derive(Debug)]
pub struct Aims {
    /// By column, and by row modulo four.
    macroblocks: Vec<[Aim; 4]>,
    /// Not all are alike.
    pub vary: bool,
    /// The QP that the job gave the row.
    pub row_qp: u8,
}

impl Aims {
    pub fn new(geometry: &Geometry) -> Result<Self, MemoryError> {
        let macroblocks = filled(geometry.ctb_columns * geometry.ctb_size() / 16, Default::default())?;
        Ok(Self { macroblocks, vary: false, row_qp: 0 })
    }

    /// For the row that starts at luma row `top`.
    pub fn find<T: Sample>(&mut self, picture: &Picture<'_, T>, top: usize, row_qp: u8) {
        let job = picture.job;
        (self.vary, self.row_qp) =
            (picture.adaptation.is_some() || !job.regions.is_empty() || job.refresh.is_some(), row_qp);
        let plain = Aim { qp: row_qp, weight: weight(picture, 16 * i32::from(row_qp)), rule: Rule::default() };
        self.macroblocks.fill([plain; 4]);
        if !self.vary {
            return;
        }
        let (mut tile, geometry) = (Tile::BLACK, &picture.geometry);
        let all = picture.visible(Block { x: 0, y: top, width: geometry.width, height: geometry.ctb_size() });
        for Block { x, y, .. } in macroblocks(all) {
            let (column, row, aim) = (x / 16, y / 16, &mut self.macroblocks[x / 16][y / 16 % 4]);
            if let Some(adaptation) = &picture.adaptation {
                let adapted = dispatch!(picture.level, kernels => {
                    picture.source.load(kernels, [x, y], &mut tile);
                    adaptation.aim(kernels, &tile, row * job.columns() + column, row_qp, None)
                });
                (aim.qp, aim.weight) = (adapted.qp, weight(picture, 16 * i32::from(adapted.qp) + adapted.lean));
            }
            let (qp, must_be_intra) = job.macroblock_rule(column, row, aim.qp);
            let is_in_region =
                job.regions.iter().any(|region| region.columns.contains(&column) && region.rows.contains(&row));
            if is_in_region {
                (aim.qp, aim.weight) = (qp, weight(picture, 16 * i32::from(qp)));
            }
            let along = |axis| if axis == RefreshAxis::Rows { row } else { column };
            let is_clean = job.refresh.as_ref().is_some_and(|refresh| along(refresh.axis) < refresh.band.start);
            aim.rule = Rule { must_be_intra, is_clean, region_qp: is_in_region.then_some(qp) };
        }
    }

    #[inline(always)]
    pub fn at(&self, x: usize, y: usize) -> &Aim {
        &self.macroblocks[x / 16][y / 16 % 4]
    }
}

/// The parts of a block that lie in each macroblock. It is a unit, or is cut only by the picture's edges.
#[inline(always)]
pub fn macroblocks(block: Block) -> impl Iterator<Item = Block> {
    let (mut x, mut y) = (0, 0);
    std::iter::from_fn(move || {
        let (width, height) = ((block.width - x).min(16), block.height.checked_sub(y + 1)?.min(15) + 1);
        let part = Block { x: block.x + x, y: block.y + y, width, height };
        (x, y) = if x + 16 < block.width { (x + 16, y) } else { (0, y + 16) };
        Some(part)
    })
}

impl<T: Sample> Analyser<'_, T> {
    /// That of a block of at least one macroblock, and whether the block can be one unit. Only what lies in the
    /// picture counts for a macroblock, and nothing for a larger block that does not.
    pub(super) fn aim_of(&self, block: Block) -> (Aim, bool) {
        let first = *self.aims.at(block.x, block.y);
        if !self.aims.vary {
            return (first, true);
        }
        let (mut sum, mut is_uniform) = (0.0, true);
        for aim in macroblocks(block).map(|part| self.aims.at(part.x, part.y)) {
            (sum, is_uniform) = (sum + aim.weight, is_uniform && aim.rule == first.rule);
        }
        let mut aim = Aim { weight: sum * 256.0 / (block.width * block.width) as f32, ..first };
        if let (Some(range), None) = (&self.picture.job.adaptive_qp, first.rule.region_qp) {
            let ideal = 3.0 * log2(weight(self.picture, 0) / aim.weight);
            let qp =
                if (ideal - f32::from(self.last_qp)).abs() < LEAST_CHANGE { self.last_qp } else { (ideal + 0.5) as u8 };
            aim.qp = qp.min(*range.end()).max(*range.start());
        }
        (aim, is_uniform)
    }
}
