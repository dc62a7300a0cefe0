//! A row of coding tree units on its way through analysis, and what it hands to the row below.

use mpp_buffer::MemoryError;
use mpp_codec::encode::{MacroblockMotion, Slicing};
use mpp_osal::scratch::{filled, reserve, resize, several};
use mpp_video::Sample;

use super::analysis::{Analyser, Picture, Report, RowSamples, Workspace};
use super::picture::{Samples, Trace};
use super::unit::{Ctu, Group, Unit};
use super::writer::Writer;
use crate::filter::plan::Sao;
use crate::geometry::{BAND, Geometry};
use crate::prediction::frontier::{Block, Cell, Frontier};
use crate::prediction::{Around, Collocated, Lists, Neighbourhood};

/// The most groups that one coding tree unit holds at once: a winner at each size, and two trials.
const MOST_GROUPS: usize = 6 * (BAND * BAND / 16 / 2 * 3);

/// The bottom of a coding tree unit.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
pub struct Foot<T> {
    /// Luma, and chroma.
    samples: [[T; BAND]; 2],
    cells: [Cell; BAND / 4],
}

/// What passes from each row to the one below.
pub type Handover<T> = mpp_video::handover::Handover<Foot<T>>;

/// What has been decided about a row.
#[derive(Debug, Default)]
pub struct Decisions {
    pub ctus: Vec<Ctu>,
    pub units: Vec<Unit>,
    pub groups: Vec<Group>,
    /// The QP that the job gave the row.
    pub qp: u8,
}

/// The memory of a row that is under way.
pub struct Row<T> {
    pub decisions: Decisions,
    pub report: Report,
    pub source: Samples<T>,
    /// The reconstruction, before the filters.
    pub canvas: Samples<T>,
    above: [Vec<T>; 2],
    frontier: Frontier,
    workspace: Workspace<T>,
}

impl Around {
    /// That of the unit at `address`, in the slice that starts at `slice`.
    pub(super) fn of(address: usize, slice: usize, columns: usize) -> Self {
        let (column, reaches) = (address % columns, |back: usize| address >= slice + back);
        Self {
            left: column > 0 && reaches(1),
            above: reaches(columns),
            above_left: column > 0 && reaches(columns + 1),
            above_right: column + 1 < columns && address >= columns && reaches(columns - 1),
        }
    }
}

impl<T: Sample> Row<T> {
    pub fn new(geometry: &Geometry) -> Result<Self, MemoryError> {
        Ok(Self {
            decisions: Decisions::default(),
            report: Report::default(),
            source: Samples::new(geometry.width, BAND)?,
            canvas: Samples::new(geometry.width, BAND)?,
            above: several(|| filled(geometry.width, T::default()))?,
            frontier: Frontier::new(geometry)?,
            workspace: Workspace::new()?,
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
        let (height, report) = (picture.geometry.band_height(row), &mut self.report);
        let macroblocks = job.columns() * height.div_ceil(16);
        (report.blocks, report.qp_sum) = Default::default();
        report.motion.clear();
        resize(&mut report.traces, macroblocks, Trace::NONE)?;
        resize(&mut report.motion, if job.wanted.motion { macroblocks } else { 0 }, MacroblockMotion::default())?;
        let ([luma, chroma], width) = (self.source.planes_mut(), picture.geometry.width);
        picture.source.copy_to([0, row * BAND], [luma.part(0, 0, width, height), chroma.part(0, 0, width, height / 2)]);
        Ok(())
    }

    /// Decides each coding tree unit as soon as the row above allows. With slices by bytes, `writer` codes it at once.
    pub fn analyse(
        &mut self,
        picture: &Picture<'_, T>,
        (handover, row): (&Handover<T>, usize),
        mut writer: Option<&mut Writer<'_>>,
    ) -> Result<(), MemoryError> {
        self.begin(picture, row)?;
        let (geometry, Decisions { ctus, units, groups, qp }) = (picture.geometry, &mut self.decisions);
        let collocated =
            picture.collocated.map(|stored| Collocated { motion: stored.motion(row), spans: &stored.spans });
        let mut lists: Lists<'_> = picture.lists;
        lists.collocated = collocated;
        let near = Neighbourhood::new(geometry, std::mem::take(&mut self.frontier), lists);
        let above = self.above.each_mut().map(|row| &mut row[..]);
        let samples = RowSamples { source: self.source.planes(), canvas: self.canvas.planes_mut(), above };
        let mut analyser = Analyser::new(picture, (near, *qp), samples, (units, groups), &mut self.workspace);
        take(&mut analyser, handover, row, 0);
        let outcome = (0..geometry.ctb_columns).try_for_each(|column| {
            take(&mut analyser, handover, row, column + 1);
            reserve(analyser.units, BAND * BAND / 64)?;
            reserve(analyser.groups, MOST_GROUPS)?;
            let (address, first_unit, first_group) =
                (row * geometry.ctb_columns + column, analyser.units.len(), analyser.groups.len());
            let (x, y) = (column * BAND, row * BAND);
            let visible = Block { x, y, width: BAND.min(geometry.width - x), height: geometry.band_height(row) };
            let before = writer.is_some().then(|| analyser.save_cells(visible));
            loop {
                let slice = match (picture.job.slicing, &writer) {
                    (_, Some(writer)) => writer.slice().unwrap_or(address),
                    (Slicing::Macroblocks(count), _) => address - address % count as usize,
                    _ => 0,
                };
                analyser.near.around = Around::of(address, slice, geometry.ctb_columns);
                analyser.decide_ctu(x, y);
                let (units, groups) = (&analyser.units[first_unit..], &analyser.groups[first_group..]);
                let ctu = Ctu { units: units.len(), slice, sao: [Sao::OFF; 2], sao_merges: [false; 2] };
                if writer
                    .as_mut()
                    .map_or(Ok(true), |writer| writer.add_if_it_fits((address, *qp), &ctu, units, groups))?
                {
                    ctus.push(ctu);
                    break;
                }
                analyser.units.truncate(first_unit);
                analyser.groups.truncate(first_group);
                before.iter().for_each(|before| analyser.restore_cells(visible, before));
            }
            analyser.report(first_unit, &mut self.report);
            if row + 1 < geometry.bands() {
                handover.put(row, column, |foot| leave(&analyser, visible, foot));
            }
            Ok(())
        });
        self.frontier = analyser.near.frontier;
        outcome
    }
}

/// Fetches the bottom of the coding tree unit above `column`.
fn take<T: Sample>(analyser: &mut Analyser<'_, T>, handover: &Handover<T>, row: usize, column: usize) {
    handover.take(row, column, |foot| {
        let (x, width) = (column * BAND, BAND.min(analyser.samples.above[0].len() - column * BAND));
        for (above, samples) in analyser.samples.above.iter_mut().zip(&foot.samples) {
            above[x..x + width].copy_from_slice(&samples[..width]);
        }
        let cells = analyser.near.frontier.crossing(Block { x, y: row * BAND - 4, width, height: 4 });
        cells.copy_from_slice(&foot.cells[..width / 4]);
    });
}

fn leave<T: Sample>(analyser: &Analyser<'_, T>, Block { x, y, width, .. }: Block, foot: &mut Foot<T>) {
    for (canvas, samples) in analyser.samples.canvas.iter().zip(&mut foot.samples) {
        samples[..width].copy_from_slice(&canvas.as_plane().row(canvas.height() - 1)[x..x + width]);
    }
    let (frontier, first) = (&analyser.near.frontier, analyser.near.frontier.diagonal(x, y + BAND - 4));
    foot.cells[..width / 4].iter_mut().enumerate().for_each(|(index, cell)| *cell = *frontier.at(first + index));
}
