/*
 * Tries keys and commands by name. A record of the input is "enc|dec KEY TYPE" or "enc|dec COMMAND-NUMBER command".
 * For each, the output has the code and, for a key that holds a number, its value after mpp_init.
 */

#include "harness.h"

static MPP_RET try_encoder_key(Context encoder, const char *key, const char *type, RK_S32 *value)
{
    MppEncCfg config;
    RK_S32 four[4] = {0};
    OK(mpp_enc_cfg_init(&config) | CALL(encoder, control, MPP_ENC_GET_CFG, config));
    MPP_RET code = !strcmp(type, "ptr") ? mpp_enc_cfg_set_ptr(config, key, NULL)
        : !strcmp(type, "st") ? mpp_enc_cfg_get_st(config, key, four) | mpp_enc_cfg_set_st(config, key, four)
        : mpp_enc_cfg_get_s32(config, key, value) ?: mpp_enc_cfg_set_u32(config, key, *value);
    code = code ?: CALL(encoder, control, MPP_ENC_SET_CFG, config);
    OK(mpp_enc_cfg_deinit(config));
    return code;
}

static MPP_RET try_decoder_key(Context decoder, const char *key, const char *type, RK_S32 *value)
{
    MppDecCfg config;
    OK(mpp_dec_cfg_init(&config) | CALL(decoder, control, MPP_DEC_GET_CFG, config));
    MPP_RET code = !strcmp(type, "ptr") ? mpp_dec_cfg_set_ptr(config, key, NULL)
        : mpp_dec_cfg_get_s32(config, key, value) ?: mpp_dec_cfg_set_u32(config, key, *value);
    code = code ?: CALL(decoder, control, MPP_DEC_SET_CFG, config);
    OK(mpp_dec_cfg_deinit(config));
    return code;
}

void run(void)
{
    for (int index = 0; index < input_count; index++) {
        char line[128] = "", side[4], name[64], type[8];
        MppPacket packet = input_packet(index);
        memcpy(line, mpp_packet_get_pos(packet), mpp_packet_get_length(packet));
        OK(mpp_packet_deinit(&packet));
        EXPECT(3, sscanf(line, "%3s %63s %7s", side, name, type));
        int encodes = side[0] == 'e';
        Context context = open_context(encodes ? MPP_CTX_ENC : MPP_CTX_DEC, MPP_VIDEO_CodingAVC);
        RK_S32 result[2] = {0}, zeros[1024] = {0};
        result[0] = !strcmp(type, "command") ? CALL(context, control, atoi(name), zeros)
            : (encodes ? try_encoder_key : try_decoder_key)(context, name, type, &result[1]);
        emit(result, sizeof(result));
        OK(mpp_destroy(context.ctx));
    }
}
