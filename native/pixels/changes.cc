#include "pixels/changes.h"

#include "common/parallel.h"
#include "pixels/simd/kernels.h"

Changes::Changes(const Picture& picture, Rows frame, const std::vector<Rect>& damage, const Rect& hole)
    : picture_(picture),
      frame_(frame),
      grid_(picture.grid()),
      hole_(hole),
      damaged_(grid_.count()),
      masks_(new uint64_t[size_t(grid_.columns) * grid_.bounds.height]),
      dirty_(grid_.count()) {
  for (const Rect& rect : damage) grid_.touched(rect, [&](int tile) { damaged_[tile] = true; });
  grid_.touched(hole, [&](int tile) { damaged_[tile] &= !hole.contains(grid_.tile(tile)); });
}

void Changes::compare(int row, int fromColumn, int toColumn) {
  int start = row * grid_.columns;
  auto wanted = [&](int tile) { return tile - start >= fromColumn && tile - start < toColumn && damaged_[tile]; };
  grid_.runs(row, wanted, [&](const Rect& run) {
    int first = run.x / kTileWidth, count = (run.width + kTileWidth - 1) / kTileWidth;
    uint8_t* dirty = &dirty_[start + first];
    std::fill_n(dirty, count, false);
    for (int y = run.y; y < run.bottom(); y++) {
      uint64_t* masks = &masks_[size_t(y) * grid_.columns + first];
      diffWords(frame_.at(run.x, y), picture_.at(run.x, y), run.width, masks);
      for (int i = 0, x = run.x; i < count && y >= hole_.y && y < hole_.bottom(); i++, x += kTileWidth)
        masks[i] &= ~bitsWithin(hole_, x);
      for (int i = 0; i < count; i++)
        if (masks[i]) dirty[i] = true;
    }
  });
}

void Changes::compareAll(int threads) {
  constexpr int kRowsAtOnce = 4;
  size_t area = std::count(damaged_.begin(), damaged_.end(), true) * kTileWidth * kTileHeight;
  parallelFor((grid_.rows + kRowsAtOnce - 1) / kRowsAtOnce, threadsFor(area, threads), [&](size_t part) {
    for (int row = int(part) * kRowsAtOnce; row < std::min(grid_.rows, int(part + 1) * kRowsAtOnce); row++)
      compare(row, 0, grid_.columns);
  });
}

static std::vector<int> placesOf(const std::vector<uint8_t>& flags) {
  std::vector<int> found;
  for (size_t tile = 0; tile < flags.size(); tile++)
    if (flags[tile]) found.push_back(int(tile));
  return found;
}

std::vector<int> Changes::tiles() const { return placesOf(dirty_); }
std::vector<int> Changes::damagedTiles() const { return placesOf(damaged_); }

Rect Changes::box(int tile) const {
  return boxOfBits(grid_.tile(tile), [&](int column, int y) { return mask(column, y); });
}

void Changes::set(int tile, int y, int height, const uint64_t* masks) {
  for (int i = 0; i < height; i++) masks_[size_t(y + i) * grid_.columns + tile % grid_.columns] = masks[i];
  // Only a dirty tile has bits.
  dirty_[tile] = true;
  dirty_[tile] = !box(tile).empty();
}
