//! One picture: its bands through their stages, and what is wrong with it.

use std::time::Duration;

use mpp_buffer::{Band, Damage, MemoryError, PictureWriter};
use mpp_osal::Helpers;
use mpp_osal::scratch::zeroed;
use mpp_osal::sync::Mutex;
use mpp_simd::{CpuLevel, dispatch};
use mpp_video::Sample;
use mpp_video::session::Workspaces;
use mpp_video::wavefront::{self, Shape, Stages, Stopped};

use super::conceal::conceal;
use super::construct::{ConstructScratch, Constructor};
use super::hash;
use super::parse::Parser;
use super::plan::Plan;
use super::work::Work;
use crate::filter::{Filter, FilterScratch, PUBLISHING_LAG, Place};
use crate::geometry::{BAND, Geometry};
use crate::kernels::Kernels;

/// The bands that may be under way when there are threads to share them.
const BANDS_UNDER_WAY: usize = 4;

/// One picture, ready to be decoded on any thread. However it ends, all its rows are published.
pub struct PictureTask {
    pub(super) work: Work,
    pub(super) writer: PictureWriter,
    pub(super) workspaces: Workspaces<Workspace>,
}

/// Memory that one picture hands on to the next.
#[derive(Default)]
pub(super) struct Workspace {
    plans: [Plan; BANDS_UNDER_WAY],
    /// One of each, or none at first.
    scratch: Vec<(ConstructScratch, FilterScratch)>,
}

impl PictureTask {
    /// Decodes the picture, and conceals what is lost. It waits for the rows that it needs of earlier pictures, so
    /// their tasks must have started. If the job is cancelled, the picture is not to be shown.
    pub fn run(self, helpers: &dyn Helpers) -> Result<Damage, MemoryError> {
        let Self { work, mut writer, workspaces } = self;
        let mut workspace = workspaces.take();
        let (band, is_deep) = (writer.band(), work.job.sps.bit_depth() > 8);
        let found = dispatch!(CpuLevel::current(), kernels => match is_deep {
            false => work.decode::<_, u8>(kernels, band, &mut workspace, helpers),
            true => work.decode::<_, u16>(kernels, band, &mut workspace, helpers),
        });
        workspaces.put_back(workspace);
        let damage = *found.as_ref().unwrap_or(&Damage::MISSING_SLICES) | work.job.damage;
        let damage = work.own.picture.settle(damage, work.job.refreshed_from);
        drop(writer);
        if let Some(wanted) = &work.wanted_motion {
            work.own.motion.report(&Geometry::of(&work.job.sps), wanted)?;
        }
        let is_wrong = |wanted| !hash::matches(&work.own.picture.samples, &Geometry::of(&work.job.sps), wanted);
        found.map(|_| if work.job.hash.is_some_and(is_wrong) { damage | Damage::WRONG_HASH } else { damage })
    }
}

impl Work {
    fn decode<K: Kernels, T: Sample>(
        &self,
        kernels: K,
        mut rows: Band<'_>,
        workspace: &mut Workspace,
        helpers: &dyn Helpers,
    ) -> Result<Damage, MemoryError> {
        if workspace.scratch.is_empty() {
            workspace.scratch = zeroed(1)?;
        }
        let (geometry, (for_construct, for_filter)) = (Geometry::of(&self.job.sps), &mut workspace.scratch[0]);
        let grey = geometry.depths.map(|depth| [T::wrap(depth.grey()); 2]);
        let only_slice = if let [only] = &self.job.slices[..] { Some(only.header.deblocking) } else { None };
        let pipeline = Pipeline {
            kernels,
            geometry,
            has_offsets: self.job.sps.sample_adaptive_offset_enabled_flag,
            parser: Mutex::new(Parser::new(self)?),
            filter: Mutex::new((Filter::new(geometry, &self.job.pps, only_slice, for_filter)?, rows.take(0))),
            constructor: Mutex::new((Constructor::new(self, &grey, for_construct)?, rows)),
            slots: workspace.plans.each_mut().map(|plan| Mutex::new((plan, None))),
            under_way: if helpers.threads() > 1 { BANDS_UNDER_WAY } else { 1 },
        };
        let shape = Shape { rows: geometry.bands(), under_way: pipeline.under_way, abreast: 1 };
        match wavefront::run(&pipeline, shape, helpers) {
            Ok(()) => {
                let (parser, constructor) = (pipeline.parser.lock(), &pipeline.constructor.lock().0);
                if !parser.losses.is_empty() {
                    conceal(self, &constructor.references, &parser.losses, pipeline.filter.lock().1.planes())?;
                }
                Ok(parser.finish() | constructor.finish())
            }
            Err(Stopped::Cancelled) => Ok(Damage::MISSING_SLICES),
            Err(Stopped::Failed(error)) => Err(error),
        }
    }
}

/// The three stages. One thread at a time is in each, so no lock is ever contended.
struct Pipeline<'a, K, T> {
    kernels: K,
    geometry: Geometry,
    has_offsets: bool,
    parser: Mutex<Parser<'a>>,
    /// With the rows that are yet to be constructed.
    constructor: Mutex<(Constructor<'a, T>, Band<'a>)>,
    /// With the rows that it has begun and not published.
    filter: Mutex<(Filter<'a, T>, Band<'a>)>,
    /// Each band's plan, and between construction and filtering its rows.
    slots: [Mutex<(&'a mut Plan, Option<Band<'a>>)>; BANDS_UNDER_WAY],
    under_way: usize,
}

impl<K: Kernels, T: Sample> Stages<3> for Pipeline<'_, K, T> {
    type Error = MemoryError;

    const PATIENCE: Duration = Duration::from_micros(200);

    fn run(&self, stage: usize, band: usize) -> Result<(), MemoryError> {
        let (plan, rows) = &mut *self.slots[band % self.under_way].lock();
        match stage {
            0 => self.parser.lock().parse_band(self.kernels, band, plan)?,
            1 => {
                let (constructor, rest) = &mut *self.constructor.lock();
                constructor.construct_band(self.kernels, band, plan, rows.insert(rest.take(BAND)).planes());
            }
            _ => {
                let (filter, unpublished) = &mut *self.filter.lock();
                rows.take().into_iter().for_each(|rows| unpublished.join(rows));
                let above = band * BAND - unpublished.rows().start;
                let (place, mut planes) =
                    (Place { top: band * BAND, above, height: self.geometry.band_height(band) }, unpublished.planes());
                filter.deblock(self.kernels, place, &plan.filter, &mut planes);
                if self.has_offsets {
                    filter.offset(self.kernels, place, &plan.filter, &mut planes);
                }
                // Concealment needs the rows below what was lost too.
                if band + 1 < self.geometry.bands() && !plan.has_losses {
                    unpublished.publish((band + 1) * BAND - PUBLISHING_LAG);
                }
            }
        }
        Ok(())
    }
}
