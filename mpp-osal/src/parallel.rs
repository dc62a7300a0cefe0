//! Scoped parallel work: how an engine borrows the pool's idle threads.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use crate::sync::{Condvar, Mutex};

/// The threads that may help with a job.
pub trait Helpers: Sync {
    /// The most calls of one piece of work that can run at once, the caller's included.
    fn threads(&self) -> usize;

    /// Calls `work` on this thread, lets idle threads join in with further calls, and returns when all have left. At most
    /// `width` calls run at once, and at first `width - 1` helpers are invited.
    ///
    /// No helper may ever come, so the owner's call must be able to do everything, and must stay until nothing is left
    /// to begin. A helper that has nothing to do returns instead of sleeping. A panic in any call is passed on once all
    /// have left; calls that wait for each other must therefore release the others when they unwind.
    fn run(&self, width: usize, work: &(dyn Fn(&dyn Participant) + Sync));

    /// [`run`](Self::run) for calls that wait for each other, and so must not be on slow cores.
    fn run_in_step(&self, width: usize, work: &(dyn Fn(&dyn Participant) + Sync)) {
        self.run(width, work);
    }

    /// Whether the job's result is no longer wanted. Cheap enough to ask at each row.
    fn cancelled(&self) -> bool;
}

/// One thread's part in the work of [`Helpers::run`].
pub trait Participant {
    /// Whether this is the job's own thread, and not a helper.
    fn is_owner(&self) -> bool;

    /// Whether this is a helper that a waiting job needs. It should then return, and another is invited in its stead.
    /// Cheap enough to ask at each row.
    fn must_leave(&self) -> bool;

    /// Says that there is work for one more thread, which comes if one is idle and the width allows. Invitations do not
    /// add up: the helper that comes invites the next. Hold no lock meanwhile, since the context's worker may be run.
    fn invite(&self);
}

/// No helpers: the calling thread does everything, and is never cancelled.
#[derive(Debug, Clone, Copy, Default)]
pub struct Solo;

impl Helpers for Solo {
    fn threads(&self) -> usize {
        1
    }

    fn run(&self, _: usize, work: &(dyn Fn(&dyn Participant) + Sync)) {
        work(self);
    }

    fn cancelled(&self) -> bool {
        false
    }
}

impl Participant for Solo {
    fn is_owner(&self) -> bool {
        true
    }

    fn must_leave(&self) -> bool {
        false
    }

    fn invite(&self) {}
}

/// Spreads independent `items` over the helpers. Each thread that joins calls `work` once, and takes items from the
/// iterator that it is given. That ends early if the job is cancelled, or if a waiting job needs the thread.
pub fn share_items<T>(
    helpers: &dyn Helpers,
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut dyn Iterator<Item = T>) + Sync,
) {
    let (width, items) = (items.size_hint().1.unwrap_or(usize::MAX), Mutex::new(items));
    helpers.run(width, &|participant| {
        let goes_on = || !helpers.cancelled() && !participant.must_leave();
        work(&mut std::iter::from_fn(|| goes_on().then(|| items.lock().next()).flatten()));
    });
}

type Work<'a> = dyn Fn(&dyn Participant) + Sync + 'a;

/// Work whose lifetime is hidden. It is alive while it is on offer, and while a helper is counted.
#[derive(Clone, Copy)]
struct ErasedWork(*const Work<'static>);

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
    fn is_open(&self) -> bool {
        self.0.state.lock().on_offer.is_some()
    }

    /// Calls the work once if the offer is open, and says whether it was. A panic goes to the work's owner.
    pub fn help(&self, participant: &dyn Participant) -> bool {
        let mut state = self.0.state.lock();
        let Some(work) = state.on_offer else { return false };
        state.helpers += 1;
        drop(state);
        // SAFETY: `share_work` does not return, so the work stays borrowed, until `helpers` is back at 0.
        let outcome = catch_unwind(AssertUnwindSafe(|| unsafe { (*work.0)(participant) }));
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

/// Hands `post` an offer for other threads, calls `work` with `owner`, closes the offer and waits until every helper has left.
///
/// A panic, in this thread or in a helper, carries on from here after that.
pub fn share_work(work: &(dyn Fn(&dyn Participant) + Sync), owner: &dyn Participant, post: impl FnOnce(WorkOffer)) {
    // SAFETY: only the lifetime changes, and the pointer is withdrawn below before the borrow ends.
    let erased = unsafe { std::mem::transmute::<&Work<'_>, *const Work<'static>>(work) };
    let state = Mutex::new(State { on_offer: Some(ErasedWork(erased)), helpers: 0, panic: None });
    let shared = Arc::new(Shared { state, helper_left: Condvar::new() });
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        post(WorkOffer(Arc::clone(&shared)));
        work(owner);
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
        let work = |_: &dyn Participant| {
            both.wait();
            assert!(std::thread::current().name() != Some("helper"), "the helper's own");
        };
        let post = |offer: WorkOffer| helper = crate::thread::spawn("helper", move || (offer.help(&Solo), offer)).ok();
        let panic = catch_unwind(AssertUnwindSafe(|| share_work(&work, &Solo, post))).unwrap_err();
        assert_eq!(crate::thread::panic_message(&*panic), "the helper's own");
        let (helped, offer) = helper.unwrap().join().unwrap();
        assert_eq!((helped, offer.is_open(), offer.help(&Solo)), (true, false, false));
    }
}
