//! Scaling of coefficients (8.5.9 and 8.5.12.1), folded together with the inverse scan.

use std::sync::{Arc, LazyLock};

use mpp_codec::h264::ScalingLists;

use crate::kernels::{Coefficient, position};
use crate::tables::quant::{NORM_ADJUST_4X4, NORM_ADJUST_8X8};
use crate::tables::scan::{CHROMA_DC_422, FIELD_4X4, FIELD_8X8, ZIGZAG_4X4, ZIGZAG_8X8};

/// What to do with the level at one place of a scan.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(4))]
pub(super) struct Step {
    /// In 64ths.
    factor: u16,
    position: u8,
}

impl Step {
    const fn unscaled(position: u8) -> Self {
        Self { factor: 64, position }
    }
}

/// Where the levels of a block go, and how they are scaled on the way.
#[derive(Clone, Copy)]
pub(super) struct Scale<'a> {
    /// Longer than the block, so that a masked index needs no check.
    steps: &'a [Step; 80],
    shift: u8,
    start: u8,
    first: u8,
}

impl Scale<'_> {
    /// For the block that starts at this position.
    #[inline(always)]
    pub fn at(self, start: u8) -> Self {
        Self { start, ..self }
    }

    /// For a block whose first level belongs to a later place of the scan.
    #[inline(always)]
    pub fn from(self, first: u8) -> Self {
        Self { first, ..self }
    }

    #[inline(always)]
    pub fn store<C: Coefficient>(self, index: usize, level: i32, coeffs: &mut [C; 256]) {
        let step = self.steps[(index + usize::from(self.first)) & 63];
        let scaled = level.wrapping_mul(i32::from(step.factor)).wrapping_shl(u32::from(self.shift));
        coeffs[usize::from(self.start.wrapping_add(step.position))] = C::wrap(scaled.wrapping_add(32) >> 6);
    }

    /// `LevelScale4x4(qP % 6, 0, 0) << (qP / 6)`.
    #[inline(always)]
    pub fn dc_factor(self) -> i32 {
        i32::from(self.steps[0].factor / 4) << (self.shift & 15)
    }
}

/// DC levels go unscaled to the starts of their blocks, and are transformed there.
const fn dc_steps(order: &[u8], chroma: bool) -> [Step; 80] {
    let (mut steps, mut index) = ([Step::unscaled(0); 80], 0);
    while index < order.len() {
        let block = order[index] as usize;
        steps[index].position = if chroma { position::of_chroma(0, block) } else { position::of_4x4(block) };
        index += 1;
    }
    steps
}

impl Scale<'static> {
    const fn plain(steps: &'static [Step; 80]) -> Self {
        Self { steps, shift: 0, start: 0, first: 0 }
    }

    /// For frame and for field macroblocks.
    pub const LUMA_DC: [Self; 2] =
        [Self::plain(&dc_steps(&ZIGZAG_4X4, false)), Self::plain(&dc_steps(&FIELD_4X4, false))];
    /// For 4:2:0 and for 4:2:2.
    pub const CHROMA_DC: [Self; 2] =
        [Self::plain(&dc_steps(&[0, 1, 2, 3], true)), Self::plain(&dc_steps(&CHROMA_DC_422, true))];
}

/// The list that leaves levels as they are, after the six of each block size.
pub(super) const BYPASS: usize = 6;
const TABLES: usize = 2 * (BYPASS + 1) * 6;

/// The steps of every scan, scaling list and `qP % 6`.
pub(super) struct Scales {
    lists: ScalingLists,
    cabac: bool,
    /// The 4x4 tables, then the 8x8 ones, then slack.
    steps: Box<[Step; TABLES * (16 + 64) + 16]>,
}

impl Scales {
    /// The tables for `lists`, which are those in `latest` if they fit.
    pub fn get(lists: &ScalingLists, cabac: bool, latest: &mut Option<Arc<Self>>) -> Arc<Self> {
        static FLAT: [LazyLock<Arc<Scales>>; 2] = [
            LazyLock::new(|| Scales::new(&ScalingLists::FLAT, false)),
            LazyLock::new(|| Scales::new(&ScalingLists::FLAT, true)),
        ];
        if *lists == ScalingLists::FLAT {
            return Arc::clone(&FLAT[usize::from(cabac)]);
        }
        latest.take_if(|scales| scales.cabac != cabac || scales.lists != *lists);
        Arc::clone(latest.get_or_insert_with(|| Self::new(lists, cabac)))
    }

    fn new(lists: &ScalingLists, cabac: bool) -> Arc<Self> {
        let mut steps = Box::new([Step::unscaled(0); TABLES * (16 + 64) + 16]);
        let (small, large) = steps.split_at_mut(TABLES * 16);
        for (table, (small, large)) in small.chunks_mut(16).zip(large.chunks_mut(64)).enumerate() {
            let (field, list, remainder) = (table >= TABLES / 2, table / 6 % (BYPASS + 1), table % 6);
            let weights_4x4 = lists.list_4x4.get(list).map(|weights| in_raster_order(weights, &ZIGZAG_4X4));
            for (step, place) in small.iter_mut().zip(if field { FIELD_4X4 } else { ZIGZAG_4X4 }.map(usize::from)) {
                *step = Step::unscaled(position::in_4x4(place / 4, place % 4));
                if let Some(weights) = &weights_4x4 {
                    step.factor = 4 * weights[place] * u16::from(NORM_ADJUST_4X4[remainder][place]);
                }
            }
            let weights_8x8 = lists.list_8x8.get(list).map(|weights| in_raster_order(weights, &ZIGZAG_8X8));
            for (index, step) in large.iter_mut().enumerate() {
                // CAVLC sends an 8x8 block as four blocks that take turns in the scan (7.3.5.3.2).
                let index = if cabac { index } else { index % 16 * 4 + index / 16 };
                let place = usize::from(if field { FIELD_8X8[index] } else { ZIGZAG_8X8[index] });
                *step = Step::unscaled(position::in_8x8(place / 8, place % 8));
                if let Some(weights) = &weights_8x8 {
                    step.factor = weights[place] * u16::from(NORM_ADJUST_8X8[remainder][place]);
                }
            }
        }
        Arc::new(Self { lists: lists.clone(), cabac, steps })
    }

    /// For blocks of `size` 16 or 64, at `qP`.
    #[inline(always)]
    pub fn scale(&self, size: usize, field: bool, list: usize, qp: u8) -> Scale<'_> {
        let table = (usize::from(field) * (BYPASS + 1) + list) * 6 + usize::from(qp % 6);
        let start = table * size + if size == 64 { TABLES * 16 } else { 0 };
        let steps = self.steps[start..].first_chunk().expect("every table has slack after it");
        Scale { steps, shift: if list == BYPASS { 0 } else { qp / 6 }, start: 0, first: 0 }
    }
}

fn in_raster_order<const N: usize>(weights: &[u8; N], zigzag: &[u8; N]) -> [u16; N] {
    let mut raster = [0; N];
    weights.iter().zip(zigzag).for_each(|(&weight, &place)| raster[usize::from(place)] = u16::from(weight));
    raster
}
