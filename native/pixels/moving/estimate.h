// What a frame would cost losslessly, found without changing the picture.
#pragma once

#include "pixels/encoder.h"

struct Estimate {
  // In tiles: what has changed, and how much of that neither a move nor the cache accounts for.
  double changed = 0, unexplained = 0;
  // Around most of the latter.
  Rect area;
  // A few strips of the frame, coded on their own, and how many times as much the whole is.
  Encoded trial;
  double scale = 0;
};

// Makes no trial if a sample shows fewer than `fewestTiles` unexplained ones. `plan` may be null.
Estimate estimate(const Shared& shared, const Picture& picture, Rows frame, const std::vector<Rect>& damage, const Rect& hole,
                  double fewestTiles, const PreviewPlan* plan, int threads);
