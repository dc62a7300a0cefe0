//! A row of coding tree units: its memory, and its way through analysis.

use mpp_buffer::MemoryError;
use mpp_codec::encode::Slicing;
use mpp_osal::scratch::{filled, reserve, several, zeroed};
use mpp_osal::sync::Mutex;
use mpp_video::Sample;

use super::analysis::{Aims, Analyser, Handover, Link, Picture, Report, StretchSamples, Workspace};
use super::offsets::Proposal;
use super::picture::Samples;
use super::unit::{Ctu, Decisions, LARGEST_UNIT};
use super::writer::Writer;
use super::zones::Stretch;
use crate::filter::plan::{FilterPlan, Sao};
use crate::filter::{CARRIED_ROWS, FilterScratch};
use crate::geometry::Geometry;
use crate::kernels::copy;
use crate::prediction::frontier::{Block, Frontier};
use crate::prediction::{Around, Neighbourhood};

/// The most coding units in a coding tree unit.
const MOST_UNITS: usize = (LARGEST_UNIT / 8).pow(2);
/// The most groups that one holds at once: a winner at each size, and two trials.
const MOST_GROUPS: usize = 6 * ((LARGEST_UNIT / 4).pow(2) / 2 * 3);

/// The memory of a row that is under way.
pub struct Row<T> {
    pub source: Samples<T>,
    aims: Aims,
    /// It has room for the whole row. The first zone is decided in it, and so are the others if they come in turn.
    pub whole: Mutex<StretchMemory<T>>,
    /// For the other zones if threads share the row, until they are joined to the whole.
    others: Vec<Mutex<StretchMemory<T>>>,
    pub report: Report,
    pub plan: FilterPlan,
    /// For each coding tree unit.
    pub proposals: Vec<Proposal>,
    /// One.
    pub filter_scratch: Vec<FilterScratch>,
}

/// What the analysis of a stretch changes.
pub struct StretchMemory<T> {
    pub decisions: Decisions,
    /// The reconstruction, below room for [`CARRIED_ROWS`]. The filters work on it in place.
    pub canvas: Samples<T>,
    above: [Vec<T>; 2],
    frontier: Frontier,
    workspace: Workspace<T>,
}

impl<T: Sample> StretchMemory<T> {
    fn new(geometry: &Geometry, width: usize) -> Result<Mutex<Self>, MemoryError> {
        Ok(Mutex::new(Self {
            decisions: Decisions::default(),
            canvas: Samples::new(width, CARRIED_ROWS + geometry.ctb_size())?,
            above: several(|| filled(width, T::default()))?,
            frontier: Frontier::new(geometry)?,
            workspace: Workspace::new()?,
        }))
    }
}

impl<T: Sample> Row<T> {
    pub fn new(geometry: &Geometry) -> Result<Self, MemoryError> {
        Ok(Self {
            source: Samples::new(geometry.width, geometry.ctb_size())?,
            aims: Aims::new(geometry)?,
            whole: StretchMemory::new(geometry, geometry.width)?,
            others: Vec::new(),
            report: Report::default(),
            plan: FilterPlan::default(),
            proposals: filled(geometry.ctb_columns, Proposal::NONE)?,
            filter_scratch: zeroed(1)?,
        })
    }

    /// Fetches the source, and finds the QPs. The row will be decided in this many `pieces`.
    pub fn prepare(&mut self, picture: &Picture<'_, T>, row: usize, qp: u8, pieces: usize) -> Result<(), MemoryError> {
        let (geometry, across) = (&picture.geometry, picture.zones.across);
        // The other zones' memory is kept through a picture of one zone, such as a key frame.
        if across > 1 && self.others.len() != pieces - 1 {
            self.others.clear();
            for _ in 1..pieces {
                let widest = geometry.ctb_columns.div_ceil(across) * geometry.ctb_size();
                self.others.push(StretchMemory::new(geometry, widest)?);
            }
        }
        for memory in self.others.iter_mut().chain([&mut self.whole]) {
            memory.get_mut().decisions.begin(qp, geometry.ctb_columns)?;
        }
        let rows = geometry.ctb_row(row);
        picture.source.copy_to([0, rows.start], self.source.rows_mut(0..rows.len()));
        self.aims.find(picture, rows.start, qp);
        Ok(())
    }

    /// Decides each coding tree unit in one zone as soon as the row above allows. With slices by bytes, `writer` codes
    /// it at once.
    pub fn analyse(
        &self,
        picture: &Picture<'_, T>,
        (handover, [row, zone]): (&Handover<T>, [usize; 2]),
        mut writer: Option<&mut Writer<'_>>,
    ) -> Result<(), MemoryError> {
        let own = zone.checked_sub(1).and_then(|index| self.others.get(index));
        let StretchMemory { decisions, canvas, above, frontier, workspace } = &mut *own.unwrap_or(&self.whole).lock();
        let (geometry, stretch) = (picture.geometry, picture.zones.stretch(row, zone));
        let (Decisions { ctus, units, groups, qp }, size) = (decisions, geometry.ctb_size());
        let (left, width) = (if own.is_some() { 0 } else { stretch.left }, stretch.right - stretch.left);
        frontier.clear();
        let near = Neighbourhood::new(geometry, std::mem::take(frontier), picture.lists_in(row));
        let samples = StretchSamples {
            stretch,
            source: self.source.planes(),
            canvas: canvas.rows_mut(CARRIED_ROWS..CARRIED_ROWS + size).map(|plane| {
                let height = plane.height();
                plane.part(left, 0, width, height)
            }),
            above: above.each_mut().map(|row| &mut row[..]),
        };
        let link = Link::new(handover, [row, zone], stretch.left);
        let mut analyser = Analyser::new(picture, (near, link, &self.aims), samples, (units, groups), workspace);
        let outcome = stretch.columns().try_for_each(|column| {
            reserve(analyser.units, MOST_UNITS)?;
            reserve(analyser.groups, MOST_GROUPS)?;
            let (address, block) =
                (row * geometry.ctb_columns + column, Block::square(column * size, stretch.top, size));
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
        *frontier = analyser.near.frontier;
        outcome
    }

    /// Puts the decisions of all zones together.
    pub fn join_decisions(&mut self) -> Result<&mut Decisions, MemoryError> {
        let whole = &mut self.whole.get_mut().decisions;
        for Decisions { ctus, units, groups, .. } in self.others.iter_mut().map(|other| &other.get_mut().decisions) {
            reserve(&mut whole.units, units.len())?;
            reserve(&mut whole.groups, groups.len())?;
            whole.ctus.extend_from_slice(ctus);
            whole.units.extend_from_slice(units);
            whole.groups.extend_from_slice(groups);
        }
        Ok(whole)
    }

    /// Puts their reconstructions together, and reports on the row.
    pub fn join_samples(&mut self, picture: &Picture<'_, T>, row: usize) -> Result<(), MemoryError> {
        let (StretchMemory { decisions, canvas, .. }, height) =
            (self.whole.get_mut(), picture.geometry.ctb_row(row).len());
        let rows = CARRIED_ROWS..CARRIED_ROWS + height;
        for (zone, other) in (1..picture.zones.across).zip(&mut self.others) {
            let Stretch { left, right, .. } = picture.zones.stretch(row, zone);
            for (from, to) in other.get_mut().canvas.rows(rows.clone()).into_iter().zip(canvas.rows_mut(rows.clone())) {
                copy(from.part(0, 0, right - left, from.height()), to.part(left, 0, right - left, from.height()));
            }
        }
        let (stretch, source) = (picture.zones.stretch(row, 0), self.source.rows(0..height));
        let samples = StretchSamples { stretch, source, canvas: canvas.rows_mut(rows), above: Default::default() };
        self.report.fill(picture, &decisions.units, &self.aims, &samples)
    }
}

/// Decides the coding tree unit at `address`, in the slice that starts at `slice`.
fn decide<T: Sample>(analyser: &mut Analyser<'_, T>, block: Block, address: usize, slice: usize) -> Ctu {
    let first_unit = analyser.units.len();
    let in_slice = Around::of(address, slice, analyser.picture.geometry.ctb_columns);
    analyser.near.around = analyser.samples.stretch.within(in_slice, block);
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
    let (first_unit, first_group, visible) =
        (analyser.units.len(), analyser.groups.len(), analyser.picture.visible(block));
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
