// Makes sound a little longer or shorter, by a factor that may change at any moment without a click.
#pragma once

#include <cstddef>
#include <vector>

#include "audio/format.h"

class Stretcher {
 public:
  static constexpr int kTaps = 32;

  // Returns about `factor` times as many frames. The output lags by half of the taps.
  std::vector<float> stretch(const float* samples, size_t frames, double factor);

 private:
  std::vector<float> pending_ = std::vector<float>((kTaps - 1) * kChannels);
  // Of the next output's first tap, in frames of `pending_`.
  double position_ = 0;
};
