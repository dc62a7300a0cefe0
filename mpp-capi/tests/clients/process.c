/* The isp entries: one picture made in the program's frame, and then a stream that is deinterlaced. */

#include "harness.h"

static void convert_one(void)
{
    Context processor = open_context(MPP_CTX_ISP, MPP_VIDEO_CodingUnused);
    MppDecCfg config;
    RK_S32 saturation;
    OK(mpp_dec_cfg_init(&config) | mpp_dec_cfg_set_s32(config, "vpp:saturation", 0));
    OK(CALL(processor, control, MPP_DEC_SET_CFG, config));
    OK(CALL(processor, control, MPP_DEC_GET_CFG, config));
    OK(mpp_dec_cfg_get_s32(config, "vpp:saturation", &saturation) | saturation | mpp_dec_cfg_deinit(config));

    MppFrame source = new_picture(NULL, 0), target = new_target();
    MppBuffer own = mpp_frame_get_buffer(target);
    mpp_frame_set_width(target, WIDTH / 2);
    mpp_frame_set_height(target, HEIGHT / 2);
    mpp_frame_set_hor_stride(target, 96);
    mpp_frame_set_fmt(target, MPP_FMT_YUV422_YUYV);
    OK(CALL(processor, isp, target, source));
    CHECK(mpp_frame_get_buffer(target) == own);
    emit_frame(target, NULL);
    OK(mpp_frame_deinit(&source) | mpp_frame_deinit(&target) | mpp_destroy(processor.ctx));
}

static void *feed_frames(void *processor)
{
    for (int index = 0; index < picture_count; index++) {
        MppFrame frame = new_picture(NULL, index);
        mpp_frame_set_mode(frame, MPP_FRAME_FLAG_PAIRED_FIELD | MPP_FRAME_FLAG_TOP_FIRST);
        mpp_frame_set_eos(frame, index == picture_count - 1);
        OK(CALL(*(Context *)processor, isp_put_frame, frame));
        OK(mpp_frame_deinit(&frame));
    }
    return NULL;
}

static void deinterlace(void)
{
    Context processor = create();
    MppDecCfg config;
    OK(mpp_dec_cfg_init(&config) | mpp_dec_cfg_set_ptr(config, "vpp:deinterlace", "interlaced"));
    OK(CALL(processor, control, MPP_DEC_SET_CFG, config));
    OK(mpp_dec_cfg_deinit(config) | mpp_init(processor.ctx, MPP_CTX_ISP, MPP_VIDEO_CodingUnused));
    SET_NUMBER(processor, MPP_SET_INPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    SET_NUMBER(processor, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    pthread_t feeder;
    OK(pthread_create(&feeder, NULL, feed_frames, &processor));
    for (int ended = 0; !ended;) {
        MppFrame frame;
        OK(CALL(processor, isp_get_frame, &frame));
        ended = emit_outcome(frame);
        OK(mpp_frame_deinit(&frame));
    }
    OK(pthread_join(feeder, NULL));
    OK(mpp_destroy(processor.ctx));
}

void run(void)
{
    convert_one();
    deinterlace();
}
