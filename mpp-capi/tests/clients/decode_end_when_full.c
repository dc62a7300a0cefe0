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
        ended = use_frame(decoder, frame);
    }
    OK(mpp_destroy(decoder.ctx));
}
