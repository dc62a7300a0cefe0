/* Tasks, which carry meta through a context's two ports. */

#ifndef ROCKCHIP_MPP_TASK_H
#define ROCKCHIP_MPP_TASK_H

#include "mpp_meta.h"

#define MPP_TIMEOUT_BUTT (-2)
#define MPP_TIMEOUT_BLOCK (-1)
#define MPP_TIMEOUT_NON_BLOCK 0
#define MPP_TIMEOUT_MAX 8000

typedef enum {
    MPP_PORT_INPUT = 0,
    MPP_PORT_OUTPUT = 1,
    MPP_PORT_BUTT = 2,
} MppPortType;

typedef enum {
    MPP_TASK_ASYNC = 0,
    MPP_TASK_SYNC = 1,
    MPP_TASK_WORK_MODE_BUTT = 2,
} MppTaskWorkMode;

typedef enum {
    MPP_POLL_BUTT = -2,
    MPP_POLL_BLOCK = -1,
    MPP_POLL_NON_BLOCK = 0,
    MPP_POLL_MAX = 8000,
} MppPollType;

#ifdef __cplusplus
extern "C" {
#endif

MPP_RET mpp_task_meta_set_s32(MppTask task, MppMetaKey key, RK_S32 val);
MPP_RET mpp_task_meta_set_s64(MppTask task, MppMetaKey key, RK_S64 val);
MPP_RET mpp_task_meta_set_ptr(MppTask task, MppMetaKey key, void *val);
MPP_RET mpp_task_meta_set_frame(MppTask task, MppMetaKey key, MppFrame frame);
MPP_RET mpp_task_meta_set_packet(MppTask task, MppMetaKey key, MppPacket packet);
MPP_RET mpp_task_meta_set_buffer(MppTask task, MppMetaKey key, MppBuffer buffer);
MPP_RET mpp_task_meta_get_s32(MppTask task, MppMetaKey key, RK_S32 *val, RK_S32 default_val);
MPP_RET mpp_task_meta_get_s64(MppTask task, MppMetaKey key, RK_S64 *val, RK_S64 default_val);
MPP_RET mpp_task_meta_get_ptr(MppTask task, MppMetaKey key, void **val, void *default_val);
MPP_RET mpp_task_meta_get_frame(MppTask task, MppMetaKey key, MppFrame *frame);
MPP_RET mpp_task_meta_get_packet(MppTask task, MppMetaKey key, MppPacket *packet);
MPP_RET mpp_task_meta_get_buffer(MppTask task, MppMetaKey key, MppBuffer *buffer);

#ifdef __cplusplus
}
#endif

#endif
