/* Null and stale handles, calls out of order and things that the library lacks: each gives MPP's code. */

#include "harness.h"

#include <fcntl.h>

static void objects(void)
{
    MppFrame frame = NULL, stale;
    MppPacket packet = NULL;
    MppBuffer buffer;
    MppBufferGroup group;
    EXPECT(MPP_ERR_NULL_PTR, mpp_frame_deinit(&frame));
    EXPECT(MPP_ERR_NULL_PTR, mpp_packet_deinit(&packet));
    EXPECT(MPP_ERR_NULL_PTR, mpp_frame_init(NULL));
    CHECK(mpp_buffer_get_fd(NULL) == -1 && mpp_buffer_get_size(NULL) == 0 && !mpp_buffer_get_ptr(NULL));
    OK(mpp_frame_init(&frame));
    EXPECT(MPP_NOK, mpp_meta_set_s64(mpp_frame_get_meta(frame), KEY_TEMPORAL_ID, 1));
    CHECK(mpp_packet_set_eos(frame) != MPP_OK);
    stale = frame;
    OK(mpp_frame_deinit(&frame));
    CHECK(mpp_frame_deinit(&stale) != MPP_OK);
    EXPECT(MPP_ERR_UNKNOW, mpp_buffer_get(NULL, &buffer, 0));
    OK(mpp_buffer_get(NULL, &buffer, 10));
    EXPECT(MPP_ERR_VALUE, mpp_buffer_write(buffer, 9, "ab", 2));
    OK(mpp_buffer_put(buffer));
    CHECK(mpp_buffer_put(buffer) != MPP_OK);
    OK(mpp_buffer_group_get_external(&group, MPP_BUFFER_TYPE_DRM));
    EXPECT(MPP_NOK, mpp_buffer_get(group, &buffer, 10));
    EXPECT(MPP_ERR_UNKNOW, mpp_buffer_commit(group, (&(MppBufferInfo){MPP_BUFFER_TYPE_ION, 10})));
    OK(mpp_buffer_group_put(group));
}

static void read_only_memory(void)
{
    MppBuffer buffer;
    MppPacket packet;
    char path[40];
    int writable = new_descriptor(4096);
    sprintf(path, "/proc/self/fd/%d", writable);
    int readable = open(path, O_RDONLY);
    MppBufferInfo info = {MPP_BUFFER_TYPE_DRM, 4096, .fd = readable};
    OK(mpp_buffer_import(&buffer, &info));
    OK(mpp_packet_init_with_buffer(&packet, buffer));
    CHECK(mpp_buffer_write(buffer, 0, "a", 1) != MPP_OK && mpp_packet_write(packet, 0, "a", 1) != MPP_OK);
    OK(mpp_packet_read(packet, 0, path, 1));
    OK(mpp_packet_deinit(&packet) | mpp_buffer_put(buffer) | close(readable) | close(writable));
}

static void *wait_for_ever(void *decoder)
{
    MppFrame frame = NULL;
    CALL(*(Context *)decoder, decode_get_frame, &frame);
    return frame;
}

static void decoders(void)
{
    Context decoder = create();
    MppPacket packet = input_packet(input_count);
    MppFrame frame;
    MppTask task, other;
    CHECK(decoder.mpi->size == sizeof(MppApi) && decoder.mpi->version == 0);
    EXPECT(MPP_ERR_INIT, CALL(decoder, decode_put_packet, packet));
    EXPECT(MPP_ERR_INIT, CALL(decoder, decode_get_frame, &frame));
    EXPECT(MPP_ERR_INIT, CALL(decoder, reset));
    EXPECT(MPP_NOK, CALL(decoder, control, MPP_DEC_SET_EXT_BUF_GROUP, NULL));
    EXPECT(MPP_ERR_VALUE, CALL(decoder, control, MPP_SET_OUTPUT_TIMEOUT, &(RK_S32){8001}));
    EXPECT(MPP_NOK, mpp_check_support_format(MPP_CTX_DEC, MPP_VIDEO_CodingVP9));
    EXPECT(MPP_NOK, mpp_init(decoder.ctx, MPP_CTX_DEC, MPP_VIDEO_CodingVP9));
    EXPECT(MPP_NOK, mpp_init(decoder.ctx, MPP_CTX_ENC, MPP_VIDEO_CodingVP8));
    OK(mpp_init(decoder.ctx, MPP_CTX_DEC, MPP_VIDEO_CodingAVC));
    EXPECT(MPP_ERR_UNKNOW, decoder.mpi->reset(NULL));
    EXPECT(MPP_ERR_NULL_PTR, CALL(decoder, decode_put_packet, NULL));
    EXPECT(MPP_ERR_NULL_PTR, CALL(decoder, decode_get_frame, NULL));
    EXPECT(MPP_NOK, CALL(decoder, control, MPP_DEC_SET_VC1_EXTRA_DATA, NULL));
    EXPECT(MPP_NOK, CALL(decoder, encode_get_packet, &other));
    OK(CALL(decoder, decode_get_frame, &frame));
    CHECK(!frame);
    EXPECT(MPP_NOK, CALL(decoder, poll, MPP_PORT_OUTPUT, 1));
    EXPECT(MPP_NOK, CALL(decoder, dequeue, MPP_PORT_OUTPUT, &task));
    OK(CALL(decoder, dequeue, MPP_PORT_INPUT, &task));
    EXPECT(MPP_NOK, CALL(decoder, enqueue, MPP_PORT_OUTPUT, task));
    OK(mpp_packet_deinit(&packet));

    /* Destruction ends another thread's wait, whenever that begins. */
    pthread_t waiter;
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    OK(pthread_create(&waiter, NULL, wait_for_ever, &decoder));
    usleep(rand() % 300);
    OK(mpp_destroy(decoder.ctx));
    OK(pthread_join(waiter, &frame));
    CHECK(!frame);
    EXPECT(MPP_ERR_UNKNOW, mpp_destroy(decoder.ctx));
}

static void encoders(void)
{
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingAVC);
    MppEncCfg config = usual_keys(&encoder);
    MppPacket packet;
    RK_S32 number;
    EXPECT(MPP_ERR_NULL_PTR, CALL(encoder, control, MPP_ENC_SET_CFG, NULL));
    EXPECT(MPP_NOK, mpp_enc_cfg_set_s32(config, "rc:nonsense", 1));
    EXPECT(MPP_NOK, mpp_enc_cfg_set_s32(config, "vp8:qp_init", 1));
    EXPECT(MPP_NOK, mpp_enc_cfg_set_s64(config, "rc:gop", 1));

    /* The refused group is rolled back, and the other applies. */
    SET_KEY(config, "rc:bps_target", 5);
    EXPECT(MPP_ERR_VALUE, CALL(encoder, control, MPP_ENC_SET_CFG, config));
    OK(CALL(encoder, control, MPP_ENC_GET_CFG, config));
    OK(mpp_enc_cfg_get_s32(config, "rc:gop", &number));
    EXPECT(60, number);
    OK(mpp_enc_cfg_get_s32(config, "prep:width", &number));
    EXPECT(WIDTH, number);
    OK(mpp_enc_cfg_deinit(config));

    /* A frame that is too small fails alone, with an empty packet. */
    MppBuffer buffer;
    OK(mpp_buffer_get(NULL, &buffer, 100));
    MppFrame frame = frame_in(buffer, 0);
    OK(CALL(encoder, encode_put_frame, frame));
    OK(CALL(encoder, encode_get_packet, &packet));
    CHECK(packet && mpp_packet_get_length(packet) == 0);
    OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame) | mpp_destroy(encoder.ctx));
}

void run(void)
{
    objects();
    read_only_memory();
    decoders();
    encoders();
}
