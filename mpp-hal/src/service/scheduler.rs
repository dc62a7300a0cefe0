//! Decides which session gets a permit, and which job runs next. It starts no thread and takes no lock.

use std::collections::{BTreeMap, VecDeque};
use std::task::Waker;

use mpp_osal::WorkOffer;

use super::Threading;

pub(super) type SessionId = u64;
pub(super) type OfferId = u64;
pub(super) type Work = Box<dyn FnOnce() + Send>;

/// Parallel work of a running job, which idle threads may join.
pub(super) struct Offer {
    pub id: OfferId,
    pub session: SessionId,
    pub work: WorkOffer,
    /// The most helpers that the job can use at once.
    pub max_helpers: usize,
    /// Those that are in the job now.
    pub helpers: usize,
    /// How many more it has asked for.
    pub invited: usize,
}

impl Offer {
    pub fn wants_helper(&self) -> bool {
        self.invited > 0 && self.helpers < self.max_helpers
    }
}

/// What the service knows of one session.
pub(super) struct SessionState {
    pub threading: Threading,
    pub waker: Waker,
    /// Reserved, waiting and running jobs.
    pub permits: usize,
    pub running: usize,
    /// The pool's threads that run its jobs or help with them.
    pub on_pool: usize,
    /// The callers' threads that do.
    pub callers: usize,
    is_queued: bool,
}

impl SessionState {
    pub fn new(threading: Threading, waker: Waker) -> Self {
        Self { threading, waker, permits: 0, running: 0, on_pool: 0, callers: 0, is_queued: false }
    }

    /// The count of the pool's threads that work for the session, or that of its callers'.
    pub fn workers(&mut self, on_pool: bool) -> &mut usize {
        if on_pool { &mut self.on_pool } else { &mut self.callers }
    }

    /// A job that only its caller can run may wait for ever, so it must not take a permit from others.
    fn competes(&self) -> bool {
        self.threading == Threading::Pool
    }

    /// What the session adds to the totals: its permits, and whether it is busy.
    fn load(&self) -> (usize, usize) {
        if self.competes() { (self.permits, usize::from(self.permits > 0 || self.is_queued)) } else { (0, 0) }
    }
}

#[derive(Default)]
pub(super) struct Scheduler {
    /// The pool's size.
    pub threads: usize,
    pub sessions: BTreeMap<SessionId, SessionState>,
    /// Jobs of all sessions, oldest first.
    pub waiting: VecDeque<(SessionId, Work)>,
    /// Work that idle threads can join, oldest first.
    pub offers: Vec<Offer>,
    /// Sessions that were refused a permit because all were taken, longest waiting first.
    permit_queue: VecDeque<SessionId>,
    /// Sessions that have asked for a pool thread to call their waker, oldest first.
    pending_wakes: VecDeque<SessionId>,
    permits: usize,
    busy_sessions: usize,
}

impl Scheduler {
    /// Changes a session's state and keeps the totals true. It does nothing for a closed session.
    pub fn update(&mut self, id: SessionId, change: impl FnOnce(&mut SessionState)) {
        let Some(session) = self.sessions.get_mut(&id) else { return };
        let before = session.load();
        change(session);
        let after = session.load();
        self.permits = self.permits + after.0 - before.0;
        self.busy_sessions = self.busy_sessions + after.1 - before.1;
    }

    /// Whether a permit is free. With two for each thread, every thread can find its next job ready.
    fn has_room(&self) -> bool {
        self.permits < 2 * self.threads
    }

    /// The most permits that a session may hold now. Alone it can fill the pool; among many it gets one.
    pub fn share(&self, id: SessionId) -> usize {
        let session = &self.sessions[&id];
        match session.threading {
            Threading::Pool => (self.threads + 1).div_ceil(self.busy_sessions + 1 - session.load().1),
            Threading::Shared if self.threads > 1 => self.threads + 1,
            Threading::Shared | Threading::Caller => 1,
        }
    }

    /// Takes a permit. A refused session is woken later: by its own job's end, or when its turn in the queue comes.
    pub fn reserve(&mut self, id: SessionId) -> bool {
        let session = &self.sessions[&id];
        if session.permits >= self.share(id) {
            return false;
        }
        if session.competes() && !self.has_room() {
            if !session.is_queued {
                self.permit_queue.push_back(id);
                self.update(id, |session| session.is_queued = true);
            }
            return false;
        }
        self.update(id, |session| session.permits += 1);
        true
    }

    /// The waker of the session whose turn it is, if a permit is free.
    pub fn next_for_permit(&mut self) -> Option<Waker> {
        if !self.has_room() {
            return None;
        }
        let id = self.permit_queue.pop_front()?;
        self.update(id, |session| session.is_queued = false);
        Some(self.sessions[&id].waker.clone())
    }

    /// Asks for a pool thread to call a session's waker.
    pub fn request_wake(&mut self, id: SessionId) {
        if !self.pending_wakes.contains(&id) {
            self.pending_wakes.push_back(id);
        }
    }

    /// The next waker that a pool thread should call.
    pub fn next_to_wake(&mut self) -> Option<Waker> {
        let pending_wakes = self.pending_wakes.pop_front();
        pending_wakes.map(|id| self.sessions[&id].waker.clone()).or_else(|| self.next_for_permit())
    }

    /// Whether a pool thread would find something to do.
    pub fn has_work_for_pool(&self) -> bool {
        let has_waker = !self.pending_wakes.is_empty() || (self.has_room() && !self.permit_queue.is_empty());
        has_waker || self.next_for_pool().or_else(|| self.offer_for_pool()).is_some()
    }

    /// Forgets a session, whose jobs have all run.
    pub fn close(&mut self, id: SessionId) {
        self.withdraw(id);
        self.pending_wakes.retain(|&other| other != id);
        self.update(id, |session| session.permits = 0);
        self.sessions.remove(&id);
    }

    /// Where in `waiting` the next job for a pool thread is.
    pub fn next_for_pool(&self) -> Option<usize> {
        self.waiting.iter().position(|job| self.may_use_pool(job.0))
    }

    /// Where in `offers` a pool thread is wanted. The job with the fewest helpers comes first.
    pub fn offer_for_pool(&self) -> Option<usize> {
        let offers = self.offers.iter().enumerate();
        let open = offers.filter(|(_, offer)| offer.wants_helper() && self.may_use_pool(offer.session));
        open.min_by_key(|(_, offer)| offer.helpers).map(|(position, _)| position)
    }

    /// An offer, unless it has been withdrawn.
    pub fn offer(&mut self, id: OfferId) -> Option<&mut Offer> {
        self.offers.iter_mut().find(|offer| offer.id == id)
    }

    /// Whether a job or a waker waits that a thread could run if it stopped helping `session`.
    pub fn has_job_for_helper(&self, session: SessionId, on_pool: bool) -> bool {
        let is_for_pool = || !self.pending_wakes.is_empty() || self.next_for_pool().is_some();
        self.waiting.iter().any(|job| job.0 == session) || (on_pool && is_for_pool())
    }

    fn may_use_pool(&self, id: SessionId) -> bool {
        let session = &self.sessions[&id];
        session.on_pool < session.threading.pool_threads(self.threads)
    }

    /// Moves a job from waiting to running.
    pub fn start(&mut self, position: usize, on_pool: bool) -> Option<(SessionId, Work)> {
        let (id, work) = self.waiting.remove(position)?;
        self.update(id, |session| {
            session.running += 1;
            *session.workers(on_pool) += 1;
        });
        Some((id, work))
    }

    /// Takes a session's waiting jobs off the list, to be dropped, and the session out of the queue for permits.
    pub fn withdraw(&mut self, id: SessionId) -> VecDeque<(SessionId, Work)> {
        let withdrawn: VecDeque<_>;
        (withdrawn, self.waiting) = self.waiting.drain(..).partition(|job| job.0 == id);
        self.permit_queue.retain(|&other| other != id);
        self.offers.retain(|offer| offer.session != id);
        self.update(id, |session| {
            session.permits -= withdrawn.len();
            session.is_queued = false;
        });
        withdrawn
    }
}
