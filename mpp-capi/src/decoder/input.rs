//! How packets go into a decoder, and how its stream ends and goes on.

use std::time::Duration;

use mpp_core::{Error, Packet, Threading, Timeout, WaitingFor};
use mpp_osal::time::Deadline;

use super::stills::Order;
use super::{CDecoder, Queue};
use crate::boundary::{Failure, Handle, Result};
use crate::constants::MPP_NOK;
use crate::objects::packet::CPacket;

/// Packets that give no picture take no room in the core, so the frames that wait for them have a bound of their own.
const MOST_ORDERS: usize = 16;
/// More frames than a stream holds back at its end.
const MOST_DRAINED: usize = 32;
/// The rest of an ended stream may need the very thread that puts, so even a blocking put gives up after this long.
const LONGEST_DRAIN: Duration = Duration::from_secs(1);
const DRAIN_LOOK_UP: Duration = Duration::from_millis(1);

impl CDecoder {
    pub fn put_packet(&self, packet: Handle<CPacket>, timeout: Timeout) -> Result<()> {
        if self.threading == Threading::Caller {
            return Err(Failure::new(MPP_NOK, "a context without a thread takes packets through decode"));
        }
        self.put(packet, self.order_in(packet)?, timeout)
    }

    pub(super) fn order_in(&self, packet: Handle<CPacket>) -> Result<Option<Order>> {
        if self.is_jpeg { Order::in_meta_of(packet) } else { Ok(None) }
    }

    pub(super) fn put(&self, handle: Handle<CPacket>, order: Option<Order>, timeout: Timeout) -> Result<()> {
        if self.offer(handle, order, timeout)? { Ok(()) } else { Err(Error::Full.into()) }
    }

    /// Copies the packet in and leaves it empty, if there is room. Says whether there was.
    pub(super) fn offer(&self, handle: Handle<CPacket>, order: Option<Order>, timeout: Timeout) -> Result<bool> {
        let (length, eos) = handle.with(|packet| (packet.length, packet.is_eos()))?;
        if length > 0 && !self.start_again(timeout)? {
            return Ok(false);
        }
        if order.is_some() {
            self.take_whole_files()?;
        } else if length == 0 && !eos || self.queue.lock().input_ended {
            if length > 0 {
                log::warn!("a packet after the end of the stream is ignored; reset the decoder first");
            }
            return handle.with(|packet| packet.length = 0).map(|()| true);
        }
        // The program's own frame carries the end, and it may send more afterwards.
        let ends = eos && order.is_none();
        if !self.decoder.input().poll(if ends { Timeout::NoWait } else { timeout })? && !ends {
            return Ok(false);
        }
        let mut packet = handle.try_with(|packet| packet.to_packet())?;
        packet.eos = ends;
        let mut queue = self.queue.lock();
        let tag = queue.packets;
        if ends {
            (queue.last_packet, queue.input_ended, queue.may_go_on) = (Some(packet), true, length > 0);
            self.send_last_packet(&mut queue);
        } else if queue.orders.len() + queue.ready.len() >= MOST_ORDERS
            || !self.send(&mut queue, packet, order.as_ref())?
        {
            return Ok(false);
        }
        // Once the lock is open, another thread may take the packet back and free it.
        let emptied = handle.with(|packet| packet.length = 0);
        queue.orders.extend(order.map(|order| (tag, order.accepted())));
        emptied.map(|()| true)
    }

    /// Gives the core a packet, and says whether it had room.
    fn send(&self, queue: &mut Queue, packet: Packet, order: Option<&Order>) -> Result<bool> {
        let Some(mut task) = self.decoder.input().dequeue()? else { return Ok(false) };
        let length = packet.len() as u64;
        if let Some(order) = order.filter(|_| length > 0) {
            task = task.with_tag(queue.packets).with_output(order.buffer()?);
        }
        task.enqueue(packet).map_err(Error::from)?;
        (queue.packets, queue.bytes) = (queue.packets + 1, queue.bytes + length);
        self.queue_changed.notify_all();
        Ok(true)
    }

    /// Gives the core the last packet if that was waiting and there is room now, and says whether it did. A failure
    /// shows later, in its place among the frames.
    pub(super) fn send_last_packet(&self, queue: &mut Queue) -> bool {
        let is_sent = queue.last_packet.clone().is_some_and(|packet| self.send(queue, packet, None).unwrap_or(false));
        queue.last_packet.take_if(|_| is_sent);
        is_sent
    }

    /// Where MPP goes on after the end, the core needs a new stream. Says false until the old one has come out.
    fn start_again(&self, timeout: Timeout) -> Result<bool> {
        let deadline = Deadline::after(match timeout {
            Timeout::NoWait => Duration::ZERO,
            Timeout::After(duration) => duration,
            _ => LONGEST_DRAIN,
        });
        let collects_here = self.frame_announcer().is_none();
        let mut queue = self.queue.lock();
        while queue.input_ended && queue.may_go_on {
            if collects_here {
                self.collect_to_end(&mut queue)?;
            }
            if queue.output_ended {
                self.decoder.reset()?;
                (queue.input_ended, queue.output_ended) = (false, false);
                break;
            }
            self.decoder.input().poll(Timeout::NoWait)?;
            let waits_for_work = timeout == Timeout::Block && self.decoder.waiting_for() == WaitingFor::Work;
            if deadline.has_passed() && !waits_for_work {
                return Ok(false);
            }
            self.queue_changed.wait_for(&mut queue, DRAIN_LOOK_UP);
        }
        Ok(true)
    }

    /// Queues what the core has ready, since the program may take no frame until its put is done.
    fn collect_to_end(&self, queue: &mut Queue) -> Result<()> {
        while queue.ready.len() < MOST_DRAINED {
            let (is_sent, waiting) = (self.send_last_packet(queue), queue.ready.len());
            self.collect(queue)?;
            if !is_sent && queue.ready.len() == waiting {
                break;
            }
        }
        Ok(())
    }
}
