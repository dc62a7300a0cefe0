//! Takes each row through the loop filters, and into the stored picture.
//!
//! A row is filtered in its own canvas, below a copy of the last few rows of the one above. Rows therefore share no
//! samples, and each step can be at another row.

use mpp_buffer::{MemoryError, PlaneMut};
use mpp_osal::scratch::{filled, reserve};
use mpp_osal::sync::Mutex;
use mpp_video::Sample;

use super::analysis::Picture;
use super::edges::EdgeMarker;
use super::offsets::OffsetChooser;
use super::picture::{Samples, Stored, Unfilled};
use super::row::{Row, StretchMemory};
use crate::filter::plan::Sao;
use crate::filter::{CARRIED_ROWS, Filter, FilterScratch, Place};
use crate::geometry::Geometry;
use crate::kernels::copy;
use crate::prediction::Around;

/// For one picture.
pub struct Filters<'a, T> {
    picture: &'a Picture<'a, T>,
    pub edges: Mutex<EdgeMarker<'a>>,
    /// The [`CARRIED_ROWS`] at the foot of the latest row that was deblocked.
    carried: Mutex<Samples<T>>,
    /// The latest offsets that were chosen in each column.
    offsets: Mutex<Vec<[Sao; 2]>>,
    /// The part of the stored picture that each row finishes.
    targets: Vec<Mutex<Unfilled<'a, T>>>,
}

fn place(geometry: &Geometry, number: usize) -> Place {
    let rows = geometry.ctb_row(number);
    Place { top: rows.start, above: if number == 0 { 0 } else { CARRIED_ROWS }, height: rows.len() }
}

/// The rows of a canvas that the filters work on.
fn held<T: Sample>(canvas: &mut Samples<T>, place: Place) -> [PlaneMut<'_, T>; 3] {
    let [luma, chroma] = canvas.rows_mut(CARRIED_ROWS - place.above..CARRIED_ROWS + place.height);
    [luma, chroma, PlaneMut::default()]
}

impl<'a, T: Sample> Filters<'a, T> {
    pub fn new(picture: &'a Picture<'a, T>, stored: &'a mut Stored<T>) -> Result<Self, MemoryError> {
        let (geometry, (mut rest, blocks), mut targets) = (&picture.geometry, stored.parts(), Vec::new());
        reserve(&mut targets, geometry.ctb_rows())?;
        for number in 0..geometry.ctb_rows() - 1 {
            targets.push(Mutex::new(rest.take(place(geometry, number).finished_rows(geometry).len())));
        }
        targets.push(Mutex::new(rest));
        Ok(Self {
            picture,
            edges: Mutex::new(EdgeMarker::new(picture.job, blocks)?),
            carried: Mutex::new(Samples::new(geometry.width, CARRIED_ROWS)?),
            offsets: Mutex::new(filled(geometry.ctb_columns, [Sao::OFF; 2])?),
            targets,
        })
    }

    fn filter<'b>(&'b self, scratch: &'b mut FilterScratch) -> Filter<'b, T> {
        let job = self.picture.job;
        let acts_as_one_slice = job.header.slice_loop_filter_across_slices_enabled_flag;
        Filter::for_copy(self.picture.geometry, &job.pps, acts_as_one_slice.then_some(job.header.deblocking), scratch)
    }

    fn has_offsets(&self) -> bool {
        self.picture.rates.syntax.has_offsets != [false; 2]
    }

    /// It takes the rows in order.
    pub fn deblock(&self, number: usize, Row { whole, plan, filter_scratch, .. }: &mut Row<T>) {
        let canvas = &mut whole.get_mut().canvas;
        let (place, carried) = (place(&self.picture.geometry, number), &mut *self.carried.lock());
        carried.planes().into_iter().zip(canvas.rows_mut(0..CARRIED_ROWS)).for_each(|(from, to)| copy(from, to));
        self.picture.tools.deblock(&self.filter(&mut filter_scratch[0]), place, plan, &mut held(canvas, place));
        let foot = canvas.rows(place.height..place.height + CARRIED_ROWS);
        foot.into_iter().zip(carried.planes_mut()).for_each(|(from, to)| copy(from, to));
    }

    /// Finds the best offsets that each coding tree unit could have of its own.
    pub fn propose_offsets(&self, number: usize, Row { whole, source, proposals, .. }: &mut Row<T>) {
        if !self.has_offsets() {
            return;
        }
        let StretchMemory { decisions, canvas, .. } = whole.get_mut();
        let (place, mut units) = (place(&self.picture.geometry, number), &decisions.units[..]);
        let ([luma, chroma, _], chooser) = (held(canvas, place), OffsetChooser::new(self.picture, decisions.qp));
        let samples = (source.rows(0..place.height), [luma.into_plane(), chroma.into_plane()]);
        for (column, (ctu, proposal)) in decisions.ctus.iter().zip(proposals).enumerate() {
            chooser.propose(&samples, column, units.split_off(..ctu.units).unwrap_or_default(), proposal);
        }
    }

    /// Gives each unit its own offsets or a neighbour's. It takes the rows in order.
    pub fn choose_offsets(&self, number: usize, Row { whole, plan, proposals, .. }: &mut Row<T>) {
        if !self.has_offsets() {
            return;
        }
        let decisions = &mut whole.get_mut().decisions;
        let (chooser, latest) = (OffsetChooser::new(self.picture, decisions.qp), &mut *self.offsets.lock());
        let columns = latest.len();
        for (column, (ctu, proposal)) in decisions.ctus.iter_mut().zip(proposals).enumerate() {
            let around = Around::of(number * columns + column, ctu.slice, columns);
            chooser.choose(
                proposal,
                [around.left.then(|| &latest[column - 1]), around.above.then(|| &latest[column])],
                ctu,
            );
            plan.ctbs[column].sao = std::mem::replace(&mut latest[column], ctu.sao);
            plan.ctbs[columns + column].sao = ctu.sao;
        }
    }

    /// Applies a row's offsets, and stores what is then finished.
    pub fn store(&self, number: usize, Row { whole, plan, filter_scratch, .. }: &mut Row<T>) {
        let canvas = &mut whole.get_mut().canvas;
        let (picture, place) = (self.picture, place(&self.picture.geometry, number));
        if self.has_offsets() {
            picture.tools.offset(&mut self.filter(&mut filter_scratch[0]), place, plan, &mut held(canvas, place));
        }
        let (rows, unused) = (place.finished_rows(&picture.geometry), CARRIED_ROWS - place.above);
        self.targets[number].lock().fill(canvas.rows(unused + rows.start..unused + rows.end), picture.job.is_reference);
    }
}
