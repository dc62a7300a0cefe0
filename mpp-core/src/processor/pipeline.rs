//! Takes one frame at a time through the controller and the back end. A decoder that de-interlaces has one too.

use std::collections::VecDeque;

use mpp_buffer::{Buffer, BufferError, Frame, Layout};
use mpp_codec::enhance::{CURRENT, Controller, PREVIOUS, Plan, ProcessorSettings, Source};
use mpp_hal::{Backend, BackendName, BatchDump, EnhanceWork, Enhanced, Enhancer, Session};

use super::ProcessorConfig;
use super::captions::captions;
use super::frame_pool::FramePool;
use super::origin::Origin;
use crate::Error;
use crate::context::supply;

/// A frame with pixels.
pub(crate) struct Intake {
    pub frame: Frame,
    pub tag: Option<u64>,
    /// Whether its buffer can be held until the next frame is done, and nobody will write to it.
    pub may_keep: bool,
    /// The layout of its pictures, if it is not to be the one that the settings give.
    pub output: Option<Layout>,
}

enum Stage {
    Idle,
    /// Waiting for a permit from the service.
    Planned(Box<Plan>),
    Running(Box<Plan>),
}

pub(crate) struct Pipeline {
    session: Session,
    controller: Controller,
    backend_name: BackendName,
    backend: Enhancer,
    pictures: FramePool,
    supplied: VecDeque<Buffer>,
    stage: Stage,
    intake: Option<Intake>,
    /// Of the frame whose second field may be owed.
    previous: Option<Origin>,
    batches: BatchDump,
    ready: VecDeque<(Result<Frame, Error>, Option<u64>)>,
}

impl Pipeline {
    pub fn new(config: &ProcessorConfig, session: &Session) -> Result<Self, Error> {
        Ok(Self {
            session: session.clone(),
            controller: Controller::new(config.settings.clone()),
            backend_name: config.backend,
            backend: mpp_hal::open_processor(config.backend, session.waker())?,
            pictures: FramePool::new(config.memory),
            supplied: VecDeque::new(),
            stage: Stage::Idle,
            intake: None,
            previous: None,
            batches: BatchDump::default(),
            ready: VecDeque::new(),
        })
    }

    pub fn is_busy(&self) -> bool {
        !matches!(self.stage, Stage::Idle)
    }

    pub fn has_output(&self) -> bool {
        !self.ready.is_empty()
    }

    /// The next picture, or an error that concerns only one frame, with that frame's tag.
    pub fn pop(&mut self) -> Option<(Result<Frame, Error>, Option<u64>)> {
        self.ready.pop_front()
    }

    pub fn configure(&mut self, settings: ProcessorSettings) {
        self.controller.configure(settings);
    }

    /// Gives a buffer for a coming picture.
    pub fn supply(&mut self, buffer: Buffer) {
        supply(&mut self.supplied, buffer);
    }

    /// Starts on a frame. The pipeline must not be busy.
    pub fn push(&mut self, intake: Intake) {
        let prepare = |layout| Ok(self.controller.prepare(&intake.frame, layout)?);
        match intake.frame.read().map(|pixels| pixels.layout()).map_err(Error::from).and_then(prepare) {
            Ok(restarts) => {
                self.intake = Some(intake);
                if !(restarts && self.flush()) {
                    self.begin();
                }
            }
            Err(error) => self.ready.push_back((Err(error), intake.tag)),
        }
    }

    /// Ends the history, and says whether that leaves a picture to be made. The pipeline must not be busy.
    pub fn flush(&mut self) -> bool {
        match self.controller.finish() {
            Some(plan) => self.stage = Stage::Planned(Box::new(plan)),
            None => self.previous = None,
        }
        self.is_busy()
    }

    fn begin(&mut self) {
        let Some(plan) = self.intake.as_ref().and_then(|_| self.controller.begin()) else { return };
        match mpp_hal::check_plan(self.backend_name, &plan) {
            Ok(()) => self.stage = Stage::Planned(Box::new(plan)),
            Err(error) => self.ready.push_back((Err(error.into()), self.intake.take().and_then(|intake| intake.tag))),
        }
    }

    /// Does all that can be done without waiting.
    pub fn advance(&mut self) -> Result<(), Error> {
        loop {
            match std::mem::replace(&mut self.stage, Stage::Idle) {
                Stage::Idle => return Ok(()),
                Stage::Planned(plan) => {
                    let Some(permit) = self.session.reserve() else {
                        self.stage = Stage::Planned(plan);
                        return Ok(());
                    };
                    let work = self.work(&plan)?;
                    self.backend.start(permit, work)?;
                    self.stage = Stage::Running(plan);
                }
                Stage::Running(plan) => {
                    let Some(result) = self.backend.collect()? else {
                        self.stage = Stage::Running(plan);
                        return Ok(());
                    };
                    self.conclude(&plan, result)?;
                }
            }
        }
    }

    fn work(&mut self, plan: &Plan) -> Result<EnhanceWork, Error> {
        let intake = self.intake.as_ref().filter(|_| !is_flush(plan));
        let (input, may_keep) =
            (intake.map(|intake| intake.frame.clone()), intake.is_some_and(|intake| intake.may_keep));
        let previous = self.previous.as_ref().map_or((None, None), |origin| (origin.output, origin.tag));
        let origins = [previous, intake.map_or(previous, |intake| (intake.output, intake.tag))];
        let own_time = intake.map(|intake| intake.frame.pts);
        let field_time = self.previous.as_ref().map(|origin| origin.second_field_time(own_time));
        let captions =
            [field_time, own_time.or(field_time)].map(|time| captions(&plan.marks, time.unwrap_or_default()));
        let mut outputs = [None, None];
        for picture in [PREVIOUS, CURRENT].into_iter().filter(|&picture| plan.makes[picture]) {
            let (layout, tag) = origins[picture];
            outputs[picture] = Some(self.target(layout.unwrap_or(plan.output), tag)?);
        }
        Ok(EnhanceWork { plan: plan.clone(), input, may_keep, outputs, captions })
    }

    /// A supplied buffer that is of no use is reported, and the picture comes in one of our own.
    fn target(&mut self, layout: Layout, tag: Option<u64>) -> Result<Frame, BufferError> {
        if let Some(buffer) = self.supplied.pop_front() {
            let is_input =
                self.intake.as_ref().and_then(|intake| intake.frame.buffer()).is_some_and(|own| own.same_as(&buffer));
            let usable = if is_input { Err(BufferError::BeingRead) } else { buffer.write().map(drop) };
            match usable.and_then(|()| Frame::new(buffer, layout)) {
                Ok(frame) => return Ok(frame),
                Err(error) => self.ready.push_back((Err(error.into()), tag)),
            }
        }
        Frame::new(self.pictures.group_for(layout).get(layout.size())?, layout)
    }

    fn conclude(&mut self, plan: &Plan, Enhanced { outputs, mut report }: Enhanced) -> Result<(), Error> {
        self.batches.lines.append(&mut report.batch.lines);
        let mut current = None;
        if !is_flush(plan) {
            if let Some(again) = self.controller.review(&report.statistics) {
                let buffers = outputs.into_iter().rev().filter_map(|output| output?.take_buffer());
                buffers
                    .filter(|buffer| !self.pictures.owns(buffer))
                    .for_each(|buffer| self.supplied.push_front(buffer));
                self.stage = Stage::Planned(Box::new(again));
                return Ok(());
            }
            let before = self.previous.as_mut();
            current =
                self.intake.take().map(|Intake { frame, tag, output, .. }| Origin::new(frame, tag, output, before));
        }
        let (settings, cadences) = (self.controller.settings(), self.controller.cadences());
        for (picture, (output, statistics)) in outputs.into_iter().zip(report.statistics).enumerate() {
            let is_second_field = picture == PREVIOUS || is_flush(plan);
            let origin = if is_second_field { self.previous.as_mut() } else { current.as_mut() };
            let Some((origin, output)) = origin.zip(output) else { continue };
            let mut frame = origin.describe(output, plan, is_second_field)?;
            if settings.statistics {
                frame.meta.insert(statistics);
            }
            if plan.deinterlaces() {
                frame.meta.insert(cadences[picture]);
            }
            if !self.batches.lines.is_empty() {
                frame.meta.insert(std::mem::take(&mut self.batches));
            }
            self.ready.push_back((Ok(frame), origin.tag));
        }
        self.previous = current;
        self.begin();
        Ok(())
    }

    /// Forgets the stream. No job is running.
    pub fn reset(&mut self) {
        self.backend.reset();
        self.controller.reset();
        (self.stage, self.intake, self.previous) = (Stage::Idle, None, None);
        self.batches.lines.clear();
        self.supplied.clear();
        self.ready.clear();
    }
}

/// Whether the plan makes only the second field of the last frame.
fn is_flush(plan: &Plan) -> bool {
    plan.pass.as_ref().is_some_and(|pass| pass.source == Source::Kept)
}
