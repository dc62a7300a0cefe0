//! How idle threads join a job that another thread runs, and leave it again.
//!
//! A job says how many helpers it can use. A helper goes back to the pool as soon as no row is ready for it, and the
//! job invites it again when one is. It also leaves, at the end of its row, when another job is waiting for a thread.
//! So a small picture waits for a few rows of a large one at most, and several encoders can fill a large machine.

use std::sync::Arc;

use mpp_osal::sync::MutexGuard;
use mpp_osal::{Participant, share_work};

use super::pool::State;
use super::scheduler::{Offer, OfferId, SessionId};
use super::{Service, Threading};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Owner,
    Helper { on_pool: bool },
}

/// One thread's part in an offer of work. Dropping the owner's withdraws the offer.
struct OfferMember<'a> {
    service: &'a Arc<Service>,
    session: SessionId,
    offer: OfferId,
    role: Role,
}

impl Service {
    /// Runs `work` on this thread, with at most `max_helpers` helpers at a time.
    pub(super) fn share(
        self: &Arc<Self>,
        session: SessionId,
        max_helpers: usize,
        work: &(dyn Fn(&dyn Participant) + Sync),
    ) {
        let mut state = self.state.lock();
        state.next_offer += 1;
        let owner = OfferMember { service: self, session, offer: state.next_offer, role: Role::Owner };
        drop(state);
        share_work(work, &owner, |work| {
            let mut state = self.state.lock();
            state.scheduler.offers.push(Offer { id: owner.offer, session, work, max_helpers, helpers: 0, invited: 0 });
            owner.ask_for(state, max_helpers);
        });
    }

    /// Lends this thread to the offer at `position`, until the job has no work for it or another job needs it.
    pub(super) fn help(self: &Arc<Self>, state: &mut MutexGuard<'_, State>, position: usize, on_pool: bool) {
        let offer = &mut state.scheduler.offers[position];
        offer.invited -= 1;
        offer.helpers += 1;
        let helper =
            OfferMember { service: self, session: offer.session, offer: offer.id, role: Role::Helper { on_pool } };
        let work = offer.work.clone();
        state.scheduler.update(helper.session, |session| *session.workers(on_pool) += 1);
        self.notify_pool(state);
        MutexGuard::unlocked(state, || work.help(&helper));
        state.scheduler.update(helper.session, |session| *session.workers(on_pool) -= 1);
        if let Some(offer) = state.scheduler.offer(helper.offer) {
            offer.helpers -= 1;
        }
        state.searching += usize::from(on_pool);
        // A caller may not come back to help again.
        self.notify_pool(state);
    }
}

impl OfferMember<'_> {
    fn ask_for(&self, mut state: MutexGuard<'_, State>, helpers: usize) {
        let Some(offer) = state.scheduler.offer(self.offer).filter(|offer| offer.invited == 0) else { return };
        offer.invited = helpers;
        self.service.notify_pool(&mut state);
        // A shared session's caller is one of the helpers, and may be asleep in a wait.
        let session = &state.scheduler.sessions[&self.session];
        if session.threading == Threading::Shared && session.callers == 0 {
            let waker = session.waker.clone();
            drop(state);
            waker.wake();
        }
    }
}

impl Participant for OfferMember<'_> {
    fn is_owner(&self) -> bool {
        self.role == Role::Owner
    }

    fn must_leave(&self) -> bool {
        let Role::Helper { on_pool } = self.role else { return false };
        let mut state = self.service.state.lock();
        // A thread that is searching will take the job.
        let is_needed = state.searching == 0 && state.scheduler.has_job_for_helper(self.session, on_pool);
        if is_needed && let Some(offer) = state.scheduler.offer(self.offer) {
            offer.invited += 1;
        }
        is_needed
    }

    fn invite(&self) {
        self.ask_for(self.service.state.lock(), 1);
    }
}

impl Drop for OfferMember<'_> {
    fn drop(&mut self) {
        if self.is_owner() {
            self.service.state.lock().scheduler.offers.retain(|offer| offer.id != self.offer);
        }
    }
}
