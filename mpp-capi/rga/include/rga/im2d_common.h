/* Checks, fences, and what the library says of itself. */

#ifndef RGA_IM2D_COMMON_H
#define RGA_IM2D_COMMON_H

#include "im2d_type.h"

#ifdef __cplusplus
extern "C" {
#endif

/* `name` is an IM_INFORMATION. These two texts last for good. */
const char *querystring(int name);
const char *imStrError_t(IM_STATUS status);
/* Checks what `improcess` would, but for the memory. */
IM_STATUS imcheck_t(rga_buffer_t src, rga_buffer_t dst, rga_buffer_t pat, im_rect src_rect, im_rect dst_rect,
                    im_rect pat_rect, int usage);
/* Waits for a fence, and closes it. */
IM_STATUS imsync(int fence_fd);
/* The settings are accepted, and have no effect. */
IM_STATUS imconfig(IM_CONFIG_NAME name, uint64_t value);

#ifdef __cplusplus
}
#endif

#ifdef __cplusplus
IM_STATUS imcheckHeader(im_api_version_t version = RGA_CURRENT_API_HEADER_VERSION);
#endif

/* imStrError([status]) */
#define imStrError(...) imStrError_t(sizeof(#__VA_ARGS__) > 1 ? (IM_STATUS)(__VA_ARGS__ + 0) : IM_STATUS_INVALID_PARAM)

/* imcheck(src, dst, src_rect, dst_rect, [usage]) */
#define imcheck(...) RGA_CHECK(__VA_ARGS__, 0, )
#define RGA_CHECK(src, dst, src_rect, dst_rect, usage, ...) \
    imcheck_t(src, dst, RGA_ZEROED(rga_buffer_t), src_rect, dst_rect, RGA_ZEROED(im_rect), usage)

#endif
