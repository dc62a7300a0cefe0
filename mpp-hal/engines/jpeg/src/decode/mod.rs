//! Decodes a parsed picture into planes.

mod assemble;
mod bits;
mod blocks;
mod cursor;
mod lookup;
mod refine;

use std::collections::btree_map::{BTreeMap, Entry};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use mpp_buffer::{Damage, PixelFormat, PlaneMut};
use mpp_codec::jpeg::decode::{DecodeJob, Pass};
use mpp_osal::sync::Mutex;
use mpp_osal::{Helpers, MemoryError};
use mpp_simd::{CpuLevel, dispatch};

use self::assemble::Assembler;
use self::blocks::Coefficients;
use self::cursor::{Cursor, ScanPlan};
use self::lookup::Lookups;
use crate::bands;
use crate::kernels::{Kernels, Pair};
use crate::stripes::{ScanOrder, Stripe, Stripes, Surface};

/// One stream's decoder. Any number of its pictures can run at once.
#[derive(Debug, Default)]
pub struct PictureDecoder {
    lookups: Mutex<Lookups>,
}

/// What the bands of a picture share.
struct Picture<'a> {
    level: CpuLevel,
    job: &'a DecodeJob,
    stripes: &'a Stripes<'a>,
    scans: Vec<ScanPlan<'a>>,
    /// Of each surface.
    steps: Vec<Pair>,
    is_direct: bool,
}

/// Whether the components are sampled just as the job's own format is, so that tiles go straight into its planes.
fn is_direct(job: &DecodeJob) -> bool {
    let (format, (across, down)) = (job.own_format(), job.frame.max_factors());
    let chroma = format.chroma().subsampling();
    let covers = |(index, own): (usize, &mpp_codec::jpeg::Component)| {
        let (wide, tall) = if index == 0 { (1, 1) } else { chroma };
        (own.across * wide, own.down * tall) == (across, down)
    };
    !format.is_rgb() && job.frame.components.iter().enumerate().all(covers)
}

fn stripes(job: &DecodeJob) -> Stripes<'_> {
    let has_one_scan = matches!(&job.scans[..], [scan] if scan.components.len() == job.frame.components.len());
    Stripes::new(&job.frame, is_direct(job) && job.own_format() != PixelFormat::Grey, is_direct(job) && has_one_scan)
}

/// About the most bytes that decoding allocates with this many threads, besides the job and the picture.
pub fn working_memory(job: &DecodeJob, threads: usize) -> usize {
    threads * 2 * stripes(job).pairs() * size_of::<Pair>() + job.scans.len() * Lookups::BYTES_PER_SCAN
}

impl PictureDecoder {
    /// Decodes into `planes`, which are in the job's own format, and padded to a multiple of 16 pixels each way.
    ///
    /// What is missing or cannot be decoded is grey, or in a progressive picture as the earlier scans left it.
    pub fn decode(
        &self,
        level: CpuLevel,
        job: &DecodeJob,
        planes: [PlaneMut<'_>; 3],
        helpers: &dyn Helpers,
    ) -> Result<Damage, MemoryError> {
        let stripes = &stripes(job);
        let components: Vec<Vec<usize>> =
            job.scans.iter().map(|scan| scan.components.iter().map(|own| own.index).collect()).collect();
        let mut orders = BTreeMap::<&[usize], ScanOrder>::new();
        for components in &components {
            if let Entry::Vacant(entry) = orders.entry(components) {
                entry.insert(stripes.order(components)?);
            }
        }
        let mut lookups = self.lookups.lock();
        let plan = |index: usize| ScanPlan::new(&job.scans[index], &orders[&components[index][..]], &mut lookups);
        let scans = (0..job.scans.len()).map(plan).collect();
        drop(lookups);
        let steps = |surface: &Surface| Pair::steps(surface.components.map(|index| &job.steps[index]));
        let steps = stripes.surfaces.iter().map(steps).collect();
        Picture { level, job, stripes, scans, steps, is_direct: is_direct(job) }.decode(planes, helpers)
    }
}

impl Picture<'_> {
    fn decode(&self, mut planes: [PlaneMut<'_>; 3], helpers: &dyn Helpers) -> Result<Damage, MemoryError> {
        let (frame, format) = (&self.job.frame, self.job.own_format());
        let bands = bands::cut(frame, helpers.threads(), |row| self.scans.iter().all(|scan| scan.can_start_at(row)));
        let with_planes = |rows: Range<usize>| {
            let own = std::array::from_fn(|index| {
                let rest = std::mem::take(&mut planes[index]);
                let height = rest.height().min(format.rows(index, rows.len() * 8 * frame.max_factors().1));
                let own;
                (own, planes[index]) = rest.split_at_row(height);
                own
            });
            (rows, own)
        };
        let damage = AtomicU32::new(self.job.damage.bits());
        bands::share(bands.into_iter().map(with_planes), helpers, |(rows, planes)| {
            damage.fetch_or(self.decode_band(rows, planes, helpers)?.bits(), Ordering::Relaxed);
            Ok(())
        })?;
        Ok(Damage::from_bits_retain(damage.into_inner()))
    }

    fn decode_band(
        &self,
        rows: Range<usize>,
        mut planes: [PlaneMut<'_>; 3],
        helpers: &dyn Helpers,
    ) -> Result<Damage, MemoryError> {
        let mut cursors: Vec<_> = self.scans.iter().map(|scan| Cursor::new(scan, &self.job.data, rows.start)).collect();
        let is_progressive = self.job.scans.iter().any(|scan| scan.pass != Pass::Sequential);
        let mut coefficients = Coefficients::new(self.stripes.pairs(), is_progressive)?;
        let mut assembler = (!self.is_direct).then(|| Assembler::new(self.job)).transpose()?;
        // An interval may start above the band.
        let first_row = cursors.iter().map(Cursor::first_row).min().unwrap_or(rows.start);
        for row in (first_row..rows.end).take_while(|_| !helpers.cancelled()) {
            for stripe in self.stripes.of_row(row) {
                for cursor in &mut cursors {
                    cursor.decode(self.level, self.stripes.units(cursor.order(), &stripe), &mut coefficients);
                }
                coefficients.non_zero.fill(0);
                match (row.checked_sub(rows.start), &mut assembler) {
                    (None, _) => bytemuck::fill_zeroes(&mut coefficients.pairs),
                    (Some(own_row), None) => self.transform(&stripe, own_row, &mut coefficients.pairs, &mut planes),
                    (Some(own_row), Some(assembler)) => {
                        self.transform(&stripe, 0, &mut coefficients.pairs, &mut assembler.components());
                        assembler.write(own_row, &mut planes);
                    }
                }
            }
        }
        Ok(cursors.iter().map(Cursor::damage).collect())
    }

    /// Turns a stripe's pairs into samples, in the `row`th row of MCUs of `planes`, and leaves the pairs zero.
    fn transform(&self, stripe: &Stripe, row: usize, pairs: &mut [Pair], planes: &mut [PlaneMut<'_>]) {
        for ((surface, steps), plane) in self.stripes.surfaces.iter().zip(&self.steps).zip(planes) {
            let tiles = surface.tiles(stripe);
            for tile_row in 0..surface.rows {
                let (left, top) = (16 * tiles.start, 8 * (row * surface.rows + tile_row));
                // An MCU of over 16 pixels may reach past the padding.
                let fitting = if top < plane.height() { plane.width().saturating_sub(left) / 16 } else { 0 };
                let (shown, hidden) =
                    pairs[surface.pairs(tile_row, tiles.len())].split_at_mut(tiles.len().min(fitting));
                if !shown.is_empty() {
                    let tiles = plane.reborrow().part(left, top, 16 * shown.len(), 8);
                    dispatch!(self.level, target => target.inverse(shown, steps, surface.weave, tiles));
                }
                bytemuck::fill_zeroes(hidden);
            }
        }
    }
}
