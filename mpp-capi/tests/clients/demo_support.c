/* What Rockchip's demos need beside the media: rate controls by name, a spin lock, the chip and the version. */

#include "harness.h"

#include <rockchip/mpp_common.h>
#include <rockchip/mpp_debug.h>
#include <rockchip/mpp_info.h>
#include <rockchip/mpp_lock.h>
#include <rockchip/mpp_rc_api.h>
#include <rockchip/mpp_soc.h>

enum { COUNTS = 20000 };

static spinlock_t lock;
static volatile int counted;

static void *count(void *unused)
{
    for (int index = 0; index < COUNTS; index++) {
        mpp_spinlock_lock(&lock);
        counted++;
        mpp_spinlock_unlock(&lock);
    }
    return unused;
}

static void spin_lock(void)
{
    pthread_t other;
    EXPECT(24, sizeof(lock));
    memset(&lock, 0xff, sizeof(lock));
    mpp_spinlock_init(&lock);
    CHECK(mpp_spinlock_trylock(&lock) && lock.lock && !mpp_spinlock_trylock(&lock));
    mpp_spinlock_unlock(&lock);
    OK(pthread_create(&other, NULL, count, NULL));
    count(NULL);
    OK(pthread_join(other, NULL));
    CHECK(MPP_BOOL_CAS(&counted, 2 * COUNTS, 0) && !MPP_BOOL_CAS(&counted, 1, 2) && counted == 0);
    CHECK(container_of(&lock.time, spinlock_t, time) == &lock);
    mpp_spinlock_deinit(&lock, "counted");
}

static void expect_rate_control(Context encoder, const char *name)
{
    RcApiBrief brief;
    OK(CALL(encoder, control, MPP_ENC_GET_RC_API_CURRENT, &brief));
    CHECK(!strcmp(brief.name, name) && brief.type == MPP_VIDEO_CodingHEVC);
}

static void rate_controls(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingHEVC);
    char name[8] = "smart";
    RcApiBrief wanted = {name, MPP_VIDEO_CodingHEVC}, listed[8] = {{0}};
    expect_rate_control(encoder, "default");
    OK(CALL(encoder, control, MPP_ENC_SET_RC_API_CURRENT, &wanted));
    strcpy(name, "mine");
    EXPECT(MPP_NOK, CALL(encoder, control, MPP_ENC_SET_RC_API_CURRENT, &wanted));
    expect_rate_control(encoder, "smart");

    RcApiQueryAll all = {listed, 3};
    OK(CALL(encoder, control, MPP_ENC_GET_RC_API_ALL, &all));
    CHECK(all.count == 3 && listed[2].name && !listed[3].name);
    RcApiQueryType some = {listed, 8, MPP_VIDEO_CodingAVC};
    OK(CALL(encoder, control, MPP_ENC_GET_RC_API_BY_TYPE, &some));
    CHECK(some.count == 2 && listed[1].type == MPP_VIDEO_CodingAVC && !strcmp(listed[1].name, "smart"));
    OK(mpp_destroy(encoder.ctx));
}

void run(void)
{
    spin_lock();
    rate_controls();
    CHECK(mpp_get_soc_type() == ROCKCHIP_SOC_AUTO && !strcmp(mpp_get_soc_name(), "unknown"));
    emit(get_mpp_version(), strlen(get_mpp_version()));
    show_mpp_version();
    mpp_dbg(1, "not yet");
    mpp_debug = 1;
    mpp_dbg(1, "debugging");
}
