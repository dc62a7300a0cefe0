/* The operations of im2d. Formats may always differ.
 *
 * A `sync` of 0, like IM_ASYNC, asks for a fence, and only the C++ functions have a place for one. A colour is
 * 0xAABBGGRR. */

#ifndef RGA_IM2D_SINGLE_H
#define RGA_IM2D_SINGLE_H

#include "im2d_type.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Draws `srect` into `drect` as `usage` says. A blend is with `pat`, or with `dst` if that is all zeros. */
IM_STATUS improcess(rga_buffer_t src, rga_buffer_t dst, rga_buffer_t pat, im_rect srect, im_rect drect, im_rect prect,
                    int usage);
/* The sizes must be equal. */
IM_STATUS imcopy_t(rga_buffer_t src, rga_buffer_t dst, int sync);
/* Scales to the target's size, unless a factor is above 0. */
IM_STATUS imresize_t(rga_buffer_t src, rga_buffer_t dst, double fx, double fy, int interpolation, int sync);
/* Puts the rectangle in the target's corner. */
IM_STATUS imcrop_t(rga_buffer_t src, rga_buffer_t dst, im_rect rect, int sync);
/* Its formats count, and not those of the images. */
IM_STATUS imcvtcolor_t(rga_buffer_t src, rga_buffer_t dst, int sfmt, int dfmt, int mode, int sync);
IM_STATUS imrotate_t(rga_buffer_t src, rga_buffer_t dst, int rotation, int sync);
IM_STATUS imflip_t(rga_buffer_t src, rga_buffer_t dst, int mode, int sync);
IM_STATUS imblend_t(rga_buffer_t srcA, rga_buffer_t srcB, rga_buffer_t dst, int mode, int sync);
IM_STATUS imfill_t(rga_buffer_t dst, im_rect rect, int color, int sync);

#ifdef __cplusplus
}
#endif

#ifdef __cplusplus

IM_STATUS improcess(rga_buffer_t src, rga_buffer_t dst, rga_buffer_t pat, im_rect srect, im_rect drect, im_rect prect,
                    int acquire_fence_fd, int *release_fence_fd, im_opt_t *opt, int usage);
IM_STATUS imcopy(rga_buffer_t src, rga_buffer_t dst, int sync = 1, int *release_fence_fd = NULL);
IM_STATUS imresize(rga_buffer_t src, rga_buffer_t dst, double fx = 0, double fy = 0, int interpolation = 0,
                   int sync = 1, int *release_fence_fd = NULL);
IM_STATUS imcrop(rga_buffer_t src, rga_buffer_t dst, im_rect rect, int sync = 1, int *release_fence_fd = NULL);
IM_STATUS imcvtcolor(rga_buffer_t src, rga_buffer_t dst, int sfmt, int dfmt, int mode = 0, int sync = 1,
                     int *release_fence_fd = NULL);
IM_STATUS imrotate(rga_buffer_t src, rga_buffer_t dst, int rotation, int sync = 1, int *release_fence_fd = NULL);
IM_STATUS imflip(rga_buffer_t src, rga_buffer_t dst, int mode, int sync = 1, int *release_fence_fd = NULL);
IM_STATUS imblend(rga_buffer_t src, rga_buffer_t dst, int mode = IM_ALPHA_BLEND_SRC_OVER, int sync = 1,
                  int *release_fence_fd = NULL);
IM_STATUS imcomposite(rga_buffer_t srcA, rga_buffer_t srcB, rga_buffer_t dst, int mode = IM_ALPHA_BLEND_SRC_OVER,
                      int sync = 1, int *release_fence_fd = NULL);
IM_STATUS imfill(rga_buffer_t dst, im_rect rect, int color, int sync = 1, int *release_fence_fd = NULL);
/* Draws a border inside the rectangle. A negative thickness fills it. */
IM_STATUS imrectangle(rga_buffer_t dst, im_rect rect, uint32_t color, int thickness, int sync = 1,
                      int *release_fence_fd = NULL);

#else

/* These have the parameters and the defaults of the C++ functions, but for the fence. */
#define imcopy(...) RGA_BY_COUNT(__VA_ARGS__, , , , imcopy_t(__VA_ARGS__), imcopy_t(__VA_ARGS__, 1), , )
#define imcrop(...) RGA_BY_COUNT(__VA_ARGS__, , , imcrop_t(__VA_ARGS__), imcrop_t(__VA_ARGS__, 1), , , )
#define imrotate(...) RGA_BY_COUNT(__VA_ARGS__, , , imrotate_t(__VA_ARGS__), imrotate_t(__VA_ARGS__, 1), , , )
#define imflip(...) RGA_BY_COUNT(__VA_ARGS__, , , imflip_t(__VA_ARGS__), imflip_t(__VA_ARGS__, 1), , , )
#define imfill(...) RGA_BY_COUNT(__VA_ARGS__, , , imfill_t(__VA_ARGS__), imfill_t(__VA_ARGS__, 1), , , )
#define imresize(...) \
    RGA_BY_COUNT(__VA_ARGS__, imresize_t(__VA_ARGS__), imresize_t(__VA_ARGS__, 1), imresize_t(__VA_ARGS__, 0, 1), \
                 imresize_t(__VA_ARGS__, 0, 0, 1), imresize_t(__VA_ARGS__, 0, 0, 0, 1), , )
#define imcvtcolor(...) \
    RGA_BY_COUNT(__VA_ARGS__, imcvtcolor_t(__VA_ARGS__), imcvtcolor_t(__VA_ARGS__, 1), \
                 imcvtcolor_t(__VA_ARGS__, 0, 1), , , , )
#define imblend(src, ...) \
    RGA_BY_COUNT(src, __VA_ARGS__, , , RGA_BLEND(src, __VA_ARGS__), RGA_BLEND(src, __VA_ARGS__, 1), \
                 RGA_BLEND(src, __VA_ARGS__, IM_ALPHA_BLEND_SRC_OVER, 1), , )
#define RGA_BLEND(src, ...) imblend_t(src, RGA_ZEROED(rga_buffer_t), __VA_ARGS__)

#endif

#endif
