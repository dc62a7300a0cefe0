/* The name under which C++ programs include im2d. */

#ifndef RGA_IM2D_HPP
#define RGA_IM2D_HPP

#include "im2d.h"

#endif
