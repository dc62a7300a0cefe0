/* The three things that MPP_EXACT changes. For each, the output shows which way the library went. */

#include "harness.h"

/*
 * Asks for I420, and flags this packet as the end. With room for one buffer, no picture can wait for the next. The
 * record has the pictures, whether the last frame was one, and their format.
 */
static void decode(int last, int buffers)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    MppBufferGroup group;
    RK_S32 pictures = 0, ends_on_picture = 0, format = -1;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DRM) | mpp_buffer_group_limit_config(group, 0, buffers));
    OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, group));
    SET_NUMBER(decoder, MPP_DEC_SET_OUTPUT_FORMAT, MPP_FMT_YUV420P);
    for (int sent = 0, ended = 0; !ended;) {
        MppPacket packet = input_packet(sent);
        if (sent == last)
            OK(mpp_packet_set_eos(packet));
        if (sent <= last && CALL(decoder, decode_put_packet, packet) == MPP_OK)
            sent++;
        OK(mpp_packet_deinit(&packet));

        /* A get that blocks for ever shows a picture that was held back for good. */
        MppFrame frame;
        SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, sent > last ? MPP_TIMEOUT_BLOCK : MPP_TIMEOUT_NON_BLOCK);
        OK(CALL(decoder, decode_get_frame, &frame));
        if (!frame)
            continue;
        if (mpp_frame_get_info_change(frame))
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        ends_on_picture = mpp_frame_get_buffer(frame) != NULL;
        pictures += ends_on_picture;
        format = ends_on_picture ? (RK_S32)mpp_frame_get_fmt(frame) : format;
        ended = mpp_frame_get_eos(frame);
        OK(mpp_frame_deinit(&frame));
    }
    MppFrame more;
    OK(CALL(decoder, decode_get_frame, &more));
    CHECK(!more);
    emit((RK_S32[]){pictures, ends_on_picture, format}, 3 * sizeof(RK_S32));
    OK(mpp_destroy(decoder.ctx) | mpp_buffer_group_put(group));
}

/* The record is the UUID of the user data. */
static void encode(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    apply(encoder, usual_keys(&encoder));
    MppPacket packet;
    MppFrame frame = new_picture(NULL, 0);
    MppEncUserData message = {7, "caption"};
    OK(mpp_meta_set_ptr(mpp_frame_get_meta(frame), KEY_USER_DATA, &message) | CALL(encoder, encode, frame, &packet));
    char *found = memmem(mpp_packet_get_pos(packet), mpp_packet_get_length(packet), message.pdata, message.len);
    CHECK(found);
    emit(found - 16, 16);
    OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame) | mpp_destroy(encoder.ctx));
}

void run(void)
{
    decode(input_count - 1, 0);
    decode(input_count - 1, 1);
    decode(input_count, 0);
    encode();
}
