/* What the clients of librga share. */

#ifndef RGA_PICTURES_H
#define RGA_PICTURES_H

#include <rga/RgaApi.h>
#include <rga/im2d.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof(*(array))))
#define NEAR(expected, found, slack) EXPECT(expected, abs((expected) - (found)) <= (slack) ? (expected) : (found))
#define SAME(expected, found) EXPECT(0, memcmp(expected, found, sizeof(expected)))

/* All of an image without padding. */
static inline rga_info_t at_address(const void *pixels, int width, int height, int format)
{
    rga_info_t info;
    memset(&info, 0, sizeof(info));
    info.virAddr = (void *)pixels;
    rga_set_rect(&info.rect, 0, 0, width, height, width, height, format);
    return info;
}

static inline void fill_words(uint32_t *words, int count, uint32_t value)
{
    while (count--)
        words[count] = value;
}

/* Compares pixels that are 0xAABBGGRR. */
static inline void expect_pixel(uint32_t expected, uint32_t found, int slack)
{
    for (int shift = 0; shift < 32; shift += 8)
        if (abs((int)(expected >> shift & 255) - (int)(found >> shift & 255)) > slack)
            EXPECT(expected, found);
}

#endif
