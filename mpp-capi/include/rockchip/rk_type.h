/* Integer types, handles, and the kinds of context and coding. */

#ifndef ROCKCHIP_RK_TYPE_H
#define ROCKCHIP_RK_TYPE_H

#include <stddef.h>

typedef unsigned char RK_U8;
typedef unsigned short RK_U16;
typedef unsigned int RK_U32;
typedef unsigned long RK_ULONG;
typedef unsigned long long RK_U64;
typedef signed char RK_S8;
typedef short RK_S16;
typedef int RK_S32;
typedef long RK_LONG;
typedef long long RK_S64;
typedef void *MppCtx;
typedef void *MppParam;
typedef void *MppFrame;
typedef void *MppPacket;
typedef void *MppBuffer;
typedef void *MppBufferGroup;
typedef void *MppTask;
typedef void *MppMeta;
typedef RK_ULONG RK_UL;
typedef RK_LONG RK_SL;
typedef float RK_FLOAT;
typedef double RK_DOUBLE;
typedef unsigned long RK_SIZE_T;
typedef unsigned int RK_HANDLE;
typedef unsigned char rk_u8;
typedef unsigned short rk_u16;
typedef unsigned int rk_u32;
typedef unsigned long rk_ulong;
typedef rk_ulong rk_ul;
typedef unsigned long long rk_u64;
typedef signed char rk_s8;
typedef short rk_s16;
typedef int rk_s32;
typedef long rk_long;
typedef rk_long rk_sl;
typedef long long rk_s64;
typedef float rk_float;
typedef double rk_double;
typedef unsigned long rk_size_t;
typedef unsigned int rk_handle;

#define RK_NOK (-1)
#define RK_FAILURE (-1)
#define rk_nok (-1)
#define rk_failure (-1)

typedef enum {
    MPP_CTX_DEC = 0,
    MPP_CTX_ENC = 1,
    MPP_CTX_ISP = 2,
    MPP_CTX_BUTT = 3,
} MppCtxType;

typedef enum {
    MPP_VIDEO_CodingUnused = 0,
    MPP_VIDEO_CodingAutoDetect = 1,
    MPP_VIDEO_CodingMPEG2 = 2,
    MPP_VIDEO_CodingH263 = 3,
    MPP_VIDEO_CodingMPEG4 = 4,
    MPP_VIDEO_CodingWMV = 5,
    MPP_VIDEO_CodingRV = 6,
    MPP_VIDEO_CodingAVC = 7,
    MPP_VIDEO_CodingMJPEG = 8,
    MPP_VIDEO_CodingVP8 = 9,
    MPP_VIDEO_CodingVP9 = 10,
    MPP_VIDEO_CodingVC1 = 0x01000000,
    MPP_VIDEO_CodingFLV1 = 0x01000001,
    MPP_VIDEO_CodingDIVX3 = 0x01000002,
    MPP_VIDEO_CodingVP6 = 0x01000003,
    MPP_VIDEO_CodingHEVC = 0x01000004,
    MPP_VIDEO_CodingAVSPLUS = 0x01000005,
    MPP_VIDEO_CodingAVS = 0x01000006,
    MPP_VIDEO_CodingAVS2 = 0x01000007,
    MPP_VIDEO_CodingAV1 = 0x01000008,
    MPP_VIDEO_CodingKhronosExtensions = 0x6f000000,
    MPP_VIDEO_CodingVendorStartUnused = 0x7f000000,
    MPP_VIDEO_CodingMax = 0x7fffffff,
} MppCodingType;

typedef enum {
    RK_FALSE = 0,
    RK_TRUE = 1,
} RK_BOOL;

typedef enum {
    rk_false = 0,
    rk_true = 1,
} rk_bool;

#endif
