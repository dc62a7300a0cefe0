/*
 * Buffer flags, on a mock of the kernel's dma-heaps: this program takes the place of open and ioctl for the library.
 * The variable HEAPS lists those that there are, each between blanks. One with a ! after its name may not be opened.
 *
 * The first record names the heap of each combination of flags, and the second has the cache operations of one read.
 * Then come the frames of the input, decoded into a group of the default type and then into a display's buffers.
 */

#include "harness.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/dma-heap.h>
#include <stdarg.h>
#include <sys/syscall.h>

static const char FOLDER[] = "/dev/dma_heap/", MOCK[] = "/memfd:heap:";
static __thread char opened[64], operations[16];

int open64(const char *path, int flags, ...)
{
    char entry[sizeof(opened) + 2];
    if (strncmp(path, FOLDER, strlen(FOLDER)))
        return syscall(SYS_openat, AT_FDCWD, path, flags, 0600);
    snprintf(opened, sizeof(opened), "%s", path + strlen(FOLDER));
    sprintf(entry, " %s ", opened);
    if (strstr(getenv("HEAPS"), entry))
        return memfd_create("heap", MFD_CLOEXEC);
    sprintf(entry, " %s!", opened);
    errno = strstr(getenv("HEAPS"), entry) ? EACCES : ENOENT;
    return -1;
}

/* The heap that a descriptor's memory came from, or an empty name. */
static char *heap_of(int descriptor, char name[static 96])
{
    char path[40];
    sprintf(path, "/proc/self/fd/%d", descriptor);
    memset(name, 0, 96);
    CHECK(readlink(path, name, 95) > 0);
    name[strcspn(name, " ")] = 0;
    return strncmp(name, MOCK, strlen(MOCK)) ? "" : name + strlen(MOCK);
}

int ioctl(int descriptor, unsigned long request, ...)
{
    char name[96];
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if ((unsigned)request == DMA_HEAP_IOCTL_ALLOC) {
        struct dma_heap_allocation_data *data = argument;
        sprintf(name, "heap:%s", opened);
        data->fd = memfd_create(name, MFD_CLOEXEC);
        return ftruncate(data->fd, data->len);
    }
    if ((unsigned)request != DMA_BUF_IOCTL_SYNC || !*heap_of(descriptor, name))
        return syscall(SYS_ioctl, descriptor, request, argument);
    /* A capital letter starts an access, and a small one ends it. */
    __u64 flags = ((struct dma_buf_sync *)argument)->flags;
    if (strlen(operations) < sizeof(operations) - 1)
        operations[strlen(operations)] = "RWrw"[!!(flags & DMA_BUF_SYNC_WRITE) + 2 * !!(flags & DMA_BUF_SYNC_END)];
    return 0;
}

static void name_heaps(void)
{
    char names[512] = "", name[96];
    for (int choice = 0; choice < 8; choice++) {
        MppBufferGroup group;
        MppBuffer buffer;
        int flags = (choice & 1) * MPP_BUFFER_FLAGS_DMA32 | (choice >> 1 & 1) * MPP_BUFFER_FLAGS_CACHABLE
            | (choice >> 2) * MPP_BUFFER_FLAGS_CONTIG;
        OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DRM | flags) | mpp_buffer_get(group, &buffer, 100));
        strcat(strcat(names, heap_of(mpp_buffer_get_fd(buffer), name)), " ");
        OK(mpp_buffer_put(buffer) | mpp_buffer_group_put(group));
    }
    emit(names, strlen(names));
}

static void trace_a_read(void)
{
    MppBuffer buffer;
    char byte;
    OK(mpp_buffer_get(NULL, &buffer, 100));
    memset(operations, 0, sizeof(operations));
    OK(mpp_buffer_read(buffer, 0, &byte, 1));
    emit(operations, strlen(operations));
    OK(mpp_buffer_put(buffer));
}

static MppBufferGroup displays_buffers(void)
{
    enum { COUNT = 24, SIZE = 1 << 16 };
    MppBufferGroup group;
    OK(mpp_buffer_group_get_external(&group, MPP_BUFFER_TYPE_DRM));
    for (int index = 0; index < COUNT; index++) {
        int descriptor = memfd_create("heap:uncached-display", MFD_CLOEXEC);
        OK(ftruncate(descriptor, SIZE));
        OK(mpp_buffer_commit(group, (&(MppBufferInfo){MPP_BUFFER_TYPE_DRM, SIZE, .fd = descriptor})));
        OK(close(descriptor));
    }
    return group;
}

/* Uncached frames are spoilt once they have been shown, which later pictures reveal if they are predicted from them. */
static void decode(MppBufferGroup group)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    char name[96];
    OK(CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, group));
    for (int index = 0; index < input_count; index++) {
        MppFrame frame;
        MppPacket packet = input_packet(index);
        OK(CALL(decoder, decode, packet, &frame) | mpp_packet_deinit(&packet));
        if (mpp_frame_get_info_change(frame)) {
            use_frame(decoder, frame);
            OK(CALL(decoder, decode, NULL, &frame));
        }
        emit_frame(frame, NULL);
        MppBuffer buffer = mpp_frame_get_buffer(frame);
        if (strstr(heap_of(mpp_buffer_get_fd(buffer), name), "uncached"))
            memset(mpp_buffer_get_ptr(buffer), 0, mpp_buffer_get_size(buffer));
        OK(mpp_frame_deinit(&frame));
    }
    OK(mpp_destroy(decoder.ctx) | mpp_buffer_group_put(group));
}

void run(void)
{
    MppBufferGroup group;
    name_heaps();
    trace_a_read();
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DRM));
    decode(group);
    decode(displays_buffers());
}
