/* A decoder in task mode that is told of each packet and frame by the cb: keys. */

#include "harness.h"

#include <semaphore.h>

static MPP_RET count_call(MppExtCbCtx semaphore, MppCtx decoder, RK_S32 number, void *frame)
{
    CHECK(decoder && (number == 'f') == (frame != NULL));
    return sem_post(semaphore);
}

static void *feed_tasks(void *context)
{
    Context decoder = *(Context *)context;
    for (int index = 0; index <= input_count; index++) {
        MppTask task;
        MppPacket packet = input_packet(index);
        OK(CALL(decoder, poll, MPP_PORT_INPUT, MPP_POLL_BLOCK));
        OK(CALL(decoder, dequeue, MPP_PORT_INPUT, &task));
        OK(mpp_task_meta_set_packet(task, KEY_INPUT_PACKET, packet));
        OK(CALL(decoder, enqueue, MPP_PORT_INPUT, task));
        OK(mpp_packet_deinit(&packet));
    }
    return NULL;
}

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    sem_t frames, packets;
    OK(sem_init(&frames, 0, 0) | sem_init(&packets, 0, 0));
    MppDecCfg config;
    OK(mpp_dec_cfg_init(&config));
    OK(mpp_dec_cfg_set_ptr(config, "cb:frm_rdy_cb", count_call));
    OK(mpp_dec_cfg_set_ptr(config, "cb:frm_rdy_ctx", &frames));
    OK(mpp_dec_cfg_set_s32(config, "cb:frm_rdy_cmd", 'f'));
    OK(mpp_dec_cfg_set_ptr(config, "cb:pkt_rdy_cb", count_call));
    OK(mpp_dec_cfg_set_ptr(config, "cb:pkt_rdy_ctx", &packets));
    OK(CALL(decoder, control, MPP_DEC_SET_CFG, config));
    OK(mpp_dec_cfg_deinit(config));
    pthread_t feeder;
    OK(pthread_create(&feeder, NULL, feed_tasks, &decoder));
    for (int ended = 0; !ended;) {
        MppTask task;
        MppFrame frame;
        OK(sem_wait(&frames));
        OK(CALL(decoder, dequeue, MPP_PORT_OUTPUT, &task));
        OK(mpp_task_meta_get_frame(task, KEY_OUTPUT_FRAME, &frame));
        OK(CALL(decoder, enqueue, MPP_PORT_OUTPUT, task));
        ended = use_frame(decoder, frame);
    }
    OK(pthread_join(feeder, NULL));
    for (int index = 0; index <= input_count; index++)
        OK(sem_wait(&packets));
    OK(mpp_destroy(decoder.ctx));
    CHECK(sem_trywait(&packets) != 0);
}
