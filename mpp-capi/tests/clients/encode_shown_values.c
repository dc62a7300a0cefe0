/* Gives a stream's first picture as it is, and then with each of some keys set to the very value that it shows. */

#include "harness.h"

static MppPacket first_picture(Context encoder, MppEncCfg config)
{
    apply(encoder, config);
    MppFrame frame = new_picture(NULL, 0);
    MppPacket packet;
    OK(CALL(encoder, encode, frame, &packet));
    OK(mpp_frame_deinit(&frame) | mpp_destroy(encoder.ctx));
    return packet;
}

static void encode_with(const char *key)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    if (key) {
        RK_S32 shown;
        OK(mpp_enc_cfg_get_s32(config, key, &shown));
        SET_KEY(config, key, shown);
    }
    MppPacket packet = first_picture(encoder, config);
    emit_packet(packet);
    OK(mpp_packet_deinit(&packet));
}

/* rknn's fixed QP, whose offset for intra pictures counts only as far as their bounds allow. */
static int fixed_intra_qp(int least)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    SET_KEY(config, "rc:mode", MPP_ENC_RC_MODE_FIXQP);
    SET_KEY(config, "rc:qp_init", 20);
    SET_KEY(config, "rc:qp_min_i", least);
    SET_KEY(config, "rc:qp_max_i", 20);
    SET_KEY(config, "rc:qp_ip", 2);
    MppPacket packet = first_picture(encoder, config);
    int qp = packet_number(packet, KEY_ENC_AVERAGE_QP);
    OK(mpp_packet_deinit(&packet));
    return qp;
}

void run(void)
{
    EXPECT(20, fixed_intra_qp(20));
    EXPECT(18, fixed_intra_qp(10));
    const char *keys[] = {NULL, "h264:poc_type", "h264:log2_max_frm_num", "h264:gaps_not_allowed", "rc:qp_init"};
    for (size_t index = 0; index < sizeof(keys) / sizeof(*keys); index++)
        encode_with(keys[index]);
}
