//! The tables of gamut compression and expansion.

use mpp_buffer::Colour;

use crate::enhance::math::sin_cos;
use crate::table;

table! {
    /// Expansion, then from `d1_out` on compression. The matrix has twelve fraction bits.
    ///
    /// Our engine ignores the three gains, `cm_s`, `d1_out`, `d1_in`, `cpi_override`, `chroma_only_correction`, and the
    /// basic mode's selector and scaling factor.
    pub struct Gamut("GAMUT", 38) {
        cm_w: i32 = 0, Unsigned(10) at [(0, 0)];
        basic_expansion: bool = false, Unsigned(1) at [(0, 15)];
        gain_r: i32 = 436, Unsigned(9) at [(0, 16)];
        gain_b: i32 = 26, Unsigned(7) at [(1, 0)];
        gain_g: i32 = 26, Unsigned(7) at [(1, 8)];
        cm_s: i32 = 640, Unsigned(10) at [(1, 16)];
        r_i: i32 = 128, Unsigned(8) at [(2, 0)];
        cm_i: i32 = 192, Unsigned(8) at [(2, 8)];
        r_s: i32 = 768, Unsigned(10) at [(2, 16)];
        matrix: [i32; 9] = [2792, 1141, 34, 71, 3663, -52, -12, 168, 3434],
            Signed(15) at [(3, 0), (3, 16), (4, 0), (4, 16), (5, 0), (5, 16), (6, 0), (6, 16), (7, 0)];
        gamma_points: [i32; 11] = [1, 2, 5, 9, 16, 26, 42, 65, 96, 136, 187],
            Unsigned(8) at [(8, 0), (8, 8), (8, 16), (8, 24), (9, 0), (9, 8), (9, 16), (9, 24), (10, 0), (10, 8),
                (10, 16)];
        gamma_biases: [i32; 11] = [13, 23, 38, 53, 71, 91, 114, 139, 165, 193, 223],
            Unsigned(8) at [(11, 0), (11, 8), (11, 16), (11, 24), (12, 0), (12, 8), (12, 16), (12, 24), (13, 0),
                (13, 8), (13, 16)];
        gamma_slopes: [i32; 12] = [3328, 2560, 1280, 960, 658, 512, 368, 278, 215, 179, 151, 124],
            Unsigned(12) at [(14, 0), (14, 16), (15, 0), (15, 16), (16, 0), (16, 16), (17, 0), (17, 16), (18, 0),
                (18, 16), (19, 0), (19, 16)];
        inv_gamma_points: [i32; 11] = [30, 55, 79, 101, 122, 141, 162, 181, 200, 219, 237],
            Unsigned(8) at [(20, 0), (20, 8), (20, 16), (20, 24), (21, 0), (21, 8), (21, 16), (21, 24), (22, 0),
                (22, 8), (22, 16)];
        inv_gamma_biases: [i32; 11] = [3, 10, 20, 33, 49, 67, 92, 117, 147, 180, 215],
            Unsigned(8) at [(23, 0), (23, 8), (23, 16), (23, 24), (24, 0), (24, 8), (24, 16), (24, 24), (25, 0),
                (25, 8), (25, 16)];
        inv_gamma_slopes: [i32; 12] = [26, 72, 107, 151, 195, 243, 305, 337, 404, 445, 498, 555],
            Unsigned(12) at [(26, 0), (26, 16), (27, 0), (27, 16), (28, 0), (28, 16), (29, 0), (29, 16), (30, 0),
                (30, 16), (31, 0), (31, 16)];
        offsets_in: [i32; 3] = [0, 0, 0], Signed(15) at [(32, 0), (32, 16), (33, 0)];
        offsets_out: [i32; 3] = [-974, -983, -1246], Signed(15) at [(34, 0), (34, 16), (33, 16)];
        d1_out: i32 = 287, Unsigned(10) at [(35, 0)];
        d_out_default: i32 = 164, Unsigned(10) at [(35, 10)];
        d_in_default: i32 = 205, Unsigned(10) at [(35, 20)];
        full_range_mapping: bool = false, Unsigned(1) at [(35, 30)];
        d1_in: i32 = 820, Unsigned(10) at [(36, 0)];
        compression_line_shift: i32 = 3, Unsigned(3) at [(36, 28)];
        xvycc_enable: bool = true, Unsigned(1) at [(36, 31)];
        cpi_override: bool = false, Unsigned(1) at [(37, 0)];
        basic_scaling_factor: i32 = 0, Unsigned(14) at [(37, 11)];
        chroma_only_correction: bool = false, Unsigned(1) at [(37, 29)];
        basic_mode_select: i32 = 0, Unsigned(2) at [(37, 30)];
    }
}

table! {
    /// The most saturated colour of one hue: its distance from grey, and its luma. 4096 is the span from black to white.
    pub struct Vertex("VERTEX", 1) {
        chroma: i32 = 0, Unsigned(12) at [(0, 0)];
        luma: i32 = 0, Unsigned(12) at [(0, 16)];
    }
}

/// The entries of the vertex table, which covers half a turn from +U towards +V.
pub const VERTICES: usize = 512;

/// Where the vendor's table is one off the formula: chroma above and below it, then luma above and below.
type Departures = [&'static [usize]; 4];

const BT601: Departures = [
    &[
        24, 25, 30, 43, 72, 79, 83, 94, 95, 99, 104, 108, 111, 113, 120, 126, 132, 137, 139, 145, 149, 152, 166, 182,
        202, 203, 218, 252, 278, 288, 489,
    ],
    &[313, 314, 320, 321, 329, 343, 345, 354, 356, 363, 386, 398, 417, 418, 425, 467],
    &[120, 311, 313, 316, 319, 321, 322, 328, 333, 336, 338, 342, 343, 344, 345, 358, 368, 377, 381, 386, 396],
    &[19, 179, 200, 210, 216, 285, 290, 450, 472, 481, 484],
];

const BT709: Departures = [
    &[
        2, 143, 146, 148, 157, 167, 181, 182, 186, 188, 198, 202, 203, 204, 208, 215, 220, 234, 246, 295, 302, 305,
        323, 329, 330, 334, 347,
    ],
    &[76, 124, 434, 436, 457, 467, 480, 487, 493],
    &[150, 172, 221, 247, 265, 505, 508],
    &[
        0, 5, 13, 14, 39, 40, 41, 57, 73, 80, 96, 100, 116, 122, 294, 295, 298, 304, 307, 309, 314, 322, 325, 330, 333,
        339, 343, 356, 380, 386, 393, 398, 403, 419, 422, 439, 448, 459, 461, 471, 475, 481, 483, 490, 493, 494, 495,
    ],
];

/// The border of the RGB cube under an H.273 matrix, which gives red and blue these shares of luma.
pub fn vertices(matrix: u8, (red, blue): (f64, f64)) -> Vec<Vertex> {
    let departures: Departures = match matrix {
        Colour::UNSPECIFIED | 5 | Colour::BT601 => BT601,
        Colour::BT709 => BT709,
        _ => [&[]; 4],
    };
    let vertex = |hue: usize| {
        let (sin, cos) = sin_cos(hue as f64 * 180.0 / VERTICES as f64);
        let (r, b) = (2.0 * (1.0 - red) * sin, 2.0 * (1.0 - blue) * cos);
        let g = -(red * r + blue * b) / (1.0 - red - blue);
        let chroma = 4096.0 / (r.max(g).max(b) - r.min(g).min(b));
        let [up, down, lighter, darker] = departures.map(|list| i32::from(list.contains(&hue)));
        let luma = -r.min(g).min(b) * chroma;
        Vertex { chroma: chroma.round() as i32 + up - down, luma: luma.round() as i32 + lighter - darker }
    };
    (0..VERTICES).map(vertex).collect()
}
