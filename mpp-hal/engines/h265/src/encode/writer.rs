//! The entropy-coding stage: rows into slices.

use bytemuck::Zeroable;
use mpp_buffer::MemoryError;
use mpp_codec::BitWriter;
use mpp_codec::encode::Slicing;
use mpp_codec::h265::encode::EncodeJob;
use mpp_osal::scratch::reserve;
use mpp_video::cabac::Bins;
use mpp_video::cabac::encoder::{Coder, Interval, add_zero_words};
use mpp_video::cabac::prices::{SAMPLING_BITS, Statistics};
use mpp_video::encode::SliceSink;

use super::syntax::{Syntax, split_flag};
use super::unit::{Ctu, Decisions, Group, QpTrack, Unit};
use crate::filter::plan::Area;
use crate::geometry::Geometry;
use crate::prediction::Around;

/// More words of the coder's output than a group can take, or a unit without its groups.
const MOST_WORDS: usize = 32;
const START_CODE_BYTES: usize = 4;

/// What the writer keeps from one picture to the next, so as to allocate nothing.
#[derive(Debug, Default)]
pub struct WriterMemory {
    coder: Coder,
    /// The open slice's header.
    header: BitWriter,
    rbsp: Vec<u8>,
    /// A finished slice.
    unit: Vec<u8>,
}

/// It takes the coding tree units in order.
pub struct Writer<'a> {
    job: &'a EncodeJob,
    geometry: Geometry,
    syntax: Syntax,
    memory: &'a mut WriterMemory,
    sink: SliceSink<'a>,
    pub statistics: Statistics,
    /// The address at which the open slice starts.
    slice: Option<usize>,
    /// The luma samples that it covers.
    samples: usize,
    qps: QpTrack,
    area: Area,
    /// Of the finished slices.
    bytes: usize,
    /// Positions in the picture's bits.
    last_row: usize,
    last_sample: usize,
}

impl<'a> Writer<'a> {
    pub fn new(job: &'a EncodeJob, memory: &'a mut WriterMemory, sink: SliceSink<'a>) -> Self {
        let (geometry, syntax, area) = (Geometry::of(&job.sps), Syntax::of(job), Area::zeroed());
        let (statistics, slice, qps, [samples, bytes, last_row, last_sample]) = Default::default();
        Self {
            job,
            geometry,
            syntax,
            memory,
            sink,
            statistics,
            slice,
            samples,
            qps,
            area,
            bytes,
            last_row,
            last_sample,
        }
    }

    pub fn slice(&self) -> Option<usize> {
        self.slice
    }

    /// The picture's bits so far.
    fn bits(&self) -> usize {
        8 * self.bytes + self.slice.map_or(0, |_| self.open_bits())
    }

    fn open_bits(&self) -> usize {
        let WriterMemory { coder, header, .. } = &*self.memory;
        8 * self.job.slice.unit_overhead() + header.position() + 32 * coder.words.len() + coder.interval.queued()
    }

    /// The open slice's unit is no longer. Emulation prevention adds at most a half, and zero words bring it up to at
    /// most three bytes for 32 bins.
    fn most_open_bytes(&self) -> usize {
        let padded = self.memory.coder.interval.bins as usize / 32 * 3 + START_CODE_BYTES;
        (self.open_bits() / 8 * 3 / 2).max(padded) + 8
    }

    /// Makes the unit that the open slice would be if it ended here.
    fn make_unit(&mut self) -> Result<(), MemoryError> {
        let (bytes, most_bytes) = (self.open_bits() / 8 + 16, self.most_open_bytes());
        let WriterMemory { coder, header, rbsp, unit } = &mut *self.memory;
        let (interval, words) = (coder.interval, coder.words.len());
        rbsp.clear();
        unit.clear();
        reserve(rbsp, bytes)?;
        reserve(unit, most_bytes)?;
        coder.resume().terminate(true);
        rbsp.extend_from_slice(header.bytes());
        coder.interval.finish(&coder.words, rbsp);
        self.job.slice.write_unit(unit, rbsp);
        // The bound is on the whole picture, but each slice keeps it, so that padding cannot pass a limit on its size.
        let raw_bits = self.samples / 2 * 3 * self.syntax.depth.0 as usize;
        add_zero_words(unit, interval.bins as usize + 1, unit.len() - START_CODE_BYTES, raw_bits);
        coder.interval = interval;
        coder.words.truncate(words);
        Ok(())
    }

    fn close_slice(&mut self, is_last: bool) -> Result<(), MemoryError> {
        self.make_unit()?;
        (self.slice, self.samples) = (None, 0);
        self.bytes += self.memory.unit.len();
        (self.sink)(&self.memory.unit, is_last);
        Ok(())
    }

    /// Writes a coding tree unit, after the header of a slice if none is open. Takes its groups from `groups`.
    fn write(
        &mut self,
        (address, qp): (usize, u8),
        ctu: &Ctu,
        units: &[Unit],
        groups: &mut &[Group],
    ) -> Result<(), MemoryError> {
        let (WriterMemory { coder, header, .. }, syntax) = (&mut *self.memory, self.syntax);
        let group_count: usize = units.iter().map(|unit| unit.tree.group_count()).sum();
        reserve(&mut coder.words, MOST_WORDS * (1 + units.len() + group_count))?;
        if self.slice.is_none() {
            header.clear();
            coder.words.clear();
            self.job.slice.write_header(header, address as u32, qp);
            (coder.interval, coder.states) = (Interval::START, syntax.initial_states(qp));
            (self.slice, self.qps.last) = (Some(address), qp.into());
        } else {
            coder.resume().terminate(false);
        }
        let (bins, around) = (&mut coder.resume(), Around::of(address, ctu.slice, self.geometry.ctb_columns));
        bins.lend(|coder| syntax.sao(&mut coder.resume(), ctu, [around.left, around.above]));
        for unit in units {
            self.samples += 1 << (2 * unit.log2_size);
            // The flags start at the largest block that begins here and lies in the picture.
            let (x, y) = (usize::from(unit.x), usize::from(unit.y));
            let room = (self.geometry.width - x).min(self.geometry.height - y);
            let largest = (x | y | self.geometry.ctb_size()).trailing_zeros().min(room.ilog2()) as u8;
            for log2_size in (unit.log2_size.max(4)..=largest).rev() {
                split_flag(bins, unit, log2_size, log2_size > unit.log2_size);
            }
            let qp_delta = self.qps.follow(&mut self.area, unit, self.geometry.log2_ctb);
            syntax.unit(bins, unit, qp_delta, |bins, quadrant, component| {
                let own = groups.split_off(..unit.tree.groups[quadrant][component].into()).unwrap_or_default();
                bins.lend(|coder| write_residual(&syntax, coder, unit, (quadrant, component), own));
            });
        }
        Ok(())
    }

    /// Writes a coding tree unit, or ends a slice by bytes that has no room for it.
    pub fn add_if_it_fits(
        &mut self,
        place: (usize, u8),
        ctu: &Ctu,
        units: &[Unit],
        mut groups: &[Group],
    ) -> Result<bool, MemoryError> {
        let limit = if let Slicing::Bytes(limit) = self.job.slicing { limit as usize } else { usize::MAX };
        let (is_first, interval, words, samples) =
            (self.slice.is_none(), self.memory.coder.interval, self.memory.coder.words.len(), self.samples);
        self.write(place, ctu, units, &mut groups)?;
        if is_first || self.most_open_bytes() <= limit {
            return Ok(true);
        }
        self.make_unit()?;
        if self.memory.unit.len() <= limit {
            return Ok(true);
        }
        (self.memory.coder.interval, self.samples) = (interval, samples);
        self.memory.coder.words.truncate(words);
        self.close_slice(false).map(|()| false)
    }

    /// Writes what analysis has not. Returns the row's bits.
    pub fn add_row(&mut self, row: usize, decisions: &Decisions) -> Result<u32, MemoryError> {
        let (ctus, length) = match self.job.slicing {
            Slicing::Bytes(_) => (&[][..], 0),
            Slicing::Macroblocks(count) => (&decisions.ctus[..], count as usize),
            _ => (&decisions.ctus[..], usize::MAX),
        };
        let (columns, is_last) = (self.geometry.ctb_columns, row + 1 == self.geometry.ctb_rows());
        let (mut units, mut groups) = (&decisions.units[..], &decisions.groups[..]);
        for (address, ctu) in (row * columns..).zip(ctus) {
            self.write((address, decisions.qp), ctu, units.split_off(..ctu.units).unwrap_or_default(), &mut groups)?;
            self.sample(false);
            if address + 1 - ctu.slice == length && address + 1 < columns * self.geometry.ctb_rows() {
                self.close_slice(false)?;
            }
        }
        self.sample(true);
        if is_last {
            self.close_slice(true)?;
        }
        let bits = self.bits();
        Ok(bits.saturating_sub(std::mem::replace(&mut self.last_row, bits)) as u32)
    }

    /// Notes the contexts for the prices of the next picture.
    fn sample(&mut self, in_any_case: bool) {
        if in_any_case || self.bits() >= self.last_sample + SAMPLING_BITS {
            self.statistics.add(&self.memory.coder.states);
            self.last_sample = self.bits();
        }
    }
}

#[inline(never)]
fn write_residual(
    syntax: &Syntax,
    coder: &mut Coder,
    unit: &Unit,
    (quadrant, component): (usize, usize),
    groups: &[Group],
) {
    syntax.residual(&mut coder.resume(), &unit.transform_block(quadrant, component), groups);
}
