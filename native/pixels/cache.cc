#include "pixels/cache.h"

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
  if (size_t(number) == slots_.size()) slots_.push_back(std::make_unique<Slot>());
  Slot& slot = *slots_[number];
  auto indexed = byHash_.find(slot.hash);
  if (indexed != byHash_.end() && indexed->second == number) byHash_.erase(indexed);
  slot.width = tile.width;
  slot.height = tile.height;
  copyRows(slot.rows(), picture.rows().from(tile), size_t(tile.width) * 4, tile.height);
  return number;
}

void TileCache::fetch(int number, Picture& picture, const Rect& tile) const {
  if (size_t(number) >= slots_.size() || slots_[number]->width != tile.width || slots_[number]->height != tile.height)
    throw BadUpdate("fetches a tile that is not in the cache");
  picture.copy(tile, slots_[number]->rows());
}

void TileCache::index(int number, uint64_t hash) {
  slots_[number]->hash = hash;
  byHash_[hash] = number;
}

int TileCache::find(uint64_t hash, Rows tile, int width, int height) const {
  auto found = byHash_.find(hash);
  if (found == byHash_.end()) return -1;
  Slot& slot = *slots_[found->second];
  return slot.width == width && slot.height == height && sameRows(slot.rows(), tile, width, height) ? found->second : -1;
}
