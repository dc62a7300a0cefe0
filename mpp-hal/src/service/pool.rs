//! The pool's threads. One is woken only if there is work and no other thread is already searching for some.

use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use mpp_osal::fork::{Process, ProcessWide};
use mpp_osal::sync::{Condvar, Mutex, MutexGuard};
use mpp_osal::{FastCores, thread};

use super::scheduler::{OfferId, Scheduler, SessionId, Work};

/// A pool of threads and the sessions that share it.
pub struct Service {
    pub(super) state: Mutex<State>,
    work_arrived: Condvar,
    pub(super) job_ended: Condvar,
    pub(super) done: AtomicUsize,
    /// The pool's size, for those who cannot take the lock.
    pub(super) size: AtomicUsize,
    pub(super) process: Process,
    /// `None` if no core is slow.
    pub(super) fast_cores: Option<FastCores>,
}

#[derive(Default)]
pub(super) struct State {
    pub scheduler: Scheduler,
    pub next_session: SessionId,
    pub next_offer: OfferId,
    pub spawned: usize,
    /// Threads that will search for work before they sleep. While there is one, no other needs waking.
    pub searching: usize,
    /// Threads that sleep, less those that have been told to wake.
    asleep: usize,
    /// Wake-ups that no sleeping thread has taken yet.
    wakeups: usize,
}

/// How busy the pool is at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PoolLoad {
    /// The pool's size.
    pub threads: usize,
    /// Open contexts.
    pub sessions: usize,
    /// Jobs that have not started.
    pub waiting: usize,
    /// Jobs that are running.
    pub running: usize,
    /// Jobs that have ended and have not been collected.
    pub done: usize,
}

impl Service {
    /// The process's service. Its pool has a thread for each available core until it is told otherwise.
    ///
    /// A child of `fork` has none of its parent's threads, so it gets a new service, with a pool of the same size.
    pub fn global() -> Arc<Self> {
        static SERVICE: ProcessWide<Option<Arc<Service>>> = ProcessWide::new(None);
        SERVICE.with(|service| {
            let inherited = service.take_if(|service| !service.process.is_current());
            let new = || {
                let size = inherited.map_or_else(thread::available_cores, |old| old.size.load(Ordering::Relaxed));
                Service::new(NonZeroUsize::new(size).unwrap_or(NonZeroUsize::MIN), FastCores::find())
            };
            Arc::clone(service.get_or_insert_with(new))
        })
    }

    /// Threads start as they are needed, and last until the pool is made smaller.
    pub(super) fn new(threads: NonZeroUsize, fast_cores: Option<FastCores>) -> Arc<Self> {
        let mut state = State::default();
        state.scheduler.threads = threads.get();
        Arc::new(Self {
            state: Mutex::new(state),
            work_arrived: Condvar::new(),
            job_ended: Condvar::new(),
            done: AtomicUsize::new(0),
            size: AtomicUsize::new(threads.get()),
            process: Process::current(),
            fast_cores,
        })
    }

    /// Sets the pool's size. Threads over it end after their present job.
    pub fn set_threads(self: &Arc<Self>, threads: NonZeroUsize) {
        let mut state = self.state.lock();
        state.scheduler.threads = threads.get();
        self.size.store(threads.get(), Ordering::Relaxed);
        while self.wake_thread(&mut state) {}
        self.notify_pool(&mut state);
    }

    /// Counts the sessions and their jobs.
    pub fn load(&self) -> PoolLoad {
        let state = self.state.lock();
        let scheduler = &state.scheduler;
        PoolLoad {
            threads: scheduler.threads,
            sessions: scheduler.sessions.len(),
            waiting: scheduler.waiting.len(),
            running: scheduler.sessions.values().map(|session| session.running).sum(),
            done: self.done.load(Ordering::Relaxed),
        }
    }

    pub(super) fn spawn(self: &Arc<Self>, state: &mut State) -> io::Result<()> {
        let service = Arc::clone(self);
        thread::spawn(&format!("mpp-pool-{}", state.spawned), move || service.serve())?;
        state.spawned += 1;
        state.searching += 1;
        Ok(())
    }

    /// Wakes a sleeping thread, and says whether there was one.
    fn wake_thread(&self, state: &mut State) -> bool {
        let Some(others) = state.asleep.checked_sub(1) else { return false };
        state.asleep = others;
        state.wakeups += 1;
        state.searching += 1;
        self.work_arrived.notify_one();
        true
    }

    /// Wakes or starts a thread if there is work and no thread is searching. That thread calls this again for the rest.
    pub(super) fn notify_pool(self: &Arc<Self>, state: &mut State) {
        if state.searching > 0 || !state.scheduler.has_work_for_pool() {
            return;
        }
        if !self.wake_thread(state)
            && state.spawned < state.scheduler.threads
            && let Err(error) = self.spawn(state)
        {
            log::warn!("the pool stays at {} threads: {error}", state.spawned);
        }
    }

    /// Runs a started job, then the steps that its end makes possible. Those usually submit this thread's next job.
    pub(super) fn run(&self, state: &mut MutexGuard<'_, State>, (id, work): (SessionId, Work), on_pool: bool) {
        MutexGuard::unlocked(state, work);
        let mut waker = None;
        state.scheduler.update(id, |session| {
            session.permits -= 1;
            session.running -= 1;
            *session.workers(on_pool) -= 1;
            waker = Some(session.waker.clone());
        });
        state.searching += usize::from(on_pool);
        self.job_ended.notify_all();
        // The permit that has come free goes to those who waited for it, before this session can take it again.
        while on_pool && let Some(next) = state.scheduler.next_for_permit() {
            MutexGuard::unlocked(state, || next.wake());
        }
        MutexGuard::unlocked(state, || waker.map(std::task::Waker::wake));
    }

    fn serve(self: Arc<Self>) {
        self.fast_cores.iter().for_each(FastCores::admit_new_thread);
        let mut state = self.state.lock();
        while state.spawned <= state.scheduler.threads {
            state.searching -= 1;
            if let Some(waker) = state.scheduler.next_to_wake() {
                self.notify_pool(&mut state);
                MutexGuard::unlocked(&mut state, || waker.wake());
                state.searching += 1;
            } else if let Some(job) =
                state.scheduler.next_for_pool().and_then(|position| state.scheduler.start(position, true))
            {
                self.notify_pool(&mut state);
                self.run(&mut state, job, true);
            } else if let Some(position) = state.scheduler.offer_for_pool() {
                self.help(&mut state, position, true);
            } else {
                state.asleep += 1;
                self.work_arrived.wait_while(&mut state, |state| state.wakeups == 0);
                state.wakeups -= 1;
            }
        }
        state.spawned -= 1;
        state.searching -= 1;
        self.notify_pool(&mut state);
    }
}
