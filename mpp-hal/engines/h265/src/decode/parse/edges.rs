//! Which edges the deblocking filter takes, and how strongly: 8.7.2.2 to 8.7.2.4.

use super::Parser;
use super::frontier::Block;
use crate::decode::geometry::BAND;
use crate::decode::motion::Motion;
use crate::decode::plan::{Area, Ctb};

impl Parser<'_> {
    /// Marks all four sides of a transform block that is intra or has coefficients, so no neighbour need be looked at.
    #[inline(always)]
    pub(super) fn mark_transform_block(&mut self, x: usize, y: usize, size: usize) {
        let strength = if self.unit.is_intra { u32::MAX } else { Area::WEAK };
        let (edges, x, y) = (&mut self.area(x).edges, x % BAND, y % BAND);
        for (edges, (position, start)) in edges.iter_mut().zip([(x, y), (y, x)]) {
            let bits = Area::edge_bits(start, size) & strength;
            edges[Area::edge_index(position)] |= bits;
            edges[Area::edge_index(position + size)] |= bits;
        }
    }

    /// Marks the left and upper sides of an inter block where it moves unlike its neighbours.
    #[inline(always)]
    pub(super) fn mark_motion_edges(&mut self, block: Block, motion: Motion) {
        let (frontier, area) = (&self.frontier, &mut self.plan.areas[block.x / BAND]);
        let corner = frontier.diagonal(block.x, block.y);
        for (axis, (position, start, length)) in
            [(block.x, block.y, block.height), (block.y, block.x, block.width)].into_iter().enumerate()
        {
            let (mut at, mut bits) = (0, 0);
            loop {
                let cell = frontier.at(if axis == 0 { corner - 1 - at / 4 } else { corner + 1 + at / 4 });
                let end = if axis == 0 { cell.bottom() } else { cell.right() };
                let end = end.wrapping_sub(start).min(length).max(at + 4);
                bits |= Area::edge_bits(at, end - at) * u32::from(motion.differs_from(cell.motion()));
                at = end;
                if at >= length {
                    break;
                }
            }
            area.edges[axis][Area::edge_index(position % BAND)] |= bits << (start % BAND / 2) & Area::WEAK;
        }
    }

    /// Takes back the marks of a finished coding tree block where the filter does not go, and hands on its far side.
    #[inline(always)]
    pub(super) fn finish_edges(&mut self, x: usize, y: usize, starts_tile_row: bool, starts_tile: bool) {
        let (size, slice, header) = (1 << self.geometry.log2_ctb, self.ctb.slice, self.slice.header);
        let is_off = slice == Ctb::NO_SLICE || header.deblocking.disabled;
        let sides = [(x, y, starts_tile_row, 1), (y, x, starts_tile, self.geometry.ctb_columns)];
        for (axis, (position, start, starts_tile, back)) in sides.into_iter().enumerate() {
            let is_barred = position == 0
                || starts_tile && !self.pps.loop_filter_across_tiles_enabled_flag
                || !header.slice_loop_filter_across_slices_enabled_flag && self.earlier_ctb(back).slice != slice;
            let (first, kept) = (position % BAND / 8, !Area::edge_bits(start % BAND, size));
            let count = if is_off { size / 8 } else { usize::from(is_barred) };
            self.area(x).edges[axis][first..first + count].iter_mut().for_each(|edge| *edge &= kept);
        }
        // The picture's own far sides are no edges.
        let (right, bottom) = (self.geometry.width - x / BAND * BAND, self.geometry.height - y / BAND * BAND);
        let area = self.area(x);
        area.edges[0][(right / 8).min(Area::FAR_EDGE + 1)] = 0;
        area.edges[1][(bottom / 8).min(Area::FAR_EDGE + 1)] = 0;
        let far = std::mem::take(&mut area.edges[0][Area::FAR_EDGE]);
        self.area(x + BAND).edges[0][0] |= far;
    }
}
