// Between a surface's RGB and a codec's YUV, which is always BT.709 with limited range.
// A surface that is YUV already is only copied.
#pragma once

#include "common/block.h"
#include "video/raster.h"

// Where the frame is the larger, the raster's edge is repeated. With a mask, only the tiles that it touches are written.
void toFrame(const Raster& from, const Fit& fit, const Yuv& to, int threads);
// With a mask, only its pixels are written.
void fromFrame(const Yuv& from, const Fit& fit, const Raster& to, int threads);

// The top byte of every pixel, or no bytes if all are opaque.
Block takeAlpha(const Raster& from);
// Colours are premultiplied, so none is left brighter than its alpha.
void putAlpha(Span alpha, const Raster& to);
