/* The encoders of ffmpeg-rockchip and GStreamer: the library keeps each frame until its packet brings it back. */

#include "harness.h"

static char caption[] = "a caption of the client's";

static void take_packet(MppPacket packet, int index)
{
    MppFrame frame;
    OK(mpp_meta_get_frame(mpp_packet_get_meta(packet), KEY_INPUT_FRAME, &frame));
    EXPECT(index, mpp_frame_get_pts(frame));
    OK(mpp_frame_deinit(&frame));
    EXPECT(index % 8 == 0, packet_number(packet, KEY_OUTPUT_INTRA));
    RK_S32 qp = packet_number(packet, KEY_ENC_AVERAGE_QP);
    CHECK(qp >= 12 && qp <= 44);
    CHECK(memmem(mpp_packet_get_pos(packet), mpp_packet_get_length(packet), caption, strlen(caption)));
    emit_packet(packet);
    OK(mpp_packet_deinit(&packet));
}

void run(void)
{
    Context encoder = create();
    SET_NUMBER(encoder, MPP_SET_INPUT_TIMEOUT, MPP_TIMEOUT_NON_BLOCK);
    SET_NUMBER(encoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_NON_BLOCK);
    OK(mpp_init(encoder.ctx, MPP_CTX_ENC, MPP_VIDEO_CodingAVC));
    MppEncCfg config = usual_keys(&encoder);
    SET_KEY(config, "rc:qp_init", -1);
    SET_KEY(config, "rc:qp_min", 12);
    SET_KEY(config, "rc:qp_max", 44);
    SET_KEY(config, "rc:qp_min_i", 12);
    SET_KEY(config, "rc:qp_max_i", 44);
    SET_KEY(config, "rc:qp_ip", 2);
    SET_KEY(config, "rc:max_reenc_times", 1);
    SET_KEY(config, "h264:profile", 100);
    SET_KEY(config, "h264:level", 0);
    SET_KEY(config, "h264:cabac_en", 1);
    SET_KEY(config, "h264:trans8x8", 1);
    SET_KEY(config, "h264:prefix_mode", 0);
    SET_KEY(config, "prep:rotation", MPP_ENC_ROT_0);
    SET_KEY(config, "prep:range_out", MPP_FRAME_RANGE_JPEG);
    SET_KEY(config, "jpeg:q_factor", 80);
    apply(encoder, config);
    SET_NUMBER(encoder, MPP_ENC_SET_HEADER_MODE, MPP_ENC_HEADER_MODE_EACH_IDR);

    MppBufferGroup group;
    MppPacket packet;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DRM | MPP_BUFFER_FLAGS_CACHABLE));
    EXPECT(MPP_NOK, CALL(encoder, encode_get_packet, &packet));
    SET_NUMBER(encoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    MppEncUserDataFull message = {strlen(caption), (RK_U8 *)"0123456789abcdef", caption};
    MppEncUserDataSet messages = {1, &message};
    int taken = 0;
    for (int index = 0; index < picture_count; index++) {
        MppFrame frame = new_picture(group, index);
        OK(mpp_meta_set_ptr(mpp_frame_get_meta(frame), KEY_USER_DATAS, &messages));
        for (MPP_RET code; (code = CALL(encoder, encode_put_frame, frame)); take_packet(packet, taken++)) {
            EXPECT(MPP_NOK, code);
            OK(CALL(encoder, encode_get_packet, &packet));
        }
    }
    for (; taken < picture_count; take_packet(packet, taken++))
        OK(CALL(encoder, encode_get_packet, &packet));

    /* This frame is still the library's at the end, so the library frees it. */
    OK(CALL(encoder, encode_put_frame, new_picture(group, 0)));
    OK(mpp_destroy(encoder.ctx));
    OK(mpp_buffer_group_put(group));
}
