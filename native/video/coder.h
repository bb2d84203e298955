// What an encoder and a decoder are, whichever library they come from. Neither holds a frame back.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "common/block.h"
#include "video/raster.h"

// Which coder to open, and how. src/picture/encodings/video-coders.ts chooses.
struct CoderSpec {
  // FFmpeg's name for it, or the file of an OpenH264 library.
  std::string name;
  // "vaapi", "cuda" or nothing.
  std::string hardware, node;
  std::map<std::string, std::string> options;
  // Both are even.
  int width, height;
  // Ten bits come only with half chroma.
  bool fullChroma, tenBits;
  int threads;
};

struct Dmabuf {
  struct Plane {
    int fd;
    size_t offset, stride;
  };
  std::vector<Plane> planes;
  uint64_t modifier;
  uint32_t fourcc;
  Format format;
  int width, height;
  // Where the encoder's frame starts.
  int x, y;
};

// AV1 cannot say that a frame is cropped, and AMD's encoder rounds sizes up to as much as 64 by 16.
constexpr int kMostPadding = 63;
// The first frame of a stream may take the bits of so many others.
constexpr int kKeyFrameShare = 4;

class Encoder {
 public:
  virtual ~Encoder() = default;
  virtual Layout layout() const = 0;
  // Returns whether the next frame will be read from the dma-buf instead.
  virtual bool import(const Dmabuf&) { return false; }
  // Some encoders ignore a new rate.
  virtual std::vector<uint8_t> encode(const Yuv& frame, int64_t bits) = 0;
};

class Decoder {
 public:
  virtual ~Decoder() = default;
  // Throws for a damaged packet. The frame lasts until the next call.
  virtual Yuv decode(Span packet) = 0;
};

struct CoderLibrary {
  bool (*has)(const std::string& name, bool encoder);
  std::unique_ptr<Encoder> (*openEncoder)(const CoderSpec& spec, int64_t bitsPerFrame);
  std::unique_ptr<Decoder> (*openDecoder)(const CoderSpec& spec);
};

extern const CoderLibrary kOpenH264;
// Only the addon that was built against a host's FFmpeg sets this.
inline const CoderLibrary* ffmpegLibrary = nullptr;
