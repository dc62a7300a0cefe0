/* Packets, frames, meta, buffers, groups, HDR data and the log, as MPP has them. */

#define MODULE_TAG "objects"

#include "harness.h"

#include <rockchip/mpp_compat.h>
#include <rockchip/mpp_log.h>
#include <rockchip/rk_hdr_meta_com.h>

static void packets(void)
{
    char bytes[] = "0123456789", two[2];
    MppPacket packet, copy;
    OK(mpp_packet_init(&packet, bytes, 10));
    mpp_packet_set_length(packet, 8);
    mpp_packet_set_pos(packet, bytes + 3);
    EXPECT(5, mpp_packet_get_length(packet));
    OK(mpp_packet_set_eos(packet));
    OK(mpp_packet_copy_init(&copy, packet));
    EXPECT(1 | 4, mpp_packet_get_flag(copy));
    mpp_packet_set_pos(packet, bytes + 1);
    EXPECT(9, mpp_packet_get_length(packet));
    OK(mpp_packet_write(packet, 3, "ab", 2));
    OK(mpp_packet_read(copy, 0, two, 2));
    CHECK(bytes[4] == 'b' && !memcmp(two, "34", 2));
    OK(mpp_packet_deinit(&packet) | mpp_packet_deinit(&copy));
    CHECK(!packet);
}

static void a_copy_outlives_the_copy_that_it_was_made_of(void)
{
    MppBuffer buffer;
    MppPacket packet, first, second;
    char bytes[] = "0123456789abcdefghijklmnopqrstuv", read[32];
    OK(mpp_buffer_get(NULL, &buffer, 1) | mpp_packet_init(&packet, bytes, 32));
    OK(mpp_packet_copy_init(&first, packet));
    mpp_packet_set_buffer(first, buffer);
    OK(mpp_packet_copy_init(&second, first));
    OK(mpp_packet_deinit(&packet) | mpp_packet_deinit(&first) | mpp_buffer_put(buffer));
    OK(mpp_packet_read(second, 0, read, 32));
    OK(memcmp(read, bytes, 32) | mpp_packet_deinit(&second));
}

static void frames_and_meta(void)
{
    MppFrame frame;
    MppMeta meta;
    RK_S32 number = 0;
    OK(mpp_frame_init(&frame));
    CHECK(!mpp_frame_has_meta(frame) && mpp_frame_get_color_trc(frame) == 2 && mpp_frame_get_width(frame) == 0);
    mpp_frame_set_mastering_display(frame, (MppFrameMasteringDisplayMetadata){.white_point = {1, 2}, .min_luminance = 3});
    mpp_frame_set_content_light(frame, (MppFrameContentLightMetadata){4, 5});
    CHECK(mpp_frame_get_mastering_display(frame).min_luminance == 3 && mpp_frame_get_content_light(frame).MaxFALL == 5);
    OK(mpp_meta_get(&meta));
    mpp_frame_set_meta(frame, meta);
    OK(mpp_meta_set_s32(meta, KEY_TEMPORAL_ID, 2));
    EXPECT(1, mpp_meta_size(mpp_frame_get_meta(frame)));
    OK(mpp_meta_get_s32(meta, KEY_TEMPORAL_ID, &number));
    EXPECT(MPP_NOK, mpp_meta_get_s32(meta, KEY_TEMPORAL_ID, &number));
    EXPECT(2, number);
    EXPECT(MPP_NOK, mpp_meta_get_s32_d(meta, KEY_TEMPORAL_ID, &number, 9));
    EXPECT(9, number);
    OK(mpp_frame_deinit(&frame));
}

static void hdr_data(void)
{
    MppBuffer buffer;
    RK_S32 offset;
    OK(mpp_buffer_get(NULL, &buffer, 2 * PICTURE_SIZE));
    MppFrame frame = frame_in(buffer, 0);
    mpp_frame_set_color_trc(frame, MPP_FRAME_TRC_SMPTEST2084);
    mpp_frame_set_content_light(frame, (MppFrameContentLightMetadata){1000, 400});
    fill_hdr_meta_to_frame(frame, HDR_H264);
    OK(mpp_meta_get_s32(mpp_frame_get_meta(frame), KEY_HDR_META_OFFSET, &offset));
    RkMetaHdrHeader *header = (RkMetaHdrHeader *)((RK_U8 *)mpp_buffer_get_ptr(buffer) + offset);
    CHECK(offset >= PICTURE_SIZE && header->hdr_format == HDR10);
    EXPECT(1000, ((HdrStaticMeta *)header->payload)->max_cll);
    OK(mpp_frame_deinit(&frame));
}

static void groups(void)
{
    MppBufferGroup group;
    MppBuffer first, second, third;
    char byte;
    OK(mpp_buffer_group_get_internal(&group, MPP_BUFFER_TYPE_DMA_HEAP | MPP_BUFFER_FLAGS_CACHABLE));
    CHECK(mpp_buffer_group_type(group) == MPP_BUFFER_TYPE_DMA_HEAP && mpp_buffer_group_mode(group) == MPP_BUFFER_INTERNAL);
    EXPECT(3, mpp_buffer_group_unused(group));
    OK(mpp_buffer_group_limit_config(group, 0, 2));
    OK(mpp_buffer_get(group, &first, 100) | mpp_buffer_get(group, &second, 5000));
    EXPECT(MPP_NOK, mpp_buffer_get(group, &third, 100));
    CHECK(!third && mpp_buffer_get_size(second) == 5000 && mpp_buffer_get_index(second) == -1);
    EXPECT(0, lseek(mpp_buffer_get_fd(second), 0, SEEK_END) % 4096);
    CHECK(mpp_buffer_group_usage(group) == 5100 && mpp_buffer_total_max() >= 5100);
    OK(mpp_buffer_set_index(second, 7) | mpp_buffer_write(second, 4999, "x", 1));
    OK(mpp_buffer_sync_partial_end(second, 4999, 1) | mpp_buffer_put(second));
    EXPECT(1, mpp_buffer_group_unused(group));
    OK(mpp_buffer_inc_ref(second));
    EXPECT(0, mpp_buffer_group_unused(group));
    OK(mpp_buffer_put(second));
    OK(mpp_buffer_get(group, &third, 200));
    CHECK(third == second && mpp_buffer_get_index(third) == 7);
    OK(mpp_buffer_group_put(group));
    OK(mpp_buffer_read(third, 4999, &byte, 1));
    EXPECT('x', byte);
    OK(mpp_buffer_put(first) | mpp_buffer_put(third));

    OK(mpp_buffer_group_get_external(&group, MPP_BUFFER_TYPE_NORMAL));
    OK(mpp_buffer_commit(group, (&(MppBufferInfo){MPP_BUFFER_TYPE_NORMAL, 1, &byte, .index = 4})));
    OK(mpp_buffer_get(group, &first, 1));
    CHECK(mpp_buffer_get_ptr(first) == &byte && mpp_buffer_get_index(first) == 4);
    OK(mpp_buffer_put(first) | mpp_buffer_group_put(group));
}

void run(void)
{
    packets();
    a_copy_outlives_the_copy_that_it_was_made_of();
    frames_and_meta();
    hdr_data();
    groups();
    EXPECT(1, mpp_compat_query_by_id(MPP_COMPAT_ENC_ASYNC_INPUT)->value_mpp);
    mpp_set_log_level(MPP_LOG_WARN);
    mpp_log("hidden");
    mpp_err_f("%d %s %.1f %d %d %d", 1, "two", 3.0, 4, 5, 6);
    mpp_set_log_level(MPP_LOG_INFO);
}
