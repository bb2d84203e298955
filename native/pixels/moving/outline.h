// Which pixels of a tile go as video, given those that move.
//
// A mask of just the changed pixels would cost about as much as the pixels themselves, so it is made of whole blocks.
// It gives way, to the pixel, only where something still would suffer: a panel beside or on top of the motion, and
// the strokes of text over a film.
#pragma once

#include "pixels/moving/mask.h"

struct Outliner {
  const TileGrid& grid;
  // The new frame, and the one before.
  Rows frame, before;
  // For each tile, the blocks that have lately moved.
  const std::vector<uint16_t>& movingBlocks;
  // Around all that has moved.
  Rect extent;

  // The `moving` bits, and what goes with them in those blocks.
  TileBits outline(int tile, const TileBits& moving, uint16_t blocks) const;
  // Whether an outline of the whole tile may leave any of it out.
  bool mayGiveWay(int tile, const TileBits& moving) const;
  // Whether the `still` pixels are all of one colour, which moving ones take too.
  bool isBackground(int tile, const TileBits& moving, const TileBits& still) const;
};
