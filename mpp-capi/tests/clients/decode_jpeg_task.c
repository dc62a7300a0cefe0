/* The JPEG decoders of GStreamer and of Rockchip's demo: a task carries the packet and the program's frame. */

#include "harness.h"

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingMJPEG);
    SET_NUMBER(decoder, MPP_DEC_SET_OUTPUT_FORMAT, MPP_FMT_YUV420SP_VU);
    MppFrame frame = new_target(), back;
    OK(mpp_meta_set_s32(mpp_frame_get_meta(frame), KEY_TEMPORAL_ID, 1));
    for (int index = 0; index <= input_count; index++) {
        MppTask task;
        MppPacket packet = buffered_input_packet(index), returned;
        /* GStreamer's frame for the end of the stream has no buffer. */
        if (index == input_count)
            mpp_frame_set_buffer(frame, NULL);
        OK(CALL(decoder, poll, MPP_PORT_INPUT, MPP_POLL_BLOCK));
        OK(CALL(decoder, dequeue, MPP_PORT_INPUT, &task));
        OK(mpp_task_meta_set_packet(task, KEY_INPUT_PACKET, packet));
        OK(mpp_task_meta_set_frame(task, KEY_OUTPUT_FRAME, frame));
        OK(CALL(decoder, enqueue, MPP_PORT_INPUT, task));

        OK(CALL(decoder, poll, MPP_PORT_OUTPUT, MPP_POLL_BLOCK));
        OK(CALL(decoder, dequeue, MPP_PORT_OUTPUT, &task));
        OK(mpp_task_meta_get_frame(task, KEY_OUTPUT_FRAME, &back));
        OK(CALL(decoder, enqueue, MPP_PORT_OUTPUT, task));
        CHECK(back == frame && mpp_frame_get_pts(frame) == index);
        EXPECT(MPP_FMT_YUV420SP_VU, mpp_frame_get_fmt(frame));
        EXPECT(1, mpp_meta_size(mpp_frame_get_meta(frame)));
        EXPECT(index == input_count, emit_outcome(frame));

        /* The input task comes back with the packet, and goes round once more without it. */
        OK(CALL(decoder, poll, MPP_PORT_INPUT, MPP_POLL_BLOCK));
        OK(CALL(decoder, dequeue, MPP_PORT_INPUT, &task));
        OK(mpp_task_meta_get_packet(task, KEY_INPUT_PACKET, &returned));
        OK(CALL(decoder, enqueue, MPP_PORT_INPUT, task));
        CHECK(returned == packet);
        OK(mpp_packet_deinit(&packet));
    }
    OK(mpp_destroy(decoder.ctx) | mpp_frame_deinit(&frame));
}
