//! CABAC's contexts (9.3.2.2): where each syntax element's first one lies, and their initial values.

use mpp_video::cabac::initial_state;

pub const SAO_MERGE_FLAG: u8 = 0;
pub const SAO_TYPE_IDX: u8 = 1;
pub const SPLIT_CU_FLAG: u8 = 2;
pub const CU_TRANSQUANT_BYPASS_FLAG: u8 = 5;
pub const CU_SKIP_FLAG: u8 = 6;
pub const PRED_MODE_FLAG: u8 = 9;
pub const PART_MODE: u8 = 10;
pub const PREV_INTRA_LUMA_PRED_FLAG: u8 = 14;
pub const INTRA_CHROMA_PRED_MODE: u8 = 15;
pub const RQT_ROOT_CBF: u8 = 16;
pub const MERGE_FLAG: u8 = 17;
pub const MERGE_IDX: u8 = 18;
pub const INTER_PRED_IDC: u8 = 19;
pub const REF_IDX: u8 = 24;
pub const MVP_FLAG: u8 = 26;
pub const SPLIT_TRANSFORM_FLAG: u8 = 27;
pub const CBF_LUMA: u8 = 30;
pub const CBF_CHROMA: u8 = 32;
pub const ABS_MVD_GREATER0_FLAG: u8 = 37;
pub const ABS_MVD_GREATER1_FLAG: u8 = 38;
pub const CU_QP_DELTA_ABS: u8 = 39;
pub const TRANSFORM_SKIP_FLAG: u8 = 41;
pub const LAST_SIG_COEFF_X_PREFIX: u8 = 43;
pub const LAST_SIG_COEFF_Y_PREFIX: u8 = 61;
pub const CODED_SUB_BLOCK_FLAG: u8 = 79;
pub const SIG_COEFF_FLAG: u8 = 83;
pub const COEFF_ABS_LEVEL_GREATER1_FLAG: u8 = 127;
pub const COEFF_ABS_LEVEL_GREATER2_FLAG: u8 = 151;
pub const EXPLICIT_RDPCM_FLAG: u8 = 157;
pub const EXPLICIT_RDPCM_DIR_FLAG: u8 = 159;
pub const CU_CHROMA_QP_OFFSET_FLAG: u8 = 161;
pub const CU_CHROMA_QP_OFFSET_IDX: u8 = 162;
pub const LOG2_RES_SCALE_ABS_PLUS1: u8 = 163;
pub const RES_SCALE_SIGN_FLAG: u8 = 171;
/// The four values of `StatCoeff`, which are stored and restored with the contexts.
pub const STAT_COEFF: u8 = 173;

/// Any byte is an index.
pub type Contexts = [u8; 256];

/// Tables 9-5 to 9-37: `initValue` by `initType`. Contexts that a type never uses have 154.
#[rustfmt::skip]
const INIT_VALUES: [[u8; STAT_COEFF as usize]; 3] = [
    [
        153, 200, 139, 141, 157, 154, 154, 154, 154, 154, 184, 154, 154, 154, 184, 63, 154, 154, 154, 154, 154, 154,
        154, 154, 154, 154, 154, 153, 138, 138, 111, 141, 94, 138, 182, 154, 154, 154, 154, 154, 154, 139, 139, 110,
        110, 124, 125, 140, 153, 125, 127, 140, 109, 111, 143, 127, 111, 79, 108, 123, 63, 110, 110, 124, 125, 140, 153,
        125, 127, 140, 109, 111, 143, 127, 111, 79, 108, 123, 63, 91, 171, 134, 141, 111, 111, 125, 110, 110, 94, 124,
        108, 124, 107, 125, 141, 179, 153, 125, 107, 125, 141, 179, 153, 125, 107, 125, 141, 179, 153, 125, 140, 139,
        182, 182, 152, 136, 152, 136, 153, 136, 139, 111, 136, 139, 111, 141, 111, 140, 92, 137, 138, 140, 152, 138,
        139, 153, 74, 149, 92, 139, 107, 122, 152, 140, 179, 166, 182, 140, 227, 122, 197, 138, 153, 136, 167, 152, 152,
        154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154,
    ],
    [
        153, 185, 107, 139, 126, 154, 197, 185, 201, 149, 154, 139, 154, 154, 154, 152, 79, 110, 122, 95, 79, 63, 31,
        31, 153, 153, 168, 124, 138, 94, 153, 111, 149, 107, 167, 154, 154, 140, 198, 154, 154, 139, 139, 125, 110, 94,
        110, 95, 79, 125, 111, 110, 78, 110, 111, 111, 95, 94, 108, 123, 108, 125, 110, 94, 110, 95, 79, 125, 111, 110,
        78, 110, 111, 111, 95, 94, 108, 123, 108, 121, 140, 61, 154, 155, 154, 139, 153, 139, 123, 123, 63, 153, 166,
        183, 140, 136, 153, 154, 166, 183, 140, 136, 153, 154, 166, 183, 140, 136, 153, 154, 170, 153, 123, 123, 107,
        121, 107, 121, 167, 151, 183, 140, 151, 183, 140, 140, 140, 154, 196, 196, 167, 154, 152, 167, 182, 182, 134,
        149, 136, 153, 121, 136, 137, 169, 194, 166, 167, 154, 167, 137, 182, 107, 167, 91, 122, 107, 167, 139, 139,
        139, 139, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154,
    ],
    [
        153, 160, 107, 139, 126, 154, 197, 185, 201, 134, 154, 139, 154, 154, 183, 152, 79, 154, 137, 95, 79, 63, 31,
        31, 153, 153, 168, 224, 167, 122, 153, 111, 149, 92, 167, 154, 154, 169, 198, 154, 154, 139, 139, 125, 110, 124,
        110, 95, 94, 125, 111, 111, 79, 125, 126, 111, 111, 79, 108, 123, 93, 125, 110, 124, 110, 95, 94, 125, 111, 111,
        79, 125, 126, 111, 111, 79, 108, 123, 93, 121, 140, 61, 154, 170, 154, 139, 153, 139, 123, 123, 63, 124, 166,
        183, 140, 136, 153, 154, 166, 183, 140, 136, 153, 154, 166, 183, 140, 136, 153, 154, 170, 153, 138, 138, 122,
        121, 122, 121, 167, 151, 183, 140, 151, 183, 140, 140, 140, 154, 196, 167, 167, 154, 152, 167, 182, 182, 134,
        149, 136, 153, 121, 136, 122, 169, 208, 166, 167, 154, 152, 167, 182, 107, 167, 91, 107, 107, 167, 139, 139,
        139, 139, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154,
    ],
];

/// The contexts at the start of a slice or a tile.
pub fn initial_contexts(init_type: usize, slice_qp: i32) -> Contexts {
    let mut contexts = [0; 256];
    for (state, &value) in contexts.iter_mut().zip(&INIT_VALUES[init_type]) {
        *state = initial_state(i16::from(value >> 4) * 5 - 45, i16::from(value & 15) * 8 - 16, slice_qp);
    }
    contexts
}
