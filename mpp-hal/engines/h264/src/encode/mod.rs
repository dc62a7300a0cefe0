//! The encoder below the slice header: decisions, reconstruction and entropy coding. `effort.rs` has the presets, and
//! `stages.rs` says how threads share a picture.
//!
//! # What the tools are worth
//!
//! Each was taken in turn from `fastest`. Bits are the BD-rate by PSNR, at QP 24 and 34 with a GOP of 60, over the five
//! clips of `docs/performance.md`. Instructions are Cachegrind's count at QP 24, for 8 frames of the driving clip and
//! 40 of the fixed camera.
//!
//! | Without | Bits | Instructions |
//! | --- | --- | --- |
//! | CABAC | +22% | Not counted |
//! | Deblocking | +8% | Not counted |
//! | The 8x8 transform | +5% | Not counted |
//! | Far probes after a poor match | +2% (driving: +10%) | Not counted |
//! | The skip when no coefficient is large | -2% | +6%, +13% |
//! | The skip of a still block whose error has not grown | 0% | 0%, +15% |
//! | Rounding, with the trellis instead | 0% | +3%, +3% |
//!
//! On the driving clip, optical flow spares `fastest` half of its searches at no cost in bits. On the tests' fade,
//! weighted prediction more than halves the bits of P pictures. Decimation has no rule of its own: a block keeps its
//! levels only if they remove more error than their bits are worth.
//!
//! # What is left out
//!
//! None of these was measured.
//!
//! - Partitions below 8x8.
//! - Weights in B pictures, and temporal direct prediction. A B picture has one reference on each side.
//! - A detector of cuts for streams without look-ahead. There a cut is a P picture with intra macroblocks, so key frames
//!   stay where the GOP puts them, and rate control bounds its size.
//! - AVX-512 kernels. Such a CPU runs those for AVX2.

mod analysis;
mod effort;
mod entropy;
mod filter;
mod half_planes;
mod kernels;
mod macroblock;
mod picture;
mod quantiser;
mod residual;
mod row;
mod stages;
mod writer;

use mpp_buffer::Plane;
use mpp_codec::PictureId;
use mpp_codec::encode::MacroblockMotion;
use mpp_codec::h264::encode::{EncodeJob, EncodeResult, PictureKind};
use mpp_osal::Helpers;
use mpp_osal::scratch::resize;
use mpp_osal::sync::Mutex;
use mpp_simd::{CpuLevel, dispatch};
use mpp_video::encode::check_job;
use mpp_video::encode::{Adaptation, Background, Change, Fade, Grid, survey_picture};
pub use mpp_video::encode::{EncodeError, SliceSink};
pub use mpp_video::encode::{Source, SourceChroma};
use mpp_video::look_ahead::Guide;
use mpp_video::wavefront::{self, rows_under_way};

use self::analysis::Picture;
use self::effort::Effort;
use self::entropy::{Rates, SliceWriter, Statistics};
use self::filter::{Column, Filter};
use self::macroblock::{Above, Trace};
use self::picture::{MOST_REFERENCES, Reference, Stored};
use self::quantiser::Quantisers;
use self::row::{BATCH, Handover, Row, batch_size};
use self::stages::{RowStages, WithKernels};
use self::writer::{BitCounts, Writer};

/// Codes the pictures of one stream, and keeps their reconstructions.
#[derive(Debug)]
pub struct PictureEncoder {
    level: CpuLevel,
    pictures: Vec<Stored>,
    /// How many jobs were finished.
    finished: u64,
    /// Whether the latest job had weights.
    fading: bool,
    /// What the contexts learnt in the latest intra picture, P picture, and B picture of each depth.
    statistics: [Statistics; 5],
    background: Background,
    change: Change,
    quantisers: Quantisers,
    memory: Memory,
    result: EncodeResult,
}

/// What a job needs only while it runs, kept so that the next allocates nothing.
#[derive(Debug, Default)]
struct Memory {
    rows: Vec<Mutex<Row>>,
    handover: Handover,
    slice: SliceWriter,
    unit: Vec<u8>,
    columns: Vec<Column>,
    /// For each macroblock, whether the half samples that draw on it are out of date.
    changed: Vec<bool>,
}

impl PictureEncoder {
    /// An encoder that holds no picture yet.
    pub fn new(level: CpuLevel) -> Self {
        let (statistics, background, change, quantisers, memory, result) = Default::default();
        Self {
            level,
            pictures: Vec::new(),
            finished: 0,
            fading: false,
            statistics,
            background,
            change,
            quantisers,
            memory,
            result,
        }
    }

    /// Codes one picture. The bytes depend on neither the CPU level nor the helpers.
    pub fn encode(
        &mut self,
        job: &EncodeJob,
        source: Source<'_>,
        helpers: &dyn Helpers,
        sink: SliceSink<'_>,
    ) -> Result<&EncodeResult, EncodeError> {
        self.encode_guided(job, source, None, helpers, sink)
    }

    /// The same, with what the look-ahead knows of the picture.
    pub fn encode_guided(
        &mut self,
        job: &EncodeJob,
        source: Source<'_>,
        guide: Option<Guide<'_>>,
        helpers: &dyn Helpers,
        sink: SliceSink<'_>,
    ) -> Result<&EncodeResult, EncodeError> {
        check_job(job, guide.map(|guide| guide.blocks()))?;
        if job.tools.cabac_init_idc > 2 {
            return Err(EncodeError::InvalidJob("cabac_init_idc is at most 2"));
        }
        let source = source.cropped(job.width, job.height).ok_or(EncodeError::InvalidJob("its source is too small"))?;
        let grid = Grid::of(job);
        let half_planes = Effort::of(job.preset, false).half_planes;
        let suits = |picture: &Stored| (picture.grid, picture.half_planes) == (grid, half_planes);
        let held =
            |id| self.pictures.iter().any(|picture| picture.id == Some(id) && suits(picture) && picture.is_reference);
        if !job.references.iter().chain(&job.future).all(|reference| reference.id != job.id && held(reference.id)) {
            return Err(EncodeError::InvalidJob(
                "it refers to a picture that is no earlier reference of its size and preset",
            ));
        }
        let mut stored = self.free_picture(job, suits).map_or_else(|| Stored::new(grid, half_planes), Ok)?;
        // A job that fails may leave stamps that its samples do not match, so its picture is not used again.
        self.run(job, source, guide, helpers, sink, &mut stored)?;
        self.finished += 1;
        if job.keeps_picture() {
            (stored.id, stored.size) = (Some(job.id), [job.width, job.height]);
            stored.is_reference = job.is_reference;
            self.change.learn(job, &self.result);
            if guide.is_none() && job.adaptive_qp.is_some() {
                self.background.learn(job, stored.traces().iter().map(Trace::fate));
            }
            self.result.squared_error = job.wanted.squared_error.then(|| source.squared_error(stored.visible()));
        }
        self.pictures.push(stored);
        Ok(&self.result)
    }

    /// The visible luma and interleaved chroma of a picture that is a reference or whose reconstruction was wanted,
    /// until a job no longer lists it as live.
    pub fn reconstruction(&self, id: PictureId) -> Option<[Plane<'_>; 2]> {
        self.pictures.iter().find(|picture| picture.id == Some(id)).map(Stored::visible)
    }

    /// Forgets the pictures that are no longer live, and takes the newest of them, which differs least.
    fn free_picture(&mut self, job: &EncodeJob, suits: impl Fn(&Stored) -> bool) -> Option<Stored> {
        self.pictures.iter_mut().for_each(|picture| picture.id = picture.id.filter(|&id| job.needs(id)));
        self.pictures.retain(|picture| picture.id.is_some() || suits(picture));
        let index = self.pictures.iter().rposition(|picture| picture.id.is_none())?;
        Some(self.pictures.remove(index))
    }

    /// Runs the wavefront.
    fn run(
        &mut self,
        job: &EncodeJob,
        source: Source<'_>,
        guide: Option<Guide<'_>>,
        helpers: &dyn Helpers,
        sink: SliceSink<'_>,
        stored: &mut Stored,
    ) -> Result<(), EncodeError> {
        let Memory { rows, handover, slice, unit, columns, changed } = &mut self.memory;
        rows.resize_with(rows_under_way(helpers), Mutex::default);
        rows.iter_mut().try_for_each(|row| row.get_mut().resize(job.columns()))?;
        let batches = job.columns().div_ceil(batch_size(job.columns(), rows.len()));
        handover.reset(0..batches, [job.rows(), rows.len()], [Above::ABSENT; BATCH]);
        slice.abandon();
        self.quantisers.prepare(job.tools.default_scaling_lists)?;

        let mut references = [Reference::default(); MOST_REFERENCES];
        let view = |reference: &mpp_codec::h264::encode::Reference| {
            let found = self.pictures.iter().find(|picture| picture.id == Some(reference.id));
            found.expect("the references were checked").reference(reference.distance)
        };
        references.iter_mut().zip(&job.references).for_each(|(entry, reference)| *entry = view(reference));
        let future = job.future.as_ref().map(view);
        let (level, grid, mut searched) = (self.level, stored.grid, job.references.len().min(MOST_REFERENCES));
        let motion = |index: usize| references[0].traces[index].vector.into();
        let earlier = (&references[0], &motion as &dyn Fn(_) -> _);
        let may_fade = job.tools.weighted_prediction && job.kind == PictureKind::Predicted;
        let fade = may_fade
            .then(|| dispatch!(level, kernels => Fade::find(kernels, &source, grid, earlier, self.fading)))
            .flatten();
        self.fading = fade.is_some();
        if fade.is_some() {
            // Only the first has weights.
            searched = 1;
        }
        let pan = references[0].pan();
        // What moves along both axes at once is seldom a page that scrolls, so then only some pictures are examined.
        let is_slanting = pan.x != 0 && pan.y != 0 && pan.x.abs().max(pan.y.abs()) >= 8;
        let scroll = (job.kind == PictureKind::Predicted && (!is_slanting || self.finished.is_multiple_of(8)))
            .then(|| dispatch!(level, kernels => survey_picture(kernels, &source, grid, earlier)))
            .and_then(|survey| survey.scroll);
        let adaptation = match &job.adaptive_qp {
            Some(range) => {
                let lasting = match guide {
                    Some(guide) => guide.qp_offsets(),
                    None => self.background.qp_offsets(job)?,
                };
                Some(dispatch!(level, kernels => Adaptation::new(kernels, &source, grid, lasting, range)))
            }
            None => None,
        };
        let learnt = &mut self.statistics[usize::from(job.kind != PictureKind::Intra) + usize::from(job.depth.min(3))];
        let effort = &Effort::of(job.preset, job.adaptive_qp.is_some()).for_picture(job, self.change);
        let picture = Picture {
            job,
            effort,
            own_effort: if job.kind == PictureKind::Intra { &effort.key } else { &effort.predicted },
            rates: &Rates::new(job, learnt),
            quantisers: &self.quantisers,
            references: &references[..searched],
            future: future.as_ref(),
            guide,
            scroll: scroll.map(Into::into),
            pan,
            fade: fade.as_ref(),
            adaptation,
            all_skipped: job.kind == PictureKind::Skipped,
        };

        let EncodeResult { rows: mut sizes, mut motion, .. } = std::mem::take(&mut self.result);
        motion.clear();
        resize(&mut motion, if job.wanted.motion { stored.grid.count() } else { 0 }, MacroblockMotion::default())?;
        self.result.motion = motion;
        let (result, mut statistics) = (&mut self.result, Statistics::default());
        let inherited = [references[0].stamps, future.as_ref().unwrap_or(&references[0]).stamps];
        let stamps = (fade.is_none().then_some(inherited), self.finished + 1);
        sizes.clear();
        changed.clear();
        resize(changed, grid.count(), !stored.is_reference)?;
        stored.is_reference &= !job.keeps_picture();
        let filters = job.keeps_picture().then(|| Filter::with_luma(job, stored, (columns, changed), stamps));
        let stages = RowStages {
            picture: &picture,
            source,
            rows,
            handover,
            writer: Mutex::new(Writer {
                job,
                weights: fade.as_ref().map(|fade| &fade.weights),
                slice,
                unit,
                sink,
                result,
                statistics: &mut statistics,
                bits: BitCounts::default(),
            }),
            filters: filters.map(|(filter, luma)| (Mutex::new(filter), Mutex::new(luma))),
            sizes: Mutex::new(&mut sizes),
        };
        stages.writer.lock().reserve_row()?;
        let outcome =
            dispatch!(level, kernels => wavefront::run(&WithKernels(kernels, &stages), stages.shape(), helpers));
        self.result.rows = sizes;
        outcome?;
        if job.is_reference && stored.half_planes {
            dispatch!(level, kernels => half_planes::interpolate(kernels, stored, changed, helpers));
            if helpers.cancelled() {
                return Err(EncodeError::Cancelled);
            }
        }
        if !picture.all_skipped {
            *learnt = statistics;
        }
        Ok(())
    }
}
