/* The older interface. Its calls give 0, or a negative errno. */

#ifndef RGA_RGAAPI_H
#define RGA_RGAAPI_H

/* Programs count on getting these. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "drmrga.h"
#include "rga.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Draws the window of `src` into that of `dst`. A blend is with `src1`, or with `dst` if that is null. */
int c_RkRgaBlit(rga_info_t *src, rga_info_t *dst, rga_info_t *src1);
/* Fills the window with `color`. */
int c_RkRgaColorFill(rga_info_t *dst);

/* These have nothing to do. */
int c_RkRgaInit(void);
void c_RkRgaDeInit(void);
int c_RkRgaFlush(void);

#ifdef __cplusplus
}
#endif

#endif
