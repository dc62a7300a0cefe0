//! The smaller tables of the colour pipe.

use crate::table;

table! {
    /// A luma curve of eleven pieces. It starts on the diagonal, and slopes have ten fraction bits.
    pub struct Ace("ACE", 13) {
        enable: bool = false, Unsigned(1) at [(0, 0)];
        full_image_histogram: bool = false, Unsigned(1) at [(0, 1)];
        skin_threshold: i32 = 26, Unsigned(5) at [(0, 2)];
        points: [i32; 12] = [16, 36, 56, 76, 96, 116, 136, 156, 176, 196, 216, 235],
            Unsigned(8) at [(1, 0), (1, 8), (1, 16), (1, 24), (2, 0), (2, 8), (2, 16), (2, 24), (3, 0), (3, 8), (3, 16),
                (3, 24)];
        biases: [i32; 10] = [36, 56, 76, 96, 116, 136, 156, 176, 196, 216],
            Unsigned(8) at [(4, 0), (4, 8), (4, 16), (4, 24), (5, 0), (5, 8), (5, 16), (5, 24), (6, 0), (6, 8)];
        slopes: [i32; 11] = [1024, 1024, 1024, 1024, 1024, 1024, 1024, 1024, 1024, 1024, 1024],
            Unsigned(11) at [(7, 0), (7, 16), (8, 0), (8, 16), (9, 0), (9, 16), (10, 0), (10, 16), (11, 0), (11, 16),
                (12, 0)];
    }
}

table! {
    /// Saturation by hue: magenta, red, yellow, green, cyan and blue. A gain of 128 is one, and 1024 is a turn.
    ///
    /// Our engine ignores `transit_slopes`, `color_biases`, `uv_max_color` and `inv_uv_max_color`.
    pub struct Tcc("TCC", 11) {
        enable: bool = false, Unsigned(1) at [(0, 7)];
        sat_factors: [i32; 6] = [160, 160, 160, 160, 160, 160],
            Unsigned(8) at [(0, 8), (0, 16), (0, 24), (1, 8), (1, 16), (1, 24)];
        base_colors: [i32; 6] = [145, 307, 483, 657, 819, 995],
            Unsigned(10) at [(2, 0), (2, 10), (2, 20), (3, 0), (3, 10), (3, 20)];
        transit_slopes: [i32; 6] = [405, 744, 1131, 407, 372, 377],
            Unsigned(16) at [(4, 0), (4, 16), (5, 0), (5, 16), (6, 0), (6, 16)];
        color_biases: [i32; 6] = [0, 150, 0, 0, 0, 0],
            Unsigned(10) at [(7, 2), (7, 12), (7, 22), (8, 2), (8, 12), (8, 22)];
        ste_slope_bits: i32 = 0, Unsigned(3) at [(9, 0)];
        ste_threshold: i32 = 0, Unsigned(5) at [(9, 8)];
        uv_threshold_bits: i32 = 3, Unsigned(3) at [(9, 16)];
        uv_threshold: i32 = 3, Unsigned(7) at [(9, 24)];
        uv_max_color: i32 = 448, Unsigned(9) at [(10, 0)];
        inv_uv_max_color: i32 = 146, Unsigned(16) at [(10, 16)];
    }
}

table! {
    /// Brightness in 12-bit codes; contrast with seven fraction bits; the chroma rotation with eight.
    pub struct ProcAmp("PROCAMP", 2) {
        enable: bool = false, Unsigned(1) at [(0, 0)];
        brightness: i32 = 0, Signed(12) at [(0, 1)];
        contrast: i32 = 128, Unsigned(11) at [(0, 17)];
        sin_cs: i32 = 0, Signed(16) at [(1, 0)];
        cos_cs: i32 = 256, Signed(16) at [(1, 16)];
    }
}

table! {
    /// A matrix with ten fraction bits, between offsets in 10-bit codes. The front end has one too.
    pub struct Csc("CSC", 8) {
        enable: bool = false, Unsigned(1) at [(0, 0)];
        yuv_channel_swap: bool = false, Unsigned(1) at [(0, 1)];
        matrix: [i32; 9] = [1024, 0, 0, 0, 1024, 0, 0, 0, 1024],
            Signed(13) at [(0, 3), (0, 16), (1, 0), (1, 13), (2, 0), (2, 13), (3, 0), (3, 13), (4, 0)];
        offsets_in: [i32; 3] = [0, 0, 0], Signed(11) at [(5, 0), (6, 0), (7, 0)];
        offsets_out: [i32; 3] = [0, 0, 0], Signed(11) at [(5, 11), (6, 11), (7, 11)];
    }
}

table! {
    /// The alpha to put out, and the area of interest, with its last column and row.
    pub struct AlphaAoi("ALPHA_AOI", 3) {
        color_pipe_alpha: i32 = 0, Unsigned(12) at [(0, 0)];
        alpha_from_state_select: bool = false, Unsigned(1) at [(0, 16)];
        aoi_min_x: i32 = 0, Unsigned(14) at [(1, 0)];
        aoi_max_x: i32 = 0, Unsigned(14) at [(1, 16)];
        aoi_min_y: i32 = 0, Unsigned(14) at [(2, 0)];
        aoi_max_y: i32 = 0, Unsigned(14) at [(2, 16)];
    }
}

table! {
    /// The correction matrix, with twelve fraction bits.
    pub struct Ccm("CCM", 9) {
        matrix: [i32; 9] = [2792, 1141, 34, 71, 3363, -52, -12, 168, 3434],
            Signed(21) at [(1, 0), (0, 0), (3, 0), (2, 0), (5, 0), (4, 0), (7, 0), (6, 0), (8, 0)];
        vignette_correction_format: bool = false, Unsigned(1) at [(0, 30)];
        enable: bool = false, Unsigned(1) at [(0, 31)];
    }
}

table! {
    /// What is added to red, green and blue, in 12-bit codes.
    pub struct BlackLevel("BLACK_LEVEL", 2) {
        offsets: [i32; 3] = [0, 0, 0], Signed(13) at [(0, 0), (1, 13), (1, 0)];
    }
}

table! {
    /// A curve of twelve pieces from the origin. Slopes have eight fraction bits.
    pub struct ForwardGamma("FORWARD_GAMMA", 12) {
        enable: bool = false, Unsigned(1) at [(0, 0)];
        points: [i32; 11] = [30, 55, 79, 101, 122, 141, 162, 181, 200, 219, 237],
            Unsigned(8) at [(0, 8), (0, 16), (0, 24), (1, 0), (1, 8), (1, 16), (1, 24), (2, 0), (2, 8), (2, 16),
                (2, 24)];
        biases: [i32; 11] = [3, 10, 20, 33, 49, 67, 92, 117, 147, 180, 215],
            Unsigned(8) at [(3, 0), (3, 8), (3, 16), (3, 24), (4, 0), (4, 8), (4, 16), (4, 24), (5, 0), (5, 8),
                (5, 16)];
        slopes: [i32; 12] = [26, 72, 107, 151, 195, 243, 305, 337, 404, 445, 498, 555],
            Unsigned(12) at [(6, 0), (6, 16), (7, 0), (7, 16), (8, 0), (8, 16), (9, 0), (9, 16), (10, 0), (10, 16),
                (11, 0), (11, 16)];
    }
}
