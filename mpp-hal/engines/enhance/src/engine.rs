//! One pass: denoise, de-interlace, then the colour pipe.

use std::ops::Range;

use mpp_buffer::{Arrangement, BufferError, BufferGroup, Frame, Layout, MemoryKind, Pixels, PixelsMut};
use mpp_codec::enhance::state::State;
use mpp_codec::enhance::{CURRENT, Statistics};
use mpp_osal::scratch::try_share_items;
use mpp_osal::sync::Mutex;
use mpp_osal::{Helpers, MemoryError};
use mpp_simd::{CpuLevel, dispatch};

use crate::colour::Pipe;
use crate::deinterlace::Deinterlacer;
use crate::denoise::{Denoiser, Strength};
use crate::track::{Input, Output};
use crate::{History, film, noise};

/// What a pass is to do.
#[derive(Clone, Copy)]
pub struct Work<'a> {
    /// It has passed [`State::check`], and its values fit their fields.
    pub state: &'a State,
    /// The columns of each set of statistics, from multiples of 64. The colour pipe writes no others.
    pub slices: &'a [Range<usize>],
    /// Whether the denoiser estimates the noise.
    pub measures_noise: bool,
    /// Whether the de-interlacer sums the film variances.
    pub measures_film: bool,
    /// The threads.
    pub helpers: &'a dyn Helpers,
}

/// The pictures of a pass, all of one size. The filters take YUV, and only the colour pipe changes the sampling or the depth.
pub struct Surfaces<'a> {
    /// The frame.
    pub current: &'a Frame,
    /// The frame before, denoised. A first frame has none.
    pub previous: Option<&'a Frame>,
    /// For the denoiser's result.
    pub denoised: Option<&'a mut Frame>,
    /// For the pictures of the de-interlacer or the colour pipe that are wanted.
    pub outputs: [Option<&'a mut Frame>; 2],
    /// The last pass's history, and the place for this one's. The filters need them.
    pub history: Option<(&'a History, &'a mut History)>,
}

/// Runs passes.
pub struct Engine {
    level: CpuLevel,
    /// For de-interlaced pictures on their way to the colour pipe.
    scratch: BufferGroup,
}

impl Engine {
    /// An engine that uses this level's instructions.
    pub fn new(level: CpuLevel) -> Self {
        Self { level, scratch: BufferGroup::internal(MemoryKind::Heap) }
    }

    /// Gives the statistics of both pictures for each slice.
    pub fn run(&self, work: Work<'_>, surfaces: Surfaces<'_>) -> Result<Vec<[Statistics; 2]>, BufferError> {
        let Surfaces { current, previous, denoised, mut outputs, mut history } = surfaces;
        let (functions, stage) = (work.state.functions, Stage { level: self.level, work });
        let mut statistics = vec![<[Statistics; 2]>::default(); work.slices.len()];
        let (mut current, previous) = (current.read()?, previous.map(Frame::read).transpose()?);
        if let (Some(denoised), Some((old, new))) = (denoised, &mut history) {
            stage.measure_noise(&current, previous.as_ref(), &mut statistics);
            stage.denoise([previous.as_ref().unwrap_or(&current), &current], denoised.write()?, old, new)?;
            current = denoised.read()?;
        }
        let mut fields = [None, None];
        if let Some((old, new)) = history.filter(|_| functions.deinterlace) {
            let frames = [previous.as_ref().unwrap_or(&current), &current];
            let mut targets = [None, None];
            for ((target, field), output) in targets.iter_mut().zip(&mut fields).zip(&mut outputs) {
                *target = match output {
                    Some(_) if functions.colour => Some(field.insert(self.like(current.layout())?).write()?),
                    output => output.as_mut().map(|output| output.write()).transpose()?,
                };
            }
            stage.measure_film(frames, &mut statistics)?;
            stage.deinterlace(frames, targets, old, new)?;
        }
        if functions.colour {
            let pipe = Pipe::new(self.level, work.state);
            for (picture, output) in outputs.into_iter().enumerate() {
                let Some(mut output) = output.map(Frame::write).transpose()? else { continue };
                let field = fields[picture].as_ref().map(Frame::read).transpose()?;
                for (columns, statistics) in work.slices.iter().zip(&mut statistics) {
                    let source = field.as_ref().unwrap_or(&current);
                    statistics[picture].add(&pipe.run(source, &mut output, columns, work.helpers)?);
                }
            }
        }
        Ok(statistics)
    }

    /// Frees what was kept for pictures of the last size.
    pub fn free_memory(&self) {
        self.scratch.clear();
    }

    fn like(&self, picture: Layout) -> Result<Frame, BufferError> {
        let layout = Layout::new(picture.format(), picture.width(), picture.height())?;
        Frame::new(self.scratch.get(layout.size())?, layout)
    }
}

/// The filters write only Y, U and V, so a format with alpha starts as a copy.
fn keep_alpha(source: &Pixels, target: &mut PixelsMut) {
    let format = source.layout().format();
    if format.arrangement() == Arrangement::PackedYuva && format == target.layout().format() {
        target.rows_mut().zip(source.rows()).for_each(|(to, from)| to.copy_from_slice(from));
    }
}

/// Splits each filter's work into bands of rows.
struct Stage<'a> {
    level: CpuLevel,
    work: Work<'a>,
}

impl Stage<'_> {
    fn band_rows(&self) -> usize {
        if self.work.helpers.threads() > 1 { 64 } else { 256 }
    }

    fn inputs<'a>(&self, frames: [&'a Pixels; 2], component: usize) -> Option<[Input<'a>; 2]> {
        let [previous, current] = frames.map(|frame| Input::of(self.level, frame, component));
        Some([previous?, current?])
    }

    fn measure_noise(&self, current: &Pixels, previous: Option<&Pixels>, statistics: &mut [[Statistics; 2]]) {
        let dndi = &self.work.state.dndi;
        for component in (0..3).filter(|_| self.work.measures_noise) {
            let Some(now) = Input::of(self.level, current, component) else { continue };
            let before = previous.and_then(|previous| Input::of(self.level, previous, component));
            for (columns, [_, statistics]) in self.work.slices.iter().zip(&mut *statistics) {
                (statistics.noise_sums[component], statistics.noise_counts[component]) =
                    dispatch!(self.level, kernels => noise::measure(kernels, dndi, now, before, columns));
            }
        }
    }

    fn denoise(
        &self,
        frames: [&Pixels; 2],
        mut target: PixelsMut,
        old: &History,
        new: &mut History,
    ) -> Result<(), MemoryError> {
        let (state, rows) = (self.work.state, self.band_rows());
        keep_alpha(frames[CURRENT], &mut target);
        for (component, (old, new)) in old.weights.iter().zip(&mut new.weights).enumerate() {
            let Some([previous, current]) = self.inputs(frames, component) else { continue };
            let strength = Strength::new(&state.dndi, component > 0, state.functions.first_frame);
            let bands = Output::bands(self.level, &mut target, component, rows);
            try_share_items(self.work.helpers, bands.zip(new.words.chunks_mut(rows / 4 * old.vectors)), |bands| {
                let mut denoiser = Denoiser::new(strength, current, previous, old)?;
                for (output, history) in bands {
                    dispatch!(self.level, lanes => denoiser.band(lanes, output, history));
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn measure_film(&self, frames: [&Pixels; 2], statistics: &mut [[Statistics; 2]]) -> Result<(), MemoryError> {
        let Some(luma) = self.inputs(frames, 0).filter(|_| self.work.measures_film) else { return Ok(()) };
        let (dndi, rows) = (&self.work.state.dndi, self.band_rows());
        for (columns, statistics) in self.work.slices.iter().zip(statistics) {
            let total = Mutex::new(&mut statistics[CURRENT]);
            try_share_items(self.work.helpers, (0..luma[CURRENT].height()).step_by(rows), |tops| {
                let mut part = Statistics::default();
                for top in tops {
                    part.film_variances =
                        dispatch!(self.level, lanes => film::measure(lanes, dndi, luma, top..top + rows, columns))?;
                    total.lock().add(&part);
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn deinterlace(
        &self,
        frames: [&Pixels; 2],
        mut targets: [Option<PixelsMut>; 2],
        old: &History,
        new: &mut History,
    ) -> Result<(), MemoryError> {
        let (state, rows) = (self.work.state, self.band_rows());
        for (frame, target) in frames.into_iter().zip(&mut targets) {
            target.iter_mut().for_each(|target| keep_alpha(frame, target));
        }
        for component in 0..3 {
            let Some(inputs) = self.inputs(frames, component) else { continue };
            let (height, old) = (inputs[CURRENT].height(), (component == 0).then_some(&old.motion));
            let mut outputs = targets
                .each_mut()
                .map(|target| target.as_mut().map(|target| Output::bands(self.level, target, component, rows)));
            let histories = new.motion.words.chunks_mut(rows / 2 * new.motion.vectors);
            let bands = (0..height).step_by(rows).zip(histories).map(move |(top, history)| {
                (top..(top + rows).min(height), outputs.each_mut().map(|bands| bands.as_mut()?.next()), history)
            });
            try_share_items(self.work.helpers, bands, |bands| {
                let mut deinterlacer = Deinterlacer::new(&state.dndi, state.functions.first_frame, inputs, old)?;
                for (rows, outputs, history) in bands {
                    dispatch!(self.level, lanes => deinterlacer.band(lanes, rows, outputs, history));
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
