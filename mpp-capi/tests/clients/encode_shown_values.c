/* Gives a stream's first picture as it is, and then with each of some keys set to the very value that it shows. */

#include "harness.h"

static void encode_with(const char *key)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    if (key) {
        RK_S32 shown;
        OK(mpp_enc_cfg_get_s32(config, key, &shown));
        SET_KEY(config, key, shown);
    }
    apply(encoder, config);
    MppFrame frame = new_picture(NULL, 0);
    MppPacket packet;
    OK(CALL(encoder, encode, frame, &packet));
    emit_packet(packet);
    OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame) | mpp_destroy(encoder.ctx));
}

void run(void)
{
    const char *keys[] = {NULL, "h264:poc_type", "h264:log2_max_frm_num", "h264:gaps_not_allowed", "rc:qp_init"};
    for (size_t index = 0; index < sizeof(keys) / sizeof(*keys); index++)
        encode_with(keys[index]);
}
