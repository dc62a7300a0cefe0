//! Which edges the deblocking filter takes, and how strongly: 8.7.2.2 to 8.7.2.4.
//!
//! A coded block marks all four of its own edges, so the strengths need no map of coded blocks.

use bytemuck::Zeroable;
use mpp_buffer::MemoryError;
use mpp_osal::scratch::{filled, reserve, resize};

use super::plan::{Area, Ctb, FilterPlan};
use crate::geometry::{BAND, Geometry};
use crate::motion::Motion;
use crate::prediction::frontier::{Block, Frontier};

impl FilterPlan {
    /// What stands in for the foot of the band above the first.
    pub fn above_picture(geometry: &Geometry) -> Result<Self, MemoryError> {
        let areas = filled(geometry.width.div_ceil(BAND) + 1, Area::zeroed())?;
        Ok(Self { areas, ctbs: filled(geometry.ctb_columns, Ctb::ABSENT)?, top: 0 })
    }

    /// Starts the band below the one that left `foot`.
    pub fn begin_band(&mut self, foot: &Self, log2_ctb: u32) -> Result<(), MemoryError> {
        self.ctbs.clear();
        reserve(&mut self.ctbs, foot.ctbs.len() * (1 + (BAND >> log2_ctb)))?;
        self.ctbs.extend_from_slice(&foot.ctbs);
        resize(&mut self.areas, foot.areas.len(), Area::zeroed())?;
        for (area, above) in self.areas.iter_mut().zip(&foot.areas) {
            area.edges.iter_mut().for_each(|edges| edges[..=Area::FAR_EDGE].fill(0));
            (area.edges[1][0], area.qps[0]) = (above.edges[1][Area::FAR_EDGE], above.qps[8]);
        }
        Ok(())
    }

    /// Gives each area the QPs to its left, and leaves in `foot` what the next band needs.
    pub fn end_band(&mut self, foot: &mut Self) {
        self.end_band_of(BAND, foot);
    }

    /// The same where bands have this height.
    #[inline(always)]
    pub fn end_band_of(&mut self, height: usize, foot: &mut Self) {
        let (mut left, bottom) = ([0; 9], height / 8);
        for (area, above) in self.areas.iter_mut().zip(&mut foot.areas) {
            for (qps, left) in area.qps.iter_mut().zip(&mut left) {
                qps[0] = std::mem::replace(left, qps[8]);
            }
            (above.edges[1][Area::FAR_EDGE], above.qps[8]) =
                (std::mem::take(&mut area.edges[1][bottom]), area.qps[bottom]);
        }
        let last_row = self.ctbs.len() - foot.ctbs.len();
        foot.ctbs.copy_from_slice(&self.ctbs[last_row..]);
    }

    /// The coding tree block so many places before the next one in raster order, within the row above.
    #[inline(always)]
    pub fn earlier_ctb(&self, back: usize) -> &Ctb {
        &self.ctbs[self.ctbs.len() - back]
    }

    #[inline(always)]
    pub fn area(&mut self, x: usize) -> &mut Area {
        &mut self.areas[x / BAND]
    }

    /// A column of the picture in its area, and a row in the band.
    #[inline(always)]
    fn within(&self, x: usize, y: usize) -> (usize, usize) {
        (x % BAND, (y - self.top) % BAND)
    }

    /// Marks all four sides of a transform block that is intra or has coefficients, so no neighbour need be looked at.
    #[inline(always)]
    pub fn mark_transform_block(&mut self, x: usize, y: usize, size: usize, is_intra: bool) {
        let strength = if is_intra { u32::MAX } else { Area::WEAK };
        let ((x, y), edges) = (self.within(x, y), &mut self.area(x).edges);
        for (edges, (position, start)) in edges.iter_mut().zip([(x, y), (y, x)]) {
            let bits = Area::edge_bits(start, size) & strength;
            edges[Area::edge_index(position)] |= bits;
            edges[Area::edge_index(position + size)] |= bits;
        }
    }

    /// Marks the left and upper sides of an inter block where it moves unlike its neighbours.
    #[inline(always)]
    pub fn mark_motion_edges(&mut self, frontier: &Frontier, block: Block, motion: Motion) {
        let ((x, y), area) = (self.within(block.x, block.y), self.area(block.x));
        let corner = frontier.diagonal(block.x, block.y);
        for (axis, (start, length)) in [(block.y, block.height), (block.x, block.width)].into_iter().enumerate() {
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
            area.edges[axis][Area::edge_index([x, y][axis])] |= bits << ([y, x][axis] / 2) & Area::WEAK;
        }
    }

    /// Adds a finished coding tree block: takes back its marks where the filter does not go, and hands on its far side.
    /// `walls` says whether its left and its upper side are those of a tile that the filter stays inside.
    #[inline(always)]
    pub fn add_ctb(&mut self, geometry: &Geometry, (x, y): (usize, usize), ctb: Ctb, walls: [bool; 2]) {
        let (size, is_off) = (1 << geometry.log2_ctb, ctb.deblocking.disabled);
        let (column, row) = self.within(x, y);
        for (axis, (position, back)) in [(x, 1), (y, geometry.ctb_columns)].into_iter().enumerate() {
            let is_barred =
                position == 0 || walls[axis] || !ctb.across_slices && self.earlier_ctb(back).slice != ctb.slice;
            let (first, kept) = ([column, row][axis] / 8, !Area::edge_bits([row, column][axis], size));
            let count = if is_off { size / 8 } else { usize::from(is_barred) };
            self.area(x).edges[axis][first..first + count].iter_mut().for_each(|edge| *edge &= kept);
        }
        // The picture's own far sides are no edges.
        let (right, bottom) = (geometry.width - (x - column), geometry.height - (y - row));
        let area = self.area(x);
        area.edges[0][(right / 8).min(Area::FAR_EDGE + 1)] = 0;
        area.edges[1][(bottom / 8).min(Area::FAR_EDGE + 1)] = 0;
        let far = std::mem::take(&mut area.edges[0][Area::FAR_EDGE]);
        self.area(x + BAND).edges[0][0] |= far;
        self.ctbs.push(ctb);
    }
}
