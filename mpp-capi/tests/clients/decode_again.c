/* A player that flags a clip's last packet as the end, and plays it again without a reset. */

#include "harness.h"

/* More streams than the decoder's queues hold. */
enum { ROUNDS = 10 };

static int ends;

static void take_frame(Context decoder)
{
    MppFrame frame = NULL;
    if (CALL(decoder, decode_get_frame, &frame) == MPP_ERR_TIMEOUT)
        return;
    ends += use_frame(decoder, frame);
}

static void play(Context decoder, int flagged)
{
    for (int index = 0; index <= flagged; index++) {
        MppPacket packet = input_packet(index);
        if (index == flagged)
            OK(mpp_packet_set_eos(packet));
        for (MPP_RET code; (code = CALL(decoder, decode_put_packet, packet)); take_frame(decoder))
            EXPECT(MPP_ERR_BUFFER_FULL, code);
        OK(mpp_packet_deinit(&packet));
    }
}

static void a_blocking_put_needs_no_get_to_end_the_old_stream(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(decoder, MPP_SET_INPUT_TIMEOUT, -1);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, -1);
    int pictures = 0;
    for (int round = 0; round < ROUNDS; round++) {
        MppFrame frame;
        MppPacket packet = input_packet(0);
        OK(mpp_packet_set_eos(packet) | CALL(decoder, decode_put_packet, packet) | mpp_packet_deinit(&packet));
        if (round == 0) {
            OK(CALL(decoder, decode_get_frame, &frame));
            CHECK(mpp_frame_get_info_change(frame));
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL) | mpp_frame_deinit(&frame));
        }
    }
    for (int ended = 0; ended < ROUNDS;) {
        MppFrame frame;
        OK(CALL(decoder, decode_get_frame, &frame));
        ended += mpp_frame_get_eos(frame);
        pictures += mpp_frame_get_buffer(frame) != NULL;
        OK(mpp_frame_deinit(&frame));
    }
    EXPECT(ROUNDS, pictures);
    OK(mpp_destroy(decoder.ctx));
}

/* Nobody answers the info change, so the old stream cannot end. */
static void a_blocking_put_gives_up_when_the_old_stream_needs_the_program(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(decoder, MPP_SET_INPUT_TIMEOUT, -1);
    MPP_RET code = MPP_OK;
    for (int round = 0; code == MPP_OK; round++) {
        MppPacket packet = input_packet(0);
        OK(mpp_packet_set_eos(packet));
        code = CALL(decoder, decode_put_packet, packet);
        OK(mpp_packet_deinit(&packet));
        CHECK(round <= 4);
    }
    EXPECT(MPP_ERR_BUFFER_FULL, code);
    OK(mpp_destroy(decoder.ctx));
}

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, 1);
    ends = 0;
    play(decoder, input_count - 1);
    play(decoder, input_count);
    while (ends < 2)
        take_frame(decoder);

    /* That end was an empty packet, so nothing follows it. */
    MppFrame frame;
    CHECK(offer_packet(decoder, 0));
    EXPECT(MPP_ERR_TIMEOUT, CALL(decoder, decode_get_frame, &frame));
    OK(mpp_destroy(decoder.ctx));
    a_blocking_put_needs_no_get_to_end_the_old_stream();
    /* It takes a second, which is too long for a run of many cycles. That has only a few packets. */
    if (input_count > 2)
        a_blocking_put_gives_up_when_the_old_stream_needs_the_program();
}
