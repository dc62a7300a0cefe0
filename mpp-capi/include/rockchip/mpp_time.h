/* The clock and the pause of Rockchip's demos, which also count on this header for threads. */

#ifndef ROCKCHIP_MPP_TIME_H
#define ROCKCHIP_MPP_TIME_H

#include <pthread.h>
#include <unistd.h>

#include "rk_type.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Microseconds on the monotonic clock. */
RK_S64 mpp_time(void);
/* Logs a span at the debug level, under this name, if it reaches the limit. */
void mpp_time_diff(RK_S64 start, RK_S64 end, RK_S64 limit, const char *name);

#ifdef __cplusplus
}
#endif

#define msleep(milliseconds) usleep(1000 * (milliseconds))

#endif
