/* The functions that MPP has gained since 2025: the log's callback, discarding a buffer, and copies. */

#include "harness.h"

#include <rockchip/mpp_log.h>

static void collect(void *lines, int level, const char *tag, const char *format, const char *function, va_list values)
{
    char *end = strchr(lines, 0);
    end += sprintf(end, "%d %s %s ", level, tag ?: "-", function ?: "-");
    vsprintf(end, format, values);
}

static void log_to_a_callback(void)
{
    char lines[512] = "";
    MppEncCfg config;
    OK(mpp_enc_cfg_init(&config) | mpp_set_log_callback(lines, collect));
    mpp_logw_f("%s %.1f\n", "mine", 2.5);
    mpp_logd("below the level\n");
    EXPECT(MPP_NOK, mpp_enc_cfg_set_s32(config, "%s%n", 1));
    OK(mpp_set_log_callback(NULL, NULL) | mpp_enc_cfg_deinit(config));
    mpp_log("on standard error again");
    emit(lines, strlen(lines));
}

static void discard(void)
{
    MppBufferGroup group;
    MppBuffer kept, discarded;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DRM));
    OK(mpp_buffer_get(group, &kept, 100) | mpp_buffer_get(group, &discarded, 200) | mpp_buffer_inc_ref(discarded));
    OK(mpp_buffer_discard(discarded) | mpp_buffer_put(discarded) | mpp_buffer_put(kept));
    OK(mpp_buffer_write(discarded, 0, "alive", 5));
    EXPECT(300, mpp_buffer_group_usage(group));
    OK(mpp_buffer_put(discarded));
    EXPECT(100, mpp_buffer_group_usage(group));
    OK(mpp_buffer_group_put(group));
}

static void copies(void)
{
    RK_S32 number;
    MppFrame frame = new_picture(NULL, 7);
    MppBuffer buffer = mpp_frame_get_buffer(frame);
    OK(mpp_meta_set_s32(mpp_frame_get_meta(frame), KEY_TEMPORAL_ID, 3));
    MppFrame copy = mpp_frame_dup(frame);
    MppMeta meta = mpp_meta_dup(mpp_frame_get_meta(frame));
    OK(mpp_meta_get_s32(mpp_frame_get_meta(frame), KEY_TEMPORAL_ID, &number) | mpp_frame_deinit(&frame));
    CHECK(mpp_frame_get_pts(copy) == 7 && mpp_frame_get_ver_stride(copy) == ROWS);
    CHECK(mpp_frame_get_buffer(copy) == buffer && mpp_buffer_get_size(buffer) == PICTURE_SIZE);
    CHECK(mpp_meta_get_s32(mpp_frame_get_meta(copy), KEY_TEMPORAL_ID, &number) == MPP_OK && number == 3);
    CHECK(mpp_meta_get_s32(meta, KEY_TEMPORAL_ID, &number) == MPP_OK && number == 3);
    OK(mpp_frame_deinit(&copy) | mpp_meta_put(meta));
}

void run(void)
{
    log_to_a_callback();
    discard();
    copies();
}
