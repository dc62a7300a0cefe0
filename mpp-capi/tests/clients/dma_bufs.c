/* Both libraries on real dma-bufs: the system heap's and udmabuf's. Only the guest of .ci/kernel has them. */

#include "harness.h"
#include "rga_pictures.h"

#include <fcntl.h>
#include <linux/udmabuf.h>
#include <sys/ioctl.h>

enum { SIZE = 8192 };

static int is_exported_by(int fd, const char *exporter)
{
    char path[64], about[512] = {0}, line[64];
    sprintf(path, "/proc/self/fdinfo/%d", fd);
    sprintf(line, "exp_name:\t%s\n", exporter);
    int file = open(path, O_RDONLY);
    CHECK(read(file, about, sizeof(about) - 1) > 0);
    OK(close(file));
    return strstr(about, line) != NULL;
}

/* `pixels` are mapped through the memfd behind it, which the libraries never see. */
static int new_udmabuf(RK_U8 **pixels)
{
    int memfd = memfd_create("pixels", MFD_ALLOW_SEALING), device = open("/dev/udmabuf", O_RDWR);
    OK(ftruncate(memfd, SIZE));
    OK(fcntl(memfd, F_ADD_SEALS, F_SEAL_SHRINK));
    int fd = ioctl(device, UDMABUF_CREATE, &(struct udmabuf_create){.memfd = memfd, .size = SIZE});
    CHECK(fd >= 0 && is_exported_by(fd, "udmabuf"));
    *pixels = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, memfd, 0);
    OK(close(memfd) | close(device));
    return fd;
}

static MppBuffer import(int fd)
{
    MppBuffer buffer;
    MppBufferInfo info = {.type = MPP_BUFFER_TYPE_EXT_DMA, .size = SIZE, .fd = fd};
    OK(mpp_buffer_import(&buffer, &info));
    return buffer;
}

static void blit(int from, int to, int rotation)
{
    rga_info_t src = {.fd = from, .rotation = rotation}, dst = {.fd = to};
    rga_set_rect(&src.rect, 0, 0, WIDTH, HEIGHT, STRIDE, ROWS, RK_FORMAT_YCbCr_420_SP);
    dst.rect = src.rect;
    OK(c_RkRgaBlit(&src, &dst, NULL));
}

/* It takes over the reference to the buffer. */
static MppPacket encoded(MppBuffer buffer)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    apply(encoder, usual_keys(&encoder));
    MppFrame frame = frame_in(buffer, 0);
    MppPacket packet = NULL;
    OK(CALL(encoder, encode_put_frame, frame));
    OK(CALL(encoder, encode_get_packet, &packet));
    CHECK(packet && mpp_packet_get_length(packet) > 100);
    OK(mpp_frame_deinit(&frame));
    OK(mpp_destroy(encoder.ctx));
    return packet;
}

void run(void)
{
    MppBufferGroup group;
    MppBuffer heap;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DMA_HEAP));
    OK(mpp_buffer_get(group, &heap, SIZE));
    CHECK(is_exported_by(mpp_buffer_get_fd(heap), "system"));
    RK_U8 *original = mpp_buffer_get_ptr(heap), *turned;
    draw_picture(original, 0);

    int udmabuf = new_udmabuf(&turned);
    blit(mpp_buffer_get_fd(heap), udmabuf, HAL_TRANSFORM_ROT_180);
    for (int y = 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++)
            EXPECT(original[y * STRIDE + x], turned[(HEIGHT - 1 - y) * STRIDE + WIDTH - 1 - x]);
    blit(udmabuf, udmabuf, HAL_TRANSFORM_ROT_180);

    MppPacket from_heap = encoded(heap), from_udmabuf = encoded(import(udmabuf));
    EXPECT(mpp_packet_get_length(from_heap), mpp_packet_get_length(from_udmabuf));
    OK(memcmp(mpp_packet_get_pos(from_heap), mpp_packet_get_pos(from_udmabuf), mpp_packet_get_length(from_heap)));
    OK(mpp_packet_deinit(&from_heap) | mpp_packet_deinit(&from_udmabuf));
    OK(munmap(turned, SIZE) | close(udmabuf));
    OK(mpp_buffer_group_put(group));
}
