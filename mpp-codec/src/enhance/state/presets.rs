//! From a user's numbers to fields, with the values and the rounding of Intel's media driver.

use super::{AlphaAoi, Csc, Dndi, ProcAmp, Skin, Tcc};
use crate::enhance::Transform;
use crate::enhance::math::{fixed, sin_cos};

impl Dndi {
    /// Strengths from 0 to 64. Below 48 only the spatial filter works.
    pub fn set_strength(&mut self, strength: u8, chroma: bool) {
        let (strength, temporal) = (i32::from(strength), strength >= 48);
        let steps =
            |lowest: i32, every: i32, below: i32| if temporal { lowest + (strength - 48) / every } else { below };
        self.good_neighbor_threshold = strength / 4;
        self.denoise_asd_threshold = steps(38, 8, 32);
        self.denoise_complexity_threshold = steps(38, 8, 32);
        self.denoise_history_increase = steps(7, 16, 8);
        self.denoise_maximum_history = steps(192, 1, 192);
        self.denoise_stad_threshold = steps(140, 4, 128);
        self.denoise_moving_pixel_threshold = steps(1, 16, 0);
        self.low_temporal_difference_threshold = steps(7, 16, 0);
        self.temporal_difference_threshold = steps(13, 16, 0);
        self.chroma_denoise_enable = chroma;
        if chroma {
            self.chroma_low_temporal_difference_threshold = self.low_temporal_difference_threshold;
            self.chroma_temporal_difference_threshold = self.temporal_difference_threshold;
            self.chroma_denoise_stad_threshold = steps(140, 4, 0);
        }
    }
}

impl Skin {
    /// Strengths from 0, which only detects, to 9.
    pub fn of_strength(strength: u8) -> Self {
        let at = usize::from(strength);
        let mut skin = Self { std_enable: true, ste_enable: strength > 0, vy_std_enable: true, ..Self::default() };
        skin.sat_points[0] = [-6, -2, -4, -6, -10, -12, -14, -16, -18, -20][at];
        skin.sat_slopes[0] = [297, 256, 275, 297, 378, 418, 467, 529, 610, 721][at];
        skin.sat_slopes[1] = [85, 128, 102, 85, 194, 185, 176, 169, 162, 156][at];
        if strength > 3 {
            (skin.sat_points[1], skin.sat_biases, skin.sat_slopes[2]) = (31, [0, 124, 124], 256);
            (skin.hue_points, skin.hue_biases, skin.hue_slopes) = ([14; 3], [56; 3], [256; 4]);
        }
        skin
    }
}

impl Tcc {
    /// From the gains of red, green, blue, cyan, magenta and yellow.
    pub fn of_gains([red, green, blue, cyan, magenta, yellow]: [u8; 6]) -> Self {
        Self { enable: true, sat_factors: [magenta, red, yellow, green, cyan, blue].map(i32::from), ..Self::default() }
    }
}

impl ProcAmp {
    /// Brightness is in 8-bit codes, and hue in degrees.
    pub fn new(brightness: f64, contrast: f64, hue: f64, saturation: f64) -> Self {
        let ((sin, cos), gain) = (sin_cos(hue), contrast * saturation);
        let (sin_cs, cos_cs) = (fixed(sin * gain, 8), fixed(cos * gain, 8));
        Self { enable: true, brightness: fixed(brightness, 4), contrast: fixed(contrast, 7), sin_cs, cos_cs }
    }
}

impl From<Transform> for Csc {
    fn from(transform: Transform) -> Self {
        Self {
            enable: true,
            yuv_channel_swap: false,
            matrix: transform.matrix.map(|weight| fixed(weight, 10)),
            offsets_in: transform.before.map(|offset| fixed(offset, 2)),
            offsets_out: transform.after.map(|offset| fixed(offset, 2)),
        }
    }
}

impl AlphaAoi {
    /// Every pixel gets this 8-bit alpha.
    pub fn set_alpha(&mut self, alpha: u8) {
        (self.alpha_from_state_select, self.color_pipe_alpha) = (true, 16 * i32::from(alpha));
    }
}
