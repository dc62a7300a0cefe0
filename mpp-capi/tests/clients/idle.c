/* Contexts that wait cost no wake-ups, and mpp_destroy ends the waits of other threads. */

#include "harness.h"

#include <semaphore.h>
#include <sys/resource.h>

static sem_t waiting;

static MPP_RET ignore(MppExtCbCtx unused, MppCtx decoder, RK_S32 number, void *frame)
{
    return MPP_OK;
}

static void *wait_for_frame(void *context)
{
    MppFrame frame = context;
    OK(sem_post(&waiting));
    OK(CALL(*(Context *)context, decode_get_frame, &frame));
    CHECK(!frame);
    return NULL;
}

/* How often threads of this process go to sleep while this one sleeps once. */
static long sleeps_in_a_while(void)
{
    struct rusage before, after;
    OK(getrusage(RUSAGE_SELF, &before));
    OK(usleep(250000));
    OK(getrusage(RUSAGE_SELF, &after));
    return after.ru_nvcsw - before.ru_nvcsw;
}

void run(void)
{
    Context decoders[2];
    pthread_t getters[2];
    OK(sem_init(&waiting, 0, 0));
    for (int index = 0; index < 2; index++) {
        Context decoder = decoders[index] = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
        SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
        MppDecCfg config;
        OK(mpp_dec_cfg_init(&config));
        OK(mpp_dec_cfg_set_ptr(config, index ? "cb:frm_rdy_cb" : "cb:pkt_rdy_cb", ignore));
        OK(CALL(decoder, control, MPP_DEC_SET_CFG, config) | mpp_dec_cfg_deinit(config));
        OK(pthread_create(&getters[index], NULL, wait_for_frame, &decoders[index]));
        OK(sem_wait(&waiting));
    }
    /* The threads may still be on their way to sleep. */
    sleeps_in_a_while();
    for (int tries = 0; sleeps_in_a_while() > 1; tries++)
        CHECK(tries < 8);
    for (int index = 0; index < 2; index++) {
        OK(mpp_destroy(decoders[index].ctx));
        OK(pthread_join(getters[index], NULL));
    }
}
