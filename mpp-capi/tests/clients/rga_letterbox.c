/* im2d from C: letterboxing by handles, as rknn's model zoo does, and each macro with and without its defaults. */

#include "harness.h"
#include "rga_pictures.h"

#define DONE(call) EXPECT(IM_STATUS_SUCCESS, call)

static void letterbox(void)
{
    RK_U8 white[16 * 8 * 3 / 2], result[8 * 8 * 3];
    memset(white, 128, sizeof(white));
    memset(white, 235, 16 * 8);
    int fd = new_descriptor(sizeof(result));
    rga_buffer_handle_t from = importbuffer_virtualaddr(white, &(im_handle_param_t){16, 8, RK_FORMAT_YCbCr_420_SP});
    rga_buffer_handle_t to = importbuffer_fd(fd, &(im_handle_param_t){8, 8, RK_FORMAT_RGB_888});
    CHECK(from > 0 && to > 0);
    /* A handle outlives its descriptor. */
    int kept = dup(fd);
    OK(close(fd));

    rga_buffer_t src = wrapbuffer_handle(from, 16, 8, RK_FORMAT_YCbCr_420_SP, 16, 8), none = {0};
    rga_buffer_t dst = wrapbuffer_handle(to, 8, 8, RK_FORMAT_RGB_888);
    im_rect all = {0}, middle = {0, 2, 8, 4};
    EXPECT(IM_STATUS_NOERROR, imcheck(none, dst, all, all, IM_COLOR_FILL));
    EXPECT(IM_STATUS_NOERROR, imcheck(src, dst, all, middle));
    DONE(imfill(dst, all, 0x72727272));
    DONE(improcess(src, dst, none, all, middle, all, 0));
    EXPECT(sizeof(result), pread(kept, result, sizeof(result), 0));
    for (int at = 0; at < COUNT(result); at++)
        EXPECT(at / 24 >= 2 && at / 24 < 6 ? 255 : 0x72, result[at]);
    DONE(releasebuffer_handle(from));
    DONE(releasebuffer_handle(to));
    OK(close(kept));
}

static rga_buffer_t grey(const char *pixels, int width, int height)
{
    return wrapbuffer_virtualaddr((void *)pixels, width, height, RK_FORMAT_YCbCr_400);
}

static void geometry(void)
{
    char out[] = "......";
    rga_buffer_t src = grey("abcdef", 3, 2), dst = grey(out, 3, 2);
    im_rect right = {1, 0, 2, 2};
    DONE(imcrop(src, dst, right));
    SAME("bc.ef.", out);
    DONE(imcopy(src, dst));
    SAME("abcdef", out);
    DONE(imflip(src, dst, IM_HAL_TRANSFORM_FLIP_H));
    SAME("cbafed", out);
    DONE(imflip(src, dst, IM_HAL_TRANSFORM_FLIP_V, 1));
    SAME("defabc", out);
    DONE(imrotate(src, dst, IM_HAL_TRANSFORM_ROT_180));
    SAME("fedcba", out);
    DONE(imrotate(src, grey(out, 2, 3), IM_HAL_TRANSFORM_ROT_90, 1));
    SAME("daebfc", out);
    DONE(imrotate(src, grey(out, 2, 3), IM_HAL_TRANSFORM_ROT_270));
    SAME("cfbead", out);
    DONE(imresize(grey("aaaaaaaa", 4, 2), dst));
    SAME("aaaaaa", out);
    DONE(imresize(grey("bbddbbdd", 4, 2), dst, .5, 0, IM_INTERP_AVERAGE));
    SAME("bdabda", out);
    DONE(imcopy(wrapbuffer_virtualaddr("abc-def", 3, 2, RK_FORMAT_YCbCr_400, 4), dst, 1));
    SAME("abcdef", out);
}

static void colours(void)
{
    uint32_t top[8], bottom[8];
    RK_U8 nv12[12];
    rga_buffer_t src = wrapbuffer_virtualaddr(top, 4, 2, RK_FORMAT_RGBA_8888), dst = src, yuv = src;
    dst.vir_addr = bottom;
    yuv.vir_addr = nv12;
    im_rect all = {0};
    DONE(imfill(src, all, 0x800000ff, 1));
    EXPECT(0x800000ff, top[7]);
    DONE(imcvtcolor(src, yuv, RK_FORMAT_RGBA_8888, RK_FORMAT_YCbCr_420_SP));
    NEAR(81, nv12[0], 1);
    DONE(imcvtcolor(src, yuv, RK_FORMAT_RGBA_8888, RK_FORMAT_YCbCr_420_SP, IM_RGB_TO_YUV_BT709_LIMIT));
    NEAR(63, nv12[0], 1);
    yuv.format = RK_FORMAT_YCbCr_420_SP;
    yuv.color_space_mode = IM_YUV_BT709_LIMIT_RANGE;
    DONE(imcopy(yuv, dst));
    expect_pixel(0xff0000ff, bottom[0], 2);

    fill_words(bottom, 8, 0xff00ff00);
    DONE(imblend(src, dst));
    expect_pixel(0xff007fff, bottom[0], 1);
    fill_words(bottom, 8, 0xff00ff00);
    src.global_alpha = 128;
    DONE(imblend(src, dst, IM_ALPHA_BLEND_SRC_OVER | IM_ALPHA_BLEND_PRE_MUL));
    expect_pixel(0xff00bf40, bottom[0], 1);
}

void run(void)
{
    letterbox();
    geometry();
    colours();
    CHECK(!strcmp(imStrError(), imStrError(IM_STATUS_INVALID_PARAM)));
    CHECK(strcmp(imStrError(), imStrError(IM_STATUS_FAILED)));
    CHECK(strstr(querystring(RGA_ALL), querystring(RGA_SCALE_LIMIT)));
    DONE(imconfig(IM_CONFIG_SCHEDULER_CORE, IM_SCHEDULER_RGA3_CORE0));
}
