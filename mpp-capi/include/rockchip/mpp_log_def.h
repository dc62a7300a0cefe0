/* Log levels. The variable mpp_log_level gives the highest that is shown. */

#ifndef ROCKCHIP_MPP_LOG_DEF_H
#define ROCKCHIP_MPP_LOG_DEF_H

#define MPP_LOG_UNKNOWN 0
#define MPP_LOG_FATAL 1
#define MPP_LOG_ERROR 2
#define MPP_LOG_WARN 3
#define MPP_LOG_INFO 4
#define MPP_LOG_DEBUG 5
#define MPP_LOG_VERBOSE 6
#define MPP_LOG_SILENT 7

#endif
