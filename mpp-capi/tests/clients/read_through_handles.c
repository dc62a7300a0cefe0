/* Programs that take a handle for the pointer that it is in MPP. They find zeros, and get codes. */

#include "harness.h"

void run(void)
{
    MppBufferGroup group;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DRM));
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    MppFrame frame = new_picture(group, 0);
    MppPacket packet = input_packet(input_count);
    MppBuffer buffer = mpp_frame_get_buffer(frame);
    MppEncRefCfg references;
    OK(mpp_enc_ref_cfg_init(&references));
    void *handles[] = {group, decoder.ctx, frame, packet, buffer, references, mpp_frame_get_meta(frame)};
    for (size_t index = 0; index < sizeof(handles) / sizeof(*handles); index++) {
        void *handle = handles[index];
        EXPECT(0, (size_t)handle % sizeof(void *));
        for (int field = 0; field < 512; field++)
            CHECK(!((void *volatile *)handle)[field]);

        /* Each of these needs the address of a variable. */
        EXPECT(MPP_ERR_NULL_PTR, mpp_frame_deinit(handle));
        EXPECT(MPP_ERR_NULL_PTR, mpp_packet_deinit(handle));
        EXPECT(MPP_ERR_NULL_PTR, mpp_enc_ref_cfg_deinit(handle));
        EXPECT(MPP_ERR_NULL_PTR, mpp_frame_init(handle));
        EXPECT(MPP_ERR_NULL_PTR, mpp_buffer_get(group, handle, 16));
        EXPECT(MPP_ERR_NULL_PTR, mpp_buffer_commit(group, handle));
        EXPECT(MPP_ERR_NULL_PTR, mpp_buffer_read(buffer, 0, handle, 16));
        EXPECT(MPP_ERR_NULL_PTR, CALL(decoder, decode_get_frame, handle));
        EXPECT(MPP_ERR_NULL_PTR, CALL(decoder, control, MPP_DEC_GET_STREAM_COUNT, handle));
    }

    /* None of that has harmed the objects, and a freed handle can still be read. */
    EXPECT(WIDTH, mpp_frame_get_width(frame));
    OK(mpp_frame_deinit(&frame) | mpp_packet_deinit(&packet) | mpp_enc_ref_cfg_deinit(&references));
    OK(mpp_destroy(decoder.ctx) | mpp_buffer_group_put(group));
    CHECK(!*(void *volatile *)group);
}
