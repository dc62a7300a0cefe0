//! The `cb:` keys. Each callback has a thread, which sleeps until the core has an event for it.
//!
//! A callback may wait for a lock that the program holds over a call, or for the other callback. So it can run neither
//! inside a call of the program's, nor on the pool, nor on the other's thread.

use std::thread::{JoinHandle, ThreadId};

use mpp_core::{Decoding, Threading, Timeout, WaitingFor, Watch};

use super::{CDecoder, QUEUE_LENGTH};
use crate::boundary::{Address, Code, Failure, Handle, Result};
use crate::constants::{MPP_ERR_FATAL_THREAD, MPP_NOK};
use crate::objects::frame::CFrame;
use crate::waits::TimeBudget;

/// The keys of a callback's function, its pointer and its number.
type Keys = [&'static str; 3];
const FRAME_KEYS: Keys = ["cb:frm_rdy_cb", "cb:frm_rdy_ctx", "cb:frm_rdy_cmd"];
const PACKET_KEYS: Keys = ["cb:pkt_rdy_cb", "cb:pkt_rdy_ctx", "cb:pkt_rdy_cmd"];

/// An `MppExtCbFunc`.
type Callback = unsafe extern "C" fn(Address, Handle<()>, i32, Handle<CFrame>) -> Code;

#[derive(Default)]
pub struct CallbackThreads {
    frames: Option<JoinHandle<()>>,
    packets: Option<JoinHandle<()>>,
    stopped: bool,
}

impl CDecoder {
    fn callbacks_are_on(&self) -> bool {
        !self.callback_threads.lock().stopped
    }

    /// The thread that collects all frames, if there is one.
    pub(super) fn frame_callback_thread(&self) -> Option<ThreadId> {
        self.callback_threads.lock().frames.as_ref().map(|thread| thread.thread().id())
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
    pub(super) fn start_callbacks(&self) -> Result<()> {
        let CallbackThreads { frames, packets, stopped: false } = &mut *self.callback_threads.lock() else {
            return Ok(());
        };
        self.start(frames, FRAME_KEYS, Self::run_frame_callbacks)?;
        let watch = self.decoder.input().watch();
        self.start(packets, PACKET_KEYS, move |decoder| decoder.run_packet_callbacks(watch))
    }

    fn start(
        &self,
        thread: &mut Option<JoinHandle<()>>,
        [key, ..]: Keys,
        run: impl FnOnce(&Self) + Send + 'static,
    ) -> Result<()> {
        let wanted = self.settings.lock().values.pointer(key).is_some_and(|function| !function.is_null());
        let Some(decoder) = self.itself.upgrade().filter(|_| wanted && thread.is_none()) else { return Ok(()) };
        if self.threading == Threading::Caller {
            return Err(Failure::new(MPP_NOK, format!("{key} needs a thread")));
        }
        let spawned = mpp_osal::thread::spawn("mpp-callback", move || run(&decoder));
        *thread = Some(spawned.map_err(|error| Failure::new(MPP_ERR_FATAL_THREAD, error))?);
        Ok(())
    }

    /// No callback runs once this returns, unless one is calling it.
    pub fn stop_callbacks(&self) {
        let stopped = CallbackThreads { stopped: true, ..CallbackThreads::default() };
        let CallbackThreads { frames, packets, .. } = std::mem::replace(&mut *self.callback_threads.lock(), stopped);
        self.decoder.input().refuse_waits();
        let own = std::thread::current().id();
        for thread in [frames, packets].into_iter().flatten().filter(|thread| thread.thread().id() != own) {
            let _ = thread.join();
        }
    }

    fn run_packet_callbacks(&self, mut watch: Watch<Decoding>) {
        while let Ok(Some(events)) = watch.wait(Timeout::Block) {
            for _ in (0..events.inputs_consumed).take_while(|_| self.callbacks_are_on()) {
                self.call(PACKET_KEYS, Handle::default());
            }
        }
    }

    fn run_frame_callbacks(&self) {
        let output = self.decoder.output();
        while self.callbacks_are_on() {
            let mut queue = self.queue.lock();
            let (mut watch, waiting, collected) = (output.watch(), queue.ready.len(), queue.collected);
            if waiting < QUEUE_LENGTH {
                // A failure that lasts is reported by the program's own next call.
                let _ = self.collect(&mut queue, watch.waiting_for());
            }
            let frames: Vec<_> = queue.ready.range(waiting..).map(|frame| frame.handle).collect();
            let has_news = !frames.is_empty() || queue.collected != collected;
            drop(queue);
            if has_news {
                output.wake_watches();
            } else if !matches!(watch.wait(Timeout::Block), Ok(Some(_))) {
                return;
            }
            for &frame in frames.iter().take_while(|_| self.callbacks_are_on()) {
                self.call(FRAME_KEYS, frame);
            }
        }
    }

    /// Waits for that thread to queue a frame, and says whether there is one.
    pub(super) fn wait_for_callback_thread(&self, thread: ThreadId, timeout: Timeout) -> Result<bool> {
        let (resets, budget) = (self.queue.lock().resets, TimeBudget::new(timeout));
        // Inside the callback a wait would be futile: no more frames come until it returns.
        let mut may_wait = thread != std::thread::current().id();
        loop {
            let queue = self.queue.lock();
            let mut watch = self.decoder.output().watch();
            if !queue.ready.is_empty() {
                return Ok(true);
            }
            // A failure of the decoder's shows at either port, and this one leaves the frames alone.
            self.decoder.input().poll(Timeout::NoWait)?;
            let is_busy = matches!(watch.waiting_for(), WaitingFor::Work | WaitingFor::Output)
                || self.decoder.status().outputs_queued > 0;
            if !may_wait || queue.resets != resets || (timeout == Timeout::WhileBusy && !is_busy) {
                return Ok(false);
            }
            drop(queue);
            may_wait =
                watch.wait(if timeout == Timeout::WhileBusy { Timeout::Block } else { budget.left() })?.is_some();
        }
    }
}
