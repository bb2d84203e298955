// The lossless codec. An update is one block of operations and interface pixels, which wants a
// compressor with history, and then the planes of its photographic stripes.
#pragma once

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

struct Encoded {
  std::vector<Block> blocks;
  // How many words the decoder will write.
  size_t area = 0;
  size_t moved = 0;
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
// wherever it is exact.
Encoded encode(Shared& shared, Picture& picture, Rows frame, int width, int height, const std::vector<Rect>& damage,
               const Rect& hole, int threads, const Previewing& previewing = {});

// An update that sends these inexact parts of the picture exactly.
Encoded encodeExactly(const Picture& picture, InexactMask& inexact, const std::vector<Rect>& rects);

// Rows of `rowBytes` that hold the picture as it was after update number `since`, or none.
struct Target {
  Rows rows;
  size_t rowBytes;
  uint64_t since;
  // The caller will write this part itself.
  Rect hole;
};

// Applies an update and brings the target up to date. Throws BadUpdate for blocks that no encoder made.
void decode(Shared& shared, Picture& picture, int width, int height, const std::vector<Span>& blocks,
            const Target& target, int threads, Span previews = {});

// The tiles that updates after number `since` have changed.
std::vector<Rect> changedSince(const Picture& picture, uint64_t since);
