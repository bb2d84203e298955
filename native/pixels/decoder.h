// The decoder of the lossless codec, for both its codings.
#pragma once

#include "pixels/encoder.h"
#include "pixels/lodging.h"

struct Coded {
  std::vector<Span> blocks;
  Span previews{};
  // Its one block is in the quick coding.
  bool spans = false;
  // More pieces of this frame follow, so the target need not be whole yet.
  bool more = false;
};

// Rows of `rowBytes` that hold the picture as it was after update number `since`, or none.
struct Target {
  Rows rows{};
  size_t rowBytes = 0;
  uint64_t since = 0;
  // The caller will write this part itself.
  Rect hole{};
  // If there is one, the picture may live in the rows, which nobody else then writes to.
  std::shared_ptr<void> owner{};
};

// Applies an update and brings the target up to date. Throws BadUpdate for blocks that no encoder made.
void decode(Shared& shared, Picture& picture, Lodging& lodging, int width, int height, const Coded& coded,
            const Target& target, int threads);

// The tiles that updates after number `since` have changed.
std::vector<Rect> changedSince(const Picture& picture, uint64_t since);
