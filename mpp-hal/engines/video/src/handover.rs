//! What each row of an encoder's wavefront hands to the row below.

use std::ops::Range;

use mpp_buffer::Progress;
use mpp_osal::sync::Mutex;

use crate::chain::{Event, Note, note};

/// A batch for each run of columns, whose width the caller chooses. A row takes a batch before it puts its own there.
#[derive(Debug)]
pub struct Handover<B> {
    batches: Vec<Mutex<B>>,
    /// The batches that each row has put.
    progress: Vec<Progress>,
    /// How many batches more than it needs a row waits for once it has had to wait, so that it seldom does.
    head_start: usize,
}

impl<B> Default for Handover<B> {
    fn default() -> Self {
        Self { batches: Vec::new(), progress: Vec::new(), head_start: 0 }
    }
}

impl<B: Copy> Handover<B> {
    /// Starts a picture, or the part of one that has these `batches`. This many of its rows may be `under_way`.
    pub fn reset(&mut self, batches: Range<usize>, [rows, under_way]: [usize; 2], empty: B) {
        // Each row is two batches behind the one above in any case, and all must fit side by side.
        self.head_start = (batches.len() / under_way).saturating_sub(2).min(2);
        self.batches.resize_with(batches.end, || Mutex::new(empty));
        self.progress.resize_with(rows, Progress::new);
        self.progress.iter().for_each(|progress| progress.publish(0));
    }

    /// Waits for a batch of the row above, if there is such a one, and lets `read` see it.
    #[inline(always)]
    pub fn take(&self, row: usize, batch: usize, read: impl FnOnce(&B)) {
        if row > 0 && batch < self.batches.len() {
            note(Note::Awaits(Event::Batches(row - 1, batch + 1)));
            let progress = &self.progress[row - 1];
            if progress.wait(0) <= batch {
                progress.wait((batch + 1 + self.head_start).min(self.batches.len()));
            }
            read(&self.batches[batch].lock());
        }
    }

    /// Lets `write` fill a row's next batch.
    #[inline(always)]
    pub fn put(&self, row: usize, batch: usize, write: impl FnOnce(&mut B)) {
        write(&mut self.batches[batch].lock());
        self.progress[row].publish(batch + 1);
        note(Note::Reaches(Event::Batches(row, batch + 1)));
    }

    /// How many rows can make progress at once, since each stays at least a batch behind the one above.
    pub fn most_abreast(&self) -> usize {
        self.batches.len()
    }

    /// Lets all rows run on, after a failure.
    pub fn release(&self) {
        self.progress.iter().for_each(|progress| progress.publish(usize::MAX - 1));
    }
}
