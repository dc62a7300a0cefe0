/* Frames whose OSD is more than its structure holds, is given by both keys, or misses the picture. */

#include "harness.h"

enum { WHITE = 0, BLACK = 7 };

static MppBuffer filled(int index)
{
    MppBuffer buffer;
    OK(mpp_buffer_get(NULL, &buffer, 4 * 256));
    memset(mpp_buffer_get_ptr(buffer), index, 4 * 256);
    return buffer;
}

void run(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    apply(encoder, usual_keys(&encoder));

    /* The top two rows of macroblocks are white. */
    MppEncOSDData first = {.buf = filled(WHITE), .num_region = 9};
    for (int index = 0; index < 8; index++)
        first.region[index] =
            (MppEncOSDRegion){.enable = 1, .start_mb_x = index % 4, .start_mb_y = index / 4, .num_mb_x = 1, .num_mb_y = 1};
    /* The bottom right corner is black. */
    MppBuffer black = filled(BLACK);
    MppEncOSDData2 second = {.num_region = 2, .region = {
        {.enable = 1, .start_mb_x = 3, .start_mb_y = 2, .num_mb_x = 2, .num_mb_y = 2, .buf = black},
        {.enable = 1, .start_mb_x = 9, .num_mb_x = 1, .num_mb_y = 1, .buf = black},
    }};

    for (int index = 0; index < 2; index++) {
        MppPacket packet;
        MppFrame frame = new_picture(NULL, index);
        OK(mpp_meta_set_ptr(mpp_frame_get_meta(frame), KEY_OSD_DATA, &first));
        OK(mpp_meta_set_ptr(mpp_frame_get_meta(frame), KEY_OSD_DATA2, &second));
        OK(CALL(encoder, encode, frame, &packet));
        emit_packet(packet);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
    OK(mpp_buffer_put(first.buf) | mpp_buffer_put(black));
    OK(mpp_destroy(encoder.ctx));
}
