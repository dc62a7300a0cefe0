//! The thread that runs jobs on a real device, since no thread of the pool may wait for one.

use std::sync::Arc;
use std::task::Waker;

use crossbeam_channel::{Receiver, Sender, unbounded};
use mpp_osal::Solo;
use mpp_osal::sync::Mutex;

use super::{Chain, EnhanceWork, Enhanced};
use crate::{BackendError, catch_panic};

/// One context's thread, which ends when this is dropped.
pub(super) struct Waiter {
    jobs: Sender<EnhanceWork>,
    results: Receiver<Result<Enhanced, BackendError>>,
    is_busy: bool,
}

impl Waiter {
    pub fn spawn(chain: Arc<Mutex<Chain>>, waker: Waker) -> Result<Self, BackendError> {
        let ((jobs, queue), (outbox, results)) = (unbounded(), unbounded());
        let body = move || {
            for work in queue {
                let result = catch_panic(|| chain.lock().run(work, &Solo)).flatten();
                if outbox.send(result).is_ok() {
                    waker.wake_by_ref();
                }
            }
        };
        mpp_osal::thread::spawn("mpp-vebox", body).map_err(|error| BackendError::NoThread(error.to_string()))?;
        Ok(Self { jobs, results, is_busy: false })
    }

    pub fn start(&mut self, work: EnhanceWork) {
        self.jobs.send(work).expect("the thread lasts as long as the channel");
        self.is_busy = true;
    }

    pub fn collect(&mut self) -> Result<Option<Enhanced>, BackendError> {
        self.results.try_recv().ok().inspect(|_| self.is_busy = false).transpose()
    }

    /// Waits until the job has let go of its frames, which the device's time-out bounds.
    pub fn discard(&mut self) {
        if std::mem::take(&mut self.is_busy) {
            drop(self.results.recv());
        }
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        self.discard();
    }
}
