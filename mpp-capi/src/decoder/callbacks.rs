//! The `cb:` keys. The core calls nobody back, so a thread waits for frames while the program has a callback for them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use mpp_core::{Threading, Timeout, WaitingFor};
use parking_lot::Mutex;

use super::{CDecoder, QUEUE_LENGTH, Queue};
use crate::boundary::{Address, Code, Failure, Handle, Result};
use crate::constants::{MPP_ERR_FATAL_THREAD, MPP_NOK};
use crate::context::ContextHandle;
use crate::objects::frame::CFrame;

/// A wait that begins just after the decoder was told to stop lasts this long.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

const FRAME_KEYS: [&str; 3] = ["cb:frm_rdy_cb", "cb:frm_rdy_ctx", "cb:frm_rdy_cmd"];

/// An `MppExtCbFunc`.
type Callback = unsafe extern "C" fn(Address, ContextHandle, i32, Handle<CFrame>) -> Code;

#[derive(Default)]
pub struct Announcer {
    thread: Mutex<Option<JoinHandle<()>>>,
    running: AtomicBool,
}

impl Announcer {
    pub fn is_running(&self) -> bool {
        self.running.load(Ordering::Acquire)
    }
}

impl CDecoder {
    /// Calls the function of the keys for the function, its pointer and its number, if there is one.
    fn call(&self, [function, pointer, number]: [&str; 3], frame: Handle<CFrame>) {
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

    pub(super) fn announce_packet(&self) {
        self.call(["cb:pkt_rdy_cb", "cb:pkt_rdy_ctx", "cb:pkt_rdy_cmd"], Handle::default());
    }

    /// Starts the thread, if there is now a callback for frames.
    pub(super) fn start_announcing(&self) -> Result<()> {
        let mut thread = self.announcer.thread.lock();
        let wanted = self.settings.lock().values.pointer("cb:frm_rdy_cb").is_some_and(|function| !function.is_null());
        let Some(decoder) = self.itself.upgrade().filter(|_| wanted && thread.is_none()) else { return Ok(()) };
        if self.threading == Threading::Caller {
            return Err(Failure::new(MPP_NOK, "cb:frm_rdy_cb needs a thread"));
        }
        self.announcer.running.store(true, Ordering::Release);
        let spawned = mpp_osal::thread::spawn("mpp-callback", move || decoder.announce_frames());
        *thread = Some(spawned.map_err(|error| {
            self.announcer.running.store(false, Ordering::Release);
            Failure::new(MPP_ERR_FATAL_THREAD, error)
        })?);
        Ok(())
    }

    /// No callback runs once this returns, unless one is calling it.
    pub fn stop_announcing(&self) {
        let Some(thread) = self.announcer.thread.lock().take() else { return };
        self.announcer.running.store(false, Ordering::Release);
        let _ = crate::context::Engine::reset(self);
        if thread.thread().id() != std::thread::current().id() {
            let _ = thread.join();
        }
    }

    fn announce_frames(&self) {
        while self.announcer.is_running() {
            let mut queue = self.queue.lock();
            if queue.ready.len() >= QUEUE_LENGTH || queue.output_ended {
                self.queue_changed.wait_for(&mut queue, LONGEST_WAIT);
                continue;
            }
            let waiting = queue.ready.len();
            let collected = self.collect(&mut queue);
            let frames: Vec<_> = queue.ready.range(waiting..).map(|frame| frame.handle).collect();
            self.queue_changed.notify_all();
            drop(queue);
            match collected {
                Ok(()) if frames.is_empty() => drop(self.poll_core(Timeout::After(LONGEST_WAIT))),
                Ok(()) => frames.into_iter().for_each(|frame| self.call(FRAME_KEYS, frame)),
                // The program's own next call reports it.
                Err(_) => drop(self.queue_changed.wait_for(&mut self.queue.lock(), LONGEST_WAIT)),
            }
        }
    }

    /// Waits for that thread to queue a frame, and says whether there is one.
    pub(super) fn wait_for_announcer(&self, timeout: Timeout) -> Result<bool> {
        let mut queue = self.queue.lock();
        let resets = queue.resets;
        let has_failed = || self.decoder.input().poll(Timeout::NoWait).is_err();
        let is_busy = || matches!(self.decoder.waiting_for(), WaitingFor::Work | WaitingFor::Output);
        let must_wait = |queue: &mut Queue| queue.ready.is_empty() && queue.resets == resets && !has_failed();
        match timeout {
            Timeout::After(duration) => drop(self.queue_changed.wait_while_for(&mut queue, must_wait, duration)),
            Timeout::Block => self.queue_changed.wait_while(&mut queue, must_wait),
            Timeout::WhileBusy => {
                while must_wait(&mut queue) && (is_busy() || self.poll_core(Timeout::NoWait)?) {
                    self.queue_changed.wait_for(&mut queue, LONGEST_WAIT);
                }
            }
            _ => {}
        }
        if queue.ready.is_empty() {
            self.decoder.input().poll(Timeout::NoWait)?;
        }
        Ok(!queue.ready.is_empty())
    }
}
