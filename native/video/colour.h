// Between a surface's RGB and a codec's YUV, which is always BT.709 with limited range.
#pragma once

#include "common/block.h"
#include "video/ffmpeg.h"

// Pixels of 32 bits.
struct Rgb {
  uint8_t* data;
  size_t stride;
  int width, height;
  AVPixelFormat format;

  uint32_t* row(int y) const { return reinterpret_cast<uint32_t*>(data + size_t(y) * stride); }
};

class Converter {
 public:
  // The frame may be a pixel wider or taller, to be of an even size.
  void toYuv(const Rgb& from, AVFrame& to, int threads);
  void toRgb(const AVFrame& from, const Rgb& to, int threads);

 private:
  void scale(const AVFrame& from, AVFrame& to, int width, int height, bool fromRgb);
  Owned<SwsContext> scaler_;
};

// The top byte of every pixel, or no bytes if all are opaque.
Block takeAlpha(const Rgb& from);
// Colours are premultiplied, so none is left brighter than its alpha.
void putAlpha(Span alpha, const Rgb& to);
