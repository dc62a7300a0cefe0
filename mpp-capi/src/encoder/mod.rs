//! An encoder as C sees it.

mod commands;
mod frame_meta;
mod job;
mod jpeg;
mod rc_api;
mod recent_rate;
mod settings;
mod structures;

use std::collections::VecDeque;
use std::ffi::CStr;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use job::{Finished, Job, Origin};
use mpp_core::encode::Roi;
use mpp_core::{
    BackendName, BufferGroup, Coding, Encoder, EncoderConfig, Error, Frame, Outcome, Packet, Threading, Timeout,
};
use mpp_osal::sync::{Condvar, Mutex};
use recent_rate::RecentRate;
use settings::Settings;

use crate::boundary::{Failure, Handle, Owned, Parameter, Result};
use crate::constants::*;
use crate::context_ops::{ContextOps, Counters};
use crate::objects::frame::CFrame;
use crate::objects::group::OWN_MEMORY;
use crate::objects::meta::Entries;
use crate::objects::packet::CPacket;
use crate::waits::wait_while;

/// How many frames' packets may wait for the program, which is also the number of output tasks.
const WAITING_FRAMES: usize = 8;
/// How long a put that does not block waits for room.
const SHORT_WAIT: Timeout = Timeout::After(Duration::from_millis(10));
/// How long a get that was told not to wait does. Programs count on it to keep their loops from spinning.
const LEAST_WAIT: Timeout = Timeout::After(Duration::from_millis(1));
/// How long a thread that puts no frames waits for the packet of a held frame, if it was told to block.
const HELD_WAIT: Timeout = Timeout::After(Duration::from_millis(100));

#[derive(Default)]
struct Queue {
    /// The frames in the core, oldest first, each with the number that its packets are tagged with.
    jobs: VecDeque<(u64, Job)>,
    /// The numbers of those that the program has marked as the end of a stream.
    ends: VecDeque<u64>,
    /// Taken from the core, and not yet by the program.
    ready: VecDeque<Finished>,
    frames: u64,
    packets_taken: u64,
    /// How many frames the core may hold, or has had to until their packets are taken.
    look_ahead: usize,
    last_putter: Option<ThreadId>,
    recent_rate: RecentRate,
}

impl Queue {
    fn is_full(&mut self) -> bool {
        self.jobs.len() + self.ready.iter().filter(|packet| packet.ends_frame).count()
            >= WAITING_FRAMES + self.look_ahead
    }

    /// Whether the frame that has just left `jobs` was the last of a stream to come out. With B pictures, that is not
    /// the one that the program marked.
    fn ends_stream(&mut self) -> bool {
        let oldest = self.jobs.front().map_or(u64::MAX, |(number, _)| *number);
        self.ends.pop_front_if(|end| *end < oldest).is_some()
    }
}

/// What commands have set for all frames to come.
#[derive(Default)]
struct Persistent {
    osd: Vec<frame_meta::OsdSource>,
    roi: Option<Roi>,
    /// The packet that `MPP_ENC_GET_EXTRA_INFO` lends.
    headers: Option<Owned<CPacket>>,
    rate_control: Option<&'static CStr>,
    /// The warnings about frames that have been given.
    warnings: Vec<String>,
}

pub struct CEncoder {
    encoder: Encoder,
    /// Non-blocking mode: frames stay with the library until their packets bring them back.
    keeps_frames: bool,
    is_exact: bool,
    packet_buffers: BufferGroup,
    started: Instant,
    settings: Mutex<Settings>,
    persistent: Mutex<Persistent>,
    /// Held round each call that takes from the core or puts into it, so that jobs and packets stay in step.
    queue: Mutex<Queue>,
    packet_taken: Condvar,
}

impl CEncoder {
    pub fn new(
        coding: Coding,
        backend: BackendName,
        threading: Threading,
        is_exact: bool,
        keeps_frames: bool,
    ) -> Result<Self> {
        let mut base = EncoderConfig::new(coding, 0, 0);
        (base.backend, base.threading) = (backend, threading);
        let (settings, encoder) = Settings::open(base)?;
        Ok(Self {
            encoder,
            keeps_frames,
            is_exact,
            packet_buffers: BufferGroup::internal(OWN_MEMORY),
            started: Instant::now(),
            settings: Mutex::new(settings),
            persistent: Mutex::default(),
            queue: Mutex::default(),
            packet_taken: Condvar::new(),
        })
    }

    pub fn put_frame(&self, frame: Handle<CFrame>, timeout: Timeout) -> Result<()> {
        if self.keeps_frames {
            return self.put(frame, Origin::Kept, &mut Entries::default(), SHORT_WAIT);
        }
        let mut queue = self.queue.lock();
        wait_while(&self.packet_taken, &mut queue, timeout, Queue::is_full);
        if queue.is_full() {
            return Err(Failure::routine(MPP_NOK, "the packets of eight frames are waiting to be taken"));
        }
        drop(queue);
        self.put(frame, Origin::Lent, &mut Entries::default(), Timeout::WhileBusy)?;
        // A frame may have more slices than the core queues. Taking them singly leaves some there for a waiting thread.
        while !self.encoder.input().drain(Timeout::WhileBusy)? {
            self.collect(&mut self.queue.lock())?;
        }
        Ok(())
    }

    /// `extra` holds the meta that came with a task.
    fn put(&self, handle: Handle<CFrame>, origin: Origin, extra: &mut Entries, timeout: Timeout) -> Result<()> {
        let input = self.encoder.input();
        let task = if input.poll(timeout)? { input.dequeue()? } else { None };
        let task = task.ok_or_else(|| Failure::routine(MPP_NOK, Error::Full))?;
        let (job, frame, eos) = handle.try_with(|frame| {
            if let Some(meta) = &frame.meta {
                meta.with(|meta| meta.move_to(extra, frame_meta::KEYS))?;
            }
            let job = Job::new(handle, frame, origin, extra, self.settings.lock().packet_size())?;
            Ok((job, self.translate(frame, extra), frame.eos != 0))
        })?;
        let frame = frame.unwrap_or_else(|failure| self.give_up(failure, Frame::default()));
        let mut queue = self.queue.lock();
        let (number, look_ahead) = (queue.frames, self.settings.lock().look_ahead());
        task.with_output_tag(number).enqueue(frame).map_err(Error::from)?;
        queue.look_ahead = if queue.jobs.is_empty() { look_ahead } else { look_ahead.max(queue.look_ahead) };
        queue.jobs.push_back((number, job.accepted(look_ahead > 0)));
        if eos {
            queue.ends.push_back(number);
            self.encoder.flush();
        }
        queue.last_putter = Some(thread::current().id());
        queue.frames += 1;
        Ok(())
    }

    /// The core is only flushed at the end of the stream, since MPP's encoders go on after it.
    fn translate(&self, frame: &CFrame, meta: &mut Entries) -> Result<Frame> {
        let (mut settings, mut persistent) = (self.settings.lock(), self.persistent.lock());
        self.allow_long_term(&mut settings, meta, &mut persistent);
        let with_strides = |across, down| frame.to_frame(|| settings.layout(across, down));
        let mut translated = with_strides(frame.hor_stride, frame.ver_stride).or_else(|failure| {
            let translated = with_strides(0, 0).map_err(|_| failure)?;
            persistent.warn_once("a frame's strides do not fit its picture or its buffer, so those of prep: are used");
            Result::Ok(translated)
        })?;
        // MPP signals the tags of its configuration alone.
        (translated.colour, translated.aspect_ratio) = Default::default();
        if settings.runs_by_the_clock() {
            translated.pts = self.started.elapsed().as_micros() as i64;
        }
        frame_meta::translate(settings.config(), self.is_exact, meta, &mut persistent, &mut translated.meta)?;
        Ok(translated)
    }

    /// MPP takes any long-term index from a frame, while the core keeps only the pictures that its headers announce.
    fn allow_long_term(&self, settings: &mut Settings, meta: &mut Entries, persistent: &mut Persistent) {
        for key in [KEY_ENC_MARK_LTR, KEY_ENC_USE_LTR] {
            if let Some(index) = meta.peek::<i32>(key).and_then(|index| index.try_into().ok())
                && let Err(failure) = settings.allow_long_term(&self.encoder, index)
            {
                persistent.warn_once(&format!("{} is passed over: {failure}", META_KEYS.of(key)));
                meta.remove(key);
            }
        }
    }

    /// A frame that fails gives an empty packet, and the stream starts again with an IDR picture.
    fn give_up<T>(&self, failure: Failure, instead: T) -> T {
        failure.log("a frame was not encoded");
        self.encoder.request_idr();
        instead
    }

    /// Moves the core's next packet to the queue, and says whether it had one.
    fn collect(&self, queue: &mut Queue) -> Result<bool> {
        let (packet, tag) = match self.encoder.output().take(Timeout::NoWait)? {
            Some(Outcome::Output(task)) => {
                let tag = task.tag();
                (task.enqueue(), tag)
            }
            Some(Outcome::Skipped { error, tag, .. }) => (self.give_up(error.into(), Packet::default()), tag),
            _ => return Ok(false),
        };
        let index = queue.jobs.iter().position(|(number, _)| Some(*number) == tag);
        let Some((index, (number, mut job))) = index.and_then(|index| Some((index, queue.jobs.remove(index)?))) else {
            return Ok(false);
        };
        let settings = self.settings.lock();
        let (says_intra, frame_rate) = (settings.coding().is_video(), settings.config().timing.input);
        drop(settings);
        queue.recent_rate.add_packet(packet.len());
        let bit_rate = job::ends_frame(&packet).then(|| queue.recent_rate.end_frame(frame_rate));
        let eos = job::ends_frame(&packet) && queue.ends_stream();
        let on_failure = |failure| self.give_up(failure, ());
        let finished = job.take(&packet, &self.packet_buffers, says_intra, eos, bit_rate, on_failure)?;
        if !finished.ends_frame {
            queue.jobs.insert(index, (number, job));
        }
        queue.ready.push_back(finished);
        Ok(true)
    }

    fn take_packet(&self) -> Option<Handle<CPacket>> {
        let mut queue = self.queue.lock();
        let packet = queue.ready.pop_front()?.packet;
        queue.packets_taken += 1;
        self.packet_taken.notify_all();
        Some(packet.release())
    }

    /// In blocking mode, no packet is a null one. Otherwise it is a failure.
    pub fn get_packet(&self, timeout: Timeout) -> Result<Handle<CPacket>> {
        self.wait_for_output(if timeout == Timeout::NoWait { LEAST_WAIT } else { timeout })?;
        let code = match timeout {
            _ if !self.keeps_frames => return Ok(self.take_packet().unwrap_or_default()),
            Timeout::After(_) => MPP_ERR_TIMEOUT,
            _ => MPP_NOK,
        };
        self.take_packet().ok_or_else(|| Failure::routine(code, "no packet is ready"))
    }

    /// Codes the frame, if there is one, and gives the next packet or null.
    pub fn encode(&self, frame: Option<Handle<CFrame>>) -> Result<Handle<CPacket>> {
        frame.map(|frame| self.put_frame(frame, Timeout::NoWait)).transpose()?;
        self.wait_for_output(Timeout::WhileBusy)?;
        Ok(self.take_packet().unwrap_or_default())
    }

    pub fn counters(&self) -> Counters {
        let (waiting_for, stats, queue) = (self.encoder.waiting_for(), self.encoder.stats(), self.queue.lock());
        let (pictures, stream_bytes) = (stats.frames, stats.bytes);
        Counters { waiting_for, inputs: queue.frames, pictures, outputs: queue.packets_taken, stream_bytes }
    }
}

impl ContextOps for CEncoder {
    fn control(&self, command: i32, parameter: Parameter) -> Result<()> {
        self.command(command, parameter)
    }

    fn reset(&self) -> Result<()> {
        let mut queue = self.queue.lock();
        let outcome = self.encoder.reset();
        queue.jobs.clear();
        queue.ends.clear();
        queue.ready.clear();
        queue.recent_rate = RecentRate::default();
        self.packet_taken.notify_all();
        Ok(outcome?)
    }

    fn refuse_waits(&self) {
        self.encoder.input().refuse_waits();
    }

    fn task_counts(&self) -> (usize, usize) {
        (1, WAITING_FRAMES)
    }

    /// The one input task comes back when its frame is coded, or has been copied for the look-ahead.
    fn wait_for_room(&self, timeout: Timeout) -> Result<usize> {
        Ok(self.encoder.input().drain(timeout)?.into())
    }

    fn submit(&self, task: &mut Entries) -> Result<()> {
        let frame = task.peek(KEY_INPUT_FRAME).and_then(Handle::non_null);
        frame.map_or(Ok(()), |frame| self.put(frame, Origin::Task, task, Timeout::WhileBusy))
    }

    fn wait_for_output(&self, timeout: Timeout) -> Result<bool> {
        loop {
            let mut queue = self.queue.lock();
            if !queue.ready.is_empty() || self.collect(&mut queue)? {
                return Ok(true);
            }
            // Only another frame brings out one that is held, so a wait without end could be for ever.
            let holds = timeout == Timeout::Block && queue.look_ahead > 0 && !queue.jobs.is_empty();
            let may_wait = queue.last_putter != Some(thread::current().id());
            drop(queue);
            let poll = |timeout| self.encoder.output().poll(timeout);
            let is_ready =
                if holds { (may_wait && poll(HELD_WAIT)?) || poll(Timeout::WhileBusy)? } else { poll(timeout)? };
            if !is_ready {
                return Ok(false);
            }
        }
    }

    fn take_output(&self, task: &mut Entries) -> Result<bool> {
        Ok(self.take_packet().map(|packet| task.set(KEY_OUTPUT_PACKET, packet)).is_some())
    }
}
