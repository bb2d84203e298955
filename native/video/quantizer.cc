#include "video/quantizer.h"

#include <cmath>

#include "video/coder.h"

namespace {

// So many levels halve a frame's bits.
constexpr double kLevelsPerHalving = 6;
// Each frame corrects this share of the last one's error. A finer frame pays for all the coarse ones before
// it, so the way down is slow.
constexpr double kGain = 0.45, kLongestStepUp = 4, kLongestStepDown = 1;
// A debt is paid over so many frames.
constexpr double kDebtFrames = 6;
constexpr int kSampleStep = 11;

// About what a key frame takes at each level follows from how much its pixels differ from their neighbours.
double keyFrameLevel(const Yuv& frame, double bits, double finest, double coarsest) {
  size_t counts[256] = {};
  for (int y = 1; y < frame.height; y += kSampleStep) {
    const uint8_t *row = frame.row(0, y), *above = frame.row(0, y - 1);
    for (int x = 1; x < frame.width; x++) counts[(std::abs(row[x] - row[x - 1]) + std::abs(row[x] - above[x])) / 2]++;
  }
  double level = finest;
  for (; level < coarsest; level++) {
    double step = std::exp2((level - 4) / 6), sum = 0;
    for (int difference = 1; difference < 256; difference++) sum += double(counts[difference]) * std::log2(1 + difference / step);
    if (3.2 * sum * kSampleStep <= bits) break;
  }
  return level;
}

}  // namespace

int Quantizer::choose(const Yuv& frame, int64_t bits) {
  wanted_ = double(bits) * (count_ == 0 ? kKeyFrameShare : 1);
  if (count_ == 0) {
    level_ = keyFrameLevel(frame, wanted_, finest_, coarsest_);
  } else if (count_ > 1) {
    double goal = std::max(wanted_ - debt_ / kDebtFrames, wanted_ / 2);
    level_ += std::clamp(kGain * kLevelsPerHalving * std::log2(taken_ / goal), -kLongestStepDown, kLongestStepUp);
  }
  level_ = std::clamp(level_, finest_, coarsest_);
  return int(std::lround(level_));
}

void Quantizer::spent(size_t bytes) {
  taken_ = 8.0 * double(bytes) + 1;
  if (count_++ > 0) debt_ = std::clamp(debt_ + taken_ - wanted_, 0.0, kDebtFrames * wanted_);
}
