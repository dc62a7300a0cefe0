/* The parameters of encoder commands and meta. In a structure with a change field, only the fields whose
 * bits are set there count. */

#ifndef ROCKCHIP_RK_VENC_CMD_H
#define ROCKCHIP_RK_VENC_CMD_H

#include "mpp_frame.h"
#include "rk_venc_rc.h"

#define MPP_ENC_QUERY_STATUS 0x00000001
#define MPP_ENC_QUERY_WAIT 0x00000002
#define MPP_ENC_QUERY_FPS 0x00000004
#define MPP_ENC_QUERY_BPS 0x00000008
#define MPP_ENC_QUERY_ENC_IN_FRM 0x00000010
#define MPP_ENC_QUERY_ENC_WORK 0x00000020
#define MPP_ENC_QUERY_ENC_OUT_PKT 0x00000040
#define MPP_ENC_QUERY_ALL 0x0000007f
#define H265E_MAX_ROI_NUMBER 64
#define MPP_ENC_OSD_PLT_WHITE 0xff8080eb
#define MPP_ENC_OSD_PLT_YELLOW 0xff9210d2
#define MPP_ENC_OSD_PLT_CYAN 0xff10a6aa
#define MPP_ENC_OSD_PLT_GREEN 0xff223691
#define MPP_ENC_OSD_PLT_TRANS 0x00deca6a
#define MPP_ENC_OSD_PLT_RED 0xfff05a51
#define MPP_ENC_OSD_PLT_BLUE 0xff6ef029
#define MPP_ENC_OSD_PLT_BLACK 0xff808010

typedef enum {
    MPP_ENC_BASE_CFG_CHANGE_LOW_DELAY = 0x00000001,
    MPP_ENC_BASE_CFG_CHANGE_ALL = 0xffffffff,
} MppEncBaseCfgChange;

typedef enum {
    MPP_ENC_RC_CFG_CHANGE_RC_MODE = 0x00000001,
    MPP_ENC_RC_CFG_CHANGE_QUALITY = 0x00000002,
    MPP_ENC_RC_CFG_CHANGE_BPS = 0x00000004,
    MPP_ENC_RC_CFG_CHANGE_FPS_IN = 0x00000020,
    MPP_ENC_RC_CFG_CHANGE_FPS_OUT = 0x00000040,
    MPP_ENC_RC_CFG_CHANGE_GOP = 0x00000080,
    MPP_ENC_RC_CFG_CHANGE_SKIP_CNT = 0x00000100,
    MPP_ENC_RC_CFG_CHANGE_MAX_REENC = 0x00000200,
    MPP_ENC_RC_CFG_CHANGE_DROP_FRM = 0x00000400,
    MPP_ENC_RC_CFG_CHANGE_MAX_I_PROP = 0x00000800,
    MPP_ENC_RC_CFG_CHANGE_MIN_I_PROP = 0x00001000,
    MPP_ENC_RC_CFG_CHANGE_INIT_IP_RATIO = 0x00002000,
    MPP_ENC_RC_CFG_CHANGE_PRIORITY = 0x00004000,
    MPP_ENC_RC_CFG_CHANGE_SUPER_FRM = 0x00008000,
    MPP_ENC_RC_CFG_CHANGE_QP_INIT = 0x00010000,
    MPP_ENC_RC_CFG_CHANGE_QP_RANGE = 0x00020000,
    MPP_ENC_RC_CFG_CHANGE_QP_RANGE_I = 0x00040000,
    MPP_ENC_RC_CFG_CHANGE_QP_MAX_STEP = 0x00080000,
    MPP_ENC_RC_CFG_CHANGE_QP_IP = 0x00100000,
    MPP_ENC_RC_CFG_CHANGE_QP_VI = 0x00200000,
    MPP_ENC_RC_CFG_CHANGE_QP_ROW = 0x00400000,
    MPP_ENC_RC_CFG_CHANGE_QP_ROW_I = 0x00800000,
    MPP_ENC_RC_CFG_CHANGE_DEBREATH = 0x01000000,
    MPP_ENC_RC_CFG_CHANGE_HIER_QP = 0x02000000,
    MPP_ENC_RC_CFG_CHANGE_ST_TIME = 0x04000000,
    MPP_ENC_RC_CFG_CHANGE_REFRESH = 0x08000000,
    MPP_ENC_RC_CFG_CHANGE_GOP_REF_CFG = 0x10000000,
    MPP_ENC_RC_CFG_CHANGE_FQP = 0x20000000,
    MPP_ENC_RC_CFG_CHANGE_QPDD = 0x40000000,
    MPP_ENC_RC_CFG_CHANGE_ALL = 0xffffffff,
} MppEncRcCfgChange;

typedef enum {
    MPP_ENC_RC_QUALITY_WORST = 0,
    MPP_ENC_RC_QUALITY_WORSE = 1,
    MPP_ENC_RC_QUALITY_MEDIUM = 2,
    MPP_ENC_RC_QUALITY_BETTER = 3,
    MPP_ENC_RC_QUALITY_BEST = 4,
    MPP_ENC_RC_QUALITY_CQP = 5,
    MPP_ENC_RC_QUALITY_AQ_ONLY = 6,
    MPP_ENC_RC_QUALITY_BUTT = 7,
} MppEncRcQuality;

typedef enum {
    MPP_ENC_HW_CFG_CHANGE_QP_ROW = 0x00000001,
    MPP_ENC_HW_CFG_CHANGE_QP_ROW_I = 0x00000002,
    MPP_ENC_HW_CFG_CHANGE_AQ_THRD_I = 0x00000004,
    MPP_ENC_HW_CFG_CHANGE_AQ_THRD_P = 0x00000008,
    MPP_ENC_HW_CFG_CHANGE_AQ_STEP_I = 0x00000010,
    MPP_ENC_HW_CFG_CHANGE_AQ_STEP_P = 0x00000020,
    MPP_ENC_HW_CFG_CHANGE_MB_RC = 0x00000040,
    MPP_ENC_HW_CFG_CHANGE_CU_MODE_BIAS = 0x00000100,
    MPP_ENC_HW_CFG_CHANGE_CU_SKIP_BIAS = 0x00000200,
    MPP_ENC_HW_CFG_CHANGE_QBIAS_I = 0x00000400,
    MPP_ENC_HW_CFG_CHANGE_QBIAS_P = 0x00000800,
    MPP_ENC_HW_CFG_CHANGE_QBIAS_EN = 0x00001000,
    MPP_ENC_HW_CFG_CHANGE_ALL = 0xffffffff,
} MppEncHwCfgChange;

typedef enum {
    MPP_ENC_PREP_CFG_CHANGE_INPUT = 0x00000001,
    MPP_ENC_PREP_CFG_CHANGE_FORMAT = 0x00000004,
    MPP_ENC_PREP_CFG_CHANGE_ROTATION = 0x00000010,
    MPP_ENC_PREP_CFG_CHANGE_MIRRORING = 0x00000020,
    MPP_ENC_PREP_CFG_CHANGE_FLIP = 0x00000040,
    MPP_ENC_PREP_CFG_CHANGE_DENOISE = 0x00000100,
    MPP_ENC_PREP_CFG_CHANGE_SHARPEN = 0x00000200,
    MPP_ENC_PREP_CFG_CHANGE_COLOR_RANGE = 0x00010000,
    MPP_ENC_PREP_CFG_CHANGE_COLOR_SPACE = 0x00020000,
    MPP_ENC_PREP_CFG_CHANGE_COLOR_PRIME = 0x00040000,
    MPP_ENC_PREP_CFG_CHANGE_COLOR_TRC = 0x00080000,
    MPP_ENC_PREP_CFG_CHANGE_ALL = 0xffffffff,
} MppEncPrepCfgChange;

typedef enum {
    MPP_ENC_ROT_0 = 0,
    MPP_ENC_ROT_90 = 1,
    MPP_ENC_ROT_180 = 2,
    MPP_ENC_ROT_270 = 3,
    MPP_ENC_ROT_BUTT = 4,
} MppEncRotationCfg;

typedef enum {
    MPP_ENC_HEADER_MODE_DEFAULT = 0,
    MPP_ENC_HEADER_MODE_EACH_IDR = 1,
    MPP_ENC_HEADER_MODE_BUTT = 2,
} MppEncHeaderMode;

typedef enum {
    MPP_ENC_SEI_MODE_DISABLE = 0,
    MPP_ENC_SEI_MODE_ONE_SEQ = 1,
    MPP_ENC_SEI_MODE_ONE_FRAME = 2,
} MppEncSeiMode;

typedef enum {
    MPP_ENC_H264_CFG_STREAM_TYPE = 0x00000001,
    MPP_ENC_H264_CFG_CHANGE_PROFILE = 0x00000002,
    MPP_ENC_H264_CFG_CHANGE_ENTROPY = 0x00000004,
    MPP_ENC_H264_CFG_CHANGE_TRANS_8x8 = 0x00000010,
    MPP_ENC_H264_CFG_CHANGE_CONST_INTRA = 0x00000020,
    MPP_ENC_H264_CFG_CHANGE_CHROMA_QP = 0x00000040,
    MPP_ENC_H264_CFG_CHANGE_DEBLOCKING = 0x00000080,
    MPP_ENC_H264_CFG_CHANGE_LONG_TERM = 0x00000100,
    MPP_ENC_H264_CFG_CHANGE_SCALING_LIST = 0x00000200,
    MPP_ENC_H264_CFG_CHANGE_POC_TYPE = 0x00000400,
    MPP_ENC_H264_CFG_CHANGE_MAX_POC_LSB = 0x00000800,
    MPP_ENC_H264_CFG_CHANGE_MAX_FRM_NUM = 0x00001000,
    MPP_ENC_H264_CFG_CHANGE_GAPS_IN_FRM_NUM = 0x00002000,
    MPP_ENC_H264_CFG_CHANGE_QP_LIMIT = 0x00010000,
    MPP_ENC_H264_CFG_CHANGE_QP_LIMIT_I = 0x00020000,
    MPP_ENC_H264_CFG_CHANGE_MAX_QP_STEP = 0x00040000,
    MPP_ENC_H264_CFG_CHANGE_QP_DELTA = 0x00080000,
    MPP_ENC_H264_CFG_CHANGE_INTRA_REFRESH = 0x00100000,
    MPP_ENC_H264_CFG_CHANGE_MAX_LTR = 0x00200000,
    MPP_ENC_H264_CFG_CHANGE_MAX_TID = 0x00400000,
    MPP_ENC_H264_CFG_CHANGE_ADD_PREFIX = 0x00800000,
    MPP_ENC_H264_CFG_CHANGE_BASE_LAYER_PID = 0x01000000,
    MPP_ENC_H264_CFG_CHANGE_VUI = 0x10000000,
    MPP_ENC_H264_CFG_CHANGE_CONSTRAINT_SET = 0x20000000,
    MPP_ENC_H264_CFG_CHANGE_ALL = 0xffffffff,
} MppEncH264CfgChange;

typedef enum {
    H265E_METHOD_CTU_SIZE = 0,
    H264E_METHOD_COORDINATE = 1,
} H265eCtuMethod;

typedef enum {
    MPP_ENC_H265_CFG_PROFILE_LEVEL_TILER_CHANGE = 0x00000001,
    MPP_ENC_H265_CFG_INTRA_QP_CHANGE = 0x00000002,
    MPP_ENC_H265_CFG_FRAME_RATE_CHANGE = 0x00000004,
    MPP_ENC_H265_CFG_BITRATE_CHANGE = 0x00000008,
    MPP_ENC_H265_CFG_GOP_SIZE = 0x00000010,
    MPP_ENC_H265_CFG_RC_QP_CHANGE = 0x00000020,
    MPP_ENC_H265_CFG_INTRA_REFRESH_CHANGE = 0x00000040,
    MPP_ENC_H265_CFG_INDEPEND_SLICE_CHANGE = 0x00000080,
    MPP_ENC_H265_CFG_DEPEND_SLICE_CHANGE = 0x00000100,
    MPP_ENC_H265_CFG_CTU_CHANGE = 0x00000200,
    MPP_ENC_H265_CFG_ROI_CHANGE = 0x00000400,
    MPP_ENC_H265_CFG_CU_CHANGE = 0x00000800,
    MPP_ENC_H265_CFG_DBLK_CHANGE = 0x00001000,
    MPP_ENC_H265_CFG_SAO_CHANGE = 0x00002000,
    MPP_ENC_H265_CFG_TRANS_CHANGE = 0x00004000,
    MPP_ENC_H265_CFG_SLICE_CHANGE = 0x00008000,
    MPP_ENC_H265_CFG_ENTROPY_CHANGE = 0x00010000,
    MPP_ENC_H265_CFG_MERGE_CHANGE = 0x00020000,
    MPP_ENC_H265_CFG_CHANGE_VUI = 0x00040000,
    MPP_ENC_H265_CFG_RC_I_QP_CHANGE = 0x00080000,
    MPP_ENC_H265_CFG_RC_MAX_QP_STEP_CHANGE = 0x00200000,
    MPP_ENC_H265_CFG_RC_IP_DELTA_QP_CHANGE = 0x00100000,
    MPP_ENC_H265_CFG_TILE_CHANGE = 0x00400000,
    MPP_ENC_H265_CFG_SLICE_LPFACS_CHANGE = 0x00800000,
    MPP_ENC_H265_CFG_TILE_LPFACS_CHANGE = 0x01000000,
    MPP_ENC_H265_CFG_CHANGE_ALL = 0xffffffff,
} MppEncH265CfgChange;

typedef enum {
    MPP_ENC_JPEG_CFG_CHANGE_QP = 0x00000001,
    MPP_ENC_JPEG_CFG_CHANGE_QTABLE = 0x00000002,
    MPP_ENC_JPEG_CFG_CHANGE_QFACTOR = 0x00000004,
    MPP_ENC_JPEG_CFG_CHANGE_ALL = 0xffffffff,
} MppEncJpegCfgChange;

typedef enum {
    MPP_ENC_VP8_CFG_CHANGE_QP = 0x00000001,
    MPP_ENC_VP8_CFG_CHANGE_DIS_IVF = 0x00000002,
    MPP_ENC_VP8_CFG_CHANGE_ALL = 0xffffffff,
} MppEncVP8CfgChange;

typedef enum {
    MPP_ENC_SPLIT_CFG_CHANGE_MODE = 0x00000001,
    MPP_ENC_SPLIT_CFG_CHANGE_ARG = 0x00000002,
    MPP_ENC_SPLIT_CFG_CHANGE_OUTPUT = 0x00000004,
    MPP_ENC_SPLIT_CFG_CHANGE_ALL = 0xffffffff,
} MppEncSliceSplitChange;

typedef enum {
    MPP_ENC_SPLIT_NONE = 0,
    MPP_ENC_SPLIT_BY_BYTE = 1,
    MPP_ENC_SPLIT_BY_CTU = 2,
} MppEncSplitMode;

typedef enum {
    MPP_ENC_SPLIT_OUT_LOWDELAY = 1,
    MPP_ENC_SPLIT_OUT_SEGMENT = 2,
} MppEncSplitOutMode;

typedef enum {
    MPP_ENC_OSD_PLT_TYPE_DEFAULT = 0,
    MPP_ENC_OSD_PLT_TYPE_USERDEF = 1,
    MPP_ENC_OSD_PLT_TYPE_BUTT = 2,
} MppEncOSDPltType;

typedef enum {
    MPP_ENC_OSD_PLT_CFG_CHANGE_MODE = 0x00000001,
    MPP_ENC_OSD_PLT_CFG_CHANGE_PLT_VAL = 0x00000002,
    MPP_ENC_OSD_PLT_CFG_CHANGE_ALL = 0xffffffff,
} MppEncOSDPltCfgChange;

typedef enum {
    MPP_ENC_SCENE_MODE_DEFAULT = 0,
    MPP_ENC_SCENE_MODE_IPC = 1,
    MPP_ENC_SCENE_MODE_IPC_PTZ = 2,
    MPP_ENC_SCENE_MODE_BUTT = 2,
} MppEncSceneMode;

typedef enum {
    MPP_ENC_TUNE_CFG_CHANGE_SCENE_MODE = 0x00000001,
} MppEncFineTuneCfgChange;

typedef struct MppEncQueryCfg_t {
    RK_U32 query_flag;
    RK_U32 rt_status;
    RK_U32 rt_wait; /* As in MppDecQueryCfg. */
    RK_U32 rt_fps;
    RK_U32 rt_bps;
    RK_U32 enc_in_frm_cnt;
    RK_U32 enc_hw_run_cnt;
    RK_U32 enc_out_pkt_cnt;
} MppEncQueryCfg;

typedef struct MppEncBaseCfg_t {
    RK_U32 change;
    RK_S32 low_delay;
} MppEncBaseCfg;

typedef struct MppEncRcCfg_t {
    RK_U32 change;
    MppEncRcMode rc_mode;
    MppEncRcQuality quality;
    RK_S32 bps_target;
    RK_S32 bps_max;
    RK_S32 bps_min;
    RK_S32 fps_in_flex;
    RK_S32 fps_in_num;
    RK_S32 fps_in_denom;
    RK_S32 fps_out_flex;
    RK_S32 fps_out_num;
    RK_S32 fps_out_denom;
    RK_S32 gop;
    void *ref_cfg;
    RK_S32 skip_cnt;
    RK_U32 max_reenc_times;
    RK_S32 stats_time;
    MppEncRcDropFrmMode drop_mode;
    RK_U32 drop_threshold;
    RK_U32 drop_gap;
    MppEncRcSuperFrameMode super_mode;
    RK_U32 super_i_thd;
    RK_U32 super_p_thd;
    MppEncRcPriority rc_priority;
    RK_U32 debreath_en;
    RK_U32 debre_strength;
    RK_S32 max_i_prop;
    RK_S32 min_i_prop;
    RK_S32 init_ip_ratio;
    RK_S32 qp_init;
    RK_S32 qp_max;
    RK_S32 qp_max_i;
    RK_S32 qp_min;
    RK_S32 qp_min_i;
    RK_S32 qp_max_step;
    RK_S32 qp_delta_ip;
    RK_S32 qp_delta_vi;
    RK_S32 fqp_min_i;
    RK_S32 fqp_min_p;
    RK_S32 fqp_max_i;
    RK_S32 fqp_max_p;
    RK_S32 hier_qp_en;
    RK_S32 hier_qp_delta[4];
    RK_S32 hier_frame_num[4];
    RK_U32 refresh_en;
    MppEncRcRefreshMode refresh_mode;
    RK_U32 refresh_num;
    RK_S32 refresh_length;
} MppEncRcCfg;

typedef struct MppEncHwCfg_t {
    RK_U32 change;
    RK_S32 qp_delta_row;
    RK_S32 qp_delta_row_i;
    RK_S32 qbias_i;
    RK_S32 qbias_p;
    RK_S32 qbias_en;
    RK_U32 aq_thrd_i[16];
    RK_U32 aq_thrd_p[16];
    RK_S32 aq_step_i[16];
    RK_S32 aq_step_p[16];
    RK_S32 mb_rc_disable;
    RK_S32 extra_buf;
    RK_S32 mode_bias[8];
    RK_S32 skip_bias_en;
    RK_S32 skip_sad;
    RK_S32 skip_bias;
} MppEncHwCfg;

typedef struct {
    RK_U32 enable_y;
    RK_U32 enable_uv;
    RK_S32 coef[5];
    RK_S32 div;
    RK_S32 threshold;
} MppEncPrepSharpenCfg;

typedef struct MppEncPrepCfg_t {
    RK_U32 change;
    RK_S32 width;
    RK_S32 height;
    RK_S32 hor_stride;
    RK_S32 ver_stride;
    MppFrameFormat format;
    MppFrameColorSpace color;
    MppFrameColorPrimaries colorprim;
    MppFrameColorTransferCharacteristic colortrc;
    MppFrameColorRange range;
    MppFrameChromaFormat format_out;
    MppFrameChromaDownSampleMode chroma_ds_mode;
    MppFrameColorRange range_out;
    RK_S32 fix_chroma_en;
    RK_S32 fix_chroma_u;
    RK_S32 fix_chroma_v;
    MppEncRotationCfg rotation;
    MppEncRotationCfg rotation_ext;
    RK_S32 mirroring;
    RK_S32 mirroring_ext;
    RK_S32 flip;
    RK_S32 denoise;
    MppEncPrepSharpenCfg sharpen;
} MppEncPrepCfg;

/* KEY_MOTION_INFO: one for each macroblock, in rows padded to 16. Vectors are in whole pixels. */
typedef struct MppEncMDBlkInfo_t {
    RK_U32 sad : 15;
    RK_S32 mvx : 9;
    RK_S32 mvy : 8;
} MppEncMDBlkInfo;

typedef struct MppEncH264HwCfg_t {
    RK_U32 hw_poc_type;
    RK_U32 hw_log2_max_frame_num_minus4;
} MppEncH264HwCfg;

typedef struct MppEncH264Cfg_t {
    RK_U32 change;
    RK_S32 stream_type;
    RK_U32 poc_type;
    RK_U32 log2_max_poc_lsb;
    RK_U32 log2_max_frame_num;
    RK_U32 gaps_not_allowed;
    MppEncH264HwCfg hw_cfg;
    RK_S32 profile;
    RK_S32 level;
    RK_S32 entropy_coding_mode;
    RK_S32 entropy_coding_mode_ex;
    RK_S32 cabac_init_idc;
    RK_S32 cabac_init_idc_ex;
    RK_S32 transform8x8_mode;
    RK_S32 transform8x8_mode_ex;
    RK_S32 constrained_intra_pred_mode;
    RK_S32 scaling_list_mode;
    RK_S32 chroma_cb_qp_offset;
    RK_S32 chroma_cr_qp_offset;
    RK_S32 deblock_disable;
    RK_S32 deblock_offset_alpha;
    RK_S32 deblock_offset_beta;
    RK_S32 use_longterm;
    RK_S32 qp_init;
    RK_S16 qp_max;
    RK_S16 qp_max_i;
    RK_S16 qp_min;
    RK_S16 qp_min_i;
    RK_S16 qp_max_step;
    RK_S16 qp_delta_ip;
    RK_S32 intra_refresh_mode;
    RK_S32 intra_refresh_arg;
    RK_S32 max_ltr_frames;
    RK_S32 max_tid;
    RK_S32 prefix_mode;
    RK_S32 base_layer_pid;
    RK_U32 constraint_set;
} MppEncH264Cfg;

typedef struct H265eRect_t {
    RK_S32 left;
    RK_S32 right;
    RK_S32 top;
    RK_S32 bottom;
} H265eRect;

typedef struct H265eRoi_Region_t {
    RK_U8 level;
    H265eRect rect;
} H265eRoiRegion;

typedef struct MppEncH265RoiCfg_t {
    RK_U8 method;
    RK_S32 num;
    RK_U32 delta_qp;
    H265eRoiRegion region[64];
} MppEncH265RoiCfg;

typedef struct H265eCtuQp_t {
    RK_U32 qp;
    H265eRect rect;
} H265eCtu;

typedef struct H265eCtuRegion_t {
    RK_U8 method;
    RK_S32 num;
    H265eCtu ctu[64];
} MppEncH265CtuCfg;

typedef struct MppEncH265VuiCfg_t {
    RK_U32 change;
    RK_S32 vui_present;
    RK_S32 vui_aspect_ratio;
    RK_S32 vui_sar_size;
    RK_S32 full_range;
    RK_S32 time_scale;
} MppEncH265VuiCfg;

typedef struct MppEncH265SliceCfg_t {
    RK_U32 split_enable;
    RK_U32 split_mode;
    RK_U32 slice_size;
    RK_U32 slice_out;
} MppEncH265SliceCfg;

typedef struct MppEncH265CuCfg_t {
    RK_U32 cu32x32_en;
    RK_U32 cu16x16_en;
    RK_U32 cu8x8_en;
    RK_U32 cu4x4_en;
    RK_U32 constrained_intra_pred_flag;
    RK_U32 strong_intra_smoothing_enabled_flag;
    RK_U32 pcm_enabled_flag;
    RK_U32 pcm_loop_filter_disabled_flag;
} MppEncH265CuCfg;

typedef struct MppEncH265RefCfg_t {
    RK_U32 num_lt_ref_pic;
} MppEncH265RefCfg;

typedef struct MppEncH265DblkCfg_t {
    RK_U32 slice_deblocking_filter_disabled_flag;
    RK_S32 slice_beta_offset_div2;
    RK_S32 slice_tc_offset_div2;
} MppEncH265DblkCfg_t;

typedef struct MppEncH265SaoCfg_t {
    RK_U32 slice_sao_luma_disable;
    RK_U32 slice_sao_chroma_disable;
} MppEncH265SaoCfg;

typedef struct MppEncH265TransCfg_t {
    RK_U32 transquant_bypass_enabled_flag;
    RK_U32 transform_skip_enabled_flag;
    RK_U32 defalut_ScalingList_enable;
    RK_S32 cb_qp_offset;
    RK_S32 cr_qp_offset;
} MppEncH265TransCfg;

typedef struct MppEncH265MergeCfg_t {
    RK_U32 max_mrg_cnd;
    RK_U32 merge_up_flag;
    RK_U32 merge_left_flag;
} MppEncH265MergesCfg;

typedef struct MppEncH265EntropyCfg_t {
    RK_U32 cabac_init_flag;
} MppEncH265EntropyCfg;

typedef struct MppEncH265Cfg_t {
    RK_U32 change;
    RK_S32 profile;
    RK_S32 level;
    RK_S32 tier;
    RK_S32 const_intra_pred;
    RK_S32 ctu_size;
    RK_S32 max_cu_size;
    RK_S32 tmvp_enable;
    RK_S32 amp_enable;
    RK_S32 wpp_enable;
    RK_S32 merge_range;
    RK_S32 sao_enable;
    RK_U32 num_ref;
    RK_S32 max_qp;
    RK_S32 min_qp;
    RK_S32 max_i_qp;
    RK_S32 min_i_qp;
    RK_S32 ip_qp_delta;
    RK_S32 max_delta_qp;
    RK_S32 intra_qp;
    RK_S32 gop_delta_qp;
    RK_S32 qp_init;
    RK_S32 qp_max_step;
    RK_S32 raw_dealt_qp;
    RK_U8 qpmax_map[8];
    RK_U8 qpmin_map[8];
    RK_S32 qpmap_mode;
    RK_S32 intra_refresh_mode;
    RK_S32 intra_refresh_arg;
    RK_S32 independ_slice_mode;
    RK_S32 independ_slice_arg;
    RK_S32 depend_slice_mode;
    RK_S32 depend_slice_arg;
    MppEncH265CuCfg cu_cfg;
    MppEncH265SliceCfg slice_cfg;
    MppEncH265EntropyCfg entropy_cfg;
    MppEncH265TransCfg trans_cfg;
    MppEncH265SaoCfg sao_cfg;
    MppEncH265DblkCfg_t dblk_cfg;
    MppEncH265RefCfg ref_cfg;
    MppEncH265MergesCfg merge_cfg;
    RK_S32 auto_tile;
    RK_U32 lpf_acs_sli_en;
    RK_U32 lpf_acs_tile_disable;
    MppEncH265VuiCfg vui;
    MppEncH265CtuCfg ctu;
    MppEncH265RoiCfg roi;
} MppEncH265Cfg;

typedef struct MppEncJpegCfg_t {
    RK_U32 change;
    RK_S32 quant;
    RK_S32 q_factor;
    RK_S32 qf_max;
    RK_S32 qf_min;
    RK_U8 *qtable_y;
    RK_U8 *qtable_u;
    RK_U8 *qtable_v;
} MppEncJpegCfg;

/* VP8 is refused. Its structure is here so that programs which mention it compile. */
typedef struct MppEncVp8Cfg_t {
    RK_U32 change;
    RK_S32 quant;
    RK_S32 qp_init;
    RK_S32 qp_max;
    RK_S32 qp_max_i;
    RK_S32 qp_min;
    RK_S32 qp_min_i;
    RK_S32 qp_max_step;
    RK_S32 disable_ivf;
} MppEncVp8Cfg;

typedef struct MppEncCodecCfg_t {
    MppCodingType coding;
    union {
        RK_U32 change;
        MppEncH264Cfg h264;
        MppEncH265Cfg h265;
        MppEncJpegCfg jpeg;
        MppEncVp8Cfg vp8;
    };
} MppEncCodecCfg;

typedef struct MppEncSliceSplit_t {
    RK_U32 change;
    RK_U32 split_mode;
    RK_U32 split_arg;
    RK_U32 split_out;
} MppEncSliceSplit;

typedef struct MppEncROIRegion_t {
    RK_U16 x;
    RK_U16 y;
    RK_U16 w;
    RK_U16 h;
    RK_U16 intra;
    RK_S16 quality;
    RK_U16 qp_area_idx;
    RK_U8 area_map_en;
    RK_U8 abs_qp_en;
} MppEncROIRegion;

/* KEY_ROI_DATA: up to 8 regions. */
typedef struct MppEncROICfg_t {
    RK_U32 number;
    MppEncROIRegion *regions;
} MppEncROICfg;

typedef struct MppEncROICfg2_t {
    MppBuffer base_cfg_buf;
    MppBuffer qp_cfg_buf;
    MppBuffer amv_cfg_buf;
    MppBuffer mv_cfg_buf;
    RK_U32 roi_qp_en : 1;
    RK_U32 roi_amv_en : 1;
    RK_U32 roi_mv_en : 1;
    RK_U32 reserve_bits : 29;
    RK_U32 reserve[3];
} MppEncROICfg2;

/* The encoder reads val as Y, U, V and alpha from the low byte up, whatever the bit-fields are called. */
typedef union MppEncOSDPltVal_u {
    struct {
        RK_U32 v : 8;
        RK_U32 u : 8;
        RK_U32 y : 8;
        RK_U32 alpha : 8;
    };
    RK_U32 val;
} MppEncOSDPltVal;

typedef struct MppEncOSDPlt_t {
    MppEncOSDPltVal data[256];
} MppEncOSDPlt;

typedef struct MppEncOSDPltCfg_t {
    RK_U32 change;
    MppEncOSDPltType type;
    MppEncOSDPlt *plt;
} MppEncOSDPltCfg;

typedef struct MppEncOSDRegion_t {
    RK_U32 enable;
    RK_U32 inverse;
    RK_U32 start_mb_x;
    RK_U32 start_mb_y;
    RK_U32 num_mb_x;
    RK_U32 num_mb_y;
    RK_U32 buf_offset;
} MppEncOSDRegion;

/* KEY_OSD_DATA: each region is a palette index for each pixel, row by row. */
typedef struct MppEncOSDData_t {
    MppBuffer buf;
    RK_U32 num_region;
    MppEncOSDRegion region[8];
} MppEncOSDData;

typedef struct MppEncOSDRegion2_t {
    RK_U32 enable;
    RK_U32 inverse;
    RK_U32 start_mb_x;
    RK_U32 start_mb_y;
    RK_U32 num_mb_x;
    RK_U32 num_mb_y;
    RK_U32 buf_offset;
    MppBuffer buf;
} MppEncOSDRegion2;

typedef struct MppEncOSDData2_t {
    RK_U32 num_region;
    MppEncOSDRegion2 region[8];
} MppEncOSDData2;

/* KEY_USER_DATA. */
typedef struct MppEncUserData_t {
    RK_U32 len;
    void *pdata;
} MppEncUserData;

typedef struct MppEncUserDataFull_t {
    RK_U32 len;
    RK_U8 *uuid;
    void *pdata;
} MppEncUserDataFull;

/* KEY_USER_DATAS. */
typedef struct MppEncUserDataSet_t {
    RK_U32 count;
    MppEncUserDataFull *datas;
} MppEncUserDataSet;

typedef struct MppEncFineTuneCfg_t {
    RK_U32 change;
    MppEncSceneMode scene_mode;
} MppEncFineTuneCfg;

#endif
