/*
 * What the clients share. Each defines run(), which creates, uses and destroys all that it needs.
 *
 *     CLIENT [CYCLES] <packets >records
 *
 * Input and output are records: a 32-bit length, then so many bytes. Only the first cycle writes any. With more cycles,
 * memory, descriptors and mappings must stay flat.
 */

#ifndef HARNESS_H
#define HARNESS_H

#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <rockchip/rk_mpi.h>

void run(void);

void expect(long long expected, long long found, const char *what, const char *file, int line);
#define EXPECT(expected, call) expect((long long)(expected), (long long)(call), #call, __FILE__, __LINE__)
#define CHECK(condition) expect(1, !!(condition), #condition, __FILE__, __LINE__)
#define OK(call) EXPECT(MPP_OK, call)

typedef struct {
    MppCtx ctx;
    MppApi *mpi;
} Context;

Context create(void);
Context open_context(MppCtxType type, MppCodingType coding);
#define CALL(context, entry, ...) (context).mpi->entry((context).ctx, ##__VA_ARGS__)
#define SET_NUMBER(context, command, number) OK(CALL(context, control, command, &(RK_S32){number}))

extern int input_count;
/* A packet on this record of the input, with the index as its pts. After the last comes an empty one marked EOS. */
MppPacket input_packet(int index);
/* The same in a buffer. */
MppPacket buffered_input_packet(int index);
/* Puts a packet, unless the decoder is full, and says whether it went in. */
int offer_packet(Context decoder, int index);
/* Puts all the input and its end, from a thread of its own. It takes a Context *. */
void *feed(void *decoder);
/* The same for a decoder whose puts block, with the first packet marked as extra data. */
void *feed_with_record(void *decoder);

void emit(const void *data, size_t size);
void emit_packet(MppPacket packet);
/* Two records: the layout, and the pixels. Those are the buffer's unless others are given. */
void emit_frame(MppFrame frame, const void *pixels);
/* Answers an info change or emits a picture, and frees the frame. Says whether it was the end. */
int use_frame(Context decoder, MppFrame frame);

/* An empty frame with a buffer that suits any picture of the size below. */
MppFrame new_target(void);
/* Emits its picture, or its pts if it failed. Says whether it is the mark of the end instead. */
int emit_outcome(MppFrame frame);

/* The pictures for encoders: NV12 with padded rows. There are fewer in a run of many cycles. */
enum { WIDTH = 64, HEIGHT = 40, STRIDE = 80, ROWS = 48, PICTURE_SIZE = STRIDE * ROWS * 3 / 2 };
extern int picture_count;
void draw_picture(RK_U8 *pixels, int index);
/* A frame of that layout, which takes over the reference to the buffer. */
MppFrame frame_in(MppBuffer buffer, int index);
/* The picture with this index, in a buffer of the group. */
MppFrame new_picture(MppBufferGroup group, int index);

#define SET_KEY(config, key, number) OK(mpp_enc_cfg_set_s32(config, key, number))
/* The encoder's configuration, or with null a bare one, with the keys that every client sets. */
MppEncCfg usual_keys(Context *encoder);
/* Sets the configuration and frees it. */
void apply(Context encoder, MppEncCfg config);
/* Takes a number out of a packet's meta. */
RK_S32 packet_number(MppPacket packet, MppMetaKey key);

/* Stands in for a dma-buf of the program's own. */
int new_descriptor(size_t size);

int entries_of(const char *folder);

#endif
