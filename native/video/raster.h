// A surface's pixels and a codec's, in memory that is ours.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <vector>

// RGB has 32 bits a pixel. NV12 and P010 have the rows of chroma below those of luma.
enum class Format { kBgr0, kRgb0, kX2Rgb10, kX2Bgr10, kNv12, kP010 };

struct Raster {
  uint8_t* data;
  size_t stride;
  int width, height;
  Format format;

  bool isPlanar() const { return format == Format::kNv12 || format == Format::kP010; }
  bool isDeepRgb() const { return format == Format::kX2Rgb10 || format == Format::kX2Bgr10; }
  bool hasBlueFirst() const { return format == Format::kBgr0 || format == Format::kX2Rgb10; }
  size_t rows() const { return size_t(height) + (isPlanar() ? (height + 1) / 2 : 0); }
  size_t rowBytes() const { return isPlanar() ? size_t(width + 1) / 2 * (format == Format::kNv12 ? 2 : 4) : 4 * size_t(width); }
  uint32_t* row(int y) const { return reinterpret_cast<uint32_t*>(data + size_t(y) * stride); }
};

enum class Layout { k420, k444, kNv12, k420Deep, kP010 };

// A frame of YUV, whose width and height are even.
struct Yuv {
  Layout layout;
  int width, height;
  uint8_t* data[3]{};
  int stride[3]{};

  bool isInterleaved() const { return layout == Layout::kNv12 || layout == Layout::kP010; }
  bool isDeep() const { return layout == Layout::k420Deep || layout == Layout::kP010; }
  uint8_t* row(int plane, int y) const { return data[plane] + ptrdiff_t(y) * stride[plane]; }
};

// One with memory of its own. In eight bits it starts out grey.
struct OwnedYuv : Yuv {
  OwnedYuv(Layout layout, int width, int height) : Yuv{layout, width, height} {
    bool full = layout == Layout::k444;
    // Encoders read whole vectors and whole blocks.
    int luma = (width * (isDeep() ? 2 : 1) + 127) / 128 * 128, rows = (height + 31) / 32 * 32;
    int chroma = full || isInterleaved() ? luma : luma / 2, planes = isInterleaved() ? 2 : 3;
    size_t lumaBytes = size_t(luma) * rows, chromaBytes = size_t(chroma) * (full ? rows : rows / 2);
    bytes_.assign(lumaBytes + (planes - 1) * chromaBytes + 128, 128);
    uint8_t* first = bytes_.data() + -reinterpret_cast<uintptr_t>(bytes_.data()) % 64;
    for (int plane = 0; plane < planes; plane++) {
      data[plane] = first + (plane ? lumaBytes + (plane - 1) * chromaBytes : 0);
      stride[plane] = plane ? chroma : luma;
    }
  }
  OwnedYuv(const OwnedYuv&) = delete;

 private:
  std::vector<uint8_t> bytes_;
};

// How a raster of RGB maps to a frame.
struct Fit {
  // The frame is smaller by this power of two in each direction.
  int shift = 0;
  // The lower half of the frame's luma is the top byte of the pixels.
  bool alpha = false;
  // If there is one, a bit for each pixel that the frame stands for. Each row has `columns` words.
  const uint64_t* mask = nullptr;
  size_t columns = 0;
};
