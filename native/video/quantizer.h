// Rate control for an encoder that is told each frame's quantizer. OpenH264's own keeps to a rate only by
// dropping frames, and takes about a second to follow a new one.
#pragma once

#include "video/raster.h"

class Quantizer {
 public:
  Quantizer(int finest, int coarsest) : finest_(finest), coarsest_(coarsest) {}
  // H.264's quantizer for a frame that should take about so many bits.
  int choose(const Yuv& frame, int64_t bits);
  void spent(size_t bytes);

 private:
  const double finest_, coarsest_;
  double level_ = 0;
  // What the last frame was given and has taken, and by how much frames have lately been too large.
  double wanted_ = 0, taken_ = 0, debt_ = 0;
  int64_t count_ = 0;
};
