/* A recorder with constant quality and look-ahead, whose calls all block, and which has one buffer for its pictures. */

#include "harness.h"

enum { LOOK_AHEAD = 10 };

static int taken, overtaken;
static RK_S64 last_pts, last_dts;

/* Emits the next packet, if there is one, and says whether it is marked as the end. */
static int take(Context encoder)
{
    MppPacket packet;
    OK(CALL(encoder, encode_get_packet, &packet));
    if (!packet)
        return 0;
    RK_S64 pts = mpp_packet_get_pts(packet), dts = mpp_packet_get_dts(packet);
    CHECK(dts <= pts && (taken == 0 || dts > last_dts));
    EXPECT(pts == 0, packet_number(packet, KEY_OUTPUT_INTRA));
    overtaken += taken > 0 && pts < last_pts;
    last_pts = pts, last_dts = dts, taken++;
    int is_end = mpp_packet_get_eos(packet);
    emit_packet(packet);
    OK(mpp_packet_deinit(&packet));
    return is_end;
}

void run(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    SET_KEY(config, "rc:mode", 16);
    SET_KEY(config, "rc:crf", 14);
    SET_KEY(config, "rc:gop", 60);
    SET_KEY(config, "rc:scene_cut", 0);
    SET_KEY(config, "rc:lookahead", LOOK_AHEAD);
    SET_KEY(config, "h264:profile", 100);
    apply(encoder, config);
    SET_NUMBER(encoder, MPP_SET_OUTPUT_TIMEOUT, MPP_POLL_BLOCK);

    MppBuffer buffer;
    OK(mpp_buffer_get(NULL, &buffer, PICTURE_SIZE));
    taken = overtaken = 0;
    for (int index = 0; index < picture_count; index++) {
        int is_last = index == picture_count - 1;
        draw_picture(mpp_buffer_get_ptr(buffer), index);
        OK(mpp_buffer_inc_ref(buffer));
        MppFrame frame = frame_in(buffer, index);
        mpp_frame_set_eos(frame, is_last);
        OK(CALL(encoder, encode_put_frame, frame));
        OK(mpp_frame_deinit(&frame));
        memset(mpp_buffer_get_ptr(buffer), 0, PICTURE_SIZE);
        if (!is_last) {
            CHECK(!take(encoder));
            EXPECT(index < LOOK_AHEAD ? 0 : index - LOOK_AHEAD + 1, taken);
        }
    }
    for (int left = picture_count - taken; left > 0; left--)
        EXPECT(left == 1, take(encoder));
    EXPECT(picture_count, taken);
    CHECK(overtaken > 0 || picture_count < LOOK_AHEAD);
    OK(mpp_buffer_put(buffer));
    OK(mpp_destroy(encoder.ctx));
}
