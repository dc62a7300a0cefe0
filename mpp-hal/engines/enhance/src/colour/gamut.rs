//! Gamut compression, on YUV, and gamut expansion, on RGB.

use mpp_codec::enhance::Statistics;
use mpp_codec::enhance::state::{Gamut, VERTICES, Vertex};

use super::curve::{Curve, gamma};
use super::hue::{HUES, hue};
use super::{GREY, Samples, WHITE, clip, greater, lesser, nearest, ramp};

/// Look-ups have loops of their own, over so many pixels, so that the other loops vectorise.
const RUN: usize = 64;
/// Rounding to 8 bits moves a legal colour up to this far outside, in 12-bit codes.
const TOLERANCE: f32 = 20.0;

/// Each hue's colours fill a triangle: black, white and the vertex. A colour moves on the line from a grey to it.
pub(super) struct Compressor {
    /// For each hue, the vertex's luma and the reciprocal of its chroma. White is 1.
    vertices: Box<[[f32; 2]; HUES]>,
    /// The code of black, and the spans of luma and of chroma.
    coding: [f32; 3],
    /// How far that grey lies from the colour's own luma towards the vertex's.
    lean: f32,
    /// In the advanced mode: from where on the line colours move, and how much what lies beyond is shortened.
    knee: Option<(f32, f32)>,
}

impl Compressor {
    pub fn new(gamut: &Gamut, vertices: &[Vertex]) -> Self {
        let vertex = |hue: usize| {
            let Vertex { chroma, luma } = vertices[hue % VERTICES];
            [if hue < VERTICES { luma } else { 4096 - luma } as f32 / 4096.0, 4096.0 / chroma as f32]
        };
        let (inside, outside) = (gamut.d_in_default as f32 / 1024.0, gamut.d_out_default as f32 / 1024.0);
        Self {
            vertices: Box::new(std::array::from_fn(vertex)),
            coding: if gamut.xvycc_enable { [256.0, 3504.0, 3584.0] } else { [0.0, 4080.0, 4080.0] },
            lean: 1.0 / (1 << gamut.compression_line_shift) as f32,
            knee: gamut.full_range_mapping.then(|| (1.0 - inside, inside / greater(inside + outside, 1e-3))),
        }
    }

    #[inline(always)]
    pub fn apply(&self, [luma, us, vs]: Samples<'_>, statistics: &mut Statistics) {
        let ([black, luma_span, chroma_span], lean) = (self.coding, self.lean);
        let (advanced, (knee, slope)) = (self.knee.is_some(), self.knee.unwrap_or((1.0, 0.0)));
        let centred = |sample: i16| (i32::from(sample) - GREY) as f32;
        let (mut pixels, mut distances) = (0, 0);
        for ((luma, us), vs) in luma.chunks_mut(RUN).zip(us.chunks_mut(RUN)).zip(vs.chunks_mut(RUN)) {
            let mut hues = [0; RUN];
            hues.iter_mut()
                .zip(us.iter().zip(&*vs))
                .for_each(|(to, (&u, &v))| *to = hue(centred(u), centred(v)) as u32);
            let vertices = hues.map(|hue| self.vertices[hue as usize % HUES]);
            for (((luma, u), v), &[peak, per_chroma]) in luma.iter_mut().zip(us).zip(vs).zip(&vertices) {
                let (y, du, dv) = ((f32::from(*luma) - black) * (1.0 / luma_span), centred(*u), centred(*v));
                let chroma = (du * du + dv * dv).sqrt() * (1.0 / chroma_span);
                let grey = lesser(greater(y + (peak - y) * lean, 0.02), 0.98);
                let (rise, way) = (y - grey, chroma * per_chroma);
                // 1 on the border.
                let reach =
                    greater(greater((rise + way * (1.0 - peak)) / (1.0 - grey), (way * peak - rise) / grey), 1e-6);
                let beyond = (1.0 - 1.0 / reach) * (rise * rise + chroma * chroma).sqrt() * luma_span;
                let outside = beyond > TOLERANCE;
                pixels += u32::from(outside);
                distances += if outside { nearest(beyond) as u32 } else { 0 };
                // Greys keep their place: there is no hue to make room in.
                let start = 1.0 - (1.0 - knee) * ramp(4.0 * way);
                let kept = lesser(start + (reach - start) * slope, 1.0) / reach;
                let kept = if outside || advanced && reach > start { kept } else { 1.0 };
                *luma = clip(nearest((grey + rise * kept) * luma_span + black));
                (*u, *v) = (clip(nearest(du * kept) + GREY), clip(nearest(dv * kept) + GREY));
            }
        }
        statistics.gamut_pixels += pixels;
        statistics.gamut_distance = statistics.gamut_distance.saturating_add(distances);
    }
}

/// Blends each colour with the one that a matrix on linear light makes of it.
pub(super) struct Expander {
    to_light: Box<[f32; WHITE as usize + 1]>,
    to_codes: Curve,
    matrix: [f32; 9],
    offsets: [[f32; 3]; 2],
    weight: f32,
    /// From which saturation on the weight falls, how fast, and by how much at most.
    fall: [f32; 3],
}

impl Expander {
    pub fn new(gamut: &Gamut) -> Self {
        let to_light = gamma(gamut.inv_gamma_points, gamut.inv_gamma_biases, gamut.inv_gamma_slopes);
        let depth = if gamut.basic_expansion { 0 } else { gamut.cm_i };
        Self {
            to_light: Box::new(std::array::from_fn(|code| to_light(code as f32))),
            to_codes: Curve::gamma(gamut.gamma_points, gamut.gamma_biases, gamut.gamma_slopes),
            matrix: gamut.matrix.map(|weight| weight as f32 / 4096.0),
            offsets: [gamut.offsets_in, gamut.offsets_out].map(|offsets| offsets.map(|offset| offset as f32 / 4.0)),
            weight: gamut.cm_w as f32 / 1023.0,
            fall: [gamut.r_i, gamut.r_s, depth].map(|field| field as f32 / 256.0),
        }
    }

    #[inline(always)]
    pub fn apply(&self, [reds, greens, blues]: Samples<'_>) {
        let (matrix, [before, after], weight, [from, pace, depth]) =
            (self.matrix, self.offsets, self.weight, self.fall);
        for ((reds, greens), blues) in reds.chunks_mut(RUN).zip(greens.chunks_mut(RUN)).zip(blues.chunks_mut(RUN)) {
            let (mut light, mut weights) = ([[0.0; RUN]; 3], [0.0; RUN]);
            for (((to, &red), &green), &blue) in weights.iter_mut().zip(&*reds).zip(&*greens).zip(&*blues) {
                let (least, most) = (red.min(green).min(blue), red.max(green).max(blue));
                *to = weight * (1.0 - depth * ramp((f32::from(most - least) / f32::from(most.max(1)) - from) * pace));
            }
            let rows = [reds, greens, blues];
            for ((light, row), before) in light.iter_mut().zip(&rows).zip(before) {
                for (to, &code) in light.iter_mut().zip(row.iter()) {
                    *to = self.to_light[(i32::from(code) & WHITE) as usize] + before;
                }
            }
            for ((row, &[r, g, b]), after) in rows.into_iter().zip(matrix.as_chunks().0).zip(after) {
                let mut corrected = [0; RUN];
                for (x, to) in corrected.iter_mut().enumerate() {
                    *to = clip(nearest(r * light[0][x] + g * light[1][x] + b * light[2][x] + after));
                }
                self.to_codes.apply(&mut corrected);
                for ((code, &corrected), &weight) in row.iter_mut().zip(&corrected).zip(&weights) {
                    *code += nearest(f32::from(corrected - *code) * weight) as i16;
                }
            }
        }
    }
}
