/* Contexts: decoders, encoders and video processors. This header brings in most of the others. */

#ifndef ROCKCHIP_RK_MPI_H
#define ROCKCHIP_RK_MPI_H

#include "rk_mpi_cmd.h"
#include "mpp_task.h"

typedef struct MppApi_t {
    RK_U32 size;
    RK_U32 version;
    MPP_RET (*decode)(MppCtx, MppPacket, MppFrame *);
    MPP_RET (*decode_put_packet)(MppCtx, MppPacket);
    MPP_RET (*decode_get_frame)(MppCtx, MppFrame *);
    MPP_RET (*encode)(MppCtx, MppFrame, MppPacket *);
    MPP_RET (*encode_put_frame)(MppCtx, MppFrame);
    MPP_RET (*encode_get_packet)(MppCtx, MppPacket *);
    MPP_RET (*isp)(MppCtx, MppFrame, MppFrame);
    MPP_RET (*isp_put_frame)(MppCtx, MppFrame);
    MPP_RET (*isp_get_frame)(MppCtx, MppFrame *);
    MPP_RET (*poll)(MppCtx, MppPortType, MppPollType);
    MPP_RET (*dequeue)(MppCtx, MppPortType, MppTask *);
    MPP_RET (*enqueue)(MppCtx, MppPortType, MppTask);
    MPP_RET (*reset)(MppCtx);
    MPP_RET (*control)(MppCtx, MpiCmd, MppParam);
    RK_U32 reserv[16];
} MppApi;

#ifdef __cplusplus
extern "C" {
#endif

MPP_RET mpp_create(MppCtx *ctx, MppApi **mpi);
MPP_RET mpp_init(MppCtx ctx, MppCtxType type, MppCodingType coding);
MPP_RET mpp_destroy(MppCtx ctx);
MPP_RET mpp_check_support_format(MppCtxType type, MppCodingType coding);
void mpp_show_support_format(void);
void mpp_show_color_format(void);

#ifdef __cplusplus
}
#endif

#endif
