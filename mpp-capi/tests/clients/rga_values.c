/* What each format, rotation, colour space and blend of c_RkRgaBlit does to known pixels. */

#include "harness.h"
#include "rga_pictures.h"

#define TWICE(...) __VA_ARGS__, __VA_ARGS__
#define FOUR(...) TWICE(TWICE(__VA_ARGS__))
#define EIGHT(...) TWICE(FOUR(__VA_ARGS__))
/* Four 8-bit samples as 10 bits in five bytes. */
#define PACKED(a, b) (a << 2) & 255, (a >> 6 | b << 4) & 255, (b >> 4 | a << 6) & 255, a >> 2, b
#define BYTES(...) sizeof((RK_U8[]){__VA_ARGS__}), {__VA_ARGS__}

/* One colour. In BT.601, this Y, U and V come to this red, green and blue. */
enum { Y = 124, U = 84, V = 168, R = 189, G = 110, B = 37, COLOUR = 0xff000000 | B << 16 | G << 8 | R };

static void formats(void)
{
    /* Each is 4 x 2 pixels. */
    static const struct {
        int format, wstride, is_unpacked, slack, size;
        _Alignas(2) RK_U8 bytes[32];
    } cases[] = {
        {RK_FORMAT_RGBA_8888, 4, 0, 0, BYTES(EIGHT(R, G, B, 255))},
        {RK_FORMAT_BGRA_8888, 4, 0, 0, BYTES(EIGHT(B, G, R, 255))},
        {RK_FORMAT_ARGB_8888, 4, 0, 0, BYTES(EIGHT(255, R, G, B))},
        {RK_FORMAT_ABGR_8888, 4, 0, 0, BYTES(EIGHT(255, B, G, R))},
        {RK_FORMAT_RGBX_8888, 4, 0, 0, BYTES(EIGHT(R, G, B, 255))},
        {RK_FORMAT_BGRX_8888, 4, 0, 0, BYTES(EIGHT(B, G, R, 255))},
        {RK_FORMAT_XRGB_8888, 4, 0, 0, BYTES(EIGHT(255, R, G, B))},
        {RK_FORMAT_XBGR_8888, 4, 0, 0, BYTES(EIGHT(255, B, G, R))},
        {RK_FORMAT_RGB_888, 4, 0, 0, BYTES(EIGHT(R, G, B))},
        {RK_FORMAT_BGR_888 >> 8, 4, 0, 0, BYTES(EIGHT(B, G, R))},
        {RK_FORMAT_RGB_565, 4, 0, 5, BYTES(EIGHT(0x77, 0x23))},
        {RK_FORMAT_BGR_565, 4, 0, 5, BYTES(EIGHT(0x64, 0xbb))},
        {RK_FORMAT_RGBA_5551, 4, 0, 5, BYTES(EIGHT(0xb7, 0x11))},
        {RK_FORMAT_BGRA_5551, 4, 0, 5, BYTES(EIGHT(0xa4, 0x5d))},
        {RK_FORMAT_YCbCr_420_SP, 4, 0, 1, BYTES(EIGHT(Y), TWICE(U, V))},
        {RK_FORMAT_YCrCb_420_SP, 4, 0, 1, BYTES(EIGHT(Y), TWICE(V, U))},
        {RK_FORMAT_YCbCr_420_P, 4, 0, 1, BYTES(EIGHT(Y), U, U, V, V)},
        {RK_FORMAT_YCrCb_420_P, 4, 0, 1, BYTES(EIGHT(Y), V, V, U, U)},
        {RK_FORMAT_YCbCr_422_SP, 4, 0, 1, BYTES(EIGHT(Y), FOUR(U, V))},
        {RK_FORMAT_YCrCb_422_SP, 4, 0, 1, BYTES(EIGHT(Y), FOUR(V, U))},
        {RK_FORMAT_YCbCr_422_P, 4, 0, 1, BYTES(EIGHT(Y), FOUR(U), FOUR(V))},
        {RK_FORMAT_YCrCb_422_P, 4, 0, 1, BYTES(EIGHT(Y), FOUR(V), FOUR(U))},
        {RK_FORMAT_YCbCr_444_SP, 4, 0, 1, BYTES(EIGHT(Y), EIGHT(U, V))},
        {RK_FORMAT_YCrCb_444_SP, 4, 0, 1, BYTES(EIGHT(Y), EIGHT(V, U))},
        {RK_FORMAT_YUYV_422, 4, 0, 1, BYTES(FOUR(Y, U, Y, V))},
        {RK_FORMAT_YVYU_422, 4, 0, 1, BYTES(FOUR(Y, V, Y, U))},
        {RK_FORMAT_UYVY_422, 4, 0, 1, BYTES(FOUR(U, Y, V, Y))},
        {RK_FORMAT_VYUY_422, 4, 0, 1, BYTES(FOUR(V, Y, U, Y))},
        {RK_FORMAT_YCbCr_420_SP_10B, 8, 0, 1, BYTES(TWICE(PACKED(Y, Y), 0, 0, 0), PACKED(U, V))},
        {RK_FORMAT_YCrCb_420_SP_10B, 8, 0, 1, BYTES(TWICE(PACKED(Y, Y), 0, 0, 0), PACKED(V, U))},
        {RK_FORMAT_YCbCr_422_SP_10B, 8, 0, 1, BYTES(TWICE(PACKED(Y, Y), 0, 0, 0), TWICE(PACKED(U, V), 0, 0, 0))},
        {RK_FORMAT_YCrCb_422_SP_10B, 8, 0, 1, BYTES(TWICE(PACKED(Y, Y), 0, 0, 0), TWICE(PACKED(V, U), 0, 0, 0))},
        {RK_FORMAT_YCbCr_420_SP_10B, 4, 0, 1, BYTES(TWICE(PACKED(Y, Y)), PACKED(U, V))},
        {RK_FORMAT_YCbCr_420_SP_10B, 8, 1, 1, BYTES(EIGHT(0, Y), TWICE(0, U, 0, V))},
        {RK_FORMAT_YCrCb_422_SP_10B, 8, 1, 1, BYTES(EIGHT(0, Y), FOUR(0, V, 0, U))},
    };
    for (int index = 0; index < COUNT(cases); index++) {
        /* On the heap, so that valgrind sees any access past the end. */
        RK_U8 *bytes = memcpy(malloc(cases[index].size), cases[index].bytes, cases[index].size);
        uint32_t words[8] = {0};
        rga_info_t image = at_address(bytes, 4, 2, cases[index].format);
        rga_info_t rgba = at_address(words, 4, 2, RK_FORMAT_RGBA_8888);
        image.rect.wstride = cases[index].wstride;
        image.is_10b_compact = image.is_10b_endian = cases[index].is_unpacked;
        for (int turn = 0; turn < 2; turn++) {
            OK(c_RkRgaBlit(&image, &rgba, NULL));
            for (int at = 0; at < 8; at++)
                expect_pixel(COLOUR, words[at], cases[index].slack);
            /* The second turn reads what the library writes. */
            fill_words(words, 8, COLOUR);
            memset(bytes, 0, cases[index].size);
            OK(c_RkRgaBlit(&rgba, &image, NULL));
        }
        free(bytes);
    }
}

static void alpha_is_copied_and_padding_is_not(void)
{
    uint32_t from[4], to[4];
    fill_words(from, 4, 0x12345678);
    rga_info_t src = at_address(from, 2, 2, RK_FORMAT_RGBA_8888), dst = at_address(to, 2, 2, RK_FORMAT_BGRA_8888);
    OK(c_RkRgaBlit(&src, &dst, NULL));
    EXPECT(0x12785634, to[3]);
    src.rect.format = RK_FORMAT_RGBX_8888;
    OK(c_RkRgaBlit(&src, &dst, NULL));
    EXPECT(0xff785634, to[3]);
}

static void rotations(void)
{
    /* The source is "abc" above "def". */
    static const struct {
        int rotation, width;
        char expected[7];
    } cases[] = {
        {0, 3, "abcdef"},    {1, 3, "cbafed"},    {2, 3, "defabc"},    {3, 3, "fedcba"},
        {8, 3, "fedcba"},    {4, 2, "daebfc"},    {7, 2, "cfbead"},    {0x17, 2, "adbecf"},
        {0x14, 2, "fcebda"}, {0x24, 2, "adbecf"}, {0x84, 2, "cfbead"}, {0x11, 3, "abcdef"},
    };
    for (int index = 0; index < COUNT(cases); index++) {
        char turned[7] = "";
        rga_info_t src = at_address("abcdef", 3, 2, RK_FORMAT_YCbCr_400);
        rga_info_t dst = at_address(turned, cases[index].width, 6 / cases[index].width, RK_FORMAT_YCbCr_400);
        src.rotation = cases[index].rotation;
        OK(c_RkRgaBlit(&src, &dst, NULL));
        SAME(cases[index].expected, turned);
    }
}

static void windows(void)
{
    char text[] = "abcdefghijkl";
    rga_info_t src = at_address(text, 4, 3, RK_FORMAT_YCbCr_400), dst = src;
    rga_set_rect(&src.rect, 0, 0, 2, 2, 4, 0, RK_FORMAT_YCbCr_400);
    rga_set_rect(&dst.rect, 1, 1, 2, 2, 4, 3, RK_FORMAT_YCbCr_400);
    OK(c_RkRgaBlit(&src, &dst, NULL));
    SAME("abcdeabhiefl", text);

    /* A packed window that ends in the middle of a byte. */
    RK_U8 packed[24] = {0}, white[12];
    memset(white, 255, sizeof(white));
    memset(packed, 255, 5);
    src = at_address(white, 2, 2, RK_FORMAT_RGB_888);
    rga_set_rect(&dst.rect, 0, 0, 2, 2, 8, 2, RK_FORMAT_YCbCr_420_SP_10B);
    dst.virAddr = packed;
    OK(c_RkRgaBlit(&src, &dst, NULL));
    SAME(((RK_U8[]){0xac, 0xb3, 0xfe, 255, 255}), packed);
}

static void filters(void)
{
    /* An average sees the one bright column, and two taps miss it. */
    const RK_U8 columns[] = {TWICE(200, 0, 0, 0, 0, 0, 0, 0)};
    RK_U8 small[4];
    rga_info_t src = at_address(columns, 8, 2, RK_FORMAT_YCbCr_400), dst = at_address(small, 2, 2, RK_FORMAT_YCbCr_400);
    const int cases[][2] = {{0x03, 50}, {0x13, 50}, {0x01, 0}, {0x31, 0}};
    for (int index = 0; index < COUNT(cases); index++) {
        src.scale_mode = cases[index][0];
        OK(c_RkRgaBlit(&src, &dst, NULL));
        EXPECT(cases[index][1], small[0]);
    }
}

static void colour_spaces(void)
{
    /* The modes to RGB and to YUV, and what red is in YUV. */
    static const int cases[][5] = {
        {0, 0, 81, 90, 240}, {1, 8, 81, 90, 240}, {2, 4, 76, 85, 255}, {3, 12, 63, 102, 240}, {0xb03, 0xb00, 63, 102, 240},
    };
    for (int index = 0; index < COUNT(cases); index++) {
        uint32_t words[8];
        RK_U8 nv12[12], copy[12];
        rga_info_t rgba = at_address(words, 4, 2, RK_FORMAT_RGBA_8888);
        rga_info_t yuv = at_address(nv12, 4, 2, RK_FORMAT_YCbCr_420_SP), other = yuv;
        fill_words(words, 8, 0xff0000ff);
        rgba.color_space_mode = other.color_space_mode = cases[index][0];
        yuv.color_space_mode = cases[index][1];
        OK(c_RkRgaBlit(&rgba, &yuv, NULL));
        for (int component = 0; component < 3; component++)
            NEAR(cases[index][2 + component], nv12[7 + component], 1);
        fill_words(words, 8, 0);
        OK(c_RkRgaBlit(&yuv, &rgba, NULL));
        expect_pixel(0xff0000ff, words[7], 2);
        other.virAddr = copy;
        OK(c_RkRgaBlit(&yuv, &other, NULL));
        SAME(nv12, copy);
    }
}

/* Porter and Duff's equations, for the mode with this number. */
static uint32_t blended(int mode, int is_straight, const uint32_t pixels[2], const int opacities[2])
{
    double values[2][4];
    for (int side = 0; side < 2; side++)
        for (int part = 0; part < 4; part++) {
            double alpha = is_straight && part < 3 ? (pixels[side] >> 24) / 255. : 1;
            values[side][part] = (pixels[side] >> 8 * part & 255) * alpha * opacities[side] / 255;
        }
    double s = values[0][3] / 255, d = values[1][3] / 255;
    const double shares[][2] = {{1, 0},     {0, 1},     {1, 1 - s}, {1 - d, 1}, {d, 0},         {0, s},
                                {1 - d, 0}, {0, 1 - s}, {d, 1 - s}, {1 - d, s}, {1 - d, 1 - s}, {0, 0}};
    uint32_t result = 0;
    for (int part = 0; part < 4; part++)
        result |= (uint32_t)(values[0][part] * shares[mode - 1][0] + values[1][part] * shares[mode - 1][1] + .5) << 8 * part;
    return result;
}

static void check_blend(unsigned code, int mode, int is_straight, int opacity, int other_opacity)
{
    const uint32_t pixels[] = {0x90205080, 0xc0a06010};
    uint32_t top[4], bottom[4], result[4] = {0};
    RK_U8 opaque[12] = {0};
    fill_words(top, 4, pixels[0]);
    fill_words(bottom, 4, pixels[1]);
    rga_info_t src = at_address(top, 2, 2, RK_FORMAT_RGBA_8888), src1 = at_address(bottom, 2, 2, RK_FORMAT_RGBA_8888);
    rga_info_t dst = at_address(result, 2, 2, RK_FORMAT_RGBA_8888), rgb = at_address(opaque, 2, 2, RK_FORMAT_RGB_888);
    src.blend = code;
    uint32_t of_two = blended(mode, is_straight, pixels, (int[]){opacity, other_opacity});
    uint32_t of_three = mode == 4 ? blended(mode, is_straight, pixels, (int[]){other_opacity, opacity}) : of_two;

    OK(c_RkRgaBlit(&src, &dst, &src1));
    expect_pixel(of_three, result[3], 2);
    OK(c_RkRgaBlit(&src, &rgb, &src1));
    expect_pixel(of_three & 0xffffff, opaque[0] | opaque[1] << 8 | opaque[2] << 16, 2);
    OK(c_RkRgaBlit(&src, &src1, NULL));
    expect_pixel(of_two, bottom[3], 2);
}

static void blends(void)
{
    for (int mode = 1; mode <= 12; mode++) {
        check_blend(0xffff0000 | mode, mode, 0, 255, 255);
        check_blend(0xe0701000 | mode, mode, 1, 0x70, 0xe0);
    }
    check_blend(0x100, 1, 0, 255, 255);
    check_blend(0x700105, 3, 0, 0x70, 255);
    check_blend(0x700405, 3, 1, 0x70, 255);
    check_blend(0x501, 4, 0, 255, 255);
    check_blend(0x504, 4, 1, 255, 255);
}

void run(void)
{
    formats();
    alpha_is_copied_and_padding_is_not();
    rotations();
    windows();
    filters();
    colour_spaces();
    blends();
}
