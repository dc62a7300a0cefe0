//! Shares a picture's rows among whichever threads come.
//!
//! A row is analysed, written and filtered. Many rows are analysed at once, each a little behind the one above. The
//! other two stages take one row at a time, in order, and a free thread does them first, so one thread alone carries
//! each row through all three while it is in the cache.

use mpp_codec::h264::encode::{RowSize, Slicing};
use mpp_osal::{Helpers, MemoryError};
use mpp_simd::outlined;
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::EncodeError;
use super::analysis::Picture;
use super::filter::Filter;
use super::kernels::Kernels;
use super::row::{Handover, Row};
use super::source::Source;
use super::writer::Writer;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Analyse,
    Write,
    Filter,
}

/// How far the stages have come.
pub struct Schedule<'a> {
    /// The rows that each stage has begun, and those that it has finished.
    begun: [usize; 3],
    finished: [usize; 3],
    /// A bit for each row that has been analysed ahead of `finished`.
    analysed: u64,
    stopped: bool,
    failure: Option<MemoryError>,
    sizes: &'a mut Vec<RowSize>,
}

/// The most rows that are under way at once.
pub const MOST_ROWS: usize = u64::BITS as usize;

impl<'a> Schedule<'a> {
    pub fn new(sizes: &'a mut Vec<RowSize>) -> Mutex<Self> {
        sizes.clear();
        Mutex::new(Self { begun: [0; 3], finished: [0; 3], analysed: 0, stopped: false, failure: None, sizes })
    }
}

/// One picture's work.
pub struct Wavefront<'a, 'b> {
    pub picture: &'a Picture<'a>,
    pub source: Source<'a>,
    pub helpers: &'a dyn Helpers,
    /// Row `n` uses entry `n` modulo their number.
    pub rows: &'a [Mutex<Row>],
    pub handover: &'a Handover,
    pub writer: Mutex<Writer<'b>>,
    /// `None` if nobody needs the reconstruction.
    pub filter: Option<Mutex<Filter<'b>>>,
    pub schedule: Mutex<Schedule<'b>>,
    pub changed: Condvar,
}

/// Frees the other threads if this one unwinds.
struct Unwinding<'a, 'b, 'c>(&'a Wavefront<'b, 'c>);

impl Drop for Unwinding<'_, '_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.schedule.lock().stopped = true;
            self.0.handover.release();
            self.0.changed.notify_all();
        }
    }
}

impl Wavefront<'_, '_> {
    fn is_serial(&self) -> bool {
        matches!(self.picture.job.slicing, Slicing::Bytes(_))
    }

    fn is_ready(&self, schedule: &Schedule<'_>, stage: Stage) -> bool {
        let (job, row, [analysed, written, filtered]) =
            (self.picture.job, schedule.begun[stage as usize], schedule.finished);
        match stage {
            Stage::Write => row == written && row < analysed,
            Stage::Filter => row == filtered && row < written,
            Stage::Analyse => {
                let needed = if self.is_serial() { row } else { job.rows_needed(row) };
                row < job.rows() && row < filtered + self.rows.len() && needed <= written
            }
        }
    }

    /// Waits for a stage that can take its next row. `None` if the threads at work will do all that is left.
    fn next(&self, schedule: &mut MutexGuard<'_, Schedule<'_>>) -> Option<(Stage, usize)> {
        loop {
            schedule.stopped |= self.helpers.cancelled();
            if schedule.stopped {
                return None;
            }
            if let Some(stage) =
                [Stage::Write, Stage::Filter, Stage::Analyse].into_iter().find(|&stage| self.is_ready(schedule, stage))
            {
                schedule.begun[stage as usize] += 1;
                return Some((stage, schedule.begun[stage as usize] - 1));
            }
            if schedule.begun[Stage::Analyse as usize] == self.picture.job.rows() {
                return None;
            }
            self.changed.wait(schedule);
        }
    }

    /// Does work until there is none for this thread.
    pub fn work<K: Kernels>(&self, kernels: K) {
        let _unwinding = Unwinding(self);
        let mut schedule = self.schedule.lock();
        while let Some((stage, number)) = self.next(&mut schedule) {
            let row = &self.rows[number % self.rows.len()];
            match stage {
                Stage::Analyse => {
                    let qp = self.picture.job.row_qp(number, schedule.sizes);
                    MutexGuard::unlocked(&mut schedule, || self.analyse(kernels, number, qp, &mut row.lock()));
                    let first = schedule.finished[0];
                    schedule.analysed |= 1 << (number - first);
                    let ready = schedule.analysed.trailing_ones();
                    (schedule.finished[0], schedule.analysed) =
                        (first + ready as usize, schedule.analysed.unbounded_shr(ready));
                }
                Stage::Write => {
                    let (size, room) = MutexGuard::unlocked(&mut schedule, || {
                        let (writer, row) = (&mut *self.writer.lock(), &mut *row.lock());
                        let (adding, qp) = (&mut *writer, row.qp);
                        let bits = outlined!(kernels, |adding, number, row| adding.add_row(kernels, number, row));
                        let is_last = number + 1 == self.picture.job.rows();
                        (RowSize { bits, qp }, if is_last { Ok(()) } else { writer.reserve_row() })
                    });
                    if let Err(error) = room {
                        (schedule.stopped, schedule.failure) = (true, Some(error));
                    }
                    schedule.sizes.push(size);
                    schedule.finished[1] += 1;
                }
                Stage::Filter => {
                    if let Some(filter) = &self.filter {
                        MutexGuard::unlocked(&mut schedule, || {
                            let (filter, codings) = (&mut *filter.lock(), &row.lock().codings[..]);
                            outlined!(kernels, |filter, number, codings| filter.add_row(kernels, number, codings));
                        });
                    }
                    schedule.finished[2] += 1;
                }
            }
            self.changed.notify_all();
        }
    }

    fn analyse<K: Kernels>(&self, kernels: K, number: usize, qp: u8, row: &mut Row) {
        let mut writer = self.is_serial().then(|| self.writer.lock());
        let (inputs, place, writer) = ((self.picture, &self.source), (self.handover, number), writer.as_deref_mut());
        row.qp = qp;
        outlined!(kernels, |row, inputs, place, writer| row.analyse(kernels, inputs, place, writer));
    }

    /// An error unless every row went through every stage.
    pub fn outcome(&self) -> Result<(), EncodeError> {
        let mut schedule = self.schedule.lock();
        if schedule.finished[Stage::Filter as usize] == self.picture.job.rows() {
            return Ok(());
        }
        Err(schedule.failure.take().map_or(EncodeError::Cancelled, EncodeError::Memory))
    }
}
