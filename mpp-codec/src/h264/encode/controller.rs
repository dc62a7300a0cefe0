//! Decides each picture of an H.264 stream: its type, references, headers and QP.

use mpp_buffer::{Colour, Frame};

use super::messages::{filler, info_messages, user_data, write_recovery_point};
use super::nal_writer::segments;
use super::sequence::needs_idr;
use super::slice_header::Numbering;
use super::{EncodeJob, EncodeResult, PictureKind, QpRegion, Reference, Sequence, level_choice};
use crate::PictureId;
use crate::encode::rate::{Budget, Class, Decision, FrameClock, Outcome, RateControl, Review, Role, RowShapes};
use crate::encode::references::{Placement, References, Wishes};
use crate::encode::{
    Checked, Controller, Directed, Finished, ForceIdr, FrameError, FrameQp, FrameTags, HeaderMode, MarkLongTerm,
    Motion, Next, PacketStats, PictureType, Plan, RateMode, Roi, RoiRegion, Segments, SliceMode, Slicing, UseLongTerm,
    Wanted,
};

/// An IDR picture comes at least this often, before the order count can overflow.
const LONGEST_GOP: u32 = 1 << 29;

/// What the caller asked of the frame that is being coded.
#[derive(Clone, Debug)]
struct Request {
    id: PictureId,
    idr: bool,
    /// It is IDR, or has I slices all the same.
    intra: bool,
    wishes: Wishes,
    regions: Vec<QpRegion>,
    user_data: Vec<u8>,
    wanted: Wanted,
    colour: Colour,
}

/// The job that is out.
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
enum HeaderDebt {
    Owed,
    AsTheModeSays,
    JustSent,
}

/// One H.264 stream's controller.
pub struct H264Controller {
    settings: Checked<Sequence>,
    tags: FrameTags,
    /// The parameter sets since the last IDR picture.
    active_headers: Vec<u8>,
    header_debt: HeaderDebt,
    references: References,
    numbering: Numbering,
    idr_requested: bool,
    /// The position of the latest intra picture.
    last_intra: u32,
    /// The long-term picture that a frame was to use. If that frame is lost, the next one does.
    leap_due: Option<u8>,
    clock: FrameClock,
    rate: RateControl,
    shapes: RowShapes,
    next_id: u64,
    running: Option<Running>,
}

impl H264Controller {
    fn sequence(&self) -> &Sequence {
        &self.settings.setup
    }

    /// Ends the sequence: nothing can refer to its pictures, so the next one is an IDR picture with headers.
    fn start_sequence(&mut self) {
        self.references = self.sequence().references();
        self.header_debt = HeaderDebt::Owed;
    }

    fn see_tags(&mut self, tags: FrameTags) {
        let input = &self.settings.input;
        if input.signalled(std::mem::replace(&mut self.tags, tags)) != input.signalled(tags) {
            self.start_sequence();
        }
    }

    fn wishes(&self, frame: &Frame) -> Result<Wishes, FrameError> {
        let mark = frame.meta.get().map(|&MarkLongTerm(index)| index);
        let use_long_term = frame.meta.get().map(|&UseLongTerm(index)| index);
        let known = |index: &u8| self.sequence().needs.long_term.contains(index);
        for index in mark.into_iter().chain(use_long_term) {
            FrameError::unless(known(&index), || format!("long-term index {index} needs h264:max_ltr over {index}"))?;
        }
        Ok(Wishes { mark, use_long_term: use_long_term.or(self.leap_due.filter(known)) })
    }

    fn idr_is_due(&self, wishes: Wishes, directed: bool) -> bool {
        let counts = !directed && self.sequence().sweep.is_none();
        let gop = Some(self.settings.gop.length).filter(|&length| length > 0 && counts);
        self.idr_requested
            || self.references.kept().is_empty()
            || self.references.position() >= gop.unwrap_or(LONGEST_GOP).min(LONGEST_GOP)
            || wishes.use_long_term.is_some_and(|index| !self.references.holds_long_term(index))
    }

    fn request(&mut self, frame: &Frame, wishes: Wishes) -> Request {
        let region = |&RoiRegion { area, qp, force_intra }| QpRegion {
            columns: area.left / 16..(area.left + area.width).div_ceil(16),
            rows: area.top / 16..(area.top + area.height).div_ceil(16),
            qp,
            force_intra,
        };
        self.next_id += 1;
        let directed = frame.meta.get::<Directed>();
        let idr = self.idr_is_due(wishes, directed.is_some());
        Request {
            id: PictureId(self.next_id),
            idr,
            intra: idr || directed.is_some_and(|directed| directed.intra),
            wishes,
            regions: frame.meta.get().map_or_else(Vec::new, |Roi(regions)| regions.iter().map(region).collect()),
            user_data: user_data(frame),
            wanted: Wanted::by(frame),
            colour: self.settings.input.signalled(self.tags).0,
        }
    }

    fn place(&self, request: &Request) -> Placement {
        let place = self.references.place(&self.settings.gop.pattern, request.id, request.idr, request.wishes);
        if request.intra { Placement { references: Vec::new(), restarts: true, ..place } } else { place }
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
        let macroblocks = self.sequence().sps.frame_size_in_mbs();
        let slices = if let Slicing::Macroblocks(size) = self.slicing() { macroblocks.div_ceil(size) } else { 1 };
        f64::from(256 * slices + macroblocks / 8)
    }

    /// Carries out what rate control has decided.
    fn act(&mut self, mut request: Request, decision: Decision) -> Next<EncodeJob> {
        let (picture_type, budget) = match decision {
            Decision::Drop => return Next::Finish(Finished::nothing(PictureType::Dropped)),
            Decision::Skip(qp) => {
                // An IDR picture or a leap to a long-term picture waits for a frame that has bits.
                request =
                    Request { idr: false, intra: false, wishes: Wishes::default(), regions: Vec::new(), ..request };
                request.user_data.clear();
                (Some(PictureType::Skipped), Budget { qp, qp_range: qp..=qp, expected_bits: 0.0, size_range: None })
            }
            Decision::Code(budget) => (None, budget),
        };
        let place = self.place(&request);
        let picture_type = picture_type.unwrap_or(match class(&place) {
            Class::Intra if request.idr => PictureType::Idr,
            Class::Intra => PictureType::Intra,
            Class::VirtualIntra => PictureType::VirtualIntra,
            Class::Layer(_) => PictureType::Predicted,
        });
        let recovery = self.sequence().sweep.filter(|sweep| sweep.starts_at(place.picture.position));
        let key = request.idr || recovery.is_some();
        let mut preamble = self.headers_before(request.idr, key);
        if let Some(sweep) = recovery {
            write_recovery_point(&mut preamble, sweep.pictures - 1);
        }
        preamble.extend_from_slice(&request.user_data);
        let job = self.job(&request, &place, picture_type, &budget, 8.0 * preamble.len() as f64);
        let plan = Plan { job, preamble, colour: request.colour, key };
        self.running = Some(Running { request, place, picture_type, qp: budget.qp, key });
        Next::Code(Box::new(plan))
    }

    fn headers_before(&self, idr: bool, key: bool) -> Vec<u8> {
        let h264 = &self.settings.h264;
        let current = if idr { &self.settings.headers(self.tags) } else { &self.active_headers };
        let due = match self.header_debt {
            HeaderDebt::Owed => true,
            HeaderDebt::AsTheModeSays => h264.header_mode == HeaderMode::EachIdr,
            HeaderDebt::JustSent => false,
        };
        let mut bytes = if key && (due || *current != self.active_headers) { current.clone() } else { Vec::new() };
        if idr && h264.info_sei {
            bytes.extend(info_messages(&self.settings));
        }
        bytes
    }

    fn job(&self, request: &Request, place: &Placement, kind: PictureType, budget: &Budget, spent: f64) -> EncodeJob {
        let (settings, sequence, kept) = (&self.settings, self.sequence(), self.references.kept());
        let (width, height) = settings.input.coded_size();
        let position = place.picture.position;
        let varies = settings.rate.effective_mode() != RateMode::FixedQp && budget.qp_range.len() > 1;
        EncodeJob {
            id: request.id,
            width,
            height,
            preset: settings.preset,
            tools: sequence.tools,
            slice: self.numbering.template(sequence, &settings.h264, place, kept),
            kind: match kind {
                PictureType::Idr | PictureType::Intra => PictureKind::Intra,
                PictureType::Skipped => PictureKind::Skipped,
                _ => PictureKind::Predicted,
            },
            references: (place.references.iter())
                .map(|kept| Reference { id: kept.id, distance: position - kept.position })
                .collect(),
            future: None,
            depth: 0,
            looked_ahead: false,
            live: kept.iter().map(|kept| kept.id).collect(),
            is_reference: place.is_reference,
            qp: budget.qp,
            row_control: self.shapes.control(request.intra, height.div_ceil(16), budget, spent),
            adaptive_qp: varies.then(|| budget.qp_range.clone()),
            regions: request.regions.clone(),
            refresh: sequence.sweep.and_then(|sweep| sweep.at(position)),
            skip_limit: None,
            slicing: self.slicing(),
            vertical_vector_limit: 4 * sequence.level.max_vmv_r as i32,
            vectors_per_two_macroblocks: level_choice::vectors_per_two_macroblocks(&sequence.level),
            wanted: Wanted { motion: request.wanted.motion || self.rate.wants_motion(), ..request.wanted },
        }
    }

    /// Takes a picture into the stream.
    fn keep(&mut self, running: &Running) {
        self.references.keep(&running.place);
        self.numbering.keep(&running.place.picture);
        if running.request.intra {
            self.last_intra = running.place.picture.position;
        }
        if running.request.idr {
            self.active_headers = self.settings.headers(self.tags);
            self.idr_requested = false;
        }
        if running.key || self.header_debt == HeaderDebt::JustSent {
            self.header_debt = HeaderDebt::AsTheModeSays;
        }
        if running.picture_type != PictureType::Skipped {
            self.leap_due = None;
        }
    }
}

impl Controller for H264Controller {
    type Setup = Sequence;
    type Job = EncodeJob;
    type Figures = EncodeResult;

    fn new(settings: Checked<Sequence>) -> Self {
        Self {
            tags: settings.input.assumed_tags(),
            active_headers: Vec::new(),
            header_debt: HeaderDebt::Owed,
            references: settings.setup.references(),
            numbering: Numbering::default(),
            idr_requested: false,
            last_intra: 0,
            leap_due: None,
            clock: FrameClock::default(),
            rate: RateControl::new(&settings),
            shapes: RowShapes::default(),
            next_id: 0,
            running: None,
            settings,
        }
    }

    fn settings(&self) -> &Checked<Sequence> {
        &self.settings
    }

    fn configure(&mut self, settings: Checked<Sequence>) {
        let (old, new) = (self.sequence(), &settings.setup);
        let restarts = needs_idr(&self.settings, &settings) || (&old.sps, &old.pps) != (&new.sps, &new.pps);
        self.rate.configure(&settings);
        self.settings = settings;
        if restarts {
            self.start_sequence();
        }
    }

    fn request_idr(&mut self) {
        (self.idr_requested, self.header_debt) = (true, HeaderDebt::Owed);
    }

    fn headers_sent(&mut self, tags: FrameTags) {
        // Between IDR pictures the active sets cannot be replaced, and what the caller has may be newer.
        if self.idr_is_due(Wishes::default(), false) {
            self.see_tags(tags);
            (self.active_headers, self.header_debt) = (self.settings.headers(tags), HeaderDebt::JustSent);
        }
    }

    fn begin(&mut self, frame: &Frame) -> Result<Next<EncodeJob>, FrameError> {
        FrameError::check(frame, &self.settings)?;
        let wishes = self.wishes(frame)?;
        self.see_tags(FrameTags::of(frame));
        if frame.meta.get::<ForceIdr>().is_some() {
            self.request_idr();
        }
        self.leap_due = wishes.use_long_term;
        let Some(seconds) = self.clock.tick(&self.settings.timing, frame.pts, wishes.mark.is_some()) else {
            return Ok(Next::Finish(Finished::nothing(PictureType::Thinned)));
        };
        let request = self.request(frame, wishes);
        let (place, first) = (self.place(&request), self.references.kept().is_empty());
        let role = Role {
            class: class(&place),
            position: if request.intra { 0 } else { place.picture.position - self.last_intra },
            forced_qp: frame.meta.get().map(|&FrameQp(qp)| qp),
            skip_bits: self.skip_bits(),
            can_skip: !first,
            level_bits: self.sequence().max_picture_bits(seconds, first),
        };
        let decision = self.rate.plan(role, seconds);
        Ok(self.act(request, decision))
    }

    fn review(&mut self, bytes: usize, result: EncodeResult) -> Next<EncodeJob> {
        let running = self.running.take().expect("a job is reviewed once, after it was planned");
        let macroblocks = self.sequence().sps.frame_size_in_mbs();
        let outcome = outcome(bytes, &result, macroblocks, self.rate.wants_motion());
        if running.picture_type != PictureType::Skipped {
            self.shapes.observe(running.request.intra, &result.rows);
        }
        let (filler_bits, over_limit, reencodes) = match self.rate.review(&outcome) {
            Review::Instead(decision) => return self.act(running.request, decision),
            Review::Keep { filler_bits, over_limit, reencodes } => (filler_bits, over_limit, reencodes),
        };
        self.keep(&running);
        let filler = filler((filler_bits / 8.0) as usize);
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
        let columns = self.sequence().sps.width_in_mbs() as usize;
        let motion = running.request.wanted.motion.then_some(Motion { columns, blocks: result.motion });
        Next::Finish(Finished { coded: true, key: running.key, filler, stats, motion, jpeg: None })
    }

    fn segments(&self, packet: &[u8]) -> Segments {
        segments(packet)
    }

    fn reset(&mut self) {
        let numbering = std::mem::take(&mut self.numbering);
        *self = Self { numbering, next_id: self.next_id, ..Self::new(self.settings.clone()) };
    }
}

fn class(place: &Placement) -> Class {
    match place.picture {
        _ if place.references.is_empty() => Class::Intra,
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
