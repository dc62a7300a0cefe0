//! Shares a picture's rows among whichever threads come.
//!
//! Each row goes through the same stages in turn. The first stage may take several rows at once, each a little behind
//! the one above. The others take one row at a time, in order, unless they say otherwise, and may then cut it into
//! pieces. A free thread does them first, so one thread alone carries each row through all stages while it is in the
//! cache.
//!
//! Only the job's own thread sleeps when no stage is ready. A helper goes back to the pool, and is invited again.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use mpp_osal::sync::{Condvar, Mutex, MutexGuard};
use mpp_osal::{Helpers, Participant};

use crate::chain::{self, Event, Note, note};

/// The most rows that can be under way at once.
pub const MOST_ROWS: usize = 64;

/// How many rows an encoder keeps under way: one for each thread, and two that wait for the later stages.
pub fn rows_under_way(helpers: &dyn Helpers) -> usize {
    if helpers.threads() > 1 { (helpers.threads() + 2).min(MOST_ROWS) } else { 1 }
}

/// How far a picture's rows may overlap.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The picture's rows.
    pub rows: usize,
    /// How many may have begun the first stage and not finished the last: from 1 to [`MOST_ROWS`]. Row `n` can
    /// therefore use entry `n % under_way` of a ring.
    pub under_way: usize,
    /// How many of those may be in the first stage at once: at least 1.
    pub abreast: usize,
}

/// The work of a picture, in `N` stages that are numbered from 0.
pub trait Stages<const N: usize>: Sync {
    /// Why a stage can fail.
    type Error: Send;

    /// How long a thread with no work watches for some before it sleeps or leaves. It pays where a stage is so short
    /// that waking a thread takes a good part of it.
    const PATIENCE: Duration = Duration::ZERO;

    /// Whether `row` may enter the first stage, given how many rows each stage has finished.
    fn may_begin(&self, _row: usize, _finished: [usize; N]) -> bool {
        true
    }

    /// Whether the rows of a later stage need nothing of each other, so that it may take several at once.
    fn is_side_by_side(_stage: usize) -> bool {
        false
    }

    /// Into how many pieces, at most 255, a stage that is [side by side](Self::is_side_by_side) cuts each row.
    /// [`run`](Self::run) is then given `row * pieces + piece`.
    fn pieces(&self, _stage: usize) -> usize {
        1
    }

    /// Takes a row through a stage. It may wait there for the row above, which has begun the stage; a row that fails
    /// must first release the row below.
    fn run(&self, stage: usize, row: usize) -> Result<(), Self::Error>;

    /// Ends all waits between rows, after a panic.
    fn release(&self) {}
}

/// Why some rows did not go through every stage.
#[derive(Debug, PartialEq, Eq)]
pub enum Stopped<E> {
    /// The result was no longer wanted.
    Cancelled,
    /// A stage failed.
    Failed(E),
}

/// Takes every row through every stage, on this thread and on any that help.
pub fn run<const N: usize, S: Stages<N>>(
    stages: &S,
    shape: Shape,
    helpers: &dyn Helpers,
) -> Result<(), Stopped<S::Error>> {
    assert!((1..=MOST_ROWS).contains(&shape.under_way) && shape.abreast > 0, "{shape:?}");
    let finished_pieces = [[0; MOST_ROWS]; N];
    let schedule = Schedule { begun: [0; N], finished: [0; N], finished_pieces, stopped: None, owner_sleeps: false };
    let wavefront = Wavefront {
        stages,
        shape,
        helpers,
        schedule: Mutex::new(schedule),
        owner_needed: Condvar::new(),
        changes: AtomicUsize::new(0),
    };
    let most_pieces = (0..N).map(|stage| stages.pieces(stage)).max().unwrap_or(1);
    let width = (shape.abreast + N - 1).min(shape.under_way).min(shape.rows) * most_pieces;
    note(Note::Fork);
    helpers.run_in_step(width, &|participant| wavefront.work(participant));
    note(Note::Join);
    wavefront.schedule.into_inner().stopped.map_or(Ok(()), Err)
}

/// How far the stages have come.
struct Schedule<const N: usize, E> {
    /// The pieces that each stage has begun, and the rows that it has finished with none missing before them.
    begun: [usize; N],
    finished: [usize; N],
    /// The pieces of each later row that have left each stage, as a ring.
    finished_pieces: [[u8; MOST_ROWS]; N],
    stopped: Option<Stopped<E>>,
    /// The job's own thread waits for work, and nobody has woken it yet.
    owner_sleeps: bool,
}

impl<const N: usize, E> Schedule<N, E> {
    fn finish(&mut self, stage: usize, piece: usize, pieces: usize) {
        let (finished, counts) = (&mut self.finished[stage], &mut self.finished_pieces[stage]);
        counts[piece / pieces % MOST_ROWS] += 1;
        while usize::from(counts[*finished % MOST_ROWS]) == pieces {
            counts[*finished % MOST_ROWS] = 0;
            *finished += 1;
        }
    }
}

struct Wavefront<'a, const N: usize, S: Stages<N>> {
    stages: &'a S,
    shape: Shape,
    helpers: &'a dyn Helpers,
    schedule: Mutex<Schedule<N, S::Error>>,
    owner_needed: Condvar,
    /// Counts the ends of stages, for threads that watch without the lock.
    changes: AtomicUsize,
}

/// Frees the other threads if this one unwinds.
struct Unwinding<'a, const N: usize, S: Stages<N>>(&'a Wavefront<'a, N, S>);

impl<const N: usize, S: Stages<N>> Drop for Unwinding<'_, N, S> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.schedule.lock().stopped = Some(Stopped::Cancelled);
            self.0.stages.release();
            self.0.owner_needed.notify_one();
        }
    }
}

impl<const N: usize, S: Stages<N>> Wavefront<'_, N, S> {
    /// The stage that should take its next piece now, if any can.
    fn ready_stage(&self, &Schedule { begun, finished, .. }: &Schedule<N, S::Error>) -> Option<usize> {
        let Shape { rows, under_way, abreast } = self.shape;
        let has_room = begun[0] < rows.min(finished[N - 1] + under_way).min(finished[0] + abreast);
        let is_free = |stage: usize| begun[stage] == finished[stage] || S::is_side_by_side(stage);
        let has_work = |stage: usize| begun[stage] < finished[stage - 1] * self.stages.pieces(stage);
        let trailing = (1..N).find(|&stage| is_free(stage) && has_work(stage));
        trailing.or_else(|| (has_room && self.stages.may_begin(begun[0], finished)).then_some(0))
    }

    /// Tells the model what [`ready_stage`](Self::ready_stage) would have made a piece wait for.
    fn run_stage(&self, stage: usize, piece: usize) -> Result<(), S::Error> {
        if !chain::is_recording() {
            return self.stages.run(stage, piece);
        }
        let row = piece / self.stages.pieces(stage);
        let awaits = |stage, rows| note(Note::Awaits(Event::Rows(stage, rows)));
        let allows = |stage, rows| {
            self.stages.may_begin(row, std::array::from_fn(|other| if other == stage { rows } else { row }))
        };
        note(Note::Piece(stage));
        if stage == 0 {
            awaits(0, (row + 1).saturating_sub(self.shape.abreast));
            awaits(N - 1, (row + 1).saturating_sub(self.shape.under_way));
            (0..N).for_each(|stage| awaits(stage, (0..row).find(|&rows| allows(stage, rows)).unwrap_or(row)));
        } else {
            awaits(stage - 1, row + 1);
            awaits(stage, if S::is_side_by_side(stage) { 0 } else { row });
        }
        let outcome = self.stages.run(stage, piece);
        // The row is finished when those above are, and its earlier pieces.
        awaits(stage, row);
        awaits(stage, row + 1);
        note(Note::Reaches(Event::Rows(stage, row + 1)));
        outcome
    }

    fn is_over(&self, schedule: &mut Schedule<N, S::Error>) -> bool {
        let is_complete = schedule.finished[N - 1] == self.shape.rows;
        if !is_complete && self.helpers.cancelled() {
            schedule.stopped.get_or_insert(Stopped::Cancelled);
        }
        is_complete || schedule.stopped.is_some()
    }

    /// Says whether the job's own thread was asleep.
    fn wake_owner(&self, schedule: &mut Schedule<N, S::Error>) -> bool {
        let slept = std::mem::take(&mut schedule.owner_sleeps);
        if slept {
            self.owner_needed.notify_one();
        }
        slept
    }

    /// Says whether some stage ended within [`Stages::PATIENCE`].
    fn watch(&self, schedule: &mut MutexGuard<'_, Schedule<N, S::Error>>, participant: &dyn Participant) -> bool {
        let (seen, start) = (self.changes.load(Relaxed), Instant::now());
        MutexGuard::unlocked(schedule, || {
            while self.changes.load(Relaxed) == seen && start.elapsed() < S::PATIENCE && !participant.must_leave() {
                std::thread::yield_now();
            }
        });
        self.changes.load(Relaxed) != seen || schedule.stopped.is_some()
    }

    fn work(&self, participant: &dyn Participant) {
        let _unwinding = Unwinding(self);
        let (mut schedule, mut must_leave) = (self.schedule.lock(), false);
        while !self.is_over(&mut schedule) {
            let ready = self.ready_stage(&schedule);
            if ready.is_none() && !S::PATIENCE.is_zero() && self.watch(&mut schedule, participant) {
                continue;
            }
            let stage = match ready {
                Some(_) if must_leave => break,
                Some(stage) => stage,
                None if participant.is_owner() => {
                    schedule.owner_sleeps = true;
                    self.owner_needed.wait(&mut schedule);
                    schedule.owner_sleeps = false;
                    continue;
                }
                // A thread that is still in a stage will find what that stage makes ready.
                None => return,
            };
            let piece = schedule.begun[stage];
            schedule.begun[stage] += 1;
            let needs_helper = self.ready_stage(&schedule).is_some() && !self.wake_owner(&mut schedule);
            let outcome = MutexGuard::unlocked(&mut schedule, || {
                if needs_helper {
                    participant.invite();
                }
                self.run_stage(stage, piece).map(|()| must_leave = participant.must_leave())
            });
            self.changes.fetch_add(1, Relaxed);
            match outcome {
                Ok(()) => schedule.finish(stage, piece, self.stages.pieces(stage)),
                Err(error) => schedule.stopped = Some(Stopped::Failed(error)),
            }
        }
        self.wake_owner(&mut schedule);
    }
}
