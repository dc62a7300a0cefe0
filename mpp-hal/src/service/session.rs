//! One context's link to the service.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;

use mpp_osal::sync::MutexGuard;
use mpp_osal::{Helpers, Participant, Solo};

use super::scheduler::{SessionId, SessionState, Work};
use super::{Service, Threading};
use crate::BackendError;

/// A handle to a session, which closes when the last handle and job are gone.
#[derive(Clone)]
pub struct Session(Arc<SessionInner>);

struct SessionInner {
    service: Arc<Service>,
    id: SessionId,
    threading: Threading,
    waker: Waker,
    cancelled: AtomicBool,
}

/// The right to submit one job. Take it before the job's buffers: it is what bounds the pictures in flight.
///
/// Dropping it runs nothing on the calling thread: a pool thread offers the permit to the next session.
#[must_use = "dropping a permit gives it up"]
pub struct Permit(Option<Session>);

impl Session {
    /// Opens a session. `waker` is called, with no lock held, when an output arrives or a refused permit may be free.
    pub fn open(service: &Arc<Service>, threading: Threading, waker: Waker) -> Result<Self, BackendError> {
        let mut state = service.state.lock();
        if threading == Threading::Pool && state.spawned == 0 {
            service.spawn(&mut state).map_err(|error| BackendError::NoThread(error.to_string()))?;
        }
        let id = state.next_session;
        state.next_session += 1;
        state.scheduler.sessions.insert(id, SessionState::new(threading, waker.clone()));
        Ok(Self(Arc::new(SessionInner { service: Arc::clone(service), id, threading, waker, cancelled: false.into() })))
    }

    /// A permit for one more job. After `None` the waker is called when it is worth asking again.
    pub fn reserve(&self) -> Option<Permit> {
        let granted = self.0.service.state.lock().scheduler.reserve(self.0.id);
        granted.then(|| Permit(Some(self.clone())))
    }

    /// How many jobs the session may have in flight, given the pool's size and the other sessions' demand.
    pub fn share(&self) -> usize {
        self.0.service.state.lock().scheduler.share(self.0.id)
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
            state.scheduler.request_wake(self.0.id);
            self.0.service.notify_pool(&mut state);
        }
    }

    /// Whether the session was opened in a process that this one was forked from. It must then not be used.
    pub fn is_inherited(&self) -> bool {
        !self.0.service.process.is_current()
    }

    /// Runs the session's oldest waiting job on this thread, or helps a running one. Says whether there was either.
    pub fn run_one(&self) -> bool {
        let SessionInner { service, id, .. } = &*self.0;
        let mut state = service.state.lock();
        let position = state.scheduler.waiting.iter().position(|job| job.0 == *id);
        if let Some(job) = position.and_then(|position| state.scheduler.start(position, false)) {
            service.run(&mut state, job, false);
            return true;
        }
        let position = state.scheduler.offers.iter().position(|offer| offer.session == *id && offer.wants_helper());
        position.map(|position| service.help(&mut state, position, false)).is_some()
    }

    /// Drops the waiting jobs and tells the running ones to stop, without waiting for them.
    pub fn abandon(&self) {
        let SessionInner { service, id, cancelled, .. } = &*self.0;
        cancelled.store(true, Ordering::Relaxed);
        let mut state = service.state.lock();
        let withdrawn = state.scheduler.withdraw(*id);
        MutexGuard::unlocked(&mut state, || drop(withdrawn));
        service.notify_pool(&mut state);
    }

    /// Ends all jobs and waits until none runs. The session can then be used again. Never call this from a job.
    pub fn cancel(&self) {
        self.abandon();
        let SessionInner { service, id, cancelled, .. } = &*self.0;
        service.job_ended.wait_while(&mut service.state.lock(), |state| state.scheduler.sessions[id].running > 0);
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

    fn run(&self, width: usize, work: &(dyn Fn(&dyn Participant) + Sync)) {
        match width.min(self.threads()) {
            0 | 1 => work(&Solo),
            width => self.0.service.share(self.0.id, width - 1, work),
        }
    }

    fn run_in_step(&self, width: usize, work: &(dyn Fn(&dyn Participant) + Sync)) {
        let fast_cores = self.0.service.fast_cores.as_ref().filter(|_| width.min(self.threads()) > 1);
        let Some(cores) = fast_cores else { return self.run(width, work) };
        // A job that finds them all taken is the work that the slow cores can do, alone.
        let Some(_own) = cores.try_claim() else { return work(&Solo) };
        self.run(width.min(cores.count()), &|participant| {
            if participant.is_owner() {
                work(participant);
            } else if let Some(_own) = cores.try_claim() {
                work(participant);
            }
        });
    }

    fn cancelled(&self) -> bool {
        self.0.cancelled.load(Ordering::Relaxed)
    }
}

impl Drop for SessionInner {
    fn drop(&mut self) {
        // Every job holds a handle, so the only one that can be left has run and is about to give up its permit.
        if self.service.process.is_current() {
            let mut state = self.service.state.lock();
            state.scheduler.close(self.id);
            self.service.notify_pool(&mut state);
        }
    }
}

impl Permit {
    /// Frees the permit of a job that goes on. It also wakes the session, which is in no queue if it was refused only
    /// because it held its full share.
    pub(super) fn give_up_early(self) {
        let session = self.0.clone();
        drop(self);
        session.iter().for_each(Session::wake_on_pool);
    }

    /// Puts a job on the waiting list. It holds the permit until it has run.
    pub(super) fn fill(mut self, job: impl FnOnce(Session) -> Work) {
        let Some(session) = self.0.take() else { return };
        let work = job(session.clone());
        let mut state = session.service().state.lock();
        state.scheduler.waiting.push_back((session.0.id, work));
        session.service().notify_pool(&mut state);
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        if let Some(session) = &self.0 {
            let mut state = session.service().state.lock();
            state.scheduler.update(session.0.id, |session| session.permits -= 1);
            session.service().notify_pool(&mut state);
        }
    }
}
