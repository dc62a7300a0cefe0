//! The pool's threads, which sleep unless there is work that no waking thread will find.

use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use mpp_osal::fork::{Process, ProcessWide};
use mpp_osal::sync::{Condvar, Mutex, MutexGuard};
use mpp_osal::{FastCores, thread};

use super::lists::{Lists, OfferId, SessionId, Work};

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
    pub lists: Lists,
    pub next_session: SessionId,
    pub next_offer: OfferId,
    pub spawned: usize,
    /// Threads that will look at the lists before they sleep. While there is one, no other needs waking.
    pub looking: usize,
    /// Threads that sleep, less those that have been told to wake.
    asleep: usize,
    /// Calls to wake that no thread has answered yet.
    roused: usize,
}

/// The lengths of the service's lists at one moment.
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
        state.lists.threads = threads.get();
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
        state.lists.threads = threads.get();
        self.size.store(threads.get(), Ordering::Relaxed);
        while self.wake_thread(&mut state) {}
        self.rouse(&mut state);
    }

    /// How long the lists are.
    pub fn load(&self) -> PoolLoad {
        let state = self.state.lock();
        let lists = &state.lists;
        PoolLoad {
            threads: lists.threads,
            sessions: lists.accounts.len(),
            waiting: lists.waiting.len(),
            running: lists.accounts.values().map(|account| account.running).sum(),
            done: self.done.load(Ordering::Relaxed),
        }
    }

    pub(super) fn spawn(self: &Arc<Self>, state: &mut State) -> io::Result<()> {
        let service = Arc::clone(self);
        thread::spawn(&format!("mpp-pool-{}", state.spawned), move || service.serve())?;
        state.spawned += 1;
        state.looking += 1;
        Ok(())
    }

    /// Wakes a sleeping thread, and says whether there was one.
    fn wake_thread(&self, state: &mut State) -> bool {
        let Some(others) = state.asleep.checked_sub(1) else { return false };
        state.asleep = others;
        state.roused += 1;
        state.looking += 1;
        self.work_arrived.notify_one();
        true
    }

    /// Sees to it that a thread will find the work that is there. That thread does the same for what it leaves.
    pub(super) fn rouse(self: &Arc<Self>, state: &mut State) {
        if state.looking > 0 || !state.lists.has_work_for_pool() {
            return;
        }
        if !self.wake_thread(state)
            && state.spawned < state.lists.threads
            && let Err(error) = self.spawn(state)
        {
            log::warn!("the pool stays at {} threads: {error}", state.spawned);
        }
    }

    /// Runs a started job, then the steps that its end makes possible. Those usually submit this thread's next job.
    pub(super) fn run(&self, state: &mut MutexGuard<'_, State>, (id, work): (SessionId, Work), on_pool: bool) {
        MutexGuard::unlocked(state, work);
        let mut waker = None;
        state.lists.update(id, |account| {
            account.places -= 1;
            account.running -= 1;
            *account.workers(on_pool) -= 1;
            waker = Some(account.waker.clone());
        });
        state.looking += usize::from(on_pool);
        self.job_ended.notify_all();
        // The place that has come free goes to those who waited for it, before this session can take it again.
        while on_pool && let Some(next) = state.lists.next_in_line() {
            MutexGuard::unlocked(state, || next.wake());
        }
        MutexGuard::unlocked(state, || waker.map(std::task::Waker::wake));
    }

    fn serve(self: Arc<Self>) {
        self.fast_cores.iter().for_each(FastCores::admit_new_thread);
        let mut state = self.state.lock();
        while state.spawned <= state.lists.threads {
            state.looking -= 1;
            if let Some(waker) = state.lists.next_to_wake() {
                self.rouse(&mut state);
                MutexGuard::unlocked(&mut state, || waker.wake());
                state.looking += 1;
            } else if let Some(job) = state.lists.next_for_pool().and_then(|position| state.lists.start(position, true))
            {
                self.rouse(&mut state);
                self.run(&mut state, job, true);
            } else if let Some(position) = state.lists.offer_for_pool() {
                self.help(&mut state, position, true);
            } else {
                state.asleep += 1;
                self.work_arrived.wait_while(&mut state, |state| state.roused == 0);
                state.roused -= 1;
            }
        }
        state.spawned -= 1;
        state.looking -= 1;
        self.rouse(&mut state);
    }
}
