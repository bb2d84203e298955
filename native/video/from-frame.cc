// From YUV to RGB. The loops are written so that the compiler vectorises them.
#include <utility>

#include "common/parallel.h"
#include "common/vectorised.h"
#include "video/colour.h"
#include "video/samples.h"

namespace {

constexpr int kRowsAtOnce = 32, kMaskBits = 64;
// Coding makes alpha waver. Within this of either end, it is taken for that end.
constexpr uint32_t kAlphaNoise = 7;

VECTORISED void doubleRow(const uint8_t* in, int count, uint16_t* __restrict out) {
  for (int x = 0; x < count; x++) out[x] = uint16_t(in[x] * 0x101);
}

VECTORISED void doubleInterleavedRow(const uint8_t* in, int count, uint16_t* __restrict u, uint16_t* __restrict v) {
  for (size_t x = 0; x < size_t(count); x++) u[x] = uint16_t(in[2 * x] * 0x101), v[x] = uint16_t(in[2 * x + 1] * 0x101);
}

// What a plane of chroma adds to its own colour and takes from green, in 8192nds.
struct Weights {
  int16_t own, green;
};
constexpr Weights kBlue{17305, 1747}, kRed{14686, 4366};

[[gnu::always_inline]] inline int16_t times(int16_t value, int16_t factor) { return int16_t((value * factor) >> 16); }

[[gnu::always_inline]] inline uint16_t toByte(int16_t value) {
  int16_t whole = int16_t(value >> 5), positive = whole < 0 ? int16_t(0) : whole;
  return uint16_t(positive > 255 ? int16_t(255) : positive);
}

using HalfWord [[gnu::may_alias]] = uint16_t;

// In sixteen bits throughout, with five after the point. Swapping the two planes of chroma, and the
// two pairs of weights with them, swaps red and blue.
VECTORISED void rgbRow(const uint8_t* y, const uint8_t* first, const uint8_t* third, size_t width, Weights firstWeights,
                       Weights thirdWeights, HalfWord* __restrict out) {
  for (size_t x = 0; x < width; x++) {
    int16_t a = int16_t((first[x] - 128) * 256), c = int16_t((third[x] - 128) * 256);
    int16_t luma = int16_t(times(int16_t((y[x] - 16) * 128), 19077) + 17);
    uint16_t green = toByte(int16_t(luma - times(a, firstWeights.green) - times(c, thirdWeights.green)));
    out[2 * x] = uint16_t(toByte(int16_t(luma + times(a, firstWeights.own))) | green << 8);
    out[2 * x + 1] = toByte(int16_t(luma + times(c, thirdWeights.own))) | 0xff00;
  }
}

// `weight` is in eighths, of `b`.
VECTORISED void mixRows(const uint8_t* a, const uint8_t* b, size_t count, uint16_t weight, uint8_t* __restrict out) {
  for (size_t x = 0; x < count; x++) out[x] = uint8_t(uint16_t(a[x] * (8 - weight) + b[x] * weight + 4) >> 3);
}

// `in` has one more sample at each end.
VECTORISED void stretchRow(const uint8_t* in, size_t count, uint8_t* __restrict out) {
  for (size_t x = 0; x < count; x++) {
    out[2 * x] = uint8_t(uint16_t(3 * in[x + 1] + in[x] + 2) >> 2);
    out[2 * x + 1] = uint8_t(uint16_t(3 * in[x + 1] + in[x + 2] + 2) >> 2);
  }
}

VECTORISED void widenRow(uint32_t* row, size_t width) {
  for (size_t x = 0; x < width; x++) {
    uint32_t high = (row[x] & 0xff) << 2 | (row[x] & 0xff00) << 4 | (row[x] & 0xff0000) << 6;
    row[x] = 0xc0000000 | high | (high >> 8 & 0x300c03);
  }
}

VECTORISED void alphaRow(const uint8_t* alpha, size_t width, uint32_t noise, uint32_t* __restrict row) {
  for (size_t x = 0; x < width; x++) {
    uint32_t a = alpha[x] <= noise ? 0 : alpha[x] >= 255 - noise ? 255 : alpha[x], word = row[x];
    row[x] = a << 24 | std::min(word & 0xff0000, a << 16) | std::min(word & 0xff00, a << 8) | std::min(word & 0xff, a);
  }
}

// Rows of the frame at the raster's size, for one thread.
class Rows {
 public:
  Rows(const Yuv& frame, const Fit& fit) : frame_(frame), shift_(fit.shift), height_(fit.alpha ? frame.height / 2 : frame.height) {}

  // Of luma, or with `half` 1 of alpha.
  const uint8_t* fine(int half, int y) {
    if (shift_ == 0) return frame_.row(0, half * height_ + y);
    int eighths = std::max(((8 * y + 4) >> shift_) - 4, 0), width = frame_.width;
    uint8_t *row = room(2 * half) + 1, *next = room(2 * half + 1) + 1;
    auto source = [&](int at) { return frame_.row(0, half * height_ + std::min(at, height_ - 1)); };
    mixRows(source(eighths / 8), source(eighths / 8 + 1), width, uint16_t(eighths % 8), row);
    for (int i = 0; i < shift_; i++, width *= 2, std::swap(row, next)) {
      row[-1] = row[0];
      row[width] = row[width - 1];
      stretchRow(row - 1, width, next);
    }
    return row;
  }

  // Sets `blue` and `red`.
  void takeChroma(int y) {
    int halvings = shift_ + (frame_.layout != Layout::k444), row = y >> halvings, count = frame_.width << shift_ >> halvings;
    if (std::exchange(chromaRow_, row) == row) return;
    blue = frame_.row(1, row);
    red = frame_.isInterleaved() ? nullptr : frame_.row(2, row);
    for (int i = 0; i < halvings; i++, count *= 2) {
      auto *u = reinterpret_cast<uint16_t*>(room(4 + i % 2)), *v = reinterpret_cast<uint16_t*>(room(6 + i % 2));
      if (red) doubleRow(blue, count, u), doubleRow(red, count, v);
      else doubleInterleavedRow(blue, count, u, v);
      blue = reinterpret_cast<uint8_t*>(u);
      red = reinterpret_cast<uint8_t*>(v);
    }
  }

  const uint8_t *blue = nullptr, *red = nullptr;

 private:
  uint8_t* room(int index) {
    rooms_[index].resize((size_t(frame_.width) << shift_) + 2);
    return rooms_[index].data();
  }

  const Yuv& frame_;
  const int shift_, height_;
  int chromaRow_ = -1;
  std::vector<uint8_t> rooms_[8];
};

void paintRow(Rows& rows, const Fit& fit, const Raster& to, int y) {
  int columns = (to.width + kMaskBits - 1) / kMaskBits;
  const uint64_t* mask = fit.mask ? fit.mask + y * fit.columns : nullptr;
  if (mask && std::all_of(mask, mask + columns, [](uint64_t bits) { return bits == 0; })) return;
  const uint8_t *luma = rows.fine(0, y), *alpha = fit.alpha ? rows.fine(1, y) : nullptr;
  rows.takeChroma(y);
  auto paint = [&](int x, int width, uint32_t* words) {
    auto* out = reinterpret_cast<HalfWord*>(words);
    if (to.hasBlueFirst()) rgbRow(luma + x, rows.blue + x, rows.red + x, width, kBlue, kRed, out);
    else rgbRow(luma + x, rows.red + x, rows.blue + x, width, kRed, kBlue, out);
    if (alpha) alphaRow(alpha + x, width, kAlphaNoise, words);
    if (to.isDeepRgb()) widenRow(words, width);
  };
  if (!mask) return paint(0, to.width, to.row(y));
  for (int column = 0; column < columns; column++) {
    int x = column * kMaskBits;
    while (column < columns && !~mask[column]) column++;
    if (int end = std::min(column * kMaskBits, to.width); end > x) paint(x, end - x, to.row(y) + x);
    if (column == columns || !mask[column]) continue;
    x = column * kMaskBits;
    uint32_t painted[kMaskBits];
    int width = std::min(kMaskBits, to.width - x);
    paint(x, width, painted);
    for (int i = 0; i < width; i++)
      if (mask[column] >> i & 1) to.row(y)[x + i] = painted[i];
  }
}

}  // namespace

void fromFrame(const Yuv& from, const Fit& fit, const Raster& to, int threads) {
  if (to.isPlanar()) return copySamples(from, to, threads);
  if (from.isDeep()) throw std::runtime_error("video of RGB has eight bits");
  parallelFor((to.height + kRowsAtOnce - 1) / kRowsAtOnce, threads, [&](size_t stripe) {
    Rows rows(from, fit);
    for (int y = int(stripe) * kRowsAtOnce, end = std::min(y + kRowsAtOnce, to.height); y < end; y++) paintRow(rows, fit, to, y);
  });
}

void putAlpha(Span alpha, const Raster& to) {
  if (to.isPlanar() || alpha.size != size_t(to.width) * to.height) throw std::range_error("an alpha plane is of the wrong size");
  for (int y = 0; y < to.height; y++) alphaRow(alpha.data + size_t(y) * to.width, to.width, 0, to.row(y));
}
