/* Switches by which a program asks what the library can do. */

#ifndef ROCKCHIP_MPP_COMPAT_H
#define ROCKCHIP_MPP_COMPAT_H

#include "rk_type.h"
#include "mpp_err.h"

typedef enum {
    MPP_COMPAT_INC_FBC_BUF_SIZE = 0,
    MPP_COMPAT_ENC_ASYNC_INPUT = 1,
    MPP_COMPAT_DEC_FBC_HDR_256_ODD = 2,
    MPP_COMPAT_BUTT = 3,
} MppCompatId;

typedef enum {
    MPP_COMPAT_BOOL = 0,
    MPP_COMPAT_S32 = 1,
    MPP_COMPAT_TYPE_BUTT = 2,
} MppCompatType;

typedef struct MppCompat_t {
    const MppCompatId feature_id;
    const MppCompatType feature_type;
    const RK_S32 value_mpp;
    RK_S32 value_usr;
    const char *name;
    struct MppCompat_t *const next;
} MppCompat;

#ifdef __cplusplus
extern "C" {
#endif

MppCompat *mpp_compat_query(void);
MppCompat *mpp_compat_query_by_id(MppCompatId id);
MPP_RET mpp_compat_update(MppCompat *compat, RK_S32 value);
void mpp_compat_show(void);

#ifdef __cplusplus
}
#endif

#endif
