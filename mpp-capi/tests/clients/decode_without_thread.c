/* Rockchip's demo of decoding without a thread, with the helpers that such demos use and rknn's group of 24. */

#define MODULE_TAG "demo"

#include "harness.h"

#include <rockchip/mpp_common.h>
#include <rockchip/mpp_debug.h>
#include <rockchip/mpp_env.h>
#include <rockchip/mpp_mem.h>
#include <rockchip/mpp_time.h>

/* Says whether the frame ends the stream. */
static int take(Context decoder, MppBufferGroup group, MppFrame frame)
{
    int ended = mpp_frame_get_eos(frame);
    if (mpp_frame_get_info_change(frame)) {
        EXPECT(MPP_ALIGN(mpp_frame_get_width(frame), 16), mpp_frame_get_hor_stride(frame));
        OK(mpp_buffer_group_clear(group));
        OK(mpp_buffer_group_limit_config(group, mpp_frame_get_buf_size(frame), 24));
        OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, group));
        OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
    } else if (!ended) {
        CHECK(mpp_buffer_group_usage(group) >= mpp_frame_get_buf_size(frame));
        emit_frame(frame, NULL);
    }
    OK(mpp_frame_deinit(&frame));
    return ended;
}

void run(void)
{
    RK_S64 start = mpp_time();
    RK_U32 *number = mpp_calloc(RK_U32, 1);
    OK(mpp_env_get_u32("demo_unset", number, 7));
    EXPECT(7, *number);
    MPP_FREE(number);

    Context decoder = create();
    OK(CALL(decoder, control, MPP_SET_DISABLE_THREAD, NULL));
    OK(mpp_init(decoder.ctx, MPP_CTX_DEC, MPP_VIDEO_CodingAVC));
    MppBufferGroup group;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_ION));
    for (int index = 0, ended = 0; !ended; index++) {
        CHECK(index <= input_count);
        MppPacket packet = input_packet(index);
        MppFrame frame;
        do {
            OK(CALL(decoder, decode, packet, &frame));
            ended = frame && take(decoder, group, frame);
        } while (mpp_packet_get_length(packet) > 0 || (index == input_count && frame && !ended));
        OK(mpp_packet_deinit(&packet));
    }
    EXPECT(1, entries_of("/proc/self/task"));
    OK(mpp_destroy(decoder.ctx));
    OK(mpp_buffer_group_put(group));
    mpp_assert(mpp_time() > start);
}
