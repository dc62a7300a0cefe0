/*
 * Decodes an Annex B file in the library's own buffers, and counts its pictures.
 *
 *     cc decode.c -o decode $(pkg-config --cflags --libs rockchip_mpp) && ./decode camera.h264
 */

#include <stdio.h>

#include <rockchip/rk_mpi.h>

static MppPacket read_piece(FILE *file)
{
    static char bytes[1 << 16];
    MppPacket packet;
    mpp_packet_init(&packet, bytes, fread(bytes, 1, sizeof(bytes), file));
    if (mpp_packet_get_length(packet) == 0)
        mpp_packet_set_eos(packet);
    return packet;
}

int main(int count, char **arguments)
{
    FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
    if (!file) {
        fprintf(stderr, "give the name of an H.264 file that can be read\n");
        return 2;
    }
    MppCtx decoder;
    MppApi *mpi;
    if (mpp_create(&decoder, &mpi) || mpp_init(decoder, MPP_CTX_DEC, MPP_VIDEO_CodingAVC))
        return 1;
    mpi->control(decoder, MPP_DEC_SET_PARSER_SPLIT_MODE, &(RK_S32){1});
    mpi->control(decoder, MPP_SET_OUTPUT_TIMEOUT, &(RK_S32){10});

    int pictures = 0;
    MppPacket packet = read_piece(file);
    for (int ended = 0; !ended;) {
        /* A full queue lets pictures decode in parallel. */
        while (packet && mpi->decode_put_packet(decoder, packet) == MPP_OK) {
            int was_last = mpp_packet_get_eos(packet);
            mpp_packet_deinit(&packet);
            packet = was_last ? NULL : read_piece(file);
        }
        MppFrame frame = NULL;
        MPP_RET code = mpi->decode_get_frame(decoder, &frame);
        if (code == MPP_ERR_TIMEOUT)
            continue;
        if (code != MPP_OK)
            return 1;
        if (mpp_frame_get_info_change(frame))
            mpi->control(decoder, MPP_DEC_SET_INFO_CHANGE_READY, NULL);
        pictures += mpp_frame_get_buffer(frame) != NULL;
        ended = mpp_frame_get_eos(frame);
        mpp_frame_deinit(&frame);
    }
    printf("%d pictures\n", pictures);
    return mpp_destroy(decoder) || fclose(file);
}
