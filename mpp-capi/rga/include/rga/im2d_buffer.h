/* Describing images, and importing their memory. */

#ifndef RGA_IM2D_BUFFER_H
#define RGA_IM2D_BUFFER_H

#include "im2d_type.h"

#ifdef __cplusplus
extern "C" {
#endif

/* These only fill in the structure. */
rga_buffer_t wrapbuffer_fd_t(int fd, int width, int height, int wstride, int hstride, int format);
rga_buffer_t wrapbuffer_virtualaddr_t(void *address, int width, int height, int wstride, int hstride, int format);
rga_buffer_t wrapbuffer_physicaladdr_t(void *address, int width, int height, int wstride, int hstride, int format);
rga_buffer_t wrapbuffer_handle_t(rga_buffer_handle_t handle, int width, int height, int wstride, int hstride,
                                 int format);

/* These give a handle, or 0 if they fail. A physical address always fails. */
rga_buffer_handle_t importbuffer_fd(int fd, im_handle_param_t *param);
rga_buffer_handle_t importbuffer_virtualaddr(void *address, im_handle_param_t *param);
rga_buffer_handle_t importbuffer_physicaladdr(uint64_t address, im_handle_param_t *param);
IM_STATUS releasebuffer_handle(rga_buffer_handle_t handle);

#ifdef __cplusplus
}
#endif

/* wrapbuffer_...(memory, width, height, format, [wstride], [hstride]) */
#define wrapbuffer_fd(...) RGA_WRAP(wrapbuffer_fd_t, __VA_ARGS__)
#define wrapbuffer_virtualaddr(...) RGA_WRAP(wrapbuffer_virtualaddr_t, __VA_ARGS__)
#define wrapbuffer_physicaladdr(...) RGA_WRAP(wrapbuffer_physicaladdr_t, __VA_ARGS__)

#define RGA_WRAP(wrap, ...) RGA_BY_COUNT(__VA_ARGS__, RGA_WRAP_6, RGA_WRAP_5, RGA_WRAP_4, , , , )(wrap, __VA_ARGS__)
#define RGA_WRAP_6(wrap, memory, width, height, format, wstride, hstride) \
    wrap(memory, width, height, wstride, hstride, format)
#define RGA_WRAP_5(wrap, memory, width, height, format, wstride) wrap(memory, width, height, wstride, height, format)
#define RGA_WRAP_4(wrap, memory, width, height, format) wrap(memory, width, height, width, height, format)

#ifdef __cplusplus
rga_buffer_t wrapbuffer_handle(rga_buffer_handle_t handle, int width, int height, int format);
rga_buffer_t wrapbuffer_handle(rga_buffer_handle_t handle, int width, int height, int format, int wstride, int hstride);
rga_buffer_handle_t importbuffer_fd(int fd, int size);
rga_buffer_handle_t importbuffer_fd(int fd, int width, int height, int format);
rga_buffer_handle_t importbuffer_virtualaddr(void *address, int size);
rga_buffer_handle_t importbuffer_virtualaddr(void *address, int width, int height, int format);
#else
#define wrapbuffer_handle(...) RGA_WRAP(wrapbuffer_handle_t, __VA_ARGS__)
#endif

#endif
