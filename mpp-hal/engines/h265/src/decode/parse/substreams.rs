//! Finds each coding tree unit's data, and starts, stores and restores the contexts: 7.3.8.1 and 9.3.1.

use std::ops::Range;

use mpp_buffer::{Damage, MemoryError};
use mpp_codec::h265::{DecodeJob, Segment, Slice};
use mpp_osal::scratch::reserve;

use super::Parser;
use super::bins::Bins;
use super::slice::{SliceState, lists};
use crate::filter::plan::Ctb;
use crate::prediction::Around;
use crate::tables::contexts::Contexts;

/// A coding tree unit at which a slice segment begins, or goes on in a new tile.
#[derive(Clone, Copy)]
struct Start {
    address: usize,
    slice: usize,
    segment: usize,
    /// In the segment's data.
    offset: usize,
}

/// The starts that have not been reached, the next one last.
pub struct Starts(Vec<Start>);

impl Starts {
    pub fn of(job: &DecodeJob) -> Result<Self, MemoryError> {
        let (pps, width, mut starts) = (&job.pps, job.sps.width_in_ctbs(), Vec::new());
        let segments = job.slices.iter().enumerate().flat_map(|(slice, Slice { segments, .. })| {
            segments.iter().enumerate().map(move |(segment, coded)| (slice, segment, coded))
        });
        // Backwards, so that a segment whose entry points claim too much gives way to the next.
        let mut limit = job.sps.size_in_ctbs();
        for (slice, segment, coded) in segments.collect::<Vec<_>>().into_iter().rev() {
            reserve(&mut starts, 1 + coded.substreams.len())?;
            starts.push(Start { address: coded.address as usize, slice, segment, offset: 0 });
            let tile_of = |boundaries: &[u32], at: u32| boundaries.partition_point(|&boundary| boundary <= at) - 1;
            let (columns, rows) = (&pps.column_boundaries, &pps.row_boundaries);
            let (mut row, mut substream) = (coded.address / width, 0);
            let first_tile = tile_of(rows, row) * (columns.len() - 1) + tile_of(columns, coded.address % width);
            for tile in first_tile + 1..(columns.len() - 1) * (rows.len() - 1) {
                let rows_before = rows[(tile - 1) / (columns.len() - 1) + 1] - row;
                substream += if pps.entropy_coding_sync_enabled_flag { rows_before as usize } else { 1 };
                row = rows[tile / (columns.len() - 1)];
                let address = row * width + columns[tile % (columns.len() - 1)];
                match coded.substreams.get(substream - 1).filter(|_| pps.tile_scan_address(address) < limit) {
                    Some(&offset) => starts.push(Start { address: address as usize, slice, segment, offset }),
                    None => break,
                }
            }
            limit = pps.tile_scan_address(coded.address);
        }
        starts.sort_unstable_by_key(|start| std::cmp::Reverse(start.address));
        Ok(Self(starts))
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    /// The next coding tree unit has no data, unless a slice starts there.
    #[default]
    Lost,
    Running,
    /// A segment has just ended, so a dependent one can follow.
    Ended,
}

/// How far a column of tiles has come.
#[derive(Clone, Copy, Default)]
pub struct Cursor<'a> {
    state: State,
    slice: usize,
    bins: Bins<'a>,
    last_qp: i32,
    /// With wavefronts, the contexts after the second unit of the latest row.
    for_next_row: Option<Contexts>,
}

/// A coding tree unit in its tile.
pub struct Place {
    /// The column of tiles, and the columns of units in it.
    pub tile: usize,
    pub columns: Range<usize>,
    pub column: usize,
    pub row: usize,
    /// The row is the tile's first, or its last.
    pub starts_tile: bool,
    pub ends_tile: bool,
}

impl Parser<'_> {
    pub(super) fn resume(&mut self, tile: usize) {
        let Cursor { slice, bins, last_qp, .. } = self.cursors[tile];
        (self.bins, self.quantiser.last_qp) = (bins, last_qp);
        self.enter_slice(slice);
    }

    pub(super) fn suspend(&mut self, tile: usize) {
        let cursor = &mut self.cursors[tile];
        (cursor.slice, cursor.bins, cursor.last_qp) = (self.slice.index, self.bins, self.quantiser.last_qp);
    }

    fn enter_slice(&mut self, index: usize) {
        if self.slice.index != index {
            (self.slice, self.near.lists) = (SliceState::new(self.work, index), lists(self.work, index));
        }
    }

    /// Gets ready to parse a coding tree unit, unless its data is lost.
    #[inline(always)]
    pub(super) fn begin_ctu(&mut self, place: &Place) -> bool {
        let width = self.geometry.ctb_columns;
        let (starts_row, address) = (place.column == place.columns.start, place.row * width + place.column);
        let mut is_fresh = starts_row && place.starts_tile;
        if let Some(start) = self.starts.0.pop_if(|start| start.address == address) {
            is_fresh |= start.segment == 0;
            self.begin_segment(place.tile, start, is_fresh);
        } else if self.cursors[place.tile].state == State::Ended {
            self.cursors[place.tile].state = State::Lost;
        }
        if self.cursors[place.tile].state != State::Running {
            return false;
        }

        let slice = self.slice.index as u32;
        let (has_left, has_above) = (!starts_row, !place.starts_tile);
        let is_own = |back: usize| self.plan.filter.earlier_ctb(back).slice == slice;
        self.near.around = Around {
            left: has_left && is_own(1),
            above: has_above && is_own(width),
            above_left: has_left && has_above && is_own(width + 1),
            above_right: has_above && place.column + 1 < place.columns.end && is_own(width - 1),
        };
        let header = self.slice.header;
        let (deblocking, across_slices) = (header.deblocking, header.slice_loop_filter_across_slices_enabled_flag);
        self.ctb = Ctb { slice, deblocking, across_slices, ..Ctb::ABSENT };
        if is_fresh || starts_row && self.pps.entropy_coding_sync_enabled_flag {
            let synced = self.cursors[place.tile].for_next_row.filter(|_| !is_fresh && self.near.around.above_right);
            self.bins.contexts = synced.unwrap_or_else(|| self.slice.initial_contexts());
            self.quantiser.last_qp = self.slice.header.slice_qp_y.into();
        }
        if self.near.lists.collocated.is_none() {
            self.find_collocated();
        }
        true
    }

    /// `is_fresh` says that it takes no contexts from the segment before.
    fn begin_segment(&mut self, tile: usize, start: Start, is_fresh: bool) {
        let state = &mut self.cursors[tile].state;
        if *state == State::Running {
            self.damage |= Damage::CORRUPT_DATA;
        }
        let goes_on = *state == State::Ended && start.slice == self.slice.index;
        *state = if is_fresh || goes_on { State::Running } else { State::Lost };
        self.enter_slice(start.slice);
        self.bins.input.bytes = &self.work.job.slices[start.slice].segments[start.segment].data;
        self.bins.restart(start.offset);
        self.bins.failed = false;
    }

    /// Reads what follows a coding tree unit, and says whether the unit was sound.
    #[inline(always)]
    pub(super) fn end_ctu(&mut self, place: &Place) -> bool {
        let (cursor, has_wavefronts) = (&mut self.cursors[place.tile], self.pps.entropy_coding_sync_enabled_flag);
        if has_wavefronts && place.column == place.columns.start + 1 {
            cursor.for_next_row = Some(self.bins.contexts);
        }
        let ends_row = place.column + 1 == place.columns.end;
        let ends_segment = self.bins.terminate();
        let ends_substream = !ends_segment && ends_row && (has_wavefronts || place.ends_tile);
        self.bins.failed |= ends_substream && !self.bins.terminate();
        if self.bins.failed || self.bins.next_byte() + Segment::PADDING > self.bins.input.bytes.len() {
            cursor.state = State::Lost;
            return false;
        }
        if ends_row && place.ends_tile {
            cursor.state = State::Lost;
        } else if ends_segment {
            cursor.state = State::Ended;
        } else if ends_substream {
            // The next row follows at once, which holds even where an encoder got its entry points wrong.
            self.bins.restart(self.bins.next_byte());
        }
        true
    }
}
