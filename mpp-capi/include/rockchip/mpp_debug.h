/* Assertions and debug messages, as Rockchip's demos use them. A broken assertion logs and carries on. */

#ifndef ROCKCHIP_MPP_DEBUG_H
#define ROCKCHIP_MPP_DEBUG_H

#include <stdlib.h>

#include "mpp_err.h"
#include "mpp_log.h"

#define mpp_assert(condition) \
    mpp_loge_c(!(condition), "assertion %s failed in %s, line %d", #condition, __func__, __LINE__)

/* Log if the variable has the flag's bit. */
#define _mpp_dbg(variable, flag, ...) mpp_log_c((variable) & (flag), __VA_ARGS__)
#define _mpp_dbg_f(variable, flag, ...) mpp_log_cf((variable) & (flag), __VA_ARGS__)

#endif
