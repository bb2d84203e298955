// From a dma-buf to a VAAPI encoder's surface without the CPU: the GPU's video processor crops and
// converts it. This has not run on hardware.
#pragma once

#include <vector>

#include "video/ffmpeg.h"

struct Dmabuf {
  struct Plane {
    int fd;
    size_t offset, stride;
  };
  std::vector<Plane> planes;
  uint64_t modifier;
  uint32_t fourcc;
  AVPixelFormat format;
  int width, height;
  // Where the encoder's frame starts.
  int x, y;
};

class DirectPath {
 public:
  virtual ~DirectPath() = default;
  // Throws if the driver cannot. The dma-buf is no longer in use once this returns.
  virtual void convert(const Dmabuf& from, AVFrame& to) = 0;
};

// Throws if the device, or this build, has no such path.
std::unique_ptr<DirectPath> openDirectPath(AVBufferRef* device, int width, int height);
