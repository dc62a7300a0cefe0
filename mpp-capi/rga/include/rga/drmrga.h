/* How `RgaApi.h` describes an image. */

#ifndef RGA_DRMRGA_H
#define RGA_DRMRGA_H

#include <errno.h>
#include <stdint.h>

#include "rga.h"

/* Tells ffmpeg-rockchip that a blend takes both directions of `color_space_mode`. Else its overlays would be BT.601. */
#define RGA_NORMAL_DST_FULL_CSC_FIXUP

/* For `sync_mode`. */
#define RGA_BLIT_SYNC 0x5017
#define RGA_BLIT_ASYNC 0x5018

/* For `rotation`. Turns are clockwise. A mirror in the next four bits comes before the turn. */
#define HAL_TRANSFORM_FLIP_H 1
#define HAL_TRANSFORM_FLIP_V 2
#define HAL_TRANSFORM_ROT_180 3
#define HAL_TRANSFORM_ROT_90 4
#define HAL_TRANSFORM_ROT_270 7
#define HAL_TRANSFORM_FLIP_H_V 8

/* A window in a surface of `wstride` by `hstride` pixels. */
typedef struct rga_rect {
    int xoffset;
    int yoffset;
    int width;
    int height;
    int wstride;
    int hstride;
    int format;
    int size;
} rga_rect_t;

/* Set it to zero first. The memory is the first that is given of `handle`, `fd` and `virAddr`. */
typedef struct rga_info {
    int fd;
    void *virAddr;
    void *phyAddr;
    unsigned int hnd;
    int format; /* Not read: `rect` has the format. */
    rga_rect_t rect;
    unsigned int blend;
    int bufferSize;
    int rotation;
    int color;
    int testLog;
    int mmuFlag;
    int colorkey_en;
    int colorkey_mode;
    int colorkey_max;
    int colorkey_min;
    int scale_mode;
    int color_space_mode;
    int sync_mode;
    int nn[7];
    int dither[6];
    int rop_code;
    int rd_mode;
    unsigned short is_10b_compact; /* With both of these 1, 10-bit samples lie high in 16-bit words, as in P010. */
    unsigned short is_10b_endian;
    int in_fence_fd;
    int out_fence_fd;
    int core;
    int priority;
    unsigned short enable;
    int handle;
    char reserve[500];
} rga_info_t;

static inline int rga_set_rect(rga_rect_t *rect, int xoffset, int yoffset, int width, int height, int wstride,
                               int hstride, int format)
{
    if (!rect)
        return -EINVAL;
    rect->xoffset = xoffset;
    rect->yoffset = yoffset;
    rect->width = width;
    rect->height = height;
    rect->wstride = wstride;
    rect->hstride = hstride;
    rect->format = format;
    return 0;
}

#endif
