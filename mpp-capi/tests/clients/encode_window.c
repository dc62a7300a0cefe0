/* Encodes a window of larger pictures, after a request for the headers has failed. */

#include "harness.h"

enum { LEFT = 16, TOP = 8 };

void run(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    apply(encoder, usual_keys(&encoder));
    MppPacket packet;
    char too_few[4];
    OK(mpp_packet_init(&packet, too_few, sizeof(too_few)));
    CHECK(CALL(encoder, control, MPP_ENC_GET_HDR_SYNC, packet) != MPP_OK);
    OK(mpp_packet_deinit(&packet));
    for (int index = 0; index < picture_count; index++) {
        /* The ramp rises by 8 a picture, and by 1 a row or a column. */
        MppFrame frame = new_picture(NULL, index - (LEFT + TOP) / 8);
        mpp_frame_set_offset_x(frame, LEFT);
        mpp_frame_set_offset_y(frame, TOP);
        OK(CALL(encoder, encode, frame, &packet));
        emit_packet(packet);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
    OK(mpp_destroy(encoder.ctx));
}
