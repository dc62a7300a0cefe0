/* Values that travel with a frame, a packet or a task. A get removes the value. */

#ifndef ROCKCHIP_MPP_META_H
#define ROCKCHIP_MPP_META_H

#include <stdint.h>

#include "mpp_err.h"
#include "rk_type.h"

typedef enum {
    TYPE_FRAME = 0x6d66726d, /* "mfrm" */
    TYPE_PACKET = 0x6d706b74, /* "mpkt" */
    TYPE_BUFFER = 0x6d627566, /* "mbuf" */
    TYPE_S32 = 0x73333220, /* "s32 " */
    TYPE_S64 = 0x73363420, /* "s64 " */
    TYPE_PTR = 0x70747220, /* "ptr " */
} MppMetaType;

typedef enum {
    KEY_INPUT_FRAME = 0x6966726d, /* "ifrm" */
    KEY_INPUT_PACKET = 0x69706b74, /* "ipkt" */
    KEY_OUTPUT_FRAME = 0x6f66726d, /* "ofrm" */
    KEY_OUTPUT_PACKET = 0x6f706b74, /* "opkt" */
    KEY_MOTION_INFO = 0x6d766966, /* "mvif" */
    KEY_HDR_INFO = 0x68647220, /* "hdr " */
    KEY_HDR_META_OFFSET = 0x6864726f, /* "hdro" */
    KEY_HDR_META_SIZE = 0x6864726c, /* "hdrl" */
    KEY_INPUT_BLOCK = 0x69626c6b, /* "iblk" */
    KEY_OUTPUT_BLOCK = 0x6f626c6b, /* "oblk" */
    KEY_INPUT_IDR_REQ = 0x69696472, /* "iidr" */
    KEY_OUTPUT_INTRA = 0x6f696472, /* "oidr" */
    KEY_TEMPORAL_ID = 0x746c6964, /* "tlid" */
    KEY_LONG_REF_IDX = 0x6c746964, /* "ltid" */
    KEY_ENC_AVERAGE_QP = 0x61766771, /* "avgq" */
    KEY_ENC_START_QP = 0x73747271, /* "strq" */
    KEY_ROI_DATA = 0x726f6920, /* "roi " */
    KEY_OSD_DATA = 0x6f736420, /* "osd " */
    KEY_OSD_DATA2 = 0x6f736432, /* "osd2" */
    KEY_USER_DATA = 0x75737264, /* "usrd" */
    KEY_USER_DATAS = 0x75726473, /* "urds" */
    KEY_LVL64_INTER_NUM = 0x6c363470, /* "l64p" */
    KEY_LVL32_INTER_NUM = 0x6c333270, /* "l32p" */
    KEY_LVL16_INTER_NUM = 0x6c313670, /* "l16p" */
    KEY_LVL8_INTER_NUM = 0x6c387020, /* "l8p " */
    KEY_LVL32_INTRA_NUM = 0x6c333269, /* "l32i" */
    KEY_LVL16_INTRA_NUM = 0x6c313669, /* "l16i" */
    KEY_LVL8_INTRA_NUM = 0x6c386920, /* "l8i " */
    KEY_LVL4_INTRA_NUM = 0x6c346920, /* "l4i " */
    KEY_OUTPUT_PSKIP = 0x6f707370, /* "opsp" */
    KEY_ENC_SSE = 0x65737365, /* "esse" */
    KEY_ROI_DATA2 = 0x726f6932, /* "roi2" */
    KEY_QPMAP0 = 0x65716d30, /* "eqm0" */
    KEY_MV_LIST = 0x6d766c74, /* "mvlt" */
    KEY_ENC_MARK_LTR = 0x6d6c7472, /* "mltr" */
    KEY_ENC_USE_LTR = 0x756c7472, /* "ultr" */
    KEY_ENC_FRAME_QP = 0x66726d71, /* "frmq" */
    KEY_ENC_BASE_LAYER_PID = 0x62706964, /* "bpid" */
    KEY_DEC_TBN_EN = 0x7462656e, /* "tben" */
    KEY_DEC_TBN_Y_OFFSET = 0x7462796f, /* "tbyo" */
    KEY_DEC_TBN_UV_OFFSET = 0x7462636f, /* "tbco" */
    KEY_ENC_BPS_RT = 0x72746272, /* "rtbr" */
    KEY_INPUT_PSKIP = 0x69707370, /* "ipsp" */
} MppMetaKey;

#ifdef __cplusplus
extern "C" {
#endif

MPP_RET mpp_meta_get_with_tag(MppMeta *meta, const char *tag, const char *caller);
MPP_RET mpp_meta_put(MppMeta meta);
/* A new meta with the same values. */
MppMeta mpp_meta_dup(MppMeta meta);
RK_S32 mpp_meta_size(MppMeta meta);
MPP_RET mpp_meta_set_s32(MppMeta meta, MppMetaKey key, RK_S32 val);
MPP_RET mpp_meta_set_s64(MppMeta meta, MppMetaKey key, RK_S64 val);
MPP_RET mpp_meta_set_ptr(MppMeta meta, MppMetaKey key, void *val);
MPP_RET mpp_meta_get_s32(MppMeta meta, MppMetaKey key, RK_S32 *val);
MPP_RET mpp_meta_get_s64(MppMeta meta, MppMetaKey key, RK_S64 *val);
MPP_RET mpp_meta_get_ptr(MppMeta meta, MppMetaKey key, void **val);

/* Frames, packets and buffers are stored as plain handles: no reference is taken. */
MPP_RET mpp_meta_set_frame(MppMeta meta, MppMetaKey key, MppFrame frame);
MPP_RET mpp_meta_set_packet(MppMeta meta, MppMetaKey key, MppPacket packet);
MPP_RET mpp_meta_set_buffer(MppMeta meta, MppMetaKey key, MppBuffer buffer);
MPP_RET mpp_meta_get_frame(MppMeta meta, MppMetaKey key, MppFrame *frame);
MPP_RET mpp_meta_get_packet(MppMeta meta, MppMetaKey key, MppPacket *packet);
MPP_RET mpp_meta_get_buffer(MppMeta meta, MppMetaKey key, MppBuffer *buffer);

/* Where there is no value, these store the default and still give MPP_NOK. */
MPP_RET mpp_meta_get_s32_d(MppMeta meta, MppMetaKey key, RK_S32 *val, RK_S32 def);
MPP_RET mpp_meta_get_s64_d(MppMeta meta, MppMetaKey key, RK_S64 *val, RK_S64 def);
MPP_RET mpp_meta_get_ptr_d(MppMeta meta, MppMetaKey key, void **val, void *def);
MPP_RET mpp_meta_get_frame_d(MppMeta meta, MppMetaKey key, MppFrame *frame, MppFrame def);
MPP_RET mpp_meta_get_packet_d(MppMeta meta, MppMetaKey key, MppPacket *packet, MppPacket def);
MPP_RET mpp_meta_get_buffer_d(MppMeta meta, MppMetaKey key, MppBuffer *buffer, MppBuffer def);

#ifdef __cplusplus
}
#endif

#ifndef MODULE_TAG
#define MODULE_TAG NULL
#endif

#define mpp_meta_get(meta) mpp_meta_get_with_tag(meta, MODULE_TAG, __func__)

#define FOURCC_META(a, b, c, d) ((RK_U32)(a) << 24 | (RK_U32)(b) << 16 | (RK_U32)(c) << 8 | (RK_U32)(d))

/* Last, because they include this header in turn. */
#include "mpp_frame.h"
#include "mpp_packet.h"

#endif
