/* The decoders of ffmpeg-rockchip, libv4l-rkmpp and PixelPilot: own buffers, known by index or fd, and held back. */

#include "harness.h"

enum { BUFFERS = 3 };

static RK_U8 *mappings[BUFFERS];
static int duplicates[BUFFERS];
static size_t mapped_size;

static void unmap(void)
{
    for (int index = 0; mapped_size && index < BUFFERS; index++)
        OK(munmap(mappings[index], mapped_size));
    mapped_size = 0;
}

static void refill(MppBufferGroup group, size_t size)
{
    unmap();
    OK(mpp_buffer_group_clear(group));
    for (int index = 0; index < BUFFERS; index++) {
        int own = new_descriptor(size);
        MppBufferInfo info = {.type = MPP_BUFFER_TYPE_DRM, .size = size, .fd = own, .index = index};
        mappings[index] = mmap(NULL, size, PROT_READ, MAP_SHARED, own, 0);
        OK(mpp_buffer_commit(group, &info));
        duplicates[index] = info.fd;
        OK(close(own));
    }
    mapped_size = size;
}

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(decoder, MPP_DEC_SET_ENABLE_DEINTERLACE, 1);
    SET_NUMBER(decoder, MPP_DEC_SET_PARSER_FAST_MODE, 1);
    SET_NUMBER(decoder, MPP_DEC_SET_OUTPUT_FORMAT, MPP_FRAME_FBC_AFBC_V2);
    MppBufferGroup group;
    OK(mpp_buffer_group_get_external(&group, MPP_BUFFER_TYPE_DRM | MPP_BUFFER_FLAGS_DMA32));
    MppBuffer on_screen = NULL;
    for (int sent = 0, ended = 0; !ended;) {
        int went_in = sent <= input_count && offer_packet(decoder, sent);
        sent += went_in;
        SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, went_in ? MPP_TIMEOUT_NON_BLOCK : 1);
        MppFrame frame = NULL;
        MPP_RET code = CALL(decoder, decode_get_frame, &frame);
        CHECK(code == MPP_OK || (code == MPP_ERR_TIMEOUT && !went_in));
        if (!frame)
            continue;
        ended = mpp_frame_get_eos(frame);
        if (mpp_frame_get_info_change(frame)) {
            CHECK(!MPP_FRAME_FMT_IS_FBC(mpp_frame_get_fmt(frame)));
            refill(group, mpp_frame_get_buf_size(frame));
            EXPECT(BUFFERS, mpp_buffer_group_unused(group));
            OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, group));
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        } else if (!ended) {
            MppBuffer buffer = mpp_frame_get_buffer(frame);
            MppBufferInfo info;
            OK(mpp_buffer_info_get(buffer, &info));
            CHECK(buffer != on_screen && info.index >= 0 && info.index < BUFFERS);
            EXPECT(info.index, mpp_buffer_get_index(buffer));
            EXPECT(duplicates[info.index], info.fd);
            emit_frame(frame, mappings[info.index]);
            OK(mpp_buffer_inc_ref(buffer));
            if (on_screen)
                OK(mpp_buffer_put(on_screen));
            on_screen = buffer;
        }
        OK(mpp_frame_deinit(&frame));
    }
    OK(mpp_buffer_put(on_screen));
    OK(mpp_destroy(decoder.ctx));
    OK(mpp_buffer_group_put(group));
    unmap();
}
