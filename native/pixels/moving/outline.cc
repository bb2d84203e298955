#include "pixels/moving/outline.h"

#include "pixels/changes.h"
#include "pixels/look.h"
#include "pixels/simd/kernels.h"

namespace {

// Still pixels are strokes if most others move, and so many of them have a step of this size beside them.
constexpr int kLeastMovingPercent = 45, kFewestEdges = 10, kEdgeStep = 64;

using BlockBits = std::array<uint8_t, kBlock>;

// What a still block on that side reaches of this one before it meets a moving pixel. From a corner, that is a staircase.
BlockBits reach(const BlockBits& moving, int dx, int dy) {
  auto before = [&](uint8_t bits) {
    return uint8_t(!bits ? 0xff : dx == 0 ? 0 : dx < 0 ? bitRange(0, lowestBit(bits)) : bitRange(bitLength(bits), kBlock));
  };
  uint8_t met = 0;
  if (dy == 0)
    for (uint8_t row : moving) met |= row;
  BlockBits reached;
  for (int i = 0; i < kBlock; i++) {
    int y = dy > 0 ? kBlock - 1 - i : i;
    reached[y] = before(met |= moving[y]);
  }
  return reached;
}

bool isFlat(Rows rows, const Rect& rect) {
  if (rect.width < kBlock) return false;
  uint32_t line[kBlock];
  std::fill_n(line, kBlock, rows.word(rect.x, rect.y));
  for (int y = rect.y; y < rect.bottom(); y++)
    if (std::memcmp(rows.at(rect.x, y), line, sizeof line) != 0) return false;
  return true;
}

bool isDense(const Rect& tile, const TileBits& moving) { return 100 * size_t(moving.count()) >= kLeastMovingPercent * tile.area(); }

// The colour of most of these pixels, if they have one, and how many have it.
std::pair<uint32_t, int> commonColour(Rows frame, const Rect& tile, const TileBits& bits) {
  uint32_t common = 0;
  int votes = 0, count = 0;
  bits.each([&](int x, int y) {
    uint32_t word = frame.word(tile.x + x, tile.y + y);
    if (votes == 0) common = word;
    votes += word == common ? 1 : -1;
  });
  bits.each([&](int x, int y) { count += frame.word(tile.x + x, tile.y + y) == common; });
  return {common, count};
}

// Text on a plain page has still pixels too, but much of the tile has their colour.
bool hasStrokes(Rows frame, const Rect& tile, const TileBits& moving, const TileBits& still) {
  if (!isDense(tile, moving)) return false;
  int edges = 0;
  still.each([&](int x, int y) {
    auto green = [&](int at) { return int(frame.word(tile.x + at, tile.y + y) >> 8 & 255); };
    edges += std::max(std::abs(green(x) - green(std::max(x - 2, 0))), std::abs(green(x) - green(std::min(x + 2, tile.width - 1)))) >= kEdgeStep;
  });
  return edges >= kFewestEdges && lookAt(frame, tile, true).photographic;
}

// The still pixels that have moving ones close by on both sides, in every other row.
TileBits enclosedBy(const TileBits& moving) {
  TileBits bits;
  for (int y = 0; y < kTileHeight; y += 2) {
    uint64_t row = moving[y];
    bits[y] = ~row & (row << 1 | row << 2 | row << 3 | row << 4) & (row >> 1 | row >> 2 | row >> 3 | row >> 4);
  }
  return bits;
}

}  // namespace

bool Outliner::mayGiveWay(int tile, const TileBits& moving) const {
  Rect whole = grid.tile(tile);
  bool isNearStill = false;
  grid.touched({whole.x - 1, whole.y - 1, whole.width + 2, whole.height + 2}, [&](int near) { isNearStill |= movingBlocks[near] != UINT16_MAX; });
  return isNearStill || (isDense(whole, moving) && size_t(moving.count()) + kFewestEdges < whole.area());
}

bool Outliner::isBackground(int tile, const TileBits& moving, const TileBits& still) const {
  Rect whole = grid.tile(tile);
  int y = 0;
  while (!still[y]) y++;
  uint32_t colour[kTileWidth];
  std::fill_n(colour, kTileWidth, frame.word(whole.x + lowestBit(still[y]), whole.y + y));
  TileBits other;
  diffRows({frame.at(whole.x, whole.y), frame.stride}, {reinterpret_cast<uint8_t*>(colour), 0}, whole.width, whole.height, other.data());
  return !(still & other).any() && (moving | enclosedBy(moving)).without(other).count() >= kFewestEdges && !hasStrokes(frame, whole, moving, still);
}

TileBits Outliner::outline(int tile, const TileBits& moving, uint16_t blocks) const {
  Rect whole = grid.tile(tile);
  TileBits inside = TileBits::within(whole.within(extent), whole.x, whole.y), still = inside.without(moving);
  blocks &= moving.blocks();
  TileBits bits = TileBits::ofBlocks(blocks) & inside;
  if (!still.any()) return moving;
  if (hasStrokes(frame, whole, moving, still)) {
    // A pixel with no still neighbour is still by chance.
    for (int y = 0; y < kTileHeight; y++)
      bits[y] &= ~(still[y] & (still[y] << 1 | still[y] >> 1 | (y ? still[y - 1] : 0) | (y + 1 < kTileHeight ? still[y + 1] : 0)));
    return bits | moving;
  }
  auto [between, betweenCount] = commonColour(frame, whole, enclosedBy(moving));
  for (int block = 0; block < 16; block++) {
    if (!(blocks >> block & 1)) continue;
    int left = block % 8 * kBlock, top = block / 8 * kBlock;
    Rect place{whole.x + left, whole.y + top, kBlock, kBlock};
    BlockBits own;
    for (int y = 0; y < kBlock; y++) own[y] = uint8_t(moving[top + y] >> left);
    // The page under moving text is part of the motion.
    auto isTaken = [&, between = between, isTelling = betweenCount >= 2](uint32_t word) {
      if (isTelling && word == between) return true;
      for (int y = 0; y < kBlock; y++)
        for (unsigned row = own[y]; row; row &= row - 1)
          if (int x = place.x + lowestBit(row); frame.word(x, place.y + y) == word || before.word(x, place.y + y) == word) return true;
      return false;
    };
    for (int side = 0; side < 9; side++) {
      int dx = side % 3 - 1, dy = side / 3 - 1;
      Rect other = place.shifted(dx * kBlock, dy * kBlock).within(grid.bounds);
      if (side == 4 || other.empty()) continue;
      uint16_t near = movingBlocks[other.y / kTileHeight * grid.columns + other.x / kTileWidth];
      if (near >> (other.y % kTileHeight / kBlock * 8 + other.x % kTileWidth / kBlock) & 1) continue;
      if (isFlat(frame, other) && isTaken(frame.word(other.x, other.y))) continue;
      BlockBits kept = reach(own, dx, dy);
      for (int y = 0; y < kBlock; y++) bits[top + y] &= ~(uint64_t{kept[y]} << left);
    }
  }
  return bits | moving;
}
