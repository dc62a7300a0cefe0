/* GStreamer's plug-in of 2025 allows 10 ms for a JPEG task, while another thread takes the pictures at its own pace. */

#include "harness.h"

#include <rockchip/mpp_time.h>

enum { PICTURES = 16, POLL_MS = 10, MANY = 100 };

static Context decoder;
static volatile int is_paused;

/* Says whether there was a task for the first file. */
static int submit(void)
{
    MppTask task;
    if (CALL(decoder, poll, MPP_PORT_INPUT, POLL_MS) != MPP_OK)
        return 0;
    MppPacket packet = buffered_input_packet(0);
    OK(CALL(decoder, dequeue, MPP_PORT_INPUT, &task));
    OK(mpp_task_meta_set_packet(task, KEY_INPUT_PACKET, packet));
    OK(mpp_task_meta_set_frame(task, KEY_OUTPUT_FRAME, new_target()));
    OK(CALL(decoder, enqueue, MPP_PORT_INPUT, task) | mpp_packet_deinit(&packet));
    return 1;
}

static void take(void)
{
    MppTask task;
    MppFrame frame;
    OK(CALL(decoder, poll, MPP_PORT_OUTPUT, MPP_POLL_BLOCK) | CALL(decoder, dequeue, MPP_PORT_OUTPUT, &task));
    OK(mpp_task_meta_get_frame(task, KEY_OUTPUT_FRAME, &frame) | CALL(decoder, enqueue, MPP_PORT_OUTPUT, task));
    emit_frame(frame, NULL);
    OK(mpp_frame_deinit(&frame));
}

static void *show_slowly(void *unused)
{
    for (int index = 0; index < PICTURES; index++) {
        take();
        msleep(3 * POLL_MS);
        while (is_paused)
            msleep(POLL_MS);
    }
    return unused;
}

static void *reset_soon(void *unused)
{
    msleep(200);
    OK(CALL(decoder, reset));
    return unused;
}

void run(void)
{
    pthread_t thread;
    decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingMJPEG);
    /* The sink is paused until a poll has outlasted all that a sink is given. */
    is_paused = 1;
    OK(pthread_create(&thread, NULL, show_slowly, NULL));
    for (int index = 0; index < PICTURES; index++) {
        RK_S64 start = mpp_time();
        CHECK(submit());
        is_paused &= mpp_time() - start < 1000000;
    }
    CHECK(!is_paused);
    OK(pthread_join(thread, NULL));

    /* A thread that takes the pictures itself still hears that the port is full. */
    CHECK(submit());
    take();
    for (int count = 0; submit(); count++)
        CHECK(count < MANY);
    OK(mpp_destroy(decoder.ctx));

    /* With nobody to take pictures, only a reset ends the wait well. */
    decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingMJPEG);
    while (CALL(decoder, poll, MPP_PORT_INPUT, MPP_POLL_NON_BLOCK) == MPP_OK) {
        CHECK(submit());
        msleep(POLL_MS);
    }
    OK(pthread_create(&thread, NULL, reset_soon, NULL));
    OK(CALL(decoder, poll, MPP_PORT_INPUT, POLL_MS));
    OK(pthread_join(thread, NULL) | mpp_destroy(decoder.ctx));
}
