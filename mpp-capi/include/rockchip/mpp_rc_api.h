/*
 * The parameters of the commands that name rate controls. There are "default" and "smart", and with either one rc:mode
 * decides how the rate is held. A program cannot add a rate control of its own.
 */

#ifndef ROCKCHIP_MPP_RC_API_H
#define ROCKCHIP_MPP_RC_API_H

#include "mpp_err.h"
#include "rk_type.h"
#include "rk_venc_rc.h"

/* For MPP_ENC_SET_RC_API_CURRENT and MPP_ENC_GET_RC_API_CURRENT. */
typedef struct RcApiBrief_t {
    const char *name;
    MppCodingType type;
} RcApiBrief;

/* For MPP_ENC_GET_RC_API_ALL, which fills in up to max_count briefs and sets the count. */
typedef struct RcApiQueryAll_t {
    RcApiBrief *brief;
    RK_S32 max_count;
    RK_S32 count;
} RcApiQueryAll;

/* The same for MPP_ENC_GET_RC_API_BY_TYPE, which lists those of one coding. */
typedef struct RcApiQueryType_t {
    RcApiBrief *brief;
    RK_S32 max_count;
    MppCodingType type;
    RK_S32 count;
} RcApiQueryType;

#endif
