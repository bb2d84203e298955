// One bit for each word in which a new frame still differs from the picture.
// The encoder's stages clear bits as they account for them.
#pragma once

#include "pixels/picture.h"

// Bits `from` up to but without `to`.
inline uint64_t bitRange(int from, int to) {
  return to <= from ? 0 : (~uint64_t{0} >> (64 - (to - from))) << from;
}
inline int bitCount(uint64_t bits) {
#if defined(__x86_64__) && !defined(__POPCNT__)
  // The builtin would be a call into libgcc.
  bits -= bits >> 1 & 0x5555555555555555;
  bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
  return int(((bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56);
#else
  return __builtin_popcountll(bits);
#endif
}
inline int lowestBit(uint64_t bits) { return __builtin_ctzll(bits); }
inline int bitLength(uint64_t bits) { return 64 - __builtin_clzll(bits); }
// The bits of the 64 words from `x` on that lie in the rectangle's columns.
inline uint64_t bitsWithin(const Rect& rect, int x) {
  return bitRange(std::max(rect.x - x, 0), std::min(rect.right() - x, kTileWidth));
}

// The smallest rectangle around a tile's bits, which `bitsAt(column, y)` gives.
template <typename BitsAt>
Rect boxOfBits(const Rect& tile, BitsAt bitsAt) {
  uint64_t columns = 0, rows = 0;
  for (int y = 0; y < tile.height; y++) {
    uint64_t bits = bitsAt(tile.x / kTileWidth, tile.y + y);
    columns |= bits;
    rows |= uint64_t{bits != 0} << y;
  }
  if (!rows) return {};
  return {tile.x + lowestBit(columns), tile.y + lowestBit(rows), bitLength(columns) - lowestBit(columns),
          bitLength(rows) - lowestBit(rows)};
}

class Changes {
 public:
  // Only tiles that the damage touches are ever compared, and none is yet. Words in the hole never differ.
  Changes(const Picture& picture, Rows frame, const std::vector<Rect>& damage, const Rect& hole);
  void compare(int row, int fromColumn, int toColumn);
  void compareAll(int threads);
  const std::vector<uint8_t>& damaged() const { return damaged_; }
  std::vector<int> damagedTiles() const;

  bool any(int tile) const { return dirty_[tile]; }
  std::vector<int> tiles() const;
  // The bits of pixel row `y` in one column of tiles.
  uint64_t mask(int column, int y) const {
    return dirty_[y / kTileHeight * grid_.columns + column] ? masks_[size_t(y) * grid_.columns + column] : 0;
  }
  // The smallest rectangle around a tile's bits.
  Rect box(int tile) const;
  // Replaces the bits of some rows of a tile that has any, or of all the rows of another.
  void set(int tile, int y, int height, const uint64_t* masks);
  void clear(int tile) { dirty_[tile] = false; }

 private:
  const Picture& picture_;
  Rows frame_;
  const TileGrid& grid_;
  Rect hole_;
  std::vector<uint8_t> damaged_;
  // Only the masks of dirty tiles are ever read, so the rest need no clearing.
  std::unique_ptr<uint64_t[]> masks_;
  std::vector<uint8_t> dirty_;
};
