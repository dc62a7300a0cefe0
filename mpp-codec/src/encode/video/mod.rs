//! Decides each picture of a video stream, in any codec: its type, its turn, its references, headers and QP.

pub(crate) mod level;
mod messages;
mod queue;
mod request;
mod sequence;
mod stamps;
mod sweep;
mod syntax;

pub(crate) use messages::SeiWriter;
use mpp_buffer::{Colour, Frame};
use queue::{Past, Queue};
use request::{Request, Schedule};
pub(crate) use sequence::{appearance, check_even_size, needs_idr};
pub(crate) use sweep::Sweep;
pub(crate) use syntax::{Messages, PlannedPicture, Structure, Syntax};

use super::look_ahead::{LookAheadJob, LookAheadResult};
use super::rate::{Budget, Class, Decision, FrameClock, Outcome, RateControl, Review, Role, RowShapes};
use super::references::{Kept, LongTermRequest, Placement, References};
use super::{
    Checked, Controller, Directed, Due, EncodeResult, Finished, Flush, ForceIdr, FrameError, FrameTags, MarkLongTerm,
    Motion, Next, PacketStats, PictureKind, PictureType, Plan, RateMode, Reference, Segments, SliceMode, Slicing,
    UseLongTerm, VideoJob, Wanted,
};
use crate::PictureId;

/// The most pictures from one IDR picture to the next. One comes in any case before the order count can overflow.
fn longest_gop(length: u32) -> u32 {
    const LONGEST: u32 = 1 << 29;
    if length == 0 { LONGEST } else { length.min(LONGEST) }
}

/// The job that the back end is working on.
#[derive(Clone, Debug)]
struct Running {
    request: Request,
    place: Placement,
    picture_type: PictureType,
    qp: u8,
    key: bool,
}

/// Whether the next key frame needs the parameter sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum HeaderNeed {
    Owed,
    AsTheModeSays,
    JustSent,
}

/// One video stream's controller.
pub struct VideoController<S: Syntax> {
    settings: Checked<S>,
    tags: FrameTags,
    /// The parameter sets since the last IDR picture.
    active_headers: Vec<u8>,
    header_need: HeaderNeed,
    references: References,
    numbering: S::Numbering,
    queue: Queue,
    idr_requested: bool,
    /// The position of the latest intra picture.
    last_intra: u32,
    /// The long-term picture that a frame was to use. If that frame is lost, the next one does.
    long_term_due: Option<u8>,
    clock: FrameClock,
    rate: RateControl,
    shapes: RowShapes,
    next_id: u64,
    running: Option<Running>,
}

impl<S: Syntax> VideoController<S> {
    fn structure(&self) -> &Structure {
        self.settings.setup.structure()
    }

    /// Ends the sequence: nothing can refer to its pictures, so the next one is an IDR picture with headers.
    fn start_sequence(&mut self) {
        self.references = self.structure().references.clone();
        self.header_need = HeaderNeed::Owed;
    }

    fn see_tags(&mut self, tags: FrameTags) {
        let input = &self.settings.input;
        if input.signalled(std::mem::replace(&mut self.tags, tags)) != input.signalled(tags) {
            self.start_sequence();
        }
    }

    fn long_term_request(&self, frame: &Frame) -> Result<LongTermRequest, FrameError> {
        let mark = frame.meta.get().map(|&MarkLongTerm(index)| index);
        let use_long_term = frame.meta.get().map(|&UseLongTerm(index)| index);
        let known = |index: &u8| self.structure().needs.long_term.contains(index);
        for index in mark.into_iter().chain(use_long_term) {
            FrameError::unless(known(&index), || {
                format!("long-term index {index} needs {} over {index}", self.settings.long_term_key())
            })?;
        }
        Ok(LongTermRequest { mark, use_long_term: use_long_term.or(self.long_term_due.filter(known)) })
    }

    fn idr_is_due(&self, long_term_request: LongTermRequest, directed: bool) -> bool {
        let counts = !directed && self.structure().sweep.is_none();
        self.idr_requested
            || self.references.kept().is_empty()
            || self.references.position() >= longest_gop(if counts { self.settings.gop.length } else { 0 })
            || long_term_request.use_long_term.is_some_and(|index| !self.references.holds_long_term(index))
    }

    fn past(&self) -> Past {
        let goes_on = !self.idr_requested && !self.references.kept().is_empty();
        Past { position: goes_on.then(|| self.references.position()), most_b_frames: self.structure().most_b_frames }
    }

    fn colour(&self, tags: FrameTags) -> Colour {
        self.settings.input.signalled(tags).0
    }

    fn look_ahead(&self, job: LookAheadJob, tags: FrameTags) -> Plan<LookAheadJob> {
        Plan { job, preamble: Vec::new(), colour: self.colour(tags), key: false }
    }

    fn place(&self, request: &Request) -> Placement {
        if let Some(schedule) = request.schedule.filter(|_| !request.idr && self.structure().most_b_frames > 0) {
            return self.references.place_in_group(request.id, schedule.place);
        }
        let place =
            self.references.place(&self.settings.gop.pattern, request.id, request.idr, request.long_term_request);
        if request.is_intra() { Placement { references: Vec::new(), restarts: true, ..place } } else { place }
    }

    /// Plans the first try at the next picture in coding order.
    fn start(&mut self, request: Request) -> Next<S::Job> {
        let (place, first) = (self.place(&request), self.references.kept().is_empty());
        let role = Role {
            class: class(&place),
            position: if request.is_intra() { 0 } else { self.references.position() - self.last_intra },
            forecast: request.schedule.map(|schedule| schedule.forecast),
            forced_qp: request.forced_qp,
            skip_bits: self.skip_bits(),
            can_skip: !first,
            level_bits: self.settings.setup.max_picture_bits(request.seconds, first),
        };
        let decision = self.rate.plan(role, request.seconds);
        self.act(request, decision)
    }

    fn slicing(&self) -> Slicing {
        match self.settings.slices.mode {
            SliceMode::Whole => Slicing::Whole,
            SliceMode::Bytes => Slicing::Bytes(self.settings.slices.size),
            SliceMode::Macroblocks => Slicing::Macroblocks(self.settings.slices.size),
        }
    }

    /// No less than the bits of a picture whose macroblocks are all skipped.
    fn skip_bits(&self) -> f64 {
        let &Structure { blocks, slice_units, .. } = self.structure();
        let slices = if let Slicing::Macroblocks(size) = self.slicing() { slice_units.div_ceil(size) } else { 1 };
        f64::from(256 * slices + blocks / 8)
    }

    /// Carries out what rate control has decided.
    fn act(&mut self, mut request: Request, decision: Decision) -> Next<S::Job> {
        let (picture_type, budget) = match decision {
            Decision::Drop => return Next::Finish(Finished::nothing(PictureType::Dropped)),
            Decision::Skip(qp) => {
                request = request.skipped();
                (Some(PictureType::Skipped), Budget::unsteered(qp, qp..=qp))
            }
            Decision::Code(budget) => (None, budget),
        };
        let place = self.place(&request);
        let picture_type = picture_type.unwrap_or(match class(&place) {
            Class::Intra if request.idr => PictureType::Idr,
            Class::Intra => PictureType::Intra,
            Class::VirtualIntra => PictureType::VirtualIntra,
            Class::Layer(_) => PictureType::Predicted,
            Class::Bipredicted(_) => PictureType::Bipredicted,
        });
        let recovery = self.structure().sweep.filter(|sweep| sweep.starts_at(place.picture.position));
        let key = request.idr || recovery.is_some();
        let mut preamble = self.headers_before(request.idr, key);
        let recovery = recovery.map(|sweep| sweep.pictures - 1);
        let messages = Messages {
            idr: request.idr,
            layer: place.picture.layer,
            tags: request.tags,
            recovery,
            user_data: &request.user_data,
        };
        S::write_messages(&self.settings, messages, &mut preamble);
        let job = self.job(&request, &place, picture_type, &budget, 8.0 * preamble.len() as f64);
        let plan = Plan { job, preamble, colour: self.colour(request.tags), key };
        self.running = Some(Running { request, place, picture_type, qp: budget.qp, key });
        Next::Code(Box::new(plan))
    }

    fn headers_before(&self, idr: bool, key: bool) -> Vec<u8> {
        let current = if idr { &S::headers(&self.settings, self.tags) } else { &self.active_headers };
        let due = match self.header_need {
            HeaderNeed::Owed => true,
            HeaderNeed::AsTheModeSays => S::repeats_headers(&self.settings),
            HeaderNeed::JustSent => false,
        };
        if key && (due || *current != self.active_headers) { current.clone() } else { Vec::new() }
    }

    fn job(&self, request: &Request, place: &Placement, kind: PictureType, budget: &Budget, spent: f64) -> S::Job {
        let ((width, height), kept) = (self.settings.input.coded_size(), self.references.kept());
        let reference =
            |kept: &Kept| Reference { id: kept.id, distance: place.picture.position.abs_diff(kept.position) };
        let varies = self.settings.rate.effective_mode() != RateMode::FixedQp && budget.qp_range.len() > 1;
        let job = VideoJob {
            id: place.picture.id,
            width,
            height,
            preset: self.settings.preset,
            kind: match kind {
                PictureType::Idr | PictureType::Intra => PictureKind::Intra,
                PictureType::Skipped => PictureKind::Skipped,
                PictureType::Bipredicted => PictureKind::Bipredicted,
                _ => PictureKind::Predicted,
            },
            references: place.references.iter().map(reference).collect(),
            future: place.future.as_ref().map(reference),
            depth: place.picture.depth,
            live: kept.iter().map(|kept| kept.id).collect(),
            is_reference: place.is_reference,
            qp: budget.qp,
            row_control: self.shapes.control(request.is_intra(), height.div_ceil(16), budget, spent),
            adaptive_qp: varies.then(|| budget.qp_range.clone()),
            looked_ahead: request.schedule.is_some(),
            dependants: longest_gop(self.settings.gop.length).saturating_sub(place.picture.position + 1),
            regions: request.regions.clone(),
            refresh: self.structure().sweep.and_then(|sweep| sweep.at(place.picture.position)),
            slicing: self.slicing(),
            wanted: Wanted { motion: request.wanted.motion || self.rate.wants_motion(), ..request.wanted },
        };
        S::job(&self.settings, &self.numbering, PlannedPicture { job, place, kept })
    }

    /// Takes a picture into the stream.
    fn keep(&mut self, running: &Running) {
        self.references.keep(&running.place);
        S::count(&mut self.numbering, &running.place);
        if running.request.is_intra() {
            self.last_intra = running.place.picture.position;
        }
        if running.request.idr {
            self.active_headers = S::headers(&self.settings, self.tags);
            self.idr_requested = false;
        }
        if running.key || self.header_need == HeaderNeed::JustSent {
            self.header_need = HeaderNeed::AsTheModeSays;
        }
        if running.picture_type != PictureType::Skipped {
            self.long_term_due = None;
        }
    }
}

impl<S: Syntax> Controller for VideoController<S> {
    type Setup = S;
    type Job = S::Job;
    type Feedback = EncodeResult;

    fn new(settings: Checked<S>) -> Self {
        Self {
            tags: settings.input.assumed_tags(),
            active_headers: Vec::new(),
            header_need: HeaderNeed::Owed,
            references: settings.setup.structure().references.clone(),
            numbering: S::Numbering::default(),
            queue: Queue::default(),
            idr_requested: false,
            last_intra: 0,
            long_term_due: None,
            clock: FrameClock::default(),
            rate: RateControl::new(&settings),
            shapes: RowShapes::default(),
            next_id: 0,
            running: None,
            settings,
        }
    }

    fn settings(&self) -> &Checked<S> {
        &self.settings
    }

    fn configure(&mut self, settings: Checked<S>) {
        let restarts = S::restarts(&self.settings, &settings);
        self.rate.configure(&settings);
        self.settings = settings;
        if restarts {
            self.start_sequence();
        }
    }

    fn request_idr(&mut self) {
        if self.queue.is_empty() { self.picture_lost() } else { self.queue.forces_key = true }
    }

    fn picture_lost(&mut self) {
        (self.idr_requested, self.header_need) = (true, HeaderNeed::Owed);
    }

    fn headers_sent(&mut self, tags: FrameTags) {
        // Between IDR pictures the active sets cannot be replaced, and what the caller has may be newer.
        if self.idr_is_due(LongTermRequest::default(), false) {
            self.see_tags(tags);
            (self.active_headers, self.header_need) = (S::headers(&self.settings, tags), HeaderNeed::JustSent);
        }
    }

    fn begin(&mut self, frame: &Frame) -> Result<Next<S::Job>, FrameError> {
        FrameError::check(frame, &self.settings)?;
        let long_term_request = self.long_term_request(frame)?;
        if self.queue.is_empty() {
            self.see_tags(FrameTags::of(frame));
        }
        if std::mem::take(&mut self.queue.forces_key) || frame.meta.get::<ForceIdr>().is_some() {
            self.request_idr();
        }
        self.long_term_due = long_term_request.use_long_term;
        let Some(seconds) = self.clock.tick(&self.settings.timing, frame.pts, long_term_request.mark.is_some()) else {
            return Ok(Next::Finish(Finished::nothing(PictureType::Thinned)));
        };
        self.next_id += 1;
        let request = Request::new(PictureId(self.next_id), frame, seconds);
        if self.settings.delays() {
            let id = request.id;
            let (preset, bit_depth) = (self.settings.preset, self.structure().bit_depth);
            let scan = self.look_ahead(LookAheadJob::Scan { id, preset, bit_depth }, request.tags);
            self.queue.hold(request, frame.pts, self.tags, &self.settings);
            return Ok(Next::Hold(id, scan));
        }
        self.queue.stamps.pass(frame.pts);
        let idr = self.idr_is_due(long_term_request, frame.meta.get::<Directed>().is_some());
        Ok(self.start(Request { idr, long_term_request, ..request }))
    }

    fn looked_ahead(&mut self, result: LookAheadResult) {
        let forecasts = match result {
            LookAheadResult::Scanned(scan) => return self.queue.scanned(scan),
            LookAheadResult::Group(forecasts) => forecasts,
        };
        if self.queue.starts_with_forced_key() {
            self.header_need = HeaderNeed::Owed;
        }
        let (past, coming) = (self.past(), self.queue.coming(self.past(), &self.settings.gop));
        let with_class = |Schedule { place, forecast, .. }| match place.depth {
            _ if place.position == 0 => (Class::Intra, forecast),
            0 => (Class::Layer(0), forecast),
            depth => (Class::Bipredicted(depth), forecast),
        };
        let group = self.queue.choose(&forecasts, past, &self.settings);
        self.rate.foresee(group.into_iter().map(with_class).collect(), coming);
    }

    fn next_due(&mut self, flush: Flush) -> Option<Due<S::Job>> {
        if let Some(request) = self.queue.next_picture() {
            self.see_tags(request.tags);
            return Some(Due::Frame(request.id, Box::new(self.start(request))));
        }
        let window = self.queue.window(self.past(), &self.settings.gop, flush, self.rate.base_qp())?;
        Some(Due::LookAhead(self.look_ahead(LookAheadJob::Choose(window), self.tags)))
    }

    fn review(&mut self, bytes: usize, result: EncodeResult) -> Next<S::Job> {
        let running = self.running.take().expect("a job is reviewed once, after it was planned");
        let macroblocks = self.structure().blocks;
        let outcome = outcome(bytes, &result, macroblocks, self.rate.wants_motion());
        if !matches!(running.picture_type, PictureType::Skipped | PictureType::Bipredicted) {
            self.shapes.observe(running.request.is_intra(), &result.rows);
        }
        let (filler_bits, over_limit, reencodes) = match self.rate.review(&outcome) {
            Review::Instead(decision) => return self.act(running.request, decision),
            Review::Keep { filler_bits, over_limit, reencodes } => (filler_bits, over_limit, reencodes),
        };
        self.keep(&running);
        let filler = S::filler((filler_bits / 8.0) as usize, running.place.picture.layer);
        let stats = PacketStats {
            picture_type: running.picture_type,
            start_qp: running.qp,
            average_qp: (result.qp_sum as f64 / f64::from(macroblocks)) as f32,
            layer: running.place.picture.layer,
            is_reference: running.place.is_reference,
            long_term_index: running.place.picture.long_term,
            blocks: result.blocks,
            squared_error: result.squared_error,
            reencodes,
            filler_bytes: filler.map_or(0, |filler| filler.bytes),
            over_limit,
        };
        let columns = self.settings.input.coded_size().0.div_ceil(16);
        let dts = running.request.schedule.map(|schedule| schedule.dts);
        let motion = running.request.wanted.motion.then_some(Motion { columns, blocks: result.motion });
        Next::Finish(Finished { coded: true, key: running.key, dts, filler, stats, motion, jpeg: None })
    }

    fn segments(&self, packet: &[u8]) -> Segments {
        S::segments(packet)
    }

    fn reset(&mut self) {
        let numbering = std::mem::take(&mut self.numbering);
        *self = Self { numbering, next_id: self.next_id, ..Self::new(self.settings.clone()) };
    }
}

fn class(place: &Placement) -> Class {
    match place.picture {
        _ if place.references.is_empty() => Class::Intra,
        picture if place.future.is_some() => Class::Bipredicted(picture.depth),
        _ if place.restarts => Class::VirtualIntra,
        picture => Class::Layer(picture.layer),
    }
}

fn outcome(bytes: usize, result: &EncodeResult, macroblocks: u32, with_motion: bool) -> Outcome {
    let share = |count: f64| count / f64::from(macroblocks);
    let moved = result.motion.iter().filter(|block| block.vector.iter().any(|quarters| quarters.unsigned_abs() >= 3));
    Outcome {
        bits: 8.0 * bytes as f64,
        qp: result.rows.iter().map(|row| f64::from(row.qp)).sum::<f64>() / result.rows.len() as f64,
        intra_share: share(result.blocks.intra.into()),
        moving_share: with_motion.then(|| share(moved.count() as f64)),
    }
}
