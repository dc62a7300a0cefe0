/* For LD_PRELOAD: adds what a program sends to visl to the file TAP_LOG, a line for each of these.
 *
 *     C REQUEST ID HEX            a control, as the kernel has corrected it; REQUEST is -1 outside a request
 *     B REQUEST HOLD TIME HEX     a coded buffer
 *     Q REQUEST                   the request was queued
 *
 * TAP_FRAMES puts visl into frame mode with start codes; by itself it takes slices without them. It has no format for
 * 10 bits or 4:2:2, so TAP_DEEP makes it seem to have them, with larger NV12 pictures behind. */
#define _GNU_SOURCE
#include <linux/media.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define CODED V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE
#define DECODED V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE

static const __u32 DEEP[] = {v4l2_fourcc('N', 'V', '1', '5'), V4L2_PIX_FMT_NV16, v4l2_fourcc('N', 'V', '2', '0')};
enum { DEEP_COUNT = sizeof DEEP / sizeof *DEEP };

static int call(int file, unsigned request, void *argument) { return syscall(SYS_ioctl, file, request, argument); }

/* One thread of each program queues requests. */
static FILE *record(void) {
    static FILE *file;
    if (!file && !(file = fopen(getenv("TAP_LOG"), "a"))) abort();
    return file;
}

static void end_line(const unsigned char *bytes, size_t size) {
    char *text = malloc(2 * size + 1);
    for (size_t at = 0; at < 2 * size; at++) text[at] = "0123456789abcdef"[bytes[at / 2] >> (at % 2 ? 0 : 4) & 15];
    text[2 * size] = '\n';
    fwrite(text, 1, 2 * size + 1, record());
    free(text);
}

static void choose_frames(int file) {
    __u32 ids[] = {V4L2_CID_STATELESS_H264_DECODE_MODE, V4L2_CID_STATELESS_H264_START_CODE,
                   V4L2_CID_STATELESS_HEVC_DECODE_MODE, V4L2_CID_STATELESS_HEVC_START_CODE};
    for (int index = 0; index < 4; index++) call(file, VIDIOC_S_CTRL, &(struct v4l2_control){ids[index], 1});
}

static void note_controls(const struct v4l2_ext_controls *all) {
    for (const struct v4l2_ext_control *one = all->controls; one < all->controls + all->count; one++) {
        if (one->size == 0) continue;
        fprintf(record(), "C %d %u ", all->which == V4L2_CTRL_WHICH_REQUEST_VAL ? all->request_fd : -1, one->id);
        end_line(one->ptr, one->size);
    }
}

static void note_buffer(int file, const struct v4l2_buffer *buffer) {
    struct v4l2_exportbuffer own = {.type = CODED, .index = buffer->index};
    int is_own = buffer->memory == V4L2_MEMORY_MMAP;
    if (is_own && call(file, VIDIOC_EXPBUF, &own)) abort();
    size_t size = buffer->m.planes->bytesused;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, is_own ? own.fd : buffer->m.planes->m.fd, 0);
    if (is_own) close(own.fd);
    if (bytes == MAP_FAILED) abort();
    fprintf(record(), "B %d %d %lld ", buffer->request_fd, !!(buffer->flags & V4L2_BUF_FLAG_M2M_HOLD_CAPTURE_BUF),
            buffer->timestamp.tv_sec * 1000000000LL + buffer->timestamp.tv_usec * 1000LL);
    end_line(bytes, size);
    munmap(bytes, size);
}

static int list_format(int file, struct v4l2_fmtdesc *about) {
    if (about->index < DEEP_COUNT) return about->pixelformat = DEEP[about->index], 0;
    struct v4l2_fmtdesc own = {.type = DECODED, .index = about->index - DEEP_COUNT};
    int result = call(file, VIDIOC_ENUM_FMT, &own);
    about->pixelformat = own.pixelformat;
    return result;
}

static int set_format(int file, struct v4l2_format *format) {
    struct v4l2_pix_format_mplane *picture = &format->fmt.pix_mp, wish = *picture;
    if (wish.pixelformat == V4L2_PIX_FMT_NV12) return call(file, VIDIOC_S_FMT, format);
    picture->pixelformat = V4L2_PIX_FMT_NV12;
    if (wish.pixelformat != V4L2_PIX_FMT_NV16) picture->width = wish.width * 5 / 4;
    if (wish.pixelformat != DEEP[0]) picture->height = wish.height * 3 / 2;
    int result = call(file, VIDIOC_S_FMT, format);
    picture->pixelformat = wish.pixelformat, picture->width = wish.width, picture->height = wish.height;
    return result;
}

/* visl takes a new size only without buffers, and GStreamer frees its own later. */
static void free_buffers(int file) {
    call(file, VIDIOC_REQBUFS, &(struct v4l2_requestbuffers){.type = CODED, .memory = V4L2_MEMORY_MMAP});
    call(file, VIDIOC_REQBUFS, &(struct v4l2_requestbuffers){.type = DECODED, .memory = V4L2_MEMORY_MMAP});
}

int ioctl(int file, unsigned long number, ...) {
    va_list rest;
    va_start(rest, number);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    unsigned request = number;
    if (getenv("TAP_FRAMES") && (request == VIDIOC_G_CTRL || request == VIDIOC_G_EXT_CTRLS)) choose_frames(file);
    if (getenv("TAP_DEEP") && request == VIDIOC_ENUM_FMT && ((struct v4l2_fmtdesc *)argument)->type == DECODED)
        return list_format(file, argument);
    if (getenv("TAP_DEEP") && request == VIDIOC_S_FMT && ((struct v4l2_format *)argument)->type == DECODED)
        return set_format(file, argument);
    if (request == VIDIOC_S_FMT && ((struct v4l2_format *)argument)->type == CODED) free_buffers(file);
    if (request == VIDIOC_QBUF && ((struct v4l2_buffer *)argument)->type == CODED) note_buffer(file, argument);
    int result = call(file, request, argument);
    if (result < 0) return result;
    if (request == VIDIOC_S_EXT_CTRLS) note_controls(argument);
    if (request == MEDIA_REQUEST_IOC_QUEUE) fprintf(record(), "Q %d\n", file), fflush(record());
    return result;
}
