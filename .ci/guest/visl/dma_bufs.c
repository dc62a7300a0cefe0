/* A C program's frames lie in the very dma-bufs that the driver was given to decode into.
 *
 *     dma_bufs h264|h265 own|heap FILE FRAMES
 *
 * With "own" the buffers are the driver's. With "heap" they are from a group of the program's, on the system heap. */
#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <linux/videodev2.h>
#include <rockchip/rk_mpi.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static _Atomic ino_t targets[1024];
static _Atomic int target_count;

static ino_t inode(int file) {
    struct stat about;
    assert(fstat(file, &about) == 0);
    return about.st_ino;
}

/* The library calls this in place of libc's. */
int ioctl(int file, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    struct v4l2_buffer *buffer = va_arg(rest, void *);
    va_end(rest);
    if ((unsigned)request == VIDIOC_QBUF && buffer->type == V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE)
        targets[target_count++] = inode(buffer->m.planes->m.fd);
    int (*next)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
    return next(file, request, buffer);
}

static void check(MppFrame frame, const char *exporter) {
    int file = mpp_buffer_get_fd(mpp_frame_get_buffer(frame)), was_target = 0;
    for (int index = 0; index < target_count; index++) was_target |= targets[index] == inode(file);
    char path[64], about[1024] = {0};
    sprintf(path, "/proc/self/fdinfo/%d", file);
    FILE *info = fopen(path, "r");
    assert(was_target && fread(about, 1, sizeof about - 1, info) && strstr(about, exporter));
    assert(mpp_frame_get_errinfo(frame) == 0 && fclose(info) == 0);
}

int main(int count, char **arguments) {
    assert(count == 5);
    static char bytes[1 << 20];
    int has_group = strcmp(arguments[2], "heap") == 0, frames = 0, is_over = 0;
    RK_U32 split = 1;
    MppPollType patience = MPP_POLL_BLOCK;
    MppCtx context;
    MppApi *api;
    MppPacket packet;
    MppBufferGroup group = NULL;
    assert(!mpp_create(&context, &api) && !api->control(context, MPP_DEC_SET_PARSER_SPLIT_MODE, &split));
    assert(!mpp_init(context, MPP_CTX_DEC, strcmp(arguments[1], "h264") ? MPP_VIDEO_CodingHEVC : MPP_VIDEO_CodingAVC));
    assert(!api->control(context, MPP_SET_OUTPUT_TIMEOUT, &patience));
    assert(!mpp_packet_init(&packet, bytes, fread(bytes, 1, sizeof bytes, fopen(arguments[3], "rb"))));
    assert(!mpp_packet_set_eos(packet) && !api->decode_put_packet(context, packet));
    while (!is_over) {
        MppFrame frame;
        assert(!api->decode_get_frame(context, &frame) && frame);
        if (mpp_frame_get_info_change(frame)) {
            if (has_group) {
                assert(!mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DMA_HEAP));
                assert(!mpp_buffer_group_limit_config(group, mpp_frame_get_buf_size(frame), 40));
                assert(!api->control(context, MPP_DEC_SET_EXT_BUF_GROUP, group));
            }
            assert(!api->control(context, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        } else if (mpp_frame_get_buffer(frame)) {
            check(frame, has_group ? "system" : "videobuf2");
            if (frames++ == 0) printf("format %d\n", mpp_frame_get_fmt(frame));
        }
        is_over = mpp_frame_get_eos(frame);
        mpp_frame_deinit(&frame);
    }
    assert(frames == atoi(arguments[4]) && target_count == frames && !mpp_destroy(context));
}
