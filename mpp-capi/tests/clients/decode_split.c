/* PixelPilot's decoder: a byte stream cut anywhere, frames at once, and its own descriptors, in two threads. */

#include "harness.h"

enum { BUFFERS = 8 };

void run(void)
{
    Context decoder = create();
    MppDecCfg config;
    RK_U32 is_split;
    OK(mpp_dec_cfg_init(&config));
    OK(CALL(decoder, control, MPP_DEC_GET_CFG, config));
    OK(mpp_dec_cfg_set_u32(config, "base:split_parse", 1));
    OK(CALL(decoder, control, MPP_DEC_SET_CFG, config));
    SET_NUMBER(decoder, MPP_DEC_SET_DISABLE_ERROR, 0xffff);
    OK(mpp_init(decoder.ctx, MPP_CTX_DEC, MPP_VIDEO_CodingAVC));
    OK(CALL(decoder, control, MPP_DEC_GET_CFG, config));
    OK(mpp_dec_cfg_get_u32(config, "base:split_parse", &is_split));
    EXPECT(1, is_split);
    OK(mpp_dec_cfg_deinit(config));
    SET_NUMBER(decoder, MPP_DEC_SET_PARSER_SPLIT_MODE, 0xffff);
    SET_NUMBER(decoder, MPP_DEC_SET_IMMEDIATE_OUT, 0xffff);
    SET_NUMBER(decoder, MPP_DEC_SET_ENABLE_FAST_PLAY, 0xffff);
    SET_NUMBER(decoder, MPP_DEC_SET_PARSER_FAST_MODE, 0);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_BLOCK, MPP_POLL_BLOCK);
    pthread_t feeder;
    OK(pthread_create(&feeder, NULL, feed, &decoder));

    MppBufferGroup group;
    OK(mpp_buffer_group_get_external(&group, MPP_BUFFER_TYPE_EXT_DMA));
    int descriptors[BUFFERS] = {0};
    for (int shown = 0, ended = 0; !ended;) {
        MppFrame frame;
        OK(CALL(decoder, decode_get_frame, &frame));
        ended = mpp_frame_get_eos(frame);
        if (mpp_frame_get_info_change(frame)) {
            /* The buffers come after the answer, and are sized by the program's own rule. */
            size_t size = 2 * mpp_frame_get_hor_stride(frame) * mpp_frame_get_ver_stride(frame);
            OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, group));
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
            for (int index = 0; index < BUFFERS; index++) {
                descriptors[index] = new_descriptor(size);
                MppBufferInfo info = {MPP_BUFFER_TYPE_EXT_DMA, size, .fd = descriptors[index], .index = index};
                OK(mpp_buffer_commit(group, &info));
            }
        } else if (!ended) {
            MppBufferInfo info;
            OK(mpp_buffer_info_get(mpp_frame_get_buffer(frame), &info));
            EXPECT(descriptors[info.index], info.fd);
            EXPECT(2 * (shown++ % 10), mpp_frame_get_poc(frame));
            emit_frame(frame, NULL);
        }
        OK(mpp_frame_deinit(&frame));
    }
    OK(pthread_join(feeder, NULL));
    OK(mpp_destroy(decoder.ctx));
    OK(mpp_buffer_group_put(group));
    for (int index = 0; index < BUFFERS; index++)
        OK(close(descriptors[index]));
}
