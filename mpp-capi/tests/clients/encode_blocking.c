/* The encoders of FFmpeg, PixelPilot and libv4l-rkmpp: headers apart, and one imported buffer that is reused at once. */

#include "harness.h"

void run(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    SET_KEY(config, "prep:colorspace", MPP_FRAME_SPC_BT709);
    SET_KEY(config, "rc:stats_time", 2);
    SET_KEY(config, "rc:drop_mode", MPP_ENC_RC_DROP_FRM_DISABLED);
    SET_KEY(config, "h264:qp_min", 10);
    SET_KEY(config, "h264:qp_max", 40);
    apply(encoder, config);
    SET_NUMBER(encoder, MPP_ENC_SET_HEADER_MODE, MPP_ENC_HEADER_MODE_DEFAULT);
    SET_NUMBER(encoder, MPP_ENC_SET_SEI_CFG, MPP_ENC_SEI_MODE_DISABLE);

    RK_U8 headers[256];
    MppPacket packet, copy;
    OK(mpp_packet_init(&packet, headers, sizeof(headers)));
    OK(CALL(encoder, control, MPP_ENC_GET_HDR_SYNC, packet));
    OK(mpp_packet_copy_init(&copy, packet));
    OK(mpp_packet_deinit(&packet));
    memset(headers, 0, sizeof(headers));
    emit_packet(copy);
    OK(mpp_packet_deinit(&copy));

    int own = new_descriptor(PICTURE_SIZE);
    RK_U8 *pixels = mmap(NULL, PICTURE_SIZE, PROT_WRITE, MAP_SHARED, own, 0);
    for (int index = 0; index < picture_count; index++) {
        MppBuffer buffer;
        MppBufferInfo info = {MPP_BUFFER_TYPE_DRM, PICTURE_SIZE, .fd = own};
        draw_picture(pixels, index);
        OK(mpp_buffer_import(&buffer, &info));
        EXPECT(mpp_buffer_get_fd(buffer), info.fd);
        MppFrame frame = frame_in(buffer, index);
        if (index == 3)
            OK(CALL(encoder, control, MPP_ENC_SET_IDR_FRAME, NULL));
        OK(CALL(encoder, encode_put_frame, frame));
        OK(mpp_frame_deinit(&frame));
        memset(pixels, 0, PICTURE_SIZE);

        OK(CALL(encoder, encode_get_packet, &packet));
        const RK_U8 *bytes = mpp_buffer_get_ptr(mpp_packet_get_buffer(packet));
        CHECK(bytes == mpp_packet_get_data(packet) && bytes == mpp_packet_get_pos(packet));
        CHECK(mpp_buffer_get_fd(mpp_packet_get_buffer(packet)) >= 0);
        EXPECT(index, mpp_packet_get_pts(packet));
        EXPECT(index == 0 || index % 8 == 3, packet_number(packet, KEY_OUTPUT_INTRA));
        if (index == 0)
            EXPECT(5, bytes[4] & 31);
        emit_packet(packet);
        OK(mpp_packet_deinit(&packet));
        OK(CALL(encoder, encode_get_packet, &packet));
        CHECK(!packet);
    }
    MppFrame end;
    OK(mpp_frame_init(&end));
    mpp_frame_set_eos(end, 1);
    OK(CALL(encoder, encode_put_frame, end));
    OK(mpp_frame_deinit(&end));
    OK(CALL(encoder, encode_get_packet, &packet));
    CHECK(mpp_packet_get_eos(packet) && mpp_packet_get_length(packet) == 0);
    OK(mpp_packet_deinit(&packet));
    OK(mpp_destroy(encoder.ctx));
    OK(munmap(pixels, PICTURE_SIZE) | close(own));
}
