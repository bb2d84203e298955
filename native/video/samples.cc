#include "video/samples.h"

#include <algorithm>
#include <vector>

#include "common/parallel.h"
#include "common/vectorised.h"

namespace {

constexpr int kRowsAtOnce = 64;

// A picture in 4:2:0. Between layouts, a row's samples are in the top bits of 16, and chroma is interleaved.
struct Planes {
  explicit Planes(const Yuv& frame)
      : width(frame.width), height(frame.height), interleaved(frame.isInterleaved()), deep(frame.isDeep()) {
    if (frame.layout == Layout::k444) throw std::runtime_error("video for a YUV surface is not 4:2:0 of 8 or 10 bits");
    std::copy_n(frame.data, 3, data);
    std::copy_n(frame.stride, 3, stride);
  }
  explicit Planes(const Raster& raster)
      : width(raster.width), height(raster.height), interleaved(true), deep(raster.format == Format::kP010) {
    data[0] = raster.data;
    data[1] = raster.data + raster.stride * height;
    stride[0] = stride[1] = ptrdiff_t(raster.stride);
  }

  uint8_t* row(int plane, int y) const { return data[plane] + y * stride[plane]; }
  // Of samples that are deep.
  int shift() const { return interleaved ? 0 : 6; }

  int width, height;
  bool interleaved, deep;
  uint8_t* data[3]{};
  ptrdiff_t stride[3]{};
};

VECTORISED void load(const Planes& from, int plane, int y, size_t count, uint16_t* __restrict out) {
  const uint8_t* bytes = from.row(plane, y);
  auto* words = reinterpret_cast<const uint16_t*>(bytes);
  int shift = from.shift();
  if (from.deep)
    for (size_t x = 0; x < count; x++) out[x] = uint16_t(words[x] << shift);
  else
    for (size_t x = 0; x < count; x++) out[x] = uint16_t(bytes[x] << 8);
}

VECTORISED void store(const uint16_t* __restrict in, size_t count, const Planes& to, int plane, int y) {
  uint8_t* bytes = to.row(plane, y);
  auto* words = reinterpret_cast<uint16_t*>(bytes);
  int shift = to.shift();
  if (to.deep)
    for (size_t x = 0; x < count; x++) words[x] = uint16_t((in[x] & 0xffc0) >> shift);
  else
    for (size_t x = 0; x < count; x++) bytes[x] = uint8_t((std::min<uint16_t>(in[x], 0xff00) + 0x80) >> 8);
}

VECTORISED void weave(const uint16_t* u, const uint16_t* v, size_t count, uint16_t* __restrict both) {
  for (size_t x = 0; x < count; x++) both[2 * x] = u[x], both[2 * x + 1] = v[x];
}

VECTORISED void unweave(const uint16_t* both, size_t count, uint16_t* __restrict u, uint16_t* __restrict v) {
  for (size_t x = 0; x < count; x++) u[x] = both[2 * x], v[x] = both[2 * x + 1];
}

void copy(const Planes& from, const Planes& to, int threads) {
  size_t width = std::min(from.width, to.width), half = (width + 1) / 2;
  parallelFor((to.height + kRowsAtOnce - 1) / kRowsAtOnce, threads, [&](size_t stripe) {
    std::vector<uint16_t> scratch(4 * half);
    uint16_t *row = scratch.data(), *u = row + 2 * half, *v = u + half;
    for (int y = int(stripe) * kRowsAtOnce, end = std::min(y + kRowsAtOnce, to.height); y < end; y++) {
      load(from, 0, std::min(y, from.height - 1), width, row);
      row[to.width - 1] = row[width - 1];
      store(row, to.width, to, 0, y);
      if (y % 2) continue;
      if (from.interleaved) {
        load(from, 1, y / 2, 2 * half, row);
      } else {
        load(from, 1, y / 2, half, u);
        load(from, 2, y / 2, half, v);
        weave(u, v, half, row);
      }
      if (to.interleaved) {
        store(row, 2 * half, to, 1, y / 2);
      } else {
        unweave(row, half, u, v);
        store(u, half, to, 1, y / 2);
        store(v, half, to, 2, y / 2);
      }
    }
  });
}

}  // namespace

void copySamples(const Raster& from, const Yuv& to, int threads) { copy(Planes(from), Planes(to), threads); }

void copySamples(const Yuv& from, const Raster& to, int threads) { copy(Planes(from), Planes(to), threads); }
