//! Gives each pass straight to the engine.

use mpp_buffer::{Buffer, BufferError, Frame};
use mpp_codec::enhance::{CURRENT, Pass, Source};
use mpp_enhance::{Engine, History, Surfaces, Work};
use mpp_osal::Helpers;
use mpp_pixels::Pipeline;
use mpp_simd::CpuLevel;

use crate::BackendError;
use crate::enhance::{FramePool, PassFrames, Passes, Report};

pub(crate) struct SoftPasses {
    engine: Engine,
    frame_pool: FramePool,
    previous: Option<Frame>,
    /// What the next frame will have as its previous one.
    latest: Option<Frame>,
    /// What the last pass read, and what it wrote.
    histories: Option<[History; 2]>,
}

impl Default for SoftPasses {
    fn default() -> Self {
        let engine = Engine::new(CpuLevel::current());
        Self { engine, frame_pool: FramePool::default(), previous: None, latest: None, histories: None }
    }
}

impl Passes for SoftPasses {
    fn run(&mut self, pass: &Pass, frames: PassFrames<'_>, helpers: &dyn Helpers) -> Result<Report, BackendError> {
        let PassFrames { input, may_keep, mut outputs } = frames;
        let (functions, latest) = (pass.state.functions, self.latest.take());
        let mut current = input.or(latest.as_ref()).ok_or(BufferError::NoPixels)?.clone();
        let layout = current.layout().ok_or(BufferError::NoPixels)?;
        let filters = functions.denoise || functions.deinterlace;
        if functions.first_frame && pass.source == Source::Next || !filters && self.histories.is_some() {
            self.forget();
        } else if pass.source == Source::Again {
            drop(latest);
        } else {
            self.previous = latest;
            self.histories.iter_mut().for_each(|histories| histories.swap(0, 1));
        }
        if filters && self.histories.is_none() {
            self.histories = Some([History::new(layout)?, History::new(layout)?]);
        }
        // A frame that has to be copied is copied first, since the de-interlacer reads each row in place many times.
        let is_kept = functions.deinterlace && !functions.denoise && pass.source != Source::Kept;
        if is_kept && (!may_keep || current.buffer().is_some_and(Buffer::is_uncached)) {
            current = self.frame_pool.copy(&current, pass.from)?;
        }
        let mut denoised = functions.denoise.then(|| self.frame_pool.like(&current, pass.from)).transpose()?;
        let Pass { state, measures_noise, measures_film, .. } = pass;
        let (measures_noise, measures_film, columns) = (*measures_noise, *measures_film, 0..layout.width());
        let work = Work { state, slices: std::slice::from_ref(&columns), measures_noise, measures_film, helpers };
        let surfaces = Surfaces {
            current: &current,
            previous: self.previous.as_ref().filter(|_| !functions.first_frame),
            denoised: denoised.as_mut(),
            outputs: outputs.each_mut().map(Option::as_deref_mut),
            history: self.histories.as_mut().map(|[old, new]| (&*old, new)),
        };
        let statistics = self.engine.run(work, surfaces)?.pop().unwrap_or_default();
        if let (Some(denoised), Some(output), false) =
            (&denoised, &mut outputs[CURRENT], functions.deinterlace || functions.colour)
        {
            Pipeline::default().convert(denoised, output, helpers)?;
        }
        match pass.source {
            Source::Kept => self.forget(),
            _ => self.latest = if is_kept { Some(current) } else { denoised },
        }
        Ok(Report { statistics, ..Report::default() })
    }

    fn forget(&mut self) {
        (self.previous, self.latest, self.histories) = (None, None, None);
        self.frame_pool.clear();
        self.engine.free_memory();
    }
}
