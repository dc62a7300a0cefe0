/* HDR metadata in the form that Rockchip's display drivers read from a frame's buffer. */

#ifndef ROCKCHIP_RK_HDR_META_COM_H
#define ROCKCHIP_RK_HDR_META_COM_H

#include "rk_type.h"

typedef enum {
    HDR_CODEC_UNSPECIFIED = -1,
    HDR_AVS2 = 0,
    HDR_HEVC = 1,
    HDR_H264 = 2,
    HDR_AV1 = 3,
    HDR_CODEC_BUT = 4,
} HdrCodecType;

typedef enum {
    HDR_NONE = 0,
    HDR10 = 1,
    HLG = 2,
    HDRVIVID = 5,
    HDR10PLUS = 8,
    DOLBY = 11,
    HDR_FORMAT_MAX = 12,
} HdrFormat;

typedef enum {
    STATIC = 0,
    DYNAMIC = 1,
    HDR_PAYLOAD_FORMAT_MAX = 2,
} HdrPayloadFormat;

typedef struct HdrStaticMeta_t {
    RK_U32 color_space;
    RK_U32 color_primaries;
    RK_U32 color_trc;
    RK_U32 red_x;
    RK_U32 red_y;
    RK_U32 green_x;
    RK_U32 green_y;
    RK_U32 blue_x;
    RK_U32 blue_y;
    RK_U32 white_point_x;
    RK_U32 white_point_y;
    RK_U32 min_luminance;
    RK_U32 max_luminance;
    RK_U32 max_cll;
    RK_U32 max_fall;
    RK_U32 reserved[4];
} HdrStaticMeta;

typedef struct RkMetaHdrHeader_t {
    RK_U16 magic;
    RK_U16 size;
    RK_U16 message_total;
    RK_U16 message_index;
    RK_U16 version;
    RK_U16 hdr_format;
    RK_U16 hdr_payload_type;
    RK_U16 video_format;
    RK_U32 reserve[4];
    RK_U32 payload[];
} RkMetaHdrHeader;

#ifdef __cplusplus
extern "C" {
#endif

/* Writes after the picture, and says where in KEY_HDR_META_OFFSET and KEY_HDR_META_SIZE. */
void fill_hdr_meta_to_frame(MppFrame frame, HdrCodecType codec_type);

#ifdef __cplusplus
}
#endif

#endif
