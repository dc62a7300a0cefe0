//! A row of coding tree units: its memory, and its way through analysis.

use mpp_buffer::MemoryError;
use mpp_codec::encode::{MacroblockMotion, Slicing};
use mpp_osal::scratch::{filled, reserve, resize, several, zeroed};
use mpp_video::Sample;

use super::analysis::{Analyser, Handover, Link, Picture, Report, RowSamples, Workspace};
use super::offsets::Proposal;
use super::picture::{Samples, Trace};
use super::unit::{Ctu, Decisions, LARGEST_UNIT};
use super::writer::Writer;
use crate::filter::plan::{FilterPlan, Sao};
use crate::filter::{CARRIED_ROWS, FilterScratch};
use crate::geometry::Geometry;
use crate::prediction::frontier::{Block, Frontier};
use crate::prediction::{Around, Collocated, Lists, Neighbourhood};

/// The most coding units in a coding tree unit.
const MOST_UNITS: usize = (LARGEST_UNIT / 8).pow(2);
/// The most groups that one holds at once: a winner at each size, and two trials.
const MOST_GROUPS: usize = 6 * ((LARGEST_UNIT / 4).pow(2) / 2 * 3);

/// The memory of a row that is under way.
pub struct Row<T> {
    pub decisions: Decisions,
    pub report: Report,
    pub source: Samples<T>,
    /// The reconstruction, below room for [`CARRIED_ROWS`]. The filters work on it in place.
    pub canvas: Samples<T>,
    pub plan: FilterPlan,
    /// For each coding tree unit.
    pub proposals: Vec<Proposal>,
    /// One.
    pub filter_scratch: Vec<FilterScratch>,
    above: [Vec<T>; 2],
    frontier: Frontier,
    workspace: Workspace<T>,
}

impl<T: Sample> Row<T> {
    pub fn new(geometry: &Geometry) -> Result<Self, MemoryError> {
        Ok(Self {
            decisions: Decisions::default(),
            report: Report::default(),
            source: Samples::new(geometry.width, geometry.ctb_size())?,
            canvas: Samples::new(geometry.width, CARRIED_ROWS + geometry.ctb_size())?,
            plan: FilterPlan::default(),
            proposals: filled(geometry.ctb_columns, Proposal::NONE)?,
            filter_scratch: zeroed(1)?,
            above: several(|| filled(geometry.width, T::default()))?,
            frontier: Frontier::new(geometry)?,
            workspace: Workspace::new(geometry)?,
        })
    }

    /// Empties the lists, and fetches the source.
    fn begin(&mut self, picture: &Picture<'_, T>, row: usize) -> Result<(), MemoryError> {
        let (Decisions { ctus, units, groups, .. }, job) = (&mut self.decisions, picture.job);
        ctus.clear();
        units.clear();
        groups.clear();
        self.frontier.clear();
        reserve(ctus, picture.geometry.ctb_columns)?;
        let (rows, report) = (picture.geometry.ctb_row(row), &mut self.report);
        let macroblocks = job.columns() * rows.len().div_ceil(16);
        (report.blocks, report.qp_sum) = Default::default();
        report.motion.clear();
        resize(&mut report.traces, macroblocks, Trace::NONE)?;
        resize(&mut report.motion, if job.wanted.motion { macroblocks } else { 0 }, MacroblockMotion::default())?;
        picture.source.copy_to([0, rows.start], self.source.rows_mut(0..rows.len()));
        Ok(())
    }

    /// Decides each coding tree unit as soon as the row above allows. With slices by bytes, `writer` codes it at once.
    ///
    /// The row below waits for the decisions alone, so all else is done for the whole row before the first or after the
    /// last.
    pub fn analyse(
        &mut self,
        picture: &Picture<'_, T>,
        (handover, row): (&Handover<T>, usize),
        mut writer: Option<&mut Writer<'_>>,
    ) -> Result<(), MemoryError> {
        self.begin(picture, row)?;
        let (geometry, Decisions { ctus, units, groups, qp }) = (picture.geometry, &mut self.decisions);
        let (top, size) = (geometry.ctb_row(row).start, geometry.ctb_size());
        let mut lists: Lists<'_> = picture.lists;
        lists.collocated =
            picture.collocated.map(|stored| Collocated { motion: stored.motion(top), spans: &stored.spans });
        let near = Neighbourhood::new(geometry, std::mem::take(&mut self.frontier), lists);
        let samples = RowSamples {
            top,
            source: self.source.planes(),
            canvas: self.canvas.rows_mut(CARRIED_ROWS..CARRIED_ROWS + size),
            above: self.above.each_mut().map(|row| &mut row[..]),
        };
        let link = Link::new(handover, &geometry, row);
        let mut analyser = Analyser::new(picture, (near, link, *qp), samples, (units, groups), &mut self.workspace);
        analyser.find_aims();
        let outcome = (0..geometry.ctb_columns).try_for_each(|column| {
            reserve(analyser.units, MOST_UNITS)?;
            reserve(analyser.groups, MOST_GROUPS)?;
            let (address, block) = (row * geometry.ctb_columns + column, Block::square(column * size, top, size));
            ctus.push(match (&mut writer, picture.job.slicing) {
                (Some(writer), _) => decide_and_write(&mut analyser, block, (address, *qp), writer)?,
                (_, Slicing::Macroblocks(count)) => {
                    decide(&mut analyser, block, address, address - address % count as usize)
                }
                _ => decide(&mut analyser, block, address, 0),
            });
            analyser.hand_down(block.x + size);
            Ok(())
        });
        analyser.report(&mut self.report);
        self.frontier = analyser.near.frontier;
        outcome
    }
}

/// Decides the coding tree unit at `address`, in the slice that starts at `slice`.
fn decide<T: Sample>(analyser: &mut Analyser<'_, T>, block: Block, address: usize, slice: usize) -> Ctu {
    let first_unit = analyser.units.len();
    analyser.near.around = Around::of(address, slice, analyser.picture.geometry.ctb_columns);
    analyser.decide_ctu(block);
    Ctu { units: analyser.units.len() - first_unit, slice, sao: [Sao::OFF; 2], sao_merges: [false; 2] }
}

/// Decides and writes a coding tree unit. If its slice has no room for it, it is decided again as the first of the
/// next.
fn decide_and_write<T: Sample>(
    analyser: &mut Analyser<'_, T>,
    block: Block,
    (address, qp): (usize, u8),
    writer: &mut Writer<'_>,
) -> Result<Ctu, MemoryError> {
    analyser.await_above(block, block.width);
    let (first_unit, first_group, visible) = (analyser.units.len(), analyser.groups.len(), analyser.visible(block));
    let before = analyser.save_cells(visible);
    loop {
        let ctu = decide(analyser, block, address, writer.slice().unwrap_or(address));
        if writer.add_if_it_fits((address, qp), &ctu, &analyser.units[first_unit..], &analyser.groups[first_group..])? {
            return Ok(ctu);
        }
        analyser.units.truncate(first_unit);
        analyser.groups.truncate(first_group);
        analyser.restore_cells(visible, &before);
        // The row below has not begun, so what it was given can be replaced.
        analyser.link.given = block.x;
    }
}
