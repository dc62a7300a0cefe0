//! One picture, row by row through three stages: parse, construct, and filter and publish the row above.
//!
//! One thread takes a row through all three while it is in the cache, and idle threads take stages of other rows. The
//! filter lags by a row, so intra prediction reads its neighbours unfiltered from the picture itself.

use std::time::Duration;

use mpp_buffer::{Band, Damage, MemoryError, PlaneMut};
use mpp_osal::Helpers;
use mpp_osal::sync::Mutex;
use mpp_simd::{CpuLevel, dispatch};
use mpp_video::Sample;
use mpp_video::wavefront::{self, Shape, Stages, Stopped};

use super::conceal::conceal;
use super::construct::{Constructor, Sources};
use super::filter::Filter;
use super::parse::RowParser;
use super::plan::{Place, Plan, Workspace};
use super::slice::PictureContext;
use crate::kernels::Kernels;

/// The rows of a frame that intra prediction may read above a row: one of chroma in each field.
const ROWS_PREDICTED_FROM: usize = 4;

/// With threads to share them, a stage takes this many rows of macroblocks at a time. With single rows, moving the
/// parser's state from core to core costs nearly all that a second core gains.
const ROWS_IN_BAND: usize = 4;

/// Where a picture's samples go.
pub(super) enum Surface<'a, T> {
    /// A whole frame, whose rows are published as they are finished.
    Shared(Band<'a>),
    /// A field or a colour plane, which cannot be published alone, nor be parted between construction and the filter.
    Held([PlaneMut<'a, T>; 3]),
}

/// The work on samples, which is compiled for each CPU level and depth.
pub(super) trait SampleWork<T>: Sync {
    fn construct(&self, with: &mut Constructor<'_, T>, planes: &mut [PlaneMut<'_, T>; 3], at: Place, plan: &mut Plan);
    fn filter(&self, with: &mut Filter<'_>, planes: &mut [PlaneMut<'_, T>; 3], at: Place, plan: &mut Plan);
}

impl<K: Kernels> SampleWork<K::Sample> for K {
    fn construct(
        &self,
        with: &mut Constructor<'_, K::Sample>,
        planes: &mut [PlaneMut<'_, K::Sample>; 3],
        at: Place,
        plan: &mut Plan,
    ) {
        with.construct_row(*self, planes, at, plan);
    }

    fn filter(&self, with: &mut Filter<'_>, planes: &mut [PlaneMut<'_, K::Sample>; 3], at: Place, plan: &mut Plan) {
        with.filter_behind(*self, planes, at, plan.records.take());
    }
}

/// Decodes every row, and conceals what is lost. The last rows of a shared surface are left unpublished.
pub(super) fn decode<'a, T: Sample>(
    (level, work): (CpuLevel, &'a dyn SampleWork<T>),
    picture: PictureContext<'a>,
    sources: Sources<'a, T>,
    mut surface: Surface<'a, T>,
    workspace: &'a mut Workspace,
    helpers: &dyn Helpers,
) -> Result<Damage, Stopped<MemoryError>> {
    // Two threads mostly take turns with whole bands, so with an even number each keeps its memory in its own cache.
    let (band, under_way) = match helpers.threads() {
        0 | 1 => (1, 1),
        2 => (ROWS_IN_BAND / picture.halves(), 2),
        _ => (ROWS_IN_BAND / picture.halves(), 4),
    };
    workspace.fit(&picture, under_way, band).map_err(Stopped::Failed)?;
    let unpublished = if let Surface::Shared(rows) = &mut surface { Some(rows.take(0)) } else { None };
    let plans =
        workspace.coeffs.iter_mut().map(|coeffs| Plan { records: None, stretches: Vec::new(), coeffs, samples: None });
    let pipeline = Pipeline {
        level,
        work,
        picture,
        parser: Mutex::new(RowParser::new(level, picture, &mut workspace.records)),
        constructor: Mutex::new((Constructor::new(picture, sources), surface)),
        filter: Mutex::new(Finisher { filter: Filter::new(picture), unpublished, has_losses: false }),
        plans: plans.map(Mutex::new).collect(),
        band,
    };
    wavefront::run(&pipeline, Shape { rows: picture.rows().div_ceil(band), under_way, abreast: 1 }, helpers)?;

    let (damage, losses) = pipeline.parser.into_inner().finish();
    let ((constructor, surface), mut finisher) = (pipeline.constructor.into_inner(), pipeline.filter.into_inner());
    if !losses.is_empty() {
        let planes = match surface {
            Surface::Held(planes) => planes,
            Surface::Shared(_) => finisher.unpublished.as_mut().map(Band::planes).unwrap_or_default(),
        };
        conceal(&picture, &constructor.sources, &losses, planes).map_err(Stopped::Failed)?;
    }
    Ok(damage | constructor.sources.pass_on_faults(picture.frame))
}

/// The last stage.
struct Finisher<'a> {
    filter: Filter<'a>,
    /// The rows of a shared surface that it has been handed.
    unpublished: Option<Band<'a>>,
    /// Publishing stops above the first lost macroblock, since concealment needs the rows below it too.
    has_losses: bool,
}

/// One thread at a time is in each stage, so no lock is ever contended.
struct Pipeline<'a, T> {
    level: CpuLevel,
    work: &'a dyn SampleWork<T>,
    picture: PictureContext<'a>,
    parser: Mutex<RowParser<'a>>,
    /// With the rows that it still needs.
    constructor: Mutex<(Constructor<'a, T>, Surface<'a, T>)>,
    filter: Mutex<Finisher<'a>>,
    plans: Vec<Mutex<Plan<'a>>>,
    /// The rows that a stage takes at a time.
    band: usize,
}

impl<T: Sample> Stages<3> for Pipeline<'_, T> {
    type Error = MemoryError;

    const PATIENCE: Duration = Duration::from_micros(200);

    fn run(&self, stage: usize, band: usize) -> Result<(), MemoryError> {
        (band * self.band..self.picture.rows()).take(self.band).try_for_each(|row| self.run_row(stage, row))
    }
}

/// Keeps a row's motion for later pictures. It is left to the second stage, since the first takes longest.
fn save_motion(level: CpuLevel, picture: &PictureContext<'_>, row: usize, plan: &Plan<'_>) {
    let (Some(store), Some(records), halves) = (&picture.frame.motion, &plan.records, picture.halves()) else { return };
    for half in 0..halves {
        let macroblocks = records[halves + half..].iter().step_by(halves).take(picture.width());
        dispatch!(level, _target => store.save(picture.plane, picture.frame_row(row) + half, macroblocks));
    }
}

impl<T: Sample> Pipeline<'_, T> {
    fn run_row(&self, stage: usize, row: usize) -> Result<(), MemoryError> {
        let (plan, halves) = (&mut *self.plans[row % self.plans.len()].lock(), self.picture.halves());
        if stage == 1 {
            save_motion(self.level, &self.picture, row, plan);
        }
        match stage {
            0 => self.parser.lock().parse_row(row, plan)?,
            1 => match &mut *self.constructor.lock() {
                (constructor, Surface::Held(planes)) => {
                    self.work.construct(constructor, planes, Place { row, hidden: 0 }, plan);
                    self.work.filter(&mut self.filter.lock().filter, planes, Place { row, hidden: 0 }, plan);
                }
                (constructor, Surface::Shared(rest)) => {
                    let hidden = rest.rows().start;
                    self.work.construct(constructor, &mut rest.planes(), Place { row, hidden }, plan);
                    let kept = if row + 1 < self.picture.rows() { ROWS_PREDICTED_FROM } else { 0 };
                    plan.samples = Some(rest.take(16 * halves * (row + 1) - kept - hidden));
                }
            },
            _ => {
                let Some(samples) = plan.samples.take() else { return Ok(()) };
                let Finisher { filter, unpublished: Some(rows), has_losses } = &mut *self.filter.lock() else {
                    return Ok(());
                };
                rows.join(samples);
                let hidden = rows.rows().start;
                self.work.filter(filter, &mut rows.planes(), Place { row, hidden }, plan);
                *has_losses |= plan.stretches.iter().any(|stretch| stretch.slice.is_none());
                if row > 0 && !*has_losses {
                    // The next row's filter reaches four rows up, in each field.
                    rows.publish((16 * row - 4) * halves);
                }
            }
        }
        Ok(())
    }
}
