/* A decoder that lives by its callbacks: one tells the feeder of room, and the other takes all the frames it can. */

#include "harness.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t news = PTHREAD_COND_INITIALIZER;
static int ended;

static MPP_RET tell_of_room(MppExtCbCtx unused, MppCtx decoder, RK_S32 number, void *nothing)
{
    return pthread_mutex_lock(&lock) | pthread_cond_signal(&news) | pthread_mutex_unlock(&lock);
}

static MPP_RET take_frames(MppExtCbCtx context, MppCtx ctx, RK_S32 number, void *first)
{
    Context decoder = *(Context *)context;
    for (MppFrame frame; CALL(decoder, decode_get_frame, &frame) == MPP_OK;) {
        int is_last = mpp_frame_get_eos(frame);
        if (mpp_frame_get_info_change(frame))
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        else if (!is_last)
            emit_frame(frame, NULL);
        OK(mpp_frame_deinit(&frame));
        if (is_last) {
            OK(mpp_destroy(ctx) | pthread_mutex_lock(&lock));
            ended = 1;
            return pthread_cond_signal(&news) | pthread_mutex_unlock(&lock);
        }
    }
    return MPP_OK;
}

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, 1);
    MppDecCfg config;
    OK(mpp_dec_cfg_init(&config));
    OK(mpp_dec_cfg_set_ptr(config, "cb:pkt_rdy_cb", tell_of_room));
    OK(mpp_dec_cfg_set_ptr(config, "cb:frm_rdy_cb", take_frames));
    OK(mpp_dec_cfg_set_ptr(config, "cb:frm_rdy_ctx", &decoder));
    OK(CALL(decoder, control, MPP_DEC_SET_CFG, config));
    OK(mpp_dec_cfg_deinit(config));
    OK(pthread_mutex_lock(&lock));
    for (int index = 0; index <= input_count; index++)
        while (!offer_packet(decoder, index))
            OK(pthread_cond_wait(&news, &lock));
    while (!ended)
        OK(pthread_cond_wait(&news, &lock));
    ended = 0;
    OK(pthread_mutex_unlock(&lock));
}
