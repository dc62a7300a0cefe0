//! Makes one core's pictures with our controller and engine, as its registers say.

use std::io;

use mpp_buffer::{Frame, Layout, Packet, PixelFormat, Rect};
use mpp_codec::encode::{
    Checked, Controller, Directed, ForceIdr, FrameQp, FrameTags, Next, Osd, RateMode, Reconstruction, RefreshAxis,
    RegionQp, WantMotion,
};
use mpp_codec::encoding::{Feedback, PictureJob};
use mpp_codec::h264::NalType;
use mpp_codec::h264::encode::{EncodeJob, H264Controller, QpRegion, Refresh, write_recovery_point};

use super::register_file::Registers;
use super::scanner::{Scanner, Step};
use super::settings::{Sequence, fixed_qps, intra_qp};
use crate::soc::register_map::*;
use crate::soc::{Picture, Video};
use crate::soft::Engines;
use crate::{EncodeOutput, EncodeWork};

pub(super) struct Coder {
    video: Video,
    scanner: Scanner,
    /// `None` until there is a picture to refer to.
    sequence: Option<Sequence>,
    /// It outlasts a restart, so that the rate and the numbering of IDR pictures go on.
    controller: Option<H264Controller>,
    engines: Engines,
    pictures: u64,
    /// The QP of the last P picture.
    inter_qp: u8,
}

pub(super) struct Coded {
    pub packet: Packet,
    pub last_qp: u8,
    pub one_shot_slot: Option<usize>,
}

fn is_idr(step: &Step) -> bool {
    matches!(step.unit, Unit::Idr | Unit::OneShotIdr)
}

fn is_intra(step: &Step) -> bool {
    is_idr(step) || step.unit == Unit::Intra
}

impl Coder {
    pub fn new(video: Video) -> Self {
        let (scanner, engines) = Default::default();
        Self { video, scanner, sequence: None, controller: None, engines, pictures: 0, inter_qp: QP_ORIGIN as u8 }
    }

    pub fn restart(&mut self, video: Video) {
        (self.video, self.scanner, self.sequence) = (video, Scanner::default(), None);
    }

    /// `None` if the slots code no picture.
    pub fn code(&mut self, registers: &Registers, kilobits: u32, picture: Picture<'_>) -> io::Result<Option<Coded>> {
        let (video, has_reference) = (self.video, self.sequence.is_some());
        let read = || Sequence::read(registers, &video, kilobits);
        let mut sequence = self.sequence.take().map_or_else(read, Ok)?;
        let Some(step) = self.scanner.next(&registers.slots(), sequence.rows())? else {
            self.sequence = has_reference.then_some(sequence);
            return Ok(None);
        };
        if is_idr(&step) {
            sequence = read()?;
        }
        sequence.follow(registers, kilobits);
        self.configure(&sequence)?;
        let frame = cropped(picture.frame(), &video, &sequence)?;
        if !has_reference && !is_idr(&step) {
            // The vendor's own example starts with P pictures. They refer to grey, as a decoder that lacks one does.
            let hidden = Step { headers: Vec::new(), unit: Unit::Idr, slot: step.slot, row: 0 };
            self.picture(grey(&sequence)?, &hidden, registers, 0, picture)?;
        }
        let kilobits = if sequence.settings.rate.mode == RateMode::FixedQp { 0 } else { kilobits };
        self.sequence = Some(sequence);
        self.picture(frame, &step, registers, kilobits, picture).map(Some)
    }

    fn configure(&mut self, Sequence { settings, .. }: &Sequence) -> io::Result<()> {
        let check = |running| {
            let refused = |error| io::Error::other(format!("the registers do not fit together: {error}"));
            Checked::h264(settings.clone(), running).map_err(refused)
        };
        match &mut self.controller {
            None => self.controller = Some(H264Controller::new(check(None)?)),
            Some(controller) if **controller.settings() != *settings => {
                let checked = check(Some(controller.settings()))?;
                controller.configure(checked);
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// The QP that the registers dictate, where they leave rate control no say.
    fn dictated_qp(&self, step: &Step, registers: &Registers, kilobits: u32) -> Option<u8> {
        let [fixed_intra, fixed_inter] = fixed_qps(registers);
        if is_intra(step) {
            let uncontrolled = kilobits == 0 || registers.get::<RateOptions>().intra_uncounted;
            fixed_intra.or(uncontrolled.then(|| intra_qp(registers, self.inter_qp)))
        } else {
            fixed_inter.or((kilobits == 0).then(|| registers.get::<MinQp>().qp.clamp(QP_ORIGIN as u8, 51)))
        }
    }

    fn picture(
        &mut self,
        mut frame: Frame,
        step: &Step,
        registers: &Registers,
        kilobits: u32,
        Picture { helpers, wanted, .. }: Picture<'_>,
    ) -> io::Result<Coded> {
        frame.meta.insert(Directed { intra: is_intra(step) });
        is_idr(step).then(|| frame.meta.insert(ForceIdr));
        wanted.motion.then(|| frame.meta.insert(WantMotion));
        self.dictated_qp(step, registers, kilobits).map(|qp| frame.meta.insert(FrameQp(qp)));
        let uncounted = is_intra(step) && registers.get::<RateOptions>().intra_uncounted;
        let usual_bytes = (f64::from(kilobits) * 125.0 / self.video.frame_rate.per_second()).max(1.0) as usize;
        let controller = self.controller.as_mut().expect("it has been configured");
        let mut next = controller.begin(&frame).map_err(io::Error::other)?;
        let preamble = preamble(step, controller, &frame);
        let (mut packet, mut last_qp) = (Packet::default(), 0);
        let finished = loop {
            let mut plan = match next {
                Next::Code(plan) => *plan,
                Next::Finish(finished) => break finished,
                Next::Hold(..) => unreachable!("no register asks for look-ahead"),
            };
            let job = &mut plan.job;
            shape(job, step, registers, self.pictures);
            (job.wanted.reconstruction, job.wanted.squared_error) = (wanted.reconstruction, wanted.squared_error);
            plan.preamble.clone_from(&preamble);
            let (plan, input) = (plan.map(PictureJob::H264), controller.settings().input.clone());
            let work = EncodeWork { plan, frame: frame.clone(), input, osd: Osd::default(), in_parts: false };
            let output = self.engines.encode(work, helpers, &drop).map_err(io::Error::other)?;
            let EncodeOutput::Done { bytes, feedback: Feedback::Video(result), reconstruction } = output else {
                return Err(io::Error::other("the engine gave no H.264 picture"));
            };
            last_qp = result.rows.last().map_or(0, |row| row.qp);
            next = controller.review(if uncounted { usual_bytes } else { bytes.len() }, result);
            packet = Packet::new(bytes);
            reconstruction.map(|frame| packet.meta.insert(Reconstruction(*frame)));
        };
        if !is_intra(step) {
            self.inter_qp = finished.stats.start_qp;
        }
        self.pictures += 1;
        packet.meta.insert(finished.stats);
        finished.motion.map(|motion| packet.meta.insert(motion));
        Ok(Coded { packet, last_qp, one_shot_slot: (step.unit == Unit::OneShotIdr).then_some(step.slot) })
    }
}

/// The frame's pixels that are coded, without its tags and meta.
fn cropped(frame: &Frame, video: &Video, sequence: &Sequence) -> io::Result<Frame> {
    let picture = frame.buffer().zip(frame.layout());
    let Some((buffer, layout)) = picture.filter(|(_, own)| (own.width(), own.height()) == (video.width, video.height))
    else {
        return Err(io::Error::other(format!("the core was started for {}x{} pictures", video.width, video.height)));
    };
    let visible = layout.crop();
    let kept = Rect { top: visible.top + sequence.crop_top, height: sequence.settings.input.height, ..visible };
    Frame::new(buffer.clone(), layout.with_crop(kept).map_err(io::Error::other)?).map_err(io::Error::other)
}

fn grey(sequence: &Sequence) -> io::Result<Frame> {
    let input = &sequence.settings.input;
    let layout = Layout::new(PixelFormat::Nv12, input.width, input.height).map_err(io::Error::other)?;
    let mut frame = Frame::allocate(layout).map_err(io::Error::other)?;
    frame.write().map_err(io::Error::other)?.bytes_mut().fill(128);
    Ok(frame)
}

/// The parameter sets that the slots ask for, and a recovery point where a decoder can join without an IDR picture.
fn preamble(step: &Step, controller: &H264Controller, frame: &Frame) -> Vec<u8> {
    let (mut bytes, settings) = (Vec::new(), controller.settings());
    for &header in &step.headers {
        let (sets, wanted) =
            (settings.headers(FrameTags::of(frame)), if header == Unit::Sps { NalType::SPS } else { NalType::PPS });
        let units = controller.segments(&sets).0.into_iter().filter(|unit| unit.unit_type == wanted.0);
        units.for_each(|unit| bytes.extend_from_slice(&sets[unit.bytes]));
    }
    match step.unit {
        Unit::Intra => write_recovery_point(&mut bytes, 0),
        Unit::Sweep if step.row == 0 => write_recovery_point(&mut bytes, settings.input.height.div_ceil(16) as u32 - 1),
        _ => {}
    }
    bytes
}

/// Adds what our controller has no setting for. `number` counts the core's pictures.
fn shape(job: &mut EncodeJob, step: &Step, registers: &Registers, number: u64) {
    let options = registers.get::<RateOptions>();
    if !(if is_intra(step) { options.intra_adjustment } else { options.inter_adjustment }) {
        (job.row_control, job.adaptive_qp) = (None, None);
    }
    if is_intra(step) {
        return;
    }
    let (columns, rows, SkipLimit { in_macroblocks, count }) = (job.columns(), job.rows(), registers.get());
    let longest_run = if in_macroblocks { usize::from(count) } else { usize::from(count & 0xFF) * columns };
    job.skip_limit = (longest_run > 0).then_some(longest_run);
    let qp = RegionQp::Absolute(intra_qp(registers, job.qp));
    if step.unit == Unit::Sweep {
        let row = step.row..step.row + 1;
        job.refresh = Some(Refresh::adding(RefreshAxis::Rows, row.clone()));
        job.regions.push(QpRegion { columns: 0..columns, rows: row, qp, force_intra: true });
    }
    if registers.get::<RandomIntra>().on {
        let RandomIntraSize { width, height } = registers.get();
        // Steps of two irrational fractions visit every place, and follow no line.
        let span = |size: u8, side: usize, step: u64| {
            let size = usize::from(size).min(side);
            let first = (((number.wrapping_mul(step) >> 32) * (side - size + 1) as u64) >> 32) as usize;
            first..first + size
        };
        let (columns, rows) = (span(width, columns, 0xC13F_A9A9_02A6_328F), span(height, rows, 0x91E1_0DA5_C79E_7B1D));
        job.regions.push(QpRegion { columns, rows, qp, force_intra: true });
    }
}
