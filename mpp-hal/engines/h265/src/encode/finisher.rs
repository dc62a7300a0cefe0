//! The filtering stage: takes each row into the stored picture, deblocks it, and chooses and applies its offsets.

use mpp_buffer::MemoryError;
use mpp_video::Sample;

use super::analysis::Picture;
use super::offsets::OffsetChooser;
use super::picture::Stored;
use super::row::{Decisions, Row};
use super::unit::{LOG2_CTB, QpTrack, Unit};
use crate::filter::plan::{Ctb, FilterPlan};
use crate::filter::{Filter, FilterScratch, PUBLISHING_LAG, Place};
use crate::geometry::BAND;
use crate::kernels::intra::DC;
use crate::prediction::frontier::{Cell, Frontier};
use crate::prediction::{Around, keep_motion};

/// It takes the rows in order.
pub struct Finisher<'a, T> {
    picture: &'a Picture<'a, T>,
    stored: &'a mut Stored<T>,
    filter: Filter<'a, T>,
    plan: FilterPlan,
    foot: FilterPlan,
    frontier: Frontier,
    qps: QpTrack,
}

impl<'a, T: Sample> Finisher<'a, T> {
    pub fn new(
        picture: &'a Picture<'a, T>,
        stored: &'a mut Stored<T>,
        scratch: &'a mut FilterScratch,
    ) -> Result<Self, MemoryError> {
        let (job, geometry) = (picture.job, picture.geometry);
        let acts_as_one_slice = job.header.slice_loop_filter_across_slices_enabled_flag;
        let filter = Filter::new(geometry, &job.pps, acts_as_one_slice.then_some(job.header.deblocking), scratch)?;
        let (foot, frontier) = (FilterPlan::above_picture(&geometry)?, Frontier::new(&geometry)?);
        Ok(Self { picture, stored, filter, plan: FilterPlan::default(), foot, frontier, qps: QpTrack::default() })
    }

    pub fn add_row(&mut self, band: usize, row: &mut Row<T>) -> Result<(), MemoryError> {
        let (picture, geometry, top) = (self.picture, self.picture.geometry, band * BAND);
        let (place, traces) = (Place { band, above: top, height: geometry.band_height(band) }, &row.report.traces);
        self.stored.traces[top / 16 * picture.job.columns()..][..traces.len()].copy_from_slice(traces);
        self.mark_row(band, &row.decisions)?;

        let mut planes = self.stored.down_to(top + place.height);
        for (shift, (to, from)) in planes.iter_mut().zip(row.canvas.planes()).enumerate() {
            let rows = to.reborrow().split_at_row(top >> shift).1.into_rows();
            rows.zip(from.rows()).for_each(|(to, from)| to.copy_from_slice(from));
        }
        picture.tools.deblock(&self.filter, place, &self.plan, &mut planes);
        if picture.rates.syntax.has_offsets != [false; 2] {
            let (source, deblocked) = (row.source.planes(), [planes[0].as_plane(), planes[1].as_plane()]);
            let chooser = OffsetChooser::new(picture, (source, deblocked), band, row.decisions.qp);
            let (columns, mut units) = (geometry.ctb_columns, &row.decisions.units[..]);
            for (column, ctu) in row.decisions.ctus.iter_mut().enumerate() {
                let around = Around::of(band * columns + column, ctu.slice, columns);
                let beside = [(around.left, columns + column - 1), (around.above, column)];
                let own = units.split_off(..ctu.units).unwrap_or_default();
                chooser.choose(column, own, beside.map(|(is_there, at)| is_there.then(|| self.plan.ctbs[at].sao)), ctu);
                self.plan.ctbs[columns + column].sao = ctu.sao;
            }
            picture.tools.offset(&mut self.filter, place, &self.plan, &mut planes);
            self.foot.ctbs.copy_from_slice(&self.plan.ctbs[columns..]);
        }
        if picture.job.is_reference {
            let end = if band + 1 == geometry.bands() { geometry.height } else { top + BAND - PUBLISHING_LAG };
            self.stored.pad(top.saturating_sub(PUBLISHING_LAG)..end);
        }
        Ok(())
    }

    /// Finds the edges and the QPs of a row as a decoder will.
    fn mark_row(&mut self, band: usize, decisions: &Decisions) -> Result<(), MemoryError> {
        let (geometry, header, mut units) = (self.picture.geometry, &self.picture.job.header, &decisions.units[..]);
        let (deblocking, across_slices) = (header.deblocking, header.slice_loop_filter_across_slices_enabled_flag);
        self.plan.begin_band(&self.foot, LOG2_CTB)?;
        for (column, ctu) in decisions.ctus.iter().enumerate() {
            if ctu.slice == band * geometry.ctb_columns + column {
                self.qps.last = decisions.qp.into();
            }
            units.split_off(..ctu.units).unwrap_or_default().iter().for_each(|unit| self.mark_unit(band, unit));
            let ctb = Ctb { slice: ctu.slice as u32, deblocking, across_slices, ..Ctb::ABSENT };
            self.plan.add_ctb(&geometry, (column * BAND, band * BAND), ctb, [false; 2]);
        }
        self.plan.end_band(&mut self.foot);
        Ok(())
    }

    fn mark_unit(&mut self, band: usize, unit: &Unit) {
        let (x, y) = (usize::from(unit.x), usize::from(unit.y));
        self.qps.follow(self.plan.area(x), unit);
        for (index, block) in unit.blocks().enumerate() {
            let motion = unit.parts[index % 2].motion;
            if !unit.is_intra {
                self.plan.mark_motion_edges(&self.frontier, block, motion);
            }
            self.frontier.record(block, Cell::new(block, motion, DC, unit.log2_size.into(), false));
            keep_motion(self.stored.motion_mut(band), block, motion);
        }
        for quadrant in
            (0..unit.tree.quadrants()).filter(|&quadrant| unit.is_intra || unit.tree.groups[quadrant][0] > 0)
        {
            let block = unit.transform_block(quadrant, 0);
            self.plan.mark_transform_block(x + block.x, y + block.y, 1 << block.log2_size, unit.is_intra);
        }
    }
}
