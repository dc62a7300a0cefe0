//! Finds the edges and the QPs that deblocking needs, as a decoder will, and keeps what later pictures ask of each
//! block.

use mpp_buffer::MemoryError;
use mpp_codec::h265::encode::EncodeJob;

use super::picture::BlockData;
use super::row::Row;
use super::unit::{QpTrack, Unit};
use crate::filter::plan::{Ctb, FilterPlan};
use crate::geometry::Geometry;
use crate::kernels::intra::DC;
use crate::prediction::frontier::{Cell, Frontier};
use crate::prediction::keep_motion;

/// It takes the rows in order, since a unit with no levels has the QP of those before it.
pub struct EdgeMarker<'a> {
    job: &'a EncodeJob,
    geometry: Geometry,
    blocks: BlockData<'a>,
    /// What the latest row left for the next.
    foot: FilterPlan,
    frontier: Frontier,
    qps: QpTrack,
}

impl<'a> EdgeMarker<'a> {
    pub fn new(job: &'a EncodeJob, blocks: BlockData<'a>) -> Result<Self, MemoryError> {
        let geometry = Geometry::of(&job.sps);
        let (foot, frontier) = (FilterPlan::above_picture(&geometry)?, Frontier::new(&geometry)?);
        Ok(Self { job, geometry, blocks, foot, frontier, qps: QpTrack::default() })
    }

    /// Makes a row's plan, but for its offsets.
    pub fn mark<T>(&mut self, number: usize, Row { whole, report, plan, .. }: &mut Row<T>) -> Result<(), MemoryError> {
        let decisions = &whole.get_mut().decisions;
        let (geometry, header, mut units) = (self.geometry, &self.job.header, &decisions.units[..]);
        let (deblocking, across_slices) = (header.deblocking, header.slice_loop_filter_across_slices_enabled_flag);
        plan.top = geometry.ctb_row(number).start;
        plan.begin_band(&self.foot, geometry.log2_ctb)?;
        for (column, ctu) in decisions.ctus.iter().enumerate() {
            if ctu.slice == number * geometry.ctb_columns + column {
                self.qps.last = decisions.qp.into();
            }
            units.split_off(..ctu.units).unwrap_or_default().iter().for_each(|unit| self.mark_unit(plan, unit));
            let ctb = Ctb { slice: ctu.slice as u32, deblocking, across_slices, ..Ctb::ABSENT };
            plan.add_ctb(&geometry, (column * geometry.ctb_size(), plan.top), ctb, [false; 2]);
        }
        plan.end_band_of(geometry.ctb_size(), &mut self.foot);
        self.blocks.traces[plan.top / 16 * self.job.columns()..][..report.traces.len()].copy_from_slice(&report.traces);
        Ok(())
    }

    fn mark_unit(&mut self, plan: &mut FilterPlan, unit: &Unit) {
        let (x, y) = (usize::from(unit.x), usize::from(unit.y));
        self.qps.follow(plan.area(x), unit, self.geometry.log2_ctb);
        for (index, block) in unit.blocks().enumerate() {
            let motion = unit.parts[index % 2].motion;
            if !unit.is_intra {
                plan.mark_motion_edges(&self.frontier, block, motion);
            }
            self.frontier.record(block, Cell::new(block, motion, DC, unit.log2_size.into(), false));
            keep_motion(self.blocks.motion(y), block, motion);
        }
        let has_edges = |&quadrant: &usize| unit.is_intra || unit.tree.groups[quadrant][0] > 0;
        for quadrant in (0..unit.tree.quadrants()).filter(has_edges) {
            let block = unit.transform_block(quadrant, 0);
            plan.mark_transform_block(x + block.x, y + block.y, 1 << block.log2_size, unit.is_intra);
        }
    }
}
