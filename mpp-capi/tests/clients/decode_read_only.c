/* A display's client that commits buffers which it has exported without DRM_RDWR. */

#include "harness.h"

#include <fcntl.h>

static void commit_read_only(MppBufferGroup group, size_t size)
{
    char path[40];
    int writable = new_descriptor(size);
    sprintf(path, "/proc/self/fd/%d", writable);
    int readable = open(path, O_RDONLY);
    OK(mpp_buffer_commit(group, (&(MppBufferInfo){MPP_BUFFER_TYPE_DRM, size, .fd = readable})));
    OK(close(readable) | close(writable));
}

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    MppBufferGroup group;
    MppFrame frame;
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    CHECK(offer_packet(decoder, 0));
    OK(CALL(decoder, decode_get_frame, &frame) | mpp_buffer_group_get_external(&group, MPP_BUFFER_TYPE_DRM));
    for (int count = 0; count < 24; count++)
        commit_read_only(group, mpp_frame_get_buf_size(frame));
    OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, group));
    CHECK(!use_frame(decoder, frame));

    /* The program is not left waiting, however often it asks. */
    for (int count = 0; count < 3; count++)
        CHECK(CALL(decoder, decode_get_frame, &frame) != MPP_OK);
    OK(mpp_destroy(decoder.ctx) | mpp_buffer_group_put(group));
}
