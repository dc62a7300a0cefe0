//! The encoder below the slice header: decisions, reconstruction and entropy coding, for 4:2:0 of eight or ten bits.
//!
//! It predicts, reconstructs and filters with the decoder's code. The controller, rate control, the look-ahead, the QP
//! of each macroblock and the wavefront are shared with the H.264 encoder. Threads share one picture by its rows of
//! coding tree units: `stages.rs` lists what each row goes through, `zones.rs` how a large picture is cut further, and
//! `effort.rs` what each preset tries.
//!
//! Analysis prices its bits by the contexts of the previous picture of the same kind, and never reads those of the
//! picture that is being written. So the stream needs neither wavefront entry points nor tiles, and does not depend on
//! the threads.
//!
//! Coding tree units have 64x64 samples unless the settings ask for 32x32, which doubles the rows that can run side by
//! side. That is nowhere the default, since at fixed QPs it costs 3% more bits (from 1.6% to 4.8% by the clip), and
//! still over 1% at QP 22.
//!
//! These tools are left out:
//!
//! - B slices that draw on two earlier pictures. They need no delay, but FFmpeg takes any B slice for a sign of
//!   reordering, and then delays the stream's decoding times by a frame.
//! - Asymmetric partitions, band offsets and weighted prediction, none of which was measured.
//! - Sample adaptive offsets in pictures that are no references, and with slices by bytes.

mod analysis;
mod edges;
mod effort;
mod filters;
mod lambda;
mod offsets;
mod picture;
mod quantiser;
mod rates;
mod row;
mod stages;
mod stitch;
mod syntax;
mod tools;
mod unit;
mod writer;
mod zones;

use std::sync::RwLock;

use mpp_buffer::Plane;
use mpp_codec::PictureId;
use mpp_codec::encode::{EncodeResult, PictureKind};
use mpp_codec::h265::encode::EncodeJob;
use mpp_osal::Helpers;
use mpp_osal::scratch::reserve;
use mpp_osal::sync::Mutex;
use mpp_simd::{CpuLevel, dispatch};
use mpp_video::Sample;
use mpp_video::cabac::prices::Statistics;
use mpp_video::encode::{
    Adaptation, Background, Change, EncodeError, Grid, SliceSink, Source, Survey, check_job, survey_picture,
};
use mpp_video::look_ahead::Guide;
use mpp_video::wavefront::{self, rows_under_way};

use self::analysis::{Handover, MOST_REFERENCES, Picture};
use self::effort::Effort;
use self::filters::Filters;
use self::lambda::lambda;
use self::picture::{Reference, Stored};
use self::rates::Rates;
use self::row::Row;
use self::stages::RowStages;
use self::stitch::Stitcher;
use self::syntax::Syntax;
use self::tools::{SampleTools, WordTools};
use self::writer::{Writer, WriterMemory};
use self::zones::Zones;
use crate::geometry::Geometry;
use crate::motion::{Mv, Span, Spans};
use crate::prediction::Lists;

/// Codes the pictures of one stream, and keeps their reconstructions. `T` is `u8` for eight bits and `u16` for ten.
pub struct PictureEncoder<T> {
    level: CpuLevel,
    pictures: Vec<Stored<T>>,
    /// What the contexts learnt in the latest intra picture, P picture, and B picture of each depth.
    statistics: [Statistics; 5],
    background: Background,
    change: Change,
    memory: Memory<T>,
    result: EncodeResult,
}

/// What a job needs only while it runs, kept for the next.
#[derive(Default)]
struct Memory<T> {
    /// The width and the height of the picture that the `rows` were made for, and the side of its coding tree units.
    size: [usize; 3],
    rows: Vec<RwLock<Row<T>>>,
    handover: Handover<T>,
    writer: WriterMemory,
}

/// A picture to code, with what the look-ahead knows of it.
pub struct Input<'a, T> {
    /// The controller's decisions.
    pub job: &'a EncodeJob,
    /// Its samples.
    pub source: Source<'a, T>,
    /// Present if the job says that it was looked at.
    pub guide: Option<Guide<'a>>,
}

/// The engine is compiled here, once for each size of sample, and not in each crate that uses it.
macro_rules! entry_point {
    ($sample:ty) => {
        impl PictureEncoder<$sample> {
            /// Codes one picture. The bytes depend on neither the CPU level nor the helpers.
            pub fn encode(
                &mut self,
                input: Input<'_, $sample>,
                helpers: &dyn Helpers,
                sink: SliceSink<'_>,
            ) -> Result<&EncodeResult, EncodeError> {
                self.code(input, helpers, sink).map(|()| &self.result)
            }
        }
    };
}

entry_point!(u8);
entry_point!(u16);

impl<T: Sample> PictureEncoder<T> {
    /// An encoder that holds no picture yet.
    pub fn new(level: CpuLevel) -> Self {
        let (pictures, statistics, background, change, memory, result) = Default::default();
        Self { level, pictures, statistics, background, change, memory, result }
    }

    /// The visible luma and interleaved chroma of a picture that is a reference or whose reconstruction was wanted,
    /// until a job no longer lists it as live.
    pub fn reconstruction(&self, id: PictureId) -> Option<[Plane<'_, T>; 2]> {
        self.pictures.iter().find(|picture| picture.id == Some(id)).map(Stored::visible)
    }

    fn code(
        &mut self,
        Input { job, source, guide }: Input<'_, T>,
        helpers: &dyn Helpers,
        sink: SliceSink<'_>,
    ) -> Result<(), EncodeError> {
        check_job(job, guide.map(|guide| guide.blocks()))?;
        let source = source.cropped(job.width, job.height).ok_or(EncodeError::InvalidJob("its source is too small"))?;
        if job.sps.bit_depth() != if T::WIDE { 10 } else { 8 } {
            return Err(EncodeError::InvalidJob("its samples have another depth"));
        }
        if !(5..=6).contains(&job.sps.log2_ctb_size) {
            return Err(EncodeError::InvalidJob("its coding tree units are neither 32x32 nor 64x64"));
        }
        let size = [job.width, job.height];
        self.pictures.retain(|picture| picture.size == size);
        self.pictures.iter_mut().for_each(|picture| picture.id = picture.id.filter(|&id| job.needs(id)));
        let mut stored = match self.pictures.iter().rposition(|picture| picture.id.is_none()) {
            Some(free) => self.pictures.remove(free),
            None => Stored::new(size, Geometry::of(&job.sps), Grid::of(job))?,
        };
        let outcome = self.run(Input { job, source, guide }, helpers, sink, &mut stored);
        if outcome.is_ok() && job.keeps_picture() {
            stored.id = Some(job.id);
            self.change.learn(job, &self.result);
            if guide.is_none() && job.adaptive_qp.is_some() {
                self.background.learn(job, stored.traces.iter().map(|trace| trace.fate));
            }
            self.result.squared_error = job.wanted.squared_error.then(|| source.squared_error(stored.visible()));
        }
        self.pictures.push(stored);
        outcome
    }

    /// Runs the wavefront.
    fn run(
        &mut self,
        Input { job, source, guide }: Input<'_, T>,
        helpers: &dyn Helpers,
        sink: SliceSink<'_>,
        stored: &mut Stored<T>,
    ) -> Result<(), EncodeError> {
        let (level, geometry, grid, syntax) = (self.level, Geometry::of(&job.sps), Grid::of(job), Syntax::of(job));
        self.memory.prepare(&geometry, rows_under_way(helpers))?;
        let held = find_references(job, &self.pictures)?;
        let references = held.map(|stored| stored.map_or_else(Reference::default, Stored::reference));
        let lists = lists(job);
        stored.spans = lists.spans;

        let motion = |index: usize| bytemuck::cast(references[0].traces[index].vector);
        let survey = match job.kind {
            PictureKind::Predicted => {
                dispatch!(level, kernels => survey_picture(kernels, &source, grid, (&references[0], &motion)))
            }
            _ => Survey::default(),
        };
        let zones = Zones::of(job, survey.is_new_scene)
            .ok_or(EncodeError::InvalidJob("it asks for zones that would be empty"))?;
        let adaptation = match &job.adaptive_qp {
            Some(range) => {
                let lasting = guide.map_or_else(|| self.background.qp_offsets(job), |guide| Ok(guide.qp_offsets()))?;
                Some(dispatch!(level, kernels => Adaptation::new(kernels, &source, grid, lasting, range)))
            }
            None => None,
        };
        let learnt = &mut self.statistics[usize::from(job.kind != PictureKind::Intra) + usize::from(job.depth.min(3))];
        let tools = dispatch!(level, kernels => Box::new(kernels) as Box<dyn SampleTools<T>>);
        let words = dispatch!(level, kernels => Box::new(kernels) as Box<dyn WordTools>);
        let collocated = if job.header.collocated_from_l0_flag { 0 } else { job.references.len() };
        let picture = Picture {
            job,
            source,
            geometry,
            zones,
            depth: syntax.depth,
            effort: Effort::of(job.preset, job.kind),
            lambda: lambda(job, self.change),
            rates: &Rates::new(syntax, job.qp, learnt),
            level,
            tools: &*tools,
            words: &*words,
            references,
            lists,
            collocated: held[collocated].filter(|_| job.header.slice_temporal_mvp_enabled_flag),
            guide,
            scroll: survey.scroll.map(|[x, y]| Mv::new(x, y)),
            adaptation,
        };

        let EncodeResult { mut rows, mut motion, .. } = std::mem::take(&mut self.result);
        rows.clear();
        motion.clear();
        reserve(&mut rows, grid.rows)?;
        reserve(&mut motion, if job.wanted.motion { grid.count() } else { 0 })?;
        (self.result.rows, self.result.motion) = (rows, motion);
        let Memory { rows, handover, writer, .. } = &mut self.memory;
        handover.reset(&picture, rows_under_way(helpers));
        let stitcher = zones.have_seams().then(|| Stitcher::new(&picture).map(Mutex::new)).transpose()?;
        let is_filtered = job.keeps_picture() || syntax.has_offsets != [false; 2];
        let filters = is_filtered.then(|| Filters::new(&picture, stored)).transpose()?;
        let (writer, result) = (Mutex::new(Writer::new(job, writer, sink)), Mutex::new(&mut self.result));
        let stages = RowStages { picture: &picture, rows, handover, stitcher, filters, writer, result };
        wavefront::run(&stages, stages.shape(), helpers)?;
        if job.kind != PictureKind::Skipped {
            *learnt = stages.writer.into_inner().statistics;
        }
        Ok(())
    }
}

impl<T: Sample> Memory<T> {
    fn prepare(&mut self, geometry: &Geometry, rows: usize) -> Result<(), EncodeError> {
        let size = [geometry.width, geometry.height, geometry.ctb_size()];
        self.rows.truncate(if std::mem::replace(&mut self.size, size) == size { rows } else { 0 });
        while self.rows.len() < rows.min(geometry.ctb_rows()) {
            self.rows.push(RwLock::new(Row::new(geometry)?));
        }
        Ok(())
    }
}

/// A job's references by slot: those of list 0, and then any that is shown later.
fn find_references<'a, T>(
    job: &EncodeJob,
    pictures: &'a [Stored<T>],
) -> Result<[Option<&'a Stored<T>>; MOST_REFERENCES], EncodeError> {
    let mut held = [None; MOST_REFERENCES];
    for (slot, reference) in job.references.iter().chain(&job.future).enumerate() {
        let found = pictures.iter().find(|picture| picture.id == Some(reference.id));
        let found =
            found.ok_or(EncodeError::InvalidJob("it refers to a picture that is no earlier reference of its size"))?;
        *held.get_mut(slot).ok_or(EncodeError::InvalidJob("it has more than four references"))? = Some(found);
    }
    Ok(held)
}

/// The initial lists of 8.3.4, for a job of up to [`MOST_REFERENCES`].
fn lists(job: &EncodeJob) -> Lists<'static> {
    const SLOTS: [u8; MOST_REFERENCES] = [0, 1, 2, 3];
    let (mut spans, earlier) = (Spans::default(), job.references.len());
    for (slot, reference) in job.references.iter().chain(&job.future).enumerate() {
        let distance = reference.distance.cast_signed() * if slot < earlier { 1 } else { -1 };
        spans[slot] = Span { distance, long_term: (earlier - job.long_term_references..earlier).contains(&slot) };
    }
    let second = &SLOTS[earlier..][..job.future.iter().len()];
    Lists::new([&SLOTS[..earlier], second], spans, job.header.collocated_from_l0_flag)
}
