/* The JPEG decoder of ffmpeg-rockchip: the program's frame rides in the packet's meta, and brings the packet back. */

#include "harness.h"

static MppPacket packet_with_frame(int index)
{
    MppPacket packet = buffered_input_packet(index);
    OK(mpp_meta_set_frame(mpp_packet_get_meta(packet), KEY_OUTPUT_FRAME, new_target()));
    return packet;
}

static int take_frame(Context decoder, int index)
{
    MppFrame frame;
    MppPacket packet;
    OK(CALL(decoder, decode_get_frame, &frame));
    OK(mpp_meta_get_packet(mpp_frame_get_meta(frame), KEY_INPUT_PACKET, &packet));
    CHECK(mpp_frame_get_pts(frame) == index && mpp_packet_get_pts(packet) == index);
    int ended = emit_outcome(frame);
    OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    return ended;
}

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingMJPEG);
    SET_NUMBER(decoder, MPP_DEC_SET_PARSER_FAST_MODE, 1);
    SET_NUMBER(decoder, MPP_DEC_SET_ENABLE_DEINTERLACE, 1);
    /* Rockchip's demo asks for this whatever the coding. */
    SET_NUMBER(decoder, MPP_DEC_SET_PARSER_SPLIT_MODE, 1);
    /* It takes a get without a frame for the end, although it allows no time. */
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_NON_BLOCK);
    OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, NULL));
    OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
    int taken = 0;
    for (int index = 0; index <= input_count; index++) {
        MppPacket packet = packet_with_frame(index);
        for (MPP_RET code; (code = CALL(decoder, decode_put_packet, packet)); take_frame(decoder, taken++))
            EXPECT(MPP_ERR_BUFFER_FULL, code);
    }
    while (!take_frame(decoder, taken))
        taken++;
    EXPECT(input_count, taken);

    /* These two are still the library's at the end, so the library frees them. */
    OK(CALL(decoder, decode_put_packet, packet_with_frame(0)));
    OK(mpp_destroy(decoder.ctx));
}
