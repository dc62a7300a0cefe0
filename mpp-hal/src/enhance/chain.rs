//! The steps of one job. All but the pass are done in software for every back end.

use mpp_buffer::{BufferError, BufferGroup, Frame, Layout, MemoryKind, PixelFormat, Rect};
use mpp_codec::compose::{Blend, Draw, ToneMap};
use mpp_codec::enhance::{Pass, Plan};
use mpp_osal::Helpers;
use mpp_pixels::{Pipeline, View, ViewMut, convert};

use super::{EnhanceWork, Enhanced, PassFrames, Passes, Report};
use crate::BackendError;

/// Memory for pictures between two steps.
pub(crate) struct FramePool(BufferGroup);

impl Default for FramePool {
    fn default() -> Self {
        Self(BufferGroup::internal(MemoryKind::Heap))
    }
}

impl FramePool {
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
    pipeline: Pipeline,
    frame_pool: FramePool,
    /// The last job's input and output.
    layouts: Option<(Layout, Layout)>,
}

impl Chain {
    pub fn new(passes: Box<dyn Passes>) -> Self {
        Self { passes, pipeline: Pipeline::default(), frame_pool: FramePool::default(), layouts: None }
    }

    pub fn forget(&mut self) {
        self.passes.forget();
    }

    pub fn run(&mut self, work: EnhanceWork, helpers: &dyn Helpers) -> Result<Enhanced, BackendError> {
        let EnhanceWork { plan, input, may_keep, mut outputs, captions } = work;
        if self.layouts.replace((plan.input, plan.output)) != Some((plan.input, plan.output)) {
            self.frame_pool.clear();
        }
        let input = input.map(|frame| cropped(frame, &plan)).transpose()?;
        for output in outputs.iter_mut().flatten() {
            (output.colour, output.field_order) = (plan.colour, plan.output_fields());
        }
        let mut report = Box::default();
        if let Some(pass) = &plan.pass {
            *report = self.pass(&plan, pass, (input, may_keep), &mut outputs, helpers)?;
        } else if let (Some(input), [_, Some(output)]) = (&input, &mut outputs) {
            self.passes.forget();
            self.pipeline.draw_frame(input, output, &plan.draw, helpers)?;
        }
        for (output, captions) in outputs.iter_mut().zip(captions) {
            output.as_mut().map_or(Ok(()), |output| self.mark(output, &plan, &captions, helpers))?;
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
        if let Some(input) = input.as_mut().filter(|_| plan.input.format() != pass.from || plan.tone_maps) {
            let (mut ready, mut how) = (self.frame_pool.like(input, pass.from)?, Draw::default());
            (ready.colour, how.tone_map, how.blend) = (pass.colours[0], plan.draw.tone_map, Some(Blend::opaque()));
            self.pipeline.draw_frame(input, &mut ready, &how, helpers)?;
            (*input, may_keep) = (ready, true);
        }
        let is_last_step = plan.output.format() == pass.to && !plan.reshapes();
        let mut results = [None, None];
        for (result, output) in results.iter_mut().zip(&*outputs).filter(|_| !is_last_step) {
            if output.is_some() {
                let result = result.insert(self.frame_pool.sized(plan.input, pass.to)?);
                (result.colour, result.field_order) = (pass.colours[1], plan.remaining_fields());
            }
        }
        let targets = if is_last_step { &mut *outputs } else { &mut results };
        let frames = PassFrames { input: input.as_ref(), may_keep, outputs: targets.each_mut().map(Option::as_mut) };
        let report = self.passes.run(pass, frames, helpers)?;
        let mut how = plan.draw;
        how.tone_map = ToneMap::Off;
        for (result, output) in results.iter().zip(outputs) {
            if let (Some(result), Some(output)) = (result, output) {
                self.pipeline.draw_frame(result, output, &how, helpers)?;
            }
        }
        Ok(report)
    }

    /// Pads the picture, and draws the masks, the overlays and the texts.
    fn mark(
        &mut self,
        output: &mut Frame,
        plan: &Plan,
        captions: &[String],
        helpers: &dyn Helpers,
    ) -> Result<(), BackendError> {
        let marks = &plan.marks;
        if plan.padding.is_none() && marks.masks.is_empty() && marks.overlays.is_empty() && captions.is_empty() {
            return Ok(());
        }
        let mut pixels = output.write()?;
        let mut canvas = ViewMut::new(&mut pixels, plan.colour);
        let (width, height) = canvas.size();
        if let Some(colour) = plan.padding {
            self.pipeline.pad(canvas.reborrow(), plan.mapping.to, Rect { left: 0, top: 0, width, height }, colour)?;
        }
        marks.masks.iter().try_for_each(|&area| self.pipeline.mask(canvas.reborrow(), area, marks.mask))?;
        for overlay in &marks.overlays {
            let ((layout, colour, bytes), left, top, mut how) =
                (overlay.picture(), overlay.left, overlay.top, Draw::default());
            let shown =
                Rect { left, top, width: layout.width().min(width - left), height: layout.height().min(height - top) };
            (how.from, how.to, how.blend) = (Some(Rect { left: 0, top: 0, ..shown }), Some(shown), Some(overlay.blend));
            self.pipeline.draw(View::of_bytes(layout, colour, bytes).into(), canvas.reborrow(), &how, helpers)?;
        }
        for (text, caption) in marks.texts.iter().zip(captions) {
            self.pipeline.text(canvas.reborrow(), (text.left, text.top), caption, &marks.text_style)?;
        }
        Ok(())
    }
}

/// The part of `frame` that the plan reads.
fn cropped(mut frame: Frame, plan: &Plan) -> Result<Frame, BufferError> {
    let buffer = frame.take_buffer().ok_or(BufferError::NoPixels)?;
    let mut part = Frame::new(buffer, plan.input)?;
    (part.colour, part.field_order) = (frame.colour, plan.field_order);
    if plan.tone_maps {
        part.meta = frame.meta;
    }
    Ok(part)
}
