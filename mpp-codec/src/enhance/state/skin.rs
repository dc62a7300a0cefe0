//! The table of skin-tone detection and enhancement.

use crate::table;

table! {
    /// Points are 8-bit codes. Biases of saturation and hue have two fraction bits, and slopes eight.
    pub struct Skin("STD_STE", 29) {
        std_enable: bool = false, Unsigned(1) at [(0, 0)];
        ste_enable: bool = false, Unsigned(1) at [(0, 1)];
        output_score: bool = false, Unsigned(1) at [(0, 2)];
        sat_max: i32 = 31, Unsigned(6) at [(0, 4)];
        hue_max: i32 = 14, Unsigned(6) at [(0, 10)];
        u_mid: i32 = 110, Unsigned(8) at [(0, 16)];
        v_mid: i32 = 154, Unsigned(8) at [(0, 24)];
        sin: i32 = 101, Signed(8) at [(1, 0)];
        cos: i32 = 79, Signed(8) at [(1, 10)];
        hs_margin: i32 = 3, Unsigned(3) at [(1, 18)];
        diamond_du: i32 = 0, Signed(7) at [(1, 21)];
        diamond_margin: i32 = 4, Unsigned(3) at [(1, 28)];
        diamond_dv: i32 = 0, Signed(7) at [(2, 0)];
        diamond_th: i32 = 35, Unsigned(6) at [(2, 7)];
        diamond_alpha: i32 = 100, Unsigned(8) at [(2, 13)];
        vy_std_enable: bool = false, Unsigned(1) at [(3, 7)];
        y_points: [i32; 4] = [46, 47, 254, 255], Unsigned(8) at [(3, 8), (3, 16), (3, 24), (4, 0)];
        y_slopes: [i32; 2] = [31, 31], Unsigned(5) at [(4, 8), (4, 13)];
        inv_margin_vyl: i32 = 3300, Unsigned(16) at [(5, 0)];
        inv_skin_types_margin: i32 = 1638, Unsigned(16) at [(5, 16)];
        inv_margin_vyu: i32 = 1600, Unsigned(16) at [(6, 0)];
        lower_points: [i32; 4] = [46, 216, 236, 236], Unsigned(8) at [(6, 16), (6, 24), (7, 0), (7, 8)];
        lower_biases: [i32; 4] = [133, 130, 130, 130], Unsigned(8) at [(7, 16), (7, 24), (8, 0), (8, 8)];
        lower_slopes: [i32; 4] = [-5, 0, 0, 0], Signed(11) at [(8, 16), (9, 0), (9, 11), (10, 0)];
        upper_points: [i32; 4] = [46, 66, 150, 236], Unsigned(8) at [(10, 11), (10, 19), (11, 0), (11, 8)];
        upper_biases: [i32; 4] = [143, 163, 200, 140], Unsigned(8) at [(11, 16), (11, 24), (12, 0), (12, 8)];
        upper_slopes: [i32; 4] = [256, 113, -179, 0], Signed(11) at [(12, 16), (13, 0), (13, 11), (14, 0)];
        skin_types_enable: bool = false, Unsigned(1) at [(14, 11)];
        skin_types_thresh: i32 = 120, Unsigned(8) at [(14, 12)];
        skin_types_margin: i32 = 20, Unsigned(8) at [(14, 20)];
        sat_points: [i32; 3] = [-6, 6, 31], Signed(7) at [(15, 0), (15, 7), (15, 14)];
        sat_biases: [i32; 3] = [-8, 8, 124], Signed(10) at [(15, 21), (16, 0), (16, 10)];
        sat_slopes: [i32; 4] = [297, 85, 297, 256], Unsigned(11) at [(16, 20), (17, 0), (17, 11), (18, 0)];
        hue_points: [i32; 3] = [-6, 6, 14], Signed(7) at [(18, 11), (18, 18), (18, 25)];
        hue_biases: [i32; 3] = [-8, 8, 56], Signed(10) at [(19, 0), (19, 10), (19, 20)];
        hue_slopes: [i32; 4] = [384, 85, 384, 256], Unsigned(11) at [(20, 0), (20, 11), (21, 0), (21, 11)];
        sat_points_dark: [i32; 3] = [-5, 31, 31], Signed(7) at [(22, 0), (22, 7), (22, 14)];
        sat_biases_dark: [i32; 3] = [0, 124, 124], Signed(10) at [(22, 21), (23, 0), (23, 10)];
        sat_slopes_dark: [i32; 4] = [397, 189, 256, 256], Unsigned(11) at [(23, 20), (24, 0), (24, 11), (25, 0)];
        hue_points_dark: [i32; 3] = [0, 2, 14], Signed(7) at [(25, 11), (25, 18), (25, 25)];
        hue_biases_dark: [i32; 3] = [0, 0, 56], Signed(10) at [(26, 0), (26, 10), (26, 20)];
        hue_slopes_dark: [i32; 4] = [256, 0, 299, 256], Unsigned(11) at [(27, 0), (27, 11), (28, 0), (28, 11)];
    }
}
