//! Takes each frame through the controller and the back end to the output port.

use std::collections::VecDeque;

use mpp_buffer::{BufferGroup, Frame, Packet};
use mpp_codec::encode::{FrameTags, Next, Osd, PictureType, Plan};
use mpp_codec::encoding::{AnyController, CheckedSettings, PictureJob};
use mpp_hal::{EncodeBackend, EncodeOutput, Session};

use super::current::{Coded, Current};
use super::{EncoderConfig, EncoderStats, Encoding};
use crate::context::{Ports, Worker};
use crate::{Error, WaitingFor};

/// What the caller has asked for between two frames.
#[derive(Default)]
struct Changes {
    /// They hold once this many inputs are done with.
    after: u64,
    settings: Option<CheckedSettings>,
    idr: bool,
    headers_sent: Option<FrameTags>,
}

/// Where the oldest frame is.
enum Stage {
    /// Still in the input queue, if there is one.
    Queued,
    /// Waiting for a place in the service.
    Planned(Current, Box<Plan<PictureJob>>),
    Running(Current),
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
    /// The caller's tag on the oldest frame.
    tag: Option<u64>,
    /// The oldest frame is the stream's last.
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
            stage: Stage::Queued,
            tag: None,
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
        }
        self.config = config;
        let settings = Some(self.checked.clone());
        let changes = self.next_changes(ports);
        (changes.settings, changes.headers_sent) = (settings, None);
        Ok(())
    }

    pub fn request_idr(&mut self, ports: &Ports<Encoding>) {
        let changes = self.next_changes(ports);
        (changes.idr, changes.headers_sent) = (true, None);
    }

    fn tags(&self) -> FrameTags {
        self.last_tags.unwrap_or_else(|| self.checked.input.assumed_tags())
    }

    pub fn headers(&self) -> Vec<u8> {
        self.controller.device_headers().map_or_else(|| self.checked.headers(self.tags()), <[u8]>::to_vec)
    }

    pub fn take_headers(&mut self, ports: &Ports<Encoding>) -> Vec<u8> {
        self.next_changes(ports).headers_sent = Some(self.tags());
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

    /// Starts on the next frame, and says whether there was one.
    fn begin(&mut self, ports: &Ports<Encoding>) -> bool {
        let Some(request) = ports.dequeue_input() else { return false };
        self.apply_changes();
        (self.tag, self.ends_stream) = (request.tag, request.input.eos);
        match Current::new(request, self.controller.settings()) {
            Err(error) => self.end_frame(Err(error), ports),
            Ok(current) if current.frame().buffer().is_none() => {
                self.end_frame(current.last_packet(Vec::new()).map_err(Error::from), ports);
            }
            Ok(current) => match self.controller.begin(current.frame()) {
                Ok(next) => {
                    self.last_tags = Some(FrameTags::of(current.frame()));
                    self.warn_of_unseen_osd(current.frame());
                    self.go_on(current, next, Coded::default(), ports);
                }
                Err(error) => {
                    drop(current);
                    self.end_frame(Err(error.into()), ports);
                }
            },
        }
        true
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
            Next::Code(plan) => return self.stage = Stage::Planned(current, plan),
            Next::Finish(finished) => finished,
        };
        let lost = matches!(finished.stats.picture_type, PictureType::Dropped | PictureType::Skipped);
        self.stats.frames += u64::from(finished.coded);
        self.stats.lost_frames += u64::from(lost);
        self.stats.over_limit += u64::from(finished.stats.over_limit);
        let packet = current.finish(finished, coded, self.controller.settings().slices.in_parts());
        if packet.is_err() {
            // Later pictures would refer to one that the caller never got.
            self.controller.request_idr();
        }
        self.end_frame(packet.map_err(Error::from), ports);
    }

    fn deliver(&mut self, mut packet: Result<Packet, Error>, ports: &Ports<Encoding>) {
        if let Ok(packet) = &mut packet {
            self.stats.bytes += packet.len() as u64;
            if self.controller.settings().slices.list_segments {
                packet.meta.insert(self.controller.segments(packet.data()));
            }
        }
        ports.enqueue_output(packet, self.tag);
    }

    fn end_frame(&mut self, packet: Result<Packet, Error>, ports: &Ports<Encoding>) {
        // The slot is free first, so that a caller who has the packet can put the next frame at once.
        ports.release_input();
        self.inputs_done += 1;
        self.deliver(packet, ports);
        if self.ends_stream {
            ports.end_stream();
        }
    }
}

impl Worker<Encoding> for EncodeWorker {
    fn step(&mut self, ports: &Ports<Encoding>) -> Result<WaitingFor, Error> {
        loop {
            if ports.output_room() == 0 && !matches!(self.stage, Stage::Planned(..)) {
                return Ok(WaitingFor::Output);
            }
            match std::mem::replace(&mut self.stage, Stage::Queued) {
                Stage::Queued if self.begin(ports) => {}
                Stage::Queued => return Ok(WaitingFor::Input),
                Stage::Planned(mut current, plan) => {
                    let Some(place) = self.session.reserve() else {
                        self.stage = Stage::Planned(current, plan);
                        return Ok(WaitingFor::Work);
                    };
                    self.backend.start(place, current.work(*plan, self.controller.settings()))?;
                    self.stage = Stage::Running(current);
                }
                Stage::Running(mut current) => match self.backend.collect()? {
                    None => {
                        self.stage = Stage::Running(current);
                        return Ok(WaitingFor::Work);
                    }
                    Some(EncodeOutput::Part(bytes)) => {
                        self.deliver(Ok(current.part(bytes)), ports);
                        self.stage = Stage::Running(current);
                    }
                    Some(EncodeOutput::Done { bytes, figures, reconstruction }) => {
                        let next = self.controller.review(current.sent + bytes.len(), figures);
                        self.go_on(current, next, Coded { bytes, reconstruction }, ports);
                    }
                },
            }
        }
    }

    fn reset(&mut self) {
        self.backend.reset();
        self.changes.clear();
        self.stage = Stage::Queued;
        self.controller.configure(self.checked.clone());
        self.controller.reset();
    }
}
