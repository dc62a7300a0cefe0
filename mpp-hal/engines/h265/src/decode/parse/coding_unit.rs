//! `coding_quadtree()` and `coding_unit()`: 7.3.8.4 and 7.3.8.5.

use mpp_codec::h265::SliceType;
use mpp_simd::Target;

use super::Parser;
use crate::prediction::Partition;
use crate::prediction::frontier::Block;
use crate::tables::contexts::*;

/// The coding unit that is being parsed.
#[derive(Clone, Copy, Default)]
pub struct CodingUnit {
    pub x: usize,
    pub y: usize,
    pub log2_size: u32,
    pub is_intra: bool,
    pub is_skipped: bool,
    /// `cu_transquant_bypass_flag`.
    pub is_lossless: bool,
    /// The loop filters leave it alone.
    pub is_unfiltered: bool,
    pub partition: Partition,
    /// The intra modes of each quarter.
    pub luma_modes: [u8; 4],
    pub chroma_modes: [u8; 4],
    /// A bit for each quarter whose chroma takes its mode from luma.
    pub derived_modes: u8,
}

impl CodingUnit {
    #[inline(always)]
    pub fn block(&self) -> Block {
        Block::square(self.x, self.y, 1 << self.log2_size)
    }
}

/// The column and row of the 4x4 block that is number `index` in z-scan order (6.5.2), in samples.
#[inline(always)]
pub fn z_scan(index: usize) -> (usize, usize) {
    static PLACES: [[u8; 2]; 256] = {
        let (mut places, mut step) = ([[0; 2]; 256], 0);
        while step < 256 * 8 {
            let (index, bit) = (step / 8, step % 8);
            places[index][bit % 2] |= ((index >> bit & 1) << (bit / 2 + 2)) as u8;
            step += 1;
        }
        places
    };
    let [x, y] = PLACES[index % 256];
    (x.into(), y.into())
}

impl Parser<'_> {
    /// Walks the tree from leaf to leaf. Each step starts at the largest block that begins where the last one ended.
    #[inline(always)]
    pub(super) fn parse_coding_tree<C: Target>(&mut self, cpu: C, left: usize, top: usize) {
        let (log2_ctb, log2_least) = (self.geometry.log2_ctb, u32::from(self.sps.log2_min_cb_size));
        let (mut index, count): (usize, usize) = (0, 1 << (2 * log2_ctb - 4));
        while index < count {
            let (across, down) = z_scan(index);
            let (x, y, mut log2_size) = (left + across, top + down, 2 + (index | count).trailing_zeros() / 2);
            if x < self.geometry.width && y < self.geometry.height {
                let (sizes, skipped) = self.near.units_beside(x, y);
                let room = (self.geometry.width - x).min(self.geometry.height - y);
                log2_size = log2_size.min(room.ilog2());
                while log2_size > log2_least
                    && self.bins.flag(SPLIT_CU_FLAG + u8::from(sizes[0] < log2_size) + u8::from(sizes[1] < log2_size))
                {
                    log2_size -= 1;
                }
                (self.unit.x, self.unit.y, self.unit.log2_size) = (x, y, log2_size);
                self.parse_coding_unit(cpu, skipped);
            }
            index += 1 << (2 * log2_size - 4);
        }
    }

    /// `skipped` counts the two neighbours that are.
    #[inline(always)]
    fn parse_coding_unit<C: Target>(&mut self, cpu: C, skipped: u8) {
        self.begin_quantisation_group();
        let (bins, unit, may_predict) = (&mut self.bins, &mut self.unit, self.slice.header.slice_type != SliceType::I);
        unit.is_lossless = self.pps.transquant_bypass_enabled_flag && bins.flag(CU_TRANSQUANT_BYPASS_FLAG);
        unit.is_unfiltered = unit.is_lossless;
        unit.is_skipped = may_predict && bins.flag(CU_SKIP_FLAG + skipped);
        unit.is_intra = !unit.is_skipped && (!may_predict || bins.flag(PRED_MODE_FLAG));
        unit.partition = Partition::Whole;
        let has_residual = if unit.is_intra {
            self.parse_intra_unit(cpu)
        } else {
            if !unit.is_skipped {
                self.unit.partition = self.parse_partition();
            }
            let is_merged = self.parse_prediction_units(cpu);
            !self.unit.is_skipped
                && (is_merged && self.unit.partition == Partition::Whole || self.bins.flag(RQT_ROOT_CBF))
        };
        if has_residual {
            self.parse_transform_tree(cpu);
        }
        self.record_qp();
    }

    /// `part_mode` of an inter unit: Table 9-43.
    #[inline(always)]
    fn parse_partition(&mut self) -> Partition {
        let (bins, log2_size) = (&mut self.bins, self.unit.log2_size);
        if bins.flag(PART_MODE) {
            return Partition::Whole;
        }
        let is_stacked = bins.flag(PART_MODE + 1);
        let quarters = if log2_size == self.sps.log2_min_cb_size.into() {
            if !is_stacked && log2_size > 3 && !bins.flag(PART_MODE + 2) {
                return Partition::Quartered;
            }
            2
        } else if !self.sps.amp_enabled_flag || bins.flag(PART_MODE + 3) {
            2
        } else {
            1 + 2 * u8::from(bins.bypass())
        };
        if is_stacked { Partition::Stacked(quarters) } else { Partition::SideBySide(quarters) }
    }
}
