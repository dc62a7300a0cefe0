//! The table of the denoiser and the de-interlacer.

use crate::table;

table! {
    /// Thresholds are on the scale of 8-bit samples.
    ///
    /// Our engine, and so the model of VEBOX, ignores `mcdi_enable` and the thresholds of motion compensation,
    /// `denoise_moving_pixel_threshold`, `stmm_shift_up`, `stmm_shift_down`, `sdi_threshold`, the `sdi_fallback` fields,
    /// `fmd_temporal_difference_threshold`, `fmd2_vertical_difference_threshold` and the hot-pixel fields.
    pub struct Dndi("DNDI", 10) {
        denoise_asd_threshold: i32 = 0, Unsigned(8) at [(0, 0)];
        denoise_history_increase: i32 = 0, Unsigned(4) at [(0, 8)];
        denoise_maximum_history: i32 = 0, Unsigned(8) at [(0, 16)];
        denoise_stad_threshold: i32 = 0, Unsigned(8) at [(0, 24)];
        denoise_complexity_threshold: i32 = 0, Unsigned(8) at [(1, 0)];
        denoise_moving_pixel_threshold: i32 = 0, Unsigned(5) at [(1, 8)];
        stmm_c2: i32 = 2, Unsigned(3) at [(1, 13)];
        low_temporal_difference_threshold: i32 = 0, Unsigned(6) at [(1, 16)];
        temporal_difference_threshold: i32 = 0, Unsigned(6) at [(1, 24)];
        bne_noise_threshold: i32 = 20, Unsigned(8) at [(2, 0)];
        bne_edge_threshold: i32 = 1, Unsigned(4) at [(2, 8)];
        smooth_mv_threshold: i32 = 0, Unsigned(2) at [(2, 14)];
        sad_tight_threshold: i32 = 5, Unsigned(4) at [(2, 16)];
        content_adaptive_threshold_slope: i32 = 9, Unsigned(4) at [(2, 20)];
        good_neighbor_threshold: i32 = 0, Unsigned(6) at [(2, 24)];
        maximum_stmm: i32 = 150, Unsigned(8) at [(3, 0)];
        multiplier_for_vecm: i32 = 30, Unsigned(6) at [(3, 8)];
        stmm_blend_small: i32 = 125, Unsigned(8) at [(3, 16)];
        stmm_blend_large: i32 = 64, Unsigned(7) at [(3, 24)];
        stmm_blend_select: bool = false, Unsigned(1) at [(3, 31)];
        sdi_delta: i32 = 5, Unsigned(8) at [(4, 0)];
        sdi_threshold: i32 = 100, Unsigned(8) at [(4, 8)];
        stmm_output_shift: i32 = 5, Unsigned(4) at [(4, 16)];
        stmm_shift_up: i32 = 1, Unsigned(2) at [(4, 20)];
        stmm_shift_down: i32 = 0, Unsigned(2) at [(4, 22)];
        minimum_stmm: i32 = 118, Unsigned(8) at [(4, 24)];
        fmd_temporal_difference_threshold: i32 = 175, Unsigned(8) at [(5, 0)];
        sdi_fallback2: i32 = 37, Unsigned(8) at [(5, 8)];
        sdi_fallback1_t2: i32 = 100, Unsigned(8) at [(5, 16)];
        sdi_fallback1_t1: i32 = 50, Unsigned(8) at [(5, 24)];
        dndi_top_first: bool = false, Unsigned(1) at [(6, 3)];
        progressive_dn: bool = false, Unsigned(1) at [(6, 6)];
        mcdi_enable: bool = true, Unsigned(1) at [(6, 7)];
        fmd_tear_threshold: i32 = 2, Unsigned(6) at [(6, 8)];
        cat_threshold: i32 = 0, Unsigned(2) at [(6, 14)];
        fmd2_vertical_difference_threshold: i32 = 100, Unsigned(8) at [(6, 16)];
        fmd1_vertical_difference_threshold: i32 = 16, Unsigned(8) at [(6, 24)];
        sad_tha: i32 = 5, Unsigned(4) at [(7, 0)];
        sad_thb: i32 = 10, Unsigned(4) at [(7, 4)];
        cadence_current: i32 = 0, Unsigned(2) at [(7, 8)];
        mc_pixel_consistency_threshold: i32 = 25, Unsigned(6) at [(7, 10)];
        cadence_previous: i32 = 0, Unsigned(2) at [(7, 16)];
        neighbor_pixel_threshold: i32 = 10, Unsigned(4) at [(7, 19)];
        initial_denoise_history: i32 = 32, Unsigned(6) at [(7, 23)];
        chroma_low_temporal_difference_threshold: i32 = 0, Unsigned(6) at [(8, 0)];
        chroma_temporal_difference_threshold: i32 = 0, Unsigned(6) at [(8, 6)];
        chroma_denoise_enable: bool = false, Unsigned(1) at [(8, 12)];
        chroma_denoise_stad_threshold: i32 = 0, Unsigned(8) at [(8, 16)];
        hot_pixel_threshold: i32 = 0, Unsigned(8) at [(9, 0)];
        hot_pixel_count: i32 = 0, Unsigned(4) at [(9, 8)];
    }
}

impl Dndi {
    /// A value of the cadence fields: the missing rows are interpolated.
    pub const INTERPOLATE: i32 = 0;
    /// They are those of the field before.
    pub const WEAVE_EARLIER: i32 = 1;
    /// They are those of the field after.
    pub const WEAVE_LATER: i32 = 2;
}
