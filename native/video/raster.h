// A surface's pixels, in memory that is ours.
#pragma once

#include "video/ffmpeg.h"

// Either RGB of 32 bits a pixel, or NV12 or P010 with the rows of chroma below those of luma.
struct Raster {
  uint8_t* data;
  size_t stride;
  int width, height;
  AVPixelFormat format;

  bool isPlanar() const { return format == AV_PIX_FMT_NV12 || format == AV_PIX_FMT_P010LE; }
  size_t rows() const { return size_t(height) + (isPlanar() ? (height + 1) / 2 : 0); }
  size_t rowBytes() const { return isPlanar() ? size_t(width + 1) / 2 * (format == AV_PIX_FMT_NV12 ? 2 : 4) : 4 * size_t(width); }
  uint32_t* row(int y) const { return reinterpret_cast<uint32_t*>(data + size_t(y) * stride); }
};
