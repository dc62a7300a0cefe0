/* Rate control. */

#ifndef ROCKCHIP_RK_VENC_RC_H
#define ROCKCHIP_RK_VENC_RC_H

#include "rk_type.h"

#define MPP_ENC_MIN_BPS 1024
#define MPP_ENC_MAX_BPS 209715200

typedef enum {
    MPP_ENC_RC_MODE_VBR = 0,
    MPP_ENC_RC_MODE_CBR = 1,
    MPP_ENC_RC_MODE_FIXQP = 2,
    MPP_ENC_RC_MODE_AVBR = 3,
    MPP_ENC_RC_MODE_SMTRC = 4,
    MPP_ENC_RC_MODE_BUTT = 4,
} MppEncRcMode;

typedef enum {
    MPP_ENC_RC_BY_BITRATE_FIRST = 0,
    MPP_ENC_RC_BY_FRM_SIZE_FIRST = 1,
    MPP_ENC_RC_PRIORITY_BUTT = 2,
} MppEncRcPriority;

typedef enum {
    MPP_ENC_RC_DROP_FRM_DISABLED = 0,
    MPP_ENC_RC_DROP_FRM_NORMAL = 1,
    MPP_ENC_RC_DROP_FRM_PSKIP = 2,
    MPP_ENC_RC_DROP_FRM_BUTT = 3,
} MppEncRcDropFrmMode;

typedef enum {
    MPP_ENC_RC_SUPER_FRM_NONE = 0,
    MPP_ENC_RC_SUPER_FRM_DROP = 1,
    MPP_ENC_RC_SUPER_FRM_REENC = 2,
    MPP_ENC_RC_SUPER_FRM_BUTT = 3,
} MppEncRcSuperFrameMode;

typedef enum {
    MPP_ENC_RC_NORMAL_P = 0,
    MPP_ENC_RC_SMART_P = 1,
    MPP_ENC_RC_GOP_MODE_BUTT = 2,
} MppEncRcGopMode;

typedef enum {
    MPP_ENC_RC_INTRA_REFRESH_ROW = 0,
    MPP_ENC_RC_INTRA_REFRESH_COL = 1,
    MPP_ENC_RC_INTRA_REFRESH_BUTT = 2,
} MppEncRcRefreshMode;

#endif
