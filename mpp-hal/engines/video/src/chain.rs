//! A model of the speed-up that a picture's work allows: its total over its longest chain.
//!
//! One thread does all the work and notes, with the time, what each piece would have had to wait for. The notes are then
//! played back as if every piece had a core of its own, and as if waking a thread and moving data cost nothing.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::time::{Duration, Instant};

/// Something that other work may wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event {
    /// A stage has finished this many rows.
    Rows(usize, usize),
    /// A row has handed this many batches to the one below.
    Batches(usize, usize),
}

/// A point in the work of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Note {
    /// Pieces of work follow that several threads may share.
    Fork,
    /// One such piece begins. It belongs to this stage.
    Piece(usize),
    /// The piece cannot go on before this.
    Awaits(Event),
    /// The piece has come this far.
    Reaches(Event),
    /// All pieces are done, and one thread goes on.
    Join,
}

thread_local! {
    /// When the latest note was made, while this thread records.
    static LATEST: Cell<Option<Instant>> = const { Cell::new(None) };
    static NOTES: RefCell<Vec<(Duration, Note)>> = const { RefCell::new(Vec::new()) };
}

/// Whether this thread is in [`Record::of`].
#[inline]
pub fn is_recording() -> bool {
    LATEST.get().is_some()
}

/// Does nothing unless this thread records.
#[inline]
pub fn note(note: Note) {
    #[cold]
    fn keep(since: Instant, note: Note) {
        let time = since.elapsed();
        NOTES.with_borrow_mut(|notes| notes.push((time, note)));
        LATEST.set(Some(Instant::now()));
    }
    if let Some(since) = LATEST.get() {
        keep(since, note);
    }
}

/// The notes of some work, each with the time since the one before.
#[derive(Clone, Debug, Default)]
pub struct Record(Vec<(Duration, Note)>);

/// What a [`Record`] comes to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Times {
    /// All the work.
    pub total: Duration,
    /// Its longest chain.
    pub chain: Duration,
    /// The work of each stage. The rest of the total is what one thread does before, between and after them.
    pub stages: [Duration; 10],
}

impl Record {
    /// Records `work`, which must get no help from other threads.
    pub fn of<T>(work: impl FnOnce() -> T) -> (T, Self) {
        LATEST.set(Some(Instant::now()));
        let result = work();
        note(Note::Join);
        LATEST.set(None);
        (result, Self(NOTES.take()))
    }

    /// Takes the shorter of each time from another record of the same work, which leaves out interruptions.
    pub fn keep_least(&mut self, other: &Self) {
        assert!(self.0.iter().map(|entry| entry.1).eq(other.0.iter().map(|entry| entry.1)), "the work differs");
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.0 = own.0.min(other.0));
    }

    /// Plays the notes back.
    pub fn times(&self) -> Times {
        let (mut times, mut reached, mut stage) = (Times::default(), HashMap::new(), None);
        let (mut now, mut fork) = (Duration::ZERO, Duration::ZERO);
        for &(time, note) in &self.0 {
            (now, times.total) = (now + time, times.total + time);
            times.chain = times.chain.max(now);
            if let Some(sum) = stage.and_then(|stage: usize| times.stages.get_mut(stage)) {
                *sum += time;
            }
            match note {
                Note::Fork => fork = now,
                Note::Piece(own) => (now, stage) = (fork, Some(own)),
                Note::Awaits(event) => now = now.max(reached.get(&event).copied().unwrap_or_default()),
                Note::Reaches(event) => drop(reached.insert(event, now)),
                Note::Join => {
                    (now, stage) = (times.chain, None);
                    reached.clear();
                }
            }
        }
        times
    }
}

#[cfg(test)]
mod tests {
    use super::Note::*;
    use super::*;

    #[test]
    fn the_chain_runs_through_what_pieces_wait_for() {
        let half = Event::Batches(0, 1);
        let rows = [(1, Fork), (0, Piece(0)), (4, Reaches(half)), (4, Piece(0)), (1, Awaits(half)), (7, Piece(1))];
        let notes = rows.into_iter().chain([(3, Join), (2, Join)]);
        let times = Record(notes.map(|(seconds, note)| (Duration::from_secs(seconds), note)).collect()).times();
        assert_eq!([times.total, times.chain].map(|time| time.as_secs()), [22, 1 + 4 + 7 + 2]);
        assert_eq!(times.stages.map(|time| time.as_secs()), [16, 3, 0, 0, 0, 0, 0, 0, 0, 0]);
    }
}
