/* H.265 after an hvcC record. Each frame is preceded by two records: what the getters say of HDR, and its dynamic data. */

#include "harness.h"

static void emit_light(MppFrame frame)
{
    MppFrameMasteringDisplayMetadata display = mpp_frame_get_mastering_display(frame);
    MppFrameContentLightMetadata light = mpp_frame_get_content_light(frame);
    MppFrameHdrDynamicMeta *dynamic = mpp_frame_get_hdr_dynamic_meta(frame);
    RK_U32 values[] = {
        !!MPP_FRAME_FMT_IS_HDR(mpp_frame_get_fmt(frame)), mpp_frame_get_color_trc(frame),
        display.display_primaries[0][1], display.white_point[0], display.max_luminance, display.min_luminance,
        light.MaxCLL, light.MaxFALL, dynamic ? dynamic->hdr_fmt : 0,
    };
    emit(values, sizeof(values));
    emit(dynamic ? dynamic->data : (RK_U8 *)"", dynamic ? dynamic->size : 0);
}

void run(void)
{
    OK(mpp_check_support_format(MPP_CTX_DEC, MPP_VIDEO_CodingHEVC));
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingHEVC);
    SET_NUMBER(decoder, MPP_SET_INPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    pthread_t feeder;
    OK(pthread_create(&feeder, NULL, feed_with_record, &decoder));
    MppFrameFormat announced = MPP_FMT_BUTT;
    for (int ended = 0; !ended;) {
        MppFrame frame;
        OK(CALL(decoder, decode_get_frame, &frame));
        if (mpp_frame_get_info_change(frame)) {
            announced = mpp_frame_get_fmt(frame);
        } else if (!mpp_frame_get_eos(frame)) {
            EXPECT(announced & MPP_FRAME_FMT_MASK, mpp_frame_get_fmt(frame) & MPP_FRAME_FMT_MASK);
            emit_light(frame);
        }
        ended = use_frame(decoder, frame);
    }
    OK(pthread_join(feeder, NULL));
    OK(mpp_destroy(decoder.ctx));
}
