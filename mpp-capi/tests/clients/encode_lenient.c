/* Settings that MPP takes unchecked, the keys of its newer releases, and a reference structure that is refused. */

#include "harness.h"

#include <rockchip/mpp_time.h>

static RK_S32 shown(Context encoder, const char *key)
{
    MppEncCfg config;
    RK_S32 number;
    OK(mpp_enc_cfg_init(&config) | CALL(encoder, control, MPP_ENC_GET_CFG, config));
    OK(mpp_enc_cfg_get_s32(config, key, &number) | mpp_enc_cfg_deinit(config));
    return number;
}

/* Codes a stream with this key, and emits its first packet. The second picture asks for an IDR if `asks` is set. */
static int count_intra_pictures(const char *key, int number, int asks)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    SET_KEY(config, key, number);
    apply(encoder, config);
    EXPECT(number, shown(encoder, key));
    int intra = 0;
    for (int index = 0; index < picture_count; index++) {
        MppPacket packet;
        MppFrame frame = new_picture(NULL, index);
        OK(mpp_meta_set_s32(mpp_frame_get_meta(frame), KEY_INPUT_IDR_REQ, asks && index == 1));
        OK(CALL(encoder, encode, frame, &packet));
        if (index == 0)
            emit_packet(packet);
        intra += packet_number(packet, KEY_OUTPUT_INTRA);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
    OK(mpp_destroy(encoder.ctx));
    return intra;
}

static void a_refused_structure_costs_no_other_key(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    MppEncRefCfg references;
    MppEncRefStFrmCfg in_no_base_layer = {.temporal_id = 1};
    OK(mpp_enc_ref_cfg_init(&references) | mpp_enc_ref_cfg_set_cfg_cnt(references, 0, 1));
    OK(mpp_enc_ref_cfg_add_st_cfg(references, 1, &in_no_base_layer));
    OK(mpp_enc_cfg_set_ptr(config, "rc:ref_cfg", references));
    EXPECT(MPP_NOK, CALL(encoder, control, MPP_ENC_SET_CFG, config));
    CHECK(shown(encoder, "prep:width") == WIDTH && shown(encoder, "rc:gop") == 8);
    OK(mpp_enc_ref_cfg_deinit(&references) | mpp_enc_cfg_deinit(config) | mpp_destroy(encoder.ctx));
}

static void an_empty_get_does_not_spin(void)
{
    Context encoder = create();
    MppPacket packet;
    SET_NUMBER(encoder, MPP_SET_INPUT_TIMEOUT, MPP_TIMEOUT_NON_BLOCK);
    OK(mpp_init(encoder.ctx, MPP_CTX_ENC, MPP_VIDEO_CodingAVC));
    RK_S64 start = mpp_time();
    EXPECT(MPP_NOK, CALL(encoder, encode_get_packet, &packet));
    CHECK(mpp_time() - start >= 1000);
    OK(mpp_destroy(encoder.ctx));
}

void run(void)
{
    EXPECT(1, count_intra_pictures("rc:gop", -1, 0));
    EXPECT(2, count_intra_pictures("rc:gop", 100, 1));
    count_intra_pictures("h264:profile", 578, 0);
    count_intra_pictures("h264:profile", 0, 0);
    count_intra_pictures("h264:vui_en", 0, 0);
    for (int ways = 1; ways <= 3; ways++)
        count_intra_pictures("prep:mirroring", ways, 0);
    a_refused_structure_costs_no_other_key();
    an_empty_get_does_not_spin();
}
