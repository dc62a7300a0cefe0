//! The steps of one job. All but the pass are done in software for every back end.

use mpp_buffer::{BufferError, BufferGroup, FieldOrder, Frame, Layout, MemoryKind, PixelFormat};
use mpp_codec::enhance::{Pass, Plan, surface_format};
use mpp_osal::Helpers;
use mpp_pixels::{Scaler, convert};
use mpp_simd::CpuLevel;

use super::{EnhanceWork, Enhanced, PassFrames, Passes, Report};
use crate::BackendError;

/// Memory for pictures between two steps.
pub(crate) struct Spares(BufferGroup);

impl Default for Spares {
    fn default() -> Self {
        Self(BufferGroup::internal(MemoryKind::Heap))
    }
}

impl Spares {
    /// A frame in `format`, with the size, the colour tags and the field order of `model`.
    pub fn like(&self, model: &Frame, format: PixelFormat) -> Result<Frame, BufferError> {
        let mut frame = self.sized(model.layout().ok_or(BufferError::NoPixels)?, format)?;
        (frame.colour, frame.field_order) = (model.colour, model.field_order);
        Ok(frame)
    }

    /// A frame in `format`, with the visible size of `size`.
    pub fn sized(&self, size: Layout, format: PixelFormat) -> Result<Frame, BufferError> {
        let layout = Layout::new(format, size.width(), size.height())?;
        Frame::new(self.0.get(layout.size())?, layout)
    }

    /// A copy of `frame` in `format`.
    pub fn copy(&self, frame: &Frame, format: PixelFormat) -> Result<Frame, BackendError> {
        let mut copy = self.like(frame, format)?;
        convert(frame, &mut copy)?;
        Ok(copy)
    }

    /// Frees each buffer as soon as it is unused.
    pub fn clear(&self) {
        self.0.clear();
    }
}

pub(super) struct Chain {
    passes: Box<dyn Passes>,
    scaler: Scaler,
    spares: Spares,
    /// The last job's input and output.
    layouts: Option<(Layout, Layout)>,
}

fn size(layout: Layout) -> (usize, usize) {
    (layout.width(), layout.height())
}

impl Chain {
    pub fn new(passes: Box<dyn Passes>) -> Self {
        Self { passes, scaler: Scaler::new(CpuLevel::current()), spares: Spares::default(), layouts: None }
    }

    pub fn forget(&mut self) {
        self.passes.forget();
    }

    pub fn run(&mut self, work: EnhanceWork, helpers: &dyn Helpers) -> Result<Enhanced, BackendError> {
        let EnhanceWork { plan, input, may_keep, mut outputs } = work;
        if self.layouts.replace((plan.input, plan.output)) != Some((plan.input, plan.output)) {
            self.spares.clear();
        }
        let input = input.map(|frame| cropped(&frame, &plan)).transpose()?;
        for output in outputs.iter_mut().flatten() {
            output.colour = plan.colour;
            output.field_order = if plan.deinterlaces() { FieldOrder::Progressive } else { plan.field_order };
        }
        let mut report = Box::default();
        if let Some(pass) = &plan.pass {
            *report = self.pass(&plan, pass, (input, may_keep), &mut outputs, helpers)?;
        } else if let (Some(input), [_, Some(output)]) = (&input, &mut outputs) {
            self.passes.forget();
            self.finish(input, output, &plan, helpers)?;
        }
        Ok(Enhanced { outputs, report })
    }

    fn pass(
        &mut self,
        plan: &Plan,
        pass: &Pass,
        (mut input, mut may_keep): (Option<Frame>, bool),
        outputs: &mut [Option<Frame>; 2],
        helpers: &dyn Helpers,
    ) -> Result<Report, BackendError> {
        if let Some(input) = input.as_mut().filter(|_| plan.input.format() != pass.from) {
            (*input, may_keep) = (self.spares.copy(input, pass.from)?, true);
        }
        let is_last_step = plan.output.format() == pass.to && size(plan.input) == size(plan.output);
        let mut results = [None, None];
        for (result, output) in results.iter_mut().zip(&*outputs).filter(|_| !is_last_step) {
            if let Some(output) = output {
                let result = result.insert(self.spares.sized(plan.input, pass.to)?);
                (result.colour, result.field_order) = (pass.colours[1], output.field_order);
            }
        }
        let targets = if is_last_step { &mut *outputs } else { &mut results };
        let frames = PassFrames { input: input.as_ref(), may_keep, outputs: targets.each_mut().map(Option::as_mut) };
        let report = self.passes.run(pass, frames, helpers)?;
        for (result, output) in results.iter().zip(outputs) {
            if let (Some(result), Some(output)) = (result, output) {
                self.finish(result, output, plan, helpers)?;
            }
        }
        Ok(report)
    }

    /// Scales and converts.
    fn finish(
        &mut self,
        picture: &Frame,
        output: &mut Frame,
        plan: &Plan,
        helpers: &dyn Helpers,
    ) -> Result<(), BackendError> {
        if size(plan.input) == size(plan.output) {
            return Ok(convert(picture, output)?);
        }
        let mut format = picture.layout().ok_or(BufferError::NoPixels)?.format();
        let mut unpacked = None;
        if format.components().is_none() {
            format = if format == PixelFormat::Rgb10A2 { PixelFormat::Rgba16 } else { surface_format(format) };
            unpacked = Some(self.spares.copy(picture, format)?);
        }
        let picture = unpacked.as_ref().unwrap_or(picture);
        if format == plan.output.format() {
            return Ok(self.scaler.scale(picture, output, helpers)?);
        }
        let mut scaled = self.spares.like(output, format)?;
        scaled.colour = picture.colour;
        self.scaler.scale(picture, &mut scaled, helpers)?;
        Ok(convert(&scaled, output)?)
    }
}

/// The part of `frame` that the plan reads.
fn cropped(frame: &Frame, plan: &Plan) -> Result<Frame, BufferError> {
    let mut part = Frame::new(frame.buffer().ok_or(BufferError::NoPixels)?.clone(), plan.input)?;
    (part.colour, part.field_order) = (frame.colour, plan.field_order);
    Ok(part)
}
