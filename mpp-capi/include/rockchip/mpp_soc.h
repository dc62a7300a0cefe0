/* Rockchip's chips. This library uses none, so it always answers ROCKCHIP_SOC_AUTO and "unknown". */

#ifndef ROCKCHIP_MPP_SOC_H
#define ROCKCHIP_MPP_SOC_H

typedef enum RockchipSocType_e {
    ROCKCHIP_SOC_AUTO = 0,
    ROCKCHIP_SOC_RK3036 = 1,
    ROCKCHIP_SOC_RK3066 = 2,
    ROCKCHIP_SOC_RK3188 = 3,
    ROCKCHIP_SOC_RK3288 = 4,
    ROCKCHIP_SOC_RK312X = 5,
    ROCKCHIP_SOC_RK3368 = 6,
    ROCKCHIP_SOC_RK3399 = 7,
    ROCKCHIP_SOC_RK3228H = 8,
    ROCKCHIP_SOC_RK3328 = 9,
    ROCKCHIP_SOC_RK3228 = 10,
    ROCKCHIP_SOC_RK3229 = 11,
    ROCKCHIP_SOC_RV1108 = 12,
    ROCKCHIP_SOC_RV1109 = 13,
    ROCKCHIP_SOC_RV1126 = 14,
    ROCKCHIP_SOC_RK3326 = 15,
    ROCKCHIP_SOC_RK3128H = 16,
    ROCKCHIP_SOC_PX30 = 17,
    ROCKCHIP_SOC_RK1808 = 18,
    ROCKCHIP_SOC_RK3566 = 19,
    ROCKCHIP_SOC_RK3567 = 20,
    ROCKCHIP_SOC_RK3568 = 21,
    ROCKCHIP_SOC_RK3588 = 22,
    ROCKCHIP_SOC_RK3528 = 23,
    ROCKCHIP_SOC_RK3562 = 24,
    ROCKCHIP_SOC_RK3576 = 25,
    ROCKCHIP_SOC_BUTT = 26,
} RockchipSocType;

#ifdef __cplusplus
extern "C" {
#endif

RockchipSocType mpp_get_soc_type(void);
const char *mpp_get_soc_name(void);

#ifdef __cplusplus
}
#endif

#endif
