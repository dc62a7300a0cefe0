/* Marks and uses long-term pictures that no key has announced, and reads the bit rate of the last second. */

#include "harness.h"

enum { RATE = 5, MARKED = 2, ALSO_MARKED = 3, USES = 9 };

static void encode(MppCodingType coding, int refreshes)
{
    Context encoder = open_context(MPP_CTX_ENC, coding);
    MppEncCfg config = usual_keys(&encoder);
    SET_KEY(config, "rc:gop", 100);
    SET_KEY(config, "rc:fps_in_num", RATE);
    SET_KEY(config, "rc:fps_out_num", RATE);
    SET_KEY(config, "rc:refresh_en", refreshes);
    SET_KEY(config, "rc:refresh_num", refreshes);
    apply(encoder, config);
    int bits[12];
    for (int index = 0; index < picture_count; index++) {
        MppPacket packet;
        MppFrame frame = new_picture(NULL, index);
        int mark = index == MARKED ? 0 : index == ALSO_MARKED ? 1 : -1, kept = -1;
        OK(mpp_meta_set_s32(mpp_frame_get_meta(frame), KEY_ENC_MARK_LTR, mark));
        OK(mpp_meta_set_s32(mpp_frame_get_meta(frame), KEY_ENC_USE_LTR, index == USES ? 0 : -1));
        OK(CALL(encoder, encode, frame, &packet));
        emit_packet(packet);

        /* The first mark needs new headers. Under intra refresh there are no long-term pictures, but none is lost. */
        mpp_meta_get_s32(mpp_packet_get_meta(packet), KEY_LONG_REF_IDX, &kept);
        EXPECT(refreshes ? -1 : mark, kept);
        EXPECT(index == 0 || (index == MARKED && !refreshes), packet_number(packet, KEY_OUTPUT_INTRA));

        int sum = 0, count = 0;
        bits[index] = 8 * mpp_packet_get_length(packet);
        for (; count < RATE && count <= index; count++)
            sum += bits[index - count];
        CHECK(abs(packet_number(packet, KEY_ENC_BPS_RT) - sum * RATE / count) <= 1);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
    OK(mpp_destroy(encoder.ctx));
}

void run(void)
{
    encode(MPP_VIDEO_CodingAVC, 0);
    encode(MPP_VIDEO_CodingHEVC, 0);
    encode(MPP_VIDEO_CodingAVC, 1);
}
