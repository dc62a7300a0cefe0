//! Decodes a parsed picture into planes.
//!
//! Pictures run side by side on the pool, and the restart intervals of a large picture are shared among idle threads. A
//! picture that is wanted in another format, such as RGB, is converted a strip of rows at a time, so no second whole
//! picture is made.

mod assemble;
mod bits;
mod blocks;
mod canvas;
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
pub use self::canvas::{Canvas, Fill};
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
    /// Decodes a picture onto `canvas`.
    ///
    /// What is missing or cannot be decoded is grey, or in a progressive picture as the earlier scans left it.
    pub fn decode<C: Canvas>(
        &self,
        level: CpuLevel,
        job: &DecodeJob,
        canvas: C,
        helpers: &dyn Helpers,
    ) -> Result<Damage, C::Error> {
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
        Picture { level, job, stripes, scans, steps, is_direct: is_direct(job) }.decode(canvas, helpers)
    }
}

/// One thread's way down some rows of MCUs.
struct Band<'a> {
    picture: &'a Picture<'a>,
    cursors: Vec<Cursor<'a>>,
    coefficients: Coefficients,
    assembler: Option<Assembler<'a>>,
    /// Those that are still to be shown.
    rows: Range<usize>,
    /// The next to be decoded. An interval may start above the band.
    next_row: usize,
}

impl<'a> Band<'a> {
    fn new(picture: &'a Picture<'a>, rows: Range<usize>) -> Result<Self, MemoryError> {
        let Picture { job, stripes, scans, is_direct, .. } = picture;
        let cursors: Vec<_> = scans.iter().map(|scan| Cursor::new(scan, &job.data, rows.start)).collect();
        let is_progressive = job.scans.iter().any(|scan| scan.pass != Pass::Sequential);
        let coefficients = Coefficients::new(stripes.pairs(), is_progressive)?;
        let assembler = (!is_direct).then(|| Assembler::new(job)).transpose()?;
        let next_row = cursors.iter().map(Cursor::first_row).min().unwrap_or(rows.start);
        Ok(Self { picture, cursors, coefficients, assembler, rows, next_row })
    }

    /// Shows the next `count` rows in `planes`.
    fn decode(&mut self, count: usize, mut planes: [PlaneMut<'_>; 3], helpers: &dyn Helpers) {
        let Self { picture, cursors, coefficients, assembler, rows, next_row } = self;
        let end = rows.end.min(rows.start + count);
        for row in (*next_row..end).take_while(|_| !helpers.cancelled()) {
            for stripe in picture.stripes.of_row(row) {
                for cursor in &mut *cursors {
                    cursor.decode(picture.level, picture.stripes.units(cursor.order(), &stripe), coefficients);
                }
                coefficients.non_zero.fill(0);
                match (row.checked_sub(rows.start), &mut *assembler) {
                    (None, _) => bytemuck::fill_zeroes(&mut coefficients.pairs),
                    (Some(own_row), None) => picture.transform(&stripe, own_row, &mut coefficients.pairs, &mut planes),
                    (Some(own_row), Some(assembler)) => {
                        picture.transform(&stripe, 0, &mut coefficients.pairs, &mut assembler.components());
                        assembler.write(own_row, &mut planes);
                    }
                }
            }
        }
        (rows.start, *next_row) = (end, end);
    }
}

impl Picture<'_> {
    fn decode<C: Canvas>(&self, mut canvas: C, helpers: &dyn Helpers) -> Result<Damage, C::Error> {
        let (frame, step) = (&self.job.frame, 8 * self.job.frame.max_factors().1);
        let bands = bands::cut(frame, helpers.threads(), |row| self.scans.iter().all(|scan| scan.can_start_at(row)));
        let bands = bands.into_iter().map(|rows| (canvas.split_off_top(rows.len() * step), rows));
        let damage = AtomicU32::new(self.job.damage.bits());
        bands::share(bands, helpers, |(canvas, rows)| {
            let mut band = Band::new(self, rows)?;
            canvas.paint(step, &mut |rows, planes| band.decode(rows.div_ceil(step), planes, helpers))?;
            damage.fetch_or(band.cursors.iter().map(Cursor::damage).collect::<Damage>().bits(), Ordering::Relaxed);
            Ok::<_, C::Error>(())
        })?;
        Ok(Damage::from_bits_retain(damage.into_inner()))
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
