//! Takes each frame through the controller and the back end to the output port.

use std::collections::{BTreeMap, VecDeque};

use mpp_buffer::{BufferGroup, Frame, MemoryKind, Packet};
use mpp_codec::PictureId;
use mpp_codec::encode::{Due, Flush, FrameTags, Next, Osd, PictureType, Plan};
use mpp_codec::encoding::{AnyController, CheckedSettings, Feedback, PictureJob};
use mpp_hal::{EncodeBackend, EncodeOutput, EncodeWork, Session};

use super::current::{Coded, Current, Origin};
use super::{EncoderConfig, EncoderStats, Encoding};
use crate::context::{Ports, Worker};
use crate::{BackendName, Error, WaitingFor};

/// What the caller has asked for between two frames.
#[derive(Default)]
struct Changes {
    /// They hold once this many inputs are done with.
    after: u64,
    settings: Option<CheckedSettings>,
    idr: bool,
    headers_sent: Option<FrameTags>,
    /// The frames that are held must come out first.
    flush: bool,
}

/// What a job is for.
enum Purpose {
    Code(Current),
    /// The frame is then held under this id.
    Scan(PictureId, Current),
    Choose,
}

/// Where the one job at a time is.
enum Stage {
    Idle,
    /// Waiting for a permit from the service.
    Planned(Purpose, Box<Plan<PictureJob>>),
    Running(Purpose),
}

/// A packet, or the error in its place.
struct Output {
    packet: Result<Packet, Error>,
    origin: Origin,
    ends_stream: bool,
}

pub(super) struct EncodeWorker {
    /// The latest, which the controller may not have reached yet.
    pub config: EncoderConfig,
    pub checked: CheckedSettings,
    pub frames: BufferGroup,
    pub stats: EncoderStats,
    session: Session,
    controller: AnyController,
    backend: EncodeBackend,
    changes: VecDeque<Changes>,
    stage: Stage,
    /// The frames that the controller has not given back yet.
    held: BTreeMap<PictureId, Current>,
    /// The memory of their pictures.
    copies: BufferGroup,
    /// The output of a mark, or of a last frame that is not coded, which must follow theirs.
    parked: Option<(Result<Packet, Error>, Origin)>,
    /// What the output port has no room for. Each takes the place of a held frame, so a caller that takes a packet for
    /// each frame never stalls on a burst of them.
    ready: VecDeque<Output>,
    /// The stream's last frame has been taken.
    ends_stream: bool,
    inputs_done: u64,
    last_tags: Option<FrameTags>,
    warned_of_osd: bool,
}

impl EncodeWorker {
    pub fn new(config: EncoderConfig, session: &Session) -> Result<Self, Error> {
        let backend = mpp_hal::open_encoder(config.backend, &config, config.soc_device.as_ref(), session.waker())?;
        let checked = backend.accept(config.settings.clone(), None)?;
        config.warn_of_idle_keys(None);
        Ok(Self {
            frames: BufferGroup::internal(config.memory),
            stats: EncoderStats::default(),
            session: session.clone(),
            controller: AnyController::new(checked.clone()),
            backend,
            changes: VecDeque::new(),
            stage: Stage::Idle,
            held: BTreeMap::new(),
            copies: BufferGroup::internal(MemoryKind::Heap),
            parked: None,
            ready: VecDeque::new(),
            ends_stream: false,
            inputs_done: 0,
            last_tags: None,
            warned_of_osd: false,
            config,
            checked,
        })
    }

    /// The changes that come after all the frames that have been put in.
    fn next_changes(&mut self, ports: &Ports<Encoding>) -> &mut Changes {
        let after = self.inputs_done + ports.inputs_pending() as u64;
        if self.changes.back().is_none_or(|changes| changes.after != after) {
            self.changes.push_back(Changes { after, ..Changes::default() });
        }
        self.changes.back_mut().expect("there is one now")
    }

    pub fn configure(&mut self, config: EncoderConfig, ports: &Ports<Encoding>) -> Result<(), Error> {
        self.config.check_change(&config)?;
        self.checked = self.backend.accept(config.settings.clone(), Some(&self.checked))?;
        config.warn_of_idle_keys(Some(&self.config));
        if config.input != self.config.input {
            self.last_tags = self.last_tags.filter(|_| config.input.format == self.config.input.format);
            self.frames.clear();
            self.copies.clear();
        }
        self.config = config;
        let settings = Some(self.checked.clone());
        let changes = self.next_changes(ports);
        (changes.settings, changes.headers_sent, changes.flush) = (settings, None, true);
        Ok(())
    }

    pub fn request_idr(&mut self, ports: &Ports<Encoding>) {
        let changes = self.next_changes(ports);
        (changes.idr, changes.headers_sent) = (true, None);
    }

    pub fn flush(&mut self, ports: &Ports<Encoding>) {
        self.next_changes(ports).flush = true;
    }

    fn tags(&self) -> FrameTags {
        self.last_tags.unwrap_or_else(|| self.checked.input.assumed_tags())
    }

    pub fn headers(&self) -> Vec<u8> {
        self.controller.device_headers().map_or_else(|| self.checked.headers(self.tags()), <[u8]>::to_vec)
    }

    pub fn take_headers(&mut self, ports: &Ports<Encoding>) -> Vec<u8> {
        self.next_changes(ports).headers_sent = Some(self.tags());
        self.flush(ports);
        self.headers()
    }

    fn apply_changes(&mut self) {
        while let Some(changes) = self.changes.pop_front_if(|changes| changes.after <= self.inputs_done) {
            if let Some(settings) = changes.settings {
                self.controller.configure(settings);
            }
            if changes.idr {
                self.controller.request_idr();
            }
            if let Some(tags) = changes.headers_sent {
                self.controller.headers_sent(tags);
            }
        }
    }

    /// Whether the frames that are held must come out before another is taken.
    fn flushing(&self) -> Flush {
        let mut due = self.changes.iter().take_while(|changes| changes.after <= self.inputs_done);
        match self.ends_stream {
            true => Flush::End,
            false if self.parked.is_some() || due.any(|changes| changes.flush) => Flush::Now,
            false => Flush::No,
        }
    }

    /// Starts on the next input, and says whether it could.
    fn begin(&mut self, ports: &Ports<Encoding>) -> bool {
        let is_full = self.held.len() + self.ready.len() > self.controller.settings().gop.look_ahead.into();
        if is_full || (!self.held.is_empty() && self.flushing() != Flush::No) {
            return false;
        }
        let Some(request) = ports.dequeue_input() else { return false };
        self.apply_changes();
        let origin = Origin { tag: request.tag, put_at: ports.latest_put() };
        self.ends_stream = request.input.eos;
        match Current::new(request, origin, self.controller.settings()) {
            Err(error) => self.end_input(Err(error), origin, ports),
            Ok(mark) if mark.frame().buffer().is_none() => {
                self.parked = Some((mark.last_packet(Vec::new()).map_err(Error::from), origin));
                self.release_input(ports);
            }
            Ok(current) => match self.controller.begin(current.frame()) {
                Ok(next) => {
                    self.last_tags = Some(FrameTags::of(current.frame()));
                    self.warn_of_unseen_osd(current.frame());
                    self.go_on(current, next, Coded::default(), ports);
                }
                Err(error) => {
                    drop(current);
                    self.end_input(Err(error.into()), origin, ports);
                }
            },
        }
        true
    }

    /// Takes the next step for the frames that are held, and says whether there was one.
    fn resume(&mut self, ports: &Ports<Encoding>) -> bool {
        match self.controller.next_due(self.flushing()) {
            None => return false,
            Some(Due::LookAhead(plan)) => self.plan(Purpose::Choose, plan.map(PictureJob::LookAhead)),
            Some(Due::Frame(id, next)) => {
                let current = self.held.remove(&id).expect("the controller gives back what it has had held");
                self.go_on(current, *next, Coded::default(), ports);
            }
        }
        true
    }

    fn plan(&mut self, purpose: Purpose, plan: Plan<PictureJob>) {
        self.stage = Stage::Planned(purpose, Box::new(plan));
    }

    /// A region that misses the picture may be a privacy mask that was placed for another size or rotation.
    fn warn_of_unseen_osd(&mut self, frame: &Frame) {
        let size @ (width, height) = self.controller.settings().input.coded_size();
        let unseen = frame.meta.get().and_then(|Osd(regions)| regions.iter().find(|region| !region.shows_in(size)));
        if let Some(region) = unseen
            && !std::mem::replace(&mut self.warned_of_osd, true)
        {
            log::warn!("the OSD region {} is not drawn: it is empty or outside {width}x{height}", region.area);
        }
    }

    fn go_on(&mut self, current: Current, next: Next<PictureJob>, coded: Coded, ports: &Ports<Encoding>) {
        let finished = match next {
            Next::Code(plan) => return self.stage = Stage::Planned(Purpose::Code(current), plan),
            Next::Hold(id, plan) => return self.plan(Purpose::Scan(id, current), plan.map(PictureJob::LookAhead)),
            Next::Finish(finished) => finished,
        };
        let lost = matches!(finished.stats.picture_type, PictureType::Dropped | PictureType::Skipped);
        self.stats.frames += u64::from(finished.coded);
        self.stats.lost_frames += u64::from(lost);
        self.stats.over_limit += u64::from(finished.stats.over_limit);
        let (origin, was_held) = (current.origin, current.is_held);
        let packet = current.finish(finished, coded, self.controller.settings().slices.in_parts());
        if packet.is_err() {
            // Later pictures would refer to one that the caller never got.
            self.controller.picture_lost();
        }
        let packet = packet.map_err(Error::from);
        if was_held { self.end_frame(packet, origin) } else { self.end_input(packet, origin, ports) }
    }

    fn release_input(&mut self, ports: &Ports<Encoding>) {
        ports.release_input();
        self.inputs_done += 1;
    }

    /// Ends a frame that was not held.
    fn end_input(&mut self, packet: Result<Packet, Error>, origin: Origin, ports: &Ports<Encoding>) {
        // The slot is free first, so that a caller who has the packet can put the next frame at once.
        self.release_input(ports);
        if self.ends_stream { self.parked = Some((packet, origin)) } else { self.end_frame(packet, origin) }
    }

    fn end_frame(&mut self, mut packet: Result<Packet, Error>, origin: Origin) {
        let ends_stream = self.ends_stream && self.held.is_empty() && self.parked.is_none();
        packet.iter_mut().for_each(|packet| packet.eos = ends_stream);
        self.deliver(Output { packet, origin, ends_stream });
    }

    fn deliver(&mut self, mut output: Output) {
        if let Ok(packet) = &mut output.packet {
            self.stats.bytes += packet.len() as u64;
            if self.controller.settings().slices.list_segments {
                packet.meta.insert(self.controller.segments(packet.data()));
            }
        }
        self.ready.push_back(output);
    }

    /// Moves what is ready to the output port, as far as it has room.
    fn hand_out(&mut self, ports: &Ports<Encoding>) {
        let is_drained = self.held.is_empty() && matches!(self.stage, Stage::Idle);
        if let Some((packet, origin)) = self.parked.take_if(|_| is_drained) {
            self.end_frame(packet, origin);
        }
        while let Some(Output { packet, origin, ends_stream }) = self.ready.pop_front_if(|_| ports.output_room() > 0) {
            ports.enqueue_earlier_output(packet, origin.tag, origin.put_at);
            if ends_stream {
                ports.end_stream();
            }
        }
    }

    fn work(&self, purpose: &mut Purpose, plan: Plan<PictureJob>) -> EncodeWork {
        let settings = self.controller.settings();
        match purpose {
            Purpose::Code(current) | Purpose::Scan(_, current) => current.work(plan, settings),
            Purpose::Choose => {
                let (frame, osd) = Default::default();
                EncodeWork { plan, frame, input: settings.input.clone(), osd, in_parts: false }
            }
        }
    }

    /// Takes in an output of the job that is running.
    fn collected(&mut self, purpose: Purpose, output: EncodeOutput, ports: &Ports<Encoding>) -> Result<(), Error> {
        match (purpose, output) {
            (Purpose::Code(mut current), EncodeOutput::Part(bytes)) => {
                self.deliver(Output { packet: Ok(current.part(bytes)), origin: current.origin, ends_stream: false });
                self.stage = Stage::Running(Purpose::Code(current));
            }
            (Purpose::Code(current), EncodeOutput::Done { bytes, feedback, reconstruction }) => {
                let next = self.controller.review(current.sent + bytes.len(), feedback);
                self.go_on(current, next, Coded { bytes, reconstruction }, ports);
            }
            (purpose, EncodeOutput::Done { feedback: Feedback::LookAhead(result), reconstruction, .. }) => {
                self.controller.looked_ahead(result);
                if let Purpose::Scan(id, mut current) = purpose {
                    current.hold(reconstruction.map(|prepared| *prepared).unwrap_or_default(), &self.copies)?;
                    self.held.insert(id, current);
                    self.release_input(ports);
                }
            }
            _ => unreachable!("a look-ahead job has one output, with its own feedback"),
        }
        Ok(())
    }
}

impl Worker<Encoding> for EncodeWorker {
    fn step(&mut self, ports: &Ports<Encoding>) -> Result<WaitingFor, Error> {
        loop {
            self.hand_out(ports);
            let has_room = ports.output_room() > 0;
            if !has_room && !self.controller.settings().delays() && !matches!(self.stage, Stage::Planned(..)) {
                return Ok(WaitingFor::Output);
            }
            match std::mem::replace(&mut self.stage, Stage::Idle) {
                // Inputs go first, so that a live source gets its buffers back between the pictures of a group.
                Stage::Idle if self.begin(ports) || self.resume(ports) => {}
                Stage::Idle => return Ok(if has_room { WaitingFor::Input } else { WaitingFor::Output }),
                Stage::Planned(mut purpose, plan) => {
                    let Some(permit) = self.session.reserve() else {
                        self.stage = Stage::Planned(purpose, plan);
                        return Ok(WaitingFor::Work);
                    };
                    let work = self.work(&mut purpose, *plan);
                    self.backend.start(permit, work)?;
                    self.stage = Stage::Running(purpose);
                }
                Stage::Running(purpose) => {
                    let Some(output) = self.backend.collect()? else {
                        self.stage = Stage::Running(purpose);
                        return Ok(WaitingFor::Work);
                    };
                    self.collected(purpose, output, ports)?;
                }
            }
        }
    }

    fn backend(&self) -> BackendName {
        self.config.backend.without_choice()
    }

    fn reset(&mut self) {
        self.backend.reset();
        self.changes.clear();
        self.held.clear();
        self.ready.clear();
        (self.stage, self.parked, self.ends_stream) = (Stage::Idle, None, false);
        self.controller.configure(self.checked.clone());
        self.controller.reset();
    }
}
