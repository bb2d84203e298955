// Interpolation with a windowed sinc. Opus leaves nothing above 20 kHz, so no band needs to be cut off.
#include "audio/stretcher.h"

#include <array>
#include <cmath>

namespace {

constexpr int kTaps = Stretcher::kTaps;
constexpr int kPhases = 128;
using Kernels = std::array<std::array<float, kTaps>, kPhases + 1>;

Kernels makeKernels() {
  Kernels kernels;
  for (int phase = 0; phase <= kPhases; phase++) {
    for (int tap = 0; tap < kTaps; tap++) {
      double angle = M_PI * (tap - (kTaps / 2 - 1) - double(phase) / kPhases);
      double blackman = 0.42 + 0.5 * std::cos(2 * angle / kTaps) + 0.08 * std::cos(4 * angle / kTaps);
      kernels[phase][tap] = angle == 0 ? 1 : blackman * std::sin(angle) / angle;
    }
  }
  return kernels;
}

}  // namespace

std::vector<float> Stretcher::stretch(const float* samples, size_t frames, double factor) {
  static const Kernels kernels = makeKernels();
  pending_.insert(pending_.end(), samples, samples + frames * kChannels);
  std::vector<float> out;
  out.reserve(size_t(frames * factor + 2) * kChannels);
  for (; size_t(position_) + kTaps <= pending_.size() / kChannels; position_ += 1 / factor) {
    const float* from = &pending_[size_t(position_) * kChannels];
    double exact = (position_ - size_t(position_)) * kPhases;
    int phase = int(exact);
    float share = exact - phase, left = 0, right = 0;
    for (int tap = 0; tap < kTaps; tap++) {
      float weight = kernels[phase][tap] + share * (kernels[phase + 1][tap] - kernels[phase][tap]);
      left += weight * from[kChannels * tap];
      right += weight * from[kChannels * tap + 1];
    }
    out.push_back(left);
    out.push_back(right);
  }
  size_t used = size_t(position_);
  pending_.erase(pending_.begin(), pending_.begin() + used * kChannels);
  position_ -= used;
  return out;
}
