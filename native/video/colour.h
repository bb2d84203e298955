// Between a surface's RGB and a codec's YUV, which is always BT.709 with limited range.
// A surface that is YUV already is only copied.
#pragma once

#include "common/block.h"
#include "video/raster.h"

class Converter {
 public:
  // The frame may be a pixel wider or taller, to be of an even size.
  void toFrame(const Raster& from, AVFrame& to, int threads);
  void fromFrame(const AVFrame& from, const Raster& to, int threads);

 private:
  void scale(const AVFrame& from, AVFrame& to, int width, int height, bool fromRgb);
  Owned<SwsContext> scaler_;
};

// Through a frame of NV12, as with a hardware coder. For tests, which have none.
void convertThroughNv12(const Raster& from, const Raster& to);

// The top byte of every pixel, or no bytes if all are opaque.
Block takeAlpha(const Raster& from);
// Colours are premultiplied, so none is left brighter than its alpha.
void putAlpha(Span alpha, const Raster& to);
