// The encoder of the lossless codec. An update is one block of operations and interface pixels, which wants a
// compressor with history, and then the planes of its photographic stripes.
#pragma once

#include <deque>

#include "pixels/cache.h"
#include "pixels/literals.h"
#include "pixels/preview/inexact.h"
#include "pixels/preview/preview.h"
#include "pixels/update.h"

// What the pictures of one connection share in one direction. Updates use it in the order sent.
struct Shared {
  TileCache cache;
  Palette palette;
};

// The pixels of a frame that are in the encoder's picture and not yet in an update.
struct Unsent {
  std::deque<Rect> literals;
  std::deque<Stripe> stripes;
  Block previews;

  bool empty() const { return literals.empty() && stripes.empty() && previews.size == 0; }
};

// How much one update may hold: a cost as `Palette::write` counts it, and photographic words.
struct Portion {
  size_t literalCost = SIZE_MAX, photoArea = SIZE_MAX;
};

struct Encoded {
  std::vector<Block> blocks;
  // How many words the decoder will write.
  size_t area = 0;
  size_t moved = 0;
  size_t literalCost = 0, literalArea = 0, photoArea = 0;
  // It uses the cache or the palette, so it must be decoded before anything that is encoded later.
  bool ordered = false;
  // Empty if nothing was previewed. Otherwise, about what that would have taken exactly.
  Block previews;
  double previewedBytes = 0;
};

// For a stream that may have previews. Once it has had any, every frame needs the mask.
struct Previewing {
  InexactMask* inexact = nullptr;
  PreviewPlan plan{};
};

// Makes `picture` equal to `frame` in every tile that `damage` touches, or everywhere if its size is
// new, but for the `hole`. Whatever happens to `frame` meanwhile, the decoder's picture will equal `picture`
// wherever it is exact, once it has had what is left in `unsent`.
Encoded encode(Shared& shared, Picture& picture, Rows frame, int width, int height, const std::vector<Rect>& damage,
               const Rect& hole, int threads, const Previewing& previewing, const Portion& portion, Unsent& unsent);

// The next piece of a frame. It is never empty, and a stripe is never split, whatever the portion.
Encoded encodePiece(Shared& shared, const Picture& picture, Unsent& unsent, const Portion& portion, int threads);

// An update that sends these inexact parts of the picture exactly. Each is all that is inexact in its tiles.
Encoded encodeExactly(Shared& shared, const Picture& picture, InexactMask& inexact, const std::vector<Rect>& rects);

