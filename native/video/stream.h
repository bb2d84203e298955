// The two ends of one video stream: a coder, the conversion of pixels for it, and a checksum on each packet.
#pragma once

#include <optional>

#include "video/coder.h"

bool hasCoder(const std::string& name, bool encoder);

class VideoEncoder {
 public:
  VideoEncoder(const CoderSpec& spec, int64_t bitsPerFrame);
  // `dmabuf`, if given, has the same pixels as `raster`.
  Block encode(const Raster& raster, Fit fit, const Dmabuf* dmabuf, int64_t bitsPerFrame);

 private:
  CoderSpec spec_;
  std::unique_ptr<Encoder> encoder_;
  OwnedYuv frame_;
  // The frame has the last picture, so only what the mask names needs converting.
  bool isFilled_ = false;
};

class VideoDecoder {
 public:
  explicit VideoDecoder(const CoderSpec& spec);
  // Throws for a packet that is damaged.
  void decode(Span bytes);
  // Does nothing unless it has a frame.
  void paint(const Raster& to, const Fit& fit, Span alpha);

 private:
  CoderSpec spec_;
  std::unique_ptr<Decoder> decoder_;
  std::optional<Yuv> frame_;
};
