//! Scoped parallel work: how an engine borrows the pool's idle threads.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use parking_lot::{Condvar, Mutex};

/// The threads that may help with a job.
pub trait Helpers: Sync {
    /// The most calls of one piece of work that can run at once, the caller's included.
    fn threads(&self) -> usize;

    /// Calls `work` on this thread, lets idle threads join in with further calls, and returns when all have left.
    ///
    /// No helper may ever come, so one call must be able to do everything. A panic in any call is passed on once all
    /// have left; calls that wait for each other must therefore release the others when they unwind.
    fn run(&self, work: &(dyn Fn() + Sync));

    /// Whether the job's result is no longer wanted. Cheap enough to ask at each row.
    fn cancelled(&self) -> bool;
}

/// No helpers: the calling thread does everything, and is never cancelled.
#[derive(Debug, Clone, Copy, Default)]
pub struct Solo;

impl Helpers for Solo {
    fn threads(&self) -> usize {
        1
    }

    fn run(&self, work: &(dyn Fn() + Sync)) {
        work();
    }

    fn cancelled(&self) -> bool {
        false
    }
}

/// Spreads independent `items` over the helpers. Each thread that joins calls `work` once, and takes items from the
/// iterator that it is given. That ends early if the job is cancelled.
pub fn share_items<T>(
    helpers: &dyn Helpers,
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut dyn Iterator<Item = T>) + Sync,
) {
    let items = Mutex::new(items);
    helpers.run(&|| work(&mut std::iter::from_fn(|| items.lock().next().filter(|_| !helpers.cancelled()))));
}

/// Work whose lifetime is hidden. It is alive while it is on offer, and while a helper is counted.
#[derive(Clone, Copy)]
struct ErasedWork(*const (dyn Fn() + Sync));

// SAFETY: it stands for a shared reference to something that is `Sync`.
unsafe impl Send for ErasedWork {}

struct State {
    on_offer: Option<ErasedWork>,
    helpers: usize,
    panic: Option<Box<dyn Any + Send>>,
}

struct Shared {
    state: Mutex<State>,
    helper_left: Condvar,
}

/// An invitation to join the work of [`share_work`]. It may be kept for any time: once it has closed, it does nothing.
#[derive(Clone)]
pub struct WorkOffer(Arc<Shared>);

impl WorkOffer {
    /// Whether the owner's own call is still running.
    pub fn is_open(&self) -> bool {
        self.0.state.lock().on_offer.is_some()
    }

    /// Calls the work once if the offer is open, and says whether it was. A panic goes to the work's owner.
    pub fn help(&self) -> bool {
        let mut state = self.0.state.lock();
        let Some(work) = state.on_offer else { return false };
        state.helpers += 1;
        drop(state);
        // SAFETY: `share_work` does not return, so the work stays borrowed, until `helpers` is back at 0.
        let outcome = catch_unwind(AssertUnwindSafe(|| unsafe { (*work.0)() }));
        let mut state = self.0.state.lock();
        state.helpers -= 1;
        self.0.helper_left.notify_one();
        if let Err(panic) = outcome {
            state.panic.get_or_insert(panic);
        }
        true
    }
}

impl std::fmt::Debug for WorkOffer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("WorkOffer").field("open", &self.is_open()).finish()
    }
}

/// Hands `post` an offer for other threads, calls `work`, closes the offer and waits until every helper has left.
///
/// A panic, in this thread or in a helper, carries on from here after that.
pub fn share_work(work: &(dyn Fn() + Sync), post: impl FnOnce(WorkOffer)) {
    // SAFETY: only the lifetime changes, and the pointer is withdrawn below before the borrow ends.
    let erased = unsafe { std::mem::transmute::<&(dyn Fn() + Sync), *const (dyn Fn() + Sync + 'static)>(work) };
    let state = Mutex::new(State { on_offer: Some(ErasedWork(erased)), helpers: 0, panic: None });
    let shared = Arc::new(Shared { state, helper_left: Condvar::new() });
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        post(WorkOffer(Arc::clone(&shared)));
        work();
    }));
    let mut state = shared.state.lock();
    state.on_offer = None;
    shared.helper_left.wait_while(&mut state, |state| state.helpers > 0);
    let helper_panic = state.panic.take();
    drop(state);
    if let Some(panic) = outcome.err().or(helper_panic) {
        resume_unwind(panic);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn a_helpers_panic_reaches_the_owner_and_a_closed_offer_does_nothing() {
        let (both, mut helper) = (Barrier::new(2), None);
        let work = || {
            both.wait();
            assert!(std::thread::current().name() != Some("helper"), "the helper's own");
        };
        let post = |offer: WorkOffer| helper = crate::thread::spawn("helper", move || (offer.help(), offer)).ok();
        let panic = catch_unwind(AssertUnwindSafe(|| share_work(&work, post))).unwrap_err();
        assert_eq!(crate::thread::panic_message(&*panic), "the helper's own");
        let (helped, offer) = helper.unwrap().join().unwrap();
        assert_eq!((helped, offer.is_open(), offer.help()), (true, false, false));
    }
}
