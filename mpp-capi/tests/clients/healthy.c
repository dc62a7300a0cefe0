/* What real clients do in runs that go well, although it fails or has no effect. The library must stay silent. */

#include "harness.h"

static void gstreamer(void)
{
    Context probe = create();
    EXPECT(MPP_NOK, mpp_check_support_format(MPP_CTX_DEC, MPP_VIDEO_CodingAV1));
    EXPECT(MPP_NOK, mpp_init(probe.ctx, MPP_CTX_ENC, MPP_VIDEO_CodingVP8));
    EXPECT(MPP_ERR_INIT, CALL(probe, reset));
    OK(mpp_destroy(probe.ctx));

    MppFrame last;
    OK(mpp_frame_init(&last));
    EXPECT(MPP_ERR_NULL_PTR, mpp_frame_deinit(last));
    OK(mpp_frame_deinit(&last));
}

static void rockchips_demo(void)
{
    static const char *const KEYS[] = {
        "hw:qbias_en", "tune:atl_str", "base:smart_en", "base:smt1_en", "base:smt3_en", "rc:inst_br_lvl",
    };
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    for (size_t index = 0; index < sizeof(KEYS) / sizeof(*KEYS); index++)
        SET_KEY(config, KEYS[index], 1);
    OK(mpp_enc_cfg_set_st(config, "hw:aq_thrd_i", (RK_S32[16]){0}));
    apply(encoder, config);
    OK(mpp_destroy(encoder.ctx));
}

/* It frees the frames whose packets it never took, which the library has done by then. */
static void ffmpeg_rockchip(void)
{
    Context encoder = create();
    SET_NUMBER(encoder, MPP_SET_INPUT_TIMEOUT, MPP_TIMEOUT_NON_BLOCK);
    OK(mpp_init(encoder.ctx, MPP_CTX_ENC, MPP_VIDEO_CodingAVC));
    apply(encoder, usual_keys(&encoder));
    MppFrame frame = new_picture(NULL, 0);
    OK(CALL(encoder, encode_put_frame, frame) | CALL(encoder, reset) | mpp_destroy(encoder.ctx));
    CHECK(!mpp_frame_get_buffer(frame));
    mpp_frame_deinit(&frame);
}

void run(void)
{
    gstreamer();
    rockchips_demo();
    ffmpeg_rockchip();
}
