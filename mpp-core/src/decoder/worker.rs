//! A decoder's step: from packets through the parser to jobs, as far ahead as is useful and no further.

use std::collections::VecDeque;

use mpp_buffer::{FieldOrder, Frame, Layout, Packet};
use mpp_codec::{Event, Framing, NewPicture, Parser, PictureId};
use mpp_hal::{DecodeBackend, DecodeWork, Session, converted_colour};

use super::buffers::{BufferNeeds, Buffers};
use super::describe::{decoded_layout, output_layout, tagged};
use super::display::{Display, Picture};
use super::fields::Fields;
use super::reader::parser_input;
use super::{DecoderConfig, DecoderStats, Decoding, InfoChange};
use crate::context::{Ports, Request, Worker};
use crate::{Error, WaitingFor};

/// Parsing pauses at this many outputs that cannot go out yet, so that a run of errors takes bounded memory.
const MOST_BACKLOG: usize = 32;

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
    /// An info change has not been answered.
    unanswered: bool,
    warned_of_depth: bool,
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
        Ok(Self {
            buffers: Buffers::new(config.memory),
            session: session.clone(),
            parser: mpp_codec::new_parser(config.coding, config.parser_options()),
            backend: mpp_hal::open_decoder(config.backend, config.coding)?,
            next: None,
            in_flight: VecDeque::new(),
            shape: None,
            references_spent: false,
            display: Display::default(),
            layout: None,
            announced: None,
            unanswered: false,
            warned_of_depth: false,
            config,
        })
    }

    pub fn configure(&mut self, config: DecoderConfig) -> Result<(), Error> {
        self.config.check_change(&config)?;
        self.parser.set_options(config.parser_options());
        self.config = config;
        Ok(())
    }

    /// An answer counts only once the question has gone out.
    pub fn answer_info_change(&mut self) {
        self.unanswered &= self.display.backlog() > 0;
    }

    pub fn stats(&self) -> DecoderStats {
        let (frames, damaged_frames) = (self.display.frames, self.display.damaged_frames);
        let mut stats =
            DecoderStats { frames, damaged_frames, lost_slices: self.parser.lost_slices(), ..Default::default() };
        for group in self.buffers.stats() {
            stats.buffers_used += group.used;
            stats.buffer_bytes += group.bytes;
            stats.allocations += group.allocations;
        }
        stats
    }

    /// Takes one step along the stream, or says why it cannot.
    fn advance(&mut self, ports: &Ports<Decoding>) -> Result<(), Held> {
        if self.next.is_some() {
            return self.start_next(ports);
        }
        if self.display.backlog() >= MOST_BACKLOG {
            return Err(Held::Waiting(WaitingFor::Output));
        }
        match self.parser.next_event() {
            Ok(Some(Event::Decode(picture))) => self.next = Some(picture),
            Ok(Some(Event::Output(id))) => {
                if let Some(layout) = self.layout {
                    self.display.show(id, layout, self.config.sort_pts);
                }
            }
            Ok(Some(Event::EndOfStream)) => {
                self.references_spent = true;
                self.display.notify(Ok(Frame::end_of_stream()));
            }
            Ok(None) => {
                ports.release_input();
                self.feed(ports.dequeue_input().ok_or(Held::Waiting(WaitingFor::Input))?);
            }
            Err(error) => self.display.notify(Err(error.into())),
        }
        Ok(())
    }

    fn feed(&mut self, Request { input: packet, tag, output, .. }: Request<Packet>) {
        if !self.config.coding.is_video() && self.config.framing == Framing::AccessUnits {
            // Any that is left came with a packet that held no picture.
            self.buffers.forget_supplied();
        }
        if let Some(buffer) = output {
            self.buffers.supply(buffer);
        }
        self.parser.push(parser_input(&packet, tag));
    }

    fn start_next(&mut self, ports: &Ports<Decoding>) -> Result<(), Held> {
        let Some(format) = self.next.as_ref().map(|picture| picture.format) else { return Ok(()) };
        let (layout, needs) = (decoded_layout(self.config.coding, &format)?, BufferNeeds::new(format.frames_held));
        self.references_spent |= self.shape.replace(layout.uncropped()) != Some(layout.uncropped());
        let output = output_layout(layout, self.config.output_format)?;
        self.agree_on(output, needs)?;
        self.check_lead(ports)?;
        let place = self.session.reserve().ok_or(Held::Waiting(WaitingFor::Work))?;
        let (in_place, own_format) = (!self.config.coding.is_video(), layout.format());
        let layout = if in_place { output } else { layout };
        let interlaced = |picture: &NewPicture| picture.properties.field_order != FieldOrder::Progressive;
        let splits = self.config.deinterlace && self.next.as_deref().is_some_and(interlaced);
        if splits && format.bit_depth > 8 && !std::mem::replace(&mut self.warned_of_depth, true) {
            log::warn!("the de-interlacer takes only 8 bits, so these frames of {} stay interlaced", format.bit_depth);
        }
        if splits && self.display.fields.is_none() {
            self.display.fields = Some(Fields::new(&self.config, &self.session)?);
        }
        let shared = in_place
            || (output == layout && !splits && self.buffers.can_share(needs, self.display.owes_copies(&self.buffers)));
        let buffer = match shared {
            true => self.buffers.for_output(layout.size())?.ok_or(Held::Waiting(WaitingFor::Buffer))?,
            false => self.buffers.private(layout.size())?,
        };
        let Some(picture) = self.next.take() else { return Ok(()) };
        let frame = match Frame::new(buffer.clone(), layout) {
            // The caller's buffer is too small, and no other picture needs this one.
            Err(error) if in_place => {
                self.display.notify(Err(error.into()));
                return Ok(());
            }
            frame => frame?,
        };
        let NewPicture { id, properties, stamp, job, .. } = *picture;
        self.backend.start(place, DecodeWork { job, buffer, layout })?;
        self.in_flight.push_back(id);
        self.references_spent = false;
        let (mut frame, shared_in) = (tagged(frame, &properties, stamp), shared.then(|| self.buffers.epoch()));
        frame.colour = converted_colour(own_format, frame.colour, layout.format(), frame.colour);
        self.display.add(Picture {
            id,
            frame,
            tag: stamp.tag,
            put_at: ports.latest_put(),
            shared_in,
            decoded: false,
            in_place,
        });
        Ok(())
    }

    /// Makes `layout` the one that frames go out in, asking the caller first if it wants to be asked.
    fn agree_on(&mut self, layout: Layout, needs: BufferNeeds) -> Result<(), Held> {
        let asks = self.config.info_change == InfoChange::Handshake;
        if self.announced.replace(layout) != Some(layout)
            && asks
            && let Some(picture) = &self.next
        {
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
            self.buffers.free_own();
        }
        Ok(())
    }

    /// Each picture ahead of the caller costs a buffer and cools the cache, so the lead is only what keeps the
    /// session's share of the threads busy.
    fn check_lead(&self, ports: &Ports<Decoding>) -> Result<(), Held> {
        let lead = if self.config.fast_mode { self.session.share() } else { 0 };
        if self.in_flight.len() > lead {
            return Err(Held::Waiting(WaitingFor::Work));
        }
        let finished = ports.outputs_waiting() + self.display.backlog().saturating_sub(self.in_flight.len());
        if finished > lead.max(1) { Err(Held::Waiting(WaitingFor::Output)) } else { Ok(()) }
    }

    fn deliver(&mut self, ports: &Ports<Decoding>) -> Result<Option<WaitingFor>, Error> {
        while let Some(damage) = self.backend.collect()? {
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
            // First, since copies at output free buffers and must get a place before new pictures do.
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
            return match (output_need, held) {
                _ if !self.in_flight.is_empty() || self.display.is_converting() => Ok(WaitingFor::Work),
                // A failure waits its turn too, so that the pictures before it are not lost.
                (Some(need), _) | (None, Held::Waiting(need)) => Ok(need),
                (None, Held::Failed(error)) => Err(error),
            };
        }
    }

    fn reset(&mut self) {
        self.parser.reset();
        self.backend.reset();
        self.display.reset();
        self.buffers.forget_supplied();
        self.next = None;
        self.in_flight.clear();
        if std::mem::take(&mut self.unanswered) {
            self.announced = None;
        }
    }
}
