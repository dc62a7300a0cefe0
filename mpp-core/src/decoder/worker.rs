//! A decoder's step: from packets through the parser to jobs, as far ahead as is useful and no further.

use std::collections::VecDeque;

use mpp_buffer::{Buffer, FieldOrder, Frame, Layout, Packet, PixelFormat};
use mpp_codec::{Event, Framing, Input, NewPicture, Parser, PictureId, WantedMotion};
use mpp_hal::{
    Backend, BackendError, BackendName, DecodeBackend, DecodeWork, Permit, Placement, Session, converted_colour,
};

use super::buffers::{BufferNeeds, Buffers, Epoch};
use super::describe::{check_depths, decoded_layout, output_layout, tagged, with_wanted_strides};
use super::display::Display;
use super::fields::Fields;
use super::picture::Picture;
use super::reader::parser_input;
use super::warnings::Warnings;
use super::{DecoderConfig, DecoderStats, Decoding, InfoChange};
use crate::context::{Ports, Request, Worker};
use crate::{Error, WaitingFor};

/// Parsing pauses at this many outputs that cannot go out yet, so that a run of errors takes bounded memory.
const MOST_BACKLOG: usize = 32;

/// The most pictures that one decoder has under way, however large the pool. Further threads help inside them.
const MOST_IN_FLIGHT: usize = 8;

pub(super) struct DecodeWorker {
    pub config: DecoderConfig,
    pub buffers: Buffers,
    session: Session,
    parser: Box<dyn Parser>,
    backend: DecodeBackend,
    /// Parsed while earlier pictures run, and not yet started.
    next: Option<Box<NewPicture>>,
    /// Started and not yet collected, oldest first.
    in_flight: VecDeque<PictureId>,
    /// The memory layout of the last picture parsed.
    shape: Option<Layout>,
    /// No later picture can refer to those that the back end holds, so the caller can have their buffers back.
    references_spent: bool,
    display: Display,
    /// The layout that frames go out in, once a picture has started.
    layout: Option<Layout>,
    /// The layout that the caller expects, or is being told of.
    pub announced: Option<Layout>,
    /// An info change waits for the caller's `info_change_ready`.
    unanswered: bool,
    /// The packet that is being parsed ends its stream, and another stream may follow.
    draining: bool,
    /// The latest picture was left out for its depths, and the caller has been told.
    refuses_depths: bool,
    warnings: Warnings,
    /// Why the device was given up. It is reported once the frames before it have gone out.
    device_failure: Option<Error>,
}

/// The memory that a picture is decoded into.
struct Target {
    buffer: Buffer,
    layout: Layout,
    /// The format that the stream codes, which the back end converts if the layout has another.
    coded_format: PixelFormat,
    /// The group that the buffer came from, if it can go out to the caller.
    shared_in: Option<Epoch>,
}

/// Why a picture did not start.
enum Held {
    Waiting(WaitingFor),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Held {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl DecodeWorker {
    pub fn new(config: DecoderConfig, session: &Session) -> Result<Self, Error> {
        config.check_motion()?;
        Ok(Self {
            buffers: Buffers::new(config.memory),
            session: session.clone(),
            parser: mpp_codec::new_parser(config.coding, config.parser_options()),
            backend: mpp_hal::open_decoder(config.backend, config.coding, config.device_choice(), session.waker())?,
            next: None,
            in_flight: VecDeque::new(),
            shape: None,
            references_spent: false,
            display: Display::default(),
            layout: None,
            announced: None,
            unanswered: false,
            draining: false,
            refuses_depths: false,
            warnings: Warnings::default(),
            device_failure: None,
            config,
        })
    }

    pub fn configure(&mut self, config: DecoderConfig) -> Result<(), Error> {
        self.config.check_change(&config)?;
        self.parser.set_options(config.parser_options());
        self.backend.set_timeout(config.device_timeout);
        self.config = config;
        Ok(())
    }

    /// Ignores an answer until the info-change frame has reached the output port, since it cannot be meant for that one.
    pub fn answer_info_change(&mut self) {
        self.unanswered &= self.display.backlog() > 0;
    }

    pub fn stats(&self) -> DecoderStats {
        let (frames, damaged_frames) = (self.display.frames, self.display.damaged_frames);
        let mut stats =
            DecoderStats { frames, damaged_frames, lost_slices: self.parser.lost_slices(), ..Default::default() };
        self.warnings.add_to(&mut stats);
        stats.skipped_pictures = self.parser.skipped_pictures();
        for group in self.buffers.stats().chain([self.backend.buffer_stats()]) {
            stats.buffers_used += group.used;
            stats.buffer_bytes += group.bytes;
            stats.allocations += group.allocations;
        }
        stats
    }

    /// Takes one step along the stream, or says why it cannot.
    fn advance(&mut self, ports: &Ports<Decoding>) -> Result<(), Held> {
        if let Some(error) = &self.device_failure {
            return Err(Held::Failed(error.clone()));
        }
        if let Some(picture) = self.next.take() {
            return self.start_next(picture, ports);
        }
        if self.display.backlog() >= MOST_BACKLOG {
            return Err(Held::Waiting(WaitingFor::Output));
        }
        match self.parser.next_event() {
            Ok(Some(Event::Decode(picture))) => {
                let refusal = check_depths(&picture.format, self.config.output_format).err();
                match (std::mem::replace(&mut self.refuses_depths, refusal.is_some()), refusal) {
                    (_, None) => self.next = Some(picture),
                    (false, Some(error)) => self.display.notify(Err(error.into())),
                    (true, Some(_)) => {}
                }
            }
            Ok(Some(Event::Output(id))) => {
                if let Some(layout) = self.layout {
                    self.display.show(id, layout, self.config.sort_pts);
                }
            }
            Ok(Some(Event::Warning(warning))) => self.warnings.note(warning),
            Ok(Some(Event::Discard(id))) => self.display.discard(id),
            Ok(Some(Event::EndOfStream)) => {
                self.references_spent = true;
                self.display.end_stream(self.draining);
            }
            Ok(None) => {
                ports.release_input();
                self.feed(ports.dequeue_input().ok_or(Held::Waiting(WaitingFor::Input))?);
            }
            Err(error) => self.display.notify(Err(error.into())),
        }
        Ok(())
    }

    fn feed(&mut self, Request { input: packet, tag, output, drains, .. }: Request<Packet>) {
        if !self.config.coding.is_video() && self.config.framing == Framing::AccessUnits {
            // A buffer that is still unused came with a packet that held no picture. This packet's must not get it.
            self.buffers.forget_supplied();
        }
        if let Some(buffer) = output {
            self.buffers.supply(buffer);
        }
        self.draining = drains;
        self.parser.push(Input { end_of_stream: packet.eos || drains, ..parser_input(&packet, tag) });
    }

    /// Starts the job of a parsed picture, or keeps the picture for a later step.
    fn start_next(&mut self, picture: Box<NewPicture>, ports: &Ports<Decoding>) -> Result<(), Held> {
        match self.gather(&picture, ports) {
            Ok((permit, target)) => Ok(self.start(*picture, permit, target, ports)?),
            Err(held) => {
                self.next = Some(picture);
                Err(held)
            }
        }
    }

    /// Gets all that a picture's job needs. The buffer comes last, so that none is held while something else is missing.
    fn gather(&mut self, picture: &NewPicture, ports: &Ports<Decoding>) -> Result<(Permit, Target), Held> {
        let decoded = decoded_layout(self.config.coding, &picture.format)?;
        // A picture of another size or format cannot refer to earlier ones.
        self.references_spent |= self.shape.replace(decoded.uncropped()) != Some(decoded.uncropped());
        let placement = self.backend.negotiate(picture)?.ok_or(Held::Waiting(WaitingFor::Work))?;
        let (decoded, size) = match placement {
            Placement::Software => (with_wanted_strides(decoded, self.config.output_format)?, 0),
            Placement::Device(terms) => (terms.layout.with_crop(decoded.crop())?, terms.size),
        };
        let output = output_layout(decoded, self.config.output_format)?;
        let size = output.size().max(if output == decoded { size } else { 0 });
        let needs = BufferNeeds::new(picture.format.frames_held, size);
        self.agree_on(output, needs, picture)?;
        self.check_lead(ports)?;
        let permit = self.session.reserve().ok_or(Held::Waiting(WaitingFor::Work))?;
        let may_share = !self.prepare_fields(picture)? && output == decoded;
        let target = match placement {
            Placement::Software => self.choose_target(decoded, output, may_share.then_some(needs))?,
            Placement::Device(_) => self.choose_device_target(picture.id, decoded, may_share.then_some(needs))?,
        };
        Ok((permit, target))
    }

    /// Says whether a picture will be split into fields, and has the de-interlacer ready if so.
    fn prepare_fields(&mut self, picture: &NewPicture) -> Result<bool, Error> {
        if !self.config.deinterlace || picture.properties.field_order == FieldOrder::Progressive {
            return Ok(false);
        }
        if self.display.fields.is_none() {
            self.display.fields = Some(Fields::new(&self.config, &self.session)?);
        }
        Ok(true)
    }

    /// Whether a picture whose buffer could go out, and which then has these `needs`, can have one that does.
    fn can_share(&self, needs: Option<BufferNeeds>) -> bool {
        needs.is_some_and(|needs| self.buffers.can_share(needs, self.display.owes_copies(&self.buffers)))
    }

    /// Takes the buffer that the caller will receive if the picture can be decoded in it, and otherwise a private one.
    fn choose_target(&mut self, decoded: Layout, output: Layout, needs: Option<BufferNeeds>) -> Result<Target, Held> {
        let (in_place, coded_format) = (self.decodes_in_place(), decoded.format());
        if in_place || self.can_share(needs) {
            let buffer = self.buffers.for_output(output.size())?.ok_or(Held::Waiting(WaitingFor::Buffer))?;
            if in_place || self.buffers.note_fitness(!buffer.is_uncached()) {
                return Ok(Target { buffer, layout: output, coded_format, shared_in: Some(self.buffers.epoch()) });
            }
        }
        Ok(Target { buffer: self.buffers.private(decoded.size())?, layout: decoded, coded_format, shared_in: None })
    }

    /// Takes a buffer of the caller's group if the device will, and otherwise one of the device's own. That goes out
    /// too, unless the caller has a group.
    fn choose_device_target(
        &mut self,
        id: PictureId,
        layout: Layout,
        needs: Option<BufferNeeds>,
    ) -> Result<Target, Held> {
        let (own, coded_format) = (self.buffers.epoch_of_own(), layout.format());
        if let Some(BufferNeeds { size, .. }) = needs.filter(|_| own.is_none() && self.can_share(needs)) {
            let size = self.buffers.size_to_ask(size, layout.size());
            let buffer = self.buffers.for_output(size)?.ok_or(Held::Waiting(WaitingFor::Buffer))?;
            if self.buffers.note_fitness(self.backend.adopt(id, &buffer)) {
                return Ok(Target { buffer, layout, coded_format, shared_in: Some(self.buffers.epoch()) });
            }
        }
        match self.backend.device_buffer() {
            Ok(buffer) => Ok(Target { buffer, layout, coded_format, shared_in: needs.and(own) }),
            // The pictures under way are not to be lost, and their end may free a buffer.
            Err(_) if !self.in_flight.is_empty() => Err(Held::Waiting(WaitingFor::Work)),
            Err(error) => {
                self.note_failure(error.clone())?;
                Err(error.into())
            }
        }
    }

    /// No picture refers to a still one, so the back end can write that straight in the format that goes out.
    fn decodes_in_place(&self) -> bool {
        !self.config.coding.is_video()
    }

    /// Hands the job to the back end, and the frame that it will fill to the display.
    fn start(
        &mut self,
        picture: NewPicture,
        permit: Permit,
        target: Target,
        ports: &Ports<Decoding>,
    ) -> Result<(), Error> {
        let (Target { buffer, layout, coded_format, shared_in }, in_place) = (target, self.decodes_in_place());
        let frame = match Frame::new(buffer.clone(), layout) {
            // The caller's buffer is too small. Only this picture is lost, since no other refers to it.
            Err(error) if in_place => {
                self.display.notify(Err(error.into()));
                return Ok(());
            }
            frame => frame?,
        };
        let NewPicture { id, properties, stamp, job, .. } = picture;
        let motion = self.config.motion.then(WantedMotion::default);
        if let Err(error) = self.backend.start(permit, DecodeWork { id, job, buffer, layout, motion: motion.clone() }) {
            return self.note_failure(error);
        }
        self.in_flight.push_back(id);
        self.references_spent = false;
        let (mut frame, put_at) = (tagged(frame, &properties, stamp), ports.latest_put());
        frame.colour = converted_colour(coded_format, frame.colour, layout.format(), frame.colour);
        if let Some(wanted) = motion {
            frame.meta.insert(wanted);
        }
        self.display.add(Picture { id, frame, tag: stamp.tag, put_at, shared_in, decoded: false, in_place });
        Ok(())
    }

    /// Gives up the jobs of a device that has failed. Any other error is passed on.
    fn note_failure(&mut self, error: BackendError) -> Result<(), Error> {
        if self.backend.in_use() != BackendName::V4l2 || matches!(error, BackendError::Panicked(_)) {
            return Err(error.into());
        }
        self.in_flight.clear();
        self.display.cut_short();
        self.device_failure = Some(error.into());
        Ok(())
    }

    /// Makes `layout` the one that frames go out in, asking the caller first if it wants to be asked.
    fn agree_on(&mut self, layout: Layout, needs: BufferNeeds, picture: &NewPicture) -> Result<(), Held> {
        let asks = self.config.info_change == InfoChange::Handshake;
        // The caller cannot know the coded size beforehand, and need not.
        let as_seen = |layout: Layout| (layout.format(), layout.crop(), layout.plane_layouts(), layout.size());
        if self.announced.replace(layout).map(as_seen) != Some(as_seen(layout)) && asks {
            let mut mark = tagged(Frame::info_change(layout), &picture.properties, picture.stamp);
            (mark.key, mark.discard) = (false, false);
            mark.meta.insert(needs);
            self.display.notify(Ok(mark));
            self.unanswered = true;
        }
        self.unanswered &= asks;
        if self.unanswered {
            return Err(Held::Waiting(WaitingFor::InfoChangeReady));
        }
        if self.layout.replace(layout) != Some(layout) {
            self.buffers.start_over();
        }
        Ok(())
    }

    /// Pauses when the decoder is far enough ahead of its caller to keep its share of the threads busy. Each further
    /// picture would cost a buffer, and would have left the cache by the time that it is read.
    fn check_lead(&self, ports: &Ports<Decoding>) -> Result<(), Held> {
        let lead = if self.config.fast_mode { self.session.share().min(MOST_IN_FLIGHT - 1) } else { 0 };
        if self.in_flight.len() > lead {
            return Err(Held::Waiting(WaitingFor::Work));
        }
        let finished = ports.outputs_waiting() + self.display.backlog().saturating_sub(self.in_flight.len());
        if finished > lead.max(1) { Err(Held::Waiting(WaitingFor::Output)) } else { Ok(()) }
    }

    fn deliver(&mut self, ports: &Ports<Decoding>) -> Result<Option<WaitingFor>, Error> {
        while let Some(damage) = self.backend.collect().or_else(|error| self.note_failure(error).map(|()| None))? {
            if let Some(id) = self.in_flight.pop_front() {
                self.display.mark_decoded(id, damage);
            }
        }
        if self.in_flight.is_empty() && std::mem::take(&mut self.references_spent) {
            self.backend.reset();
        }
        (self.display.hide_damage, self.display.deinterlace) = (self.config.hide_damage, self.config.deinterlace);
        self.display.deliver(ports, &self.session, &mut self.buffers)
    }
}

impl Worker<Decoding> for DecodeWorker {
    fn step(&mut self, ports: &Ports<Decoding>) -> Result<WaitingFor, Error> {
        loop {
            // Finished pictures go first. Copying one out frees its buffer, so that job must get a permit
            // before a new picture does.
            self.deliver(ports)?;
            let held = loop {
                if let Err(held) = self.advance(ports) {
                    break held;
                }
            };
            let backlog = self.display.backlog();
            let output_need = self.deliver(ports)?;
            if self.display.backlog() < backlog {
                continue;
            }
            return match (output_need, self.device_failure.clone().map_or(held, Held::Failed)) {
                _ if !self.in_flight.is_empty() || self.display.is_converting() => Ok(WaitingFor::Work),
                // A failure is reported only once the pictures before it have gone out, so that they are not lost.
                (Some(need), _) | (None, Held::Waiting(need)) => Ok(need),
                (None, Held::Failed(error)) => Err(error),
            };
        }
    }

    fn backend(&self) -> BackendName {
        self.backend.in_use()
    }

    fn reset(&mut self) {
        self.parser.reset();
        self.backend.reset();
        self.display.reset();
        self.buffers.forget_supplied();
        (self.next, self.refuses_depths, self.device_failure) = (None, false, None);
        self.in_flight.clear();
        if std::mem::take(&mut self.unanswered) {
            self.announced = None;
        }
    }
}
