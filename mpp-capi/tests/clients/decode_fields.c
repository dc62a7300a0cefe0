/* A decoder that deinterlaces. */

#include "harness.h"

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(decoder, MPP_DEC_SET_ENABLE_DEINTERLACE, 1);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    pthread_t feeder;
    OK(pthread_create(&feeder, NULL, feed, &decoder));
    for (int ended = 0; !ended;) {
        MppFrame frame;
        OK(CALL(decoder, decode_get_frame, &frame));
        if (mpp_frame_get_info_change(frame))
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        else
            ended = emit_outcome(frame);
        OK(mpp_frame_deinit(&frame));
    }
    OK(pthread_join(feeder, NULL));
    OK(mpp_destroy(decoder.ctx));
}
