#include "pixels/photo.h"

#include <array>
#include <cmath>

#include "common/vectorised.h"
#include "pixels/words.h"

namespace {

enum Predictor { kAbove, kSmoothAbove, kAverage, kWideAverage, kGradient };
static_assert(kGradient + 1 == kPredictors);

// Calls `use(predict)`, where `predict(left, above)` gets the word to the left and a pointer to the one above.
template <typename Use>
[[gnu::always_inline]] inline void withPredictor(int predictor, Use use) {
  using Above = const uint32_t*;
  switch (predictor) {
    case kAbove:
      return use([](uint32_t, Above above) { return above[0]; });
    case kSmoothAbove:
      return use([](uint32_t, Above above) { return averageUp(above[0], averageDown(above[-1], above[1])); });
    case kAverage:
      return use([](uint32_t left, Above above) { return averageDown(left, above[0]); });
    case kWideAverage:
      return use([](uint32_t left, Above above) {
        return averageUp(averageDown(left, above[0]), averageDown(left, above[1]));
      });
    default:
      return use([](uint32_t left, Above above) { return addBytes(left, subtractBytes(above[0], above[-1])); });
  }
}

// A rectangle's first row is predicted from the left, and its first and last columns from above.
VECTORISED void subtractPrediction(int predictor, const uint32_t* row, const uint32_t* above, int width,
                                   uint32_t* __restrict out) {
  out[0] = subtractBytes(row[0], above ? above[0] : 0);
  if (!above) {
    for (int x = 1; x < width; x++) out[x] = subtractBytes(row[x], row[x - 1]);
    return;
  }
  withPredictor(predictor, [&](auto predict) __attribute__((always_inline)) {
    for (int x = 1; x < width - 1; x++) out[x] = subtractBytes(row[x], predict(row[x - 1], above + x));
  });
  out[width - 1] = subtractBytes(row[width - 1], above[width - 1]);
}

VECTORISED void addPrediction(int predictor, uint32_t* __restrict row, const uint32_t* above, int width,
                              const uint32_t* in) {
  uint32_t left = row[0] = addBytes(in[0], above ? above[0] : 0);
  if (!above) {
    for (int x = 1; x < width; x++) left = row[x] = addBytes(in[x], left);
    return;
  }
  withPredictor(predictor, [&](auto predict) __attribute__((always_inline)) {
    for (int x = 1; x < width - 1; x++) left = row[x] = addBytes(in[x], predict(left, above + x));
  });
  row[width - 1] = addBytes(in[width - 1], above[width - 1]);
}

VECTORISED void splitPlanes(const uint32_t* words, int width, uint32_t green, uint8_t* __restrict first,
                            uint8_t* __restrict second, uint8_t* __restrict third, uint8_t* __restrict fourth) {
  for (int x = 0; x < width; x++) {
    uint32_t word = subtractBytes(words[x], greenTwice(words[x]) & green);
    first[x] = uint8_t(word);
    second[x] = uint8_t(word >> 8);
    third[x] = uint8_t(word >> 16);
  }
  for (int x = 0; fourth && x < width; x++) fourth[x] = uint8_t(words[x] >> 24);
}

VECTORISED void joinPlanes(uint32_t* __restrict words, int width, uint32_t green, const uint8_t* first,
                           const uint8_t* second, const uint8_t* third, const uint8_t* fourth) {
  for (int x = 0; x < width; x++) {
    uint32_t word = first[x] | uint32_t{second[x]} << 8 | uint32_t{third[x]} << 16;
    words[x] = addBytes(word, greenTwice(word) & green);
  }
  for (int x = 0; fourth && x < width; x++) words[x] |= uint32_t{fourth[x]} << 24;
}

VECTORISED uint32_t differingBits(const uint32_t* row, int width, uint32_t from) {
  uint32_t bits = 0;
  for (int x = 0; x < width; x++) bits |= row[x] ^ from;
  return bits;
}

using Histogram = std::array<uint32_t, 256>;

// The bits that an entropy coder needs, less a term that depends only on the number of samples.
float relativeCost(const Histogram& counts) {
  float cost = 0;
  for (uint32_t count : counts)
    if (count > 1) cost -= float(count) * std::log2(float(count));
  return cost;
}

// Tries every prediction on a few rows.
void choosePrediction(const Picture& picture, Stripe& stripe, uint32_t* scratch) {
  float best = INFINITY;
  for (int predictor = 0; predictor < kPredictors; predictor++) {
    Histogram blue{}, green{}, red{}, blueLessGreen{}, redLessGreen{};
    for (const Rect& rect : stripe.rects) {
      // Two neighbouring rows, because chroma that was subsampled makes odd and even ones differ.
      int top = rect.y + std::max(rect.height / 2, 1);
      for (int y = top; y < std::min(top + 2, rect.bottom()); y++) {
        subtractPrediction(predictor, picture.at(rect.x, y), picture.at(rect.x, y - 1), rect.width, scratch);
        for (int x = 1; x < rect.width; x += 3) {
          uint8_t b = uint8_t(scratch[x]), g = uint8_t(scratch[x] >> 8), r = uint8_t(scratch[x] >> 16);
          blue[b]++, green[g]++, red[r]++, blueLessGreen[uint8_t(b - g)]++, redLessGreen[uint8_t(r - g)]++;
        }
      }
    }
    float plain = relativeCost(blue) + relativeCost(red);
    float lessGreen = relativeCost(blueLessGreen) + relativeCost(redLessGreen);
    float cost = relativeCost(green) + std::min(plain, lessGreen);
    if (cost >= best) continue;
    best = cost;
    stripe.predictor = predictor;
    stripe.subtractGreen = lessGreen < plain;
  }
}

}  // namespace

std::vector<Block> encodeStripe(const Picture& picture, Stripe& stripe) {
  std::vector<uint32_t> residue(picture.grid().bounds.width);
  uint32_t first = *picture.at(stripe.rects[0].x, stripe.rects[0].y), varying = 0;
  for (const Rect& rect : stripe.rects)
    for (int y = rect.y; y < rect.bottom(); y++) varying |= differingBits(picture.at(rect.x, y), rect.width, first);
  stripe.planes = varying >> 24 ? 4 : 3;
  stripe.alpha = uint8_t(first >> 24);
  choosePrediction(picture, stripe, residue.data());

  std::vector<Block> planes;
  for (int i = 0; i < stripe.planes; i++) planes.emplace_back(stripe.area());
  size_t at = 0;
  for (const Rect& rect : stripe.rects) {
    for (int y = rect.y; y < rect.bottom(); y++, at += rect.width) {
      const uint32_t* above = y > rect.y ? picture.at(rect.x, y - 1) : nullptr;
      subtractPrediction(stripe.predictor, picture.at(rect.x, y), above, rect.width, residue.data());
      splitPlanes(residue.data(), rect.width, stripe.subtractGreen ? ~0u : 0, planes[0].data() + at,
                  planes[1].data() + at, planes[2].data() + at, stripe.planes == 4 ? planes[3].data() + at : nullptr);
    }
  }
  return planes;
}

void decodeStripe(Picture& picture, const Stripe& stripe, const Span* planes) {
  std::vector<uint32_t> residue(picture.grid().bounds.width);
  size_t at = 0;
  for (const Rect& rect : stripe.rects) {
    for (int y = rect.y; y < rect.bottom(); y++, at += rect.width) {
      joinPlanes(residue.data(), rect.width, stripe.subtractGreen ? ~0u : 0, planes[0].data + at, planes[1].data + at,
                 planes[2].data + at, stripe.planes == 4 ? planes[3].data + at : nullptr);
      // Every predictor carries a constant byte on from the first word.
      if (stripe.planes == 3 && y == rect.y) residue[0] |= uint32_t{stripe.alpha} << 24;
      const uint32_t* above = y > rect.y ? picture.at(rect.x, y - 1) : nullptr;
      addPrediction(stripe.predictor, picture.at(rect.x, y), above, rect.width, residue.data());
    }
  }
}
