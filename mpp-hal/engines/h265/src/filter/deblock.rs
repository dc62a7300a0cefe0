//! Walks the edges of a band, 16 luma samples at a time, and finds their thresholds: 8.7.2.5.

use mpp_buffer::{ChromaFormat, PlaneMut};
use mpp_codec::h265::Deblocking;
use mpp_simd::outlined;
use mpp_video::Sample;

use super::plan::{Area, FilterPlan};
use super::{Filter, Place};
use crate::geometry::BAND;
use crate::kernels::Kernels;
use crate::kernels::deblock::{Changeable, Edge, LumaLimits, filter_chroma_sides, filter_luma_sides};
use crate::tables::{BETAS, TCS, chroma_qp};

/// How much more than Q an index of [`padded`] is, so that no offset makes it negative.
const BIAS: i32 = Area::QP_BIAS + 24;

/// A table with its `Clip3` built in.
const fn padded(table: &[u8]) -> [u8; 128] {
    let (mut padded, mut index): (_, usize) = ([0; 128], 0);
    while index < 128 {
        let q = index.saturating_sub(BIAS as usize);
        padded[index] = table[if q < table.len() { q } else { table.len() - 1 }];
        index += 1;
    }
    padded
}

static PADDED_BETAS: [u8; 128] = padded(&BETAS);
static PADDED_TCS: [u8; 128] = padded(&TCS);

/// Sixteen luma samples of an edge.
#[derive(Clone, Copy)]
struct Run {
    /// In the picture's columns and the band's rows.
    x: usize,
    y: usize,
    /// As in [`Area::edges`].
    strengths: u8,
    /// As in [`Area::qps`], for each half: of its P side and of its Q side.
    qps: [[u8; 2]; 2],
    controls: Deblocking,
}

impl Run {
    /// `QpL` of a half.
    #[inline(always)]
    fn qp(&self, half: usize) -> i32 {
        let [p, q] = self.qps[half].map(|qp| i32::from(qp & !Area::UNFILTERED));
        ((p + q + 1) >> 1) - Area::QP_BIAS
    }

    #[inline(always)]
    fn tc(&self, qp: i32) -> u8 {
        PADDED_TCS[(qp + 2 * i32::from(self.controls.tc_offset_div2) + BIAS) as usize % 128]
    }

    #[inline(always)]
    fn has_unfiltered(&self) -> bool {
        bytemuck::cast::<_, u32>(self.qps) & u32::from_ne_bytes([Area::UNFILTERED; 4]) != 0
    }

    #[inline(always)]
    fn changeable(&self) -> Changeable {
        self.qps.map(|sides| sides.map(|qp| qp & Area::UNFILTERED == 0))
    }

    #[inline(always)]
    fn luma_limits(&self) -> LumaLimits {
        let (mut tcs, mut betas) = (0, 0);
        for half in 0..2 {
            // Blocks are intra in eights, so both segments of a half are strong or neither is.
            let (qp, is_strong) = (self.qp(half), self.strengths >> (4 * half) & 2);
            let beta = PADDED_BETAS[(qp + 2 * i32::from(self.controls.beta_offset_div2) + BIAS) as usize % 128];
            tcs |= u32::from(self.tc(qp + i32::from(is_strong))) << (16 * half);
            betas |= u32::from(beta) << (16 * half);
        }
        // The product moves the bit of each segment to the foot of a byte.
        let filtered = ((u32::from(self.strengths & 0x55) * 0x0004_1041) & 0x0101_0101) * 0xFF;
        LumaLimits { tc: ((tcs * 0x101) & filtered).to_le_bytes(), beta: ((betas * 0x101) & filtered).to_le_bytes() }
    }
}

/// A bit for each run of an area's eight edges that has any of `bits`.
#[inline(always)]
fn runs_with(edges: &[u32; 32], bits: u8) -> u32 {
    let mut runs = 0;
    for pair in 0..4 {
        let bytes = (u64::from(edges[2 * pair]) | u64::from(edges[2 * pair + 1]) << 32) & u64::from_ne_bytes([bits; 8]);
        let low = u64::from_ne_bytes([0x7F; 8]);
        let not_zero = ((bytes & low).wrapping_add(low) | bytes) & !low;
        runs |= (not_zero.wrapping_mul(0x0002_0408_1020_4081) >> 56 << (8 * pair)) as u32;
    }
    runs
}

impl<T: Sample> Filter<'_, T> {
    /// `planes` end at the foot of the band.
    pub fn deblock<K: Kernels>(&self, kernels: K, place: Place, plan: &FilterPlan, planes: &mut [PlaneMut<'_, T>; 3]) {
        let areas = self.geometry.width.div_ceil(BAND);
        // An area's horizontal edges take the samples that the first vertical edge of the next has changed.
        for index in 0..=areas {
            if index < areas {
                self.deblock_area::<K, true>(kernels, &place, plan, index, planes);
            }
            if index > 0 {
                self.deblock_area::<K, false>(kernels, &place, plan, index - 1, planes);
            }
        }
    }

    #[inline(always)]
    fn run<const VERTICAL: bool>(&self, plan: &FilterPlan, area: &Area, left: usize, number: usize) -> Run {
        let (edge, along) = (number / 4 % 8, number % 4);
        let (x, y) = if VERTICAL { (left + 8 * edge, 16 * along) } else { (left + 16 * along, 8 * edge) };
        let qp = |half: usize, side: usize| match VERTICAL {
            true => area.qps[2 * along + half][side],
            false => area.qps[side][2 * along + half],
        };
        let qps = [[qp(1, edge), qp(1, edge + 1)], [qp(2, edge), qp(2, edge + 1)]];
        let controls = self.only_slice.unwrap_or_else(|| {
            let log2_ctb = self.geometry.log2_ctb;
            plan.ctbs[((y >> log2_ctb) + 1) * self.geometry.ctb_columns + (x >> log2_ctb)].deblocking
        });
        Run { x, y, strengths: area.edges[usize::from(!VERTICAL)][edge].to_le_bytes()[along], qps, controls }
    }

    #[inline(always)]
    fn deblock_area<K: Kernels, const VERTICAL: bool>(
        &self,
        kernels: K,
        place: &Place,
        plan: &FilterPlan,
        index: usize,
        planes: &mut [PlaneMut<'_, T>; 3],
    ) {
        let (this, area) = (self, &plan.areas[index]);
        let edges = &area.edges[usize::from(!VERTICAL)];
        if edges[..8] == [0; 8] {
            return;
        }
        outlined!(kernels, |this, place, plan, area, index, planes| {
            let edges = &area.edges[usize::from(!VERTICAL)];
            let mut runs = runs_with(edges, 0xFF);
            while runs != 0 {
                let run = this.run::<VERTICAL>(plan, area, index * BAND, runs.trailing_zeros() as usize);
                this.filter_luma::<K, VERTICAL>(kernels, place, run, &mut planes[0]);
                runs &= runs - 1;
            }
            // Chroma's edges are eight of its own samples apart, and only those of intra blocks are filtered.
            let on_grid = match this.geometry.chroma {
                ChromaFormat::Grey => 0,
                ChromaFormat::Yuv444 => u32::MAX,
                ChromaFormat::Yuv422 if !VERTICAL => u32::MAX,
                _ => 0x0F0F_0F0F,
            };
            runs = runs_with(edges, 0xAA) & on_grid;
            while runs != 0 {
                let run = this.run::<VERTICAL>(plan, area, index * BAND, runs.trailing_zeros() as usize);
                this.filter_chroma::<K, VERTICAL>(kernels, place, run, planes);
                runs &= runs - 1;
            }
        });
    }

    #[inline(always)]
    fn filter_luma<K: Kernels, const VERTICAL: bool>(
        &self,
        kernels: K,
        place: &Place,
        run: Run,
        plane: &mut PlaneMut<'_, T>,
    ) {
        let (mut edge, mut limits) =
            (Edge { x: run.x, y: place.above + run.y, depth: self.geometry.depths[0] }, run.luma_limits());
        let (along, length) = if VERTICAL { (&mut edge.y, plane.height()) } else { (&mut edge.x, plane.width()) };
        if run.has_unfiltered() || length < 16 {
            return filter_luma_sides::<T, VERTICAL>(plane, edge, limits, run.changeable());
        }
        // Where the picture ends after half a run, the half before it makes up the length, and is left as it is.
        if *along + 16 > length {
            *along -= 8;
            limits = bytemuck::cast(bytemuck::cast::<_, [u32; 2]>(limits).map(|bytes| bytes << 16));
        }
        kernels.filter_luma::<T, VERTICAL>(plane, edge, limits);
    }

    #[inline(always)]
    fn filter_chroma<K: Kernels, const VERTICAL: bool>(
        &self,
        kernels: K,
        place: &Place,
        run: Run,
        planes: &mut [PlaneMut<'_, T>; 3],
    ) {
        let (pps, is_420) = (self.pps, self.geometry.chroma == ChromaFormat::Yuv420);
        let mut limits = [[0; 2]; 2];
        for (half, limits) in limits.iter_mut().enumerate() {
            let is_strong = run.strengths >> (4 * half + 1) & 1;
            for (limit, offset) in limits.iter_mut().zip([pps.pps_cb_qp_offset, pps.pps_cr_qp_offset]) {
                *limit = is_strong * run.tc(chroma_qp(run.qp(half) + i32::from(offset), is_420) + 2);
            }
        }
        let edge = Edge { x: run.x, y: (place.above + run.y) >> u32::from(is_420), depth: self.geometry.depths[1] };
        let fits = if VERTICAL { is_420 && edge.y + 8 <= planes[1].height() } else { edge.x + 16 <= planes[1].width() };
        if fits && !run.has_unfiltered() && self.geometry.is_interleaved() {
            kernels.filter_chroma::<T, VERTICAL, 2>(&mut planes[1], edge, limits);
        } else {
            self.filter_chroma_generally::<K, VERTICAL>(kernels, edge, limits, run.changeable(), planes);
        }
    }

    /// For other samplings than 4:2:0, the ends of the picture, and blocks that are left unfiltered.
    #[inline(always)]
    fn filter_chroma_generally<K: Kernels, const VERTICAL: bool>(
        &self,
        kernels: K,
        edge: Edge,
        limits: [[u8; 2]; 2],
        changeable: Changeable,
        planes: &mut [PlaneMut<'_, T>; 3],
    ) {
        let chroma = self.geometry.chroma;
        outlined!(kernels, |chroma, edge, limits, changeable, planes| match chroma {
            ChromaFormat::Yuv444 => {
                for (component, plane) in planes[1..].iter_mut().enumerate() {
                    let limits = limits.map(|half| [half[component]; 2]);
                    match edge.x + 16 <= plane.width() && changeable == [[true; 2]; 2] {
                        true => kernels.filter_chroma::<T, VERTICAL, 1>(plane, edge, limits),
                        false => filter_chroma_sides::<T, VERTICAL, 1>(plane, edge, limits, changeable),
                    }
                }
            }
            ChromaFormat::Yuv422 if VERTICAL => {
                for half in (0..2).filter(|&half| limits[half] != [0; 2]) {
                    let (edge, limits) = (Edge { y: edge.y + 8 * half, ..edge }, [limits[half]; 2]);
                    match changeable[half] {
                        [true, true] => kernels.filter_chroma::<T, VERTICAL, 2>(&mut planes[1], edge, limits),
                        sides => filter_chroma_sides::<T, VERTICAL, 2>(&mut planes[1], edge, limits, [sides; 2]),
                    }
                }
            }
            _ => filter_chroma_sides::<T, VERTICAL, 2>(&mut planes[1], edge, limits, changeable),
        });
    }
}
