/* librga as ffmpeg-rockchip and GStreamer's plug-in use it: on MPP's buffers, by descriptor, with fences. */

#include "harness.h"
#include "rga_pictures.h"

#include <fcntl.h>

typedef struct {
    MppBuffer buffer;
    RK_U8 *pixels;
    rga_info_t info;
} Image;

static Image new_image(MppBufferGroup group, int width, int height, int wstride, int hstride, int format, int size)
{
    Image image = {0};
    OK(mpp_buffer_get(group, &image.buffer, size));
    image.pixels = memset(mpp_buffer_get_ptr(image.buffer), 0, size);
    image.info.fd = mpp_buffer_get_fd(image.buffer);
    image.info.in_fence_fd = image.info.out_fence_fd = -1;
    rga_set_rect(&image.info.rect, 0, 0, width, height, wstride, hstride, format);
    return image;
}

static void blit_with_fence(rga_info_t *src, rga_info_t *dst, rga_info_t *src1)
{
    dst->sync_mode = RGA_BLIT_ASYNC;
    OK(c_RkRgaBlit(src, dst, src1));
    CHECK(dst->out_fence_fd > 0);
    EXPECT(IM_STATUS_SUCCESS, imsync(dst->out_fence_fd));
    EXPECT(-1, fcntl(dst->out_fence_fd, F_GETFD));
}

/* Frigate's detector: NV12 to I420 of half the size. */
static void scale(MppBufferGroup group, Image *video)
{
    Image small = new_image(group, 8, 4, 12, 6, RK_FORMAT_YCbCr_420_P, 108);
    blit_with_fence(&video->info, &small.info, NULL);
    for (int at = 0; at < 72; at++)
        EXPECT(at % 12 < 8 && at < 48 ? 100 : 0, small.pixels[at]);
    for (int at = 0; at < 18; at++) {
        EXPECT(at % 6 < 4 && at < 12 ? 90 : 0, small.pixels[72 + at]);
        EXPECT(at % 6 < 4 && at < 12 ? 160 : 0, small.pixels[90 + at]);
    }
    OK(mpp_buffer_put(small.buffer));
}

/* The video is the source and lies below. FFmpeg states more rows for the overlay than its buffer has. */
static void overlay(MppBufferGroup group, Image *video)
{
    Image top = new_image(group, 16, 8, 16, 665, RK_FORMAT_BGRA_8888, 16 * 8 * 4);
    Image out = new_image(group, 16, 8, 16, 8, RK_FORMAT_YCbCr_420_SP, 192);
    fill_words((uint32_t *)top.pixels, 16 * 2, 0xffffffff);
    fill_words((uint32_t *)top.pixels + 16 * 2, 16 * 2, 0x80808080);
    const struct {
        unsigned blend;
        int white, grey;
    } cases[] = {{0x504, 235, 113}, {0x501, 235, 168}, {0xff801004, 168, 106}};
    for (int index = 0; index < COUNT(cases); index++) {
        video->info.blend = cases[index].blend;
        blit_with_fence(&video->info, &out.info, &top.info);
        NEAR(cases[index].white, out.pixels[0], 1);
        NEAR(cases[index].grey, out.pixels[16 * 2], 1);
        EXPECT(100, out.pixels[16 * 7]);
        EXPECT(160, out.pixels[191]);
    }

#ifndef RGA_NORMAL_DST_FULL_CSC_FIXUP
#error FFmpeg would not name the colour space
#endif
    fill_words((uint32_t *)top.pixels, 16 * 2, 0xffff0000);
    video->info.blend = 0x504;
    out.info.color_space_mode = rgb2yuv_709_limit | IM_YUV_TO_RGB_BT709_LIMIT;
    blit_with_fence(&video->info, &out.info, &top.info);
    NEAR(63, out.pixels[0], 1);
    EXPECT(100, out.pixels[16 * 7]);
    video->info.blend = 0;
    OK(mpp_buffer_put(top.buffer));
    OK(mpp_buffer_put(out.buffer));
}

/* The plug-in passes duplicates, so one buffer can come under two numbers. */
static void turn_in_place(Image *video)
{
    rga_info_t src = video->info, dst = video->info;
    dst.fd = dup(src.fd);
    src.rotation = HAL_TRANSFORM_ROT_180;
    for (int row = 0; row < 8; row++)
        memset(video->pixels + 32 * row, row, 16);
    OK(c_RkRgaBlit(&src, &dst, NULL));
    for (int row = 0; row < 8; row++)
        EXPECT(7 - row, video->pixels[32 * row + 3]);
    EXPECT(-1, dst.out_fence_fd);
    OK(close(dst.fd));
}

static void *fill_tile(void *tile)
{
    OK(c_RkRgaColorFill(tile));
    return NULL;
}

static void fill_tiles_at_once(MppBufferGroup group)
{
    Image wall = new_image(group, 3, 2, 6, 2, RK_FORMAT_RGBA_8888, 48);
    rga_info_t tiles[] = {wall.info, wall.info};
    tiles[0].color = 0x11223344;
    tiles[1].color = 0x55667788;
    tiles[1].rect.xoffset = 3;
    pthread_t thread;
    OK(pthread_create(&thread, NULL, fill_tile, &tiles[0]));
    fill_tile(&tiles[1]);
    OK(pthread_join(thread, NULL));
    for (int at = 0; at < 12; at++)
        EXPECT(tiles[at % 6 / 3].color, ((uint32_t *)wall.pixels)[at]);
    OK(mpp_buffer_put(wall.buffer));
}

void run(void)
{
    const char *version = querystring(RGA_VERSION);
    CHECK(strstr(version, "RGA_2_PRO") && !strstr(version, "RGA_3"));
    OK(c_RkRgaInit());

    MppBufferGroup group;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DRM));
    Image video = new_image(group, 16, 8, 32, 16, RK_FORMAT_YCbCr_420_SP, 768);
    for (int at = 0; at < 16 * 8; at++) {
        video.pixels[at / 16 * 32 + at % 16] = 100;
        video.pixels[512 + at / 32 * 32 + at % 16] = at % 2 ? 160 : 90;
    }
    scale(group, &video);
    overlay(group, &video);
    turn_in_place(&video);
    fill_tiles_at_once(group);
    OK(mpp_buffer_put(video.buffer));
    OK(mpp_buffer_group_put(group));
    OK(c_RkRgaFlush());
    c_RkRgaDeInit();
}
