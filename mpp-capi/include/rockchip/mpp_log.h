/* Messages to standard error or to a callback. A program may define MODULE_TAG first, to name itself in them. */

#ifndef ROCKCHIP_MPP_LOG_H
#define ROCKCHIP_MPP_LOG_H

#include <stdarg.h>

#include "rk_type.h"
#include "mpp_log_def.h"

#ifdef __cplusplus
extern "C" {
#endif

void _mpp_log_l(int level, const char *tag, const char *fmt, const char *func, ...);
void mpp_set_log_level(int level);
int mpp_get_log_level(void);
/*
 * Sends each line that the level lets through to the callback, or with null to standard error again. Any thread may
 * call it, and it must not call the library. The tag and the function may be null.
 */
typedef void (*MppLogCb)(void *ctx, int level, const char *tag, const char *fmt, const char *func, va_list args);
int mpp_set_log_callback(void *ctx, MppLogCb cb);
void _mpp_log(const char *tag, const char *fmt, const char *func, ...);
void _mpp_err(const char *tag, const char *fmt, const char *func, ...);

#ifdef __cplusplus
}
#endif

#ifndef MODULE_TAG
#define MODULE_TAG NULL
#endif

#define mpp_log_at(level, function, condition, ...) \
    do { \
        if (condition) \
            mpp_log_call(level, function, __VA_ARGS__); \
    } while (0)
#define mpp_log_call(level, function, fmt, ...) _mpp_log_l(level, MODULE_TAG, fmt, function, ##__VA_ARGS__)

/* The suffix _f adds the calling function's name, and _c takes a condition first. */
#define mpp_logf(...) mpp_log_call(MPP_LOG_FATAL, NULL, __VA_ARGS__)
#define mpp_logf_f(...) mpp_log_call(MPP_LOG_FATAL, __func__, __VA_ARGS__)
#define mpp_logf_c(condition, ...) mpp_log_at(MPP_LOG_FATAL, NULL, condition, __VA_ARGS__)
#define mpp_logf_cf(condition, ...) mpp_log_at(MPP_LOG_FATAL, __func__, condition, __VA_ARGS__)

#define mpp_loge(...) mpp_log_call(MPP_LOG_ERROR, NULL, __VA_ARGS__)
#define mpp_loge_f(...) mpp_log_call(MPP_LOG_ERROR, __func__, __VA_ARGS__)
#define mpp_loge_c(condition, ...) mpp_log_at(MPP_LOG_ERROR, NULL, condition, __VA_ARGS__)
#define mpp_loge_cf(condition, ...) mpp_log_at(MPP_LOG_ERROR, __func__, condition, __VA_ARGS__)

#define mpp_logw(...) mpp_log_call(MPP_LOG_WARN, NULL, __VA_ARGS__)
#define mpp_logw_f(...) mpp_log_call(MPP_LOG_WARN, __func__, __VA_ARGS__)
#define mpp_logw_c(condition, ...) mpp_log_at(MPP_LOG_WARN, NULL, condition, __VA_ARGS__)
#define mpp_logw_cf(condition, ...) mpp_log_at(MPP_LOG_WARN, __func__, condition, __VA_ARGS__)

#define mpp_logi(...) mpp_log_call(MPP_LOG_INFO, NULL, __VA_ARGS__)
#define mpp_logi_f(...) mpp_log_call(MPP_LOG_INFO, __func__, __VA_ARGS__)
#define mpp_logi_c(condition, ...) mpp_log_at(MPP_LOG_INFO, NULL, condition, __VA_ARGS__)
#define mpp_logi_cf(condition, ...) mpp_log_at(MPP_LOG_INFO, __func__, condition, __VA_ARGS__)

#define mpp_logd(...) mpp_log_call(MPP_LOG_DEBUG, NULL, __VA_ARGS__)
#define mpp_logd_f(...) mpp_log_call(MPP_LOG_DEBUG, __func__, __VA_ARGS__)
#define mpp_logd_c(condition, ...) mpp_log_at(MPP_LOG_DEBUG, NULL, condition, __VA_ARGS__)
#define mpp_logd_cf(condition, ...) mpp_log_at(MPP_LOG_DEBUG, __func__, condition, __VA_ARGS__)

#define mpp_logv(...) mpp_log_call(MPP_LOG_VERBOSE, NULL, __VA_ARGS__)
#define mpp_logv_f(...) mpp_log_call(MPP_LOG_VERBOSE, __func__, __VA_ARGS__)
#define mpp_logv_c(condition, ...) mpp_log_at(MPP_LOG_VERBOSE, NULL, condition, __VA_ARGS__)
#define mpp_logv_cf(condition, ...) mpp_log_at(MPP_LOG_VERBOSE, __func__, condition, __VA_ARGS__)

#define mpp_log(...) mpp_log_call(MPP_LOG_INFO, NULL, __VA_ARGS__)
#define mpp_log_f(...) mpp_log_call(MPP_LOG_INFO, __func__, __VA_ARGS__)
#define mpp_log_c(condition, ...) mpp_log_at(MPP_LOG_INFO, NULL, condition, __VA_ARGS__)
#define mpp_log_cf(condition, ...) mpp_log_at(MPP_LOG_INFO, __func__, condition, __VA_ARGS__)

#define mpp_err(...) mpp_log_call(MPP_LOG_ERROR, NULL, __VA_ARGS__)
#define mpp_err_f(...) mpp_log_call(MPP_LOG_ERROR, __func__, __VA_ARGS__)

#endif
