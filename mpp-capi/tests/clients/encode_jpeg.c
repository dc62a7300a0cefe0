/* A JPEG encoder. The first five pictures get their quality in different ways, and the rest from a bit rate. */

#include "harness.h"

static void choose_quality(MppEncCfg config, int index)
{
    static RK_U8 steps[64];
    switch (index) {
    case 1:
        SET_KEY(config, "jpeg:q_factor", 90);
        break;
    case 2:
        SET_KEY(config, "jpeg:q_factor", 20);
        SET_KEY(config, "jpeg:quant", 7);
        break;
    case 3:
        memset(steps, 5, sizeof(steps));
        OK(mpp_enc_cfg_set_ptr(config, "jpeg:qtable_y", steps));
        OK(mpp_enc_cfg_set_ptr(config, "jpeg:qtable_u", steps));
        OK(mpp_enc_cfg_set_ptr(config, "jpeg:qtable_v", steps));
        break;
    case 4:
        SET_KEY(config, "jpeg:q_factor", 100);
        break;
    case 5:
        SET_KEY(config, "rc:mode", MPP_ENC_RC_MODE_CBR);
        SET_KEY(config, "rc:bps_target", 200000);
        SET_KEY(config, "jpeg:qf_min", 60);
        SET_KEY(config, "jpeg:qf_max", 95);
    }
}

void run(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingMJPEG);
    MppEncCfg config = usual_keys(&encoder);
    SET_KEY(config, "rc:bps_target", 0);
    SET_KEY(config, "h264:profile", 100);
    apply(encoder, config);
    for (int index = 0; index < picture_count; index++) {
        MppPacket packet;
        RK_S32 is_intra;
        OK(mpp_enc_cfg_init(&config) | CALL(encoder, control, MPP_ENC_GET_CFG, config));
        choose_quality(config, index);
        apply(encoder, config);
        MppFrame frame = new_picture(NULL, index);
        OK(CALL(encoder, encode_put_frame, frame));
        OK(CALL(encoder, encode_get_packet, &packet));
        EXPECT(MPP_NOK, mpp_meta_get_s32(mpp_packet_get_meta(packet), KEY_OUTPUT_INTRA, &is_intra));
        emit_packet(packet);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
    OK(mpp_destroy(encoder.ctx));
}
