//! One context's use of the devices: the choice of one for each sequence, and the memory of its pictures.

use std::cmp::Reverse;
use std::task::Waker;

use mpp_buffer::{Buffer, BufferGroup, Damage, GroupStats};
use mpp_codec::{Coding, Job, NewPicture, PictureId};

use super::error::PassedOver;
use super::probe::{Probed, probe};
use super::request::{Sequence, Translate};
use super::setup::Setup;
use super::stream::Stream;
use super::{DeviceChoice, V4l2Error, h264, h265};
use crate::{BackendError, DecodeWork, DeviceTerms, Permit};

/// Whether a device will decode a picture.
pub(crate) enum Verdict {
    Taken(DeviceTerms),
    Refused(V4l2Error),
    /// Ask again when a job has been collected.
    Later,
}

pub(crate) struct V4l2Decoder {
    pub choice: DeviceChoice,
    coding: Coding,
    waker: Waker,
    /// What the choice was made for, and the device, or why there is none.
    current: Option<(Sequence, Result<Stream, PassedOver>)>,
    /// Memory of the device with this name, in buffers of this size. It outlasts a reset.
    pool: (String, usize, BufferGroup),
    allocations: u64,
}

/// `None` for a codec that has no stateless decoders.
fn translatable(job: &Job) -> Option<Box<dyn Translate + '_>> {
    match job {
        Job::H264(job) => Some(Box::new(h264::Translator(job))),
        Job::H265(job) => Some(Box::new(h265::Translator(job))),
        Job::Jpeg(_) => None,
    }
}

impl V4l2Decoder {
    pub fn new(coding: Coding, choice: DeviceChoice, waker: Waker) -> Self {
        Self { choice, coding, waker, current: None, pool: (String::new(), 0, BufferGroup::external()), allocations: 0 }
    }

    /// Refuses if no device has the codec at all.
    pub fn check(&self) -> Result<(), V4l2Error> {
        self.first_that(|_| Ok(())).map_err(|passed| passed.into_error(self.coding))
    }

    /// Tries the devices that have the codec, and gives all their reasons if none will do. Where a chip has several,
    /// the one for the largest pictures is the newest and fastest, and so is first.
    fn first_that<T>(&self, attempt: impl Fn(&Probed) -> Result<T, PassedOver>) -> Result<T, PassedOver> {
        let (mut found, mut reasons) = (probe(&self.choice.devices), Vec::new());
        let named = self.choice.path.as_ref().map(|path| path.canonicalize().unwrap_or_else(|_| path.clone()));
        found.retain(|it| it.as_ref().map_or(true, |it| named.as_ref().is_none_or(|path| *path == it.info.path)));
        found.sort_by_key(|it| Reverse(it.as_ref().ok().and_then(|it| it.info.codec(self.coding)?.largest)));
        // A node that cannot be asked may be no decoder at all, so it counts only if there is no other.
        let mut is_fault = !found.is_empty() && found.iter().all(Result::is_err);
        for probed in found {
            reasons.push(match probed {
                Err(error) => error.to_string(),
                Ok(Probed { info, .. }) if info.codec(self.coding).is_none() => {
                    format!("{} lacks the codec", info.name())
                }
                Ok(probed) => match attempt(&probed) {
                    Ok(result) => return Ok(result),
                    Err(passed) => {
                        is_fault |= passed.is_fault;
                        format!("{} {}", probed.info.name(), passed.reasons)
                    }
                },
            });
        }
        let reasons = match &self.choice.path {
            _ if !reasons.is_empty() => reasons.join("; "),
            Some(path) => format!("{} is not the video node of a stateless decoder", path.display()),
            None => "no /dev/media* is a stateless decoder, which needs a mainline kernel and its driver".into(),
        };
        Err(PassedOver { reasons, is_fault })
    }

    fn open(&mut self, sequence: &Sequence, job: &dyn Translate) -> Result<Stream, PassedOver> {
        if let Some(feature) = sequence.refusal {
            return Err(PassedOver::limit(format!("it has {feature}")));
        }
        let (setup, new_pool) = self.first_that(|probed| {
            let setup = Setup::open(probed, sequence)?;
            if let Some(feature) = job.refusal(setup.caps) {
                return Err(PassedOver::limit(format!("cannot be given {feature}")));
            }
            if (&self.pool.0, self.pool.1) == (&setup.name, setup.picture_bytes) {
                return Ok((setup, None));
            }
            // A want of memory must show now, while another device or software can still have the sequence.
            self.pool.2.clear();
            let first = setup.device.allocate(setup.queues.decoded, setup.picture_bytes);
            let (first, pool) = (first.map_err(PassedOver::of_call("allocate a buffer"))?, BufferGroup::external());
            pool.commit(first).map_err(|error| PassedOver::fault(format!("gave an unfit buffer: {error}")))?;
            Ok((setup, Some(pool)))
        })?;
        if let Some(pool) = new_pool {
            self.pool = (setup.name.clone(), setup.picture_bytes, pool);
            self.allocations += 1;
            log::info!("{} decodes this {} stream", setup.name, self.coding);
        }
        Ok(Stream::new(setup, self.choice.timeout, self.waker.clone()))
    }

    /// Chooses anew where a sequence starts. Nothing changes unless the context `is_idle`, with no job in flight.
    pub fn negotiate(&mut self, picture: &NewPicture, is_idle: bool) -> Verdict {
        let coding = self.coding;
        let refused = |passed: PassedOver| Verdict::Refused(passed.into_error(coding));
        let Some(job) = translatable(&picture.job) else { return refused(PassedOver::limit("it is no video")) };
        let sequence = Sequence::of(picture, &*job);
        // Drivers keep tables from a sequence's start, so each gets a new opening. References cannot follow it there.
        let continues =
            |(old, _): &(Sequence, _)| *old == sequence || old.shape == sequence.shape && !job.starts_afresh();
        if !self.current.as_ref().is_some_and(continues) {
            if !is_idle {
                return Verdict::Later;
            }
            self.current = None;
            self.current = Some((sequence.clone(), self.open(&sequence, &*job)));
        }
        let stream = match &mut self.current {
            Some((_, Ok(stream))) => stream,
            Some((_, Err(passed))) => return refused(passed.clone()),
            None => return Verdict::Later,
        };
        let Setup { name, caps, layout, picture_bytes, requests, .. } = &*stream.setup;
        let overflow = stream.is_full().then_some("more reference pictures than the stream has declared");
        match sequence.refusal.or_else(|| job.refusal(*caps)).or(overflow) {
            None if stream.in_flight() < *requests as usize => {
                stream.timeout = self.choice.timeout;
                Verdict::Taken(DeviceTerms { layout: *layout, size: *picture_bytes })
            }
            Some(feature) if is_idle => {
                let passed = PassedOver::limit(format!("{name} cannot be given {feature}"));
                self.current = Some((sequence, Err(passed.clone())));
                refused(passed)
            }
            _ => Verdict::Later,
        }
    }

    fn stream(&mut self) -> Option<&mut Stream> {
        self.current.as_mut()?.1.as_mut().ok()
    }

    /// Gives the device up if `action` fails.
    fn guarded<T>(&mut self, action: impl FnOnce(&mut Stream) -> Result<T, BackendError>) -> Result<T, BackendError> {
        let stream = self.stream().ok_or_else(|| BackendError::Failed("no device has taken the picture".into()))?;
        let result = action(stream);
        stream.has_failed = result.is_err();
        result.inspect_err(|_| self.current = None)
    }

    /// A buffer of the device's own memory.
    pub fn own_buffer(&mut self) -> Result<Buffer, BackendError> {
        let (size, pool) = (self.pool.1, self.pool.2.clone());
        if let Ok(buffer) = pool.get(size) {
            return Ok(buffer);
        }
        let setup = self.guarded(|stream| Ok(stream.setup.clone()))?;
        let buffer = setup.allocate(setup.queues.decoded, size)?;
        self.allocations += 1;
        Ok(pool.import(buffer)?)
    }

    /// Frees that memory, each buffer as soon as it is unused.
    pub fn free_buffers(&mut self) {
        self.pool = (String::new(), 0, BufferGroup::external());
    }

    pub fn buffer_stats(&self) -> GroupStats {
        let mut stats = self.pool.2.stats();
        stats.allocations = self.allocations;
        stats
    }

    pub fn adopt(&mut self, id: PictureId, buffer: &Buffer) -> bool {
        let refusal = self.stream().map(|stream| stream.queue_target(id, buffer).err());
        refusal.is_some_and(|error| error.inspect(|error| log::info!("frames will be copied: {error}")).is_none())
    }

    pub fn start(&mut self, permit: Permit, work: &DecodeWork) -> Result<(), BackendError> {
        let job = translatable(&work.job).ok_or_else(|| BackendError::Failed("a device was given a still".into()))?;
        self.guarded(|stream| {
            if !stream.has_target(work.id) {
                stream.queue_target(work.id, &work.buffer)?;
            }
            stream.start(permit, &*job)
        })
    }

    pub fn collect(&mut self) -> Result<Option<Damage>, BackendError> {
        if self.stream().is_some() { self.guarded(Stream::collect) } else { Ok(None) }
    }

    /// An idle device stays set up. A refusal is forgotten, so that the next stream is judged by itself.
    pub fn reset(&mut self) {
        match self.stream() {
            Some(stream) if stream.in_flight() == 0 => stream.forget(),
            _ => self.current = None,
        }
    }
}
