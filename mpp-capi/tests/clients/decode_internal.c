/* The plainest decoder, with the library's own buffers. */

#include "harness.h"

void run(void)
{
    Context decoder = open_context(MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
    int shown = 0;
    SET_NUMBER(decoder, MPP_SET_OUTPUT_TIMEOUT, 1);
    for (int sent = 0, ended = 0; !ended;) {
        while (sent <= input_count && offer_packet(decoder, sent))
            sent++;
        MppFrame frame = NULL;
        MPP_RET code = CALL(decoder, decode_get_frame, &frame);
        if (code == MPP_ERR_TIMEOUT)
            continue;
        OK(code);
        ended = mpp_frame_get_eos(frame);
        if (mpp_frame_get_info_change(frame))
            OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
        else if (!ended)
            emit_frame(frame, NULL);
        shown += mpp_frame_get_buffer(frame) != NULL;
        OK(mpp_frame_deinit(&frame));
    }
    MppDecQueryCfg query = {.query_flag = MPP_DEC_QUERY_ALL};
    OK(CALL(decoder, control, MPP_DEC_QUERY, &query));
    EXPECT(input_count + 1, query.dec_in_pkt_cnt);
    EXPECT(shown, query.dec_hw_run_cnt);
    OK(mpp_destroy(decoder.ctx));
}
