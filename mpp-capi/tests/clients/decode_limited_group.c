/* FFmpeg's decoder: a group of 16, the stream count, timed waits, pixels through the descriptor, and a seek. */

#include "harness.h"

static void emit_through_descriptor(MppFrame frame)
{
    MppBuffer buffer = mpp_frame_get_buffer(frame);
    size_t pages = (mpp_buffer_get_size(buffer) + 4095) / 4096 * 4096;
    EXPECT(pages, lseek(mpp_buffer_get_fd(buffer), 0, SEEK_END));
    void *pixels = mmap(NULL, pages, PROT_READ, MAP_SHARED, mpp_buffer_get_fd(buffer), 0);
    CHECK(pixels != MAP_FAILED);
    emit_frame(frame, pixels);
    OK(munmap(pixels, pages));
}

/* Decodes from the start, and gives the first picture, or with `to_end` the frame that ends the stream. */
static MppFrame decode(Context decoder, int to_end)
{
    for (int sent = 0;;) {
        RK_S32 queued;
        OK(CALL(decoder, control, MPP_DEC_GET_STREAM_COUNT, &queued));
        if (sent <= input_count && queued < 4) {
            CHECK(offer_packet(decoder, sent++));
            if (sent <= input_count && queued < 3)
                continue;
        }
        MppFrame frame = NULL;
        MPP_RET code = CALL(decoder, decode_get_frame, &frame);
        if (code == MPP_ERR_TIMEOUT && sent <= input_count)
            continue;
        OK(code);
        if (mpp_frame_get_info_change(frame)) {
            CHECK(!mpp_frame_get_buffer(frame) && !mpp_frame_get_eos(frame));
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        } else if (!to_end || mpp_frame_get_eos(frame)) {
            return frame;
        } else {
            emit_through_descriptor(frame);
        }
        OK(mpp_frame_deinit(&frame));
    }
}

void run(void)
{
    OK(mpp_check_support_format(MPP_CTX_DEC, MPP_VIDEO_CodingAVC));
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_BLOCK, MPP_POLL_BLOCK);
    OK(CALL(decoder, control, MPP_SET_OUTPUT_BLOCK_TIMEOUT, &(RK_S64){1}));
    MppBufferGroup group;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_ION));
    OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, group));
    OK(mpp_buffer_group_limit_config(group, 0, 16));

    MppFrame first = decode(decoder, 0);
    OK(CALL(decoder, reset));
    MppFrame last = decode(decoder, 1);
    CHECK(!mpp_frame_get_buffer(last));
    OK(mpp_frame_deinit(&last));
    OK(mpp_destroy(decoder.ctx));
    OK(mpp_buffer_group_put(group));

    /* It has outlived a reset, the context and the group. */
    emit_through_descriptor(first);
    OK(mpp_frame_deinit(&first));
}
