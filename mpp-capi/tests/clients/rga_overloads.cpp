// im2d from C++, as rknn's demos use it: each overload, with and without a fence.

#undef _GNU_SOURCE
extern "C" {
#include "harness.h"
}
#include <rga/RgaUtils.h>
#include <rga/im2d.hpp>

#include "rga_pictures.h"

#define DONE(call) EXPECT(IM_STATUS_SUCCESS, call)

static rga_buffer_t grey(const char *pixels, int width, int height)
{
    return wrapbuffer_virtualaddr((void *)pixels, width, height, RK_FORMAT_YCbCr_400);
}

static void imports()
{
    char from[] = "abc-def-", out[7] = "";
    int fd = new_descriptor(6);
    rga_buffer_handle_t handles[] = {importbuffer_virtualaddr(from, 8), importbuffer_fd(fd, 6),
                                     importbuffer_fd(fd, 3, 2, RK_FORMAT_YCbCr_400),
                                     importbuffer_virtualaddr(out, 3, 2, RK_FORMAT_YCbCr_400)};
    auto image = [&](int index) { return wrapbuffer_handle(handles[index], 3, 2, RK_FORMAT_YCbCr_400); };
    DONE(imcopy(wrapbuffer_handle(handles[0], 3, 2, RK_FORMAT_YCbCr_400, 4, 2), image(1)));
    DONE(imcopy(image(2), image(3)));
    SAME("abcdef", out);
    for (auto handle : handles)
        DONE(releasebuffer_handle(handle));
    OK(close(fd));
}

static void geometry()
{
    char out[] = "......";
    rga_buffer_t src = grey("abcdef", 3, 2), dst = grey(out, 3, 2);
    int fence = -1, later = -1;
    EXPECT(IM_STATUS_NOERROR, imcheck(src, dst, {}, {}));
    DONE(imcrop(src, dst, {1, 0, 2, 2}));
    SAME("bc.ef.", out);
    DONE(imflip(src, dst, IM_HAL_TRANSFORM_FLIP_H_V, 0, &fence));
    DONE(improcess(dst, dst, {}, {}, {}, {}, fence, &later, NULL, IM_HAL_TRANSFORM_FLIP_H | IM_ASYNC));
    DONE(imsync(fence));
    DONE(imsync(later));
    SAME("defabc", out);
    DONE(imrotate(src, grey(out, 2, 3), IM_HAL_TRANSFORM_ROT_90));
    SAME("daebfc", out);
    DONE(imresize(grey("aaaaaaaa", 4, 2), dst));
    SAME("aaaaaa", out);
}

static void colours()
{
    uint32_t top[9], bottom[9], result[9];
    auto rgba = [](uint32_t *pixels) { return wrapbuffer_virtualaddr(pixels, 3, 3, RK_FORMAT_RGBA_8888); };
    im_opt_t options = {};
    options.color = 0x80000080;
    DONE(improcess({}, rgba(top), {}, {}, {}, {}, -1, NULL, &options, IM_COLOR_FILL | IM_SYNC));
    DONE(imfill(rgba(bottom), {}, 0xff00ff00));
    DONE(imcomposite(rgba(top), rgba(bottom), rgba(result)));
    expect_pixel(0xff007f80, result[8], 1);
    DONE(imblend(rgba(top), rgba(bottom)));
    expect_pixel(0xff007f80, bottom[8], 1);
    DONE(imcvtcolor(rgba(top), rgba(result), RK_FORMAT_RGBA_8888, RK_FORMAT_BGRA_8888));
    EXPECT(0x80800000, result[0]);
    DONE(imrectangle(rgba(result), {0, 0, 3, 3}, 7, 1));
    for (int at = 0; at < 9; at++)
        EXPECT(at == 4 ? 0x80800000 : 7, result[at]);
    DONE(imrectangle(rgba(result), {0, 0, 3, 3}, 9, -1));
    EXPECT(9, result[4]);
}

void run(void)
{
    DONE(imcheckHeader());
    imports();
    geometry();
    colours();
}
