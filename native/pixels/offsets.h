// Finds how far the content of a frame has moved from where the picture has it.
#pragma once

#include "pixels/changes.h"

// From a place in the frame to the place in the picture that has its words.
using Offset = std::pair<int, int>;

// After this many updates without a move, none is expected.
constexpr size_t kScrollMemory = 3;

// The best offset for these changed tiles that is not in `tried`, or (0, 0). `weight` is how many tiles are at stake.
Offset vote(const Picture& picture, Rows frame, const Changes& changes, const std::vector<int>& tiles, size_t weight,
            const std::vector<Offset>& tried);

constexpr size_t kSampleSize = 64;
// Compares so many of the damaged tiles, and returns those of them that have changed.
std::vector<int> compareSample(const TileGrid& grid, Changes& changes, const std::vector<int>& damaged);
