/* ffmpeg-rockchip offers its end until that is taken, and fetches nothing meanwhile, so a full decoder must take it. */

#include "harness.h"

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    /* It fills up, since its info change has no answer yet. */
    for (int index = 0; offer_packet(decoder, index); index++)
        CHECK(index < 4);
    CHECK(offer_packet(decoder, input_count));
    for (int ended = 0; !ended;) {
        MppFrame frame;
        OK(CALL(decoder, decode_get_frame, &frame));
        ended = mpp_frame_get_eos(frame);
        if (mpp_frame_get_info_change(frame))
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        else if (!ended)
            emit_frame(frame, NULL);
        OK(mpp_frame_deinit(&frame));
    }
    OK(mpp_destroy(decoder.ctx));
}
