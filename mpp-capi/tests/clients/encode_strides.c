/* A transcoder's frames, whose strides are not the encoder's, and buffers that end with the last visible row. */

#include "harness.h"

/* The picture in a buffer that ends with its last visible byte, with the strides that are stated on the frame. */
static MppFrame laid_out(int index, int across, int down, int stated_across, int stated_down)
{
    RK_U8 usual[PICTURE_SIZE];
    MppBuffer buffer;
    draw_picture(usual, index);
    OK(mpp_buffer_get(NULL, &buffer, across * (down + HEIGHT / 2 - 1) + WIDTH));
    for (int y = 0; y < HEIGHT; y++)
        OK(mpp_buffer_write(buffer, y * across, usual + y * STRIDE, WIDTH));
    for (int y = 0; y < HEIGHT / 2; y++)
        OK(mpp_buffer_write(buffer, (down + y) * across, usual + (ROWS + y) * STRIDE, WIDTH));
    MppFrame frame = frame_in(buffer, index);
    mpp_frame_set_hor_stride(frame, stated_across);
    mpp_frame_set_ver_stride(frame, stated_down);
    return frame;
}

void run(void)
{
    /* The true strides and the stated ones. The last two cannot be true, so the configuration's hold. */
    static const int CASES[][4] = {
        {STRIDE, 64, STRIDE, 64}, {WIDTH, HEIGHT, WIDTH, HEIGHT}, {256, 56, 256, 56}, {STRIDE, ROWS, 0, 0},
        {96, ROWS, 96, 0}, {STRIDE, HEIGHT, 0, HEIGHT}, {STRIDE, ROWS, 16, ROWS}, {STRIDE, ROWS, STRIDE, 1088},
    };
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    apply(encoder, usual_keys(&encoder));
    for (int index = 0; index < picture_count; index++) {
        const int *strides = CASES[index % 8];
        MppPacket packet;
        MppFrame frame = laid_out(index, strides[0], strides[1], strides[2], strides[3]);
        OK(CALL(encoder, encode, frame, &packet));
        emit_packet(packet);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
    OK(mpp_destroy(encoder.ctx));
}
