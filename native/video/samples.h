// Between a surface's YUV and a codec's. Samples keep their range and matrix, whatever those are: only
// their layout changes, and their depth if the codec has another.
#pragma once

#include "video/raster.h"

// The frame may be a pixel wider or taller, to be of an even size. Both throw unless it is 4:2:0 of 8 or 10 bits.
void copySamples(const Raster& from, const Yuv& to, int threads);
void copySamples(const Yuv& from, const Raster& to, int threads);
