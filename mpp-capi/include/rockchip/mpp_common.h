/* The arithmetic and sizes that Rockchip's demos use. */

#ifndef ROCKCHIP_MPP_COMMON_H
#define ROCKCHIP_MPP_COMMON_H

#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>
#include <unistd.h>

#include "rk_type.h"

#define MPP_ABS(x) ((x) < 0 ? -(x) : (x))
#define MPP_MAX(a, b) ((a) < (b) ? (b) : (a))
#define MPP_MIN(a, b) ((b) < (a) ? (b) : (a))
#define MPP_MAX3(a, b, c) MPP_MAX(a, MPP_MAX(b, c))
#define MPP_MIN3(a, b, c) MPP_MIN(a, MPP_MIN(b, c))
#define MPP_CLIP3(low, high, x) MPP_MAX(low, MPP_MIN(high, x))
#define MPP_ARRAY_ELEMS(array) (sizeof(array) / sizeof(*(array)))
#ifndef container_of
#define container_of(member_address, type, member) ((type *)((char *)(member_address) - offsetof(type, member)))
#endif
#define MPP_SWAP(type, a, b) \
    do { \
        type mpp_swapped = (a); \
        (a) = (b); \
        (b) = mpp_swapped; \
    } while (0)

/* Round to a multiple of a power of two, or with _GEN of any number. */
#define MPP_ALIGN_DOWN(x, unit) ((x) & ~((unit) - 1))
#define MPP_ALIGN(x, unit) MPP_ALIGN_DOWN((x) + (unit) - 1, unit)
#define MPP_ALIGN_GEN(x, unit) (((x) + (unit) - 1) / (unit) * (unit))

#define SZ_1K (1024)
#define SZ_2K (SZ_1K*2)
#define SZ_4K (SZ_1K*4)
#define SZ_8K (SZ_1K*8)
#define SZ_16K (SZ_1K*16)
#define SZ_32K (SZ_1K*32)
#define SZ_64K (SZ_1K*64)
#define SZ_128K (SZ_1K*128)
#define SZ_256K (SZ_1K*256)
#define SZ_512K (SZ_1K*512)
#define SZ_1M (SZ_1K*SZ_1K)
#define SZ_2M (SZ_1M*2)
#define SZ_4M (SZ_1M*4)
#define SZ_8M (SZ_1M*8)
#define SZ_16M (SZ_1M*16)
#define SZ_32M (SZ_1M*32)
#define SZ_64M (SZ_1M*64)
#define SZ_80M (SZ_1M*80)
#define SZ_128M (SZ_1M*128)

#endif
