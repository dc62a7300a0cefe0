//! A decoder as C sees it.

mod callbacks;
mod commands;
mod settings;
mod stills;

use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::time::Duration;

use callbacks::Announcers;
pub use commands::control_before_init;
use mpp_core::{BackendName, Coding, Damage, Decoder, DecoderConfig, Error, Frame, Threading, Timeout, WaitingFor};
use parking_lot::{Condvar, Mutex};
use settings::Settings;
use stills::Order;

use crate::boundary::{Failure, Handle, Owned, Parameter, Result};
use crate::config::Values;
use crate::constants::*;
use crate::context::{ContextHandle, Engine, Figures, has_output, wait_while};
use crate::objects::frame::CFrame;
use crate::objects::meta::Entries;
use crate::objects::packet::CPacket;
use crate::objects::{Custody, Delivery};

/// The packets that the core queues, which is also the number of tasks at each port.
const QUEUE_LENGTH: usize = 4;
/// Packets that give no picture take no room in the core, so the frames that wait for them have a bound of their own.
const MOST_ORDERS: usize = 16;
/// The core wakes nobody for such a packet, so a wait for a JPEG picture looks up this often.
const LOOK_UP: Duration = Duration::from_millis(50);

#[derive(Default)]
struct Queue {
    /// Taken from the core, and not yet by the program.
    ready: VecDeque<Delivery<CFrame>>,
    /// The program's frames whose packets are in the core, each with the tag that its picture will have.
    orders: VecDeque<(u64, Order)>,
    input_ended: bool,
    /// The end was flagged on a packet with data, after which MPP takes more.
    may_go_on: bool,
    output_ended: bool,
    resets: u64,
    packets: u64,
    bytes: u64,
    frames_taken: u64,
}

impl Queue {
    /// Outputs come in order, so the packets before this tag have given no picture.
    fn fail_orders_before(&mut self, tag: u64) -> Result<()> {
        while let Some((_, order)) = self.orders.pop_front_if(|order| order.0 < tag) {
            self.ready.push_back(order.fulfil(None)?);
        }
        Ok(())
    }
}

pub struct CDecoder {
    decoder: Decoder,
    is_jpeg: bool,
    context: ContextHandle,
    itself: Weak<Self>,
    threading: Threading,
    settings: Mutex<Settings>,
    /// Held round each call that takes from the core or puts into it, so that both stay in step over a reset.
    queue: Mutex<Queue>,
    queue_changed: Condvar,
    announcers: Mutex<Announcers>,
}

impl CDecoder {
    pub fn new(
        context: ContextHandle,
        coding: Coding,
        backend: BackendName,
        threading: Threading,
        wishes: &Values,
    ) -> Result<Arc<Self>> {
        let mut config = DecoderConfig::new(coding);
        (config.backend, config.threading) = (backend, threading);
        let settings = Mutex::new(Settings::new(&mut config));
        let decoder = Decoder::new(config)?;
        let (queue, queue_changed, announcers) = Default::default();
        let made = Arc::new_cyclic(|itself| Self {
            decoder,
            is_jpeg: coding == Coding::Jpeg,
            context,
            itself: itself.clone(),
            threading,
            settings,
            queue,
            queue_changed,
            announcers,
        });
        made.change(wishes).map(|()| made)
    }

    pub fn put_packet(&self, packet: Handle<CPacket>, timeout: Timeout) -> Result<()> {
        if self.threading == Threading::Caller {
            return Err(Failure::new(MPP_NOK, "a context without a thread takes packets through decode"));
        }
        self.put(packet, self.order_in(packet)?, timeout)
    }

    fn order_in(&self, packet: Handle<CPacket>) -> Result<Option<Order>> {
        if self.is_jpeg { Order::in_meta_of(packet) } else { Ok(None) }
    }

    fn put(&self, handle: Handle<CPacket>, order: Option<Order>, timeout: Timeout) -> Result<()> {
        if self.offer(handle, order, timeout)? { Ok(()) } else { Err(Error::Full.into()) }
    }

    /// Copies the packet in and leaves it empty, if there is room. Says whether there was.
    fn offer(&self, handle: Handle<CPacket>, order: Option<Order>, timeout: Timeout) -> Result<bool> {
        let (length, eos) = handle.with(|packet| (packet.length, packet.is_eos()))?;
        if length == 0 && !eos && order.is_none() {
            return Ok(true);
        }
        if length > 0 && !self.start_again(timeout)? {
            return Ok(false);
        }
        if order.is_some() {
            self.take_whole_files()?;
        } else if self.queue.lock().input_ended {
            if length > 0 {
                log::warn!("a packet after the end of the stream is ignored; reset the decoder first");
            }
            return handle.with(|packet| packet.length = 0).map(|()| true);
        }
        if !self.decoder.input().poll(timeout)? {
            return Ok(false);
        }
        let mut packet = handle.try_with(|packet| packet.to_packet())?;
        // The program's own frame carries the end, and it may send more afterwards.
        packet.eos &= order.is_none();
        let mut queue = self.queue.lock();
        let has_room = queue.orders.len() + queue.ready.len() < MOST_ORDERS;
        let Some(mut task) = self.decoder.input().dequeue()?.filter(|_| has_room) else { return Ok(false) };
        if let Some(order) = order.as_ref().filter(|_| length > 0) {
            task = task.with_tag(queue.packets).with_output(order.buffer()?);
        }
        let (ends, tag) = (packet.eos, queue.packets);
        task.enqueue(packet).map_err(Error::from)?;
        // Once the lock is open, another thread may take the packet back and free it.
        let emptied = handle.with(|packet| packet.length = 0);
        queue.orders.extend(order.map(|order| (tag, order.accepted())));
        (queue.input_ended, queue.may_go_on) = (ends, length > 0);
        (queue.packets, queue.bytes) = (tag + 1, queue.bytes + length as u64);
        self.queue_changed.notify_all();
        emptied.map(|()| true)
    }

    /// Where MPP goes on after the end, the core needs a new stream. Says false until the old one has come out.
    fn start_again(&self, timeout: Timeout) -> Result<bool> {
        let is_due = |queue: &Queue| queue.input_ended && queue.may_go_on;
        if !is_due(&self.queue.lock()) {
            return Ok(true);
        }
        self.wait_for_output(if timeout == Timeout::NoWait { timeout } else { Timeout::WhileBusy })?;
        let mut queue = self.queue.lock();
        wait_while(&self.queue_changed, &mut queue, timeout, |queue| is_due(queue) && !queue.output_ended);
        if is_due(&queue) && queue.output_ended {
            self.decoder.reset()?;
            (queue.input_ended, queue.output_ended) = (false, false);
        }
        Ok(!is_due(&queue))
    }

    pub fn get_frame(&self, timeout: Timeout) -> Result<Option<Handle<CFrame>>> {
        // A program that has no more to put takes a time-out for the end of the stream, or for leave to drop a
        // packet. Hardware is never that slow, so the wait goes on while decoding does.
        let has_no_more_to_put = || self.queue.lock().input_ended || self.decoder.stream_count() == QUEUE_LENGTH;
        if !self.wait_for_output(timeout)? && matches!(timeout, Timeout::After(_)) && has_no_more_to_put() {
            self.wait_for_output(Timeout::WhileBusy)?;
        }
        Ok(self.take_frame())
    }

    /// Takes the packet if there is room, and gives a frame if one comes of what has been put.
    pub fn decode(&self, packet: Option<Handle<CPacket>>) -> Result<Option<Handle<CFrame>>> {
        if let Some(packet) = packet {
            // A program tells by the length whether its packet was taken, so one slot is kept for an empty last one.
            let kept = usize::from(packet.with(|packet| packet.length)? > 0);
            if self.decoder.stream_count() + kept < QUEUE_LENGTH {
                self.offer(packet, self.order_in(packet)?, Timeout::NoWait)?;
            }
        }
        self.get_frame(Timeout::WhileBusy)
    }

    fn take_frame(&self) -> Option<Handle<CFrame>> {
        let mut queue = self.queue.lock();
        let frame = queue.ready.pop_front()?;
        queue.frames_taken += 1;
        self.queue_changed.notify_all();
        Some(frame.release())
    }

    /// Moves frames from the core to the queue, until that has grown. Bad data is logged, and never fails a call.
    fn collect(&self, queue: &mut Queue) -> Result<()> {
        let waiting = queue.ready.len();
        while queue.ready.len() == waiting {
            let is_idle = !queue.orders.is_empty() && self.decoder.waiting_for() == WaitingFor::Input;
            match self.decoder.output().dequeue() {
                Ok(Some(task)) => self.accept(queue, task.tag(), task.enqueue())?,
                Ok(None) if is_idle => queue.fail_orders_before(u64::MAX)?,
                Ok(None) | Err(Error::Ended) => break,
                Err(error) => {
                    // An error that lasts shows at the other port too.
                    self.decoder.input().poll(Timeout::NoWait)?;
                    log::error!("decoder: {error}");
                }
            }
        }
        Ok(())
    }

    fn accept(&self, queue: &mut Queue, tag: Option<u64>, frame: Frame) -> Result<()> {
        queue.fail_orders_before(if frame.eos { u64::MAX } else { tag.unwrap_or(0) })?;
        queue.output_ended = frame.eos;
        if let Some((_, order)) = queue.orders.pop_front_if(|order| Some(order.0) == tag) {
            queue.ready.push_back(order.fulfil(Some(&frame))?);
        } else if tag.is_none() {
            let frame = Owned::new(self.translate(frame)?);
            queue
                .ready
                .push_back(Delivery { handle: frame.handle(), custody: Custody { frame: Some(frame), packet: None } });
        }
        Ok(())
    }

    fn translate(&self, mut frame: Frame) -> Result<CFrame> {
        let settings = self.settings.lock();
        if settings.number("base:disable_dpb_chk") != 0 {
            frame.damage &= !(Damage::MISSING_REFERENCE | Damage::DAMAGED_REFERENCE | Damage::LOST_FRAME);
        }
        CFrame::of(&frame, settings.buffer_type)
    }

    /// Waits until the core has something to collect, and says whether it has.
    fn poll_core(&self, timeout: Timeout) -> Result<bool> {
        has_output(self.decoder.output(), timeout)
    }

    pub fn figures(&self) -> Figures {
        let (waiting_for, pictures, queue) =
            (self.decoder.waiting_for(), self.decoder.stats().frames, self.queue.lock());
        Figures { waiting_for, inputs: queue.packets, pictures, outputs: queue.frames_taken, stream_bytes: queue.bytes }
    }
}

impl Engine for CDecoder {
    fn control(&self, command: i32, parameter: Parameter) -> Result<()> {
        self.command(command, parameter)
    }

    fn reset(&self) -> Result<()> {
        let mut queue = self.queue.lock();
        let outcome = self.decoder.reset();
        queue.ready.clear();
        queue.orders.clear();
        (queue.input_ended, queue.output_ended, queue.resets) = (false, false, queue.resets + 1);
        self.queue_changed.notify_all();
        Ok(outcome?)
    }

    fn task_counts(&self) -> (usize, usize) {
        if self.is_jpeg { (1, 1) } else { (QUEUE_LENGTH, QUEUE_LENGTH) }
    }

    fn wait_for_room(&self, timeout: Timeout) -> Result<usize> {
        self.decoder.input().poll(timeout)?;
        Ok(QUEUE_LENGTH - self.decoder.stream_count())
    }

    fn submit(&self, task: &mut Entries) -> Result<()> {
        let Some(packet) = task.peek(KEY_INPUT_PACKET).and_then(Handle::non_null) else { return Ok(()) };
        let order = match task.take(KEY_OUTPUT_FRAME).and_then(Handle::non_null) {
            _ if !self.is_jpeg => None,
            Some(frame) => Some(Order::new(packet, frame, false)?),
            None => {
                log::warn!("a JPEG task without KEY_OUTPUT_FRAME gives no picture");
                return Ok(());
            }
        };
        self.put(packet, order, Timeout::WhileBusy)
    }

    fn wait_for_output(&self, timeout: Timeout) -> Result<bool> {
        if let Some(announcer) = self.frame_announcer() {
            return self.wait_for_announcer(announcer, timeout);
        }
        let (resets, mut has_waited) = (self.queue.lock().resets, false);
        let looks_up = self.is_jpeg && timeout == Timeout::Block;
        loop {
            let mut queue = self.queue.lock();
            if queue.ready.is_empty() {
                self.collect(&mut queue)?;
            }
            if !queue.ready.is_empty() || has_waited || queue.resets != resets {
                return Ok(!queue.ready.is_empty());
            }
            let looks_up = looks_up && !queue.output_ended;
            drop(queue);
            has_waited = !self.poll_core(if looks_up { Timeout::After(LOOK_UP) } else { timeout })? && !looks_up;
        }
    }

    fn take_output(&self, task: &mut Entries) -> Result<bool> {
        Ok(self.take_frame().map(|frame| task.set(KEY_OUTPUT_FRAME, frame)).is_some())
    }
}
