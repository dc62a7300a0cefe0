//! A capture queue that outlasts the errors which pass.

use std::time::{Duration, Instant};

use mpp_osal::v4l2::{CaptureError, CaptureQueue, Filled};

use super::choice::Device;

const BUFFERS: u32 = 8;
/// With fewer left to it, a driver drops frames whenever the caller is a little late.
const LEAST_SPARE: usize = 3;
const MOST_RESTARTS: u32 = 5;
const BETWEEN_RESTARTS: Duration = Duration::from_secs(1);
/// A queue that has failed is always ready, so waiting on it would spin.
const BETWEEN_TRIES: Duration = Duration::from_millis(10);

/// The errors since the latest buffer.
#[derive(Debug)]
struct Trouble {
    first: CaptureError,
    restarts: u32,
    next_restart: Instant,
}

#[derive(Debug)]
pub(super) struct Stream {
    queue: CaptureQueue,
    trouble: Option<Trouble>,
    has_restarted: bool,
}

impl Stream {
    pub fn start(device: Device) -> Result<Self, CaptureError> {
        Ok(Self { queue: CaptureQueue::start(device.node, device.kind, BUFFERS)?, trouble: None, has_restarted: false })
    }

    /// Whether the buffers that are out may stay so.
    pub fn can_lend(&self) -> bool {
        self.queue.spare() >= LEAST_SPARE
    }

    /// Whether the stream was restarted since the last call.
    pub fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.has_restarted)
    }

    /// Gives the driver its buffers back early. If that fails, [`Self::next`] tries again.
    pub fn refill(&mut self) {
        let _ = self.queue.refill();
    }

    /// The next buffer, or `None` at the time-out, at a signal, and at an error that may pass.
    pub fn next(&mut self, timeout: Duration) -> Result<Option<Filled>, CaptureError> {
        match self.queue.next(timeout) {
            Ok(filled) => {
                if let Some(Trouble { first, restarts, .. }) = self.trouble.take_if(|_| filled.is_some()) {
                    log::warn!("the camera goes on{} after {first}", if restarts > 0 { ", restarted," } else { "" });
                }
                Ok(filled)
            }
            Err(error) if error.is_gone() => Err(error),
            Err(error) => self.recover(error, timeout).map(|()| None),
        }
    }

    /// `EIO` may mean a passing loss of signal, or a queue that stays failed until it is stopped: see `VIDIOC_DQBUF`.
    fn recover(&mut self, error: CaptureError, timeout: Duration) -> Result<(), CaptureError> {
        let now = Instant::now();
        match self.trouble.take() {
            None => self.trouble = Some(Trouble { first: error, restarts: 0, next_restart: now }),
            Some(trouble) if now < trouble.next_restart => {
                self.trouble = Some(trouble);
                std::thread::sleep(timeout.min(BETWEEN_TRIES));
            }
            Some(Trouble { first, restarts: MOST_RESTARTS.., .. }) => return Err(first),
            Some(Trouble { first, restarts, .. }) => {
                self.trouble = Some(Trouble { first, restarts: restarts + 1, next_restart: now + BETWEEN_RESTARTS });
                self.has_restarted = true;
                return self.queue.restart().or_else(|error| if error.is_gone() { Err(error) } else { Ok(()) });
            }
        }
        Ok(())
    }
}
