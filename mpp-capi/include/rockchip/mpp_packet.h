/* Coded bytes. The memory is data and size; the part that counts is pos and length. */

#ifndef ROCKCHIP_MPP_PACKET_H
#define ROCKCHIP_MPP_PACKET_H

#include "mpp_meta.h"

typedef struct MppPktSeg_t {
    RK_S32 index;
    RK_S32 type;
    RK_U32 offset;
    RK_U32 len;
    const struct MppPktSeg_t *next;
} MppPktSeg;

#ifdef __cplusplus
extern "C" {
#endif

MPP_RET mpp_packet_new(MppPacket *packet);

/* Borrows the memory. */
MPP_RET mpp_packet_init(MppPacket *packet, void *data, size_t size);

/* Takes a reference. The length is that of the whole buffer. */
MPP_RET mpp_packet_init_with_buffer(MppPacket *packet, MppBuffer buffer);

/* Shares the buffer if there is one, else copies the bytes. The meta is shared. */
MPP_RET mpp_packet_copy_init(MppPacket *packet, const MppPacket src);
MPP_RET mpp_packet_deinit(MppPacket *packet);
void mpp_packet_set_data(MppPacket packet, void *data);
void mpp_packet_set_size(MppPacket packet, size_t size);

/* A move forward within the length shortens it. Any other makes it reach the end of the memory. */
void mpp_packet_set_pos(MppPacket packet, void *pos);
void mpp_packet_set_length(MppPacket packet, size_t size);
void *mpp_packet_get_data(const MppPacket packet);
void *mpp_packet_get_pos(const MppPacket packet);
size_t mpp_packet_get_size(const MppPacket packet);
size_t mpp_packet_get_length(const MppPacket packet);
void mpp_packet_set_pts(MppPacket packet, RK_S64 pts);
RK_S64 mpp_packet_get_pts(const MppPacket packet);
void mpp_packet_set_dts(MppPacket packet, RK_S64 dts);
RK_S64 mpp_packet_get_dts(const MppPacket packet);
void mpp_packet_set_flag(MppPacket packet, RK_U32 flag);
RK_U32 mpp_packet_get_flag(const MppPacket packet);
MPP_RET mpp_packet_set_eos(MppPacket packet);
MPP_RET mpp_packet_clr_eos(MppPacket packet);
RK_U32 mpp_packet_get_eos(MppPacket packet);
MPP_RET mpp_packet_set_extra_data(MppPacket packet);
void mpp_packet_set_buffer(MppPacket packet, MppBuffer buffer);
MppBuffer mpp_packet_get_buffer(const MppPacket packet);

/* The offset counts from data, and the length stays as it is. */
MPP_RET mpp_packet_read(MppPacket packet, size_t offset, void *data, size_t size);
MPP_RET mpp_packet_write(MppPacket packet, size_t offset, void *data, size_t size);
RK_S32 mpp_packet_has_meta(const MppPacket packet);
MppMeta mpp_packet_get_meta(const MppPacket packet);

/* Whether the packet is one slice of a picture, and whether the first or the last. */
RK_U32 mpp_packet_is_partition(const MppPacket packet);
RK_U32 mpp_packet_is_soi(const MppPacket packet);
RK_U32 mpp_packet_is_eoi(const MppPacket packet);
RK_U32 mpp_packet_get_segment_nb(const MppPacket packet);
const MppPktSeg *mpp_packet_get_segment_info(const MppPacket packet);

#ifdef __cplusplus
}
#endif

#endif
