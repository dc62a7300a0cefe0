//! Skin-tone detection and enhancement. Values here are in 8-bit codes.

use std::ops::Range;

use mpp_codec::enhance::Statistics;
use mpp_codec::enhance::state::Skin;

use super::curve::piecewise;
use super::{Samples, clip, lesser, nearest, ramp};

/// The points, biases and slopes of four pieces.
#[derive(Clone, Copy)]
struct Pieces([[f32; 4]; 3]);

impl Pieces {
    fn new(points: [i32; 4], biases: [f32; 4], slopes: [i32; 4]) -> Self {
        Self([points.map(|point| point as f32), biases, slopes.map(|slope| slope as f32 / 256.0)])
    }

    /// A curve of saturation or hue, which starts on the diagonal at the border of the rectangle.
    fn from_border(border: i32, [a, b, c]: [i32; 3], [d, e, f]: [i32; 3], slopes: [i32; 4]) -> Self {
        Self::new([-border, a, b, c], [-4 * border, d, e, f].map(|bias| bias as f32 / 4.0), slopes)
    }

    #[inline(always)]
    fn at(&self, x: f32) -> f32 {
        piecewise(&self.0[0], &self.0[1], &self.0[2], x)
    }
}

#[derive(Clone)]
pub(super) struct SkinTones {
    table: Skin,
    /// The lowest and the highest V of skin, by luma.
    band: [Pieces; 2],
    /// Saturation and hue, for light skin and for dark.
    curves: [[Pieces; 2]; 2],
}

impl SkinTones {
    pub fn new(t: &Skin) -> Self {
        let band = [(t.lower_points, t.lower_biases, t.lower_slopes), (t.upper_points, t.upper_biases, t.upper_slopes)]
            .map(|(points, biases, slopes)| Pieces::new(points, biases.map(|bias| bias as f32), slopes));
        let light = [
            Pieces::from_border(t.sat_max, t.sat_points, t.sat_biases, t.sat_slopes),
            Pieces::from_border(t.hue_max, t.hue_points, t.hue_biases, t.hue_slopes),
        ];
        let dark = [
            Pieces::from_border(t.sat_max, t.sat_points_dark, t.sat_biases_dark, t.sat_slopes_dark),
            Pieces::from_border(t.hue_max, t.hue_points_dark, t.hue_biases_dark, t.hue_slopes_dark),
        ];
        Self { table: t.clone(), band, curves: [light, dark] }
    }

    #[inline(always)]
    fn rotation(&self) -> (f32, f32) {
        (self.table.sin as f32 / 128.0, self.table.cos as f32 / 128.0)
    }

    /// Saturation and hue, counted from the middle of the skin tones.
    #[inline(always)]
    fn axes(&self, u: i16, v: i16) -> (f32, f32) {
        let (sin, cos) = self.rotation();
        let (u, v) = (f32::from(u) / 16.0 - self.table.u_mid as f32, f32::from(v) / 16.0 - self.table.v_mid as f32);
        (v * sin - u * cos, u * sin + v * cos)
    }

    /// From 0 to 1: the least by which a colour is inside the rectangle, the diamond, the luma window and the band.
    #[inline(always)]
    fn likelihood(&self, luma: i16, u: i16, v: i16) -> f32 {
        let (t, (sat, hue), y, v) = (&self.table, self.axes(u, v), f32::from(luma) / 16.0, f32::from(v) / 16.0);
        let per = |bits: i32| 1.0 / (1 << bits) as f32;
        let rectangle = lesser(t.sat_max as f32 - sat.abs(), t.hue_max as f32 - hue.abs()) * per(t.hs_margin);
        let distance =
            (sat - t.diamond_du as f32).abs() + t.diamond_alpha as f32 / 64.0 * (hue - t.diamond_dv as f32).abs();
        let diamond = (t.diamond_th as f32 - distance) * per(t.diamond_margin);
        let window = lesser(
            (y - t.y_points[0] as f32) * t.y_slopes[0] as f32,
            (t.y_points[3] as f32 - y) * t.y_slopes[1] as f32,
        );
        let band = lesser(
            (v - self.band[0].at(y)) * t.inv_margin_vyl as f32,
            (self.band[1].at(y) - v) * t.inv_margin_vyu as f32,
        );
        let band = if t.vy_std_enable { band * per(16) } else { 1.0 };
        ramp(lesser(lesser(rectangle, diamond), lesser(window * (1.0 / (8.0 * 31.0)), band)))
    }

    /// Scores a row, counts the skin in `area`, and then enhances it or shows the scores.
    #[inline(always)]
    pub fn apply(
        &self,
        [luma, us, vs]: Samples<'_>,
        scores: &mut [i16],
        area: Range<usize>,
        statistics: &mut Statistics,
    ) {
        // A copy, which the compiler can see that no store changes.
        let this = self.clone();
        for (((score, &y), &u), &v) in scores.iter_mut().zip(&*luma).zip(&*us).zip(&*vs) {
            *score = nearest(31.0 * this.likelihood(y, u, v)) as i16;
        }
        count(&luma[area.clone()], &scores[area], statistics);
        if this.table.output_score {
            luma.iter_mut().zip(scores).for_each(|(luma, score)| *luma = 0x7FF + (*score << 6));
            us.fill(0x7FF);
            vs.fill(0x7FF);
        } else if this.table.ste_enable {
            for (((&score, &y), u), v) in scores.iter().zip(&*luma).zip(us).zip(vs) {
                (*u, *v) = this.enhanced(y, *u, *v, score);
            }
        }
    }

    #[inline(always)]
    fn enhanced(&self, luma: i16, u: i16, v: i16, score: i16) -> (i16, i16) {
        let (t, (sin, cos), (sat, hue), [light, dark]) = (&self.table, self.rotation(), self.axes(u, v), &self.curves);
        let from_light = (t.skin_types_thresh + t.skin_types_margin) as f32 - f32::from(luma) / 16.0;
        let darkness =
            if t.skin_types_enable { ramp(from_light * (t.inv_skin_types_margin as f32 / 65536.0)) } else { 0.0 };
        let weight = f32::from(score) * (16.0 / 31.0);
        let (to_sat, to_hue) = (light[0].at(sat), light[1].at(hue));
        let sat = (to_sat + (dark[0].at(sat) - to_sat) * darkness - sat) * weight;
        let hue = (to_hue + (dark[1].at(hue) - to_hue) * darkness - hue) * weight;
        (clip(i32::from(u) + nearest(hue * sin - sat * cos)), clip(i32::from(v) + nearest(sat * sin + hue * cos)))
    }
}

#[inline(always)]
fn count(luma: &[i16], scores: &[i16], statistics: &mut Statistics) {
    let (mut pixels, mut lowest, mut highest) = (0, i16::MAX, 0);
    for (&luma, &score) in luma.iter().zip(scores) {
        pixels += u32::from(score > 0);
        lowest = lowest.min(if score > 0 { luma } else { i16::MAX });
        highest = highest.max(if score > 0 { luma } else { 0 });
    }
    if pixels > 0 {
        let (lowest, highest) = (lowest as u16 >> 2, highest as u16 >> 2);
        let (low, high) = statistics.skin_luma.unwrap_or((lowest, highest));
        statistics.skin_luma = Some((low.min(lowest), high.max(highest)));
        statistics.skin_pixels += pixels;
    }
}
