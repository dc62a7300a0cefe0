//! The `cb:` keys. The core calls nobody back, so each callback has a thread that waits for its events.
//!
//! A callback never runs inside a call of the program's, which may hold a lock that the callback takes.

use std::thread::{JoinHandle, ThreadId};
use std::time::Duration;

use mpp_core::{Threading, Timeout, WaitingFor};

use super::{CDecoder, QUEUE_LENGTH, Queue};
use crate::boundary::{Address, Code, Failure, Handle, Result};
use crate::constants::{MPP_ERR_FATAL_THREAD, MPP_NOK};
use crate::context::{ContextHandle, Engine, wait_while};
use crate::objects::frame::CFrame;

/// A wait that begins just after the decoder was told to stop lasts this long.
const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// The core tells of room and of an empty queue. Packets that leave it between those are looked for this often.
const PACKET_LOOK_UP: Duration = Duration::from_millis(10);

/// The keys of a callback's function, its pointer and its number.
type Keys = [&'static str; 3];
const FRAME_KEYS: Keys = ["cb:frm_rdy_cb", "cb:frm_rdy_ctx", "cb:frm_rdy_cmd"];
const PACKET_KEYS: Keys = ["cb:pkt_rdy_cb", "cb:pkt_rdy_ctx", "cb:pkt_rdy_cmd"];

/// An `MppExtCbFunc`.
type Callback = unsafe extern "C" fn(Address, ContextHandle, i32, Handle<CFrame>) -> Code;

#[derive(Default)]
pub struct Announcers {
    frames: Option<JoinHandle<()>>,
    packets: Option<JoinHandle<()>>,
    stopped: bool,
}

impl CDecoder {
    fn goes_on_announcing(&self) -> bool {
        !self.announcers.lock().stopped
    }

    /// The thread that collects all frames, if there is one.
    pub(super) fn frame_announcer(&self) -> Option<ThreadId> {
        self.announcers.lock().frames.as_ref().map(|thread| thread.thread().id())
    }

    fn call(&self, [function, pointer, number]: Keys, frame: Handle<CFrame>) {
        let settings = self.settings.lock();
        let [function, pointer] = [function, pointer].map(|key| settings.values.pointer(key).unwrap_or_default());
        let number = settings.number(number);
        drop(settings);
        // SAFETY: these keys take an `MppExtCbFunc` or null, and the program has asked for the call.
        unsafe {
            if let Some(function) = std::mem::transmute::<*mut u8, Option<Callback>>(function.0) {
                function(pointer, self.context, number, frame);
            }
        }
    }

    /// Starts the thread of each callback that has now been given.
    pub(super) fn start_announcing(&self) -> Result<()> {
        let Announcers { frames, packets, stopped: false } = &mut *self.announcers.lock() else { return Ok(()) };
        self.start(frames, FRAME_KEYS, Self::announce_frames)?;
        let earlier = self.packets_released(&self.queue.lock());
        self.start(packets, PACKET_KEYS, move |decoder| decoder.announce_packets(earlier))
    }

    fn start(
        &self,
        thread: &mut Option<JoinHandle<()>>,
        [key, ..]: Keys,
        announce: impl FnOnce(&Self) + Send + 'static,
    ) -> Result<()> {
        let wanted = self.settings.lock().values.pointer(key).is_some_and(|function| !function.is_null());
        let Some(decoder) = self.itself.upgrade().filter(|_| wanted && thread.is_none()) else { return Ok(()) };
        if self.threading == Threading::Caller {
            return Err(Failure::new(MPP_NOK, format!("{key} needs a thread")));
        }
        let spawned = mpp_osal::thread::spawn("mpp-callback", move || announce(&decoder));
        *thread = Some(spawned.map_err(|error| Failure::new(MPP_ERR_FATAL_THREAD, error))?);
        Ok(())
    }

    /// No callback runs once this returns, unless one is calling it.
    pub fn stop_announcing(&self) {
        let stopped = Announcers { stopped: true, ..Announcers::default() };
        let Announcers { frames, packets, .. } = std::mem::replace(&mut *self.announcers.lock(), stopped);
        let own = std::thread::current().id();
        for thread in [frames, packets].into_iter().flatten().filter(|thread| thread.thread().id() != own) {
            // A reset ends a wait inside the callback, but one may be just about to begin.
            while !thread.is_finished() {
                let _ = self.reset();
                std::thread::sleep(Duration::from_millis(1));
            }
            let _ = thread.join();
        }
    }

    fn packets_released(&self, queue: &Queue) -> u64 {
        queue.packets - self.decoder.stream_count() as u64
    }

    fn announce_packets(&self, mut announced: u64) {
        while self.goes_on_announcing() {
            let (input, mut queue) = (self.decoder.input(), self.queue.lock());
            let released = self.packets_released(&queue);
            let queued = (queue.packets - released) as usize;
            if released > announced {
                drop(queue);
                announced += 1;
                self.call(PACKET_KEYS, Handle::default());
            } else if queued == 0 || self.has_failed() {
                self.queue_changed.wait_for(&mut queue, LONGEST_WAIT);
            } else {
                drop(queue);
                let _ = match queued {
                    QUEUE_LENGTH => input.poll(Timeout::After(LONGEST_WAIT)),
                    _ => input.drain(Timeout::After(PACKET_LOOK_UP)),
                };
            }
        }
    }

    fn announce_frames(&self) {
        while self.goes_on_announcing() {
            let mut queue = self.queue.lock();
            if queue.ready.len() >= QUEUE_LENGTH || queue.output_ended {
                self.queue_changed.wait_for(&mut queue, LONGEST_WAIT);
                continue;
            }
            let waiting = queue.ready.len();
            self.send_last_packet(&mut queue);
            let collected = self.collect(&mut queue);
            let frames: Vec<_> = queue.ready.range(waiting..).map(|frame| frame.handle).collect();
            self.queue_changed.notify_all();
            drop(queue);
            for &frame in frames.iter().take_while(|_| self.goes_on_announcing()) {
                self.call(FRAME_KEYS, frame);
            }
            match collected {
                Ok(()) if frames.is_empty() => drop(self.poll_core(Timeout::After(LONGEST_WAIT))),
                Ok(()) => {}
                // The program's own next call reports it.
                Err(_) => self.queue_changed.wait_for(&mut self.queue.lock(), LONGEST_WAIT),
            }
        }
    }

    fn has_failed(&self) -> bool {
        self.decoder.input().poll(Timeout::NoWait).is_err()
    }

    /// Waits for that thread to queue a frame, and says whether there is one.
    pub(super) fn wait_for_announcer(&self, announcer: ThreadId, timeout: Timeout) -> Result<bool> {
        let mut queue = self.queue.lock();
        let resets = queue.resets;
        let is_busy = || matches!(self.decoder.waiting_for(), WaitingFor::Work | WaitingFor::Output);
        let must_wait = |queue: &mut Queue| queue.ready.is_empty() && queue.resets == resets && !self.has_failed();
        match timeout {
            // No more frames come until the callback returns.
            _ if announcer == std::thread::current().id() => {}
            Timeout::WhileBusy => {
                while must_wait(&mut queue)
                    && (self.send_last_packet(&mut queue) || is_busy() || self.poll_core(Timeout::NoWait)?)
                {
                    self.queue_changed.wait_for(&mut queue, LONGEST_WAIT);
                }
            }
            _ => wait_while(&self.queue_changed, &mut queue, timeout, must_wait),
        }
        if queue.ready.is_empty() {
            self.decoder.input().poll(Timeout::NoWait)?;
        }
        Ok(!queue.ready.is_empty())
    }
}
