#include "harness.h"

#include <dirent.h>

enum { MOST_INPUTS = 4096 };

static struct {
    RK_U8 *data;
    RK_U32 size;
} inputs[MOST_INPUTS];
int input_count, picture_count;
static int is_first_cycle = 1;

void repeat_without_growth(int cycles);

int main(int count, char **arguments)
{
    int cycles = count > 1 ? atoi(arguments[1]) : 1;
    picture_count = cycles > 1 ? 2 : 12;
    for (RK_U32 size; fread(&size, sizeof(size), 1, stdin) == 1; input_count++) {
        CHECK(input_count < MOST_INPUTS);
        inputs[input_count].data = malloc(size);
        inputs[input_count].size = size;
        EXPECT(size, fread(inputs[input_count].data, 1, size, stdin));
    }
    /* A stall ends in SIGALRM. */
    alarm(60 + cycles);
    run();
    is_first_cycle = 0;
    if (cycles > 1)
        repeat_without_growth(cycles - 1);
    return 0;
}

void expect(long long expected, long long found, const char *what, const char *file, int line)
{
    if (expected != found) {
        fprintf(stderr, "%s:%d: %s is %lld, not %lld\n", file, line, what, found, expected);
        exit(1);
    }
}

Context create(void)
{
    Context context;
    OK(mpp_create(&context.ctx, &context.mpi));
    return context;
}

Context open_context(MppCtxType type, MppCodingType coding)
{
    Context context = create();
    OK(mpp_init(context.ctx, type, coding));
    return context;
}

MppPacket input_packet(int index)
{
    MppPacket packet;
    OK(mpp_packet_init(&packet, inputs[index].data, inputs[index].size));
    mpp_packet_set_pts(packet, index);
    if (index == input_count)
        OK(mpp_packet_set_eos(packet));
    return packet;
}

MppPacket buffered_input_packet(int index)
{
    MppBuffer buffer;
    MppPacket packet;
    OK(mpp_buffer_get(NULL, &buffer, inputs[index].size + 1));
    OK(mpp_buffer_write(buffer, 0, inputs[index].data, inputs[index].size));
    OK(mpp_packet_init_with_buffer(&packet, buffer));
    OK(mpp_buffer_put(buffer));
    mpp_packet_set_length(packet, inputs[index].size);
    mpp_packet_set_pts(packet, index);
    if (index == input_count)
        OK(mpp_packet_set_eos(packet));
    return packet;
}

int offer_packet(Context decoder, int index)
{
    MppPacket packet = input_packet(index);
    MPP_RET code = CALL(decoder, decode_put_packet, packet);
    CHECK(code == MPP_OK || code == MPP_ERR_BUFFER_FULL);
    EXPECT(code == MPP_OK ? 0 : inputs[index].size, mpp_packet_get_length(packet));
    OK(mpp_packet_deinit(&packet));
    return code == MPP_OK;
}

void *feed(void *decoder)
{
    for (int index = 0; index <= input_count; index++)
        while (!offer_packet(*(Context *)decoder, index))
            usleep(1000);
    return NULL;
}

void *feed_with_record(void *context)
{
    Context decoder = *(Context *)context;
    for (int index = 0; index <= input_count; index++) {
        MppPacket packet = input_packet(index);
        if (index == 0)
            OK(mpp_packet_set_extra_data(packet));
        OK(CALL(decoder, decode_put_packet, packet));
        OK(mpp_packet_deinit(&packet));
    }
    return NULL;
}

void emit(const void *data, size_t size)
{
    if (is_first_cycle) {
        fwrite(&(RK_U32){size}, sizeof(RK_U32), 1, stdout);
        fwrite(data, 1, size, stdout);
    }
}

void emit_packet(MppPacket packet)
{
    emit(mpp_packet_get_pos(packet), mpp_packet_get_length(packet));
}

void emit_frame(MppFrame frame, const void *pixels)
{
    RK_U32 layout[] = {
        mpp_frame_get_fmt(frame), mpp_frame_get_width(frame), mpp_frame_get_height(frame),
        mpp_frame_get_hor_stride(frame), mpp_frame_get_ver_stride(frame),
    };
    EXPECT(0, mpp_frame_get_errinfo(frame) | mpp_frame_get_discard(frame));
    CHECK(mpp_frame_get_buf_size(frame) <= mpp_buffer_get_size(mpp_frame_get_buffer(frame)));
    emit(layout, sizeof(layout));
    emit(pixels ? pixels : mpp_buffer_get_ptr(mpp_frame_get_buffer(frame)), mpp_frame_get_buf_size(frame));
}

int use_frame(Context decoder, MppFrame frame)
{
    int ended = mpp_frame_get_eos(frame);
    if (mpp_frame_get_info_change(frame))
        OK(CALL(decoder, control, MPP_DEC_SET_INFO_CHANGE_READY, NULL));
    else if (!ended)
        emit_frame(frame, NULL);
    OK(mpp_frame_deinit(&frame));
    return ended;
}

MppFrame new_target(void)
{
    MppBuffer buffer;
    MppFrame frame;
    OK(mpp_buffer_get(NULL, &buffer, 4 * WIDTH * ROWS) | mpp_frame_init(&frame));
    mpp_frame_set_buffer(frame, buffer);
    OK(mpp_buffer_put(buffer));
    return frame;
}

int emit_outcome(MppFrame frame)
{
    if (mpp_frame_get_errinfo(frame))
        emit(&(RK_S64){mpp_frame_get_pts(frame)}, sizeof(RK_S64));
    else if (!mpp_frame_get_eos(frame))
        emit_frame(frame, NULL);
    return mpp_frame_get_eos(frame);
}

void draw_picture(RK_U8 *pixels, int index)
{
    for (int y = 0; y < ROWS; y++)
        for (int x = 0; x < STRIDE; x++)
            pixels[y * STRIDE + x] = 20 + x + y + 8 * index;
    for (int place = STRIDE * ROWS; place < PICTURE_SIZE; place++)
        pixels[place] = place % 2 ? 150 : 100;
}

MppFrame frame_in(MppBuffer buffer, int index)
{
    MppFrame frame;
    OK(mpp_frame_init(&frame));
    mpp_frame_set_width(frame, WIDTH);
    mpp_frame_set_height(frame, HEIGHT);
    mpp_frame_set_hor_stride(frame, STRIDE);
    mpp_frame_set_ver_stride(frame, ROWS);
    mpp_frame_set_fmt(frame, MPP_FMT_YUV420SP);
    mpp_frame_set_pts(frame, index);
    mpp_frame_set_buffer(frame, buffer);
    OK(mpp_buffer_put(buffer));
    return frame;
}

MppFrame new_picture(MppBufferGroup group, int index)
{
    MppBuffer buffer;
    OK(mpp_buffer_get(group, &buffer, PICTURE_SIZE));
    OK(mpp_buffer_sync_begin(buffer));
    draw_picture(mpp_buffer_get_ptr(buffer), index);
    OK(mpp_buffer_sync_end(buffer));
    return frame_in(buffer, index);
}

MppEncCfg usual_keys(Context *encoder)
{
    MppEncCfg config;
    OK(mpp_enc_cfg_init(&config));
    if (encoder)
        OK(CALL(*encoder, control, MPP_ENC_GET_CFG, config));
    SET_KEY(config, "prep:width", WIDTH);
    SET_KEY(config, "prep:height", HEIGHT);
    SET_KEY(config, "prep:hor_stride", STRIDE);
    SET_KEY(config, "prep:ver_stride", ROWS);
    SET_KEY(config, "prep:format", MPP_FMT_YUV420SP);
    SET_KEY(config, "rc:mode", MPP_ENC_RC_MODE_CBR);
    SET_KEY(config, "rc:bps_target", 160000);
    SET_KEY(config, "rc:bps_max", 170000);
    SET_KEY(config, "rc:bps_min", 150000);
    SET_KEY(config, "rc:fps_in_num", 25);
    SET_KEY(config, "rc:fps_in_denorm", 1);
    SET_KEY(config, "rc:fps_out_num", 25);
    SET_KEY(config, "rc:fps_out_denom", 1);
    SET_KEY(config, "rc:gop", 8);
    return config;
}

void apply(Context encoder, MppEncCfg config)
{
    OK(CALL(encoder, control, MPP_ENC_SET_CFG, config));
    OK(mpp_enc_cfg_deinit(config));
}

RK_S32 packet_number(MppPacket packet, MppMetaKey key)
{
    RK_S32 number;
    OK(mpp_meta_get_s32(mpp_packet_get_meta(packet), key, &number));
    return number;
}

int new_descriptor(size_t size)
{
    int descriptor = memfd_create("client", MFD_CLOEXEC);
    OK(ftruncate(descriptor, size));
    return descriptor;
}

int entries_of(const char *folder)
{
    int count = 0;
    DIR *list = opendir(folder);
    for (struct dirent *entry; (entry = readdir(list));)
        count += entry->d_name[0] != '.';
    closedir(list);
    return count;
}
