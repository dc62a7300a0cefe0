//! The service's books: who holds places, who wants one, and which job runs next.

use std::collections::{BTreeMap, VecDeque};
use std::task::Waker;

use mpp_osal::WorkOffer;

use super::Threading;

pub(super) type SessionId = u64;
pub(super) type OfferId = u64;
pub(super) type Work = Box<dyn FnOnce() + Send>;

/// A running job's call for help.
pub(super) struct Offer {
    pub id: OfferId,
    pub session: SessionId,
    pub work: WorkOffer,
    /// The most helpers that the job can use at once.
    pub seats: usize,
    /// Those that are in the job now.
    pub helpers: usize,
    /// How many more it has asked for.
    pub invited: usize,
}

impl Offer {
    pub fn has_seat(&self) -> bool {
        self.invited > 0 && self.helpers < self.seats
    }
}

/// What the service knows of one session.
pub(super) struct Account {
    pub threading: Threading,
    pub waker: Waker,
    /// Reserved, waiting and running jobs.
    pub places: usize,
    pub running: usize,
    /// The pool's threads that run its jobs or help with them.
    pub on_pool: usize,
    /// The callers' threads that do.
    pub callers: usize,
    in_line: bool,
}

impl Account {
    pub fn new(threading: Threading, waker: Waker) -> Self {
        Self { threading, waker, places: 0, running: 0, on_pool: 0, callers: 0, in_line: false }
    }

    /// The count of the pool's threads that work for the session, or that of its callers'.
    pub fn workers(&mut self, on_pool: bool) -> &mut usize {
        if on_pool { &mut self.on_pool } else { &mut self.callers }
    }

    /// A job that only its caller can run may wait for ever, so it must not take a place from others.
    fn competes(&self) -> bool {
        self.threading == Threading::Pool
    }

    /// What the session adds to the totals: its places, and whether it is busy.
    fn weight(&self) -> (usize, usize) {
        if self.competes() { (self.places, usize::from(self.places > 0 || self.in_line)) } else { (0, 0) }
    }
}

#[derive(Default)]
pub(super) struct Lists {
    /// The pool's size.
    pub threads: usize,
    pub accounts: BTreeMap<SessionId, Account>,
    /// Jobs of all sessions, oldest first.
    pub waiting: VecDeque<(SessionId, Work)>,
    /// Work that idle threads can join, oldest first.
    pub offers: Vec<Offer>,
    /// Sessions that were refused a place because all were taken, longest waiting first.
    line: VecDeque<SessionId>,
    /// Sessions that have asked for a pool thread to call their waker, oldest first.
    posted: VecDeque<SessionId>,
    places: usize,
    busy_sessions: usize,
}

impl Lists {
    /// Changes an account and keeps the totals true. A closed session has none.
    pub fn update(&mut self, id: SessionId, change: impl FnOnce(&mut Account)) {
        let Some(account) = self.accounts.get_mut(&id) else { return };
        let before = account.weight();
        change(account);
        let after = account.weight();
        self.places = self.places + after.0 - before.0;
        self.busy_sessions = self.busy_sessions + after.1 - before.1;
    }

    /// Enough for every thread to find its next job ready.
    fn has_room(&self) -> bool {
        self.places < 2 * self.threads
    }

    /// The most places that a session may hold now. Alone it can fill the pool; among many it gets one.
    pub fn share(&self, id: SessionId) -> usize {
        let account = &self.accounts[&id];
        match account.threading {
            Threading::Pool => (self.threads + 1).div_ceil(self.busy_sessions + 1 - account.weight().1),
            Threading::Shared if self.threads > 1 => self.threads + 1,
            Threading::Shared | Threading::Caller => 1,
        }
    }

    /// Takes a place. A refused session is woken later: by its own job's end, or when its turn in the line comes.
    pub fn reserve(&mut self, id: SessionId) -> bool {
        let account = &self.accounts[&id];
        if account.places >= self.share(id) {
            return false;
        }
        if account.competes() && !self.has_room() {
            if !account.in_line {
                self.line.push_back(id);
                self.update(id, |account| account.in_line = true);
            }
            return false;
        }
        self.update(id, |account| account.places += 1);
        true
    }

    /// The waker of the session whose turn it is, if a place is free.
    pub fn next_in_line(&mut self) -> Option<Waker> {
        if !self.has_room() {
            return None;
        }
        let id = self.line.pop_front()?;
        self.update(id, |account| account.in_line = false);
        Some(self.accounts[&id].waker.clone())
    }

    /// Asks for a pool thread to call a session's waker.
    pub fn post(&mut self, id: SessionId) {
        if !self.posted.contains(&id) {
            self.posted.push_back(id);
        }
    }

    /// The next waker that a pool thread should call.
    pub fn next_to_wake(&mut self) -> Option<Waker> {
        let posted = self.posted.pop_front();
        posted.map(|id| self.accounts[&id].waker.clone()).or_else(|| self.next_in_line())
    }

    /// Whether a pool thread would find something to do.
    pub fn has_work_for_pool(&self) -> bool {
        let has_waker = !self.posted.is_empty() || (self.has_room() && !self.line.is_empty());
        has_waker || self.next_for_pool().or_else(|| self.offer_for_pool()).is_some()
    }

    /// Forgets a session, whose jobs have all run.
    pub fn close(&mut self, id: SessionId) {
        self.withdraw(id);
        self.posted.retain(|&other| other != id);
        self.update(id, |account| account.places = 0);
        self.accounts.remove(&id);
    }

    /// Where in `waiting` the next job for a pool thread is.
    pub fn next_for_pool(&self) -> Option<usize> {
        self.waiting.iter().position(|job| self.may_use_pool(job.0))
    }

    /// Where in `offers` there is a seat for a pool thread. The job with the fewest helpers comes first.
    pub fn offer_for_pool(&self) -> Option<usize> {
        let offers = self.offers.iter().enumerate();
        let open = offers.filter(|(_, offer)| offer.has_seat() && self.may_use_pool(offer.session));
        open.min_by_key(|(_, offer)| offer.helpers).map(|(position, _)| position)
    }

    /// An offer, unless it has been withdrawn.
    pub fn offer(&mut self, id: OfferId) -> Option<&mut Offer> {
        self.offers.iter_mut().find(|offer| offer.id == id)
    }

    /// Whether a job or a waker waits that a thread could run if it stopped helping `session`.
    pub fn has_job_for_helper(&self, session: SessionId, on_pool: bool) -> bool {
        let is_for_pool = || !self.posted.is_empty() || self.next_for_pool().is_some();
        self.waiting.iter().any(|job| job.0 == session) || (on_pool && is_for_pool())
    }

    fn may_use_pool(&self, id: SessionId) -> bool {
        let account = &self.accounts[&id];
        account.on_pool < account.threading.pool_threads(self.threads)
    }

    /// Moves a job from waiting to running.
    pub fn start(&mut self, position: usize, on_pool: bool) -> Option<(SessionId, Work)> {
        let (id, work) = self.waiting.remove(position)?;
        self.update(id, |account| {
            account.running += 1;
            *account.workers(on_pool) += 1;
        });
        Some((id, work))
    }

    /// Takes a session's waiting jobs off the list, to be dropped, and the session out of the line.
    pub fn withdraw(&mut self, id: SessionId) -> VecDeque<(SessionId, Work)> {
        let withdrawn: VecDeque<_>;
        (withdrawn, self.waiting) = self.waiting.drain(..).partition(|job| job.0 == id);
        self.line.retain(|&other| other != id);
        self.offers.retain(|offer| offer.session != id);
        self.update(id, |account| {
            account.places -= withdrawn.len();
            account.in_line = false;
        });
        withdrawn
    }
}
