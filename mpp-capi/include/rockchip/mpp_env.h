/* Environment variables, as Rockchip's demos read them. Numbers are decimal, or hexadecimal after 0x. */

#ifndef ROCKCHIP_MPP_ENV_H
#define ROCKCHIP_MPP_ENV_H

#include "rk_type.h"

#ifdef __cplusplus
extern "C" {
#endif

RK_S32 mpp_env_get_u32(const char *name, RK_U32 *value, RK_U32 default_value);
RK_S32 mpp_env_get_str(const char *name, const char **value, const char *default_value);
RK_S32 mpp_env_set_u32(const char *name, RK_U32 value);
RK_S32 mpp_env_set_str(const char *name, const char *value);

#ifdef __cplusplus
}
#endif

#endif
