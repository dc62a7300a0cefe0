/* The parameters of decoder commands. */

#ifndef ROCKCHIP_RK_VDEC_CMD_H
#define ROCKCHIP_RK_VDEC_CMD_H

#include "rk_type.h"
#include "mpp_err.h"

typedef void *MppExtCbCtx;
typedef MPP_RET (*MppExtCbFunc)(MppExtCbCtx, MppCtx, RK_S32, void *);

#define MPP_DEC_QUERY_STATUS 0x00000001
#define MPP_DEC_QUERY_WAIT 0x00000002
#define MPP_DEC_QUERY_FPS 0x00000004
#define MPP_DEC_QUERY_BPS 0x00000008
#define MPP_DEC_QUERY_DEC_IN_PKT 0x00000010
#define MPP_DEC_QUERY_DEC_WORK 0x00000020
#define MPP_DEC_QUERY_DEC_OUT_FRM 0x00000040
#define MPP_DEC_QUERY_ALL 0x0000007f

typedef struct MppDecQueryCfg_t {
    RK_U32 query_flag;
    RK_U32 rt_status;
    /* What the context needs: 0 nothing, as it is at work; 1 input; 2 its output to be taken; 3 a free buffer;
     * 4 MPP_DEC_SET_INFO_CHANGE_READY; 5 a reset. These numbers are this library's own. */
    RK_U32 rt_wait;
    RK_U32 rt_fps;
    RK_U32 rt_bps;
    RK_U32 dec_in_pkt_cnt;
    RK_U32 dec_hw_run_cnt;
    RK_U32 dec_out_frm_cnt;
} MppDecQueryCfg;

#endif
