// One stream's encoder and decoder. Neither holds a frame back: one in is one out.
#pragma once

#include <map>

#include "video/colour.h"
#include "video/direct.h"

// Which of FFmpeg's coders to open, and how. src/picture/video-coders.ts chooses.
struct CoderSpec {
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

class VideoEncoder {
 public:
  VideoEncoder(const CoderSpec& spec, int64_t bitsPerFrame);
  // Some encoders ignore a new rate. `dmabuf`, if given, has the same pixels as `raster`.
  Block encode(const Raster& raster, const Dmabuf* dmabuf, int64_t bitsPerFrame);

 private:
  void setRate(int64_t bitsPerFrame);
  Owned<AVFrame> hardwareFrame();
  Owned<AVFrame> importDirectly(const Dmabuf& dmabuf);

  CoderSpec spec_;
  Owned<AVBufferRef> device_;
  Owned<AVCodecContext> context_;
  Owned<AVFrame> frame_;
  Converter converter_;
  std::unique_ptr<DirectPath> direct_;
  bool mayImport_;
  int64_t count_ = 0;
};

class VideoDecoder {
 public:
  explicit VideoDecoder(const CoderSpec& spec);
  // Throws for a packet that is damaged, and keeps the frame before it.
  void decode(Span bytes);
  // Does nothing before the first frame.
  void paint(const Raster& to, Span alpha);

 private:
  CoderSpec spec_;
  Owned<AVCodecContext> context_;
  Owned<AVFrame> frame_;
  Converter converter_;
};
