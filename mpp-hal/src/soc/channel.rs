//! One stream on one core: its registers, its pictures going in, and their bytes coming back.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use mpp_buffer::{Frame, PixelFormat};
use mpp_codec::encode::{PictureType, Reconstruction};
use mpp_codec::encoding::{Feedback, PictureJob};
use mpp_codec::h264::encode::{DeviceFeedback, DeviceJob};
use mpp_osal::Helpers;
use mpp_osal::time::Deadline;

use super::device::CoreLease;
use super::program::{Outline, Program, aspect_idc};
use super::register::{Fields, Register, Word};
use super::register_map::{Enable, GopSlot, Unit};
use super::{Picture, SocError};
use crate::soft::Scratch;
use crate::{BackendError, EncodeOutput, EncodeWork};

pub(super) struct Channel {
    lease: Arc<CoreLease>,
    scratch: Scratch,
    /// `None` until the first picture after the start or a reset.
    stream: Option<Stream>,
}

/// What the driver knows of a core that it has started.
#[derive(Default)]
struct Stream {
    outline: Option<Outline>,
    written: Vec<Word>,
    kilobits: Option<u32>,
    disabled: Option<bool>,
    /// The pictures from the last IDR picture on.
    pictures: u64,
    idr_owed: bool,
}

/// A picture that the core has not given back yet.
pub(super) struct InFlight {
    job: DeviceJob,
    /// The data path may still be reading it.
    _frame: Frame,
    timeout: Duration,
    deadline: Deadline,
}

pub(super) enum Progress {
    Done(EncodeOutput),
    Waiting(Box<InFlight>),
}

impl Channel {
    pub fn new(lease: Arc<CoreLease>) -> Self {
        Self { lease, scratch: Scratch::default(), stream: None }
    }

    /// Brings the registers up to date and sends the picture. It never waits for the device.
    pub fn send(&mut self, work: EncodeWork, helpers: &dyn Helpers) -> Result<Progress, BackendError> {
        let EncodeWork { plan, frame, input, osd, .. } = work;
        let PictureJob::Device(job) = plan.job else {
            return Err(BackendError::Failed("the SOC core plans its own pictures, and takes no other job".into()));
        };
        let program: &Program = (&*job.setup as &dyn Any).downcast_ref().expect("this driver accepted the settings");
        let mut outline = program.outline.clone();
        outline.words.push(aspect_idc(job.aspect_ratio).word());
        outline.video.colour = plan.colour;
        let stream = self.stream.get_or_insert_with(|| {
            self.lease.distrust_selector();
            Stream::default()
        });
        stream.prepare(&self.lease, program, outline, job.idr)?;
        if program.paused || program.disabled {
            let feedback = Feedback::Device(DeviceFeedback::default());
            return Ok(Progress::Done(EncodeOutput::Done { bytes: Vec::new(), feedback, reconstruction: None }));
        }
        let field_order = frame.field_order;
        let mut frame = match program.untouched {
            true => frame,
            false => self.scratch.prepare(frame, PixelFormat::Nv12, &input, &osd, plan.colour, helpers)?,
        };
        frame.field_order = field_order;
        let mut picture = Picture::new(&frame);
        (picture.helpers, picture.wanted) = (helpers, job.wanted);
        self.lease.data_path().send(self.lease.core, picture).map_err(SocError::of_data_path)?;
        let timeout = program.timeout;
        self.receive(
            Box::new(InFlight { job, _frame: frame, timeout, deadline: Deadline::after(timeout) }),
            Duration::ZERO,
        )
    }

    /// Looks for the picture's bytes for at most `wait`.
    pub fn receive(&mut self, in_flight: Box<InFlight>, wait: Duration) -> Result<Progress, BackendError> {
        let (core, too_late) = (self.lease.core, in_flight.deadline.has_passed());
        let mut packet = match self.lease.data_path().receive(core, wait).map_err(SocError::of_data_path)? {
            Some(packet) => packet,
            None if too_late => return Err(SocError::Stopped { core, timeout: in_flight.timeout }.into()),
            None => return Ok(Progress::Waiting(in_flight)),
        };
        let reconstruction = packet.meta.remove().map(|Reconstruction(frame)| Box::new(frame));
        let no_slice = || SocError::DataPath("it gave a packet that holds no H.264 slice".into());
        let (bytes, feedback) = in_flight.job.finish(packet, self.lease.current_qp()?).ok_or_else(no_slice)?;
        if let Some(stream) = &mut self.stream {
            stream.count(feedback.picture_type() == PictureType::Idr);
        }
        Ok(Progress::Done(EncodeOutput::Done { bytes, feedback: Feedback::Device(feedback), reconstruction }))
    }

    /// Ends the stream, and leaves the core paused and off.
    pub fn stop(&mut self) {
        if self.stream.take().is_none() {
            return;
        }
        self.lease.distrust_selector();
        let (paused, off) = (self.lease.write([Enable { run: false }.word()]), self.lease.set_disabled(true));
        if let Err(error) = paused.and(off) {
            log::warn!("cannot turn SOC core {} off: {error}", self.lease.core);
        }
        self.lease.data_path().stop(self.lease.core);
    }
}

impl Stream {
    /// Writes what differs from the last picture's. A restart is: pause, set up, start, run.
    fn prepare(&mut self, lease: &CoreLease, program: &Program, outline: Outline, idr: bool) -> Result<(), SocError> {
        // A run of P pictures is latched, so an IDR picture in a slot would wait for the end of the round.
        let hurries = idr && program.idr_restarts && !outline.gop.wraps_after(self.pictures);
        let restarts = hurries || self.outline.as_ref() != Some(&outline);
        self.idr_owed |= idr || restarts;
        if restarts {
            self.write(lease, [Enable { run: false }.word()])?;
        }
        let slots = if self.idr_owed { outline.gop.opening() } else { outline.gop.steady };
        self.write(lease, outline.words.iter().chain(&program.live).copied().chain(GopSlot::words(slots)))?;
        if self.kilobits.replace(program.kilobits) != Some(program.kilobits) {
            lease.data_path().set_bit_rate(lease.core, program.kilobits).map_err(SocError::of_data_path)?;
        }
        if restarts {
            lease.data_path().start(lease.core, &outline.video).map_err(SocError::of_data_path)?;
            (self.outline, self.pictures) = (Some(outline), 0);
        }
        if self.disabled.replace(program.disabled) != Some(program.disabled) {
            lease.set_disabled(program.disabled)?;
        }
        self.write(lease, [Enable { run: !program.paused }.word()])
    }

    fn write(&mut self, lease: &CoreLease, words: impl IntoIterator<Item = Word>) -> Result<(), SocError> {
        let changed: Vec<Word> = words.into_iter().filter(|word| !self.written.contains(word)).collect();
        lease.write(changed.iter().copied())?;
        self.written.retain(|old| changed.iter().all(|new| new.about != old.about));
        self.written.extend(changed);
        Ok(())
    }

    fn count(&mut self, idr: bool) {
        self.pictures = if idr { 1 } else { self.pictures + 1 };
        if idr {
            self.idr_owed = false;
            // The core has cleared it.
            let one_shot = GopSlot::once(Unit::OneShotIdr).bits() as u16;
            self.written
                .iter_mut()
                .filter(|word| word.is_slot() && word.value == one_shot)
                .for_each(|word| word.value = 0);
        }
    }
}
