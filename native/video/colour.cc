// swscale takes about as long as the encoder does, so the usual case, 8-bit RGB and 8-bit YUV, has
// loops of its own that the compiler vectorises. swscale does the rest.
#include "video/colour.h"

#include <vector>

#include "common/parallel.h"
#include "common/vectorised.h"
#include "video/samples.h"

namespace {

constexpr int kRowsAtOnce = 64;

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
  if (width % 2) pair(width / 2, width - 1, width - 1);
}

VECTORISED void fullChromaRow(const uint32_t* in, int width, int red, uint8_t* __restrict u, uint8_t* __restrict v) {
  for (int x = 0; x < width; x++) putChroma(4 * (in[x] & kOuter), 4 * (in[x] & kGreen), red, u[x], v[x]);
}

VECTORISED void doubleRow(const uint8_t* in, int count, uint16_t* __restrict out) {
  for (int x = 0; x < count; x++) out[x] = uint16_t(in[x] * 0x101);
}

VECTORISED void interleaveRow(const uint8_t* u, const uint8_t* v, int count, uint8_t* __restrict out) {
  for (size_t x = 0; x < size_t(count); x++) out[2 * x] = u[x], out[2 * x + 1] = v[x];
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

// In sixteen bits throughout, with five after the point. Swapping the two planes of chroma, and the
// two pairs of weights with them, swaps red and blue.
VECTORISED void rgbRow(const uint8_t* y, const uint8_t* first, const uint8_t* third, size_t width, Weights firstWeights,
                       Weights thirdWeights, uint16_t* __restrict out) {
  for (size_t x = 0; x < width; x++) {
    int16_t a = int16_t((first[x] - 128) * 256), c = int16_t((third[x] - 128) * 256);
    int16_t luma = int16_t(times(int16_t((y[x] - 16) * 128), 19077) + 17);
    uint16_t green = toByte(int16_t(luma - times(a, firstWeights.green) - times(c, thirdWeights.green)));
    out[2 * x] = uint16_t(toByte(int16_t(luma + times(a, firstWeights.own))) | green << 8);
    out[2 * x + 1] = toByte(int16_t(luma + times(c, thirdWeights.own))) | 0xff00;
  }
}

VECTORISED uint32_t commonBits(const uint32_t* row, int width) {
  uint32_t bits = ~0u;
  for (int x = 0; x < width; x++) bits &= row[x];
  return bits;
}

bool isUsual(const Raster& rgb, int yuvFormat) {
  return (rgb.format == AV_PIX_FMT_BGR0 || rgb.format == AV_PIX_FMT_RGB0) &&
         (yuvFormat == AV_PIX_FMT_YUV420P || yuvFormat == AV_PIX_FMT_YUV444P || yuvFormat == AV_PIX_FMT_NV12);
}

uint8_t* rowOf(const AVFrame& frame, int plane, int y) { return frame.data[plane] + ptrdiff_t(y) * frame.linesize[plane]; }

// Calls `body(first, end)` for stripes of rows.
void inStripes(int height, int threads, const std::function<void(int, int)>& body) {
  parallelFor((height + kRowsAtOnce - 1) / kRowsAtOnce, threads,
              [&](size_t i) { body(int(i) * kRowsAtOnce, std::min(int(i + 1) * kRowsAtOnce, height)); });
}

// swscale reads and writes past the ends of rows, so it only ever sees frames that FFmpeg has padded.
Owned<AVFrame> paddedFrame(AVPixelFormat format, int width, int height) {
  Owned<AVFrame> frame = own(av_frame_alloc());
  frame->format = format;
  frame->width = width;
  frame->height = height;
  checkAv(av_frame_get_buffer(frame.get(), 64), "a frame");
  return frame;
}

}  // namespace

void Converter::scale(const AVFrame& from, AVFrame& to, int width, int height, bool fromRgb) {
  scaler_.reset(sws_getCachedContext(scaler_.release(), width, height, AVPixelFormat(from.format), width, height,
                                     AVPixelFormat(to.format), SWS_BILINEAR | SWS_ACCURATE_RND, nullptr, nullptr, nullptr));
  if (!scaler_) throw std::runtime_error("swscale cannot convert between these formats");
  const int* matrix = sws_getCoefficients(SWS_CS_ITU709);
  sws_setColorspaceDetails(scaler_.get(), matrix, fromRgb, matrix, !fromRgb, 0, 1 << 16, 1 << 16);
  checkAv(sws_scale(scaler_.get(), from.data, from.linesize, 0, height, to.data, to.linesize), "swscale");
}

void Converter::toFrame(const Raster& from, AVFrame& to, int threads) {
  if (from.isPlanar()) return copySamples(from, to, threads);
  auto source = [&](int y) { return from.row(std::min(y, from.height - 1)); };
  if (!isUsual(from, to.format)) {
    Owned<AVFrame> copy = paddedFrame(from.format, to.width, to.height);
    for (int y = 0; y < to.height; y++) {
      auto* row = reinterpret_cast<uint32_t*>(rowOf(*copy, 0, y));
      std::fill(std::copy_n(source(y), from.width, row), row + to.width, source(y)[from.width - 1]);
    }
    return scale(*copy, to, to.width, to.height, true);
  }
  int red = from.format == AV_PIX_FMT_BGR0 ? 16 : 0;
  bool full = to.format == AV_PIX_FMT_YUV444P, interleaved = to.format == AV_PIX_FMT_NV12;
  inStripes(to.height, threads, [&](int first, int end) {
    int count = to.width / 2;
    std::vector<uint8_t> apart(interleaved ? 2 * count : 0);
    for (int y = first; y < end; y++) {
      lumaRow(source(y), from.width, red, rowOf(to, 0, y));
      if (full) {
        fullChromaRow(source(y), from.width, red, rowOf(to, 1, y), rowOf(to, 2, y));
      } else if (y % 2) {
        uint8_t *u = interleaved ? apart.data() : rowOf(to, 1, y / 2), *v = interleaved ? u + count : rowOf(to, 2, y / 2);
        halfChromaRow(source(y - 1), source(y), from.width, red, u, v);
        if (interleaved) interleaveRow(u, v, count, rowOf(to, 1, y / 2));
      }
      for (int plane = 0; plane < (full ? 3 : 1); plane++) rowOf(to, plane, y)[to.width - 1] = rowOf(to, plane, y)[from.width - 1];
    }
  });
}

void Converter::fromFrame(const AVFrame& from, const Raster& to, int threads) {
  if (to.isPlanar()) return copySamples(from, to, threads);
  if (!isUsual(to, from.format)) {
    Owned<AVFrame> copy = paddedFrame(to.format, from.width, from.height);
    scale(from, *copy, from.width, from.height, false);
    uint32_t opaque = to.format == AV_PIX_FMT_BGR0 || to.format == AV_PIX_FMT_RGB0 ? 0xff000000 : 0xc0000000;
    for (int y = 0; y < to.height; y++)
      for (int x = 0; x < to.width; x++) to.row(y)[x] = reinterpret_cast<uint32_t*>(rowOf(*copy, 0, y))[x] | opaque;
    return;
  }
  bool full = from.format == AV_PIX_FMT_YUV444P;
  inStripes(to.height, threads, [&](int first, int end) {
    int count = (to.width + 1) / 2;
    std::vector<uint16_t> wide(2 * count);
    auto* u = reinterpret_cast<uint8_t*>(wide.data());
    for (int y = first; y < end; y++) {
      if (!full && y % 2 == 0) {
        if (from.format == AV_PIX_FMT_NV12) doubleInterleavedRow(rowOf(from, 1, y / 2), count, &wide[0], &wide[count]);
        else for (int plane = 0; plane < 2; plane++) doubleRow(rowOf(from, 1 + plane, y / 2), count, &wide[plane * count]);
      }
      const uint8_t *blue = full ? rowOf(from, 1, y) : u, *red = full ? rowOf(from, 2, y) : u + 2 * count;
      auto* out = reinterpret_cast<uint16_t*>(to.row(y));
      if (to.format == AV_PIX_FMT_BGR0) rgbRow(rowOf(from, 0, y), blue, red, to.width, kBlue, kRed, out);
      else rgbRow(rowOf(from, 0, y), red, blue, to.width, kRed, kBlue, out);
    }
  });
}

void convertThroughNv12(const Raster& from, const Raster& to) {
  if (from.width != to.width || from.height != to.height) throw std::range_error("two pictures differ in size");
  Owned<AVFrame> frame = paddedFrame(AV_PIX_FMT_NV12, (from.width + 1) / 2 * 2, (from.height + 1) / 2 * 2);
  Converter().toFrame(from, *frame, 1);
  Converter().fromFrame(*frame, to, 1);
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

void putAlpha(Span alpha, const Raster& to) {
  if (to.isPlanar() || alpha.size != size_t(to.width) * to.height) throw std::range_error("an alpha plane is of the wrong size");
  for (int y = 0; y < to.height; y++, alpha.data += to.width) {
    uint32_t* row = to.row(y);
    for (int x = 0, width = to.width; x < width; x++) {
      uint32_t a = alpha.data[x], word = row[x];
      row[x] = a << 24 | std::min(word & 0xff0000, a << 16) | std::min(word & 0xff00, a << 8) | std::min(word & 0xff, a);
    }
  }
}
