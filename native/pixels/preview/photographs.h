// Finds what may be previewed: the parts of a frame that hold a photograph and nothing else.
#pragma once

#include "pixels/picture.h"

// For each tile, the part of it that holds nothing but photograph, or an empty rectangle. Only the `wanted`
// tiles (a byte each) are judged, but their neighbours are read too. `frame` has three colours of 8 bits in
// the low bytes of each word.
std::vector<Rect> findPhotographs(Rows frame, const TileGrid& grid, const std::vector<uint8_t>& wanted, int threads);
