// From RGB to YUV. The loops are written so that the compiler vectorises them.
#include "common/parallel.h"
#include "common/vectorised.h"
#include "video/colour.h"
#include "video/samples.h"

namespace {

// The pixels of one word of a mask, and the rows that go together with them.
constexpr int kTileWidth = 64, kTileHeight = 16;

// `red` is the shift of that colour, 16 or 0.
VECTORISED void lumaRow(const uint32_t* in, int width, int red, uint8_t* __restrict out) {
  for (int x = 0; x < width; x++) {
    uint16_t r = uint8_t(in[x] >> red), g = uint8_t(in[x] >> 8), b = uint8_t(in[x] >> (16 - red));
    // The weights 46.74, 157.24 and 15.87, in 256ths, with their fractions as a second sum.
    uint16_t fractions = uint16_t(r * 95 + g * 31 + b * 112) >> 7;
    out[x] = uint8_t(uint16_t(r * 46 + g * 157 + b * 15 + fractions + 16 * 256 + 128) >> 8);
  }
}

// `outer` and `green` are the sums of four pixels' first and third bytes, and of their second.
[[gnu::always_inline]] inline void putChroma(uint32_t outer, uint32_t green, int red, uint8_t& u, uint8_t& v) {
  int r = (outer >> red) & 0xffff, b = (outer >> (16 - red)) & 0xffff, g = int(green >> 8);
  constexpr int kMiddle = (128 << 16) + (1 << 15);
  u = uint8_t((kMiddle - 1649 * r - 5547 * g + 7196 * b) >> 16);
  v = uint8_t((kMiddle + 7196 * r - 6536 * g - 660 * b) >> 16);
}

constexpr uint32_t kOuter = 0xff00ff, kGreen = 0xff00;

VECTORISED void halfChromaRow(const uint32_t* top, const uint32_t* bottom, int width, int red, uint8_t* __restrict u,
                              uint8_t* __restrict v) {
  auto pair = [&](size_t x, size_t left, size_t right) __attribute__((always_inline)) {
    uint32_t a = top[left], b = top[right], c = bottom[left], d = bottom[right];
    putChroma((a & kOuter) + (b & kOuter) + (c & kOuter) + (d & kOuter),
              (a & kGreen) + (b & kGreen) + (c & kGreen) + (d & kGreen), red, u[x], v[x]);
  };
  for (size_t x = 0; x < size_t(width / 2); x++) pair(x, 2 * x, 2 * x + 1);
}

VECTORISED void fullChromaRow(const uint32_t* in, int width, int red, uint8_t* __restrict u, uint8_t* __restrict v) {
  for (int x = 0; x < width; x++) putChroma(4 * (in[x] & kOuter), 4 * (in[x] & kGreen), red, u[x], v[x]);
}

VECTORISED void interleaveRow(const uint8_t* u, const uint8_t* v, int count, uint8_t* __restrict out) {
  for (size_t x = 0; x < size_t(count); x++) out[2 * x] = u[x], out[2 * x + 1] = v[x];
}

VECTORISED uint32_t commonBits(const uint32_t* row, int width) {
  uint32_t bits = ~0u;
  for (int x = 0; x < width; x++) bits &= row[x];
  return bits;
}

VECTORISED void alphaRow(const uint32_t* in, int width, uint8_t* __restrict out) {
  for (int x = 0; x < width; x++) out[x] = uint8_t(in[x] >> 24);
}

VECTORISED void narrowRow(const uint32_t* in, int width, uint32_t* __restrict out) {
  for (int x = 0; x < width; x++) out[x] = (in[x] >> 2 & 0xff) | (in[x] >> 4 & 0xff00) | (in[x] >> 6 & 0xff0000) | 0xff000000;
}

VECTORISED void halveRows(const uint32_t* top, const uint32_t* bottom, size_t width, uint32_t* __restrict out) {
  for (size_t x = 0; x < width; x++) {
    uint32_t a = top[2 * x], b = top[2 * x + 1], c = bottom[2 * x], d = bottom[2 * x + 1];
    auto mean = [&](int shift) __attribute__((always_inline)) {
      return (((a >> shift & kOuter) + (b >> shift & kOuter) + (c >> shift & kOuter) + (d >> shift & kOuter) + 0x20002) >> 2 & kOuter) << shift;
    };
    out[x] = mean(0) | mean(8);
  }
}

// Rows of 8-bit RGB at the frame's size, for one thread.
class Source {
 public:
  Source(const Raster& raster, int shift) : raster_(raster), rooms_(2 * (shift + 1)) {}

  // The pixels stay until that `shift` is asked for another row of the same parity.
  const uint32_t* row(int shift, int x, int y, int width) {
    auto room = [&] {
      std::vector<uint32_t>& words = rooms_[2 * shift + y % 2];
      if (words.size() < size_t(width)) words.resize(width);
      return words.data();
    };
    if (shift > 0) {
      halveRows(row(shift - 1, 2 * x, 2 * y, 2 * width), row(shift - 1, 2 * x, 2 * y + 1, 2 * width), width, room());
      return room();
    }
    const uint32_t* in = raster_.row(std::min(y, raster_.height - 1)) + std::min(x, raster_.width - 1);
    int count = std::clamp(raster_.width - x, 1, width);
    if (count == width && !raster_.isDeepRgb()) return in;
    uint32_t* out = room();
    if (raster_.isDeepRgb()) narrowRow(in, count, out);
    else std::copy_n(in, count, out);
    std::fill(out + count, out + width, out[count - 1]);
    return out;
  }

 private:
  const Raster& raster_;
  std::vector<std::vector<uint32_t>> rooms_;
};

// `x`, `first` and their ends are even, and count the frame's pixels.
void convert(const Raster& from, const Fit& fit, const Yuv& to, int x, int width, int first, int end) {
  Source source(from, fit.shift);
  int red = from.hasBlueFirst() ? 16 : 0;
  std::vector<uint8_t> apart(to.isInterleaved() ? width : 0);
  for (int y = first; y < end; y += 2) {
    const uint32_t* rows[2];
    for (int i = 0; i < 2; i++) {
      rows[i] = source.row(fit.shift, x, y + i, width);
      lumaRow(rows[i], width, red, to.row(0, y + i) + x);
      if (fit.alpha) alphaRow(rows[i], width, to.row(0, to.height / 2 + y + i) + x);
      if (to.layout == Layout::k444) fullChromaRow(rows[i], width, red, to.row(1, y + i) + x, to.row(2, y + i) + x);
    }
    if (to.layout == Layout::k420) halfChromaRow(rows[0], rows[1], width, red, to.row(1, y / 2) + x / 2, to.row(2, y / 2) + x / 2);
    if (to.layout != Layout::kNv12) continue;
    halfChromaRow(rows[0], rows[1], width, red, &apart[0], &apart[width / 2]);
    interleaveRow(&apart[0], &apart[width / 2], width / 2, to.row(1, y / 2) + x);
  }
}

}  // namespace

void toFrame(const Raster& from, const Fit& fit, const Yuv& to, int threads) {
  if (from.isPlanar()) return copySamples(from, to, threads);
  if (to.isDeep()) throw std::runtime_error("video of RGB has eight bits");
  int height = fit.alpha ? to.height / 2 : to.height, columns = (from.width + kTileWidth - 1) / kTileWidth;
  parallelFor((height + kTileHeight - 1) / kTileHeight, threads, [&](size_t strip) {
    int first = int(strip) * kTileHeight, end = std::min(first + kTileHeight, height);
    if (!fit.mask) return convert(from, fit, to, 0, to.width, first, end);
    std::vector<uint64_t> touched(columns + 1);
    for (int y = first << fit.shift; y < std::min(end << fit.shift, from.height); y++)
      for (int column = 0; column < columns; column++) touched[column] |= fit.mask[y * fit.columns + column];
    for (int column = 0, across = kTileWidth >> fit.shift; column < columns; column++) {
      int x = column * across;
      while (touched[column]) column++;
      if (column * across > x) convert(from, fit, to, x, std::min(column * across, to.width) - x, first, end);
    }
  });
}

Block takeAlpha(const Raster& from) {
  if (from.isPlanar()) return {};
  uint32_t bits = ~0u;
  for (int y = 0; y < from.height && bits >> 24 == 0xff; y++) bits &= commonBits(from.row(y), from.width);
  if (bits >> 24 == 0xff) return {};
  Block alpha(size_t(from.width) * from.height);
  for (int y = 0; y < from.height; y++)
    std::transform(from.row(y), from.row(y) + from.width, alpha.data() + size_t(y) * from.width, [](uint32_t word) { return uint8_t(word >> 24); });
  return alpha;
}
