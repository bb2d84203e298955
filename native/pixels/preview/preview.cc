#include "pixels/preview/preview.h"

#include <array>
#include <cmath>
#include <optional>

#include "common/parallel.h"
#include "pixels/changes.h"
#include "pixels/preview/jpeg.h"

namespace {

constexpr int kBlock = 16;
// Each image costs a header, and stays in the processor's cache up to about this width.
constexpr int kStripeWidth = 16384;
constexpr double kHeaderBytes = 623;
constexpr std::array kQualities{15, 22, 30, 40, 50, 60, 70, 80, 87, 90, 95};
// More is spent only to reach the least PSNR.
constexpr size_t kBestWanted = 8;
constexpr size_t kFewestSamples = 24, kMostSamples = 128;

int padded(int width) { return (width + kBlock - 1) / kBlock * kBlock; }

struct Strip {
  explicit Strip(const std::vector<Rect>& rects) : rects(rects) {
    for (const Rect& rect : rects) width += padded(rect.width);
    if (width > 4 * kStripeWidth) throw BadUpdate("has a preview that is too wide");
    words.reset(new uint32_t[size_t(width) * kTileHeight]);
  }
  Rows rows() const { return {reinterpret_cast<uint8_t*>(words.get()), size_t(width) * 4}; }

  // Calls `visit(rect, y, row)` for every row of every rectangle's place, its padding included.
  template <typename Visit>
  void eachRow(Visit visit) const {
    int x = 0;
    for (const Rect& rect : rects) {
      for (int y = 0; y < kTileHeight; y++) visit(rect, y, &words[size_t(y) * width + x]);
      x += padded(rect.width);
    }
  }

  void gather(const Picture& picture) const {
    eachRow([&](const Rect& rect, int y, uint32_t* row) {
      std::copy_n(picture.at(rect.x, rect.y + std::min(y, rect.height - 1)), rect.width, row);
      std::fill(row + rect.width, row + padded(rect.width), row[rect.width - 1]);
    });
  }

  const std::vector<Rect>& rects;
  int width = 0;
  std::unique_ptr<uint32_t[]> words;
};

// Pieces of a tile's width, evenly spread over the rectangles.
std::vector<Rect> sampleOf(const std::vector<Rect>& rects) {
  std::vector<Rect> pieces, sample;
  for (const Rect& rect : rects)
    for (int x = rect.x; x < rect.right(); x += kTileWidth) pieces.push_back(rect.within({x, rect.y, kTileWidth, rect.height}));
  size_t count = std::min(std::clamp(pieces.size() / 12, kFewestSamples, kMostSamples), pieces.size());
  // A fixed step would stay in one column whenever it divides the number of columns.
  for (size_t i = 0; i < count; i++) sample.push_back(pieces[i * pieces.size() / count + i * 7 % (pieces.size() / count)]);
  return sample;
}

double areaOf(const std::vector<Rect>& rects) {
  double area = 0;
  for (const Rect& rect : rects) area += double(rect.area());
  return area;
}

// The PSNR of luma. The colour of a film's grain is not worth its bytes.
double decibelsOf(const Picture& picture, const Strip& decoded) {
  double error = 0;
  decoded.eachRow([&](const Rect& rect, int y, const uint32_t* row) {
    if (y >= rect.height) return;
    const uint8_t *a = picture.rows().at(rect.x, rect.y + y), *b = reinterpret_cast<const uint8_t*>(row);
    for (int i = 0; i < 4 * rect.width; i += 4) {
      double luma = 0.0722 * (a[i] - b[i]) + 0.7152 * (a[i + 1] - b[i + 1]) + 0.2126 * (a[i + 2] - b[i + 2]);
      error += luma * luma;
    }
  });
  return 10 * std::log10(255.0 * 255 * areaOf(decoded.rects) / std::max(error, 1.0));
}

// Tries some qualities on a sample.
int chooseQuality(const Picture& picture, const std::vector<Rect>& rects, const PreviewPlan& plan) {
  std::vector<Rect> sample = sampleOf(rects);
  Strip source(sample), decoded(sample);
  source.gather(picture);
  double scale = areaOf(rects) / areaOf(sample);
  auto compress = [&](int quality) { return compressJpeg(source.rows(), source.width, kTileHeight, quality); };
  auto best = std::partition_point(kQualities.begin() + 1, kQualities.begin() + kBestWanted + 1, [&](int quality) {
    return (double(compress(quality).size()) - kHeaderBytes) * scale <= plan.previewBytes;
  }) - 1;
  auto isPoor = [&](int quality) {
    std::vector<uint8_t> jpeg = compress(quality);
    decompressJpeg({jpeg.data(), jpeg.size()}, decoded.rows(), decoded.width, kTileHeight);
    return decibelsOf(picture, decoded) < plan.leastDecibels;
  };
  return isPoor(*best) ? *std::partition_point(best + 1, kQualities.end() - 1, isPoor) : *best;
}

}  // namespace

double estimateExactBytes(Rows frame, const std::vector<Rect>& rects) {
  double bytes = 0;
  for (const Rect& rect : rects) {
    const uint8_t* row = frame.at(rect.x, rect.y + rect.height / 2);
    int bits = 0, count = 0;
    for (int x = 1; x < rect.width; x += 3, count++) {
      auto step = [&](int colour) { return row[4 * x + colour] - row[4 * x - 4 + colour]; };
      for (int residue : {step(1), step(0) - step(1), step(2) - step(1)}) bits += bitLength(2 * std::abs(residue) + 1);
    }
    bytes += double(rect.area()) * bits / std::max(count, 1) / 8;
  }
  return bytes;
}

int commonAlpha(Rows rows, const Rect& rect) {
  uint32_t first = rows.word(rect.x, rect.y), differing = 0;
  for (int y = rect.y; y < rect.bottom(); y++)
    for (int x = rect.x; x < rect.right(); x++) differing |= rows.word(x, y) ^ first;
  return differing >> 24 ? -1 : int(first >> 24);
}

std::vector<Preview> encodePreviews(const Picture& picture, const std::vector<Rect>& rects, uint8_t alpha,
                                    const PreviewPlan& plan, int threads) {
  std::vector<Preview> previews;
  if (rects.empty()) return previews;
  int width = kStripeWidth, quality = chooseQuality(picture, rects, plan);
  for (const Rect& rect : rects) {
    if (width >= kStripeWidth) {
      previews.push_back({{}, alpha, {}});
      width = 0;
    }
    previews.back().rects.push_back(rect);
    width += padded(rect.width);
  }
  parallelFor(previews.size(), threads, [&](size_t i) {
    Strip strip(previews[i].rects);
    strip.gather(picture);
    previews[i].jpeg = compressJpeg(strip.rows(), strip.width, kTileHeight, quality);
  });
  return previews;
}

void decodePreview(Picture& picture, const Preview& preview) {
  Strip strip(preview.rects);
  decompressJpeg({preview.jpeg.data(), preview.jpeg.size()}, strip.rows(), strip.width, kTileHeight);
  uint32_t alpha = uint32_t{preview.alpha} << 24;
  strip.eachRow([&](const Rect& rect, int y, const uint32_t* row) {
    if (y < rect.height)
      std::transform(row, row + rect.width, picture.at(rect.x, rect.y + y), [=](uint32_t word) { return (word & 0xffffff) | alpha; });
  });
}
