/* Assertions and debug messages, as Rockchip's demos use them. A broken assertion logs and carries on. */

#ifndef ROCKCHIP_MPP_DEBUG_H
#define ROCKCHIP_MPP_DEBUG_H

#include <stdlib.h>

#include "mpp_err.h"
#include "mpp_log.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Flags for the program's own messages. It is 0 at first, and the library neither reads nor sets it. */
extern RK_U32 mpp_debug;

#ifdef __cplusplus
}
#endif

#define mpp_assert(condition) \
    mpp_loge_c(!(condition), "assertion %s failed in %s, line %d", #condition, __func__, __LINE__)

/* Log if the variable has the flag's bit. */
#define _mpp_dbg(variable, flag, ...) mpp_log_c((variable) & (flag), __VA_ARGS__)
#define _mpp_dbg_f(variable, flag, ...) mpp_log_cf((variable) & (flag), __VA_ARGS__)
#define mpp_dbg(flag, ...) _mpp_dbg(mpp_debug, flag, __VA_ARGS__)
#define mpp_dbg_f(flag, ...) _mpp_dbg_f(mpp_debug, flag, __VA_ARGS__)

#endif
