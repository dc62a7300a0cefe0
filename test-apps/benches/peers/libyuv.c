// Times one of libyuv's operations on 1920x1080, in memory: libyuv NAME SOURCE CANVAS CALLS.
// It writes the canvas after one call to standard output, and the median seconds of a call to standard error.
// libyuv names RGB by little-endian words, so its ARGB is BGRA in memory, and its RAW is RGB.

#include <libyuv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { W = 1920, H = 1080, ROOM = 4 * W * H * 2 };

#define PACKED(at, bytes) at, (bytes) * W
#define SEMI(at, w, h) at, w, at + (w) * (h), w
#define PLANAR(at, w, h) at, w, at + (w) * (h), (w) / 2, at + (w) * (h) * 5 / 4, (w) / 2
#define SCALE_I420(w, h, filter) I420Scale(PLANAR(from, W, H), W, H, PLANAR(to, w, h), w, h, filter)
#define SCALE_NV12(w, h, filter) NV12Scale(SEMI(from, W, H), W, H, SEMI(to, w, h), w, h, filter)
#define SCALE_BGRA(w, h, filter) ARGBScale(PACKED(from, 4), W, H, to, 4 * (w), w, h, filter)
#define ON(wanted, call) if (!strcmp(name, wanted)) return call

static uint8_t *spare;

static int operate(const char *name, const uint8_t *from, uint8_t *to) {
    ON("NV12 to RGB", NV12ToRAW(SEMI(from, W, H), PACKED(to, 3), W, H));
    ON("NV12 to BGRA", NV12ToARGB(SEMI(from, W, H), PACKED(to, 4), W, H));
    ON("I420 to RGB", I420ToRAW(PLANAR(from, W, H), PACKED(to, 3), W, H));
    ON("I420 to BGRA", I420ToARGB(PLANAR(from, W, H), PACKED(to, 4), W, H));
    ON("YUYV to BGRA", YUY2ToARGB(PACKED(from, 2), PACKED(to, 4), W, H));
    ON("BGRA to NV12", ARGBToNV12(PACKED(from, 4), SEMI(to, W, H), W, H));
    ON("BGRA to I420", ARGBToI420(PACKED(from, 4), PLANAR(to, W, H), W, H));
    ON("RGB to I420", RAWToI420(PACKED(from, 3), PLANAR(to, W, H), W, H));
    ON("YUYV to I420", YUY2ToI420(PACKED(from, 2), PLANAR(to, W, H), W, H));
    ON("YUYV to NV12", YUY2ToNV12(PACKED(from, 2), SEMI(to, W, H), W, H));
    ON("NV12 to I420", NV12ToI420(SEMI(from, W, H), PLANAR(to, W, H), W, H));
    ON("I420 to NV12", I420ToNV12(PLANAR(from, W, H), SEMI(to, W, H), W, H));
    ON("BGRA to RGB", ARGBToRAW(PACKED(from, 4), PACKED(to, 3), W, H));
    ON("RGB to BGRA", RAWToARGB(PACKED(from, 3), PACKED(to, 4), W, H));
    ON("BGRA to RGBA", ARGBToABGR(PACKED(from, 4), PACKED(to, 4), W, H));
    ON("I420 from 10 bits", I010ToI420(PLANAR((const uint16_t *)from, W, H), PLANAR(to, W, H), W, H));
    ON("I420 to 540p, average", SCALE_I420(960, 540, kFilterBox));
    ON("I420 to 360p, average", SCALE_I420(640, 360, kFilterBox));
    ON("I420 to 270p, average", SCALE_I420(480, 270, kFilterBox));
    ON("I420 to 720p, linear", SCALE_I420(1280, 720, kFilterBilinear));
    ON("I420 to 2160p, linear", SCALE_I420(3840, 2160, kFilterBilinear));
    ON("NV12 to 540p, average", SCALE_NV12(960, 540, kFilterBox));
    ON("NV12 to 720p, linear", SCALE_NV12(1280, 720, kFilterBilinear));
    ON("BGRA to 540p, average", SCALE_BGRA(960, 540, kFilterBox));
    ON("BGRA to 720p, linear", SCALE_BGRA(1280, 720, kFilterBilinear));
    ON("I420 turned 90", I420Rotate(PLANAR(from, W, H), PLANAR(to, H, W), W, H, kRotate90));
    ON("I420 turned 180", I420Rotate(PLANAR(from, W, H), PLANAR(to, W, H), W, H, kRotate180));
    ON("NV12 turned 270 to I420", NV12ToI420Rotate(SEMI(from, W, H), PLANAR(to, H, W), W, H, kRotate270));
    ON("NV12 mirrored", NV12Mirror(SEMI(from, W, H), SEMI(to, W, H), W, H));
    ON("BGRA turned 90", ARGBRotate(PACKED(from, 4), to, 4 * H, W, H, kRotate90));
    ON("BGRA mirrored", ARGBMirror(PACKED(from, 4), PACKED(to, 4), W, H));
    ON("BGRA over BGRA, premultiplied", ARGBBlend(PACKED(from, 4), PACKED(to, 4), PACKED(to, 4), W, H));
    ON("BGRA over BGRA, straight", ARGBAttenuate(PACKED(from, 4), PACKED(spare, 4), W, H) ||
                                       ARGBBlend(PACKED(spare, 4), PACKED(to, 4), PACKED(to, 4), W, H));
    ON("I420 faded into I420", I420Interpolate(PLANAR(to, W, H), PLANAR(from, W, H), PLANAR(to, W, H), W, H, 77));
    return -1;
}

static size_t load(const char *path, uint8_t *to) {
    FILE *file = fopen(path, "rb");
    size_t size = file ? fread(to, 1, ROOM, file) : 0;
    if (file) fclose(file);
    return size;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

static int earlier(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int count, char **arguments) {
    uint8_t *from = aligned_alloc(64, ROOM), *to = aligned_alloc(64, ROOM);
    spare = aligned_alloc(64, ROOM);
    int calls = count == 5 ? atoi(arguments[4]) : 0;
    size_t size = calls > 0 && load(arguments[2], from) ? load(arguments[3], to) : 0;
    if (!size || operate(arguments[1], from, to)) {
        fputs("the operation is unknown, or its files cannot be read\n", stderr);
        return 1;
    }
    fwrite(to, 1, size, stdout);
    double *seconds = malloc(calls * sizeof *seconds);
    for (int call = 0; call < calls; call++) {
        double start = now();
        operate(arguments[1], from, to);
        seconds[call] = now() - start;
    }
    qsort(seconds, calls, sizeof *seconds, earlier);
    fprintf(stderr, "%.9f", seconds[(calls - 1) / 2]);
}
