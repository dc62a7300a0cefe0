//! The contrast curve, and saturation by hue. Both spare skin.

use mpp_codec::enhance::state::{Ace, Tcc};

use super::curve::{Curve, piecewise};
use super::hue::{HUES, hue};
use super::{GREY, clip, greater, nearest, ramp};

pub(super) struct Contrast {
    curve: Curve,
    /// Above this skin score the curve loses up to half its effect.
    skin_threshold: i32,
}

impl Contrast {
    pub fn new(ace: &Ace, spares_skin: bool) -> Self {
        let points: [f32; 11] = std::array::from_fn(|at| 16.0 * ace.points[at] as f32);
        let biases = std::array::from_fn(|at| at.checked_sub(1).map_or(points[0], |at| 16.0 * ace.biases[at] as f32));
        let (slopes, inside) = (ace.slopes.map(|slope| slope as f32 / 1024.0), points[0]..16.0 * ace.points[11] as f32);
        let curve =
            Curve::new(|luma| if inside.contains(&luma) { piecewise(&points, &biases, &slopes, luma) } else { luma });
        Self { curve, skin_threshold: if spares_skin { ace.skin_threshold } else { 31 } }
    }

    pub fn apply(&self, luma: &mut [i16], scores: Option<&[i16]>) {
        let Some(scores) = scores else { return self.curve.apply(luma) };
        let per_point = 128 / (31 - self.skin_threshold).max(1);
        for (luma, &score) in luma.iter_mut().zip(scores) {
            let (bent, spared) = (self.curve.at(*luma), (i32::from(score) - self.skin_threshold).max(0) * per_point);
            *luma = bent + ((i32::from(*luma - bent) * spared) >> 8) as i16;
        }
    }
}

pub(super) struct SixColours {
    /// For each hue, the gain less one.
    excess: Box<[f32; HUES]>,
    /// Where the gain starts to apply, and how fast: by saturation, and against the skin score.
    ramps: [(f32, f32); 2],
}

impl SixColours {
    pub fn new(tcc: &Tcc) -> Self {
        let excess = |hue: usize| {
            let before = tcc.base_colors.iter().rposition(|&anchor| anchor <= hue as i32).unwrap_or(5);
            let (after, past) =
                ((before + 1) % 6, |angle: i32| (angle - tcc.base_colors[before]).rem_euclid(HUES as i32));
            let way = past(hue as i32) as f32 / past(tcc.base_colors[after]).max(1) as f32;
            ((1.0 - ramp(way)) * tcc.sat_factors[before] as f32 + ramp(way) * tcc.sat_factors[after] as f32) / 128.0
                - 1.0
        };
        let greys = (16.0 * tcc.uv_threshold as f32, 1.0 / (16 << tcc.uv_threshold_bits) as f32);
        let skin = (tcc.ste_threshold as f32, 1.0 / (1 << tcc.ste_slope_bits) as f32);
        Self { excess: Box::new(std::array::from_fn(excess)), ramps: [greys, skin] }
    }

    #[inline(always)]
    pub fn apply(&self, us: &mut [i16], vs: &mut [i16], scores: &[i16]) {
        const RUN: usize = 64;
        let [greys, skin] = self.ramps;
        let centred = |sample: i16| (i32::from(sample) - GREY) as f32;
        for ((us, vs), scores) in us.chunks_mut(RUN).zip(vs.chunks_mut(RUN)).zip(scores.chunks(RUN)) {
            // The look-up has a loop of its own, so that the others vectorise.
            let mut hues = [0; RUN];
            hues.iter_mut()
                .zip(us.iter().zip(&*vs))
                .for_each(|(to, (&u, &v))| *to = hue(centred(u), centred(v)) as u32);
            let excess = hues.map(|hue| self.excess[hue as usize % HUES]);
            for (((u, v), &score), excess) in us.iter_mut().zip(vs).zip(scores).zip(excess) {
                let (x, y) = (centred(*u), centred(*v));
                let coloured = ramp((greater(x.abs(), y.abs()) - greys.0) * greys.1);
                let gain = 1.0 + excess * coloured * (1.0 - ramp((f32::from(score) - skin.0) * skin.1));
                (*u, *v) = (clip(nearest(x * gain) + GREY), clip(nearest(y * gain) + GREY));
            }
        }
    }
}
