/* The spin lock and the compare-and-swap of Rockchip's demos. */

#ifndef ROCKCHIP_MPP_LOCK_H
#define ROCKCHIP_MPP_LOCK_H

#include <stdbool.h>

#include "rk_type.h"

#define MPP_BOOL_CAS(place, expected, value) __sync_bool_compare_and_swap(place, expected, value)

typedef struct {
    RK_U32 lock;
    /* Unused. */
    RK_U32 debug;
    RK_S64 count;
    RK_S64 time;
} spinlock_t;

#ifdef __cplusplus
extern "C" {
#endif

void mpp_spinlock_init(spinlock_t *lock);
void mpp_spinlock_deinit(spinlock_t *lock, const char *name);
void mpp_spinlock_lock(spinlock_t *lock);
bool mpp_spinlock_trylock(spinlock_t *lock);
void mpp_spinlock_unlock(spinlock_t *lock);

#ifdef __cplusplus
}
#endif

#endif
