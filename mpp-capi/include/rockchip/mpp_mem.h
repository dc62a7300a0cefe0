/* Typed allocation, as Rockchip's demos use it. The memory is that of malloc. */

#ifndef ROCKCHIP_MPP_MEM_H
#define ROCKCHIP_MPP_MEM_H

#include <stdlib.h>

#include "mpp_err.h"
#include "rk_type.h"

#ifdef __cplusplus
extern "C" {
#endif

void *mpp_osal_malloc(const char *caller, size_t size);
void *mpp_osal_calloc(const char *caller, size_t size);
void *mpp_osal_realloc(const char *caller, void *ptr, size_t size);
void mpp_osal_free(const char *caller, void *ptr);

#ifdef __cplusplus
}
#endif

#define mpp_malloc_size(type, bytes) ((type *)mpp_osal_malloc(__func__, bytes))
#define mpp_calloc_size(type, bytes) ((type *)mpp_osal_calloc(__func__, bytes))
#define mpp_realloc_size(ptr, type, bytes) ((type *)mpp_osal_realloc(__func__, ptr, bytes))
#define mpp_malloc(type, count) mpp_malloc_size(type, sizeof(type) * (count))
#define mpp_calloc(type, count) mpp_calloc_size(type, sizeof(type) * (count))
#define mpp_realloc(ptr, type, count) mpp_realloc_size(ptr, type, sizeof(type) * (count))
#define mpp_free(ptr) mpp_osal_free(__func__, ptr)

/* These two also null their argument. */
#define MPP_FREE(ptr) \
    do { \
        mpp_free(ptr); \
        (ptr) = NULL; \
    } while (0)
#define MPP_FCLOSE(file) \
    do { \
        if (file) \
            fclose(file); \
        (file) = NULL; \
    } while (0)

#endif
