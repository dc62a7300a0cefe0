//! One sequence on a device: its pictures, its requests in flight, and the waits for them.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use mpp_buffer::{Access, Buffer, Damage, DeviceGuard};
use mpp_codec::PictureId;
use mpp_osal::v4l2::Entry;
use mpp_osal::v4l2::sys::{V4L2_BUF_FLAG_ERROR, V4L2_BUF_FLAG_M2M_HOLD_CAPTURE_BUF};
use mpp_video::references::settle_faults;

use super::V4l2Error;
use super::device::REQUESTS;
use super::request::{Completion, HeldPictures, Submission, Translate, stamp};
use super::setup::Setup;
use crate::service::{Waiter, Waiting};
use crate::{BackendError, Permit};

/// Hardware reads a little ahead of the bits that it decodes.
const READ_AHEAD: usize = 256;

/// A picture that the device is writing, or may still read.
struct Picture {
    id: PictureId,
    guard: DeviceGuard,
    /// Its index in the queue, which stays dequeued while it is a reference.
    target: u32,
    pic_struct: u8,
    /// As [`settle_faults`] counts.
    latest_fault: u64,
}

/// A job that has started and has not been collected.
struct InFlight {
    completion: Completion,
    unsent: VecDeque<Submission>,
}

/// How a request ended.
struct Outcome {
    has_error: bool,
    ends_picture: bool,
}

pub(super) struct Stream {
    pub setup: Arc<Setup>,
    /// How long a request may take once those before it have ended.
    pub timeout: Duration,
    waiter: Waiter<Outcome>,
    pictures: Vec<Picture>,
    /// For each target, the address of the buffer that it had last, and the number of that use.
    history: Vec<(usize, u64)>,
    jobs: VecDeque<InFlight>,
    /// Requests end in order, so their numbers and buffers go round.
    coded: [Option<Buffer>; REQUESTS as usize],
    sent: u64,
    ended: u64,
    /// Nothing waits for it any more.
    pub has_failed: bool,
}

impl Setup {
    fn failed(&self, step: &'static str) -> impl Fn(io::Error) -> V4l2Error {
        V4l2Error::of_call(&self.name, step)
    }

    /// Waits for a request and takes back its coded buffer, and the picture too if the request is its last.
    fn finish(
        &self,
        request: u32,
        target: Option<u32>,
        timeout: Duration,
        waiting: &Waiting,
    ) -> Result<Outcome, V4l2Error> {
        let check = || match waiting.goes_on() && waiting.elapsed() < timeout {
            true => Ok(()),
            false => Err(V4l2Error::TimedOut { device: self.name.clone(), timeout }),
        };
        let mut has_error = false;
        let mut take_back = |kind, index| loop {
            match self.handle.dequeue(kind).map_err(self.failed("give back a buffer"))? {
                Some(buffer) if buffer.index == index => {
                    has_error |= buffer.flags & V4L2_BUF_FLAG_ERROR != 0;
                    return Ok(());
                }
                Some(_) => return Err(self.failed("give back a buffer")(io::Error::other("it came out of turn"))),
                None => check()?,
            }
            self.handle.wait_for_picture(Waiting::POLL_INTERVAL).map_err(self.failed("be waited for"))?;
        };
        while !self.handle.wait_for_request(request, Waiting::POLL_INTERVAL).map_err(self.failed("be waited for"))? {
            check()?;
        }
        take_back(self.queues.coded, request)?;
        target.map_or(Ok(()), |target| take_back(self.queues.decoded, target))?;
        self.handle.clear_request(request).map_err(self.failed("reuse a request"))?;
        Ok(Outcome { has_error, ends_picture: target.is_some() })
    }

    pub fn allocate(&self, kind: u32, size: usize) -> Result<Buffer, V4l2Error> {
        self.device.allocate(kind, size).map_err(self.failed("allocate a buffer"))
    }
}

impl Stream {
    pub fn new(setup: Setup, timeout: Duration, waker: Waker) -> Self {
        Self {
            history: vec![(0, 0); setup.targets as usize],
            setup: Arc::new(setup),
            timeout,
            waiter: Waiter::new(waker),
            pictures: Vec::new(),
            jobs: VecDeque::new(),
            coded: Default::default(),
            sent: 0,
            ended: 0,
            has_failed: false,
        }
    }

    pub fn in_flight(&self) -> usize {
        self.jobs.len()
    }

    /// Lets go of the reference pictures. Nothing may be in flight.
    pub fn forget(&mut self) {
        self.pictures.clear();
    }

    /// Whether every index of the picture queue is in use.
    pub fn is_full(&self) -> bool {
        self.pictures.len() >= self.history.len()
    }

    pub fn has_target(&self, id: PictureId) -> bool {
        self.pictures.iter().any(|picture| picture.id == id)
    }

    /// Queues the buffer of the job that starts next. After an error, all is as it was.
    pub fn queue_target(&mut self, id: PictureId, buffer: &Buffer) -> Result<(), BackendError> {
        let refused = self.setup.failed("take a picture's buffer");
        let fd = buffer.fd().filter(|_| buffer.size() >= self.setup.picture_bytes);
        let fd = fd.ok_or_else(|| refused(io::ErrorKind::InvalidInput.into()))?;
        // The driver maps a dma-buf anew whenever it comes at another index.
        let address = buffer.as_ptr().addr();
        let free = (0..).zip(&self.history).filter(|(index, _)| self.pictures.iter().all(|it| it.target != *index));
        let best = free.min_by_key(|(_, (last, used))| (*last != address, *used));
        let (index, _) = best.ok_or_else(|| refused(io::Error::other("all its indices are in use")))?;
        let guard = buffer.lend_to_device()?;
        let entry = Entry { index, dma_buf: Some(fd), ..Entry::default() };
        self.setup.handle.queue(self.setup.queues.decoded, entry, None).map_err(refused)?;
        self.history[index as usize] = (address, stamp(id));
        self.pictures.push(Picture { id, guard, target: index, pic_struct: 0, latest_fault: 0 });
        Ok(())
    }

    /// Starts the job whose target was queued last.
    pub fn start(&mut self, permit: Permit, job: &dyn Translate) -> Result<(), BackendError> {
        if let Some(own) = self.pictures.last_mut() {
            own.pic_struct = job.pic_struct();
        }
        let held = HeldPictures(self.pictures.iter().map(|picture| (picture.id, picture.pic_struct)).collect());
        let (requests, completion) = job.translate(self.setup.caps, &held);
        self.jobs.push_back(InFlight { completion, unsent: requests.into() });
        self.waiter.hold(Some(permit));
        self.send()
    }

    /// Queues as many requests as are free.
    fn send(&mut self) -> Result<(), BackendError> {
        while self.sent - self.ended < self.setup.requests.into()
            && let Some(job) = self.jobs.iter_mut().find(|job| !job.unsent.is_empty())
            && let Some(submission) = job.unsent.pop_front()
        {
            let (id, is_last) = (job.completion.id, job.unsent.is_empty());
            let target = self.pictures.iter().find(|picture| is_last && picture.id == id).map(|it| it.target);
            let request = (self.sent % u64::from(self.setup.requests)) as u32;
            self.queue_request(request, submission, id, is_last)?;
            self.sent += 1;
            let (setup, timeout) = (Arc::clone(&self.setup), self.timeout);
            self.waiter.submit_part(is_last, move |waiting| Ok(setup.finish(request, target, timeout, waiting)?))?;
        }
        Ok(())
    }

    fn queue_request(
        &mut self,
        index: u32,
        submission: Submission,
        id: PictureId,
        is_last: bool,
    ) -> Result<(), BackendError> {
        let (Submission { mut controls, payload }, setup) = (submission, &self.setup);
        let (slot, needed) = (&mut self.coded[index as usize], payload.len() + READ_AHEAD);
        let buffer = match slot.take().filter(|buffer| buffer.size() >= needed) {
            Some(buffer) => slot.insert(buffer),
            None => slot.insert(setup.allocate(setup.queues.coded, setup.coded_bytes.max(needed + needed / 2))?),
        };
        let mut bytes = buffer.write()?;
        bytes[..payload.len()].copy_from_slice(&payload);
        bytes[payload.len()..needed].fill(0);
        drop(bytes);
        let flags = if is_last { 0 } else { V4L2_BUF_FLAG_M2M_HOLD_CAPTURE_BUF };
        let (length, used) = (buffer.size() as u32, payload.len() as u32);
        let entry = Entry { index, dma_buf: buffer.fd(), length, used, microseconds: stamp(id), flags };
        setup.handle.set_controls(&mut controls, Some(index)).map_err(setup.failed("take a picture's controls"))?;
        setup.handle.queue(setup.queues.coded, entry, Some(index)).map_err(setup.failed("take a picture's data"))?;
        Ok(setup.handle.queue_request(index).map_err(setup.failed("take a request"))?)
    }

    /// What is wrong with the oldest job's picture, if that is finished.
    pub fn collect(&mut self) -> Result<Option<Damage>, BackendError> {
        // Requests that have come free are used only now, so that a failure costs no picture that is finished.
        while let Some(Outcome { has_error, ends_picture }) = self.waiter.collect()? {
            self.ended += 1;
            if let Some(job) = self.jobs.front_mut().filter(|_| has_error) {
                job.completion.damage |= Damage::CORRUPT_DATA;
            }
            if let Some(job) = self.jobs.pop_front_if(|_| ends_picture) {
                return Ok(Some(self.settle(job.completion)));
            }
        }
        self.send().map(|()| None)
    }

    fn settle(&mut self, Completion { id, listed, kept, refreshed_from, damage }: Completion) -> Damage {
        let references = self.pictures.iter().filter(|picture| listed.contains(&picture.id));
        let inherited = references.map(|picture| picture.latest_fault).max().unwrap_or(0);
        let (damage, latest_fault) = settle_faults(id, inherited, damage, refreshed_from);
        if let Some(own) = self.pictures.iter_mut().find(|picture| picture.id == id) {
            own.latest_fault = latest_fault;
            own.guard.end_writing();
            // Many C programs never synchronise, and must not read what the cache kept of the buffer's last picture.
            let buffer = own.guard.buffer();
            if !buffer.is_uncached() {
                buffer.begin_access(Access::Read);
                buffer.end_access(Access::Read);
            }
        }
        self.pictures.retain(|picture| picture.id > id || kept.contains(&picture.id));
        damage
    }
}

impl Drop for Stream {
    /// Stopping a queue waits for the running job, and a driver with no watchdog may never end it. So the waiter's
    /// thread does that, and keeps the buffers that the device may still use until it is through.
    fn drop(&mut self) {
        if self.jobs.is_empty() {
            return;
        }
        let (setup, buffers) = (Arc::clone(&self.setup), (std::mem::take(&mut self.pictures), self.coded.clone()));
        let stop = move |_: &Waiting| {
            // A device that has gone refuses this, and has stopped anyway.
            let stopped =
                [setup.queues.coded, setup.queues.decoded].map(|kind| setup.handle.set_streaming(kind, false));
            drop(buffers);
            Ok(Outcome { has_error: stopped.iter().any(Result::is_err), ends_picture: false })
        };
        self.waiter.cancel();
        if let Err(error) = self.waiter.submit(None, stop) {
            log::warn!("{} could not be stopped: {error}", self.setup.name);
        }
        self.waiter.discard(if self.has_failed { Duration::ZERO } else { self.timeout });
    }
}
