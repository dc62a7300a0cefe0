//! One context's link to the service.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;

use mpp_osal::sync::MutexGuard;
use mpp_osal::{Helpers, Seat, Solo};

use super::Service;
use super::lists::{Account, SessionId, Work};
use crate::BackendError;

/// Which threads do a context's work. The output is the same with each.
///
/// With each, a call on a context may also move its stream along before it returns: it may parse packets, write to the
/// log, and drop inputs that are finished with. That includes handing back or dropping an output task. So hold no lock
/// over such a call that your logger or an input's destructor takes. No call does this for another context.
///
/// Dropping a frame or a buffer, or adding buffers to a group, does none of it. That is safe on any thread and under any
/// lock. Each variant says where a decoder that waited for the buffer goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Threading {
    /// The process's pool, in the background. Time-outs are kept exactly. This suits many channels.
    ///
    /// A decoder that waited for a buffer goes on by itself, on the pool. Pool threads may drop your inputs.
    #[default]
    Pool,
    /// The calling thread stands in for one of the pool's: a call that has to wait runs jobs instead of sleeping.
    /// This is fastest for one stream, since no thread wakes another, but a call may outlast its time-out by a job.
    ///
    /// A decoder that waited for a buffer goes on in the pool or in a waiting call, whichever is first. With a pool of
    /// one thread, this is the same as `Caller`.
    Shared,
    /// No other thread: jobs run only inside calls that would otherwise have to wait or come back empty.
    ///
    /// A decoder that waited for a buffer goes on in such a call: one that is waiting already, or the next.
    Caller,
}

impl Threading {
    /// How many threads of a pool of `size` may work for such a context at once.
    pub(super) fn pool_threads(self, size: usize) -> usize {
        match self {
            Self::Pool => size,
            Self::Shared => size - 1,
            Self::Caller => 0,
        }
    }
}

/// A handle to a session, which closes when the last handle and job are gone.
#[derive(Clone)]
pub struct Session(Arc<Link>);

struct Link {
    service: Arc<Service>,
    id: SessionId,
    threading: Threading,
    waker: Waker,
    cancelled: AtomicBool,
}

/// The right to submit one job. Take it before the job's buffers: it is what bounds the pictures in flight.
///
/// Dropping it runs nothing on the calling thread: a pool thread offers the place to the next session.
#[must_use = "dropping a place gives it up"]
pub struct Place(Option<Session>);

impl Session {
    /// Opens a session. `waker` is called, with no lock held, when an output arrives or a refused place may be free.
    pub fn open(service: &Arc<Service>, threading: Threading, waker: Waker) -> Result<Self, BackendError> {
        let mut state = service.state.lock();
        if threading == Threading::Pool && state.spawned == 0 {
            service.spawn(&mut state).map_err(|error| BackendError::NoThread(error.to_string()))?;
        }
        let id = state.next_session;
        state.next_session += 1;
        state.lists.accounts.insert(id, Account::new(threading, waker.clone()));
        Ok(Self(Arc::new(Link { service: Arc::clone(service), id, threading, waker, cancelled: false.into() })))
    }

    /// A place for one more job. After `None` the waker is called when it is worth asking again.
    pub fn reserve(&self) -> Option<Place> {
        let granted = self.0.service.state.lock().lists.reserve(self.0.id);
        granted.then(|| Place(Some(self.clone())))
    }

    /// How many jobs the session may have in flight, given the pool's size and the other sessions' demand.
    pub fn share(&self) -> usize {
        self.0.service.state.lock().lists.share(self.0.id)
    }

    /// Which threads run the session's jobs.
    pub fn threading(&self) -> Threading {
        self.0.threading
    }

    /// Whether jobs get done while no caller is inside a call.
    pub fn runs_in_background(&self) -> bool {
        self.0.threading.pool_threads(self.0.service.size.load(Ordering::Relaxed)) > 0
    }

    /// The waker that the session was opened with.
    pub fn waker(&self) -> &Waker {
        &self.0.waker
    }

    /// Has a pool thread call the waker soon, if the pool works for this session at all. It calls nothing itself.
    pub fn wake_on_pool(&self) {
        if self.runs_in_background() {
            let mut state = self.0.service.state.lock();
            state.lists.post(self.0.id);
            self.0.service.rouse(&mut state);
        }
    }

    /// Whether the session was opened in a process that this one was forked from. It must then not be used.
    pub fn is_inherited(&self) -> bool {
        !self.0.service.process.is_current()
    }

    /// Runs the session's oldest waiting job on this thread, or helps a running one. Says whether there was either.
    pub fn run_one(&self) -> bool {
        let Link { service, id, .. } = &*self.0;
        let mut state = service.state.lock();
        let position = state.lists.waiting.iter().position(|job| job.0 == *id);
        if let Some(job) = position.and_then(|position| state.lists.start(position, false)) {
            service.run(&mut state, job, false);
            return true;
        }
        let position = state.lists.offers.iter().position(|offer| offer.session == *id && offer.has_seat());
        position.map(|position| service.help(&mut state, position, false)).is_some()
    }

    /// Drops the waiting jobs and tells the running ones to stop, without waiting for them.
    pub fn abandon(&self) {
        let Link { service, id, cancelled, .. } = &*self.0;
        cancelled.store(true, Ordering::Relaxed);
        let mut state = service.state.lock();
        let withdrawn = state.lists.withdraw(*id);
        MutexGuard::unlocked(&mut state, || drop(withdrawn));
        service.rouse(&mut state);
    }

    /// Ends all jobs and waits until none runs. The session can then be used again. Never call this from a job.
    pub fn cancel(&self) {
        self.abandon();
        let Link { service, id, cancelled, .. } = &*self.0;
        service.job_ended.wait_while(&mut service.state.lock(), |state| state.lists.accounts[id].running > 0);
        cancelled.store(false, Ordering::Relaxed);
    }

    pub(super) fn service(&self) -> &Arc<Service> {
        &self.0.service
    }
}

/// For use inside the session's jobs.
impl Helpers for Session {
    fn threads(&self) -> usize {
        if self.0.threading == Threading::Caller { 1 } else { self.0.service.size.load(Ordering::Relaxed) }
    }

    fn run(&self, width: usize, work: &(dyn Fn(&dyn Seat) + Sync)) {
        match width.min(self.threads()) {
            0 | 1 => work(&Solo),
            width => self.0.service.share(self.0.id, width - 1, work),
        }
    }

    fn run_in_step(&self, width: usize, work: &(dyn Fn(&dyn Seat) + Sync)) {
        let fast_cores = self.0.service.fast_cores.as_ref().filter(|_| width.min(self.threads()) > 1);
        let Some(cores) = fast_cores else { return self.run(width, work) };
        // A job that finds them all taken is the work that the slow cores can do, alone.
        let Some(_own) = cores.take_seat() else { return work(&Solo) };
        self.run(width.min(cores.count()), &|seat| {
            if seat.is_owner() {
                work(seat);
            } else if let Some(_own) = cores.take_seat() {
                work(seat);
            }
        });
    }

    fn cancelled(&self) -> bool {
        self.0.cancelled.load(Ordering::Relaxed)
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // Every job holds a handle, so the only one that can be left has run and is about to give up its place.
        if self.service.process.is_current() {
            let mut state = self.service.state.lock();
            state.lists.close(self.id);
            self.service.rouse(&mut state);
        }
    }
}

impl Place {
    /// Frees the place of a job that goes on. A session that was refused for its share is in no line, so it is woken.
    pub(super) fn give_up_early(self) {
        let session = self.0.clone();
        drop(self);
        session.iter().for_each(Session::wake_on_pool);
    }

    /// Puts a job on the waiting list. It holds the place until it has run.
    pub(super) fn fill(mut self, job: impl FnOnce(Session) -> Work) {
        let Some(session) = self.0.take() else { return };
        let work = job(session.clone());
        let mut state = session.service().state.lock();
        state.lists.waiting.push_back((session.0.id, work));
        session.service().rouse(&mut state);
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        if let Some(session) = &self.0 {
            let mut state = session.service().state.lock();
            state.lists.update(session.0.id, |account| account.places -= 1);
            session.service().rouse(&mut state);
        }
    }
}
