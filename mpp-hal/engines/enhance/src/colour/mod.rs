//! The colour pipe. Each block works on a row of 12-bit 4:4:4 samples, in plain loops that the compiler vectorises.
//!
//! Where a block uses `f32`, it uses only the operations that IEEE 754 defines exactly.

mod curve;
mod gamut;
mod hue;
mod linear;
mod rows;
mod skin;
mod tone;

use std::ops::Range;

use curve::Curve;
use gamut::{Compressor, Expander};
use linear::Affine;
use mpp_buffer::{Pixels, PixelsMut, Plane, PlaneMut};
use mpp_codec::enhance::Statistics;
use mpp_codec::enhance::state::{Ace, State};
use mpp_osal::scratch::try_share_items;
use mpp_osal::sync::Mutex;
use mpp_osal::{Helpers, MemoryError};
use mpp_simd::{CpuLevel, dispatch};
use rows::{Format, Rows};
use skin::SkinTones;
use tone::{Contrast, SixColours};

/// The largest sample.
const WHITE: i32 = 4095;
/// Chroma without colour.
const GREY: i32 = 2048;
const BAND_ROWS: usize = 32;

/// The three components of some pixels.
type Samples<'a> = [&'a mut [i16]; 3];

#[inline(always)]
fn clip(value: i32) -> i16 {
    value.clamp(0, WHITE) as i16
}

/// The whole number nearest to `value`, which is within 2^22 of 0. Unlike `as`, this vectorises.
#[inline(always)]
fn nearest(value: f32) -> i32 {
    const SHIFTER: f32 = 12_582_912.0;
    ((value + SHIFTER).to_bits() as i32).wrapping_sub(SHIFTER.to_bits() as i32)
}

/// Like `f32::min`, in one instruction.
#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// `value` held to 0..=1.
#[inline(always)]
fn ramp(value: f32) -> f32 {
    lesser(greater(value, 0.0), 1.0)
}

/// The blocks that are on, in their order.
pub(crate) struct Pipe<'a> {
    level: CpuLevel,
    state: &'a State,
    correction: [Option<Affine>; 2],
    forward_gamma: Option<Curve>,
    front_end: Option<Affine>,
    skin: Option<SkinTones>,
    compressor: Option<Compressor>,
    contrast: Option<Contrast>,
    six_colours: Option<SixColours>,
    /// ProcAmp and the colour-space conversion.
    back_end: [Option<Affine>; 2],
    expander: Option<Expander>,
}

/// Rows of a frame or of one of its fields.
struct Band<'a> {
    source: [Plane<'a>; 3],
    target: [PlaneMut<'a>; 3],
    /// The first row in `source`.
    top: usize,
    /// The frame's row for each of `source`: the first, and the distance to the next.
    in_frame: (usize, usize),
}

impl<'a> Pipe<'a> {
    pub fn new(level: CpuLevel, state: &'a State) -> Self {
        let State { functions, iecp, gamut, vertices, .. } = state;
        let gamma = &iecp.forward_gamma;
        let bends = Ace { enable: false, full_image_histogram: false, ..iecp.ace } != Ace::default();
        Self {
            level,
            state,
            correction: [Affine::black_level(&iecp.black_level), Affine::correction(&iecp.ccm)],
            forward_gamma: gamma.enable.then(|| Curve::gamma(gamma.points, gamma.biases, gamma.slopes)),
            front_end: Affine::conversion(&iecp.front_end_csc),
            skin: iecp.skin.std_enable.then(|| SkinTones::new(&iecp.skin)),
            compressor: functions.compression.then(|| Compressor::new(gamut, vertices)),
            contrast: (iecp.ace.enable && bends).then(|| Contrast::new(&iecp.ace, !iecp.skin.output_score)),
            six_colours: iecp.tcc.enable.then(|| SixColours::new(&iecp.tcc)),
            back_end: [Affine::procamp(&iecp.procamp), Affine::conversion(&iecp.csc)],
            expander: functions.expansion.then(|| Expander::new(gamut)),
        }
    }

    /// Whether the pipe only measures.
    fn is_neutral(&self) -> bool {
        let iecp = &self.state.iecp;
        let linear = self.correction.iter().chain(&self.back_end).chain([&self.front_end]).any(Option::is_some);
        let curves = self.forward_gamma.is_some() || self.contrast.is_some() || self.six_colours.is_some();
        let skin = self.skin.is_some() && (iecp.skin.ste_enable || iecp.skin.output_score);
        let gamut = self.compressor.is_some() || self.expander.is_some();
        !(linear || curves || skin || gamut || iecp.alpha_aoi.alpha_from_state_select)
    }

    /// Makes `columns` of `target`, and gives their statistics.
    pub fn run(
        &self,
        source: &Pixels,
        target: &mut PixelsMut,
        columns: &Range<usize>,
        helpers: &dyn Helpers,
    ) -> Result<Statistics, MemoryError> {
        let (from, to, height) = (source.layout().format(), target.layout().format(), source.layout().height());
        let formats = [from, to].map(|format| Format::new(self.level, format, columns));
        // So 16-bit samples keep their lowest bits.
        let copies = from == to && self.is_neutral();
        let interlaced = !self.state.dndi.progressive_dn && !self.state.functions.deinterlace;
        let (source, target) = (source.planes(), target.planes_mut());
        let pictures = if interlaced && height.is_multiple_of(4) {
            let [[a, d], [b, e], [c, f]] = target.map(PlaneMut::split_fields);
            let field = |bottom| source.map(|plane| plane.field(bottom));
            vec![(field(false), [a, b, c], (0, 2)), (field(true), [d, e, f], (1, 2))]
        } else {
            vec![(source, target, (0, 1))]
        };
        let bands = pictures.into_iter().flat_map(|(source, [luma, u, v], in_frame)| {
            let mut chroma = [u, v].map(|plane| plane.into_bands(to.rows(1, BAND_ROWS).max(1)));
            luma.into_bands(BAND_ROWS).map(move |(top, luma)| {
                let [u, v] = chroma.each_mut().map(|bands| bands.next().unwrap_or_default().1);
                Band { source, target: [luma, u, v], top, in_frame }
            })
        });
        let total = Mutex::new(Statistics::default());
        try_share_items(helpers, bands, |bands| {
            let (mut rows, mut statistics) = (Rows::new(columns.len())?, Statistics::default());
            for mut band in bands {
                for y in 0..band.target[0].height() {
                    formats[0].read(&band.source, band.top + y, &mut rows);
                    let area = self.area(band.in_frame.0 + band.in_frame.1 * (band.top + y), columns);
                    self.row(&mut rows, area, &mut statistics);
                    if copies {
                        formats[0].copy(&band.source, band.top, &mut band.target, y);
                    } else {
                        formats[1].write(&mut rows, self.state.functions, &mut band.target, y);
                    }
                }
            }
            total.lock().add(&statistics);
            Ok(())
        })?;
        Ok(total.into_inner())
    }

    /// The part of row `y` that is in the area of interest, counted from the start of `columns`.
    fn area(&self, y: usize, columns: &Range<usize>) -> Range<usize> {
        let aoi = &self.state.iecp.alpha_aoi;
        let inside = |x: i32| (x as usize).clamp(columns.start, columns.end) - columns.start;
        if self.state.iecp.ace.full_image_histogram {
            0..columns.len()
        } else if (aoi.aoi_min_y..=aoi.aoi_max_y).contains(&(y as i32)) && aoi.aoi_min_x <= aoi.aoi_max_x {
            inside(aoi.aoi_min_x)..inside(aoi.aoi_max_x + 1)
        } else {
            0..0
        }
    }

    fn row(&self, rows: &mut Rows, area: Range<usize>, statistics: &mut Statistics) {
        let (level, iecp) = (self.level, &self.state.iecp);
        self.correction.iter().flatten().for_each(|affine| affine.apply(level, rows.samples().0));
        if let Some(curve) = &self.forward_gamma {
            rows.samples().0.into_iter().for_each(|row| curve.apply(row));
        }
        self.front_end.iter().for_each(|affine| affine.apply(level, rows.samples().0));
        if let Some(skin) = &self.skin {
            let (samples, scores) = rows.samples();
            dispatch!(level, _target => skin.apply(samples, scores, area.clone(), statistics));
        }
        if let Some(compressor) = &self.compressor {
            dispatch!(level, _target => compressor.apply(rows.samples().0, statistics));
        }
        let ([luma, u, v], scores) = rows.samples();
        if iecp.ace.enable {
            luma[area].iter().for_each(|&sample| statistics.histogram[usize::from((sample >> 4) as u8)] += 1);
        }
        if let Some(contrast) = &self.contrast {
            contrast.apply(luma, self.skin.as_ref().map(|_| &*scores));
        }
        if let Some(six_colours) = &self.six_colours {
            dispatch!(level, _target => six_colours.apply(u, v, scores));
        }
        self.back_end.iter().flatten().for_each(|affine| affine.apply(level, rows.samples().0));
        if let Some(expander) = &self.expander {
            dispatch!(level, _target => expander.apply(rows.samples().0));
        }
        if iecp.alpha_aoi.alpha_from_state_select {
            rows.fill_alpha(iecp.alpha_aoi.color_pipe_alpha as i16);
        }
    }
}
