/* The keys of V4L2 decoders, on a context that decodes in software. */

#include "harness.h"

void run(void)
{
    Context decoder = create();
    MppDecCfg config;
    RK_S32 timeout = 0, in_use = -1;
    OK(mpp_dec_cfg_init(&config) | mpp_dec_cfg_set_ptr(config, "v4l2:device", "/mock/video3"));
    OK(mpp_dec_cfg_set_s32(config, "v4l2:timeout_ms", 250));
    OK(CALL(decoder, control, MPP_DEC_SET_CFG, config));
    OK(mpp_init(decoder.ctx, MPP_CTX_DEC, MPP_VIDEO_CodingAVC));
    OK(CALL(decoder, control, MPP_DEC_GET_CFG, config));
    OK(mpp_dec_cfg_get_s32(config, "v4l2:timeout_ms", &timeout) | mpp_dec_cfg_get_s32(config, "v4l2:in_use", &in_use));
    CHECK(timeout == 250 && in_use == 0);
    OK(mpp_dec_cfg_set_s32(config, "v4l2:in_use", 1));
    CHECK(CALL(decoder, control, MPP_DEC_SET_CFG, config) != MPP_OK);
    OK(mpp_dec_cfg_set_ptr(config, "v4l2:device", "/mock/video4"));
    CHECK(CALL(decoder, control, MPP_DEC_SET_CFG, config) != MPP_OK);
    OK(mpp_dec_cfg_deinit(config) | mpp_destroy(decoder.ctx));
}
