/* An encoder with MPP's defaults, by the encode entry. It reports the threads that the process then has. */

#include "harness.h"

void run(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    for (int index = 0; index < 2; index++) {
        MppBuffer buffer;
        MppPacket packet;
        OK(mpp_buffer_get(NULL, &buffer, 1280 * 720 * 3 / 2));
        MppFrame frame;
        OK(mpp_frame_init(&frame));
        mpp_frame_set_buffer(frame, buffer);
        OK(mpp_buffer_put(buffer));
        OK(CALL(encoder, encode, frame, &packet));
        CHECK(mpp_packet_get_length(packet) > 0);
        emit_packet(packet);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
    fprintf(stderr, "%d threads\n", entries_of("/proc/self/task"));
    OK(mpp_destroy(encoder.ctx));
}
