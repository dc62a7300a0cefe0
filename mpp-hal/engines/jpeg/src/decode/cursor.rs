//! Walks one scan through its restart intervals: T.81 E.2.

use std::ops::Range;
use std::sync::Arc;

use mpp_buffer::Damage;
use mpp_codec::jpeg::decode::{Interval, Pass, Scan};
use mpp_simd::{CpuLevel, dispatch};

use super::bits::Bits;
use super::blocks::{Band, Broken, Coefficients, Reader};
use super::lookup::{AcLookup, DcLookup, Lookups};
use crate::stripes::{ScanOrder, Slot};

/// A band may start this many rows of MCUs into an interval, which it then decodes in vain.
const MOST_WASTED_ROWS: usize = 1;

/// A scan with what all bands need to decode it.
#[derive(Debug)]
pub struct ScanPlan<'a> {
    scan: &'a Scan,
    order: &'a ScanOrder,
    /// In a restart interval.
    interval_units: usize,
    /// By component of the frame. Those that the scan lacks have its first one's.
    dc: Option<[Arc<DcLookup>; 4]>,
    ac: Option<[Arc<AcLookup>; 4]>,
}

fn all<T>([a, b, c, d]: [Option<T>; 4]) -> Option<[T; 4]> {
    Some([a?, b?, c?, d?])
}

impl<'a> ScanPlan<'a> {
    pub fn new(scan: &'a Scan, order: &'a ScanOrder, lookups: &mut Lookups) -> Self {
        let own = |index| scan.components.iter().find(|own| own.index == index).unwrap_or(&scan.components[0]);
        let components = [0, 1, 2, 3].map(own);
        Self {
            scan,
            order,
            interval_units: if scan.restart_interval == 0 { order.units } else { scan.restart_interval.into() },
            dc: all(components.map(|own| own.dc.as_ref().map(|table| lookups.dc(table)))),
            ac: all(components.map(|own| own.ac.as_ref().map(|table| lookups.ac(table, scan.pass == Pass::Sequential)))),
        }
    }

    /// Whether a band can start at this row of MCUs. A progressive scan needs all earlier scans of each block that it
    /// passes, so there the interval must start with the row.
    pub fn can_start_at(&self, row: usize) -> bool {
        let wasted = if self.scan.pass == Pass::Sequential { MOST_WASTED_ROWS * self.order.row_units } else { 0 };
        self.scan.restart_interval > 0 && row * self.order.row_units % self.interval_units <= wasted
    }

    fn decode(
        &self,
        level: CpuLevel,
        reader: &mut Reader<'_>,
        slots: &[Slot],
        to: &mut Coefficients,
    ) -> Result<(), Broken> {
        let Scan { pass, band: (first, last), shift, .. } = *self.scan;
        let band = |table| Band { table, first: first.into(), last: last.into(), shift };
        match (pass, &self.dc, &self.ac) {
            (Pass::Sequential, Some(dc), Some(ac)) => {
                let tables = [0, 1, 2, 3].map(|component| (&*dc[component], &*ac[component]));
                dispatch!(level, _target => reader.sequential(&tables, slots, &mut to.pairs))
            }
            (Pass::FirstDc, Some(dc), _) => {
                reader.first_dc(&dc.each_ref().map(|dc| &**dc), shift, slots, &mut to.pairs)
            }
            (Pass::RefineDc, ..) => reader.refine_dc(shift, slots, &mut to.pairs),
            (Pass::FirstAc, _, Some([ac, ..])) => dispatch!(level, _target => reader.first_ac(band(ac), slots, to)),
            (Pass::RefineAc, _, Some([ac, ..])) => dispatch!(level, _target => reader.refine_ac(band(ac), slots, to)),
            _ => Err(Broken),
        }
    }
}

/// A band's place in a scan. A fault costs the rest of its interval, and no more.
#[derive(Debug)]
pub struct Cursor<'a> {
    plan: &'a ScanPlan<'a>,
    data: &'a [u8],
    /// The intervals that have not been opened.
    coming: &'a [Interval],
    /// `None` where there is nothing to decode.
    reader: Option<Reader<'a>>,
    /// What is left of the interval, or of the gap before the next.
    units: Range<usize>,
    damage: Damage,
}

impl<'a> Cursor<'a> {
    /// Starts at the interval that holds the first unit of a row of MCUs.
    pub fn new(plan: &'a ScanPlan<'a>, data: &'a [u8], row: usize) -> Self {
        let (number, intervals) = (row * plan.order.row_units / plan.interval_units, &plan.scan.intervals);
        let coming = &intervals[intervals.partition_point(|interval| (interval.number as usize) < number)..];
        let first = number * plan.interval_units;
        Self { plan, data, coming, reader: None, units: first..first, damage: Damage::empty() }
    }

    /// The row of MCUs of the next unit.
    pub fn first_row(&self) -> usize {
        self.units.start / self.plan.order.row_units
    }

    pub fn order(&self) -> &'a ScanOrder {
        self.plan.order
    }

    pub fn damage(&self) -> Damage {
        self.damage
    }

    fn open_interval(&mut self) {
        let (first, length, total) = (self.units.start, self.plan.interval_units, self.plan.order.units);
        let next_start = self.coming.first().map_or(total, |interval| interval.number as usize * length);
        if next_start == first
            && let Some(Interval { bytes, .. }) = self.coming.split_off_first()
        {
            let (bits, end) = (Bits::new(self.data, bytes.start as usize), 8 * bytes.end as usize);
            self.reader = Some(Reader { bits, end, predictors: [0; 4], ended_blocks: 0 });
            self.units.end = total.min(first + length);
        } else {
            (self.reader, self.units.end) = (None, total.min(next_start));
            self.damage |= Damage::MISSING_SLICES;
        }
    }

    /// Whether the interval ends as an encoder ends one. Many cameras put stray bytes after that.
    fn is_padding(&self, reader: &Reader<'_>) -> bool {
        let position = reader.bits.position();
        let (rest, spare) = (&self.data[position / 8..reader.end / 8], 0xFF >> (position % 8));
        position.is_multiple_of(8)
            || rest.len() == 1
            || rest[0] & spare == spare
            || (rest[0] & spare == 0 && rest[1..].iter().all(|&byte| byte == 0))
    }

    /// Decodes the units of a stripe, but for any before the cursor's start.
    pub fn decode(&mut self, level: CpuLevel, stripe: Range<usize>, coefficients: &mut Coefficients) {
        while self.units.start < stripe.end {
            if self.units.is_empty() {
                self.open_interval();
            }
            let units = self.units.start..self.units.end.min(stripe.end);
            self.units.start = units.end;
            let Some(reader) = &mut self.reader else { continue };
            let outcome = self.plan.decode(level, reader, self.plan.order.slots(stripe.start, units), coefficients);
            if outcome.is_err() {
                let ran_out = reader.bits.position() > reader.end && self.coming.is_empty();
                self.damage |= if ran_out { Damage::MISSING_SLICES } else { Damage::CORRUPT_DATA };
                self.reader = None;
            } else if self.units.is_empty() && self.reader.is_some_and(|reader| !self.is_padding(&reader)) {
                self.damage |= Damage::CORRUPT_DATA;
            }
        }
    }
}
