/* The encoder of MPP's manual: task mode, the structure commands, extra info, SEI, a region of interest and OSD. */

#include "harness.h"

static void configure(Context encoder)
{
    MppEncPrepCfg preparation = {
        .change = MPP_ENC_PREP_CFG_CHANGE_INPUT | MPP_ENC_PREP_CFG_CHANGE_FORMAT,
        .width = WIDTH, .height = HEIGHT, .hor_stride = STRIDE, .ver_stride = ROWS, .format = MPP_FMT_YUV420SP,
    };
    MppEncRcCfg rate = {
        .change = MPP_ENC_RC_CFG_CHANGE_ALL, .rc_mode = MPP_ENC_RC_MODE_CBR, .quality = MPP_ENC_RC_QUALITY_MEDIUM,
        .bps_target = 160000, .bps_max = 170000, .bps_min = 150000, .gop = 8,
        .fps_in_num = 25, .fps_in_denom = 1, .fps_out_num = 25, .fps_out_denom = 1,
    };
    MppEncCodecCfg codec = {.coding = MPP_VIDEO_CodingAVC};
    codec.h264 = (MppEncH264Cfg){
        .change = MPP_ENC_H264_CFG_CHANGE_PROFILE | MPP_ENC_H264_CFG_CHANGE_ENTROPY | MPP_ENC_H264_CFG_CHANGE_QP_LIMIT,
        .profile = 77, .level = 30, .entropy_coding_mode = 1, .qp_init = 24, .qp_min = 16, .qp_max = 40, .qp_max_step = 8,
    };
    OK(CALL(encoder, control, MPP_ENC_SET_PREP_CFG, &preparation));
    OK(CALL(encoder, control, MPP_ENC_SET_RC_CFG, &rate));
    OK(CALL(encoder, control, MPP_ENC_SET_CODEC_CFG, &codec));
    SET_NUMBER(encoder, MPP_ENC_SET_SEI_CFG, MPP_ENC_SEI_MODE_ONE_FRAME);

    memset(&preparation, 0, sizeof(preparation));
    memset(&rate, 0, sizeof(rate));
    memset(&codec, 0, sizeof(codec));
    OK(CALL(encoder, control, MPP_ENC_GET_PREP_CFG, &preparation));
    OK(CALL(encoder, control, MPP_ENC_GET_RC_CFG, &rate));
    OK(CALL(encoder, control, MPP_ENC_GET_CODEC_CFG, &codec));
    CHECK(preparation.ver_stride == ROWS && rate.bps_max == 170000 && rate.qp_max == 40);
    CHECK(codec.h264.profile == 77 && codec.h264.entropy_coding_mode_ex == 1);
}

/* Paints the top left macroblock with a luma of 200, by a region that is clear elsewhere and overhangs two edges. */
static void show_display(Context encoder)
{
    MppEncOSDPlt palette = {0};
    palette.data[3].val = 0xffu << 24 | 150 << 16 | 100 << 8 | 200;
    MppEncOSDPltCfg command = {MPP_ENC_OSD_PLT_CFG_CHANGE_ALL, MPP_ENC_OSD_PLT_TYPE_USERDEF, &palette};
    OK(CALL(encoder, control, MPP_ENC_SET_OSD_PLT_CFG, &command));
    MppEncOSDData display = {.num_region = 1, .region = {{.enable = 1, .num_mb_x = 5, .num_mb_y = 4}}};
    OK(mpp_buffer_get(NULL, &display.buf, 5 * 4 * 256));
    for (int row = 0; row < 16; row++)
        memset((RK_U8 *)mpp_buffer_get_ptr(display.buf) + row * 5 * 16, 3, 16);
    OK(CALL(encoder, control, MPP_ENC_SET_OSD_DATA_CFG, &display));
    OK(mpp_buffer_put(display.buf));
}

void run(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    configure(encoder);
    show_display(encoder);
    MppPacket packet;
    OK(CALL(encoder, control, MPP_ENC_GET_EXTRA_INFO, &packet));
    EXPECT(77, ((RK_U8 *)mpp_packet_get_pos(packet))[5]);
    emit_packet(packet);

    MppEncROIRegion regions[] = {{.w = 2 * WIDTH, .h = HEIGHT, .quality = 19, .abs_qp_en = 1}, {WIDTH, 0, 16, 16}};
    MppEncROICfg interest = {2, regions};
    for (int index = 0; index < picture_count; index++) {
        MppTask task;
        MppFrame frame = new_picture(NULL, index);
        OK(mpp_meta_set_ptr(mpp_frame_get_meta(frame), KEY_ROI_DATA, &interest));
        OK(CALL(encoder, poll, MPP_PORT_INPUT, MPP_POLL_BLOCK));
        OK(CALL(encoder, dequeue, MPP_PORT_INPUT, &task));
        OK(mpp_task_meta_set_frame(task, KEY_INPUT_FRAME, frame));
        OK(CALL(encoder, enqueue, MPP_PORT_INPUT, task));
        OK(CALL(encoder, poll, MPP_PORT_OUTPUT, MPP_POLL_BLOCK));
        OK(CALL(encoder, dequeue, MPP_PORT_OUTPUT, &task));
        OK(mpp_task_meta_get_packet(task, KEY_OUTPUT_PACKET, &packet));
        OK(CALL(encoder, enqueue, MPP_PORT_OUTPUT, task));
        if (index == 0) {
            EXPECT(6, mpp_packet_get_segment_info(packet)->type);
            EXPECT(19, packet_number(packet, KEY_ENC_AVERAGE_QP));
        }
        emit_packet(packet);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
    OK(mpp_destroy(encoder.ctx));
}
