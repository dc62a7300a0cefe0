/* The library's version. */

#ifndef ROCKCHIP_MPP_INFO_H
#define ROCKCHIP_MPP_INFO_H

#ifdef __cplusplus
extern "C" {
#endif

const char *get_mpp_version(void);
/* Logs it. */
void show_mpp_version(void);

#ifdef __cplusplus
}
#endif

#endif
