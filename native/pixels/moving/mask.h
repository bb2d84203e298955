// Which pixels of a picture its video stands for. Both ends keep this mask, and each frame carries its changes
// (see docs/link-format.md).
#pragma once

#include <array>
#include <functional>
#include <numeric>

#include "pixels/update.h"

constexpr int kBlock = 8;

// A bit for each pixel of one tile.
struct TileBits : std::array<uint64_t, kTileHeight> {
  TileBits() { fill(0); }
  // Of the tile at `x` and `y`, those in the rectangle.
  static TileBits within(const Rect& rect, int x, int y);

  bool any() const { return (half(0) | half(1)) != 0; }
  int count() const;
  // A bit for each of its 8 by 2 blocks that has any, and the way back to whole blocks.
  uint16_t blocks() const {
    // Each byte that is not zero gets its top bit set, and the product gathers those.
    auto gather = [](uint64_t bytes) { return (((((bytes & ~kTops) + ~kTops) | bytes) & kTops) >> 7) * 0x0102040810204080 >> 56; };
    return uint16_t(gather(half(0)) | gather(half(1)) << 8);
  }
  static TileBits ofBlocks(uint16_t blocks) {
    auto spread = [](uint64_t bits) { return ((((bits * 0x0101010101010101 & 0x8040201008040201) + ~kTops) & kTops) >> 7) * 0xff; };
    TileBits bits;
    std::fill_n(bits.begin(), kBlock, spread(blocks & 0xff));
    std::fill_n(bits.begin() + kBlock, kBlock, spread(blocks >> 8));
    return bits;
  }

  TileBits operator|(const TileBits& other) const { return combined(other, [](uint64_t a, uint64_t b) { return a | b; }); }
  TileBits operator&(const TileBits& other) const { return combined(other, [](uint64_t a, uint64_t b) { return a & b; }); }
  TileBits without(const TileBits& other) const { return combined(other, [](uint64_t a, uint64_t b) { return a & ~b; }); }
  template <typename Combine>
  TileBits combined(TileBits other, Combine combine) const {
    for (int y = 0; y < kTileHeight; y++) other[y] = combine((*this)[y], other[y]);
    return other;
  }

  // Calls `visit(x, y)` for each, row by row.
  template <typename Visit>
  void each(Visit visit) const {
    for (int y = 0; y < kTileHeight; y++)
      for (uint64_t bits = (*this)[y]; bits; bits &= bits - 1) visit(__builtin_ctzll(bits), y);
  }

 private:
  static constexpr uint64_t kTops = 0x8080808080808080;
  uint64_t half(int which) const { return std::accumulate(begin() + which * kBlock, begin() + (which + 1) * kBlock, uint64_t{0}, std::bit_or<>()); }
};

class VideoMask {
 public:
  // A new size empties it.
  void resize(const TileGrid& grid);
  const TileGrid& grid() const { return grid_; }
  TileBits get(int tile) const;
  // Row by row, with a word for each column of tiles.
  const std::shared_ptr<std::vector<uint64_t>>& words() const { return words_; }

  // Collects one frame's changes, tile by tile in rising order.
  class Writer {
   public:
    explicit Writer(VideoMask& mask) : mask_(mask), kinds_(mask.grid_.count()) {}
    // With `exact`, the pixels that leave the mask are sent along, from that picture.
    void set(int tile, const TileBits& bits, const Picture* exact = nullptr);
    // No bytes if nothing has changed.
    Block finish() const;

   private:
    VideoMask& mask_;
    std::vector<uint8_t> kinds_, shapes_, pixels_;
  };

  // Applies those changes, and lists each tile whose pixels they or the video write.
  void read(Span in, Picture& picture, std::vector<int>& written);

 private:
  void put(int tile, const TileBits& bits);

  TileGrid grid_;
  std::shared_ptr<std::vector<uint64_t>> words_ = std::make_shared<std::vector<uint64_t>>();
};
