/* All of im2d, the newer interface, for C and C++. */

#ifndef RGA_IM2D_H
#define RGA_IM2D_H

#include "im2d_buffer.h"
#include "im2d_common.h"
#include "im2d_single.h"
#include "im2d_type.h"
#include "im2d_version.h"

#endif
