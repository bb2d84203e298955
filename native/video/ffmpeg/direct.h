// From a dma-buf to a VAAPI encoder's surface without the CPU: the GPU's video processor crops and
// converts it. This has not run on hardware.
#pragma once

#include "video/coder.h"
#include "video/ffmpeg/ffmpeg.h"

class DirectPath {
 public:
  virtual ~DirectPath() = default;
  // Throws if the driver cannot. The dma-buf is no longer in use once this returns.
  virtual void convert(const Dmabuf& from, AVFrame& to) = 0;
};

// Throws if the device, or this build, has no such path.
std::unique_ptr<DirectPath> openDirectPath(AVBufferRef* device, int width, int height);
