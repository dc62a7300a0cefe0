/* The types and constants of im2d. */

#ifndef RGA_IM2D_TYPE_H
#define RGA_IM2D_TYPE_H

#include <stddef.h>
#include <stdint.h>

#include "im2d_version.h"
#include "rga.h"

typedef uint32_t rga_buffer_handle_t;
typedef uint32_t im_api_version_t;

/* Work that was done gives SUCCESS, and `imcheck` gives NOERROR. Failure is 0 or less. */
typedef enum {
    IM_STATUS_NOERROR = 2,
    IM_STATUS_SUCCESS = 1,
    IM_STATUS_NOT_SUPPORTED = -1,
    IM_STATUS_OUT_OF_MEMORY = -2,
    IM_STATUS_INVALID_PARAM = -3,
    IM_STATUS_ILLEGAL_PARAM = -4,
    IM_STATUS_ERROR_VERSION = -5,
    IM_STATUS_NO_SESSION = -6,
    IM_STATUS_FAILED = 0,
} IM_STATUS;

/* Turns are clockwise, and a mirror comes before the turn. */
typedef enum {
    IM_HAL_TRANSFORM_ROT_90 = 0x1,
    IM_HAL_TRANSFORM_ROT_180 = 0x2,
    IM_HAL_TRANSFORM_ROT_270 = 0x4,
    IM_HAL_TRANSFORM_FLIP_H = 0x8,
    IM_HAL_TRANSFORM_FLIP_V = 0x10,
    IM_HAL_TRANSFORM_FLIP_H_V = 0x20,
    IM_HAL_TRANSFORM_MASK = 0x3f,
    IM_HAL_TRANSFORM_ROT_MASK = 0x7,
    IM_HAL_TRANSFORM_FLIP_MASK = 0x38,
    IM_ALPHA_BLEND_SRC_OVER = 0x40,
    IM_ALPHA_BLEND_SRC = 0x80,
    IM_ALPHA_BLEND_DST = 0x100,
    IM_ALPHA_BLEND_SRC_IN = 0x200,
    IM_ALPHA_BLEND_DST_IN = 0x400,
    IM_ALPHA_BLEND_SRC_OUT = 0x800,
    IM_ALPHA_BLEND_DST_OUT = 0x1000,
    IM_ALPHA_BLEND_DST_OVER = 0x2000,
    IM_ALPHA_BLEND_SRC_ATOP = 0x4000,
    IM_ALPHA_BLEND_DST_ATOP = 0x8000,
    IM_ALPHA_BLEND_XOR = 0x10000,
    IM_ALPHA_BLEND_MASK = 0x1ffc0,
    IM_SYNC = 0x80000,
    IM_COLOR_FILL = 0x200000,
    IM_ALPHA_BLEND_PRE_MUL = 0x2000000, /* Colours are straight, and are first multiplied by their alpha. */
    IM_ASYNC = 0x4000000,
} IM_USAGE;

/* Only plain rows are supported. */
typedef enum {
    IM_RASTER_MODE = 1,
    IM_FBC_MODE = 2,
    IM_TILE_MODE = 4,
} IM_RD_MODE;

/* A conversion, in the target's `color_space_mode`, or from 0x100 on the colours of the image that has it. */
typedef enum {
    IM_YUV_TO_RGB_BT601_LIMIT = 0x1,
    IM_YUV_TO_RGB_BT601_FULL = 0x2,
    IM_YUV_TO_RGB_BT709_LIMIT = 0x3,
    IM_YUV_TO_RGB_MASK = 0x3,
    IM_RGB_TO_YUV_BT601_FULL = 0x4,
    IM_RGB_TO_YUV_BT601_LIMIT = 0x8,
    IM_RGB_TO_YUV_BT709_LIMIT = 0xc,
    IM_RGB_TO_YUV_MASK = 0xc,
    IM_RGB_FULL = 0x100,
    IM_RGB_CLIP = 0x200,
    IM_YUV_BT601_LIMIT_RANGE = 0x300,
    IM_YUV_BT601_FULL_RANGE = 0x400,
    IM_YUV_BT709_LIMIT_RANGE = 0x500,
    IM_YUV_BT709_FULL_RANGE = 0x600,
    IM_FULL_CSC_MASK = 0xf00,
    IM_COLOR_SPACE_DEFAULT = 0x0,
} IM_COLOR_SPACE_MODE;

/* The default averages when it shrinks, and is cubic when it grows. */
typedef enum {
    IM_INTERP_DEFAULT = 0,
    IM_INTERP_LINEAR = 1,
    IM_INTERP_CUBIC = 2,
    IM_INTERP_AVERAGE = 3,
} IM_INTER_MODE;

/* Older names for the same numbers, so NEAREST is the default too. */
typedef enum {
    INTER_NEAREST = 0,
    INTER_LINEAR = 1,
    INTER_CUBIC = 2,
} IM_SCALE_MODE;

typedef enum {
    RGA_VENDOR = 0,
    RGA_VERSION = 1,
    RGA_MAX_INPUT = 2,
    RGA_MAX_OUTPUT = 3,
    RGA_BYTE_STRIDE = 4,
    RGA_SCALE_LIMIT = 5,
    RGA_INPUT_FORMAT = 6,
    RGA_OUTPUT_FORMAT = 7,
    RGA_FEATURE = 8,
    RGA_EXPECTED = 9,
    RGA_ALL = 10,
} IM_INFORMATION;

typedef enum {
    IM_CONFIG_SCHEDULER_CORE = 0,
    IM_CONFIG_PRIORITY = 1,
    IM_CONFIG_CHECK = 2,
} IM_CONFIG_NAME;

typedef enum {
    IM_SCHEDULER_RGA3_CORE0 = 1,
    IM_SCHEDULER_RGA3_CORE1 = 2,
    IM_SCHEDULER_RGA2_CORE0 = 4,
    IM_SCHEDULER_RGA2_CORE1 = 8,
    IM_SCHEDULER_DEFAULT = 0,
} IM_SCHEDULER_CORE;

/* Which structures have a tag decides the symbols of the C++ functions. */

/* All zeros mean the whole image. */
typedef struct {
    int x;
    int y;
    int width;
    int height;
} im_rect;

typedef struct {
    int max;
    int min;
} im_colorkey_range;

typedef struct im_nn {
    int scale_r;
    int scale_g;
    int scale_b;
    int offset_r;
    int offset_g;
    int offset_b;
} im_nn_t;

/* An image, as `wrapbuffer_fd` and its kin give it. Strides count pixels. */
typedef struct {
    void *vir_addr;
    void *phy_addr;
    int fd;
    int width;
    int height;
    int wstride;
    int hstride;
    int format;
    int color_space_mode;
    int global_alpha;
    int rd_mode;
    int color;
    im_colorkey_range colorkey_range;
    im_nn_t nn;
    int rop_code;
    rga_buffer_handle_t handle;
} rga_buffer_t;

typedef struct im_handle_param {
    uint32_t width;
    uint32_t height;
    uint32_t format;
} im_handle_param_t;

/* Only `color` is read. */
typedef struct im_opt {
    im_api_version_t version;
    int color;
    im_colorkey_range colorkey_range;
    im_nn_t nn;
    int rop_code;
    int priority;
    int core;
    int mosaic_mode;
    uint64_t reserve[32];
} im_opt_t;

/* For macros with optional arguments. After those arguments come the choices for six of them, for five, and so on. */
#define RGA_BY_COUNT(a, b, c, d, e, f, chosen, ...) chosen

/* What such macros pass for an image or a rectangle that is left out. */
#ifdef __cplusplus
#define RGA_ZEROED(type) type()
#else
#define RGA_ZEROED(type) (type){0}
#endif

#endif
