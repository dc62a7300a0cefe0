/* A V4L2 camera for LD_PRELOAD, written on the kernel's own headers: a request number or a field that the program
 * has wrong does not get through. The regular file "camera" poses as the device, and backs the mapped buffers.
 *
 * FAKE_FORMATS lists four-character codes. FAKE_MPLANE chooses the multi-planar interface. The pictures are 32x16, in
 * rows with padding; for MJPG they are the file "picture.jpg". Raw formats run at up to 25 frames a second, MJPG at 50.
 * Picture 2 comes marked as broken, picture 3 of a raw format comes short, and after eight the camera is unplugged.
 * With FAKE_LARGE it is set to MJPG at 64x32, a size that its raw formats lack. With FAKE_EIO=once, picture 5 is
 * swallowed by an error; with FAKE_EIO=always, so are all that follow. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { WIDTH = 32, HEIGHT = 16, PADDING = 16, BUFFERS = 6, BUFFER_BYTES = 65536, PICTURES = 8 };

static __u32 format, scale = 1, rate = 25, sequence, streaming, queued[BUFFERS], next_index;

__attribute__((constructor)) static void plug_in(void) {
    if (getenv("FAKE_LARGE")) format = V4L2_PIX_FMT_MJPEG, scale = 2;
}

int statx(int folder, const char *path, int flags, unsigned mask, struct statx *about) {
    int result = syscall(SYS_statx, folder, path, flags, mask, about);
    if (result == 0 && strcmp(path, "camera") == 0) {
        about->stx_mode = S_IFCHR | 0666;
        about->stx_rdev_major = 81;
    }
    return result;
}

static int is_multi_planar(void) { return getenv("FAKE_MPLANE") != NULL; }
static __u32 buffer_type(void) {
    return is_multi_planar() ? V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE : V4L2_BUF_TYPE_VIDEO_CAPTURE;
}
static __u32 row_bytes(void) { return format == V4L2_PIX_FMT_YUYV ? 2 * WIDTH : WIDTH; }

static int describe(struct v4l2_format *about) {
#define FILL(pix)                                    \
    pix.width = scale * WIDTH;                       \
    pix.height = scale * HEIGHT;                     \
    pix.pixelformat = format;                        \
    pix.colorspace = V4L2_COLORSPACE_SRGB;           \
    pix.ycbcr_enc = V4L2_YCBCR_ENC_709;              \
    pix.quantization = V4L2_QUANTIZATION_FULL_RANGE;
    if (is_multi_planar()) {
        FILL(about->fmt.pix_mp)
        about->fmt.pix_mp.num_planes = 1;
        about->fmt.pix_mp.plane_fmt[0].bytesperline = row_bytes() + PADDING;
    } else {
        FILL(about->fmt.pix)
        about->fmt.pix.bytesperline = row_bytes() + PADDING;
    }
    return about->type == buffer_type() ? 0 : EINVAL;
}

/* Luma is 50 and ten times the picture's number, Cb 100, Cr 150, and padding 0. */
static __u32 draw(unsigned char *bytes) {
    if (format == V4L2_PIX_FMT_MJPEG) {
        int file = open("picture.jpg", O_RDONLY), length = read(file, bytes, BUFFER_BYTES);
        close(file);
        return length;
    }
    int packed = format == V4L2_PIX_FMT_YUYV, rows = packed ? HEIGHT : HEIGHT * 3 / 2, stride = row_bytes() + PADDING;
    for (int y = 0; y < rows; y++)
        for (__u32 x = 0; x < row_bytes(); x++) {
            int is_luma = packed ? x % 2 == 0 : y < HEIGHT, is_cr = (packed ? x / 2 : x) % 2;
            bytes[y * stride + x] = is_luma ? 50 + 10 * sequence : is_cr ? 150 : 100;
        }
    return sequence == 3 ? stride : rows * stride;
}

static int buffer_request(int file, unsigned request, struct v4l2_buffer *buffer) {
    if (buffer->type != buffer_type() || buffer->memory != V4L2_MEMORY_MMAP || buffer->index >= BUFFERS) return EINVAL;
    if (is_multi_planar() && buffer->length < 1) return EINVAL;
    buffer->length = 1;
    __u32 used = 0, skipped = is_multi_planar() ? 64 : 0;
    if (request == VIDIOC_QBUF) return queued[buffer->index]++ ? EINVAL : 0;
    if (request == VIDIOC_DQBUF) {
        if (sequence == PICTURES) return ENODEV;
        if (!streaming) return EINVAL;
        for (int tries = 0; !queued[buffer->index = next_index++ % BUFFERS]; tries++)
            if (tries == BUFFERS) abort();
        queued[buffer->index] = 0;
        if (sequence == 5 && getenv("FAKE_EIO")) {
            sequence += strcmp(getenv("FAKE_EIO"), "once") == 0;
            return EIO;
        }
        /* A swallowed buffer must have been queued again. A JPEG picture's is never kept. */
        __u32 waiting = 0;
        for (int index = 0; index < BUFFERS; index++) waiting += queued[index];
        if (sequence == 6 && format == V4L2_PIX_FMT_MJPEG && waiting != BUFFERS - 1) abort();
        buffer->sequence = sequence;
        unsigned char bytes[BUFFER_BYTES] = {0};
        used = draw(bytes);
        if (pwrite(file, bytes, used, buffer->index * BUFFER_BYTES + skipped) < 0) return EIO;
        buffer->flags = sequence == 2 ? V4L2_BUF_FLAG_ERROR : 0;
        long time = 7900000 + sequence++ * 1000000 / rate;
        buffer->timestamp = (struct timeval){.tv_sec = time / 1000000, .tv_usec = time % 1000000};
    }
    if (request == VIDIOC_QUERYBUF) buffer->flags = queued[buffer->index] ? V4L2_BUF_FLAG_QUEUED : 0;
    if (is_multi_planar()) {
        *buffer->m.planes = (struct v4l2_plane){.bytesused = skipped + used, .length = BUFFER_BYTES,
                                                .m.mem_offset = buffer->index * BUFFER_BYTES, .data_offset = skipped};
    } else {
        buffer->bytesused = used;
        buffer->length = BUFFER_BYTES;
        buffer->m.offset = buffer->index * BUFFER_BYTES;
    }
    return 0;
}

static int answer(int file, unsigned request, void *argument) {
    const char *formats = getenv("FAKE_FORMATS");
    switch (request) {
    case VIDIOC_QUERYCAP: {
        struct v4l2_capability *about = argument;
        __u32 capture = is_multi_planar() ? V4L2_CAP_VIDEO_CAPTURE_MPLANE : V4L2_CAP_VIDEO_CAPTURE;
        about->capabilities = V4L2_CAP_DEVICE_CAPS | V4L2_CAP_STREAMING | V4L2_CAP_VIDEO_CAPTURE;
        about->device_caps = V4L2_CAP_STREAMING | (*formats ? capture : V4L2_CAP_META_CAPTURE);
        return 0;
    }
    case VIDIOC_ENUM_FMT: {
        struct v4l2_fmtdesc *about = argument;
        if (about->type != buffer_type() || about->index >= strlen(formats) / 4) return EINVAL;
        memcpy(&about->pixelformat, formats + 4 * about->index, 4);
        return 0;
    }
    case VIDIOC_S_FMT:
        format = ((struct v4l2_format *)argument)->fmt.pix.pixelformat;
        scale = format == V4L2_PIX_FMT_MJPEG && ((struct v4l2_format *)argument)->fmt.pix.width > WIDTH ? 2 : 1;
        return describe(argument);
    case VIDIOC_G_FMT:
        return describe(argument);
    case VIDIOC_S_PARM:
    case VIDIOC_G_PARM: {
        struct v4l2_streamparm *about = argument;
        struct v4l2_fract *period = &about->parm.capture.timeperframe;
        __u32 most = format == V4L2_PIX_FMT_MJPEG ? 50 : 25;
        if (request == VIDIOC_S_PARM) rate = period->denominator / period->numerator;
        if (rate > most) rate = most;
        *period = (struct v4l2_fract){.numerator = 1, .denominator = rate};
        return about->type == buffer_type() ? 0 : EINVAL;
    }
    case VIDIOC_REQBUFS: {
        struct v4l2_requestbuffers *wanted = argument;
        if (wanted->type != buffer_type() || wanted->memory != V4L2_MEMORY_MMAP || wanted->count == 0) return EINVAL;
        wanted->count = BUFFERS;
        return ftruncate(file, BUFFERS * BUFFER_BYTES) ? errno : 0;
    }
    case VIDIOC_QUERYBUF:
    case VIDIOC_QBUF:
    case VIDIOC_DQBUF:
        return buffer_request(file, request, argument);
    case VIDIOC_STREAMON:
        streaming = *(__u32 *)argument == buffer_type();
        return streaming ? 0 : EINVAL;
    case VIDIOC_STREAMOFF:
        memset(queued, 0, sizeof(queued));
        return streaming = 0;
    case VIDIOC_CROPCAP:
    case VIDIOC_EXPBUF:
        return ENOTTY;
    default:
        abort();
    }
}

int ioctl(int file, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (_IOC_TYPE(request) != 'V') return syscall(SYS_ioctl, file, request, argument);
    errno = answer(file, request, argument);
    return errno ? -1 : 0;
}
