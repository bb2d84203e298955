// Which of a frame's changes go as a preview, and which earlier previews must become exact with it.
#pragma once

#include "pixels/changes.h"
#include "pixels/preview/inexact.h"
#include "pixels/preview/preview.h"

struct Selection {
  std::vector<Rect> rects;
  uint8_t alpha = 0xff;
  // About what those would have taken exactly.
  double exactBytes = 0;
};

// Takes the chosen rectangles out of `changes`, and adds the inexact words that are no longer photograph.
Selection selectPreviews(Rows frame, const TileGrid& grid, Changes& changes, const InexactMask& inexact,
                         const PreviewPlan& plan, const Rect& hole, int threads);
