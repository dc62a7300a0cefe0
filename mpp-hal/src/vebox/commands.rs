//! The bits of Gen8's commands.

use mpp_codec::table;

pub(super) const MI_NOOP: u32 = 0;
pub(super) const MI_BATCH_BUFFER_END: u32 = 0x0500_0000;

table! {
    /// Its short form. The long one has one more dword of data.
    pub(super) struct Flush("MI_FLUSH_DW", 4) {
        dword_length: i32 = 2, Unsigned(6) at [(0, 0)];
        video_pipeline_cache_invalidate: bool = false, Unsigned(1) at [(0, 7)];
        notify_enable: bool = false, Unsigned(1) at [(0, 8)];
        post_sync_operation: i32 = 0, Unsigned(2) at [(0, 14)];
        tlb_invalidate: bool = false, Unsigned(1) at [(0, 18)];
        store_data_index: bool = false, Unsigned(1) at [(0, 21)];
        opcode: i32 = 38, Unsigned(9) at [(0, 23)];
        destination_address_type: bool = false, Unsigned(1) at [(1, 2)];
        addr_lo: i32 = 0, Unsigned(29) at [(1, 3)];
        addr_hi: i32 = 0, Unsigned(16) at [(2, 0)];
        data_lo: i32 = 0, Signed(32) at [(3, 0)];
    }
}

table! {
    /// The addresses are those of the tables DNDI, IECP, GAMUT, VERTEX and CAPTURE_PIPE.
    pub(super) struct VeboxState("VEBOX_STATE", 12) {
        dword_length: i32 = 10, Unsigned(12) at [(0, 0)];
        opcode: i32 = 0x7402, Unsigned(16) at [(0, 16)];
        gamut_expansion_enable: bool = false, Unsigned(1) at [(1, 0)];
        gamut_compression_enable: bool = false, Unsigned(1) at [(1, 1)];
        global_iecp_enable: bool = false, Unsigned(1) at [(1, 2)];
        dn_enable: bool = false, Unsigned(1) at [(1, 3)];
        di_enable: bool = false, Unsigned(1) at [(1, 4)];
        dndi_first_frame: bool = false, Unsigned(1) at [(1, 5)];
        average_422_to_420: bool = false, Unsigned(1) at [(1, 6)];
        average_444_to_422: bool = false, Unsigned(1) at [(1, 7)];
        di_output_frames: i32 = 0, Unsigned(2) at [(1, 8)];
        demosaic_enable: bool = false, Unsigned(1) at [(1, 10)];
        vignette_enable: bool = false, Unsigned(1) at [(1, 11)];
        alpha_plane_enable: bool = false, Unsigned(1) at [(1, 12)];
        hot_pixel_filtering_enable: bool = false, Unsigned(1) at [(1, 13)];
        single_slice: bool = false, Unsigned(1) at [(1, 14)];
        state_surface_control_bits: i32 = 0, Unsigned(7) at [(1, 25)];
        addr_lo: [i32; 5] = [0; 5], Unsigned(20) at [(2, 12), (4, 12), (6, 12), (8, 12), (10, 12)];
        addr_hi: [i32; 5] = [0; 5], Unsigned(16) at [(3, 0), (5, 0), (7, 0), (9, 0), (11, 0)];
    }
}

table! {
    /// Of the input or of the output.
    pub(super) struct SurfaceState("VEBOX_SURFACE_STATE", 6) {
        dword_length: i32 = 4, Unsigned(12) at [(0, 0)];
        opcode: i32 = 0x7400, Unsigned(16) at [(0, 16)];
        is_output: bool = false, Unsigned(1) at [(1, 0)];
        width_minus1: i32 = 0, Unsigned(14) at [(2, 4)];
        height_minus1: i32 = 0, Unsigned(14) at [(2, 18)];
        tile_walk: bool = false, Unsigned(1) at [(3, 0)];
        tiled_surface: bool = false, Unsigned(1) at [(3, 1)];
        half_pitch_for_chroma: bool = false, Unsigned(1) at [(3, 2)];
        pitch_minus1: i32 = 0, Unsigned(17) at [(3, 3)];
        bayer_pattern_format: bool = false, Unsigned(1) at [(3, 24)];
        bayer_pattern_offset: i32 = 0, Unsigned(2) at [(3, 25)];
        interleave_chroma: bool = false, Unsigned(1) at [(3, 27)];
        surface_format: i32 = 0, Unsigned(4) at [(3, 28)];
        y_offset_for_u: i32 = 0, Unsigned(15) at [(4, 0)];
        x_offset_for_u: i32 = 0, Unsigned(13) at [(4, 16)];
        y_offset_for_v: i32 = 0, Unsigned(15) at [(5, 0)];
        x_offset_for_v: i32 = 0, Unsigned(13) at [(5, 16)];
    }
}

table! {
    /// The addresses are those of [`Addresses`](super::Addresses), then that of the alpha or vignette surface.
    pub(super) struct DiIecp("VEB_DI_IECP", 20) {
        dword_length: i32 = 18, Unsigned(12) at [(0, 0)];
        opcode: i32 = 0x7403, Unsigned(16) at [(0, 16)];
        ending_x: i32 = 0, Unsigned(14) at [(1, 0)];
        starting_x: i32 = 0, Unsigned(14) at [(1, 16)];
        surface_control: [i32; 9] = [0; 9],
            Unsigned(7) at [(2, 0), (4, 0), (6, 0), (8, 0), (10, 0), (12, 0), (14, 0), (16, 0), (18, 0)];
        addr_lo: [i32; 9] = [0; 9],
            Unsigned(20) at [(2, 12), (4, 12), (6, 12), (8, 12), (10, 12), (12, 12), (14, 12), (16, 12), (18, 12)];
        addr_hi: [i32; 9] = [0; 9],
            Unsigned(16) at [(3, 0), (5, 0), (7, 0), (9, 0), (11, 0), (13, 0), (15, 0), (17, 0), (19, 0)];
    }
}

/// Bits 31 to 12 of each address, and the bits above.
pub(super) fn split<const N: usize>(addresses: [u64; N]) -> ([i32; N], [i32; N]) {
    (addresses.map(|address| (address as u32 >> 12) as i32), addresses.map(|address| (address >> 32) as i32))
}

/// Undoes [`split`].
pub(super) fn join<const N: usize>(low: [i32; N], high: [i32; N]) -> [u64; N] {
    std::array::from_fn(|at| (high[at] as u64) << 32 | (low[at] as u64) << 12)
}
