//! How packets go into a decoder, and how its stream ends and goes on.

use std::thread;
use std::time::Duration;

use mpp_core::{Error, Packet, Threading, Timeout, WaitingFor};

use super::stills::OutputRequest;
use super::{CDecoder, End};
use crate::boundary::{Failure, Handle, Result};
use crate::constants::MPP_NOK;
use crate::objects::packet::CPacket;
use crate::waits::TimeBudget;

/// Packets that give no picture take no room in the core, so the frames that wait for them have a bound of their own.
const MOST_ORDERS: usize = 32;
/// More frames than a stream holds back at its end.
const MOST_DRAINED: usize = 32;
/// The rest of an ended stream may need the very thread that puts, so even a blocking put gives up after this long.
const LONGEST_DRAIN: Duration = Duration::from_secs(1);
/// How long a timed poll for a JPEG task goes on. The thread that takes the pictures may have stopped for good.
const LONGEST_POLL: Duration = Duration::from_secs(2);

impl CDecoder {
    pub fn put_packet(&self, packet: Handle<CPacket>, timeout: Timeout) -> Result<()> {
        if self.threading == Threading::Caller {
            return Err(Failure::new(MPP_NOK, "a context without a thread takes packets through decode"));
        }
        self.put(packet, self.request_in(packet)?, timeout)
    }

    pub(super) fn request_in(&self, packet: Handle<CPacket>) -> Result<Option<OutputRequest>> {
        if self.is_jpeg { OutputRequest::in_meta_of(packet) } else { Ok(None) }
    }

    pub(super) fn put(&self, handle: Handle<CPacket>, request: Option<OutputRequest>, timeout: Timeout) -> Result<()> {
        if self.offer(handle, request, timeout)? { Ok(()) } else { Err(Error::Full.into()) }
    }

    /// Copies the packet in and leaves it empty, if there is room. Says whether there was.
    pub(super) fn offer(
        &self,
        handle: Handle<CPacket>,
        request: Option<OutputRequest>,
        timeout: Timeout,
    ) -> Result<bool> {
        let (length, eos) = handle.with(|packet| (packet.length, packet.is_eos()))?;
        let queue = self.queue.lock();
        let follows_end = queue.input_ended;
        let is_too_late = follows_end && !(queue.may_go_on && length > 0);
        drop(queue);
        if request.is_some() {
            self.take_whole_files()?;
            if is_too_late {
                return Err(Error::Ended.into());
            }
        } else if length == 0 && !eos || is_too_late {
            if length > 0 {
                log::warn!("a packet after the end of the stream is ignored; reset the decoder first");
            }
            return handle.with(|packet| packet.length = 0).map(|()| true);
        }
        // The program's own frame carries the end, and it may send more afterwards.
        let ends = eos && request.is_none();
        // MPP keeps a slot for the end, and programs spin until it is taken. The core has room for one such packet.
        if (!ends || follows_end) && !self.make_room(timeout)? {
            return Ok(false);
        }
        let mut packet = handle.try_with(|packet| packet.to_packet())?;
        packet.eos = false;
        let mut queue = self.queue.lock();
        let tag = queue.packets;
        if ends {
            self.decoder.drain(packet).map_err(Error::from)?;
            // FFmpeg ends with an empty packet, and would throw a flagged picture away.
            queue.ends.push_back(End { next_tag: tag + 1, flags_picture: self.is_exact && length > 0 });
        } else if queue.requests.len() + queue.ready.len() >= MOST_ORDERS
            || !self.send(packet, tag, request.as_ref())?
        {
            return Ok(false);
        }
        (queue.input_ended, queue.may_go_on) = (ends, length > 0);
        (queue.packets, queue.bytes) = (tag + 1, queue.bytes + length as u64);
        // Once the lock is open, another thread may take the packet back and free it.
        let emptied = handle.with(|packet| packet.length = 0);
        queue.requests.extend(request.map(|request| (tag, request.accepted())));
        emptied.map(|()| true)
    }

    /// Gives the core a packet, and says whether it had room.
    fn send(&self, packet: Packet, tag: u64, request: Option<&OutputRequest>) -> Result<bool> {
        let Some(mut task) = self.decoder.input().dequeue()? else { return Ok(false) };
        if let Some(request) = request.filter(|_| !packet.is_empty()) {
            task = task.with_tag(tag).with_output(request.buffer()?);
        }
        task.enqueue(packet).map_err(Error::from)?;
        Ok(true)
    }

    /// Goes on with a poll for a JPEG task that has timed out. GStreamer's plug-in allows 10 ms, and then gives up the
    /// stream: too little for software, and for a sink that shows pictures at their time.
    pub(super) fn wait_on_for_room(&self) -> Result<()> {
        let (input, resets) = (self.decoder.input(), self.queue.lock().resets);
        let last_taker = || *self.last_taker.lock();
        // Only this thread would make room, so it must hear that there is none.
        if last_taker() == Some(thread::current().id()) || input.poll(Timeout::After(LONGEST_POLL))? {
            return Ok(());
        }
        // The taker is paused, or waits for a seek that waits for this call. Pictures that leave the core make room.
        while last_taker().is_some() && self.frame_callback_thread().is_none() && !input.poll(Timeout::WhileBusy)? {
            let mut queue = self.queue.lock();
            let collected = queue.collected;
            if queue.resets == resets && queue.requests.len() + queue.ready.len() < MOST_ORDERS {
                self.collect(&mut queue, WaitingFor::Output)?;
            }
            if queue.collected == collected {
                break;
            }
        }
        Ok(())
    }

    /// Waits until the core has room for a packet, and says whether it has.
    ///
    /// A program that goes on after an end may take no frame until its put is done. So while an ended stream is in the
    /// core, this moves its frames to the queue.
    fn make_room(&self, timeout: Timeout) -> Result<bool> {
        let is_bounded = matches!(timeout, Timeout::NoWait | Timeout::After(_));
        let budget = TimeBudget::new(if is_bounded { timeout } else { Timeout::After(LONGEST_DRAIN) });
        let (input, collects_here) = (self.decoder.input(), self.frame_callback_thread().is_none());
        loop {
            let mut queue = self.queue.lock();
            let mut watch = input.watch();
            if queue.ends.is_empty() {
                drop(queue);
                return Ok(input.poll(if is_bounded { budget.left() } else { timeout })?);
            }
            if input.poll(Timeout::NoWait)? {
                return Ok(true);
            }
            let collected = queue.collected;
            if collects_here && queue.ready.len() < MOST_DRAINED {
                self.collect(&mut queue, watch.waiting_for())?;
            }
            if queue.collected == collected {
                drop(queue);
                let waits_for_work = timeout == Timeout::Block && watch.waiting_for() == WaitingFor::Work;
                if watch.wait(if waits_for_work { Timeout::Block } else { budget.left() })?.is_none() {
                    return Ok(false);
                }
            }
        }
    }
}
