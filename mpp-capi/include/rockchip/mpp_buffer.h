/* Counted buffers, and the groups that pool them. */

#ifndef ROCKCHIP_MPP_BUFFER_H
#define ROCKCHIP_MPP_BUFFER_H

#include "rk_type.h"
#include "mpp_err.h"

#define MPP_BUFFER_TYPE_MASK 0x0000ffff
#define MPP_BUFFER_FLAGS_MASK 0x003f0000
#define MPP_BUFFER_FLAGS_CONTIG 0x00010000
#define MPP_BUFFER_FLAGS_CACHABLE 0x00020000
#define MPP_BUFFER_FLAGS_WC 0x00040000
#define MPP_BUFFER_FLAGS_SECURE 0x00080000
#define MPP_BUFFER_FLAGS_ALLOC_KMAP 0x00100000
#define MPP_BUFFER_FLAGS_DMA32 0x00200000
#define BUFFER_GROUP_SIZE_DEFAULT 83886080

typedef enum {
    MPP_BUFFER_INTERNAL = 0,
    MPP_BUFFER_EXTERNAL = 1,
    MPP_BUFFER_MODE_BUTT = 2,
} MppBufferMode;

typedef enum {
    MPP_BUFFER_TYPE_NORMAL = 0,
    MPP_BUFFER_TYPE_ION = 1,
    MPP_BUFFER_TYPE_EXT_DMA = 2,
    MPP_BUFFER_TYPE_DRM = 3,
    MPP_BUFFER_TYPE_DMA_HEAP = 4,
    MPP_BUFFER_TYPE_BUTT = 5,
} MppBufferType;

typedef struct MppBufferInfo_t {
    MppBufferType type;
    size_t size;
    void *ptr;
    void *hnd;
    int fd;
    int index;
} MppBufferInfo;

#ifdef __cplusplus
extern "C" {
#endif

/*
 * Wraps memory of the caller's. With a null buffer it joins the group as an unused one. For ION, DRM and DMA_HEAP,
 * info->fd becomes a duplicate that the library closes; the original stays the caller's.
 */
MPP_RET mpp_buffer_import_with_tag(MppBufferGroup group, MppBufferInfo *info, MppBuffer *buffer, const char *tag,
                                   const char *caller);

/* A null group means memory that is freed, not pooled, on its last put. */
MPP_RET mpp_buffer_get_with_tag(MppBufferGroup group, MppBuffer *buffer, size_t size, const char *tag,
                                const char *caller);
MPP_RET mpp_buffer_put_with_caller(MppBuffer buffer, const char *caller);
MPP_RET mpp_buffer_inc_ref_with_caller(MppBuffer buffer, const char *caller);
/* Has the buffer freed at its last put, instead of going back to its group. */
MPP_RET mpp_buffer_discard_with_caller(MppBuffer buffer, const char *caller);
MPP_RET mpp_buffer_info_get_with_caller(MppBuffer buffer, MppBufferInfo *info, const char *caller);
MPP_RET mpp_buffer_read_with_caller(MppBuffer buffer, size_t offset, void *data, size_t size, const char *caller);
MPP_RET mpp_buffer_write_with_caller(MppBuffer buffer, size_t offset, void *data, size_t size, const char *caller);
void *mpp_buffer_get_ptr_with_caller(MppBuffer buffer, const char *caller);
int mpp_buffer_get_fd_with_caller(MppBuffer buffer, const char *caller);
size_t mpp_buffer_get_size_with_caller(MppBuffer buffer, const char *caller);
int mpp_buffer_get_index_with_caller(MppBuffer buffer, const char *caller);
MPP_RET mpp_buffer_set_index_with_caller(MppBuffer buffer, int index, const char *caller);
size_t mpp_buffer_get_offset_with_caller(MppBuffer buffer, const char *caller);
MPP_RET mpp_buffer_set_offset_with_caller(MppBuffer buffer, size_t offset, const char *caller);

/* These bracket the CPU's use of a dma-buf. Other memory needs nothing. */
MPP_RET mpp_buffer_sync_begin_f(MppBuffer buffer, RK_S32 ro, const char *caller);
MPP_RET mpp_buffer_sync_end_f(MppBuffer buffer, RK_S32 ro, const char *caller);
MPP_RET mpp_buffer_sync_partial_begin_f(MppBuffer buffer, RK_S32 ro, RK_U32 offset, RK_U32 length, const char *caller);
MPP_RET mpp_buffer_sync_partial_end_f(MppBuffer buffer, RK_S32 ro, RK_U32 offset, RK_U32 length, const char *caller);
MPP_RET mpp_buffer_group_get(MppBufferGroup *group, MppBufferType type, MppBufferMode mode, const char *tag,
                             const char *caller);

/* Buffers that are in use stay valid after these two. */
MPP_RET mpp_buffer_group_put(MppBufferGroup group);
MPP_RET mpp_buffer_group_clear(MppBufferGroup group);
RK_S32 mpp_buffer_group_unused(MppBufferGroup group);
size_t mpp_buffer_group_usage(MppBufferGroup group);
MppBufferMode mpp_buffer_group_mode(MppBufferGroup group);
MppBufferType mpp_buffer_group_type(MppBufferGroup group);

/* The most bytes in one buffer, and the most buffers. 0 is no limit. */
MPP_RET mpp_buffer_group_limit_config(MppBufferGroup group, size_t size, RK_S32 count);

/* The bytes of all buffers that have a handle, now and at their peak. */
RK_U32 mpp_buffer_total_now(void);
RK_U32 mpp_buffer_total_max(void);

#ifdef __cplusplus
}
#endif

#ifndef MODULE_TAG
#define MODULE_TAG NULL
#endif

#define mpp_buffer_commit(group, info) mpp_buffer_import_with_tag(group, info, NULL, MODULE_TAG, __func__)
#define mpp_buffer_import(buffer, info) mpp_buffer_import_with_tag(NULL, info, buffer, MODULE_TAG, __func__)
#define mpp_buffer_get(group, buffer, size) mpp_buffer_get_with_tag(group, buffer, size, MODULE_TAG, __func__)
#define mpp_buffer_put(buffer) mpp_buffer_put_with_caller(buffer, __func__)
#define mpp_buffer_inc_ref(buffer) mpp_buffer_inc_ref_with_caller(buffer, __func__)
#define mpp_buffer_discard(buffer) mpp_buffer_discard_with_caller(buffer, __func__)
#define mpp_buffer_info_get(buffer, info) mpp_buffer_info_get_with_caller(buffer, info, __func__)
#define mpp_buffer_read(buffer, offset, data, size) mpp_buffer_read_with_caller(buffer, offset, data, size, __func__)
#define mpp_buffer_write(buffer, offset, data, size) mpp_buffer_write_with_caller(buffer, offset, data, size, __func__)
#define mpp_buffer_get_ptr(buffer) mpp_buffer_get_ptr_with_caller(buffer, __func__)
#define mpp_buffer_get_fd(buffer) mpp_buffer_get_fd_with_caller(buffer, __func__)
#define mpp_buffer_get_size(buffer) mpp_buffer_get_size_with_caller(buffer, __func__)
#define mpp_buffer_get_index(buffer) mpp_buffer_get_index_with_caller(buffer, __func__)
#define mpp_buffer_set_index(buffer, index) mpp_buffer_set_index_with_caller(buffer, index, __func__)
#define mpp_buffer_get_offset(buffer) mpp_buffer_get_offset_with_caller(buffer, __func__)
#define mpp_buffer_set_offset(buffer, offset) mpp_buffer_set_offset_with_caller(buffer, offset, __func__)
#define mpp_buffer_sync_begin(buffer) mpp_buffer_sync_begin_f(buffer, 0, __func__)
#define mpp_buffer_sync_end(buffer) mpp_buffer_sync_end_f(buffer, 0, __func__)
#define mpp_buffer_sync_partial_begin(buffer, offset, length) \
    mpp_buffer_sync_partial_begin_f(buffer, 0, offset, length, __func__)
#define mpp_buffer_sync_partial_end(buffer, offset, length) \
    mpp_buffer_sync_partial_end_f(buffer, 0, offset, length, __func__)
#define mpp_buffer_sync_ro_begin(buffer) mpp_buffer_sync_begin_f(buffer, 1, __func__)
#define mpp_buffer_sync_ro_end(buffer) mpp_buffer_sync_end_f(buffer, 1, __func__)
#define mpp_buffer_sync_ro_partial_begin(buffer, offset, length) \
    mpp_buffer_sync_partial_begin_f(buffer, 1, offset, length, __func__)
#define mpp_buffer_sync_ro_partial_end(buffer, offset, length) \
    mpp_buffer_sync_partial_end_f(buffer, 1, offset, length, __func__)
#define mpp_buffer_group_get_internal(group, type, ...) \
    mpp_buffer_group_get(group, (MppBufferType)(type), MPP_BUFFER_INTERNAL, MODULE_TAG, __func__)
#define mpp_buffer_group_get_external(group, type, ...) \
    mpp_buffer_group_get(group, (MppBufferType)(type), MPP_BUFFER_EXTERNAL, MODULE_TAG, __func__)

#endif
