/* A server that forks a worker while a decoder runs, and that takes its signals with sigwait. */

#include "harness.h"

#include <signal.h>
#include <sys/wait.h>

static void play(Context decoder)
{
    pthread_t feeder;
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, MPP_TIMEOUT_BLOCK);
    OK(pthread_create(&feeder, NULL, feed, &decoder));
    for (int ended = 0; !ended;) {
        MppFrame frame;
        OK(CALL(decoder, decode_get_frame, &frame));
        ended = use_frame(decoder, frame);
    }
    OK(pthread_join(feeder, NULL) | fflush(stdout));
}

static MPP_RET ignore(MppExtCbCtx unused, MppCtx decoder, RK_S32 number, void *frame)
{
    return MPP_OK;
}

static Context open_with_callbacks(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    MppDecCfg config;
    OK(mpp_dec_cfg_init(&config));
    OK(mpp_dec_cfg_set_ptr(config, "cb:pkt_rdy_cb", ignore) | mpp_dec_cfg_set_ptr(config, "cb:frm_rdy_cb", ignore));
    OK(CALL(decoder, control, MPP_DEC_SET_CFG, config) | mpp_dec_cfg_deinit(config));
    return decoder;
}

static void work(Context inherited)
{
    MppFrame frame;
    alarm(30);
    EXPECT(MPP_NOK, CALL(inherited, decode_get_frame, &frame));
    OK(mpp_destroy(inherited.ctx));
    Context own = open_with_callbacks();
    play(own);
    OK(mpp_destroy(own.ctx));
}

void run(void)
{
    Context decoder = open_with_callbacks();
    CHECK(offer_packet(decoder, 0));
    pid_t child = fork();
    if (child == 0) {
        work(decoder);
        _exit(0);
    }
    int status, taken;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
    OK(CALL(decoder, reset));
    play(decoder);

    /* The library's threads are older than this mask, so they did not inherit it. */
    sigset_t signals;
    OK(sigemptyset(&signals) | sigaddset(&signals, SIGTERM) | pthread_sigmask(SIG_BLOCK, &signals, NULL));
    OK(kill(getpid(), SIGTERM));
    OK(sigwait(&signals, &taken));
    EXPECT(SIGTERM, taken);
    OK(mpp_destroy(decoder.ctx));
}
