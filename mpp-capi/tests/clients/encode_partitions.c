/* rknn's encoder: a bare configuration, a borrowed descriptor, the program's own packet, motion, and slices. */

#include "harness.h"

enum { COLUMNS = WIDTH / 16, MACROBLOCK_ROWS = ROWS / 16, MOTION_SIZE = 4 * COLUMNS * MACROBLOCK_ROWS };

static void set_two_layers(Context encoder)
{
    MppEncRefStFrmCfg steps[] = {
        {0, 0, REF_TO_TEMPORAL_LAYER, 0, 0}, {1, 1, REF_TO_PREV_REF_FRM, 0, 0}, {0, 0, REF_TO_PREV_REF_FRM, 0, 0},
    };
    MppEncRefCfg references;
    OK(mpp_enc_ref_cfg_init(&references));
    /* Like Rockchip's demo, it makes room for more entries than it adds. */
    OK(mpp_enc_ref_cfg_set_cfg_cnt(references, 1, 8));
    OK(mpp_enc_ref_cfg_add_st_cfg(references, 3, steps));
    OK(mpp_enc_ref_cfg_check(references));
    OK(CALL(encoder, control, MPP_ENC_SET_REF_CFG, references));
    OK(mpp_enc_ref_cfg_deinit(&references));
}

void run(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(encoder, MPP_SET_OUTPUT_TIMEOUT, MPP_POLL_BLOCK);
    MppEncCfg config = usual_keys(NULL);
    SET_KEY(config, "codec:type", MPP_VIDEO_CodingAVC);
    SET_KEY(config, "split:mode", MPP_ENC_SPLIT_BY_CTU);
    SET_KEY(config, "split:arg", COLUMNS);
    SET_KEY(config, "split:out", MPP_ENC_SPLIT_OUT_LOWDELAY);
    apply(encoder, config);
    set_two_layers(encoder);
    /* Writing all the rate settings back leaves the layers. */
    MppEncRcCfg rate;
    OK(CALL(encoder, control, MPP_ENC_GET_RC_CFG, &rate));
    rate.change = MPP_ENC_RC_CFG_CHANGE_ALL;
    OK(CALL(encoder, control, MPP_ENC_SET_RC_CFG, &rate));

    MppBuffer stream, motion;
    OK(mpp_buffer_get(NULL, &stream, PICTURE_SIZE));
    OK(mpp_buffer_get(NULL, &motion, MOTION_SIZE));
    MppBufferInfo info = {MPP_BUFFER_TYPE_EXT_DMA, PICTURE_SIZE, .fd = new_descriptor(PICTURE_SIZE)};
    for (int index = 0; index < picture_count; index++) {
        MppBuffer buffer;
        MppPacket supplied, packet;
        OK(mpp_buffer_import(&buffer, &info));
        draw_picture(mpp_buffer_get_ptr(buffer), index);
        MppFrame frame = frame_in(buffer, index);
        OK(mpp_packet_init_with_buffer(&supplied, stream));
        mpp_packet_set_length(supplied, 0);
        OK(mpp_meta_set_packet(mpp_frame_get_meta(frame), KEY_OUTPUT_PACKET, supplied));
        OK(mpp_meta_set_buffer(mpp_frame_get_meta(frame), KEY_MOTION_INFO, motion));
        memset(mpp_buffer_get_ptr(motion), 0xff, MOTION_SIZE);
        OK(CALL(encoder, encode_put_frame, frame));
        OK(mpp_frame_deinit(&frame));

        RK_U8 *start = mpp_buffer_get_ptr(stream), *end = start;
        for (int row = 0; row < MACROBLOCK_ROWS; row++) {
            OK(CALL(encoder, encode_get_packet, &packet));
            CHECK(mpp_packet_is_partition(packet) && mpp_packet_get_pos(packet) == end);
            EXPECT(row == 0, mpp_packet_is_soi(packet));
            EXPECT(row == MACROBLOCK_ROWS - 1, mpp_packet_is_eoi(packet));
            end += mpp_packet_get_length(packet);
            if (mpp_packet_is_eoi(packet)) {
                CHECK(packet == supplied);
                EXPECT(index % 2, packet_number(packet, KEY_TEMPORAL_ID));
                OK(mpp_meta_get_buffer(mpp_packet_get_meta(packet), KEY_MOTION_INFO, &buffer));
                CHECK(buffer == motion);
                CHECK(((MppEncMDBlkInfo *)mpp_buffer_get_ptr(motion))[MOTION_SIZE / 4 - 1].sad < 0x7fff);
            }
            OK(mpp_packet_deinit(&packet));
        }
        emit(start, end - start);
    }
    OK(mpp_destroy(encoder.ctx));
    OK(mpp_buffer_put(stream) | mpp_buffer_put(motion) | close(info.fd));
}
