/* GStreamer's decoder: an avcC record, two threads, and an internal group's buffers imported into an external one. */

#include "harness.h"

void run(void)
{
    Context decoder = create();
    SET_NUMBER(decoder, MPP_DEC_SET_PARSER_FAST_MODE, 1);
    OK(mpp_init(decoder.ctx, MPP_CTX_DEC, MPP_VIDEO_CodingAVC));
    OK(CALL(decoder, control, MPP_DEC_SET_DISABLE_ERROR, NULL));
    SET_NUMBER(decoder, MPP_SET_INPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    MppBufferGroup group, views;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DRM));
    OK(mpp_buffer_group_get_external(&views, MPP_BUFFER_TYPE_DRM));
    OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, group));
    pthread_t feeder;
    OK(pthread_create(&feeder, NULL, feed_with_record, &decoder));
    for (int shown = 0, ended = 0; !ended;) {
        MppFrame frame;
        OK(CALL(decoder, decode_get_frame, &frame));
        ended = mpp_frame_get_eos(frame);
        if (mpp_frame_get_info_change(frame)) {
            EXPECT(mpp_frame_get_hor_stride(frame), mpp_frame_get_hor_stride_pixel(frame));
            EXPECT(0, mpp_frame_get_offset_x(frame) | mpp_frame_get_offset_y(frame));
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        } else if (!ended) {
            if (shown++ == 0) {
                EXPECT(1, mpp_frame_get_pts(frame));
                EXPECT(MPP_FRAME_RANGE_JPEG, mpp_frame_get_color_range(frame));
                EXPECT(MPP_FRAME_SPC_BT709, mpp_frame_get_colorspace(frame));
                CHECK(mpp_frame_get_sar(frame).num == 4 && mpp_frame_get_sar(frame).den == 3);
            }
            MppBuffer view, buffer = mpp_frame_get_buffer(frame);
            MppBufferInfo info = {MPP_BUFFER_TYPE_DRM, mpp_buffer_get_size(buffer), .fd = mpp_buffer_get_fd(buffer)};
            OK(mpp_buffer_import_with_tag(views, &info, &view, NULL, __func__));
            OK(mpp_buffer_set_index(view, shown));
            emit_frame(frame, mpp_buffer_get_ptr(view));
            OK(mpp_buffer_put(view));
            OK(mpp_buffer_group_clear(views));
        }
        OK(mpp_frame_deinit(&frame));
    }
    OK(pthread_join(feeder, NULL));
    OK(CALL(decoder, reset));
    OK(mpp_destroy(decoder.ctx));
    OK(mpp_buffer_group_put(views));
    OK(mpp_buffer_group_put(group));
}
