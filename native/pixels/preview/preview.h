// Photographs as JPEG, for when their exact form would make a frame late.
//
// A preview's rectangles are no higher than a tile, and lie side by side in one image of that height, each
// padded to whole blocks. Any set of tiles is then one JPEG, and no block mixes two of them.
#pragma once

#include "pixels/update.h"

// What a frame may cost.
struct PreviewPlan {
  // Photographs that would take no more than this go exactly.
  double exactBytes;
  // A preview takes about this much, or more if it needs that to reach `leastDecibels` of PSNR.
  double previewBytes;
  double leastDecibels;
  // Whether the top byte means nothing. Otherwise only opaque pixels are previewed.
  bool opaque;
  // How much of those bytes a frame may take that scrolls, since the next is likely to follow at once.
  double scrollShare = 1;
};

// About what the lossless codec would need for these photographic rectangles.
double estimateExactBytes(Rows frame, const std::vector<Rect>& rects);
// The top byte that all of a rectangle's words have, or -1.
int commonAlpha(Rows rows, const Rect& rect);

std::vector<Preview> encodePreviews(const Picture& picture, const std::vector<Rect>& rects, uint8_t alpha,
                                    const PreviewPlan& plan, int threads);
void decodePreview(Picture& picture, const Preview& preview);
