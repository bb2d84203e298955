#include "pixels/preview/inexact.h"

#include "common/clock.h"
#include "pixels/changes.h"

void InexactMask::resize(const TileGrid& grid) {
  if (grid.bounds == grid_.bounds) return;
  InexactMask old = std::move(*this);
  grid_ = grid;
  bits_.assign(size_t(grid.columns) * grid.bounds.height, 0);
  touchedMs_.assign(grid.count(), nowMs());
  video_.assign(old.hasVideo() ? bits_.size() : 0, 0);
  inVideo_.assign(grid.count(), false);
  change(grid.bounds.within(old.grid_.bounds), [&](int column, int y) { return old.bits(column, y); });
}

template <typename Change>
void InexactMask::change(const Rect& rect, Change newBits) {
  for (int x = rect.x / kTileWidth * kTileWidth; x < rect.right(); x += kTileWidth) {
    uint64_t inside = bitsWithin(rect, x);
    for (int y = rect.y; y < rect.bottom(); y++) {
      uint64_t& word = bits_[size_t(y) * grid_.columns + x / kTileWidth];
      word = (word & ~inside) | (newBits(x / kTileWidth, y) & inside);
    }
  }
}

void InexactMask::mark(const Rect& rect, bool still) {
  change(rect, [](int, int) { return ~uint64_t{0}; });
  grid_.touched(rect, [&, now = still ? 0 : nowMs()](int tile) { touchedMs_[tile] = now; });
}

void InexactMask::clear(const Rect& rect) {
  // The next frame of video paints over its pixels again.
  change(rect, [&](int column, int y) { return video(column, y); });
}

void InexactMask::move(const Move& move) {
  const Rect& rect = move.rect;
  int first = rect.x / kTileWidth, columns = (rect.right() - 1) / kTileWidth - first + 1;
  // The two may overlap, so all is read first.
  std::vector<uint64_t> moved(size_t(columns) * rect.height);
  auto at = [&](int column, int y) { return column >= 0 && column < grid_.columns ? bits(column, y) : 0; };
  int shift = move.dx & (kTileWidth - 1), across = (move.dx - shift) / kTileWidth;
  for (int y = 0; y < rect.height; y++) {
    for (int i = 0; i < columns; i++) {
      int column = first + i + across, from = rect.y + y + move.dy;
      moved[size_t(y) * columns + i] = at(column, from) >> shift | (shift ? at(column + 1, from) << (kTileWidth - shift) : 0);
    }
  }
  change(rect, [&](int column, int y) { return moved[size_t(y - rect.y) * columns + column - first] | video(column, y); });
  grid_.touched(rect, [&, now = nowMs()](int tile) { touchedMs_[tile] = now; });
}

void InexactMask::setVideo(int tile, const uint64_t* video, const uint64_t* before) {
  Rect rect = grid_.tile(tile);
  video_.resize(bits_.size());
  for (int y = 0; y < rect.height; y++) video_[size_t(rect.y + y) * grid_.columns + tile % grid_.columns] = video[y];
  change(rect, [&](int column, int y) { return (bits(column, y) & ~(before ? before[y - rect.y] : 0)) | video[y - rect.y]; });
  inVideo_[tile] = std::any_of(video, video + rect.height, [](uint64_t row) { return row != 0; });
  touchedMs_[tile] = 0;
}

void InexactMask::endVideo() {
  inVideo_.assign(grid_.count(), false);
  video_ = {};
}

bool InexactMask::any(int tile) const {
  Rect rect = grid_.tile(tile);
  for (int y = rect.y; y < rect.bottom(); y++)
    if (bits(rect.x / kTileWidth, y)) return true;
  return false;
}

size_t InexactMask::count() const {
  size_t total = 0;
  for (uint64_t word : bits_) total += bitCount(word);
  return total;
}

std::vector<Rect> InexactMask::choose(size_t area, double stillMs, const Rect& hole) const {
  std::vector<int> tiles;
  double latest = nowMs() - stillMs;
  for (int tile = 0; tile < grid_.count(); tile++)
    if (touchedMs_[tile] <= latest && !inVideo_[tile] && any(tile) && !hole.contains(grid_.tile(tile))) tiles.push_back(tile);
  // Those of one frame count as equally new, so that they go from the top down.
  auto age = [&](int tile) { return int64_t(touchedMs_[tile] / 16); };
  std::stable_sort(tiles.begin(), tiles.end(), [&](int a, int b) { return age(a) > age(b); });
  std::vector<Rect> rects;
  size_t taken = 0;
  for (int tile : tiles) {
    Rect box = boxOfBits(grid_.tile(tile), [&](int column, int y) { return bits(column, y); });
    if (taken > 0 && taken + box.area() > area) break;
    taken += box.area();
    appendJoined(rects, box);
  }
  return rects;
}
