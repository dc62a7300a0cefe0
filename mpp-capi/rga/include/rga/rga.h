/* Pixel formats. */

#ifndef RGA_RGA_H
#define RGA_RGA_H

/* Names of RGB with 8 bits give the order of the bytes. Those of 16-bit words give the fields from the lowest up. */
typedef enum _Rga_SURF_FORMAT {
    RK_FORMAT_RGBA_8888 = 0x0,
    RK_FORMAT_RGBX_8888 = 0x100,
    RK_FORMAT_RGB_888 = 0x200,
    RK_FORMAT_BGRA_8888 = 0x300,
    RK_FORMAT_RGB_565 = 0x400,
    RK_FORMAT_RGBA_5551 = 0x500,
    RK_FORMAT_BGR_888 = 0x700,
    RK_FORMAT_YCbCr_422_SP = 0x800, /* NV16 */
    RK_FORMAT_YCbCr_422_P = 0x900,
    RK_FORMAT_YCbCr_420_SP = 0xa00, /* NV12 */
    RK_FORMAT_YCbCr_420_P = 0xb00, /* I420 */
    RK_FORMAT_YCrCb_422_SP = 0xc00,
    RK_FORMAT_YCrCb_422_P = 0xd00,
    RK_FORMAT_YCrCb_420_SP = 0xe00, /* NV21 */
    RK_FORMAT_YCrCb_420_P = 0xf00, /* YV12 */
    RK_FORMAT_YCbCr_400 = 0x1500, /* Grey */
    RK_FORMAT_BGRX_8888 = 0x1600,
    RK_FORMAT_YVYU_422 = 0x1800,
    RK_FORMAT_VYUY_422 = 0x1a00,
    RK_FORMAT_YUYV_422 = 0x1c00,
    RK_FORMAT_UYVY_422 = 0x1e00,
    RK_FORMAT_YCbCr_420_SP_10B = 0x2000, /* NV15. The strides of all 10-bit formats count bytes. */
    RK_FORMAT_YCrCb_420_SP_10B = 0x2100,
    RK_FORMAT_YCbCr_422_SP_10B = 0x2200,
    RK_FORMAT_YCrCb_422_SP_10B = 0x2300,
    RK_FORMAT_BGR_565 = 0x2400,
    RK_FORMAT_BGRA_5551 = 0x2500,
    RK_FORMAT_ARGB_8888 = 0x2800,
    RK_FORMAT_XRGB_8888 = 0x2900,
    RK_FORMAT_ABGR_8888 = 0x2c00,
    RK_FORMAT_XBGR_8888 = 0x2d00,
    RK_FORMAT_YCbCr_444_SP = 0x3200,
    RK_FORMAT_YCrCb_444_SP = 0x3300,
    RK_FORMAT_UNKNOWN = 0x10000,
} RgaSURF_FORMAT;

/* For `color_space_mode`. */
enum {
    rgb2yuv_709_limit = 0xb00,
    full_csc_mask = 0xf00,
};

#endif
