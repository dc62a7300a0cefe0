/* An H.265 encoder: FFmpeg's flow, and then MPP's keys and its older structure. */

#include "harness.h"

enum { IDR = 20, SEI = 39 };

static const struct {
    const char *name;
    RK_S32 first, other;
} KEYS[] = {
    {"h265:profile", 1, 3}, {"h265:level", 120, 0}, {"h265:tier", 0, 1}, {"h265:scaling_list", 0, 2},
    {"h265:cb_qp_offset", 0, -2}, {"h265:cr_qp_offset", 0, -1}, {"h265:const_intra", 0, 1},
    {"h265:dblk_disable", 0, 1}, {"h265:dblk_alpha", 0, 2}, {"h265:dblk_beta", 0, -2},
    {"h265:sao_luma_disable", 0, 1}, {"h265:sao_chroma_disable", 0, 1}, {"h265:sao_bit_ratio", 0, 0},
    {"h265:lpf_acs_sli_en", 0, 1}, {"h265:lpf_acs_tile_disable", 0, 1}, {"h265:auto_tile", 0, 1},
    {"h265:qp_init", 26, 20}, {"h265:qp_min", 10, 8}, {"h265:qp_max", 51, 24}, {"h265:qp_min_i", 15, 8},
    {"h265:qp_max_i", 51, 24}, {"h265:qp_step", 0, 4}, {"h265:qp_delta_ip", 4, 2},
    {"h265:diff_cu_qp_delta_depth", 0, 2}, {"h265:lcu_size", 0, 64},
    {"h265:max_tid", 0, 0}, {"h265:max_ltr", 0, 1}, {"h265:base_layer_pid", 0, 0},
};

/* Checks the byte of the tier and the profile, and the level, in the VPS. Three bytes of emulation prevention intervene. */
static void expect_headers(Context encoder, int tier_and_profile, int level)
{
    MppPacket packet;
    OK(CALL(encoder, control, MPP_ENC_GET_EXTRA_INFO, &packet));
    RK_U8 *bytes = mpp_packet_get_pos(packet);
    EXPECT(tier_and_profile, bytes[10]);
    EXPECT(level, bytes[24]);
    emit_packet(packet);
}

static void set_every_key(Context encoder)
{
    MppEncCfg config = usual_keys(&encoder);
    for (size_t index = 0; index < sizeof(KEYS) / sizeof(*KEYS); index++) {
        RK_S32 value;
        OK(mpp_enc_cfg_get_s32(config, KEYS[index].name, &value));
        EXPECT(KEYS[index].first, value);
        SET_KEY(config, KEYS[index].name, KEYS[index].other);
    }
    SET_KEY(config, "h264:profile", 44);
    apply(encoder, config);
    expect_headers(encoder, 1, 60);
}

static void set_structure(Context encoder, int level)
{
    MppEncCodecCfg codec = {0};
    OK(CALL(encoder, control, MPP_ENC_GET_CODEC_CFG, &codec));
    MppEncH265Cfg *own = &codec.h265;
    CHECK(codec.coding == MPP_VIDEO_CodingHEVC && own->tier == 1 && own->cu_cfg.constrained_intra_pred_flag == 1);
    CHECK(own->trans_cfg.cr_qp_offset == -1 && own->sao_cfg.slice_sao_chroma_disable == 1);
    CHECK(own->dblk_cfg.slice_beta_offset_div2 == 2 && own->lpf_acs_tile_disable == 1);
    own->change = MPP_ENC_H265_CFG_CHANGE_ALL;
    own->level = level;
    OK(CALL(encoder, control, MPP_ENC_SET_CODEC_CFG, &codec));
}

/* The key frames among these start with a unit of this type. */
static void encode(Context encoder, int from, int to, int first_unit)
{
    for (int index = from; index < to && index < picture_count; index++) {
        MppPacket packet;
        MppFrame frame = new_picture(NULL, index);
        OK(CALL(encoder, encode_put_frame, frame));
        OK(CALL(encoder, encode_get_packet, &packet));
        EXPECT(index % 8 == 0, packet_number(packet, KEY_OUTPUT_INTRA));
        if (index % 8 == 0)
            EXPECT(first_unit, mpp_packet_get_segment_info(packet)->type);
        emit_packet(packet);
        OK(mpp_packet_deinit(&packet) | mpp_frame_deinit(&frame));
    }
}

void run(void)
{
    OK(mpp_check_support_format(MPP_CTX_ENC, MPP_VIDEO_CodingHEVC));
    Context encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingHEVC);
    apply(encoder, usual_keys(&encoder));
    expect_headers(encoder, 1, 120);
    encode(encoder, 0, 8, SEI);

    set_every_key(encoder);
    set_structure(encoder, 153);
    expect_headers(encoder, 0x21, 153);
    /* Level 1 cannot carry this bit rate. */
    set_structure(encoder, 30);
    expect_headers(encoder, 1, 60);
    SET_NUMBER(encoder, MPP_ENC_SET_HEADER_MODE, MPP_ENC_HEADER_MODE_EACH_IDR);
    SET_NUMBER(encoder, MPP_ENC_SET_SEI_CFG, MPP_ENC_SEI_MODE_DISABLE);
    RK_S32 mode;
    OK(CALL(encoder, control, MPP_ENC_GET_HEADER_MODE, &mode));
    EXPECT(MPP_ENC_HEADER_MODE_EACH_IDR, mode);
    expect_headers(encoder, 1, 60);
    encode(encoder, 8, 12, IDR);
    OK(mpp_destroy(encoder.ctx));

    /* Until the profile is set, it follows the depth of the input. */
    encoder = open_context(MPP_CTX_ENC, MPP_VIDEO_CodingHEVC);
    MppEncCfg config = usual_keys(&encoder);
    SET_KEY(config, "prep:format", MPP_FMT_YUV420SP_10BIT);
    apply(encoder, config);
    expect_headers(encoder, 2, 120);
    OK(mpp_destroy(encoder.ctx));
}
