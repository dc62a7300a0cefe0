//! How idle threads join a job that another thread runs, and leave it again.

use std::sync::Arc;

use mpp_osal::sync::MutexGuard;
use mpp_osal::{Seat, share_work};

use super::lists::{Offer, OfferId, SessionId};
use super::pool::State;
use super::{Service, Threading};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Owner,
    Helper { on_pool: bool },
}

/// A thread's seat at an offer. The owner's withdraws the offer when it is dropped.
struct OfferSeat<'a> {
    service: &'a Arc<Service>,
    session: SessionId,
    offer: OfferId,
    role: Role,
}

impl Service {
    /// Runs `work` on this thread, with at most `seats` helpers at a time.
    pub(super) fn share(self: &Arc<Self>, session: SessionId, seats: usize, work: &(dyn Fn(&dyn Seat) + Sync)) {
        let mut state = self.state.lock();
        state.next_offer += 1;
        let owner = OfferSeat { service: self, session, offer: state.next_offer, role: Role::Owner };
        drop(state);
        share_work(work, &owner, |work| {
            let mut state = self.state.lock();
            state.lists.offers.push(Offer { id: owner.offer, session, work, seats, helpers: 0, invited: 0 });
            owner.ask_for(state, seats);
        });
    }

    /// Lends this thread to the offer at `position`, until the job has no work for it or another job needs it.
    pub(super) fn help(self: &Arc<Self>, state: &mut MutexGuard<'_, State>, position: usize, on_pool: bool) {
        let offer = &mut state.lists.offers[position];
        offer.invited -= 1;
        offer.helpers += 1;
        let seat = OfferSeat { service: self, session: offer.session, offer: offer.id, role: Role::Helper { on_pool } };
        let work = offer.work.clone();
        state.lists.update(seat.session, |account| *account.workers(on_pool) += 1);
        self.rouse(state);
        MutexGuard::unlocked(state, || work.help(&seat));
        state.lists.update(seat.session, |account| *account.workers(on_pool) -= 1);
        if let Some(offer) = state.lists.offer(seat.offer) {
            offer.helpers -= 1;
        }
        state.looking += usize::from(on_pool);
        // A caller may not come back for its seat.
        self.rouse(state);
    }
}

impl OfferSeat<'_> {
    fn ask_for(&self, mut state: MutexGuard<'_, State>, helpers: usize) {
        let Some(offer) = state.lists.offer(self.offer).filter(|offer| offer.invited == 0) else { return };
        offer.invited = helpers;
        self.service.rouse(&mut state);
        // A shared session's caller is one of the helpers, and may be asleep in a wait.
        let account = &state.lists.accounts[&self.session];
        if account.threading == Threading::Shared && account.callers == 0 {
            let waker = account.waker.clone();
            drop(state);
            waker.wake();
        }
    }
}

impl Seat for OfferSeat<'_> {
    fn is_owner(&self) -> bool {
        self.role == Role::Owner
    }

    fn must_leave(&self) -> bool {
        let Role::Helper { on_pool } = self.role else { return false };
        let mut state = self.service.state.lock();
        // A thread that is looking will take the job.
        let is_needed = state.looking == 0 && state.lists.has_job_for_helper(self.session, on_pool);
        if is_needed && let Some(offer) = state.lists.offer(self.offer) {
            offer.invited += 1;
        }
        is_needed
    }

    fn invite(&self) {
        self.ask_for(self.service.state.lock(), 1);
    }
}

impl Drop for OfferSeat<'_> {
    fn drop(&mut self) {
        if self.is_owner() {
            self.service.state.lock().lists.offers.retain(|offer| offer.id != self.offer);
        }
    }
}
