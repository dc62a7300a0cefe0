/* What librga refuses, with which code. Each refusal writes a record: words that its log line must have. */

#include "harness.h"
#include "rga_pictures.h"

#include <fcntl.h>
#include <limits.h>

#define REFUSED(code, words, call) (EXPECT(code, call), emit(words, strlen(words)))
/* A sound blit, but for one change. */
#define BLIT(words, change) \
    do { \
        rga_info_t src = source, dst = target; \
        change; \
        REFUSED(-EINVAL, words, c_RkRgaBlit(&src, &dst, NULL)); \
        EXPECT(0, dst.out_fence_fd); \
    } while (0)

static RK_U8 pixels[64 * 64 * 4];

static void blits(int fd, int read_only)
{
    rga_info_t source = at_address(pixels, 64, 64, RK_FORMAT_RGBA_8888);
    rga_info_t target = at_address(NULL, 8, 8, RK_FORMAT_YCbCr_420_SP);
    target.fd = fd;
    OK(c_RkRgaBlit(&source, &target, NULL));
    target.sync_mode = RGA_BLIT_ASYNC;

    REFUSED(-EINVAL, "src is null", c_RkRgaBlit(NULL, &target, NULL));
    REFUSED(-EINVAL, "dst is null", c_RkRgaColorFill(NULL));
    BLIT("no handle, descriptor or address", dst.fd = 0);
    BLIT("descriptor 999", dst.fd = 999);
    BLIT("only be read", dst.fd = read_only);
    BLIT("holds 96 bytes but 112", dst.rect.hstride = 10);
    BLIT("holds 96 bytes", (dst.rect.wstride = INT_MAX - 3, dst.rect.hstride = 8));
    BLIT("too large", (dst.rect.wstride = INT_MAX - 3, dst.rect.hstride = INT_MAX - 1));
    BLIT("not all are mapped", src.virAddr = (void *)16);
    BLIT("physical", src.phyAddr = pixels);
    BLIT("is no handle", src.handle = INT_MAX);
    BLIT("at least 2x2", src.rect.height = 1);
    BLIT("below 0", src.rect.xoffset = -2);
    BLIT("does not fit", src.rect.xoffset = 1);
    BLIT("does not fit", src.rect.yoffset = INT_MAX);
    BLIT("does not fit", src.rect.wstride = -64);
    BLIT("must be even", dst.rect.width = 7);
    BLIT("multiple of 4", (dst.rect.width = 6, dst.rect.wstride = 6));
    BLIT("more than 16", dst.rect.width = 2);
    BLIT("format 0x10000", src.rect.format = RK_FORMAT_UNKNOWN);
    BLIT("compressed", src.rd_mode = IM_FBC_MODE);
    BLIT("rotation 0x5", src.rotation = 5);
    BLIT("blend 0xd", src.blend = 13);
    BLIT("interpolation 4", src.scale_mode = 4);
    BLIT("colour space mode 0x700", dst.color_space_mode = 0x700);
    BLIT("colour key", src.colorkey_en = 1);
    BLIT("even address", (src.is_10b_compact = src.is_10b_endian = 1, src.virAddr = pixels + 1,
                          rga_set_rect(&src.rect, 0, 0, 8, 8, 16, 8, RK_FORMAT_YCbCr_420_SP_10B)));
    source.blend = 0x504;
    REFUSED(-EINVAL, "target's size", c_RkRgaBlit(&source, &target, &source));
    target.in_fence_fd = 999;
    REFUSED(-EIO, "fence 999 is not open", c_RkRgaBlit(&source, &target, NULL));
}

static void im2d(int fd)
{
    rga_buffer_t src = wrapbuffer_virtualaddr(pixels, 64, 64, RK_FORMAT_RGBA_8888);
    rga_buffer_t dst = wrapbuffer_fd(fd, 8, 8, RK_FORMAT_YCbCr_420_SP);
    im_rect all = {0}, negative = {-2, 0, 4, 4}, outside = {6, 0, 4, 4}, tiny = {0, 0, 2, 2};
    REFUSED(IM_STATUS_ILLEGAL_PARAM, "2x2", imcheck(wrapbuffer_fd(fd, 1, 8, RK_FORMAT_RGB_888), dst, all, all));
    REFUSED(IM_STATUS_ILLEGAL_PARAM, "below 0", imcheck(src, dst, negative, all));
    REFUSED(IM_STATUS_INVALID_PARAM, "strides", imcheck(wrapbuffer_fd(fd, 8, 8, RK_FORMAT_RGB_888, 4), dst, all, all));
    REFUSED(IM_STATUS_INVALID_PARAM, "does not fit", imcheck(src, dst, all, outside));
    REFUSED(IM_STATUS_NOT_SUPPORTED, "more than 16", imcheck(src, dst, all, tiny));
    REFUSED(IM_STATUS_NOT_SUPPORTED, "format", imcvtcolor(src, dst, -1, RK_FORMAT_RGB_888));
    REFUSED(IM_STATUS_NOT_SUPPORTED, "usage 0x40000", imcheck(src, dst, all, all, 1 << 18));
    REFUSED(IM_STATUS_NOT_SUPPORTED, "usage 0x3", imrotate(src, dst, 3));
    REFUSED(IM_STATUS_INVALID_PARAM, "imcopy: the sizes differ", imcopy(src, dst));
    REFUSED(IM_STATUS_INVALID_PARAM, "cannot hold", imresize(src, dst, 1e30, 1));
    REFUSED(IM_STATUS_ILLEGAL_PARAM, "place for its fence", imresize(src, dst, 0, 0, 0, 0));
    REFUSED(IM_STATUS_ILLEGAL_PARAM, "no fence", imsync(0));
    REFUSED(IM_STATUS_FAILED, "not open", imsync(999));
    REFUSED(IM_STATUS_NOT_SUPPORTED, "setting 9", imconfig(9, 0));

    im_handle_param_t param = {8, 10, RK_FORMAT_YCbCr_420_SP};
    REFUSED(0, "holds 96 bytes but 120", importbuffer_fd(fd, &param));
    REFUSED(0, "null", importbuffer_virtualaddr(pixels, NULL));
    REFUSED(0, "physical", importbuffer_physicaladdr(4096, &param));
    rga_buffer_handle_t handle = importbuffer_virtualaddr(pixels, &param);
    REFUSED(IM_STATUS_INVALID_PARAM, "holds 120", imresize(src, wrapbuffer_handle(handle, 8, 8, RK_FORMAT_RGB_888)));
    EXPECT(IM_STATUS_SUCCESS, releasebuffer_handle(handle));
    REFUSED(IM_STATUS_INVALID_PARAM, "released", releasebuffer_handle(handle));
}

void run(void)
{
    char path[32];
    int fd = new_descriptor(96);
    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    int read_only = open(path, O_RDONLY);
    blits(fd, read_only);
    im2d(fd);
    OK(close(fd));
    OK(close(read_only));
}
