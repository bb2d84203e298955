// Tiles that were on screen earlier. Encoder and decoder fill theirs in step, oldest slot first.
#pragma once

#include <unordered_map>

#include "pixels/picture.h"

class TileCache {
 public:
  // 32 MB when full: four 1080p screens with no blank tile in them.
  static constexpr int kSlots = 8192;

  static uint64_t hash(Rows tile, int width, int height);

  size_t bytes() const { return slots_.size() * sizeof(Slot); }
  // Returns the slot used.
  int stash(const Picture& picture, const Rect& tile);
  // Throws unless the slot holds a tile of this size.
  void fetch(int slot, Picture& picture, const Rect& tile) const;

  // For the encoder. A hash only suggests a slot: `find` compares the words, and returns -1 for none.
  void index(int slot, uint64_t hash);
  int find(uint64_t hash, Rows tile, int width, int height) const;

 private:
  struct Slot {
    uint32_t words[kTileWidth * kTileHeight];
    int width, height;
    uint64_t hash;
    Rows rows() { return {reinterpret_cast<uint8_t*>(words), kTileWidth * 4}; }
  };

  std::vector<std::unique_ptr<Slot>> slots_;
  int next_ = 0;
  std::unordered_map<uint64_t, int> byHash_;
};
