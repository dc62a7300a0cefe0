//! A decoder as C sees it.

mod callbacks;
mod commands;
mod input;
mod settings;
mod stills;

use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::thread::{self, ThreadId};

use callbacks::CallbackThreads;
pub use commands::control_before_init;
use mpp_core::{
    BackendName, BufferNeeds, Coding, Damage, Decoder, DecoderConfig, Frame, Outcome, Threading, Timeout, WaitingFor,
};
use mpp_osal::sync::Mutex;
use settings::Settings;
use stills::OutputRequest;

use crate::boundary::{Handle, Owned, Parameter, Result};
use crate::config::{Values, keys};
use crate::constants::*;
use crate::context_ops::{ContextOps, Counters};
use crate::objects::frame::CFrame;
use crate::objects::meta::Entries;
use crate::objects::packet::CPacket;
use crate::objects::{Custody, Delivery};
use crate::waits::{TimeBudget, pause};

/// The packets that the core queues, which is also the number of tasks at each port.
const QUEUE_LENGTH: usize = 4;

/// The end of a stream that is still in the core.
struct End {
    /// The tag of the packet after it.
    next_tag: u64,
    /// It is to be a flag on the last picture, not a frame of its own.
    flags_picture: bool,
}

#[derive(Default)]
struct Queue {
    /// Taken from the core, and not yet by the program.
    ready: VecDeque<Delivery<CFrame>>,
    /// The program's frames whose packets are in the core, each with the tag that its picture will have.
    requests: VecDeque<(u64, OutputRequest)>,
    ends: VecDeque<End>,
    /// A picture that may be the last before such a flag. What the core does next shows whether it is.
    withheld: Option<Delivery<CFrame>>,
    /// The latest packet was flagged as the end.
    input_ended: bool,
    /// That packet had data, and after such an end MPP takes more.
    may_go_on: bool,
    resets: u64,
    packets: u64,
    bytes: u64,
    /// The frames and errors that have been taken from the core.
    collected: u64,
    frames_taken: u64,
}

impl Queue {
    fn has_output_ended(&self) -> bool {
        self.input_ended && self.ends.is_empty()
    }

    /// Outputs come in order, so the packets before this tag have given no picture.
    fn fail_requests_before(&mut self, tag: u64) -> Result<()> {
        while let Some((_, request)) = self.requests.pop_front_if(|request| request.0 < tag) {
            self.ready.push_back(request.fulfil(None)?);
        }
        Ok(())
    }
}

pub struct CDecoder {
    decoder: Decoder,
    is_jpeg: bool,
    marks_hdr: bool,
    is_exact: bool,
    /// The `MppCtx` that callbacks are given.
    context: Handle<()>,
    itself: Weak<Self>,
    threading: Threading,
    settings: Mutex<Settings>,
    /// Held round each call that takes from the core or puts into it, so that both stay in step over a reset.
    queue: Mutex<Queue>,
    callback_threads: Mutex<CallbackThreads>,
    /// The thread that has last asked for an output.
    last_taker: Mutex<Option<ThreadId>>,
}

impl CDecoder {
    pub fn new(
        context: Handle<()>,
        coding: Coding,
        backend: BackendName,
        threading: Threading,
        is_exact: bool,
        early: &Values,
    ) -> Result<Arc<Self>> {
        let mut config = DecoderConfig::new(coding);
        (config.backend, config.threading) = (backend, threading);
        let settings = Mutex::new(Settings::new(&mut config));
        if let Some(device) = early.0.get(keys::DEVICE) {
            config.set(keys::DEVICE, &device.to_string())?;
        }
        let decoder = Decoder::new(config)?;
        let (queue, callback_threads, last_taker) = Default::default();
        let made = Arc::new_cyclic(|itself| Self {
            decoder,
            is_jpeg: !coding.is_video(),
            marks_hdr: settings::marks_hdr(coding),
            is_exact,
            context,
            itself: itself.clone(),
            threading,
            settings,
            queue,
            callback_threads,
            last_taker,
        });
        made.change(early).map(|()| made)
    }

    pub fn get_frame(&self, timeout: Timeout) -> Result<Option<Handle<CFrame>>> {
        // A program that has no more to put takes a time-out for the end of the stream, or for leave to drop a
        // packet. Hardware is never that slow, so the wait goes on while decoding does.
        let has_no_more_to_put = || self.queue.lock().input_ended || self.decoder.stream_count() == QUEUE_LENGTH;
        // ffmpeg-rockchip sends no end to a JPEG decoder, and drains it without any time-out.
        let must_wait_on = || match timeout {
            Timeout::After(_) if has_no_more_to_put() => true,
            _ => !self.queue.lock().requests.is_empty(),
        };
        if !self.wait_for_output(timeout)? && must_wait_on() {
            self.wait_for_output(Timeout::WhileBusy)?;
        }
        Ok(self.take_frame())
    }

    /// Takes the packet if there is room, and gives a frame if one comes of what has been put.
    pub fn decode(&self, packet: Option<Handle<CPacket>>) -> Result<Option<Handle<CFrame>>> {
        if let Some(packet) = packet {
            self.offer(packet, self.request_in(packet)?, Timeout::NoWait)?;
        }
        self.get_frame(Timeout::WhileBusy)
    }

    fn take_frame(&self) -> Option<Handle<CFrame>> {
        let mut queue = self.queue.lock();
        let frame = queue.ready.pop_front()?;
        queue.frames_taken += 1;
        if queue.ready.len() + 1 >= QUEUE_LENGTH {
            // The frame callback's thread, or a put, may have stopped collecting because so many frames waited.
            self.decoder.output().wake_watches();
            self.decoder.input().wake_watches();
        }
        Some(frame.release())
    }

    /// Moves frames from the core to the queue, until that has grown. Bad data is logged, and never fails a call.
    ///
    /// `need` is what the core has waited for at some time since the queue was locked.
    fn collect(&self, queue: &mut Queue, need: WaitingFor) -> Result<()> {
        let (waiting, collected) = (queue.ready.len(), queue.collected);
        while queue.ready.len() == waiting {
            let taken = self.decoder.output().take(Timeout::NoWait);
            // A withheld picture goes out before a failure, and before the next picture starves for its very buffer.
            let is_starved = matches!(taken, Ok(None)) && need == WaitingFor::Buffer && queue.collected == collected;
            if let Some(picture) = queue.withheld.take_if(|_| is_starved || taken.is_err()) {
                queue.ready.push_back(picture);
                break;
            }
            let Some(outcome) = taken? else {
                // If the core had finished with every packet, the frames that still wait will get no picture.
                return if need == WaitingFor::Input { queue.fail_requests_before(u64::MAX) } else { Ok(()) };
            };
            queue.collected += 1;
            match outcome {
                Outcome::Output(task) => self.accept(queue, task.tag(), task.enqueue())?,
                Outcome::Skipped { error, .. } => log::error!("decoder: {error}"),
                _ => {}
            }
        }
        Ok(())
    }

    fn accept(&self, queue: &mut Queue, tag: Option<u64>, frame: Frame) -> Result<()> {
        let flags_picture = queue.ends.front().is_some_and(|end| end.flags_picture);
        let first_still_due = if frame.eos { queue.ends.pop_front().map(|end| end.next_tag) } else { tag };
        if let Some(previous) = queue.withheld.take() {
            previous.handle.with(|previous| previous.eos = frame.eos.into())?;
            queue.ready.push_back(previous);
            if frame.eos {
                return queue.fail_requests_before(first_still_due.unwrap_or(0));
            }
        }
        queue.fail_requests_before(first_still_due.unwrap_or(0))?;
        if let Some((_, request)) = queue.requests.pop_front_if(|request| Some(request.0) == tag) {
            queue.ready.push_back(request.fulfil(Some(&frame))?);
        } else if tag.is_none() {
            let may_be_last = flags_picture && frame.buffer().is_some();
            let frame = Owned::new(self.translate(frame)?);
            let delivery = Delivery { handle: frame.handle(), custody: Custody { frame: Some(frame), packet: None } };
            if may_be_last { queue.withheld = Some(delivery) } else { queue.ready.push_back(delivery) }
        }
        Ok(())
    }

    fn translate(&self, mut frame: Frame) -> Result<CFrame> {
        let settings = self.settings.lock();
        if settings.number("base:disable_dpb_chk") != 0 {
            frame.damage &= !(Damage::MISSING_REFERENCE | Damage::DAMAGED_REFERENCE | Damage::LOST_FRAME);
        }
        let mut translated = CFrame::of(&frame, settings.buffer_type)?;
        if let Some(needs) = frame.meta.get::<BufferNeeds>() {
            translated.buf_size = needs.size;
        }
        if self.marks_hdr {
            translated.mark_hdr(&frame);
        }
        Ok(translated)
    }

    pub fn counters(&self) -> Counters {
        let (waiting_for, pictures, queue) =
            (self.decoder.waiting_for(), self.decoder.stats().frames, self.queue.lock());
        let waiting_for = if queue.has_output_ended() { WaitingFor::Reset } else { waiting_for };
        Counters {
            waiting_for,
            inputs: queue.packets,
            pictures,
            outputs: queue.frames_taken,
            stream_bytes: queue.bytes,
        }
    }
}

impl ContextOps for CDecoder {
    fn control(&self, command: i32, parameter: Parameter) -> Result<()> {
        self.command(command, parameter)
    }

    fn reset(&self) -> Result<()> {
        let mut queue = self.queue.lock();
        let outcome = self.decoder.reset();
        queue.ready.clear();
        queue.requests.clear();
        queue.ends.clear();
        queue.withheld = None;
        (queue.input_ended, queue.resets) = (false, queue.resets + 1);
        Ok(outcome?)
    }

    fn refuse_waits(&self) {
        self.decoder.input().refuse_waits();
    }

    fn task_counts(&self) -> (usize, usize) {
        if self.is_jpeg { (1, 1) } else { (QUEUE_LENGTH, QUEUE_LENGTH) }
    }

    fn wait_for_room(&self, timeout: Timeout) -> Result<usize> {
        if !self.decoder.input().poll(timeout)? && self.is_jpeg && matches!(timeout, Timeout::After(_)) {
            self.wait_on_for_room()?;
        }
        Ok(QUEUE_LENGTH - self.decoder.stream_count())
    }

    fn submit(&self, task: &mut Entries) -> Result<()> {
        let Some(packet) = task.peek(KEY_INPUT_PACKET).and_then(Handle::non_null) else { return Ok(()) };
        let request = match task.take(KEY_OUTPUT_FRAME).and_then(Handle::non_null) {
            _ if !self.is_jpeg => None,
            Some(frame) => Some(OutputRequest::new(packet, frame, false)?),
            None => {
                log::warn!("a JPEG task without KEY_OUTPUT_FRAME gives no picture");
                return Ok(());
            }
        };
        self.put(packet, request, Timeout::WhileBusy)
    }

    fn wait_for_output(&self, timeout: Timeout) -> Result<bool> {
        *self.last_taker.lock() = Some(thread::current().id());
        if let Some(thread) = self.frame_callback_thread() {
            return self.wait_for_callback_thread(thread, timeout);
        }
        let (resets, budget, mut timed_out) = (self.queue.lock().resets, TimeBudget::new(timeout), false);
        loop {
            let mut queue = self.queue.lock();
            let (mut watch, collected) = (self.decoder.output().watch(), queue.collected);
            if queue.ready.is_empty() {
                self.collect(&mut queue, watch.waiting_for())?;
            }
            if queue.withheld.is_some() && queue.ready.is_empty() && queue.collected != collected {
                // The watch may have nothing new to tell, so look again at what the core needs.
                continue;
            }
            if !queue.ready.is_empty() || timed_out || queue.resets != resets {
                return Ok(!queue.ready.is_empty());
            }
            let has_ended = queue.has_output_ended();
            drop(queue);
            if has_ended {
                pause(timeout);
            }
            timed_out = has_ended || watch.wait(budget.left())?.is_none();
        }
    }

    fn take_output(&self, task: &mut Entries) -> Result<bool> {
        Ok(self.take_frame().map(|frame| task.set(KEY_OUTPUT_FRAME, frame)).is_some())
    }
}
