/*
 * Seeks in the middle of decoding, as a player does and the ffmpeg program cannot: it shows 40 frames of an MP4 file
 * with h264_rkmpp, goes back to the first second, and shows the rest. It prints each frame's size and MD5.
 */

#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/avassert.h>
#include <libavutil/hwcontext.h>
#include <libavutil/imgutils.h>
#include <libavutil/md5.h>

static void show(const AVFrame *frame)
{
    static uint8_t bytes[1 << 20], sum[16];
    AVFrame *copy = av_frame_alloc();
    av_assert0(av_hwframe_transfer_data(copy, frame, 0) == 0);
    int size = av_image_copy_to_buffer(bytes, sizeof(bytes), (const uint8_t **)copy->data, copy->linesize,
                                       copy->format, copy->width, copy->height, 1);
    av_assert0(size > 0);
    av_md5_sum(sum, bytes, size);
    printf("%d, ", size);
    for (int place = 0; place < 16; place++)
        printf("%02x", sum[place]);
    printf("\n");
    av_frame_free(&copy);
}

int main(int count, char **arguments)
{
    AVFormatContext *file = NULL;
    AVCodecContext *decoder = avcodec_alloc_context3(avcodec_find_decoder_by_name("h264_rkmpp"));
    AVPacket *packet = av_packet_alloc();
    AVFrame *frame = av_frame_alloc();
    av_log_set_level(AV_LOG_ERROR);
    av_assert0(count == 2 && avformat_open_input(&file, arguments[1], NULL, NULL) == 0);
    av_assert0(avcodec_parameters_to_context(decoder, file->streams[0]->codecpar) >= 0);
    av_assert0(avcodec_open2(decoder, NULL, NULL) == 0);
    for (int shown = 0, code; (code = avcodec_receive_frame(decoder, frame)) != AVERROR_EOF;) {
        if (code == AVERROR(EAGAIN)) {
            av_assert0(avcodec_send_packet(decoder, av_read_frame(file, packet) == 0 ? packet : NULL) == 0);
            av_packet_unref(packet);
            continue;
        }
        av_assert0(code == 0);
        show(frame);
        if (++shown == 40) {
            av_assert0(av_seek_frame(file, -1, AV_TIME_BASE, AVSEEK_FLAG_BACKWARD) >= 0);
            avcodec_flush_buffers(decoder);
        }
    }
    return 0;
}
