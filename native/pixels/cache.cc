#include "pixels/cache.h"

#include "pixels/changes.h"
#include "pixels/simd/kernels.h"
#include "pixels/update.h"

uint64_t TileCache::hash(Rows tile, int width, int height) {
  // Eight independent lanes keep the multiplier busy.
  constexpr uint64_t kOdd = 0x9e3779b97f4a7c15;
  uint64_t lanes[8] = {uint64_t(width), uint64_t(height), 2, 3, 4, 5, 6, 7};
  auto mix = [](uint64_t state, uint64_t value) {
    state = (state ^ value) * kOdd;
    return state << 29 | state >> 35;
  };
  for (int y = 0; y < height; y++) {
    int x = 0;
    for (; x + 16 <= width; x += 16) {
      uint64_t values[8];
      std::memcpy(values, tile.at(x, y), sizeof values);
      for (int i = 0; i < 8; i++) lanes[i] = mix(lanes[i], values[i]);
    }
    for (; x < width; x++) lanes[0] = mix(lanes[0], tile.word(x, y));
  }
  uint64_t result = 0;
  for (uint64_t lane : lanes) result = mix(result, lane);
  return result;
}

int TileCache::stash(const Picture& picture, const Rect& tile) {
  int number = next_;
  next_ = (next_ + 1) % kSlots;
  if (size_t(number) == slots_.size()) bytes_ += slots_.emplace_back().bytes();
  Slot& slot = slots_[number];
  auto indexed = byHash_.find(slot.hash);
  if (indexed != byHash_.end() && indexed->second == number) byHash_.erase(indexed);
  slot.width = tile.width;
  slot.height = tile.height;
  // The kernels take whole rows of a tile, and look at the word before each.
  uint32_t words[1 + kTileWidth * kTileHeight]{};
  Rows rows{reinterpret_cast<uint8_t*>(words + 1), kTileWidth * 4};
  copyRows(rows, picture.rows().from(tile), size_t(tile.width) * 4, tile.height);
  diffRows({rows.data, rows.stride}, {rows.data - 4, rows.stride}, kTileWidth, tile.height, slot.masks);
  uint8_t packed[sizeof words + kUnpackSlack]{}, *end = packed;
  for (int y = 0; y < tile.height; y++) {
    slot.masks[y] = (slot.masks[y] | 1) & bitRange(0, tile.width);
    end = allKernels().front().pack(rows.at(0, y), slot.masks[y], end);
  }
  bytes_ -= slot.bytes();
  slot.packed = std::vector<uint8_t>(packed, end + kUnpackSlack);
  bytes_ += slot.bytes();
  return number;
}

void TileCache::Slot::unpack(Rows tile) const {
  const uint8_t* next = packed.data();
  for (int y = 0; y < height; next += 4 * bitCount(masks[y++])) {
    if (width == kTileWidth) allKernels().front().unpack(next, masks[y], nullptr, tile.at(0, y));
    else unpackSome(next, masks[y], nullptr, tile.at(0, y), width);
  }
}

void TileCache::fetch(int number, Picture& picture, const Rect& tile) const {
  if (size_t(number) >= slots_.size() || slots_[number].width != tile.width || slots_[number].height != tile.height)
    throw BadUpdate("fetches a tile that is not in the cache");
  slots_[number].unpack(picture.rows().from(tile));
}

void TileCache::index(int number, uint64_t hash) {
  slots_[number].hash = hash;
  byHash_[hash] = number;
}

int TileCache::find(uint64_t hash, Rows tile, int width, int height) const {
  auto found = byHash_.find(hash);
  if (found == byHash_.end()) return -1;
  const Slot& slot = slots_[found->second];
  if (slot.width != width || slot.height != height) return -1;
  uint32_t words[kTileWidth * kTileHeight];
  Rows rows{reinterpret_cast<uint8_t*>(words), kTileWidth * 4};
  slot.unpack(rows);
  return sameRows(rows, tile, width, height) ? found->second : -1;
}
