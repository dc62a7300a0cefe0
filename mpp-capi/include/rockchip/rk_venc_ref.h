/* Reference structures, for MPP_ENC_SET_REF_CFG. */

#ifndef ROCKCHIP_RK_VENC_REF_H
#define ROCKCHIP_RK_VENC_REF_H

#include "rk_type.h"
#include "mpp_err.h"

typedef void *MppEncRefCfg;

#define MPP_ENC_MAX_TEMPORAL_LAYER_NUM 4
#define MPP_ENC_MAX_LT_REF_NUM 16
#define REF_MODE_MODE_MASK 0x0000001f
#define REF_MODE_ARG_MASK 0xffff0000

typedef enum {
    REF_MODE_GLOBAL = 0,
    REF_TO_PREV_REF_FRM = 0,
    REF_TO_PREV_ST_REF = 1,
    REF_TO_PREV_LT_REF = 2,
    REF_TO_PREV_INTRA = 3,
    REF_MODE_GLOBAL_WITH_ARG = 4,
    REF_TO_TEMPORAL_LAYER = 4,
    REF_TO_LT_REF_IDX = 5,
    REF_TO_ST_PREV_N_REF = 6,
    REF_MODE_GLOBAL_BUTT = 7,
    REF_MODE_LT = 24,
    REF_TO_ST_REF_SETUP = 25,
    REF_MODE_LT_BUTT = 26,
    REF_MODE_ST = 28,
    REF_TO_LT_REF_SETUP = 29,
    REF_MODE_ST_BUTT = 30,
} MppEncRefMode;

typedef struct MppEncRefLtFrmCfg_t {
    RK_S32 lt_idx;
    RK_S32 temporal_id;
    MppEncRefMode ref_mode;
    RK_S32 ref_arg;
    RK_S32 lt_gap;
    RK_S32 lt_delay;
} MppEncRefLtFrmCfg;

typedef struct MppEncRefStFrmCfg_t {
    RK_S32 is_non_ref;
    RK_S32 temporal_id;
    MppEncRefMode ref_mode;
    RK_S32 ref_arg;
    RK_S32 repeat;
} MppEncRefStFrmCfg;

typedef struct MppEncRefPreset_t {
    const char *name;
    RK_S32 max_lt_cnt;
    RK_S32 max_st_cnt;
    MppEncRefLtFrmCfg *lt_cfg;
    MppEncRefStFrmCfg *st_cfg;
    RK_S32 lt_cnt;
    RK_S32 st_cnt;
} MppEncRefPreset;

#ifdef __cplusplus
extern "C" {
#endif

MPP_RET mpp_enc_ref_cfg_init(MppEncRefCfg *ref);
MPP_RET mpp_enc_ref_cfg_deinit(MppEncRefCfg *ref);
MPP_RET mpp_enc_ref_cfg_reset(MppEncRefCfg ref);
MPP_RET mpp_enc_ref_cfg_set_cfg_cnt(MppEncRefCfg ref, RK_S32 lt_cnt, RK_S32 st_cnt);
MPP_RET mpp_enc_ref_cfg_add_lt_cfg(MppEncRefCfg ref, RK_S32 cnt, MppEncRefLtFrmCfg *frm);
MPP_RET mpp_enc_ref_cfg_add_st_cfg(MppEncRefCfg ref, RK_S32 cnt, MppEncRefStFrmCfg *frm);
MPP_RET mpp_enc_ref_cfg_check(MppEncRefCfg ref);
MPP_RET mpp_enc_ref_cfg_set_keep_cpb(MppEncRefCfg ref, RK_S32 keep);

/* The names are ippp, layers2, layers3, layers4 and smartN. */
MPP_RET mpp_enc_ref_cfg_get_preset(MppEncRefPreset *preset);
MPP_RET mpp_enc_ref_cfg_show(MppEncRefCfg ref);

#ifdef __cplusplus
}
#endif

#endif
