// Tiles that were on screen earlier. Encoder and decoder fill theirs in step, oldest slot first.
#pragma once

#include <deque>
#include <unordered_map>

#include "pixels/picture.h"

class TileCache {
 public:
  // Four 1080p screens with no blank tile in them: 32 MB of photographs, or about a quarter of that of text.
  static constexpr int kSlots = 8192;

  static uint64_t hash(Rows tile, int width, int height);

  size_t bytes() const { return bytes_; }
  // Returns the slot used.
  int stash(const Picture& picture, const Rect& tile);
  // Throws unless the slot holds a tile of this size.
  void fetch(int slot, Picture& picture, const Rect& tile) const;

  // For the encoder. A hash only suggests a slot: `find` compares the words, and returns -1 for none.
  void index(int slot, uint64_t hash);
  int find(uint64_t hash, Rows tile, int width, int height) const;

 private:
  struct Slot {
    // The words that differ from the one to their left, and for each row which those are.
    std::vector<uint8_t> packed;
    uint64_t masks[kTileHeight];
    int width, height;
    uint64_t hash;

    void unpack(Rows tile) const;
    size_t bytes() const { return sizeof(Slot) + packed.size(); }
  };

  std::deque<Slot> slots_;
  size_t bytes_ = 0;
  int next_ = 0;
  std::unordered_map<uint64_t, int> byHash_;
};
